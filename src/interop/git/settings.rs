//! The settings that hold in a git repository, from all of git's files and variables together.

use std::collections::BTreeMap;

use crate::base::text::Cut;

/// The last value of each key. Keys are as git lists them: all but a subsection in lower case.
#[derive(Default)]
pub struct GitSettings(BTreeMap<Vec<u8>, Vec<u8>>);

impl GitSettings {
    /// Reads the output of `git config --list -z`.
    pub(super) fn parse(listing: &[u8]) -> Self {
        let mut values = BTreeMap::new();
        for setting in listing.parts(b'\0') {
            // A key that stands alone is true.
            let (key, value) = setting.cut(b'\n').unwrap_or((setting, b"true"));
            values.insert(key.to_vec(), value.to_vec());
        }
        Self(values)
    }

    pub fn get(&self, key: impl AsRef<[u8]>) -> Option<&[u8]> {
        self.0.get(key.as_ref()).map(Vec::as_slice)
    }

    /// Whether `key` is set to anything but one of git's words for false.
    pub fn is_on(&self, key: impl AsRef<[u8]>) -> bool {
        let value = self.get(key).unwrap_or_default().to_ascii_lowercase();
        !matches!(&value[..], b"" | b"false" | b"no" | b"off" | b"0")
    }

    /// The keys that start with `prefix`.
    pub fn keys_under(&self, prefix: &str) -> impl Iterator<Item = &[u8]> {
        let keys = self.0.keys().map(Vec::as_slice);
        keys.filter(move |key| key.starts_with(prefix.as_bytes()))
    }

    /// The name of each remote that has a URL.
    pub fn remotes(&self) -> impl Iterator<Item = &[u8]> {
        self.0
            .keys()
            .filter_map(|key| key.strip_prefix(b"remote.")?.strip_suffix(b".url"))
    }

    /// Whether the repository may lack objects, and count on fetching them when they are needed.
    pub(super) fn is_partial_clone(&self) -> bool {
        let mut remote_keys = self.keys_under("remote.");
        self.get("extensions.partialclone").is_some()
            || remote_keys.any(|key| key.ends_with(b".promisor") && self.is_on(key))
    }
}
