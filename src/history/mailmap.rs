//! `.mailmap`: the proper names and addresses of people who have committed under others.

use std::collections::HashMap;
use std::path::Path;

use crate::base::error::Result;
use crate::base::limits::BINARY_BYTES;
use crate::base::os::{self, FileKind};
use crate::base::text;
use crate::history::content::Content;
use crate::history::trees;
use crate::object::signature::Signature;
use crate::repo::{Repo, settings};

const FILE: &str = ".mailmap";

/// What stands in for a name and an address. `None` leaves that part as it is.
#[derive(Default)]
struct Proper {
    name: Option<Vec<u8>>,
    email: Option<Vec<u8>>,
}

/// The default maps nobody.
#[derive(Default)]
pub struct Mailmap {
    /// By address and perhaps name, both in lower case.
    people: HashMap<(Vec<u8>, Option<Vec<u8>>), Proper>,
}

impl Mailmap {
    /// The file at the top of the working tree, or with none the one at HEAD. One that cannot be
    /// read gives a notice.
    pub fn read(repo: &Repo) -> Self {
        match read_text(repo) {
            Ok(text) => Self::parse(&text.unwrap_or_default()),
            Err(error) => {
                repo.reporter().notice(&error.to_string());
                Self::default()
            }
        }
    }

    /// Whether `log`, `show` and `blame` use it when no flag says.
    pub fn is_usual(repo: &Repo) -> Result<bool> {
        Ok(settings::LOG_MAILMAP
            .get(&repo.config)?
            .unwrap_or_else(|| repo.config.is_like_git()))
    }

    fn parse(text: &[u8]) -> Self {
        let mut map = Self::default();
        for entry in gix_mailmap::parse_ignore_errors(text) {
            let key = (
                entry.old_email().to_ascii_lowercase(),
                entry.old_name().map(|name| name.to_ascii_lowercase()),
            );
            let proper = map.people.entry(key).or_default();
            if let Some(name) = entry.new_name() {
                proper.name = Some(name.to_vec());
            }
            if let Some(email) = entry.new_email() {
                proper.email = Some(email.to_vec());
            }
        }
        map
    }

    /// `person` under their proper name and address.
    pub fn resolve<'a>(&'a self, person: Signature<'a>) -> Signature<'a> {
        if self.people.is_empty() {
            return person;
        }
        let find = |name| self.people.get(&(person.email.to_ascii_lowercase(), name));
        let Some(proper) = find(Some(person.name.to_ascii_lowercase())).or_else(|| find(None))
        else {
            return person;
        };
        Signature {
            name: proper.name.as_deref().unwrap_or(person.name),
            email: proper.email.as_deref().unwrap_or(person.email),
            time: person.time,
        }
    }
}

fn read_text(repo: &Repo) -> Result<Option<Vec<u8>>> {
    let Some(work_dir) = &repo.work_dir else {
        let found = trees::lookup(&repo.store, repo.head_tree()?, FILE.as_bytes())?;
        let Some(version) = found.filter(|version| version.mode.is_regular()) else {
            return Ok(None);
        };
        let content = Content::stored(&repo.store, version)?.load_within(BINARY_BYTES)?;
        return text::read(&content.unwrap_or_default()[..], Path::new(FILE)).map(Some);
    };
    let path = work_dir.path(FILE.as_bytes());
    // A link could make flog read a file outside the working tree.
    match os::info(&path) {
        Ok(info) if info.kind == FileKind::File => text::read_file(&path),
        _ => Ok(None),
    }
}
