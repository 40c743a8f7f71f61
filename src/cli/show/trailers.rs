//! The placeholder `%(trailers)`, with its options.

use bstr::ByteSlice;

use crate::base::text::Cut;
use crate::object::message::{split_trailer, trailers};
use crate::repo::settings;

#[derive(Default)]
struct Options<'a> {
    /// Only the trailers with one of these keys, if there are any.
    keys: Vec<&'a [u8]>,
    /// Leave out the lines that have no key.
    only: bool,
    unfold: bool,
    key_only: bool,
    value_only: bool,
    /// What stands between two, in place of a line end after each.
    separator: Option<Vec<u8>>,
}

/// What `%(trailers:OPTIONS)` says of `message`. `None` if an option is unknown.
pub fn expand(options: &[u8], message: &[u8]) -> Option<Vec<u8>> {
    let options = Options::parse(options)?;
    let shown: Vec<Vec<u8>> = trailers(message)
        .into_iter()
        .filter_map(|line| options.show(line))
        .collect();
    Some(match &options.separator {
        Some(separator) => shown.join(&separator[..]),
        None => bstr::concat(shown.iter().flat_map(|line| [line, &b"\n"[..]])),
    })
}

impl<'a> Options<'a> {
    fn parse(text: &'a [u8]) -> Option<Self> {
        let mut options = Self::default();
        for option in text.parts(b',').filter(|option| !option.is_empty()) {
            let (name, value) = option.cut(b'=').unwrap_or((option, b"true"));
            let is_on = || settings::flag(str::from_utf8(value).ok()?).ok();
            match name {
                b"key" => options.keys.push(value.strip_suffix(b":").unwrap_or(value)),
                b"only" => options.only = is_on()?,
                b"unfold" => options.unfold = is_on()?,
                b"keyonly" => options.key_only = is_on()?,
                b"valueonly" => options.value_only = is_on()?,
                b"separator" => {
                    options.separator = Some(
                        percent_encoding::percent_decode(
                            &value.replace("%n", "\n").replace("%x", "%"),
                        )
                        .collect(),
                    )
                }
                _ => return None,
            }
        }
        Some(options)
    }

    fn show(&self, line: &[u8]) -> Option<Vec<u8>> {
        let Some((key, value)) = split_trailer(line) else {
            return (!self.only && self.keys.is_empty()).then(|| line.to_vec());
        };
        if !self.keys.is_empty()
            && !self
                .keys
                .iter()
                .any(|wanted| wanted.eq_ignore_ascii_case(key))
        {
            return None;
        }
        let value = if self.unfold {
            bstr::join(" ", value.parts(b'\n').map(<[u8]>::trim_ascii))
        } else {
            value.to_vec()
        };
        Some(if self.key_only {
            key.to_vec()
        } else if self.value_only {
            value
        } else {
            [key, b": ", &value].concat()
        })
    }
}
