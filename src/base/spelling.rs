//! Names on a disk that folds case, where `a` and `A` are one file.
//!
//! A name that the disk finds, but that its directory does not list, is a *respelling* of a listed
//! name. Only the listing tells: some file systems give each spelling an inode of its own.

use std::cell::OnceCell;
use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::os;
use super::text::Cut;

/// What all spellings of a name or path have in common.
pub fn folded(name: &[u8]) -> Vec<u8> {
    // Upper case first, since some letters have two lower cases.
    name.to_uppercase().to_lowercase()
}

/// The names that one directory lists.
pub struct ListedNames {
    names: HashSet<Vec<u8>>,
    /// Made when the first respelling is met.
    by_folded_name: OnceCell<HashMap<Vec<u8>, Vec<u8>>>,
}

impl ListedNames {
    pub fn new(names: impl IntoIterator<Item = Vec<u8>>) -> Self {
        Self {
            names: names.into_iter().collect(),
            by_folded_name: OnceCell::new(),
        }
    }

    fn read(directory: &Path) -> io::Result<Self> {
        let mut names = Vec::new();
        for entry in fs::read_dir(directory)? {
            names.push(os::bytes(&entry?.file_name()).to_vec());
        }
        Ok(Self::new(names))
    }

    pub fn contains(&self, name: &[u8]) -> bool {
        self.names.contains(name)
    }

    /// The listed name that `name` reaches, given that the disk finds something under it.
    ///
    /// Some disks also take two forms of an accented letter for one. Folding does not match those,
    /// so `inode_of` is asked as a last resort.
    pub fn reached_by(
        &self,
        name: &[u8],
        inode_of: impl Fn(&[u8]) -> Option<u64>,
    ) -> Option<&[u8]> {
        if let Some(listed) = self.names.get(name) {
            return Some(listed);
        }
        let by_folded_name = self.by_folded_name.get_or_init(|| {
            let keyed = |listed: &Vec<u8>| (folded(listed), listed.clone());
            self.names.iter().map(keyed).collect()
        });
        if let Some(listed) = by_folded_name.get(&folded(name)) {
            return Some(listed);
        }
        let inode = inode_of(name)?;
        let mut names = self.names.iter().map(Vec::as_slice);
        names.find(|listed| inode_of(listed) == Some(inode))
    }
}

/// Finds how the paths beneath one directory are stored. Each directory is listed only once.
pub struct StoredSpellings {
    top: PathBuf,
    listings: HashMap<PathBuf, ListedNames>,
}

impl StoredSpellings {
    pub fn beneath(top: &Path) -> Self {
        Self {
            top: top.to_owned(),
            listings: HashMap::new(),
        }
    }

    /// `path` as its directories list it, given that the disk finds something there. `None` if no
    /// listed name fits, as when the system only remembers a file that is gone.
    pub fn of(&mut self, path: &[u8]) -> io::Result<Option<Vec<u8>>> {
        let mut directory = self.top.clone();
        let mut stored_names = Vec::new();
        for name in path.parts(b'/') {
            let listing = match self.listings.entry(directory.clone()) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(place) => place.insert(ListedNames::read(&directory)?),
            };
            let inode_of =
                |name: &[u8]| Some(os::info(&directory.join(os::path(name))).ok()?.inode);
            let Some(listed) = listing.reached_by(name, inode_of) else {
                return Ok(None);
            };
            directory.push(os::path(listed));
            stored_names.push(listed.to_vec());
        }
        Ok(Some(stored_names.join(&b'/')))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn listing(names: &[&str]) -> ListedNames {
        ListedNames::new(names.iter().map(|name| name.as_bytes().to_vec()))
    }

    #[test]
    fn a_name_that_is_not_listed_reaches_the_one_that_folds_like_it() {
        let listed = listing(&["foo", "a", "A", "ΟΔΟΣ"]);
        let reached = |name: &str| listed.reached_by(name.as_bytes(), |_| None);
        assert_eq!(reached("Foo"), Some("foo".as_bytes()));
        assert_eq!(reached("οδος"), Some("ΟΔΟΣ".as_bytes()));
        assert_eq!(reached("a"), Some("a".as_bytes()));
        assert_eq!(reached("A"), Some("A".as_bytes()));
        assert_eq!(reached("bar"), None);
    }

    #[test]
    fn another_form_of_an_accented_letter_is_matched_by_its_inode() {
        let listed = listing(&["e\u{301}", "other"]);
        let inode_of = |name: &[u8]| Some(u64::from(name == b"other"));
        let reached = listed.reached_by("\u{e9}".as_bytes(), inode_of);
        assert_eq!(reached, Some("e\u{301}".as_bytes()));
    }

    #[test]
    fn each_name_of_a_path_is_spelled_as_its_directory_lists_it() {
        let top = tempfile::tempdir().unwrap();
        fs::create_dir_all(top.path().join("Docs/readme")).unwrap();
        let mut spellings = StoredSpellings::beneath(top.path());
        let stored = spellings.of(b"docs/README").unwrap();
        assert_eq!(stored.unwrap(), b"Docs/readme");
        assert_eq!(spellings.of(b"docs/gone").unwrap(), None);
    }
}
