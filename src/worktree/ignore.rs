//! Ignore rules, in git's syntax. A later pattern beats an earlier one, a deeper file beats a
//! higher one, and nothing comes back from below an ignored directory.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use bstr::ByteSlice;
use gix_glob::pattern::Case;
use gix_glob::{Pattern, wildmatch};

use crate::base::error::Result;
use crate::base::os::{self, FileKind};
use crate::base::text;
use crate::object::RepoPath;
use crate::repo::git_settings::{GitDirectory, GitSettings};
use crate::repo::{Repo, settings};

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
    pub fn outermost(repo: &Repo) -> Result<Self> {
        let mut rules = match GitDirectory::beside(&repo.root)? {
            Some(git) => Self::of_git(repo, &git)?,
            None => Self::default(),
        };
        if let Some(file) = settings::EXCLUDES_FILE.get(&repo.config)? {
            rules.add_file(&repo.env.expand_home(file.as_bytes()), 0)?;
        }
        rules.add_file(&repo.disk().path("info/exclude"), 0)?;
        Ok(rules)
    }

    /// The rules that git keeps for the user, and for its repository.
    fn of_git(repo: &Repo, git: &GitDirectory) -> Result<Self> {
        let settings = GitSettings::of_repository(&repo.env, git)?;
        let mut rules = Self {
            innermost: None,
            folds_case: settings.is_on("core.ignoreCase"),
        };
        let users_file = match settings.string("core.excludesFile") {
            Some(path) if path.is_empty() => None,
            Some(path) => Some(repo.root.join(repo.env.expand_home(&path))),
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
    pub fn entering(&self, repo: &Repo, directory: &RepoPath) -> Result<Self> {
        let mut rules = self.clone();
        let skip = directory.len() + usize::from(!directory.is_empty());
        for name in FILES {
            let file = repo.work_path(&directory.join(name.as_bytes()));
            // A link could make flog read a file outside the working tree.
            if os::info(&file).is_ok_and(|info| info.kind == FileKind::File) {
                rules.add_file(&file, skip)?;
            }
        }
        Ok(rules)
    }

    /// Whether the rules name `path` itself. Its directories are the caller's concern.
    pub fn ignores(&self, path: &[u8], is_directory: bool) -> bool {
        let case = if self.folds_case {
            Case::Fold
        } else {
            Case::Sensitive
        };
        let mut next = self.innermost.as_deref();
        while let Some(layer) = next {
            if let Some(pattern) = layer.last_match(path, is_directory, case) {
                return !pattern.is_negative();
            }
            next = layer.above.as_deref();
        }
        false
    }
}

impl Layer {
    fn last_match(&self, path: &[u8], is_directory: bool, case: Case) -> Option<&Pattern> {
        let path = path[self.skip..].as_bstr();
        let name_start = path.rfind_byte(b'/').map(|slash| slash + 1);
        let mode = wildmatch::Mode::NO_MATCH_SLASH_LITERAL;
        self.patterns.iter().rev().find(|pattern| {
            pattern.matches_repo_relative_path(path, name_start, Some(is_directory), case, mode)
        })
    }
}

/// Answers for single paths, remembering the rules of the directories on the way.
pub struct Ignores<'a> {
    repo: &'a Repo,
    /// `None` for a directory that is ignored.
    directories: HashMap<RepoPath, Option<Rules>>,
}

impl<'a> Ignores<'a> {
    pub fn new(repo: &'a Repo) -> Self {
        Self {
            repo,
            directories: HashMap::new(),
        }
    }

    pub fn is_ignored(&mut self, path: &RepoPath, is_directory: bool) -> Result<bool> {
        let mut rules: Option<Rules> = None;
        for directory in [&b""[..]].into_iter().chain(path.ancestors()) {
            if !self.directories.contains_key(directory) {
                let (above, directory) = (
                    rules.map_or_else(|| Rules::outermost(self.repo), Ok)?,
                    RepoPath::new(directory),
                );
                let open = directory.is_empty() || !above.ignores(&directory, true);
                let inside = open
                    .then(|| above.entering(self.repo, &directory))
                    .transpose()?;
                self.directories.insert(directory, inside);
            }
            rules = self.directories[directory].clone();
            if rules.is_none() {
                return Ok(true);
            }
        }
        Ok(rules.is_some_and(|rules| rules.ignores(path, is_directory)))
    }
}
