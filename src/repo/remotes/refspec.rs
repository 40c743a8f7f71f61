//! Refspecs, as git writes them: `[+]SOURCE[:DESTINATION]`, perhaps with a `*` on both sides, or
//! `^SOURCE` to leave refs out. They speak of refs by git's full names, such as `refs/heads/main`.

use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::base::text::Cut;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refspec {
    pub mode: RefspecMode,
    /// Empty in a push that deletes.
    pub source: Vec<u8>,
    /// `None` if there is no colon.
    pub destination: Option<Vec<u8>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RefspecMode {
    Plain,
    /// With a `+`: the destination may lose commits.
    Forced,
    /// With a `^`: what it matches is left out.
    Excluding,
}

impl Refspec {
    pub fn parse(text: &[u8]) -> Result<Self> {
        let (mode, rest) = match text {
            [b'+', rest @ ..] => (RefspecMode::Forced, rest),
            [b'^', rest @ ..] => (RefspecMode::Excluding, rest),
            _ => (RefspecMode::Plain, text),
        };
        let (source, destination) = match rest.rcut(b':') {
            Some((source, destination)) => (source, Some(destination)),
            None => (rest, None),
        };
        let stars = |side: &[u8]| side.iter().filter(|&&byte| byte == b'*').count();
        let is_sound = match destination {
            Some(destination) => {
                mode != RefspecMode::Excluding && stars(destination) == stars(source)
            }
            None => !source.is_empty(),
        };
        if !is_sound || stars(source) > 1 {
            return Err(error!(Invalid, "{} is not a valid refspec", shown(text)));
        }
        Ok(Self {
            mode,
            source: source.to_vec(),
            destination: destination.map(<[u8]>::to_vec),
        })
    }

    /// Reads the words of a command line, where `tag NAME` is short for that tag's refspec.
    pub fn parse_words(words: &[&[u8]]) -> Result<Vec<Self>> {
        let mut refspecs = Vec::new();
        let mut words = words.iter().copied();
        while let Some(word) = words.next() {
            let tag = if word == b"tag" { words.next() } else { None };
            refspecs.push(match tag {
                Some(name) => Self::parse(&[b"refs/tags/", name, b":refs/tags/", name].concat())?,
                None => Self::parse(word)?,
            });
        }
        Ok(refspecs)
    }

    /// Takes every ref under `directory`, which ends in a slash, to the same name.
    pub fn of_all(directory: &str, mode: RefspecMode) -> Self {
        let pattern = format!("{directory}*").into_bytes();
        Self {
            mode,
            source: pattern.clone(),
            destination: Some(pattern),
        }
    }

    /// Deletes the remote's ref `name`.
    pub fn deleting(name: &[u8]) -> Self {
        Self {
            mode: RefspecMode::Plain,
            source: Vec::new(),
            destination: Some(name.to_vec()),
        }
    }

    pub fn is_pattern(&self) -> bool {
        self.source.contains(&b'*')
    }

    /// Whether the full name `name` is its source, or fits it.
    pub fn matches(&self, name: &[u8]) -> bool {
        fill_of(&self.source, name).is_some()
    }

    /// Where it takes the ref whose full name is `name`.
    pub fn destination_of(&self, name: &[u8]) -> Option<Vec<u8>> {
        let destination = self
            .destination
            .as_ref()
            .filter(|destination| !destination.is_empty())?;
        Some(filled(destination, fill_of(&self.source, name)?))
    }

    /// The ref that it takes to the full name `name`.
    pub fn source_of(&self, name: &[u8]) -> Option<Vec<u8>> {
        Some(filled(
            &self.source,
            fill_of(self.destination.as_ref()?, name)?,
        ))
    }
}

/// Whether one of `refspecs` leaves out the ref whose full name is `name`.
pub fn is_excluded(refspecs: &[Refspec], name: &[u8]) -> bool {
    refspecs
        .iter()
        .any(|refspec| refspec.mode == RefspecMode::Excluding && refspec.matches(name))
}

/// What the `*` of `pattern` stands for in `name`. Empty if it has none and is `name` itself.
fn fill_of<'n>(pattern: &[u8], name: &'n [u8]) -> Option<&'n [u8]> {
    match pattern.cut(b'*') {
        Some((before, after)) => name.strip_prefix(before)?.strip_suffix(after),
        None => (pattern == name).then_some(b""),
    }
}

fn filled(pattern: &[u8], fill: &[u8]) -> Vec<u8> {
    match pattern.cut(b'*') {
        Some((before, after)) => [before, fill, after].concat(),
        None => pattern.to_vec(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_maps_names_both_ways() {
        let refspec = Refspec::parse(b"+refs/heads/*:refs/remotes/o/*").unwrap();
        assert_eq!(
            refspec.destination_of(b"refs/heads/a/b").unwrap(),
            b"refs/remotes/o/a/b"
        );
        assert_eq!(
            refspec.source_of(b"refs/remotes/o/a").unwrap(),
            b"refs/heads/a"
        );
        assert_eq!(refspec.destination_of(b"refs/tags/a"), None);
    }

    #[test]
    fn stars_must_pair_up() {
        for text in ["", "a*:b", "a:b*", "*/*:*/*", "^a:b"] {
            assert!(Refspec::parse(text.as_bytes()).is_err(), "{text}");
        }
    }
}
