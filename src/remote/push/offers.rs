//! What a push offers: from its refspecs and the settings to pairs of an object and a remote's ref.
//!
//! Only branches and tags are ever chosen by a pattern or a flag, so no stash leaves by accident.

use std::collections::{HashMap, HashSet};

use super::{PushSelection, PushedTags};
use crate::base::error::{Error, Result, error};
use crate::base::quote::shown;
use crate::history::revision;
use crate::object::ObjectId;
use crate::remote::advertisement::Advertisement;
use crate::remote::choice::Remote;
use crate::remote::moves::MoveSource;
use crate::repo::Repo;
use crate::repo::refs::{Ref, RefName, RefSpace};
use crate::repo::remotes::{Refspec, RefspecMode, Upstream, is_excluded};
use crate::repo::settings::{self, PushDefault};

const BRANCHES: &str = "refs/heads/";
const TAGS: &str = "refs/tags/";

/// A value for one of the remote's refs.
pub struct Offer {
    pub source: MoveSource,
    pub target: RefName,
    /// `None` deletes it.
    pub id: Option<ObjectId>,
    pub is_forced: bool,
}

/// A push's selection, as refspecs.
pub struct Selected {
    refspecs: Vec<Refspec>,
    /// Whether the remote's refs that are not here are deleted.
    is_mirror: bool,
    /// Whether those are deleted that a pattern would have made from a ref that is not here.
    pub prunes: bool,
    /// Whether the current branch goes to a remote for the first time, and is to follow it.
    pub sets_upstream: bool,
}

impl Selected {
    pub fn new(
        repo: &Repo,
        remote: &Remote,
        selection: &PushSelection,
        tags: PushedTags,
    ) -> Result<Self> {
        let mut selected = Self {
            refspecs: Vec::new(),
            is_mirror: false,
            prunes: false,
            sets_upstream: false,
        };
        let settings = remote.settings();
        match selection {
            PushSelection::Refspecs(refspecs) => selected.refspecs.clone_from(refspecs),
            PushSelection::AllBranches => selected
                .refspecs
                .push(Refspec::of_all(BRANCHES, RefspecMode::Plain)),
            PushSelection::Mirror => selected.is_mirror = true,
            PushSelection::Usual if tags == PushedTags::All => {}
            PushSelection::Usual => match settings {
                Some(settings) if settings.is_mirror => selected.is_mirror = true,
                Some(settings) if !settings.push.is_empty() => {
                    selected.refspecs.clone_from(&settings.push)
                }
                _ => selected.add_current_branch(repo, remote)?,
            },
        }
        if selected.is_mirror {
            selected.refspecs = vec![
                Refspec::of_all(BRANCHES, RefspecMode::Forced),
                Refspec::of_all(TAGS, RefspecMode::Forced),
            ];
        } else if tags == PushedTags::All {
            selected
                .refspecs
                .push(Refspec::of_all(TAGS, RefspecMode::Plain));
        }
        Ok(selected)
    }

    /// Does what `push.default` says.
    fn add_current_branch(&mut self, repo: &Repo, remote: &Remote) -> Result<()> {
        let rule = settings::PUSH_DEFAULT.get(&repo.config)?;
        match rule {
            PushDefault::Nothing => {
                return Err(error!(
                    Invalid,
                    "push.default is 'nothing', so name what to push"
                ));
            }
            PushDefault::Matching => {
                self.refspecs.push(Refspec::parse(b":")?);
                return Ok(());
            }
            PushDefault::Simple | PushDefault::Upstream | PushDefault::Current => {}
        }
        let Some(branch) = repo.head()?.branch else {
            return Err(error!(Invalid, "you are not on a branch")
                .with_hint("to push this commit, run 'flog push REMOTE HEAD:refs/heads/BRANCH'"));
        };
        let upstream = Upstream::of(&repo.config, &branch)?;
        self.sets_upstream = upstream.is_none() && settings::AUTO_SETUP_REMOTE.get(&repo.config)?;
        let is_fetch_remote =
            Remote::for_fetching(repo, None).is_ok_and(|usual| usual.name() == remote.name());
        let keeps_its_name = self.sets_upstream
            || rule == PushDefault::Current
            || (rule == PushDefault::Simple && !is_fetch_remote);
        let target = match upstream {
            _ if keeps_its_name => branch.clone(),
            Some(upstream) if !remote.has(&upstream) => {
                return Err(error!(
                    Invalid,
                    "the branch {branch} follows a branch of another remote"
                )
                .with_hint("name what to push"));
            }
            Some(upstream) if upstream.branch == branch || rule == PushDefault::Upstream => {
                upstream.branch
            }
            Some(upstream) => return Err(named_differently(&branch, &upstream)),
            None => return Err(no_upstream(&branch, remote)),
        };
        self.refspecs.push(Refspec {
            mode: RefspecMode::Plain,
            source: branch.to_git(),
            destination: Some(target.to_git()),
        });
        Ok(())
    }

    /// What to offer a remote that has the refs `advertised`. No target is there twice.
    pub fn offers(&self, repo: &Repo, advertised: &Advertisement) -> Result<Vec<Offer>> {
        let mut offers = Vec::new();
        for refspec in self
            .refspecs
            .iter()
            .filter(|refspec| refspec.mode != RefspecMode::Excluding)
        {
            let is_forced = refspec.mode == RefspecMode::Forced;
            match (&refspec.source[..], refspec.destination.as_deref()) {
                (b"", Some(b"")) => {
                    let branches = repo.refs().list(&[RefSpace::BRANCHES])?.into_iter();
                    let shared = branches.filter(|ours| advertised.refs.contains_key(&ours.name));
                    offers.extend(
                        shared.map(|ours| Offer::of_ref(ours.name.clone(), ours, is_forced)),
                    );
                }
                (b"", Some(name)) => {
                    offers.push(Offer::deleting(ref_to_delete(name, advertised)?, is_forced))
                }
                _ if refspec.is_pattern() => offers.extend(matches_of(repo, refspec)?),
                _ => offers.push(exact_offer(repo, refspec, advertised)?),
            }
        }
        offers.retain(|offer| !matches!(&offer.source, MoveSource::Ref(ours) if is_excluded(&self.refspecs, &ours.to_git())));
        if self.is_mirror {
            let only_there = advertised
                .refs
                .keys()
                .filter(|name| !repo.refs().has_file(name));
            offers.extend(only_there.map(|name| Offer::deleting(name.clone(), true)));
        }
        if self.prunes {
            let offered = HashSet::<RefName>::from_iter(offers.iter().map(|it| it.target.clone()));
            let unoffered = advertised
                .refs
                .keys()
                .filter(|name| !offered.contains(name));
            let stale = unoffered.filter(|name| self.could_have_made(name));
            offers.extend(stale.map(|name| Offer::deleting(name.clone(), false)));
        }
        without_repeats(offers)
    }

    /// Whether a pattern leads to the remote's ref `name` from a name that is not excluded.
    fn could_have_made(&self, name: &RefName) -> bool {
        let full_name = name.to_git();
        let mut patterns = self.refspecs.iter().filter(|refspec| refspec.is_pattern());
        patterns.any(|pattern| {
            let source = match pattern.destination {
                Some(_) => pattern.source_of(&full_name),
                None => Some(full_name.clone()).filter(|name| pattern.matches(name)),
            };
            source.is_some_and(|source| !is_excluded(&self.refspecs, &source))
        })
    }
}

impl Offer {
    pub fn of_ref(target: RefName, ours: Ref, is_forced: bool) -> Self {
        Self {
            source: MoveSource::Ref(ours.name),
            target,
            id: Some(ours.id),
            is_forced,
        }
    }

    fn deleting(target: RefName, is_forced: bool) -> Self {
        Self {
            source: MoveSource::Nothing,
            target,
            id: None,
            is_forced,
        }
    }
}

/// The refs here that a pattern matches. Tracking refs count only if it asks for them.
fn matches_of(repo: &Repo, refspec: &Refspec) -> Result<Vec<Offer>> {
    let spaces = if refspec
        .source
        .starts_with(RefSpace::REMOTES.directory.as_bytes())
    {
        vec![RefSpace::REMOTES]
    } else {
        RefSpace::exchanged_with_git()
    };
    let mut offers = Vec::new();
    for ours in repo.refs().list(&spaces)? {
        let full_name = ours.name.to_git();
        if refspec.matches(&full_name) {
            let target = remote_ref(&refspec.destination_of(&full_name).unwrap_or(full_name))?;
            offers.push(Offer::of_ref(
                target,
                ours,
                refspec.mode == RefspecMode::Forced,
            ));
        }
    }
    Ok(offers)
}

fn exact_offer(repo: &Repo, refspec: &Refspec, advertised: &Advertisement) -> Result<Offer> {
    let typed = &refspec.source;
    let (source, id) = find_source(repo, typed)?;
    let own_name = source.ref_name().and_then(|name| {
        Some((
            name.space().filter(|space| space.git_directory.is_some())?,
            name,
        ))
    });
    let target = match (refspec.destination.as_deref(), own_name) {
        (Some(full), _) if full.starts_with(b"refs/") => named_ref(full, advertised)?,
        (Some(name), _) if let Some(existing) = only_candidate(name, advertised)? => existing,
        (Some(name), Some((space, _))) => space.new_name(name)?,
        (None, Some((space, name))) => space.new_name(name.short())?,
        (_, None) => {
            return Err(error!(
                Refused,
                "cannot tell whether {} is to be a branch or a tag there",
                shown(typed)
            )
            .with_hint("give the full name, as in 'HEAD:refs/heads/NAME'"));
        }
    };
    Ok(Offer {
        source,
        target,
        id: Some(id),
        is_forced: refspec.mode == RefspecMode::Forced,
    })
}

/// What the left side of a refspec names here. `HEAD` stands for the current branch.
fn find_source(repo: &Repo, typed: &[u8]) -> Result<(MoveSource, ObjectId)> {
    let refs = repo.refs();
    if refs.find(RefSpace::BRANCHES, typed)?.is_some()
        && refs.find(RefSpace::TAGS, typed)?.is_some()
    {
        return Err(
            error!(Refused, "{} is both a branch and a tag", shown(typed))
                .with_hint("put 'heads/' or 'tags/' before it"),
        );
    }
    let nothing = || {
        error!(Refused, "there is nothing called {} to push", shown(typed))
            .with_hint("a branch can be pushed once it has a commit")
    };
    if matches!(typed, b"HEAD" | b"@") {
        let head = repo.head()?;
        let source = head.branch.map_or(
            MoveSource::Revision(typed.to_vec()),
            MoveSource::CurrentBranch,
        );
        return Ok((source, head.commit.ok_or_else(nothing)?));
    }
    if let Some(found) = revision::lookup_ref(repo, typed)? {
        return Ok((MoveSource::Ref(found.name), found.id));
    }
    let id = revision::try_resolve(repo, typed)?.ok_or_else(nothing)?;
    Ok((MoveSource::Revision(typed.to_vec()), id))
}

/// The remote's ref that a short name means, if it has one.
fn only_candidate(name: &[u8], advertised: &Advertisement) -> Result<Option<RefName>> {
    let mut candidates = advertised.candidates(name);
    if candidates.len() > 1 {
        return Err(
            error!(Refused, "{} is both a branch and a tag there", shown(name))
                .with_hint("put 'heads/' or 'tags/' before it"),
        );
    }
    Ok(candidates.pop())
}

fn ref_to_delete(name: &[u8], advertised: &Advertisement) -> Result<RefName> {
    match only_candidate(name, advertised)? {
        Some(existing) => Ok(existing),
        None if name.starts_with(b"refs/") => named_ref(name, advertised),
        None => Err(error!(
            Refused,
            "cannot delete {}: the remote has no such ref",
            shown(name)
        )),
    }
}

/// The remote's ref that the user has named in full. A git remote's may be of any kind.
fn named_ref(full: &[u8], advertised: &Advertisement) -> Result<RefName> {
    match RefName::foreign(full) {
        Some(name) if advertised.is_gits => Ok(name),
        _ => remote_ref(full),
    }
}

/// A remote's branch or tag, by its full name.
fn remote_ref(full: &[u8]) -> Result<RefName> {
    let Some(name) = RefName::from_git(full) else {
        return Err(error!(
            Invalid,
            "cannot push to {}: a remote holds only refs/heads/ and refs/tags/",
            shown(full)
        ));
    };
    let name = name?;
    match name.space() {
        Some(space) => space.new_name(name.short()),
        None => Ok(name),
    }
}

fn without_repeats(offers: Vec<Offer>) -> Result<Vec<Offer>> {
    let mut ids = HashMap::new();
    let mut distinct = Vec::new();
    for offer in offers {
        match ids.insert(offer.target.clone(), offer.id) {
            None => distinct.push(offer),
            Some(earlier) if earlier == offer.id => {}
            Some(_) => {
                return Err(error!(
                    Refused,
                    "cannot push two things to {}", offer.target
                ));
            }
        }
    }
    Ok(distinct)
}

fn no_upstream(branch: &RefName, remote: &Remote) -> Error {
    let words = [&remote.name()[..], b" ", branch.short()].concat();
    error!(
        Invalid,
        "the current branch {branch} has no upstream branch"
    )
    .with_hint(format!(
        "to push it and set one, run 'flog push -u {}'",
        String::from_utf8_lossy(&words)
    ))
}

fn named_differently(branch: &RefName, upstream: &Upstream) -> Error {
    let theirs = String::from_utf8_lossy(upstream.branch.short());
    let remote = &upstream.remote;
    error!(Invalid, "the current branch {branch} follows {}, which has another name", upstream.branch)
        .with_hint(format!("run 'flog push {remote} HEAD:{theirs}' to push there, or 'flog push {remote} HEAD' to keep the name"))
}
