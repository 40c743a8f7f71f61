//! The `--sort` of `for-each-ref`, `branch` and `tag`.

use std::cmp::Ordering;

use crate::base::error::{Result, lacking};
use crate::base::quote::shown;
use crate::naming::object_fields::FieldValue;
use crate::naming::ref_fields::RefField;
use crate::naming::ref_list::ListedRef;
use crate::repo::{Repo, settings};

/// One `--sort`, such as `-creatordate` or `version:refname`.
struct SortKey {
    field: RefField,
    is_reversed: bool,
    is_version: bool,
}

impl SortKey {
    fn parse(text: &str) -> Result<Self> {
        let reversed = text.strip_prefix('-');
        let text = reversed.unwrap_or(text);
        let version = text.strip_prefix("version:").or(text.strip_prefix("v:"));
        Ok(Self {
            field: RefField::parse(version.unwrap_or(text))?,
            is_reversed: reversed.is_some(),
            is_version: version.is_some(),
        })
    }

    fn order(&self, one: &FieldValue, other: &FieldValue, early_suffixes: &[String]) -> Ordering {
        let order = if self.is_version {
            VersionPart::split(&one.text, early_suffixes)
                .cmp(&VersionPart::split(&other.text, early_suffixes))
        } else if one.number != 0 || other.number != 0 {
            one.number.cmp(&other.number)
        } else {
            one.text.cmp(&other.text)
        };
        if self.is_reversed {
            order.reverse()
        } else {
            order
        }
    }
}

/// Sorts `rows` by `keys`, of which the last counts most. Rows that tie keep their order.
pub fn sorted<T>(
    repo: &Repo,
    keys: &[String],
    mut rows: Vec<T>,
    as_ref: impl Fn(&T) -> ListedRef,
) -> Result<Vec<T>> {
    let early_suffixes = repo.config.get_all(settings::EARLY_SUFFIX.key())?;

    for key in keys {
        let key = SortKey::parse(key)?;
        let mut valued = Vec::new();
        for row in rows {
            valued.push((key.field.value(repo, &as_ref(&row))?, row));
        }
        valued.sort_by(|(one, _), (other, _)| key.order(one, other, &early_suffixes));
        rows = valued.into_iter().map(|(_, row)| row).collect();
    }
    Ok(rows)
}

/// Sorts `rows` by their names alone, as `key` asks. A remote's objects are not here to be asked about.
pub fn sort_by_name<T>(key: &str, rows: &mut [T], name_of: impl Fn(&T) -> &[u8]) -> Result<()> {
    let key_without_sign = key.strip_prefix('-').unwrap_or(key);
    match key_without_sign {
        "refname" => rows.sort_by(|one, other| name_of(one).cmp(name_of(other))),
        "v:refname" | "version:refname" => rows.sort_by(|one, other| {
            VersionPart::split(name_of(one), &[]).cmp(&VersionPart::split(name_of(other), &[]))
        }),
        _ => {
            let what = format_args!("way to sort a remote's refs by {}", shown(key));
            return Err(lacking(
                what,
                "fetch them, and use 'flog for-each-ref --sort'",
            ));
        }
    }
    if key != key_without_sign {
        rows.reverse();
    }
    Ok(())
}

/// A piece of a version's name. They sort in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum VersionPart<'a> {
    /// One of the early suffixes, by its place among them.
    Early(usize),
    End,
    /// A byte that sorts before the digits.
    Low(u8),
    /// A number with a zero before it counts as a fraction, and so comes before the others.
    Fraction(&'a [u8]),
    Number {
        length: usize,
        digits: &'a [u8],
    },
    High(u8),
}

impl<'a> VersionPart<'a> {
    fn split(mut text: &'a [u8], early_suffixes: &[String]) -> Vec<Self> {
        let mut parts = Vec::new();
        while let Some(&first) = text.first() {
            let fitting = early_suffixes
                .iter()
                .enumerate()
                .filter(|(_, suffix)| !suffix.is_empty() && text.starts_with(suffix.as_bytes()));
            let digits = &text[..text.iter().take_while(|byte| byte.is_ascii_digit()).count()];
            let (part, length) = match fitting.max_by_key(|(_, suffix)| suffix.len()) {
                Some((place, suffix)) => (Self::Early(place), suffix.len()),
                None if first < b'0' => (Self::Low(first), 1),
                None if first > b'9' => (Self::High(first), 1),
                None if first == b'0' && digits.len() > 1 => (Self::Fraction(digits), digits.len()),
                None => (
                    Self::Number {
                        length: digits.len(),
                        digits,
                    },
                    digits.len(),
                ),
            };
            parts.push(part);
            text = &text[length..];
        }
        parts.push(Self::End);
        parts
    }
}
