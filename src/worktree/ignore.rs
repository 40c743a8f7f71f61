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
use crate::repo::{Repo, settings};

/// The files that hold a directory's rules, the one that wins last.
pub const FILES: [&str; 2] = [".gitignore", ".flogignore"];

/// The rules in force in one directory.
#[derive(Clone, Default)]
pub struct Rules(Option<Arc<Layer>>);

struct Layer {
    /// How many bytes of a path lead to the directory that the patterns are relative to.
    skip: usize,
    patterns: Vec<Pattern>,
    above: Rules,
}

impl Rules {
    /// The rules that apply beneath those of the working tree's own files.
    pub fn outermost(repo: &Repo) -> Result<Self> {
        let users = settings::EXCLUDES_FILE
            .get(&repo.config)?
            .map(|path| repo.expand_home(path.as_bytes()));
        users
            .into_iter()
            .chain([repo.disk().path("info/exclude")])
            .try_fold(Self::default(), |rules, file| rules.with_file(&file, 0))
    }

    fn with_file(self, file: &Path, skip: usize) -> Result<Self> {
        let Some(text) = text::read_file(file)? else {
            return Ok(self);
        };
        let patterns = gix_ignore::parse(&text, false)
            .map(|(pattern, ..)| pattern)
            .collect();
        Ok(Self(Some(Arc::new(Layer {
            skip,
            patterns,
            above: self,
        }))))
    }

    /// These rules with those of `directory` on top.
    pub fn entering(&self, repo: &Repo, directory: &RepoPath) -> Result<Self> {
        let files = FILES
            .iter()
            .map(|name| repo.work_path(&directory.join(name.as_bytes())));
        // A link could make flog read a file outside the working tree.
        let mut files =
            files.filter(|file| os::info(file).is_ok_and(|info| info.kind == FileKind::File));
        files.try_fold(self.clone(), |rules, file| {
            rules.with_file(&file, directory.len() + usize::from(!directory.is_empty()))
        })
    }

    /// Whether the rules name `path` itself. Its directories are the caller's concern.
    pub fn ignores(&self, path: &[u8], is_directory: bool) -> bool {
        let mut layers = std::iter::successors(self.0.as_deref(), |layer| layer.above.0.as_deref());
        let verdict = layers.find_map(|layer| {
            let path = path[layer.skip..].as_bstr();
            let (name_at, mode) = (
                path.rfind_byte(b'/').map(|at| at + 1),
                wildmatch::Mode::NO_MATCH_SLASH_LITERAL,
            );
            let matches = |pattern: &&Pattern| {
                pattern.matches_repo_relative_path(
                    path,
                    name_at,
                    Some(is_directory),
                    Case::Sensitive,
                    mode,
                )
            };
            layer
                .patterns
                .iter()
                .rev()
                .find(matches)
                .map(|pattern| !pattern.is_negative())
        });
        verdict.unwrap_or(false)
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
