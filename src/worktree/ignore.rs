//! Ignore rules, in git's syntax. A later pattern beats an earlier one, a deeper file beats a
//! higher one, and nothing comes back from below an ignored directory.

use std::collections::HashMap;
use std::iter;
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
    /// Patterns that were given for this command, and beat those of any file.
    given: Option<Arc<Layer>>,
    /// Whether the files in the working tree are left unread.
    passes_over_files: bool,
}

/// A pattern, and where it is written.
#[derive(Clone)]
pub struct Rule {
    pub pattern: Pattern,
    /// Empty for one that was given for this command.
    pub file: Arc<Path>,
    pub line: usize,
}

/// The patterns of one file.
struct Layer {
    /// How many bytes of a path lead to the directory that the patterns are relative to.
    skip: usize,
    rules: Vec<Rule>,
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
            folds_case: settings.is_on("core.ignoreCase"),
            ..Self::default()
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

        let above = self.innermost.take();
        self.innermost = Some(Arc::new(Layer {
            skip,
            rules: parse_rules(&text, file),
            above,
        }));
        Ok(())
    }

    /// No rules, not even those of the working tree's files.
    pub fn none() -> Self {
        Self {
            passes_over_files: true,
            ..Self::default()
        }
    }

    /// These rules with `patterns` above all others.
    pub fn with_given(mut self, patterns: &[&[u8]]) -> Self {
        let rules = parse_rules(&patterns.join(&b'\n'), Path::new(""));
        self.given = Some(Arc::new(Layer {
            skip: 0,
            rules,
            above: None,
        }));
        self
    }

    /// These rules with those of `directory` on top.
    pub fn entering(&self, worktree: Worktree, directory: &RepoPath) -> Result<Self> {
        let mut rules = self.clone();
        if self.passes_over_files {
            return Ok(rules);
        }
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
        self.deciding(path, kind).is_some_and(Rule::ignores)
    }

    /// The rule that has the last word on `path` itself.
    fn deciding(&self, path: &[u8], kind: FileKind) -> Option<&Rule> {
        let case = if self.folds_case {
            Case::Fold
        } else {
            Case::Sensitive
        };
        let files = iter::successors(self.innermost.as_deref(), |layer| layer.above.as_deref());
        let mut layers = self.given.as_deref().into_iter().chain(files);
        layers.find_map(|layer| layer.last_match(path, kind, case))
    }
}

impl Rule {
    /// False for one that starts with `!`.
    pub fn ignores(&self) -> bool {
        !self.pattern.is_negative()
    }
}

fn parse_rules(text: &[u8], file: &Path) -> Vec<Rule> {
    let file = Arc::<Path>::from(file);
    gix_ignore::parse(text, false)
        .map(|(pattern, line, _)| Rule {
            pattern,
            file: file.clone(),
            line,
        })
        .collect()
}

impl Layer {
    /// The pattern of this file that decides about `path`, if any fits it.
    fn last_match(&self, path: &[u8], kind: FileKind, case: Case) -> Option<&Rule> {
        let path = path[self.skip..].as_bstr();
        let name_start = path.rfind_byte(b'/').map(|slash| slash + 1);
        let is_directory = kind == FileKind::Directory;
        let mode = wildmatch::Mode::NO_MATCH_SLASH_LITERAL;
        self.rules.iter().rev().find(|Rule { pattern, .. }| {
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

    /// The rule that ignores a directory above `path`, or else the last that fits `path` itself.
    pub fn deciding(&mut self, path: &RepoPath, kind: FileKind) -> Result<Option<Rule>> {
        if path.is_empty() {
            return Ok(None);
        }
        match self.rules_inside(path.directory())? {
            Some(rules) => Ok(rules.deciding(path, kind).cloned()),
            None => self.deciding(&RepoPath::new(path.directory()), FileKind::Directory),
        }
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
