//! Leases: force that applies only while the remote's ref holds what the pusher last saw.

use crate::base::error::{ErrorKind, Result};
use crate::base::text::Cut;
use crate::history::revision;
use crate::object::ObjectId;
use crate::remote::choice::Remote;
use crate::repo::Repo;
use crate::repo::refs::RefName;

/// One `--force-with-lease[=NAME[:EXPECTED]]`.
#[derive(Clone)]
pub struct Lease {
    /// The remote's ref, as typed. `None` for every ref that is pushed.
    name: Option<Vec<u8>>,
    /// A revision, or nothing if the ref must not exist. `None` for what its tracking ref holds.
    expected: Option<Vec<u8>>,
}

/// What a lease expects of a ref.
#[derive(Clone, Copy)]
pub enum Expectation {
    NoLease,
    /// `None` if it is expected not to exist.
    Holds(Option<ObjectId>),
}

impl Lease {
    /// Reads the flag's value, which may be empty.
    pub fn parse(text: &[u8]) -> Self {
        match text.cut(b':') {
            Some((name, expected)) => Self {
                name: Some(name.to_vec()),
                expected: Some(expected.to_vec()),
            },
            None => Self {
                name: (!text.is_empty()).then(|| text.to_vec()),
                expected: None,
            },
        }
    }

    /// A lease on the remote's ref `name`, which must hold `expected`, or not exist.
    pub fn on(name: &RefName, expected: Option<ObjectId>) -> Self {
        Self {
            name: Some(name.to_git()),
            expected: Some(expected.map(|id| id.hex().to_vec()).unwrap_or_default()),
        }
    }

    fn names(&self, theirs: &RefName) -> bool {
        let full_name = theirs.to_git();
        self.name.as_ref().is_some_and(|name| {
            name == theirs.short()
                || *name == full_name
                || full_name == [b"refs/", &name[..]].concat()
        })
    }
}

/// What `leases` expect of the remote's ref `theirs`. One that names it beats one for all refs.
pub fn expectation(
    leases: &[Lease],
    repo: &Repo,
    remote: &Remote,
    theirs: &RefName,
) -> Result<Expectation> {
    let for_all = leases.iter().find(|lease| lease.name.is_none());
    let Some(lease) = leases.iter().find(|lease| lease.names(theirs)).or(for_all) else {
        return Ok(Expectation::NoLease);
    };
    let id = match lease.expected.as_deref() {
        Some(b"") => None,
        Some(text) => match (revision::resolve(repo, text), ObjectId::from_hex(text)) {
            // The remote's value need not be an object that is here.
            (Err(error), Some(id)) if error.kind() == ErrorKind::NotFound => Some(id),
            (resolved, _) => Some(resolved?),
        },
        None => match remote
            .settings()
            .and_then(|settings| settings.tracking_ref(theirs))
        {
            Some(tracking) => repo.refs().id(&tracking)?,
            None => None,
        },
    };
    Ok(Expectation::Holds(id))
}
