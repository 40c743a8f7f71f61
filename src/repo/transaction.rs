//! One command's changes to refs, settings and the job in progress, made all together or not at all.
//!
//! A transaction holds the write lock and gathers changes in memory. Nothing is written until it is
//! committed. It needs no working tree; `worktree::WorktreeTransaction` adds the index and the files to it.

use std::collections::BTreeMap;

use super::Repo;
use super::job::Job;
use super::journal::{self, RefsOnly, Replay};
use super::lock::WriteLock;
use super::operation::{Direction, Operation, OperationGroup, RefTransition, Transition};
use super::refs::spelling::Spellings;
use super::refs::{Head, RefName, Target};
use super::setting_edits::SettingEdits;
use crate::base::error::{Result, error, unless_damaged};
use crate::object::{ObjectId, RepoPath};

/// A description is a label, and must not make the log large.
const LONGEST_DESCRIPTION: usize = 200;

pub struct RefTransaction<'r> {
    pub repo: &'r Repo,
    pub direction: Direction,
    pub settings: SettingEdits<'r>,
    /// The operations that this one is undone with.
    pub group: Option<OperationGroup>,
    /// Whether it records a push.
    pub is_push: bool,
    lock: WriteLock,
    changes: BTreeMap<RefName, RefTransition>,
    job: Option<Transition<(), Job>>,
    spellings: Spellings<'r>,
}

impl<'r> RefTransaction<'r> {
    /// Waits for the write lock. `replayer` finishes a command that was interrupted.
    pub fn begin(repo: &'r Repo, replayer: &dyn Replay) -> Result<Self> {
        Ok(Self {
            repo,
            direction: Direction::Do,
            settings: SettingEdits::new(repo.disk()),
            group: repo.group.get().cloned(),
            is_push: false,
            lock: journal::lock(repo, replayer)?,
            changes: BTreeMap::new(),
            job: None,
            spellings: Spellings::new(repo.disk()),
        })
    }

    /// Has this transaction, and all that the command makes after it, undone as one.
    pub fn start_group(&mut self, description: &[u8]) {
        self.repo.group_operations(description);
        self.group = self.repo.group.get().cloned();
    }

    pub fn lock(&self) -> &WriteLock {
        &self.lock
    }

    /// What a ref holds, counting this transaction's changes.
    pub fn target(&self, name: &RefName) -> Result<Option<Target>> {
        match self.changes.get(&self.as_meant(name)?) {
            Some(change) => Ok(change.new.clone()),
            None if self.respells_a_deleted_ref(name)? => Ok(None),
            None => self.repo.refs().target(name),
        }
    }

    /// The ref that `name` stands for. It is another only on a disk that folds case.
    pub fn as_meant(&self, name: &RefName) -> Result<RefName> {
        if self.respells_a_deleted_ref(name)? {
            return Ok(name.clone());
        }
        self.spellings.as_stored(name)
    }

    /// Whether this disk takes `name` for another ref, which this transaction deletes.
    fn respells_a_deleted_ref(&self, name: &RefName) -> Result<bool> {
        let stored = self.spellings.as_stored(name)?;
        let is_deleted = self
            .changes
            .get(&stored)
            .is_some_and(|change| change.new.is_none());
        Ok(stored != *name && is_deleted)
    }

    /// Where HEAD is, counting this transaction's changes.
    pub fn head(&self) -> Result<Head> {
        if self.changes_head()? {
            Head::read(|name| self.target(name))
        } else {
            self.repo.head()
        }
    }

    /// Whether this transaction sets HEAD, or the branch that it is on.
    fn changes_head(&self) -> Result<bool> {
        if self.changes.is_empty() {
            return Ok(false);
        }
        if self.changes.contains_key(&RefName::head()) {
            return Ok(true);
        }
        match self.repo.refs().head_target()? {
            Target::Branch(branch) => Ok(self.changes.contains_key(&self.as_meant(&branch)?)),
            Target::Id(_) => Ok(false),
        }
    }

    /// Sets a ref, or deletes it for `None`. A damaged ref is simply replaced.
    pub fn set_target(&mut self, name: &RefName, new: Option<Target>) -> Result<()> {
        let name = self.as_meant(name)?;
        let old = match self.changes.remove(&name) {
            Some(change) => change.old,
            None => self.sound_target(&name)?,
        };
        if old.is_none() && new.is_some() {
            self.check_room_for(&name)?;
            self.spellings.claim(&name)?;
        }
        self.changes.insert(
            name.clone(),
            Transition {
                key: name,
                old,
                new,
            },
        );
        Ok(())
    }

    pub fn set_ref(&mut self, name: &RefName, id: Option<ObjectId>) -> Result<()> {
        self.set_target(name, id.map(Target::Id))
    }

    /// Puts HEAD on a branch, or detaches it at a commit.
    pub fn set_head(&mut self, target: Target) -> Result<()> {
        self.set_target(&RefName::head(), Some(target))
    }

    /// Moves the current branch, or HEAD itself when it is detached.
    pub fn advance_head(&mut self, id: ObjectId) -> Result<()> {
        let name = self.head()?.branch.unwrap_or_else(RefName::head);
        self.set_ref(&name, Some(id))
    }

    /// What a ref holds, or `None` if it is damaged. An id that leads nowhere is damage too, and
    /// the log must not come to need it.
    fn sound_target(&self, name: &RefName) -> Result<Option<Target>> {
        match unless_damaged(self.target(name))? {
            Some(Target::Id(id)) if matches!(self.repo.store.find(id), Ok(None)) => Ok(None),
            target => Ok(target),
        }
    }

    /// Refs are files, so `a` and `a/b` cannot both exist.
    fn check_room_for(&self, name: &RefName) -> Result<()> {
        let path = RepoPath::new(name.as_bytes());
        let planned_beneath = self
            .changes
            .range(name..)
            .map(|(other, _)| other)
            .take_while(|other| other.as_bytes().starts_with(&path))
            .filter(|other| other.as_bytes().get(path.len()) == Some(&b'/'))
            .cloned();
        let above = path.ancestors().filter_map(RefName::parse);
        let stored_beneath = self.repo.refs().names_under(name.file_name())?;
        for other in planned_beneath.chain(above).chain(stored_beneath) {
            if self.target(&other)?.is_some() {
                return Err(error!(
                    Invalid,
                    "cannot create {name}: {other} exists, and one cannot lie beneath the other"
                ));
            }
        }
        Ok(())
    }

    /// Sets the job in progress, or ends it for `None`. A damaged record is simply replaced.
    pub fn set_job(&mut self, mut new: Option<Job>) -> Result<()> {
        if let Some(job) = &mut new
            && let Some(&stash) = self.repo.autostash.get()
        {
            job.autostash = Some(stash);
        }
        self.job = match Job::read(self.repo.disk()) {
            Ok(old) if old == new => None,
            read => Some(Transition {
                key: (),
                old: unless_damaged(read)?,
                new,
            }),
        };
        Ok(())
    }

    /// Forgets a merge or pick whose result is being thrown away, so that the next commit is not
    /// taken for it. A longer job can still go on.
    pub fn drop_stopped_step(&mut self) -> Result<()> {
        let job = unless_damaged(Job::read(self.repo.disk()))?;
        self.set_job(job.and_then(Job::after_reset))
    }

    /// Keeps a command that has no part in the job in progress from undermining it: the branch
    /// being rebased stays where it is, and a prepared commit is forgotten once HEAD moves on.
    fn respect_the_job(&mut self, head: Option<&Head>) -> Result<()> {
        let job = match &self.job {
            Some(change) => change.new.clone(),
            None => unless_damaged(Job::read(self.repo.disk()))?,
        };
        let Some(job) = job else { return Ok(()) };
        if let Some(branch) = &job.branch
            && let Some(change) = self.changes.get(branch)
            && change.old.is_some()
            && change.old != change.new
        {
            return Err(job.in_the_way_of(&format!("change {branch}")));
        }
        let has_moved_on = head.is_some_and(|head| head.commit != Some(job.original));
        if has_moved_on && !job.blocks_others() {
            self.set_job(None)?;
        }
        Ok(())
    }

    /// Says so if a job ends whose autostash this command does not bring back.
    fn tell_of_stranded_autostash(&self) {
        let Some(change) = &self.job else { return };
        let autostash = |job: &Option<Job>| job.as_ref()?.autostash;
        if let Some(stash) = autostash(&change.old)
            && autostash(&change.new) != Some(stash)
            && self.repo.autostash.get() != Some(&stash)
        {
            self.repo.reporter().notice(
                "the changes that were put aside stay in the stash; 'flog stash list' shows them",
            );
        }
    }

    /// HEAD for the log. Other refs can be mended while HEAD is unreadable. But a branch that is
    /// lost is an error, since logging it as one with no commits would hide the damage for good.
    fn head_to_log(&self) -> Result<Option<Head>> {
        match self.head() {
            Ok(head) => Ok(Some(head)),
            Err(_) if !self.changes.is_empty() && Head::read(|name| self.target(name)).is_err() => {
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    /// Ends the gathering, and gives the operation to carry out under the lock.
    pub fn into_operation(mut self, description: &[u8]) -> Result<(Operation, WriteLock)> {
        let head = self.head_to_log()?;
        if self.direction == Direction::Do && !self.changes.is_empty() {
            self.respect_the_job(head.as_ref())?;
        }
        if self.direction == Direction::Do {
            self.tell_of_stranded_autostash();
        }
        let refs = self.repo.refs();
        let removes_damage = |change: &RefTransition| {
            change.old.is_none() && !matches!(refs.target(&change.key), Ok(None))
        };
        let mut changes: Vec<RefTransition> = self.changes.into_values().collect();
        changes.retain(|change| change.old != change.new || removes_damage(change));
        let operation = Operation {
            time: self.repo.env.now,
            direction: self.direction,
            description: description[..description.len().min(LONGEST_DESCRIPTION)].to_vec(),
            head: head.and_then(|head| head.commit),
            refs: changes,
            job: self.job,
            settings: self.settings.into_changes(),
            group: self.group,
            is_push: self.is_push,
            ..Operation::default()
        };
        Ok((operation, self.lock))
    }

    /// Makes the changes, as one entry of the operation log. Returns the lock, for what follows.
    pub fn commit(self, description: impl AsRef<[u8]>) -> Result<WriteLock> {
        let repo = self.repo;
        let (operation, lock) = self.into_operation(description.as_ref())?;
        repo.store.flush()?;
        if !operation.is_empty() {
            let replayer = RefsOnly(repo);
            journal::run(repo, &operation, &replayer, || replayer.replay(&operation))?;
        }
        Ok(lock)
    }
}
