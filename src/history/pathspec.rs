//! Pathspecs: the paths, directories and patterns by which a command is limited, as in git.

use std::path::Path;

use bstr::ByteSlice;
use gix_glob::wildmatch;

use crate::base::error::{Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::base::text::Cut;
use crate::object::RepoPath;
use crate::repo::Repo;
use crate::repo::index::Index;

/// With no items it matches everything.
#[derive(Clone, Default)]
pub struct Pathspec {
    include: Vec<Item>,
    exclude: Vec<Item>,
}

#[derive(Clone)]
pub struct Item {
    /// As the user typed it.
    pub typed: Vec<u8>,
    /// From the top of the working tree.
    pub path: RepoPath,
    /// How much of `path` comes before the first wildcard.
    literal: usize,
    only_directory: bool,
    mode: wildmatch::Mode,
}

/// Turns a path that is absolute, or relative to `prefix`, into one from the top.
pub fn from_top(repo: &Repo, prefix: &[u8], typed: &[u8]) -> Result<RepoPath> {
    let outside = || {
        error!(
            Invalid,
            "{} is outside the repository at {}",
            shown(typed),
            shown(os::bytes(&repo.root))
        )
    };
    let start = if typed.starts_with(b"/") {
        Vec::new()
    } else {
        [os::bytes(&repo.root), b"/", prefix].concat()
    };
    let mut names = Vec::new();
    for name in start.parts(b'/').chain(typed.parts(b'/')) {
        match name {
            b"" | b"." => {}
            b".." => drop(names.pop()),
            _ => names.push(name),
        }
    }
    let whole = [&b"/"[..], &names.join(&b'/')].concat();
    let whole = os::path(&whole);
    // The way to the repository may lead through a link.
    let is_root = |above: &&Path| above.canonicalize().is_ok_and(|real| real == repo.root);
    let root = if whole.starts_with(&repo.root) {
        Some(&*repo.root)
    } else {
        whole.ancestors().filter(is_root).last()
    };
    root.and_then(|root| whole.strip_prefix(root).ok())
        .map(|path| RepoPath::new(os::bytes(path)))
        .ok_or_else(outside)
}

impl Item {
    pub fn is_pattern(&self) -> bool {
        self.literal < self.path.len()
    }

    pub fn matches(&self, path: &[u8]) -> bool {
        let (head, rest) = path.split_at(path.len().min(self.path.len()));
        let same = head == &*self.path
            || (self.mode.contains(wildmatch::Mode::IGNORE_CASE)
                && head.eq_ignore_ascii_case(&self.path));
        let named = same
            && (self.path.is_empty()
                || rest
                    .first()
                    .map_or(!self.only_directory, |&next| next == b'/'));
        named
            || (self.is_pattern()
                && path.starts_with(&self.path[..self.literal])
                && wildmatch(self.path.as_bstr(), path.as_bstr(), self.mode))
    }

    fn covers(&self, directory: &[u8]) -> bool {
        !self.is_pattern() && (*self.path == *directory || self.matches(directory))
    }

    fn may_match_inside(&self, directory: &[u8]) -> bool {
        let fixed = &self.path[..self.literal];
        let leads_there = fixed
            .strip_prefix(directory)
            .is_some_and(|rest| directory.is_empty() || rest.starts_with(b"/"));
        leads_there || self.covers(directory) || (self.is_pattern() && directory.starts_with(fixed))
    }
}

impl Pathspec {
    pub fn parse<'a>(repo: &Repo, arguments: impl IntoIterator<Item = &'a [u8]>) -> Result<Self> {
        let mut spec = Self::default();
        for typed in arguments {
            if typed.is_empty() {
                return Err(error!(Invalid, "an empty string is not a path")
                    .with_hint("use '.' for everything here"));
            }
            let (magic, text) = split_magic(typed)?;
            let has = |word: &str| magic.contains(&word);
            let prefix = if has("top") { &b""[..] } else { &repo.prefix };
            let path = from_top(repo, prefix, text)?;
            let given = crate::base::binary::common_prefix(prefix, &path);
            let wildcard = path[given..]
                .find_byteset("*?[\\")
                .map(|at| given + at)
                .filter(|_| !has("literal") && !is_a_name(repo, &path));
            let mut mode = wildmatch::Mode::empty();
            mode.set(wildmatch::Mode::NO_MATCH_SLASH_LITERAL, has("glob"));
            mode.set(wildmatch::Mode::IGNORE_CASE, has("icase"));
            let literal = if has("icase") {
                given
            } else {
                wildcard.unwrap_or(path.len())
            };
            let item = Item {
                typed: typed.to_vec(),
                path,
                literal,
                only_directory: text.ends_with(b"/"),
                mode,
            };
            if has("exclude") {
                &mut spec.exclude
            } else {
                &mut spec.include
            }
            .push(item);
        }
        Ok(spec)
    }

    /// Matches one path, or everything beneath it.
    pub fn exactly(path: RepoPath) -> Self {
        let item = Item {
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
    pub fn or_within(mut self, directory: &RepoPath) -> Self {
        if self.include.is_empty() && !directory.is_empty() {
            self.include = Self::exactly(directory.clone()).include;
        }
        self
    }

    pub fn is_everything(&self) -> bool {
        self.include.is_empty() && self.exclude.is_empty()
    }

    /// Whether it only names files and directories, with no pattern or exclusion.
    pub fn is_plain(&self) -> bool {
        self.exclude.is_empty()
            && !self.include.is_empty()
            && !self.include.iter().any(Item::is_pattern)
    }

    /// The items that select paths.
    pub fn items(&self) -> &[Item] {
        &self.include
    }

    fn selects(&self, test: impl Fn(&Item) -> bool) -> bool {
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
        let mut unmatched: Vec<&Item> = self.include.iter().collect();
        for path in paths {
            if unmatched.is_empty() {
                break;
            }
            unmatched.retain(|item| !item.matches(path));
        }
        unmatched.first().map_or(Ok(()), |item| {
            Err(error!(
                NotFound,
                "the path {} matches no file that flog knows",
                shown(&item.typed)
            )
            .with_hint("'flog status' lists untracked files, and 'flog ls-files' tracked ones"))
        })
    }
}

/// Whether something that looks like a pattern, such as `[id].js`, is the very name of a file.
fn is_a_name(repo: &Repo, path: &RepoPath) -> bool {
    let is_tracked = |index: Index| index.get(path).is_some() || !index.beneath(path).is_empty();
    path.contains(&b'[')
        && (repo.work_path(path).symlink_metadata().is_ok()
            || Index::read(repo.disk())
                .ok()
                .flatten()
                .is_some_and(is_tracked))
}

/// Splits `:!x`, `:/x` or `:(top,glob)x` into its magic words and its path.
fn split_magic(typed: &[u8]) -> Result<(Vec<&'static str>, &[u8])> {
    let Some(rest) = typed.strip_prefix(b":") else {
        return Ok((Vec::new(), typed));
    };
    if let Some((words, path)) = rest.strip_prefix(b"(").and_then(|rest| rest.cut(b')')) {
        let known = |word: &[u8]| {
            let found = ["top", "exclude", "literal", "glob", "icase"]
                .into_iter()
                .find(|known| known.as_bytes() == word);
            found.ok_or_else(|| {
                error!(
                    Invalid,
                    "unknown pathspec magic {} in {}",
                    shown(word),
                    shown(typed)
                )
            })
        };
        return Ok((words.parts(b',').map(known).collect::<Result<_>>()?, path));
    }
    let (signs, path) = rest.split_at(rest.find_not_byteset("/!^").unwrap_or(rest.len()));
    let magic = signs
        .iter()
        .map(|&sign| if sign == b'/' { "top" } else { "exclude" })
        .collect();
    Ok((magic, path.strip_prefix(b":").unwrap_or(path)))
}
