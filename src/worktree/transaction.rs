//! One command's changes to refs, index and working tree, made all together or not at all.
//!
//! A transaction holds the write lock and gathers changes in memory. [`Transaction::commit`] then
//! flushes new objects, writes the operation as a journal, changes the working tree, the index and
//! the refs, and turns the journal into a log entry. A failure on the way takes the changes back.
//! After a crash, the next command finds the journal and finishes the job.

use std::cell::OnceCell;
use std::collections::BTreeMap;

use super::apply::{self, EmptiedDirectories, NewFile, Prepared};
use super::plan::{self, Policy};
use super::rename;
use crate::base::error::{ErrorKind, Result, error};
use crate::base::os::FileInfo;
use crate::base::quote::shown;
use crate::object::{ObjectId, RepoPath, Version};
use crate::repo::Repo;
use crate::repo::index::{self, Edit, Index, Slot, Stat};
use crate::repo::lock::WriteLock;
use crate::repo::log::{self, Chunk};
use crate::repo::moves::Move;
use crate::repo::operation::{Direction, FileTransition, Operation, Transition};
use crate::repo::progress::{self, Progress};
use crate::repo::refs::{Head, RefName, Target};
use crate::repo::spelling::Spellings;

/// A description is a label, and must not make the log large.
const LONGEST_DESCRIPTION: usize = 200;

pub struct Transaction<'r> {
    pub repo: &'r Repo,
    lock: WriteLock,
    index: OnceCell<Index>,
    index_changed: bool,
    /// What each path had staged before the transaction first changed it.
    staged_before: BTreeMap<RepoPath, Option<Slot>>,
    refs: BTreeMap<RefName, Transition<RefName, Target>>,
    progress: Option<Transition<(), Progress>>,
    files: Vec<FileTransition>,
    pub(super) permissions: Vec<Transition<RepoPath, u32>>,
    pub direction: Direction,
    pub(super) moves: Vec<Move>,
    pub(super) emptied_directories: EmptiedDirectories,
    watched: Vec<(RepoPath, FileInfo)>,
    spellings: Spellings<'r>,
}

impl Repo {
    /// Waits for the write lock, and finishes any command that was interrupted.
    pub fn lock_settled(&self) -> Result<WriteLock> {
        let lock = self.lock()?;
        resume(self).map(|()| lock)
    }

    /// Lets a reader finish an interrupted command, so that it does not see it half done.
    pub fn settle(&self) {
        if self.disk().path(log::PENDING).exists()
            && let Some(_lock) = self.try_lock()
            && let Err(error) = resume(self)
        {
            self.reporter().notice(&error.to_string());
        }
    }
}

/// Treats a damaged value as absent, so that setting it again is the repair.
fn unless_damaged<T>(read: Result<Option<T>>) -> Result<Option<T>> {
    read.or_else(|error| {
        if error.kind() == ErrorKind::Damaged {
            Ok(None)
        } else {
            Err(error)
        }
    })
}

impl<'r> Transaction<'r> {
    pub fn begin(repo: &'r Repo) -> Result<Self> {
        Ok(Self::holding(repo, repo.lock_settled()?))
    }

    /// Begins the second transaction of a command that has waited for a person.
    pub(super) fn begin_again(repo: &'r Repo) -> Result<Self> {
        let lock = repo.lock_again()?;
        resume(repo)?;
        Ok(Self::holding(repo, lock))
    }

    fn holding(repo: &'r Repo, lock: WriteLock) -> Self {
        Self {
            repo,
            lock,
            index: OnceCell::new(),
            index_changed: false,
            staged_before: BTreeMap::new(),
            refs: BTreeMap::new(),
            progress: None,
            files: Vec::new(),
            permissions: Vec::new(),
            direction: Direction::Do,
            moves: Vec::new(),
            emptied_directories: EmptiedDirectories::Go,
            watched: Vec::new(),
            spellings: Spellings::new(repo),
        }
    }

    /// What this transaction has changed in the index so far, sorted by path.
    pub(super) fn staged_transitions(&self) -> Vec<Transition<RepoPath, Slot>> {
        let Some(index) = self.index.get() else {
            return Vec::new();
        };
        let mut transitions = Vec::new();
        for (path, old) in &self.staged_before {
            let new = index.get(path).map(|entry| &entry.slot);
            if new != old.as_ref() {
                transitions.push(Transition {
                    key: path.clone(),
                    old: old.clone(),
                    new: new.cloned(),
                });
            }
        }
        transitions
    }

    pub fn lock(&self) -> &WriteLock {
        &self.lock
    }

    pub fn index(&self) -> Result<&Index> {
        if let Some(index) = self.index.get() {
            return Ok(index);
        }
        let index = self.repo.index()?;
        Ok(self.index.get_or_init(|| index))
    }

    fn index_mut(&mut self) -> Result<&mut Index> {
        self.index()?;
        self.index_changed = true;
        Ok(self.index.get_mut().expect("it was loaded just above"))
    }

    /// Starts from HEAD's files if the index is damaged or missing.
    pub fn salvage_index(&mut self) -> Result<()> {
        let read = unless_damaged(Index::read(self.repo.disk()))?;
        self.index_changed |= read.is_none();
        self.index = read
            .map_or_else(|| self.repo.index_of(self.repo.head_tree()?), Ok)?
            .into();
        Ok(())
    }

    /// Changes the index. A new file displaces entries that it would be inside of, or that are inside it.
    pub fn stage(&mut self, edits: impl IntoIterator<Item = Edit>) -> Result<()> {
        let mut edits: Vec<Edit> = edits.into_iter().collect();
        if edits.is_empty() {
            return Ok(());
        }
        let (index, mut displaced) = (self.index()?, Vec::new());
        for (path, _) in edits
            .iter()
            .filter(|(path, new)| new.is_some() && index.get(path).is_none())
        {
            path.check_safe()?;
            let clashing = path
                .ancestors()
                .filter_map(|above| index.get(above))
                .chain(index.beneath(path));
            displaced.extend(clashing.map(|entry| (entry.path.clone(), None)));
        }
        edits.extend(displaced);
        edits.sort_by(|a, b| a.0.cmp(&b.0));
        edits.dedup_by(|a, b| a.0 == b.0);
        let mut before = std::mem::take(&mut self.staged_before);
        self.index_mut()?.apply(edits, |path, old| {
            _ = before.entry(path.clone()).or_insert(old)
        });
        self.staged_before = before;
        Ok(())
    }

    /// Stages versions whose files are not known to hold them.
    pub fn stage_versions(
        &mut self,
        versions: impl IntoIterator<Item = (RepoPath, Option<Version>)>,
    ) -> Result<()> {
        self.stage(versions.into_iter().map(|(path, version)| {
            (
                path,
                version.map(|version| (Slot::Staged(version), Stat::default())),
            )
        }))
    }

    /// Stores the index as trees.
    pub fn write_tree(&mut self) -> Result<ObjectId> {
        if let Some(id) = self.index()?.cached_tree(b"") {
            return Ok(id);
        }
        let store = &self.repo.store;
        self.index_mut()?.write_tree(store)
    }

    /// Plans new content for working files, where only what is staged may be lost. Call it
    /// before staging those paths.
    pub fn update_files(
        &mut self,
        files: impl IntoIterator<Item = (RepoPath, Option<Version>)>,
        policy: Policy,
    ) -> Result<()> {
        let index = self.index()?;
        let request = |(key, new): (RepoPath, _)| FileTransition {
            old: index.version(&key),
            key,
            new,
        };
        let mut requests: Vec<FileTransition> = files.into_iter().map(request).collect();
        requests.sort_by(|a, b| a.key.cmp(&b.key));
        requests.dedup_by(|a, b| a.key == b.key);
        self.request_files(&requests, policy)
    }

    /// Like [`update_files`](Self::update_files), where each request says what may be lost.
    pub fn request_files(&mut self, requests: &[FileTransition], policy: Policy) -> Result<()> {
        // Nothing is on disk yet, so a file that is planned already is only given another end.
        let (mut files, mut fresh) = (std::mem::take(&mut self.files), Vec::new());
        for request in requests {
            match files.binary_search_by(|shift| shift.key.cmp(&request.key)) {
                Ok(at) => files[at].new = request.new,
                Err(_) => fresh.push(request.clone()),
            }
        }
        let planned = plan::plan(self.repo, self.index()?, &fresh, &self.moves, policy)?;
        self.watched.extend(planned.watched);
        self.permissions.extend(planned.permissions);
        files.extend(planned.files);
        files.sort_by(|a, b| a.key.cmp(&b.key));
        files.dedup_by(|a, b| a.key == b.key);
        self.files = files;
        Ok(())
    }

    /// What a ref holds, counting this transaction's changes.
    pub fn target(&self, name: &RefName) -> Result<Option<Target>> {
        match self.refs.get(&self.as_meant(name)?) {
            Some(change) => Ok(change.new.clone()),
            None if self.respells_a_deleted_ref(name)? => Ok(None),
            None => self.repo.read_target(name),
        }
    }

    /// Whether this disk takes `name` for another ref, which this transaction deletes.
    fn respells_a_deleted_ref(&self, name: &RefName) -> Result<bool> {
        let stored = self.spellings.as_stored(name)?;
        Ok(stored != *name
            && self
                .refs
                .get(&stored)
                .is_some_and(|change| change.new.is_none()))
    }

    /// The ref that `name` stands for on this disk, counting this transaction's deletions.
    pub fn as_meant(&self, name: &RefName) -> Result<RefName> {
        if self.respells_a_deleted_ref(name)? {
            return Ok(name.clone());
        }
        self.spellings.as_stored(name)
    }

    /// Where HEAD is, counting this transaction's changes.
    pub fn head(&self) -> Result<Head> {
        if self.refs.is_empty() {
            return self.repo.head();
        }
        Ok(
            match self
                .target(&RefName::head())?
                .map_or_else(|| self.repo.head_target(), Ok)?
            {
                Target::Id(id) => Head {
                    branch: None,
                    commit: Some(id),
                },
                Target::Branch(name) => Head {
                    commit: self.target(&name)?.and_then(|target| target.id()),
                    branch: Some(name),
                },
            },
        )
    }

    pub fn set_target(&mut self, name: &RefName, new: Option<Target>) -> Result<()> {
        let name = &self.as_meant(name)?;
        let old = match self.refs.remove(name) {
            Some(shift) => shift.old,
            None if self.respells_a_deleted_ref(name)? => None,
            // An id that leads nowhere is damage too, and the log must not come to need it.
            None => unless_damaged(self.repo.read_target(name))?.filter(|old| {
                old.id()
                    .is_none_or(|id| !matches!(self.repo.store.find(id), Ok(None)))
            }),
        };
        if old.is_none() && new.is_some() {
            self.check_room_for(name)?;
            self.spellings.claim(name)?;
        }
        self.refs.insert(
            name.clone(),
            Transition {
                key: name.clone(),
                old,
                new,
            },
        );
        Ok(())
    }

    pub fn set_ref(&mut self, name: &RefName, id: Option<ObjectId>) -> Result<()> {
        self.set_target(name, id.map(Target::Id))
    }

    /// Refs are files, so `a` and `a/b` cannot both exist.
    fn check_room_for(&self, name: &RefName) -> Result<()> {
        let path = RepoPath::new(name.as_bytes());
        let planned = self
            .refs
            .range(name..)
            .map(|(other, _)| other)
            .take_while(|other| other.as_bytes().starts_with(&path));
        let mut others: Vec<RefName> = planned
            .filter(|other| other.as_bytes().get(path.len()) == Some(&b'/'))
            .cloned()
            .collect();
        others.extend(path.ancestors().filter_map(RefName::parse));
        others.extend(self.repo.ref_names_under(name.file_name())?);
        for other in others {
            if self.target(&other)?.is_some() {
                return Err(error!(
                    Invalid,
                    "cannot create {name}: {other} exists, and one cannot lie beneath the other"
                ));
            }
        }
        Ok(())
    }

    /// Moves the current branch, or HEAD itself when it is detached.
    pub fn advance_head(&mut self, id: ObjectId) -> Result<()> {
        self.set_ref(&self.head()?.branch.unwrap_or_else(RefName::head), Some(id))
    }

    pub fn set_progress(&mut self, new: Option<Progress>) -> Result<()> {
        let old = self.repo.job_record();
        let is_change = old.as_ref().map_or(true, |old| *old != new);
        self.progress = is_change.then_some(Transition {
            key: (),
            old: unless_damaged(old)?,
            new,
        });
        Ok(())
    }

    /// Keeps a command that has no part in the job in progress from undermining it.
    fn respect_the_job(&mut self, head: Option<&Head>) -> Result<()> {
        if self.refs.is_empty() {
            return Ok(());
        }
        let job = match &self.progress {
            Some(change) => change.new.clone(),
            None => unless_damaged(self.repo.job_record())?,
        };
        let Some(job) = job else { return Ok(()) };
        if let Some(branch) = &job.branch
            && self
                .refs
                .get(branch)
                .is_some_and(|change| change.old != change.new)
        {
            return Err(job.in_the_way_of(&format!("change {branch}")));
        }
        let has_moved_on = head.is_some_and(|head| head.commit != Some(job.original));
        if has_moved_on && !job.blocks_others() {
            self.set_progress(None)?;
        }
        Ok(())
    }

    /// Makes the changes, as one entry of the operation log. Returns the lock, for what follows.
    pub fn commit(mut self, description: impl AsRef<[u8]>) -> Result<WriteLock> {
        let (repo, head) = (
            self.repo,
            if self.refs.is_empty() {
                Some(self.head()?)
            } else {
                self.head().ok()
            },
        );
        // Logging a damaged HEAD as if it were meant would hide the damage for good.
        if let Some(Head {
            branch: Some(branch),
            commit: None,
        }) = head
            .as_ref()
            .filter(|_| !self.refs.contains_key(&RefName::head()))
            && !self.refs.contains_key(branch)
        {
            repo.confirm_unborn(branch)?;
        }
        if self.direction == Direction::Do {
            self.respect_the_job(head.as_ref())?;
        }
        let staged = self.staged_transitions();
        let mut index = self.index.take();
        let repairs = |shift: &Transition<RefName, Target>| {
            shift.old.is_none() && !matches!(repo.read_target(&shift.key), Ok(None))
        };
        let operation = Operation {
            time: repo.env.now,
            direction: self.direction,
            description: description
                .as_ref()
                .iter()
                .copied()
                .take(LONGEST_DESCRIPTION)
                .collect(),
            head: head.as_ref().and_then(|head| head.commit),
            index: staged,
            refs: self
                .refs
                .into_values()
                .filter(|shift| shift.old != shift.new || repairs(shift))
                .collect(),
            progress: self.progress,
            files: self.files,
            permissions: self.permissions,
            moves: self.moves,
        };
        repo.store.flush()?;
        let index = index
            .as_mut()
            .filter(|_| self.index_changed || !operation.files.is_empty());
        if operation.is_empty() && operation.direction == Direction::Do {
            index
                .map(|index| repo.disk().write(index::FILE, &index.encode()))
                .transpose()?;
            return Ok(self.lock);
        }

        let moved = operation
            .refs
            .iter()
            .find(|shift| shift.key == RefName::head())
            .and_then(|shift| shift.new.clone());
        let prepared = apply::prepare(
            repo,
            &operation.files,
            &operation.moves,
            &operation.permissions,
        )?;
        plan::check_unchanged(repo, &self.watched)?;
        let begun = repo.begin_operation(&operation, moved.map_or_else(|| repo.head_target(), Ok)?);
        let outcome = begun
            .and_then(|()| publish(repo, &operation, prepared, self.emptied_directories, index))
            .and_then(|()| repo.disk().rename(log::PENDING, log::RECENT));
        if outcome.is_err() && repo.disk().path(log::PENDING).exists() {
            let taken_back = replay(repo, &operation.reversed()).and_then(|()| drop_journal(repo));
            if taken_back.is_err() {
                return outcome.map(|()| self.lock).map_err(|error| {
                    error
                        .with_hint("the command is half done; the next flog command will finish it")
                });
            }
        }
        outcome.map(|()| self.lock)
    }
}

/// Changes the files, then writes the index and the refs.
fn publish(
    repo: &Repo,
    operation: &Operation,
    files: Prepared,
    emptied: EmptiedDirectories,
    index: Option<&mut Index>,
) -> Result<()> {
    let applied = files.apply(emptied)?;
    let mut batch = repo.disk().batch();
    batch.also_sync(applied.unsynced);
    if let Some(index) = index {
        let since = repo.file_system_time();
        applied
            .written
            .iter()
            .for_each(|&(NewFile { path, version, .. }, info)| {
                index.set_stat(path, version, Stat::of(info, since))
            });
        batch.put(index::FILE, &index.encode())?;
    }
    let refs = operation.refs.iter().map(|shift| {
        (
            shift.key.file_name(),
            shift.new.as_ref().map(Target::to_file),
        )
    });
    let progress = operation.progress.iter().map(|shift| {
        (
            progress::FILE.as_ref(),
            shift.new.as_ref().map(Progress::encode),
        )
    });
    // HEAD goes last, so that it never names a branch that is yet to come.
    let (removals, writes): (Vec<_>, Vec<_>) = progress
        .chain(refs.rev())
        .partition(|(_, content)| content.is_none());
    let mut removes_any = false;
    for (name, _) in removals {
        if repo.disk().read(name)?.is_some() {
            batch.remove(name);
            removes_any = true;
        }
    }
    for (name, content) in writes {
        // On a disk that folds case, a file that looks right may be one of those being removed.
        if removes_any || repo.disk().read(name)? != content {
            batch.put(name, &content.unwrap_or_default())?;
        }
    }
    batch.commit()
}

/// Brings about the state after `operation`, whatever part of it is there already.
fn replay(repo: &Repo, operation: &Operation) -> Result<()> {
    let mut index = unless_damaged(Index::read(repo.disk()))?;
    let mut requests: Vec<FileTransition> = operation
        .files
        .iter()
        .filter(|shift| shift.new.is_none_or(|new| new.id != ObjectId::ZERO))
        .cloned()
        .collect();
    let possible = rename::triage(repo, &operation.moves, &mut requests)?.possible;
    let files = plan::plan(
        repo,
        index.as_ref().unwrap_or(&Index::default()),
        &requests,
        &possible,
        Policy::Resume,
    )?;
    let mut moves = Vec::new();
    for planned in possible {
        // A file in the way that has been edited since is not in the plan, and stays.
        if rename::replaces_a_file(&planned, &files.files)
            || rename::standing(repo, &planned)? == rename::Standing::Ready
        {
            moves.push(planned);
        }
    }
    let edits = operation.index.iter().map(|shift| {
        (
            shift.key.clone(),
            shift.new.clone().map(|slot| (slot, Stat::default())),
        )
    });
    let mut changed = false;
    index
        .iter_mut()
        .for_each(|index| index.apply(edits.clone().collect(), |_, _| changed = true));
    publish(
        repo,
        operation,
        apply::prepare(repo, &files.files, &moves, &operation.permissions)?,
        EmptiedDirectories::Go,
        index.as_mut().filter(|_| changed),
    )
}

fn drop_journal(repo: &Repo) -> Result<()> {
    let mut batch = repo.disk().batch();
    batch.remove(log::PENDING);
    batch.commit()
}

/// Finishes the operation in the journal, if there is one. One that cannot be finished is taken back.
fn resume(repo: &Repo) -> Result<()> {
    let operation = match Chunk::read(repo.disk(), log::PENDING)
        .and_then(|chunk| chunk.map(|chunk| chunk.operations()).transpose())
    {
        Ok(None) => return Ok(()),
        read => unless_damaged(read)?.and_then(|mut operations| operations.pop()),
    };
    let Some(operation) = operation else {
        repo.reporter().notice(
            "the journal of an interrupted command is damaged; 'flog status' shows how far it got",
        );
        return drop_journal(repo);
    };
    let name = shown(&operation.description);
    match replay(repo, &operation) {
        Ok(()) => {
            repo.disk().rename(log::PENDING, log::RECENT)?;
            repo.reporter().notice(&format!(
                "finished the interrupted {name}; 'flog undo' takes it back"
            ));
        }
        Err(error) => {
            replay(repo, &operation.reversed()).map_err(|_| {
                error
                    .clone()
                    .during(format_args!("cannot finish the interrupted {name}"))
            })?;
            drop_journal(repo)?;
            repo.reporter()
                .notice(&format!("took back the interrupted {name}: {error}"));
        }
    }
    Ok(())
}
