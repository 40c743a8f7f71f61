//! `clone`: a new repository, or a new store, with a remote's history.
//!
//! The remote is reached before anything is made. A clone that fails removes what it made, and one
//! that is killed can be run again.

mod destination;
mod origin;

use std::path::Path;

use self::destination::is_taken;
use super::address::{PASSWORD_NOTICE, without_password};
use super::advertisement::Advertisement;
use super::fetch::{Extent, FetchRequest, Fetched, Tags};
use super::moves::{Rejection, Verdict};
use super::on_demand;
use super::peer::Peer;
use super::place::{Lookout, Place};
use super::receive::sound_tips;
use super::store::view::StoreView;
use crate::base::error::{Result, error, lacking};
use crate::base::quote::shown;
use crate::base::report::Silent;
use crate::history::revision;
use crate::interop::new_directories::NewDirectories;
use crate::interop::new_repository::NewRepository;
use crate::object::{Kind, Mode, ObjectId, RepoPath};
use crate::repo::refs::{RefName, RefSpace, Target};
use crate::repo::remotes::{Refspec, Upstream, as_setting, remote_key};
use crate::repo::{Environment, Repo, format, opening};
use crate::store::disk;
use crate::worktree::checkout::switch_tree;
use crate::worktree::{Worktree, WorktreeTransaction, recovery};

/// What a clone makes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CloneKind {
    WithFiles,
    /// A repository whose working tree is left empty.
    WithoutFiles,
    Store,
    /// A store that a fetch keeps equal to the remote.
    Mirror,
}

/// How much content a clone takes at first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CloneContent {
    All,
    Depth(usize),
    /// Only what is checked out.
    Filtered,
}

pub struct CloneRequest<'a> {
    pub address: &'a [u8],
    /// `None` names it after the address.
    pub directory: Option<&'a Path>,
    pub kind: CloneKind,
    /// What to call the remote.
    pub origin: &'a str,
    /// The branch or tag to start on, if not the remote's default.
    pub branch: Option<&'a [u8]>,
    /// Whether only that one is fetched, now and later.
    pub single_branch: bool,
    pub takes_tags: bool,
    pub content: CloneContent,
    /// Keys and values for the clone's own settings.
    pub settings: &'a [(String, String)],
}

/// Where HEAD starts.
struct Start {
    /// The remote's branch or tag.
    name: RefName,
    /// `None` if the remote lacks that branch.
    id: Option<ObjectId>,
}

impl CloneRequest<'_> {
    fn makes_store(&self) -> bool {
        matches!(self.kind, CloneKind::Store | CloneKind::Mirror)
    }

    pub fn run(&self, directory: &Path, env: &Environment) -> Result<Fetched> {
        self.require_room(directory)?;
        let lookout = Lookout {
            top: directory,
            ..Lookout::from(Path::new(""))
        };
        let mut peer = Peer::read(Place::find(self.address, lookout, env)?)?;
        let start = self.start(peer.advertised(), env)?;
        let new_directories = NewDirectories::create(directory)?;
        // Only once the whole path exists does it show where it leads.
        self.require_room(directory)?;
        let fetched = if self.makes_store() {
            self.make_store(directory, &mut peer, &start, env)?
        } else {
            self.make_repository(directory, &mut peer, &start, env)?
        };
        new_directories.keep();
        if without_password(self.address) != self.address {
            env.reporter.notice(PASSWORD_NOTICE);
        }
        for notice in self.notices(peer.advertised(), &start) {
            env.reporter.notice(&notice);
        }
        Ok(fetched)
    }

    /// What the user may not expect of the finished clone.
    fn notices(&self, advertised: &Advertisement, start: &Start) -> Vec<String> {
        let mut notices = Vec::new();
        if self.starts_detached(advertised) {
            notices
                .push("the remote's HEAD is on no branch, and so neither is this one".to_owned());
        } else if advertised.refs.is_empty() {
            notices.push("you have cloned an empty repository".to_owned());
        } else if start.id.is_none() {
            let name = &start.name;
            notices.push(format!(
                "the remote has no branch {name}, its default, so nothing is checked out"
            ));
        }
        for name in advertised
            .others
            .keys()
            .filter(|name| RefName::from_git(name).is_some())
        {
            notices.push(format!(
                "left out {}, since flog allows no such name",
                shown(name)
            ));
        }
        notices
    }

    fn start(&self, advertised: &Advertisement, env: &Environment) -> Result<Start> {
        let name = match (
            self.branch,
            advertised.default_branch(),
            advertised.head.branch(),
        ) {
            (Some(asked), ..) => {
                let mut names = [RefSpace::BRANCHES, RefSpace::TAGS]
                    .into_iter()
                    .filter_map(|space| space.name(asked).ok());
                names
                    .find(|name| advertised.refs.contains_key(name))
                    .ok_or_else(|| {
                        error!(NotFound, "the remote has no branch or tag {}", shown(asked))
                    })?
            }
            (None, Some(name), _) | (None, None, Some(name)) => name.clone(),
            (None, None, None) => opening::first_branch(None, env)?,
        };
        Ok(Start {
            id: advertised.id_of(&name),
            name,
        })
    }

    fn fetch_request(&self, start: &Start) -> FetchRequest {
        let checked_out = start.id.filter(|_| self.kind == CloneKind::WithFiles);
        FetchRequest {
            tags: (self.takes_tags && !self.single_branch).then_some(Tags::All),
            extent: match self.content {
                CloneContent::All => None,
                CloneContent::Depth(depth) => Some(Extent::Depth(depth)),
                CloneContent::Filtered => Some(Extent::Filtered(checked_out)),
            },
            ..FetchRequest::default()
        }
    }

    fn make_store(
        &self,
        directory: &Path,
        peer: &mut Peer,
        start: &Start,
        env: &Environment,
    ) -> Result<Fetched> {
        let head = first_branch(start, env)?;
        let (mut repo, view) = StoreView::of_new_store(directory, head, env.clone())?;
        repo.allow_changes();
        let mut transaction = recovery::begin_refs(&repo)?;
        let remote = self.add_remote(&mut transaction.settings, start)?;
        let fetched = require_all(self.fetch_request(start).bring_in(
            &mut transaction,
            &remote,
            peer,
        )?)?;
        // As in git, only a mirror lets a later fetch overwrite its branches unasked.
        if self.kind == CloneKind::Store {
            transaction
                .settings
                .remove(&remote_key(self.origin, "fetch"))?;
        }
        let _lock = transaction.commit("clone")?;
        view.save(&repo)?;
        Ok(fetched)
    }

    fn make_repository(
        &self,
        directory: &Path,
        peer: &mut Peer,
        start: &Start,
        env: &Environment,
    ) -> Result<Fetched> {
        let created = NewRepository::create(directory)?;
        let make = |peer| {
            disk::sync_all(&[directory])?;
            let repo = opening::init(directory, &first_branch(start, env)?, env.clone())?;
            self.fill(&repo, peer, start)
        };
        let fetched = make(peer);
        if fetched.is_err()
            && let Some(created) = created
        {
            created.remove_if_unused(env);
        }
        fetched
    }

    /// Gives a repository in which nothing has been done its settings, refs and files, all at once.
    fn fill(&self, repo: &Repo, peer: &mut Peer, start: &Start) -> Result<Fetched> {
        let mut transaction = WorktreeTransaction::begin(repo)?;
        if !NewRepository::is_untouched(repo.disk(), &repo.env)? || !sound_tips(repo)?.is_empty() {
            return Err(is_taken(repo.disk().root()));
        }
        format::raise(repo.disk(), &Silent)?;
        on_demand::attach(repo);
        let remote = self.add_remote(&mut transaction.refs.settings, start)?;
        let mut request = self.fetch_request(start);
        let starts_detached = self.starts_detached(peer.advertised());
        if starts_detached {
            request.refspecs.push(Refspec::parse(b"HEAD")?);
            request
                .refspecs
                .push(Refspec::parse(self.refspec(start)?.as_bytes())?);
        }
        let fetched = require_all(request.bring_in(&mut transaction.refs, &remote, peer)?)?;
        if let Some(default) = peer.advertised().default_branch()
            && let Ok(name) = as_setting(default.short())
        {
            transaction
                .refs
                .settings
                .set(&remote_key(self.origin, "head"), name)?;
        }
        // The refs may have been read again since the start was chosen.
        let advertised = peer.advertised();
        let tip = if starts_detached {
            advertised.lone_head()
        } else {
            advertised.id_of(&start.name)
        };
        let commit = tip
            .map(|id| revision::peel_to(&repo.store, id, Kind::Commit))
            .transpose()?;
        match commit {
            Some(commit) if starts_detached || start.name.is(RefSpace::TAGS) => {
                transaction.refs.set_head(Target::Id(commit))?;
            }
            _ => self.start_branch(&mut transaction, &start.name, commit)?,
        }
        if self.kind == CloneKind::WithFiles && commit.is_some() {
            switch_tree(
                &mut transaction,
                ObjectId::EMPTY_TREE,
                repo.tree_of(commit)?,
                "check out the clone",
            )?;
        }
        let _lock = transaction.commit("clone")?;
        // There is no earlier state to go back to. The history is in, whatever happens here.
        if let Err(error) = repo.clear_log() {
            repo.reporter().notice(&error.to_string());
        }
        Ok(fetched)
    }

    fn starts_detached(&self, advertised: &Advertisement) -> bool {
        self.branch.is_none() && !self.makes_store() && advertised.lone_head().is_some()
    }

    /// Puts HEAD on a branch that follows the remote's `name`.
    fn start_branch(
        &self,
        transaction: &mut WorktreeTransaction,
        name: &RefName,
        commit: Option<ObjectId>,
    ) -> Result<()> {
        let refs = &mut transaction.refs;
        refs.set_ref(name, commit)?;
        refs.set_head(Target::Branch(name.clone()))?;
        Upstream {
            remote: self.origin.to_owned(),
            branch: name.clone(),
        }
        .set_for(name, &mut refs.settings)
    }
}

/// Fails if the clone at `directory` has checked out a submodule, which has been left empty.
pub fn require_no_submodules(directory: &Path, env: &Environment) -> Result<()> {
    let repo = opening::discover(directory, env.clone())?;
    let index = Worktree::of(&repo)?.index()?;
    let is_submodule = |path: &&RepoPath| {
        index
            .version(path)
            .is_some_and(|it| it.mode == Mode::Submodule)
    };
    match index
        .entries()
        .iter()
        .map(|entry| &entry.path)
        .find(is_submodule)
    {
        Some(path) => Err(lacking(
            format_args!("way to fetch the submodule {path}"),
            "the rest is cloned; clone each submodule into its directory",
        )),
        None => Ok(()),
    }
}

/// What HEAD names until the history is in.
fn first_branch(start: &Start, env: &Environment) -> Result<RefName> {
    if start.name.is(RefSpace::BRANCHES) {
        Ok(start.name.clone())
    } else {
        opening::first_branch(None, env)
    }
}

/// A clone with some of the remote's refs would pass for a whole one.
fn require_all(fetched: Fetched) -> Result<Fetched> {
    for one in &fetched.moves {
        if let (Verdict::Rejected(Rejection::Unfit(reason)), Some(name)) =
            (&one.verdict, &one.target)
        {
            return Err(error!(Invalid, "cannot take the remote's {name}: {reason}"));
        }
    }
    Ok(fetched)
}
