//! Reads and sets the refs of a git repository.

use std::collections::HashSet;
use std::fs;

use bstr::ByteSlice;
use walkdir::{DirEntry, WalkDir};

use super::process::GitProcess;
use super::repository::GitRepo;
use crate::base::error::{IoContext, Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::base::text::Cut;
use crate::object::ObjectId;
use crate::repo::refs::{Ref, RefName};

/// A move of one ref, in git's ids. It fails unless the ref still holds `old`.
pub struct GitRefUpdate {
    pub name: RefName,
    pub old: Option<ObjectId>,
    pub new: ObjectId,
}

impl GitRepo {
    /// The full name of every ref of any kind, whether or not git can read it.
    pub fn ref_names(&self) -> Result<Vec<Vec<u8>>> {
        let listing = self.run(&["rev-parse", "--symbolic", "--all"])?;
        Ok(listing.lines().map(<[u8]>::to_vec).collect())
    }

    /// The branches and tags. One that git cannot read is an error.
    pub fn branches_and_tags(&self) -> Result<Vec<Ref>> {
        let format = "--format=%(objectname) %(refname)";
        let listing = self.run(&["for-each-ref", format, "refs/heads", "refs/tags"])?;
        let mut refs = Vec::new();
        let mut readable = HashSet::new();
        for line in listing.lines() {
            if let Some((hex, git_name)) = line.cut(b' ')
                && let Some(id) = ObjectId::from_hex(hex)
                && let Some(name) = RefName::from_git(git_name)
            {
                refs.push(Ref { name: name?, id });
                readable.insert(git_name);
            }
        }
        self.require_no_other_refs(&readable)?;
        Ok(refs)
    }

    /// Fails if there is a branch or tag beyond `readable`. git succeeds in listing refs though it
    /// passes over the broken ones, and over directories that it cannot open.
    fn require_no_other_refs(&self, readable: &HashSet<&[u8]>) -> Result<()> {
        let mut broken = Vec::new();
        for name in self.ref_names()? {
            if RefName::from_git(&name).is_some() && !readable.contains(&name[..]) {
                broken.push(shown(name));
            }
        }
        require_none_broken(&broken)?;
        let common = self.common_directory()?;
        for top in [common.join("refs/heads"), common.join("refs/tags")] {
            for entry in WalkDir::new(&top) {
                entry.if_present("list", &top)?;
            }
        }
        Ok(())
    }

    /// Fails if a branch or tag beyond `listed` is a symbolic ref, which must then lead nowhere.
    /// git passes over those in every listing.
    pub fn require_no_dangling_refs(&self, listed: &[Ref]) -> Result<()> {
        let listed: HashSet<Vec<u8>> = listed.iter().map(|found| found.name.to_git()).collect();
        let common = self.common_directory()?;
        let mut dangling = Vec::new();
        for top in [common.join("refs/heads"), common.join("refs/tags")] {
            for entry in WalkDir::new(&top).min_depth(1).sort_by_file_name() {
                if let Some(entry) = entry.if_present("list", &top)?
                    && let Ok(name) = entry.path().strip_prefix(&common).map(os::bytes)
                    && !listed.contains(name)
                    && !name.ends_with(b".lock")
                    && is_symbolic_ref(&entry)
                {
                    dangling.push(shown(name));
                }
            }
        }
        require_none_broken(&dangling)
    }

    /// The branch that HEAD names, if it is not detached.
    pub fn head_branch(&self) -> Option<RefName> {
        let name = self.run(&["symbolic-ref", "-q", "HEAD"]).ok()?;
        RefName::from_git(name.trim_ascii())?.ok()
    }

    /// The commit that HEAD leads to.
    pub fn head_commit(&self) -> Result<Option<ObjectId>> {
        let hex = self.run(&["rev-parse", "--verify", "HEAD"])?;
        Ok(ObjectId::from_hex(hex.trim_ascii()))
    }

    /// Makes HEAD name `branch`, which need not exist yet.
    pub fn set_head_branch(&self, branch: &RefName) -> Result<()> {
        let mut command = self.command();
        command.args(["symbolic-ref", "HEAD"]);
        command.arg(os::path(&branch.to_git()));
        GitProcess::start(&mut command)?.complete(b"")?;
        Ok(())
    }

    /// Checks that all of `updates` can be made, and keeps others from moving those refs.
    pub fn lock_refs(&self, updates: &[GitRefUpdate]) -> Result<LockedGitRefs> {
        let git = self.start(&["-c", "core.fsync=all", "update-ref", "--stdin"])?;
        let mut locked = LockedGitRefs(git);
        locked.take_step("start")?;
        locked.0.send(&update_commands(updates))?;
        locked.take_step("prepare")?;
        Ok(locked)
    }
}

fn is_symbolic_ref(entry: &DirEntry) -> bool {
    if entry.file_type().is_file() {
        return fs::read(entry.path()).is_ok_and(|content| content.starts_with(b"ref:"));
    }
    // The old form is a link to the other ref's full name.
    fs::read_link(entry.path()).is_ok_and(|target| target.starts_with("refs"))
}

/// Fails if there are any `broken` refs, and names them.
fn require_none_broken(broken: &[String]) -> Result<()> {
    if broken.is_empty() {
        return Ok(());
    }
    let names = broken.join(", ");
    Err(
        error!(Invalid, "the git repository has a damaged ref: {names}")
            .with_hint("repair or delete it there; 'git fsck' shows what is wrong"),
    )
}

/// Updates that git has accepted but not made. Dropping this gives them up.
pub struct LockedGitRefs(GitProcess);

impl LockedGitRefs {
    /// Makes all the updates.
    pub fn commit(mut self) -> Result<()> {
        self.take_step("commit")
    }

    /// Has `git update-ref --stdin` take one step of its transaction, and waits until it has.
    fn take_step(&mut self, step: &str) -> Result<()> {
        self.0.send(format!("{step}\n").as_bytes())?;
        if self.0.read_line()? == format!("{step}: ok\n").as_bytes() {
            return Ok(());
        }
        self.0.finish()?;
        Err(error!(Io, "git did not {step} the update of its refs"))
    }
}

impl Drop for LockedGitRefs {
    fn drop(&mut self) {
        // git must end by itself, since being killed would leave its lock files behind.
        let _ = self.0.finish();
    }
}

/// The lines that ask `git update-ref --stdin` for `updates`.
fn update_commands(updates: &[GitRefUpdate]) -> Vec<u8> {
    let mut commands = Vec::new();
    for GitRefUpdate { name, old, new } in updates {
        let old = old.unwrap_or(ObjectId::ZERO);
        commands.extend_from_slice(b"update ");
        commands.extend_from_slice(&name.to_git());
        commands.extend_from_slice(format!(" {new} {old}\n").as_bytes());
    }
    commands
}
