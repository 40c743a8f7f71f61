//! `pull`: a fetch, and then a merge or a rebase of the current branch. `undo` takes back all of it.

use super::choice::{Remote, current_upstream};
use super::fetch::{FetchRequest, Fetched};
use crate::base::error::{Error, Result, error, lacking};
use crate::diff::merge::Favour;
use crate::history::{ancestry, revision};
use crate::merge::autostash::Autostash;
use crate::merge::join::{
    self, FastForward, MergeEnding, MergeRequest, Merged, Strategy, Unrelated,
};
use crate::merge::rebase::{self, RebaseRequest, Rebased};
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::fetch_head::FetchedTip;
use crate::repo::job::Job;
use crate::repo::refs::RefName;
use crate::repo::settings::{self, FastForwardRule, PullRebase};
use crate::worktree::Worktree;
use crate::worktree::editing::Editor;

/// How to join what is fetched. What is `None` is taken from the settings.
pub struct PullRequest {
    pub fetch: FetchRequest,
    pub rebase: Option<bool>,
    pub fast_forward: Option<FastForward>,
    pub autostash: Option<bool>,
    pub unrelated: Unrelated,
    pub favour: Favour,
    pub ending: MergeEnding,
}

/// A pull whose fetch is done.
pub struct FetchedPull {
    pub fetched: Fetched,
    /// The commits that the tracking ref held before, by which a rebase tells ours from theirs.
    earlier_tips: Vec<ObjectId>,
}

/// What is about to be done with the fetched commit.
pub struct Joining {
    tip: FetchedTip,
    way: Way,
    unrelated: Unrelated,
    favour: Favour,
    ending: MergeEnding,
    /// The unsaved changes that were put aside for it.
    pub autostash: Option<Autostash>,
}

enum Way {
    Merge(FastForward),
    /// The commits that this one lacks are replayed.
    Rebase {
        upstream: ObjectId,
    },
}

pub enum Joined {
    Merged(Merged),
    Rebased(Rebased),
}

impl PullRequest {
    pub fn fetch(&self, repo: &Repo, remote: &Remote) -> Result<FetchedPull> {
        Worktree::of(repo)?;
        Job::require_idle(repo.disk(), "pull")?;
        repo.group_operations(b"pull");
        let earlier_tips = self.earlier_tips(repo, remote)?;
        Ok(FetchedPull {
            fetched: self.fetch.run(repo, remote)?,
            earlier_tips,
        })
    }

    /// Each value that the log remembers of the ref that tracks what is being pulled.
    fn earlier_tips(&self, repo: &Repo, remote: &Remote) -> Result<Vec<ObjectId>> {
        let theirs = match &self.fetch.refspecs[..] {
            [] => current_upstream(repo)?
                .filter(|upstream| remote.has(upstream))
                .map(|upstream| upstream.branch),
            [only] => RefName::from_full_name(&only.source).or(RefName::from_full_name(
                &[b"refs/heads/", &only.source[..]].concat(),
            )),
            _ => None,
        };
        let tracking = remote
            .settings()
            .zip(theirs)
            .and_then(|(settings, theirs)| settings.tracking_ref(&theirs));
        let Some(tracking) = tracking else {
            return Ok(Vec::new());
        };
        if self.rebases(repo)? != Some(PullRebase::Yes) {
            return Ok(Vec::new());
        }
        let mut tips = Vec::from_iter(repo.refs().id(&tracking).unwrap_or(None));
        for operation in repo.log().operations().map_while(Result::ok) {
            tips.extend(
                operation
                    .change_of(&tracking)
                    .and_then(|change| change.old.as_ref()?.id()),
            );
        }
        tips.retain(|&id| repo.store.commit(id).is_ok());
        Ok(tips)
    }

    /// `None` if neither the flags nor the settings say.
    fn rebases(&self, repo: &Repo) -> Result<Option<PullRebase>> {
        if self.ending != MergeEnding::Commit {
            return Ok(Some(PullRebase::No));
        }
        if self.rebase.is_some() {
            return Ok(self.rebase.map(PullRebase::from));
        }
        if let Some(branch) = repo.refs().head_target()?.branch()
            && let Ok(name) = str::from_utf8(branch.short())
            && let Some(rebases) = settings::value_called(
                &repo.config,
                &format!("branch.{name}.rebase"),
                settings::pull_rebase,
            )?
        {
            return Ok(Some(rebases));
        }
        settings::PULL_REBASE.get(&repo.config)
    }

    /// Decides how to join what was fetched, and puts unsaved changes aside if that is asked for.
    pub fn prepare(&self, repo: &Repo, remote: &Remote, pull: &FetchedPull) -> Result<Joining> {
        let tip = tip_to_join(repo, remote, &pull.fetched)?;
        let theirs = revision::peel_to(&repo.store, tip.id, Kind::Commit)?;
        let ours = repo.head()?.commit;
        let bases = ancestry::merge_bases(&repo.store, ours.as_slice(), &[theirs])?;
        let has_theirs = bases == [theirs];
        let is_behind = bases == ours.as_slice();
        let rebases = self.rebases(repo)?;
        let fast_forward = self.fast_forward_rule(repo)?;

        let way = match (rebases, fast_forward) {
            (_, Some(FastForward::Only)) => Way::Merge(FastForward::Only),
            (Some(PullRebase::Yes), _) if is_behind => Way::Merge(FastForward::Only),
            (Some(PullRebase::Otherwise), _) if is_behind || has_theirs => {
                Way::Merge(FastForward::Only)
            }
            (Some(PullRebase::Otherwise), _) => {
                return Err(lacking(
                    "pull that rebases with merges or interactively, as the settings ask",
                    "pull with --rebase or --no-rebase, or use 'flog rebase -i' now",
                ));
            }
            (Some(PullRebase::Yes), _) => Way::Rebase {
                upstream: fork_point(repo, &pull.earlier_tips, theirs)?.unwrap_or(theirs),
            },
            (None, None) if !has_theirs && !is_behind => return Err(diverged()),
            (_, Some(rule)) => Way::Merge(rule),
            (_, None) => Way::Merge(FastForward::usual(repo, self.ending)?),
        };
        let stashes = match self.autostash {
            Some(stashes) => stashes,
            None => {
                rebases.is_some_and(|how| how != PullRebase::No)
                    && settings::REBASE_AUTOSTASH.get(&repo.config)?
            }
        };
        let is_idle = has_theirs && matches!(way, Way::Merge(_));
        let autostash = if stashes && ours.is_some() && !is_idle {
            Autostash::put_aside(repo)?
        } else {
            None
        };
        Ok(Joining {
            tip,
            way,
            unrelated: self.unrelated,
            favour: self.favour,
            ending: self.ending,
            autostash,
        })
    }

    /// As in git, a flag for or against a rebase beats `pull.ff = only`.
    fn fast_forward_rule(&self, repo: &Repo) -> Result<Option<FastForward>> {
        Ok(
            match (
                self.fast_forward,
                settings::PULL_FAST_FORWARD.get(&repo.config)?,
            ) {
                (Some(given), _) => Some(given),
                (None, Some(FastForwardRule::Only)) if self.rebase.is_none() => {
                    Some(FastForward::Only)
                }
                (None, Some(FastForwardRule::Never)) => Some(FastForward::Never),
                (None, Some(_)) => Some(FastForward::Allowed),
                (None, None) => None,
            },
        )
    }
}

impl Joining {
    /// Merges or rebases. `editor` is opened on the message of a merge commit.
    pub fn run(&self, repo: &Repo, editor: Option<&dyn Editor>) -> Result<Joined> {
        let name = self.tip.id.hex();
        match self.way {
            Way::Merge(fast_forward) => {
                let message = join::message_naming(&self.tip.description, &repo.head()?);
                let request = MergeRequest {
                    name: &name,
                    message: Some(&message),
                    fast_forward,
                    ending: self.ending,
                    unrelated: self.unrelated,
                };
                let strategy = Strategy::Combine(self.favour);
                Ok(Joined::Merged(join::start(
                    repo, &request, strategy, editor,
                )?))
            }
            Way::Rebase { upstream } => {
                let request = RebaseRequest {
                    upstream: &upstream.hex(),
                    onto: Some(&name),
                    subject: None,
                };
                Ok(Joined::Rebased(rebase::start(repo, &request, self.favour)?))
            }
        }
    }
}

fn tip_to_join(repo: &Repo, remote: &Remote, fetched: &Fetched) -> Result<FetchedTip> {
    let for_merge: Vec<&FetchedTip> = fetched.tips.iter().filter(|tip| tip.is_for_merge).collect();
    match (&for_merge[..], current_upstream(repo)?) {
        ([only], _) => Ok((*only).clone()),
        ([], Some(upstream)) if remote.has(&upstream) => Err(error!(Refused, "the remote has no branch {} to pull", upstream.branch)),
        ([], _) => Err(error!(Refused, "there is no telling which branch to pull")
            .with_hint("name it, as in 'flog pull origin main', or set it once with 'flog branch -u origin/main'")),
        _ => Err(error!(Invalid, "cannot pull several branches at once")),
    }
}

/// Where HEAD left the remote's branch, if that has been rewritten since. The commits up to there
/// are theirs, and must not be replayed as if they were ours.
fn fork_point(
    repo: &Repo,
    earlier_tips: &[ObjectId],
    theirs: ObjectId,
) -> Result<Option<ObjectId>> {
    let ours = repo.head()?.require_commit()?;
    match ancestry::merge_bases(&repo.store, &[ours], earlier_tips)?[..] {
        [fork]
            if earlier_tips.contains(&fork)
                && !ancestry::is_ancestor(&repo.store, fork, &[theirs])? =>
        {
            Ok(Some(fork))
        }
        _ => Ok(None),
    }
}

fn diverged() -> Error {
    error!(Invalid, "the branch here and the remote's have diverged")
        .with_hint("pull with --rebase or --no-rebase, or choose once with 'flog config pull.rebase true' or 'false'")
}
