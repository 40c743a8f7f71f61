//! The one list of what keeps objects alive: refs, a job in progress, the index and the operation
//! log. Collection keeps what is on it, and `fsck` checks it.

use std::fmt;

use crate::base::error::{Error, Result};
use crate::base::quote::shown;
use crate::history::changes;
use crate::history::pathspec::Pathspec;
use crate::object::{IdSet, Kind, ObjectId, RepoPath};
use crate::packing::survey::PackRoot;
use crate::repo::index::{Entry, Index};
use crate::repo::job::Job;
use crate::repo::refs::{RefName, RefSpace, Target};
use crate::repo::{Repo, lost_refs};

/// How much of the list is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RootScope {
    /// What the repository is now. Of the index, only what HEAD does not have.
    Present,
    /// And what `undo` needs.
    WithLog,
    /// And every entry of the index, which can be had even if HEAD's trees are damaged.
    Exhaustive,
}

/// What names an object.
#[derive(Clone)]
pub enum Holder {
    Ref(RefName),
    Job,
    Index,
    Log,
}

impl fmt::Display for Holder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ref(name) => write!(f, "the ref {}", shown(name.as_bytes())),
            Self::Job => f.write_str("the job in progress"),
            Self::Index => f.write_str("the index"),
            Self::Log => f.write_str("the operation log"),
        }
    }
}

/// An object that something other than an object names.
pub struct HeldObject {
    pub id: ObjectId,
    pub holder: Holder,
    /// The kind that it must be, if its holder says.
    pub kind: Option<Kind>,
    /// The file whose content it is, if it is one's.
    pub path: Option<RepoPath>,
}

/// The list, as far as it could be read.
#[derive(Default)]
pub struct Roots {
    /// HEAD's first. An object may be here more than once.
    pub held: Vec<HeldObject>,
    /// What could not be read, or is lost. Any of it could name any object.
    pub failures: Vec<Error>,
}

/// Each root once, HEAD first. Anything unreadable is an error, since it could name any object.
pub fn gather(repo: &Repo, scope: RootScope) -> Result<Vec<PackRoot>> {
    let roots = Roots::read(repo, scope);
    if let Some(failure) = roots.failures.into_iter().next() {
        return Err(failure);
    }
    let mut seen = IdSet::from_iter([ObjectId::EMPTY_TREE]);
    let distinct = roots.held.into_iter().filter(|held| seen.insert(held.id));
    Ok(distinct
        .map(|held| PackRoot {
            id: held.id,
            file: held.path,
        })
        .collect())
}

impl Roots {
    /// Reads every holder, going on past those that fail.
    pub fn read(repo: &Repo, scope: RootScope) -> Self {
        let mut roots = Self::default();
        roots.attempt(|roots| roots.add_head(repo));
        roots.attempt(|_| lost_refs::check_none_is_lost(repo.refs(), repo.log()));
        for space in RefSpace::ALL {
            roots.attempt(|roots| roots.add_space(repo, space));
        }
        roots.attempt(|roots| roots.add_job(repo));
        roots.attempt(|roots| roots.add_index(repo, scope));
        if scope != RootScope::Present {
            roots.attempt(|roots| roots.add_log(repo));
        }
        roots
    }

    /// Notes the failure of `step`, if it fails in a way that no step has yet.
    fn attempt(&mut self, step: impl FnOnce(&mut Self) -> Result<()>) {
        if let Err(error) = step(self)
            && !self
                .failures
                .iter()
                .any(|known| known.to_string() == error.to_string())
        {
            self.failures.push(error);
        }
    }

    fn add(&mut self, id: ObjectId, holder: Holder, kind: Option<Kind>, path: Option<&RepoPath>) {
        self.held.push(HeldObject {
            id,
            holder,
            kind,
            path: path.cloned(),
        });
    }

    fn add_head(&mut self, repo: &Repo) -> Result<()> {
        let head = repo.head()?;
        if let Some(id) = head.commit {
            let name = head.branch.unwrap_or_else(RefName::head);
            self.add(id, Holder::Ref(name), Some(Kind::Commit), None);
        }
        Ok(())
    }

    fn add_space(&mut self, repo: &Repo, space: RefSpace) -> Result<()> {
        let kind = space.holds_only_commits.then_some(Kind::Commit);
        for name in repo.refs().names(space)? {
            self.attempt(|roots| {
                if let Some(Target::Id(id)) = repo.refs().target(&name)? {
                    roots.add(id, Holder::Ref(name), kind, None);
                }
                Ok(())
            });
        }
        Ok(())
    }

    fn add_job(&mut self, repo: &Repo) -> Result<()> {
        if let Some(job) = Job::in_progress(repo.disk())? {
            for id in job.objects() {
                self.add(id, Holder::Job, None, None);
            }
        }
        Ok(())
    }

    fn add_index(&mut self, repo: &Repo, scope: RootScope) -> Result<()> {
        let Some(index) = Index::read(repo.disk())? else {
            return Ok(());
        };
        if scope == RootScope::Exhaustive {
            for entry in index.entries() {
                self.add_entry(entry);
            }
            return Ok(());
        }
        for change in changes::staged(&repo.store, repo.head_tree()?, &index, &Pathspec::default())?
        {
            if let Some(entry) = index.get(&change.path) {
                self.add_entry(entry);
            }
        }
        Ok(())
    }

    fn add_entry(&mut self, entry: &Entry) {
        for (kind, id) in entry
            .slot
            .stages()
            .filter_map(|(_, version)| version.link())
        {
            self.add(id, Holder::Index, Some(kind), Some(&entry.path));
        }
    }

    fn add_log(&mut self, repo: &Repo) -> Result<()> {
        for operation in repo.log().operations() {
            for object in operation?.objects() {
                self.add(object.id, Holder::Log, None, object.path);
            }
        }
        Ok(())
    }
}
