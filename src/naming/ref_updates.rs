//! Setting refs by their full names, as `update-ref` and `symbolic-ref` do. The index and the
//! working tree stay as they are.

use crate::base::error::{Result, error, lacking, unless_damaged};
use crate::base::quote::shown;
use crate::base::text::Cut;
use crate::history::revision;
use crate::history::tracking::RemoteHead;
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::repo::job::Job;
use crate::repo::refs::{RefName, RefSpace, Target};
use crate::repo::remotes::{RemoteSettings, as_setting, remote_key};
use crate::repo::transaction::RefTransaction;

/// A change to one ref. Values are revisions; an empty one, or the id of zeros, is "no ref".
#[derive(Debug, PartialEq, Eq)]
pub struct RefEdit<'a> {
    pub name: &'a [u8],
    /// `None` only checks the old value.
    pub new: Option<&'a [u8]>,
    /// What it must hold now, if that matters.
    pub old: Option<&'a [u8]>,
}

/// What setting HEAD changes while it is on a branch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ThroughHead {
    Branch,
    HeadItself,
}

impl<'a> RefEdit<'a> {
    /// Reads a line of `update-ref --stdin`.
    pub fn parse(line: &'a [u8]) -> Result<Self> {
        const NO_REF: Option<&[u8]> = Some(b"");
        let words: Vec<&[u8]> = line.parts(b' ').collect();
        let (name, new, old) = match words[..] {
            [b"update", name, new] => (name, Some(new), None),
            [b"update", name, new, old] => (name, Some(new), Some(old)),
            [b"create", name, new] => (name, Some(new), NO_REF),
            [b"delete", name] => (name, NO_REF, None),
            [b"delete", name, old] => (name, NO_REF, Some(old)),
            [b"verify", name] => (name, None, NO_REF),
            [b"verify", name, old] => (name, None, Some(old)),
            [b"start" | b"prepare" | b"commit" | b"abort" | b"option", ..] => {
                return Err(lacking(
                    format_args!("order {} for refs", shown(line)),
                    "leave it out: all lines are one transaction",
                ));
            }
            _ => return Err(error!(Invalid, "cannot read the order {}", shown(line))),
        };
        Ok(Self { name, new, old })
    }

    pub fn carry_out(&self, refs: &mut RefTransaction, through: ThroughHead) -> Result<()> {
        let repo = refs.repo;
        let (name, present) = if self.name == b"HEAD" {
            let head = refs.head()?;
            let branch = head.branch.filter(|_| through == ThroughHead::Branch);
            (branch.unwrap_or_else(RefName::head), head.commit)
        } else {
            let name = RefName::from_any_full_name(self.name)?;
            let present = unless_damaged(refs.target(&name))?.and_then(|target| target.id());
            (name, present)
        };
        if name.is(RefSpace::REMOTES) && name.short().ends_with(b"/HEAD") {
            return Err(error!(Invalid, "{name} only stands for a branch")
                .with_hint("use 'flog symbolic-ref'"));
        }
        if repo.shown_store.is_some() && !name.is(RefSpace::BRANCHES) && !name.is(RefSpace::TAGS) {
            return Err(error!(
                Invalid,
                "cannot set {name}: a store holds only branches and tags"
            ));
        }
        if let Some(old) = self.old
            && value(repo, old)? != present
        {
            return Err(error!(
                Invalid,
                "cannot change {name}: it does not hold what was expected"
            ));
        }
        let Some(new) = self.new else { return Ok(()) };
        let new = value(repo, new)?;
        let needs_commit = name.space().is_none_or(|space| space.holds_only_commits);
        match new {
            None if name == RefName::head() => Err(error!(Invalid, "HEAD cannot be deleted")),
            Some(id) if needs_commit && repo.store.open(id)?.kind() != Kind::Commit => {
                Err(error!(Invalid, "{name} can only name a commit"))
            }
            _ => refs.set_ref(&name, new),
        }
    }
}

fn value(repo: &Repo, text: &[u8]) -> Result<Option<ObjectId>> {
    if text.is_empty() || text == ObjectId::ZERO.hex() {
        return Ok(None);
    }
    revision::resolve(repo, text).map(Some)
}

/// The remote that `refs/remotes/<remote>/HEAD` belongs to.
fn remote_of(name: &[u8]) -> Option<&[u8]> {
    name.strip_prefix(b"refs/remotes/")?.strip_suffix(b"/HEAD")
}

/// The ref that `name` stands for, if it stands for one.
pub fn symbolic_target(repo: &Repo, name: &[u8]) -> Result<Option<RefName>> {
    match remote_of(name) {
        Some(remote) => Ok(RemoteHead::of(repo, remote)?.map(|head| head.target.name)),
        None if name == b"HEAD" => Ok(repo.refs().head_target()?.branch().cloned()),
        None => Ok(None),
    }
}

/// Has HEAD stand for a branch, or a remote's HEAD for one of its tracking branches or for none.
pub fn set_symbolic(refs: &mut RefTransaction, name: &[u8], target: Option<&[u8]>) -> Result<()> {
    let repo = refs.repo;

    if name == b"HEAD" {
        Job::require_idle(repo.disk(), "move HEAD")?;
        return refs.set_head(Target::Branch(branch_for_head(target.unwrap_or_default())?));
    }
    let Some(remote) = remote_of(name).map(as_setting).transpose()? else {
        return Err(lacking(
            "symbolic refs but HEAD and refs/remotes/REMOTE/HEAD",
            "use 'flog update-ref'",
        ));
    };
    let key = remote_key(remote, "head");
    let Some(target) = target else {
        return refs.settings.remove(&key);
    };
    let target = RefName::from_any_full_name(target)?;
    let settings = RemoteSettings::read(&repo.config, remote)?;
    match settings.and_then(|settings| settings.tracked_by(&target)) {
        Some(theirs) => refs.settings.set(&key, as_setting(theirs.short())?),
        None => Err(error!(
            Invalid,
            "{target} tracks no branch of {}",
            shown(remote)
        )),
    }
}

/// The branch called `full_name`, for HEAD to stand for.
pub fn branch_for_head(full_name: &[u8]) -> Result<RefName> {
    match RefName::from_full_name(full_name) {
        Some(branch) if branch.is(RefSpace::BRANCHES) => Ok(branch),
        _ => Err(error!(
            Invalid,
            "HEAD can only stand for a branch, such as refs/heads/main"
        )),
    }
}
