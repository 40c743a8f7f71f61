//! A repository: its objects, refs, settings and operation log.
//!
//! Nothing here needs a working tree. A repository may know where one is ([`WorkDir`]), but only
//! `worktree/` looks into it. Refs change through a [`transaction::RefTransaction`].

pub mod agenda;
pub mod aliases;
pub mod bisection;
pub mod block_settings;
pub mod census;
pub mod chosen_place;
pub mod config;
pub mod config_change;
pub mod config_query;
mod environment;
pub mod fetch_head;
pub mod format;
pub mod git_ids;
pub mod git_settings;
pub mod git_user_settings;
pub mod hooks;
pub mod identity;
pub mod index;
pub mod job;
pub mod journal;
pub mod lock;
pub mod log;
pub mod lost_refs;
pub mod opening;
pub mod operation;
pub mod refs;
pub mod remotes;
pub mod setting_edits;
pub mod settings;
pub mod signposts;
pub mod transaction;
pub mod trust;
pub mod unused_settings;
mod work_dir;

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, OnceLock};

use self::config::Config;
pub use self::environment::{Environment, GitPlaces, GivenIdentity, Identities};
use self::git_ids::GitIds;
use self::lock::ReadLease;
use self::log::OperationLog;
use self::operation::OperationGroup;
use self::refs::{Head, Refs};
pub use self::work_dir::WorkDir;
use crate::base::error::Result;
use crate::base::os;
use crate::base::parallel;
use crate::base::report::Reporter;
use crate::object::ObjectId;
use crate::store::Store;
use crate::store::disk::Disk;

/// The directory that holds a working tree's repository.
pub const DIRECTORY: &str = ".flog";

/// An open repository. [`opening`] finds and creates them.
pub struct Repo {
    pub store: Store,
    pub config: Config,
    pub env: Environment,
    /// `None` for a repository that has no working tree.
    pub work_dir: Option<WorkDir>,
    lease: ReadLease,
    /// Set once this command's operations are to be undone together.
    group: OnceLock<OperationGroup>,
    /// The stash that this command brings back, or else leaves with its job.
    autostash: OnceLock<ObjectId>,
    git_ids: OnceLock<Mutex<GitIds>>,
    /// Set if it is only a temporary view of a store.
    pub shown_store: Option<ShownStore>,
}

/// The store that a repository is a view of.
pub struct ShownStore {
    pub path: PathBuf,
    /// The room that its files take.
    pub bytes: u64,
    /// Whether the command passes its changes on to the store. Otherwise it may make none.
    pub is_writable: bool,
}

impl Repo {
    /// The repository's own directory.
    pub fn disk(&self) -> &Disk {
        self.store.disk()
    }

    pub fn reporter(&self) -> &dyn Reporter {
        &*self.env.reporter
    }

    pub fn refs(&self) -> Refs<'_> {
        Refs::new(self.disk())
    }

    pub fn log(&self) -> OperationLog<'_> {
        OperationLog::new(self.disk(), &self.env)
    }

    /// git's ids for the objects here. Nobody else can have them until the guard is dropped.
    pub fn git_ids(&self) -> MutexGuard<'_, GitIds> {
        let open = || Mutex::new(GitIds::open(&self.store));
        parallel::lock(self.git_ids.get_or_init(open))
    }

    /// Where in the working tree the caller stands. Empty at its top, or if there is none.
    pub fn prefix(&self) -> &[u8] {
        match &self.work_dir {
            Some(work_dir) => &work_dir.prefix,
            None => b"",
        }
    }

    /// The top of the working tree, if that is not the directory that holds the repository.
    pub fn other_work_tree(&self) -> Option<&Path> {
        let root = self.work_dir.as_ref()?.root.as_path();
        (self.disk().root().parent() != Some(root)).then_some(root)
    }

    /// Where HEAD is. A branch whose file was lost is an error, not a branch with no commits.
    pub fn head(&self) -> Result<Head> {
        let head = Head::read(|name| self.refs().target(name))?;
        if let (Some(branch), None) = (&head.branch, head.commit) {
            lost_refs::confirm_unborn(self.refs(), self.log(), branch)?;
        }
        Ok(head)
    }

    /// The tree of `commit`, or the empty tree for none.
    pub fn tree_of(&self, commit: Option<ObjectId>) -> Result<ObjectId> {
        match commit {
            Some(id) => Ok(self.store.commit(id)?.tree),
            None => Ok(ObjectId::EMPTY_TREE),
        }
    }

    /// Has all that this command does from now on undone as one, under the name `description`.
    pub fn group_operations(&self, description: &[u8]) {
        self.group.get_or_init(|| OperationGroup {
            id: os::random(),
            description: description.to_vec(),
        });
    }

    /// Has any job that this command leaves in progress remember `stash`, in the same transaction.
    pub fn answer_for_autostash(&self, stash: ObjectId) {
        self.autostash.get_or_init(|| stash);
    }

    /// Reads the settings again, after they have been changed.
    pub fn reload_config(&mut self) -> Result<()> {
        self.config = Config::load(&self.env, Some(self.store.disk()))?;
        Ok(())
    }

    /// Lets a view of a store be changed, for a caller that will pass the changes on.
    pub fn allow_changes(&mut self) {
        if let Some(store) = &mut self.shown_store {
            store.is_writable = true;
        }
    }

    /// Forgets every operation, so that nothing can be undone.
    pub fn clear_log(&self) -> Result<()> {
        self.log()
            .clear(self.refs().head_target()?, self.head()?.commit)
    }

    pub fn head_tree(&self) -> Result<ObjectId> {
        self.tree_of(self.head()?.commit)
    }
}
