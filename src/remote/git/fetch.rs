//! Taking history from a git remote.
//!
//! Its refs are listed with git's ids. [`GitSource::take`] brings in what some of them reach, and
//! from then on the list has flog's ids for all that is here.

use gix_protocol::LsRefsCommand;
use gix_protocol::handshake::Ref;
use gix_protocol::ls_refs::RefPrefixes;
use gix_transport::Service;
use gix_utils::progress::Discard;

use super::negotiation::{Haves, Negotiation};
use super::session::{Session, broken};
use super::{GitRemote, refs};
use crate::base::error::{Error, ErrorKind, Result, error};
use crate::interop::git::objects::GitObjects;
use crate::interop::git::pack::ReceivedPack;
use crate::interop::intake;
use crate::interop::own_history::OwnHistory;
use crate::object::{IdMap, IdSet, ObjectId, RepoPath};
use crate::remote::advertisement::{Advertisement, Tip};
use crate::repo::refs::RefSpace;

/// What is listed unless more is asked for. A busy host has far more refs of other kinds.
const USUAL_PREFIXES: [&str; 3] = ["HEAD", "refs/heads/", "refs/tags/"];

/// A git remote whose refs have been read.
pub struct GitSource {
    remote: GitRemote,
    session: Session,
    pub advertised: Advertisement,
    /// Whether refs that are neither branches nor tags have been listed.
    has_all_refs: bool,
}

/// An object to fetch, by git's id.
pub struct Wanted {
    pub git_id: ObjectId,
    /// What the ref that it is for holds now, by flog's id.
    pub previous: Option<ObjectId>,
}

/// What a fetch brought.
#[derive(Default)]
pub struct Taken {
    /// flog's id for each git id that was wanted, and for each tag that came along.
    pub ids: IdMap<ObjectId>,
    /// Whether any object is new here. Those are not flushed.
    pub has_news: bool,
    pub lfs_pointers: Vec<RepoPath>,
}

impl GitSource {
    pub fn connect(remote: GitRemote) -> Result<Self> {
        let mut session = remote.connect(Service::UploadPack)?;
        // The first version of the protocol lists every ref unasked.
        let unasked = session.handshake.refs.take();
        let has_all_refs = unasked.is_some();
        let listed = match unasked {
            Some(listed) => listed,
            None => list_refs(&mut session, &USUAL_PREFIXES)?,
        };
        Ok(Self {
            advertised: refs::advertisement(&listed)?,
            remote,
            session,
            has_all_refs,
        })
    }

    /// Adds the refs that are neither branches nor tags to the list.
    pub fn list_other_refs(&mut self) -> Result<()> {
        if !self.has_all_refs {
            let listed = list_refs(&mut self.session, &["refs/"])?;
            self.advertised.others = refs::advertisement(&listed)?.others;
            self.has_all_refs = true;
        }
        Ok(())
    }

    /// Stores all that `wanted` reach, and those of `tags` that point into the history then here.
    pub fn take(&mut self, own: &mut OwnHistory, wanted: &[Wanted], tags: &[Tip]) -> Result<Taken> {
        let mut taken = Taken::default();
        let mut wants = Vec::new();
        let mut previous = Vec::new();
        for one in wanted {
            match own.reached(one.git_id)? {
                Some(id) => drop(taken.ids.insert(one.git_id, id)),
                None => {
                    wants.push(one.git_id);
                    previous.extend(one.previous);
                }
            }
        }
        let mut distant_tags = Vec::new();
        for &tag in tags {
            match (own.reached(tag.peeled)?, own.reached(tag.id)?) {
                (_, Some(id)) => drop(taken.ids.insert(tag.id, id)),
                (Some(_), None) => wants.push(tag.id),
                (None, None) => distant_tags.push(tag),
            }
        }
        let mut asked = IdSet::default();
        wants.retain(|&want| asked.insert(want));
        if !wants.is_empty() {
            let haves = self.first_haves(own, &previous)?;
            self.download(own, wants, haves, &distant_tags, &mut taken)?;
        }
        let mut flog_id = |git_id| Ok(taken.ids.get(&git_id).copied());
        self.advertised.translate(&mut flog_id)?;
        Ok(taken)
    }

    /// The commits to offer first. `previous` are what the refs that get new history hold now.
    fn first_haves(&self, own: &mut OwnHistory, previous: &[ObjectId]) -> Result<Haves> {
        let mut tips = previous.to_vec();
        if let Some(main_tip) = self.advertised.head_id() {
            tips.extend(own.reached(main_tip)?);
        }
        let has_foothold = !tips.is_empty();
        for &id in tips.iter().rev() {
            own.expect_changes_from(id);
        }
        let refs = own.repo.refs();
        for space in [RefSpace::REMOTES, RefSpace::BRANCHES] {
            let names = refs.names(space)?;
            tips.extend(names.iter().filter_map(|name| refs.id(name).ok()?));
        }
        let mut haves = Haves::new(own, &tips);
        if !has_foothold {
            haves.add_newest(own);
        }
        Ok(haves)
    }

    fn download(
        &mut self,
        own: &mut OwnHistory,
        mut wants: Vec<ObjectId>,
        haves: Haves,
        tags: &[Tip],
        taken: &mut Taken,
    ) -> Result<()> {
        let repo = own.repo;
        let file = repo.disk().unnamed_file()?;
        repo.reporter().transfer("receiving", 0);
        let reporter = repo.env.reporter.clone();
        let downloaded =
            Negotiation::new(&mut self.session, &wants, reporter).and_then(|mut it| {
                it.download(own, haves, &file)?;
                Ok(it.is_shallow())
            });
        let is_shallow = downloaded.map_err(|error| self.session.fail(error))?;
        self.session.hang_up();

        let mut pack = ReceivedPack::index(file, &repo.store, own, repo.reporter())?;
        // The server adds the tags that point into what it sends.
        let has_come = |tag: &&Tip| pack.may_have(tag.peeled) && pack.may_have(tag.id);
        wants.extend(tags.iter().filter(has_come).map(|tag| tag.id));
        let intake = match intake::take(own, &mut pack, &wants) {
            Err(error) if is_shallow && error.kind() == ErrorKind::Damaged => {
                return Err(self.lacks_older_history());
            }
            intake => intake?,
        };
        taken.ids.extend(wants.into_iter().zip(intake.tips));
        taken.has_news = true;
        taken.lfs_pointers = intake.lfs_pointers;
        Ok(())
    }

    fn lacks_older_history(&self) -> Error {
        let label = &self.remote.label;
        error!(
            Invalid,
            "{label} is a shallow clone, and flog's ids need every ancestor"
        )
        .with_hint("run 'git fetch --unshallow' there")
    }
}

fn list_refs(session: &mut Session, prefixes: &[&str]) -> Result<Vec<Ref>> {
    let mut wanted = RefPrefixes::new();
    wanted.extend(prefixes.iter().map(|&prefix| prefix.into()));
    let capabilities = &session.handshake.capabilities;
    let command = LsRefsCommand::new(Some(wanted), capabilities, Session::agent());
    let listed = command.invoke_blocking(&mut session.transport, &mut Discard, false);
    listed.map_err(|cause| session.fail(broken(&cause)))
}

/// Those of `candidates` that `remote` has, asked on a connection of its own. `want` is any object
/// that one of its refs holds, since it cannot be asked without one. All ids are git's.
pub(super) fn held_among(
    remote: &GitRemote,
    want: ObjectId,
    candidates: &[ObjectId],
) -> Result<Vec<ObjectId>> {
    let mut session = remote.connect(Service::UploadPack)?;
    Negotiation::new(&mut session, &[want], remote.env.reporter.clone())?.common_among(candidates)
}
