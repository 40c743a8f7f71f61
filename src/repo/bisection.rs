//! The record of a bisection in progress. It is a blob under a ref, so that it changes in the same
//! transaction as HEAD and the verdicts, which are the refs under `refs/bisect/`.

use crate::base::binary::{Put, Reader, malformed};
use crate::base::error::Result;
use crate::object::Kind;
use crate::repo::Repo;
use crate::repo::refs::{RefName, RefSpace, Target};
use crate::repo::transaction::RefTransaction;

/// The ref that holds the record.
pub fn state_ref() -> RefName {
    RefSpace::STATE.name(b"bisect").expect("the name is valid")
}

/// The ref that keeps the commit of a detached start alive, since collection reads no blob.
fn start_ref() -> RefName {
    RefSpace::STATE
        .name(b"bisect-start")
        .expect("the name is valid")
}

pub fn is_in_progress(repo: &Repo) -> bool {
    repo.refs().has_file(&state_ref())
}

/// What a bisection remembers besides its verdicts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BisectRecord {
    /// What HEAD held at the start.
    pub start: Target,
    /// The word for commits that have what is sought, such as `bad`.
    pub new_term: String,
    /// The word for those before them, such as `good`.
    pub old_term: String,
    pub first_parent: bool,
    /// Only commits that change these are tested. They are from the top.
    pub paths: Vec<Vec<u8>>,
    /// The verdicts so far, as commands.
    pub log: Vec<u8>,
}

impl BisectRecord {
    pub fn read(repo: &Repo) -> Result<Option<Self>> {
        let Some(id) = repo.refs().id(&state_ref())? else {
            return Ok(None);
        };
        Self::decode(&repo.store.read(Kind::Blob, id)?).map(Some)
    }

    pub fn write(&self, refs: &mut RefTransaction) -> Result<()> {
        let id = refs.repo.store.write(Kind::Blob, self.encode())?;
        refs.set_ref(&start_ref(), self.start.id())?;
        refs.set_ref(&state_ref(), Some(id))
    }

    pub fn remove(refs: &mut RefTransaction) -> Result<()> {
        refs.set_ref(&start_ref(), None)?;
        refs.set_ref(&state_ref(), None)
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut out = vec![self.first_parent.into()];
        Target::encode(Some(&self.start), &mut out);
        out.put_bytes(self.new_term.as_bytes());
        out.put_bytes(self.old_term.as_bytes());
        out.put_bytes(&self.log);
        for path in &self.paths {
            out.put_bytes(path);
        }
        out
    }

    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let reader = &mut Reader::new(bytes);
        let term = |bytes: &[u8]| String::from_utf8(bytes.to_vec()).map_err(|_| malformed());
        let mut record = Self {
            first_parent: reader.byte()? != 0,
            start: Target::decode(reader)?.ok_or_else(malformed)?,
            new_term: term(reader.bytes()?)?,
            old_term: term(reader.bytes()?)?,
            log: reader.bytes()?.to_vec(),
            paths: Vec::new(),
        };
        while !reader.is_empty() {
            record.paths.push(reader.bytes()?.to_vec());
        }
        Ok(record)
    }
}
