//! Pathspecs: the paths, directories and patterns by which a command is limited, as in git.

use bstr::ByteSlice;
use gix_glob::wildmatch;

use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::base::shared_ends::common_prefix;
use crate::base::text::Cut;
use crate::object::RepoPath;
use crate::repo::Repo;
use crate::repo::index::Index;

/// Which paths a command is about. With no items it matches everything.
#[derive(Clone, Default)]
pub struct Pathspec {
    include: Vec<PathspecItem>,
    exclude: Vec<PathspecItem>,
}

/// One path, directory or pattern.
#[derive(Clone)]
pub struct PathspecItem {
    /// As the user typed it.
    pub typed: Vec<u8>,
    /// From the top of the working tree.
    pub path: RepoPath,
    /// How much of `path` comes before the first wildcard.
    literal: usize,
    /// Whether it was typed with a final slash.
    only_directory: bool,
    mode: wildmatch::Mode,
}

/// Turns a path that is absolute, or relative to where the caller stands, into one from the top.
pub fn from_top(repo: &Repo, typed: &[u8]) -> Result<RepoPath> {
    locate(repo, repo.prefix(), typed)
}

/// Like [`from_top`], for a path that is relative to `directory`.
pub fn locate(repo: &Repo, directory: &[u8], typed: &[u8]) -> Result<RepoPath> {
    if let Some(work_dir) = &repo.work_dir {
        return work_dir.locate(directory, typed);
    }
    let names: Vec<&[u8]> = typed
        .parts(b'/')
        .filter(|name| !matches!(*name, b"" | b"."))
        .collect();
    if typed.starts_with(b"/") || names.contains(&&b".."[..]) {
        return Err(error!(
            Invalid,
            "cannot use {}: with no working tree, paths are from the top",
            shown(typed)
        ));
    }
    Ok(RepoPath::new(names.join(&b'/')))
}

/// What `:!x`, `:/x` or `:(top,glob)x` says about the path that follows.
#[derive(Default)]
struct Magic {
    top: bool,
    exclude: bool,
    literal: bool,
    glob: bool,
    ignore_case: bool,
}

impl Magic {
    /// Takes the magic off the front of `typed`, and gives it with the path.
    fn split(typed: &[u8]) -> Result<(Self, &[u8])> {
        let mut magic = Self::default();
        let Some(rest) = typed.strip_prefix(b":") else {
            return Ok((magic, typed));
        };
        if let Some(inside) = rest.strip_prefix(b"(")
            && let Some((words, path)) = inside.cut(b')')
        {
            for word in words.parts(b',') {
                match word {
                    b"top" => magic.top = true,
                    b"exclude" => magic.exclude = true,
                    b"literal" => magic.literal = true,
                    b"glob" => magic.glob = true,
                    b"icase" => magic.ignore_case = true,
                    _ => {
                        return Err(error!(
                            Invalid,
                            "unknown pathspec magic {} in {}",
                            shown(word),
                            shown(typed)
                        ));
                    }
                }
            }
            return Ok((magic, path));
        }
        let (signs, path) = rest.split_at(rest.find_not_byteset("/!^").unwrap_or(rest.len()));
        magic.top = signs.contains(&b'/');
        magic.exclude = signs.find_byteset("!^").is_some();
        Ok((magic, path.strip_prefix(b":").unwrap_or(path)))
    }
}

impl PathspecItem {
    /// The item that was `typed`: its `magic`, and then `text`.
    fn new(repo: &Repo, typed: &[u8], magic: &Magic, text: &[u8]) -> Result<Self> {
        let directory = if magic.top { b"" } else { repo.prefix() };
        let path = locate(repo, directory, text)?;
        // The caller's own directory is never a pattern.
        let implied = common_prefix(directory, &path);
        let literal = match path[implied..].find_byteset("*?[\\") {
            _ if magic.ignore_case => implied,
            Some(wildcard) if !magic.literal && !is_a_name(repo, &path) => implied + wildcard,
            _ => path.len(),
        };
        let mut mode = wildmatch::Mode::empty();
        mode.set(wildmatch::Mode::NO_MATCH_SLASH_LITERAL, magic.glob);
        mode.set(wildmatch::Mode::IGNORE_CASE, magic.ignore_case);
        Ok(Self {
            typed: typed.to_vec(),
            path,
            literal,
            only_directory: text.ends_with(b"/"),
            mode,
        })
    }

    /// Its path, after `magic` and the words for how it matches.
    fn spelled_with(&self, magic: &str) -> Vec<u8> {
        let mut magic = magic.to_owned();
        for (word, mode) in [
            (",glob", wildmatch::Mode::NO_MATCH_SLASH_LITERAL),
            (",icase", wildmatch::Mode::IGNORE_CASE),
        ] {
            if self.mode.contains(mode) {
                magic += word;
            }
        }
        if !self.is_pattern() {
            magic += ",literal";
        }
        [format!(":({magic})").as_bytes(), &self.path].concat()
    }

    pub fn is_pattern(&self) -> bool {
        self.literal < self.path.len()
    }

    /// Whether it names `path` or a directory above it, or is a pattern that fits it.
    pub fn matches(&self, path: &[u8]) -> bool {
        self.names(path) || self.fits_pattern(path)
    }

    fn names(&self, path: &[u8]) -> bool {
        let Some((start, rest)) = path.split_at_checked(self.path.len()) else {
            return false;
        };
        let ignores_case = self.mode.contains(wildmatch::Mode::IGNORE_CASE);
        let is_same =
            start == &*self.path || (ignores_case && start.eq_ignore_ascii_case(&self.path));
        let ends_there = match rest.first() {
            Some(&next) => next == b'/',
            None => !self.only_directory,
        };
        is_same && (self.path.is_empty() || ends_there)
    }

    fn fits_pattern(&self, path: &[u8]) -> bool {
        self.is_pattern()
            && path.starts_with(&self.path[..self.literal])
            && wildmatch(self.path.as_bstr(), path.as_bstr(), self.mode)
    }

    /// True if everything inside `directory` matches.
    fn covers(&self, directory: &[u8]) -> bool {
        !self.is_pattern() && (*self.path == *directory || self.matches(directory))
    }

    /// False if nothing inside `directory` can match.
    fn may_match_inside(&self, directory: &[u8]) -> bool {
        let fixed = &self.path[..self.literal];
        let leads_there = fixed
            .strip_prefix(directory)
            .is_some_and(|rest| directory.is_empty() || rest.starts_with(b"/"));
        leads_there || self.covers(directory) || (self.is_pattern() && directory.starts_with(fixed))
    }
}

/// Whether something that looks like a pattern, such as `[id].js`, is the very name of a file.
fn is_a_name(repo: &Repo, path: &RepoPath) -> bool {
    let Some(work_dir) = &repo.work_dir else {
        return false;
    };
    if !path.contains(&b'[') {
        return false;
    }
    if work_dir.path(path).symlink_metadata().is_ok() {
        return true;
    }
    match Index::read(repo.disk()) {
        Ok(Some(index)) => index.get(path).is_some() || !index.beneath(path).is_empty(),
        _ => false,
    }
}

impl Pathspec {
    /// Reads arguments as the caller typed them, from where they stand.
    pub fn parse<'a>(repo: &Repo, arguments: impl IntoIterator<Item = &'a [u8]>) -> Result<Self> {
        let mut spec = Self::default();
        for typed in arguments {
            if typed.is_empty() {
                return Err(error!(Invalid, "an empty string is not a path")
                    .with_hint("use '.' for everything here"));
            }
            let (magic, text) = Magic::split(typed)?;
            let item = PathspecItem::new(repo, typed, &magic, text)?;
            if magic.exclude {
                spec.exclude.push(item);
            } else {
                spec.include.push(item);
            }
        }
        Ok(spec)
    }

    /// Matches one path, or everything beneath it.
    pub fn exactly(path: RepoPath) -> Self {
        let item = PathspecItem {
            typed: path.to_vec(),
            literal: path.len(),
            path,
            only_directory: false,
            mode: wildmatch::Mode::empty(),
        };
        Self {
            include: vec![item],
            exclude: Vec::new(),
        }
    }

    /// This pathspec, or if it names nothing, everything in `directory` that it does not exclude.
    pub fn or_within(mut self, directory: &[u8]) -> Self {
        if self.include.is_empty() && !directory.is_empty() {
            self.include = Self::exactly(RepoPath::new(directory)).include;
        }
        self
    }

    /// Arguments that give this pathspec again, from whatever directory.
    pub fn spelled_from_top(&self) -> Vec<Vec<u8>> {
        let included = self.include.iter().map(|item| item.spelled_with("top"));
        included
            .chain(
                self.exclude
                    .iter()
                    .map(|item| item.spelled_with("top,exclude")),
            )
            .collect()
    }

    /// How many directories lie between `path` and the nearest item that selects it. 0 for a pattern.
    pub fn depth_of(&self, path: &RepoPath) -> usize {
        let below = |item: &PathspecItem| {
            path.beneath(&item.path)
                .map_or(0, |rest| rest.find_iter("/").count())
        };
        let depths = self
            .include
            .iter()
            .filter(|item| item.matches(path))
            .map(below);
        depths.min().unwrap_or(path.ancestors().count())
    }

    /// Whether it has no items at all.
    pub fn is_everything(&self) -> bool {
        self.include.is_empty() && self.exclude.is_empty()
    }

    /// Whether it only names files and directories, with no pattern or exclusion.
    pub fn is_plain(&self) -> bool {
        self.exclude.is_empty()
            && !self.include.is_empty()
            && !self.include.iter().any(PathspecItem::is_pattern)
    }

    /// The items that select paths.
    pub fn items(&self) -> &[PathspecItem] {
        &self.include
    }

    /// Whether an item that selects passes `test`. With no such items, everything is selected.
    fn selects(&self, test: impl Fn(&PathspecItem) -> bool) -> bool {
        self.include.is_empty() || self.include.iter().any(test)
    }

    pub fn matches(&self, path: &[u8]) -> bool {
        self.selects(|item| item.matches(path))
            && !self.exclude.iter().any(|item| item.matches(path))
    }

    /// False if nothing inside `directory` can match.
    pub fn may_match_inside(&self, directory: &[u8]) -> bool {
        self.selects(|item| item.may_match_inside(directory))
            && !self.exclude.iter().any(|item| item.covers(directory))
    }

    /// True if everything inside `directory` matches.
    pub fn covers(&self, directory: &[u8]) -> bool {
        self.selects(|item| item.covers(directory))
            && !self
                .exclude
                .iter()
                .any(|item| item.may_match_inside(directory))
    }

    /// Fails, naming the first item that matches none of `paths`.
    pub fn require_matches<'a>(&self, paths: impl Iterator<Item = &'a RepoPath>) -> Result<()> {
        let mut unmatched: Vec<&PathspecItem> = self.include.iter().collect();
        for path in paths {
            if unmatched.is_empty() {
                break;
            }
            unmatched.retain(|item| !item.matches(path));
        }
        let Some(item) = unmatched.first() else {
            return Ok(());
        };
        Err(error!(
            NotFound,
            "the path {} matches no file that flog knows",
            shown(&item.typed)
        )
        .with_hint("'flog status' lists untracked files, and 'flog ls-files' tracked ones"))
    }
}
