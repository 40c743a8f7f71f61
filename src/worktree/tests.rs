//! Edits that are saved while a command runs, made at exact moments.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use tempfile::TempDir;

use super::WorktreeTransaction;
use super::add::AddScope;
use super::clean::{self, CleanOptions};
use super::commit::{CommitDraft, CommitPlace, CommitScope};
use super::reset::reset_hard;
use super::rm::{self, RemoveOptions};
use super::{add, mv};
use crate::base::error::{ErrorKind, Result};
use crate::base::report::Reporter;
use crate::history::pathspec::Pathspec;
use crate::naming::Force;
use crate::repo::refs::RefSpace;
use crate::repo::{Environment, Repo, opening};

const LATE: &str = "a late edit";

/// A repository in a temporary directory.
pub struct Scratch {
    pub repo: Repo,
    top: TempDir,
}

impl Scratch {
    /// `a` is edited, `b` is deleted, `c` is unchanged, and there is a file `untracked`.
    pub fn with_unsaved_work() -> Self {
        let top = tempfile::tempdir().unwrap();
        let branch = RefSpace::BRANCHES.name(b"master").unwrap();
        let repo = opening::init(top.path(), &branch, Environment::default()).unwrap();
        let scratch = Self { repo, top };
        for name in ["a", "b", "c"] {
            scratch.write(name, "committed");
        }
        scratch.commit_all().unwrap();
        scratch.write("a", "unsaved");
        scratch.write("untracked", "unsaved");
        fs::remove_file(scratch.path("b")).unwrap();
        scratch
    }

    fn commit_all(&self) -> Result<()> {
        let mut transaction = WorktreeTransaction::begin(&self.repo)?;
        add::stage(&mut transaction, &Pathspec::default(), AddScope::Untracked)?;
        CommitDraft::new(
            &mut transaction,
            &CommitScope::Staged,
            CommitPlace::AfterHead,
        )?
        .record(&mut transaction, b"start\n")?;
        transaction.commit("commit")?;
        Ok(())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.top.path().join(name)
    }

    pub fn write(&self, name: &str, content: &str) {
        fs::write(self.path(name), content).unwrap();
    }

    /// Asserts that `command` is refused, and spares the file `name` that is edited at `moment`.
    fn assert_spares(&self, name: &str, moment: Moment, command: fn(&Repo) -> Result<()>) {
        let file = self.path(name);
        let env = Environment {
            reporter: Arc::new(LateEditor { file, moment }),
            ..Environment::default()
        };
        let repo = opening::discover(self.top.path(), env).unwrap();
        assert_eq!(command(&repo).unwrap_err().kind(), ErrorKind::Refused);
        assert_eq!(fs::read_to_string(self.path(name)).unwrap(), LATE);
        assert!(!self.path("b").exists());
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Moment {
    AfterPlanning,
    /// Once the missing file `b` has been created.
    WhileCreating,
}

/// Edits a file when the command reports that it has come to some moment.
struct LateEditor {
    file: PathBuf,
    moment: Moment,
}

impl Reporter for LateEditor {
    fn stage(&self, name: &'static str, _: u64) {
        if self.moment == Moment::AfterPlanning && name == "writing files" {
            fs::write(&self.file, LATE).unwrap();
        }
    }

    fn advance(&self, _: u64) {
        if self.moment == Moment::WhileCreating && self.file.with_file_name("b").exists() {
            fs::write(&self.file, LATE).unwrap();
        }
    }
}

fn reset_everything(repo: &Repo) -> Result<()> {
    let mut transaction = WorktreeTransaction::begin(repo)?;
    reset_hard(&mut transaction, repo.head_tree()?)?;
    transaction.commit("reset").map(drop)
}

#[test]
fn a_forced_command_spares_an_edit_made_after_the_file_was_kept() {
    let scratch = Scratch::with_unsaved_work;
    scratch().assert_spares("a", Moment::AfterPlanning, reset_everything);
    scratch().assert_spares("a", Moment::AfterPlanning, |repo| {
        mv::move_paths(repo, &[b"c"], b"a", Force::Yes)
    });
    scratch().assert_spares("a", Moment::AfterPlanning, |repo| {
        let options = RemoveOptions {
            keep_files: false,
            recursive: true,
            force: true,
            ignore_unmatched: false,
            dry_run: false,
        };
        rm::remove(repo, &Pathspec::default(), options).map(drop)
    });
    scratch().assert_spares("untracked", Moment::AfterPlanning, |repo| {
        let options = CleanOptions {
            directories: false,
            ignored: clean::IgnoredFiles::Stay,
            patterns: &[],
            dry_run: false,
        };
        clean::clean(repo, Pathspec::default(), options).map(drop)
    });
}

#[test]
fn an_edit_made_while_other_files_are_created_is_spared() {
    Scratch::with_unsaved_work().assert_spares("a", Moment::WhileCreating, reset_everything);
}
