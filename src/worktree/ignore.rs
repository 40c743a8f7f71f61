//! Ignore rules, in git's syntax. A later pattern beats an earlier one, a deeper file beats a
//! higher one, and nothing comes back from below an ignored directory.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use bstr::ByteSlice;
use gix_glob::pattern::Case;
use gix_glob::{Pattern, wildmatch};

use super::Worktree;
use crate::base::error::Result;
use crate::base::os::{self, FileKind};
use crate::base::text;
use crate::object::RepoPath;
use crate::repo::git_settings::{GitDirectory, GitSettings};
use crate::repo::settings;

/// The files that hold a directory's rules, the one that wins last.
pub const FILES: [&str; 2] = [".gitignore", ".flogignore"];

/// The rules in force in one directory.
#[derive(Clone, Default)]
pub struct Rules {
    /// The rules of the deepest file, which lead to those above.
    innermost: Option<Arc<Layer>>,
    folds_case: bool,
}

/// The patterns of one file.
struct Layer {
    /// How many bytes of a path lead to the directory that the patterns are relative to.
    skip: usize,
    patterns: Vec<Pattern>,
    above: Option<Arc<Layer>>,
}

impl Rules {
    /// The rules from outside the working tree: git's if it shares the tree, and then flog's.
    pub fn outermost(worktree: Worktree) -> Result<Self> {
        let repo = worktree.repo;
        let mut rules = match GitDirectory::beside(&worktree.dir.root)? {
            Some(git) => Self::of_git(worktree, &git)?,
            None => Self::default(),
        };
        if let Some(file) = settings::EXCLUDES_FILE.get(&repo.config)? {
            rules.add_file(&repo.env.expand_home(file.as_bytes()), 0)?;
        }
        rules.add_file(&repo.disk().path("info/exclude"), 0)?;
        Ok(rules)
    }

    /// The rules that git keeps for the user, and for its repository.
    fn of_git(worktree: Worktree, git: &GitDirectory) -> Result<Self> {
        let repo = worktree.repo;
        let settings = GitSettings::of_repository(&repo.env, git)?;
        let mut rules = Self {
            innermost: None,
            folds_case: settings.is_on("core.ignoreCase"),
        };
        let users_file = match settings.string("core.excludesFile") {
            Some(path) if path.is_empty() => None,
            Some(path) => Some(worktree.dir.root.join(repo.env.expand_home(&path))),
            None => repo.env.git.user_ignore.clone(),
        };
        if let Some(file) = users_file {
            rules.add_file(&file, 0)?;
        }
        rules.add_file(&git.exclude_file(), 0)?;
        Ok(rules)
    }

    /// Puts the patterns of `file` on top, if it exists.
    fn add_file(&mut self, file: &Path, skip: usize) -> Result<()> {
        let Some(mut text) = text::read_file(file)? else {
            return Ok(());
        };
        // Reading took the CR of each CRLF, and the parser takes one too. Any that is left belongs
        // to a name, so give the parser one of its own. The last line's CR is still there.
        text = text.replace("\n", "\r\n");
        text.push(b'\n');
        let patterns = gix_ignore::parse(&text, false)
            .map(|(pattern, ..)| pattern)
            .collect();
        let above = self.innermost.take();
        self.innermost = Some(Arc::new(Layer {
            skip,
            patterns,
            above,
        }));
        Ok(())
    }

    /// These rules with those of `directory` on top.
    pub fn entering(&self, worktree: Worktree, directory: &RepoPath) -> Result<Self> {
        let mut rules = self.clone();
        let skip = directory.len() + usize::from(!directory.is_empty());
        for name in FILES {
            let file = worktree.path(&directory.join(name.as_bytes()));
            // A link could make flog read a file outside the working tree.
            if os::info(&file).is_ok_and(|info| info.kind == FileKind::File) {
                rules.add_file(&file, skip)?;
            }
        }
        Ok(rules)
    }

    /// Whether the rules name `path` itself. Its directories are the caller's concern.
    pub fn ignores(&self, path: &[u8], kind: FileKind) -> bool {
        let case = if self.folds_case {
            Case::Fold
        } else {
            Case::Sensitive
        };
        let mut next = self.innermost.as_deref();
        while let Some(layer) = next {
            if let Some(pattern) = layer.last_match(path, kind, case) {
                return !pattern.is_negative();
            }
            next = layer.above.as_deref();
        }
        false
    }
}

impl Layer {
    /// The pattern of this file that decides about `path`, if any fits it.
    fn last_match(&self, path: &[u8], kind: FileKind, case: Case) -> Option<&Pattern> {
        let path = path[self.skip..].as_bstr();
        let name_start = path.rfind_byte(b'/').map(|slash| slash + 1);
        let is_directory = kind == FileKind::Directory;
        let mode = wildmatch::Mode::NO_MATCH_SLASH_LITERAL;
        self.patterns.iter().rev().find(|pattern| {
            pattern.matches_repo_relative_path(path, name_start, Some(is_directory), case, mode)
        })
    }
}

/// Answers for single paths, remembering the rules of the directories on the way.
pub struct Ignores<'a> {
    worktree: Worktree<'a>,
    /// The rules inside each directory met. `None` for one that is ignored.
    directories: HashMap<RepoPath, Option<Rules>>,
}

impl<'a> Ignores<'a> {
    pub fn new(worktree: Worktree<'a>) -> Self {
        Self {
            worktree,
            directories: HashMap::new(),
        }
    }

    /// Whether the rules name `path`, which is of this `kind`, or a directory above it.
    pub fn is_ignored(&mut self, path: &RepoPath, kind: FileKind) -> Result<bool> {
        let directory = path.directory();
        Ok(match self.rules_inside(directory)? {
            Some(rules) => rules.ignores(path, kind),
            None => true,
        })
    }

    /// `None` if `directory`, or one above it, is ignored.
    fn rules_inside(&mut self, directory: &[u8]) -> Result<Option<Rules>> {
        if let Some(rules) = self.directories.get(directory) {
            return Ok(rules.clone());
        }
        let directory = RepoPath::new(directory);
        let above = if directory.is_empty() {
            Some(Rules::outermost(self.worktree)?)
        } else {
            let parent = directory.directory();
            self.rules_inside(parent)?
                .filter(|rules| !rules.ignores(&directory, FileKind::Directory))
        };
        let inside = match above {
            Some(rules) => Some(rules.entering(self.worktree, &directory)?),
            None => None,
        };
        self.directories.insert(directory, inside.clone());
        Ok(inside)
    }
}
