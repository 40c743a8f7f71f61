//! Telling the revisions on a command line from its paths. Without `--`, a path must exist or be a
//! pattern, so that a mistyped revision is not taken for one.

use std::env;
use std::path::Path;

use bstr::ByteSlice;

use super::arguments::{Word, has_dashes};
use super::stderr::tell;
use crate::base::error::{ErrorKind, Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::history::pathspec::Pathspec;
use crate::history::{named, revision, syntax};
use crate::repo::{self, Repo};

const DASHES_HINT: &str = "put '--' after it for the revision, or before it for the file";

/// The pathspec that `paths` spell. With none, it matches everything.
pub fn pathspec(repo: &Repo, paths: &[Word]) -> Result<Pathspec> {
    Pathspec::parse(repo, paths.iter().map(|path| &path[..]))
}

/// Splits `words` into a revision and paths, for a command that changes something. As in git, it
/// refuses a first word that is both, and takes a second word for a path if it can be one.
pub fn revisions_and_paths<'a>(
    repo: &Repo,
    words: &'a [Word],
    after_dashes: &'a [Word],
) -> Result<(&'a [Word], &'a [Word])> {
    if has_dashes() {
        return Ok((words, after_dashes));
    }
    let candidates = match words {
        [_, second, ..] if passes_for_path(second) => &words[..1],
        _ => words,
    };
    let (revisions, paths) = words.split_at(count_revisions(repo, candidates)?);
    if let Some(word) = revisions.iter().find(|word| is_also_file(repo, word)) {
        let error = error!(
            Invalid,
            "{} is both a revision and a file",
            shown(&word[..])
        );
        return Err(error.with_hint(DASHES_HINT));
    }
    require_paths(paths)?;
    Ok((revisions, paths))
}

/// Splits `words` into leading revisions and paths, for a command that only reads. A word that is
/// both is taken for a revision, with a warning.
pub fn revisions_and_paths_to_read<'a>(
    repo: &Repo,
    words: &'a [Word],
    after_dashes: &'a [Word],
) -> Result<(&'a [Word], &'a [Word])> {
    if !after_dashes.is_empty() {
        return Ok((words, after_dashes));
    }
    let (revisions, paths) = words.split_at(count_revisions(repo, words)?);
    require_paths(paths)?;
    warn_if_also_files(repo, revisions);
    Ok((revisions, paths))
}

/// Warns of each revision that could have meant a file, unless a `--` has made it clear.
pub fn warn_if_also_files(repo: &Repo, revisions: &[Word]) {
    for word in revisions {
        if is_also_file(repo, word) && !has_dashes() {
            let word = shown(&word[..]);
            tell(
                "warning",
                &format!("{word} is both a revision and a file; taking it as the revision"),
            );
            tell("hint", DASHES_HINT);
        }
    }
}

/// Whether the command is run among the working files, and not inside the repository's own.
pub fn is_in_working_tree(repo: &Repo) -> bool {
    if let Some(root) = repo.other_work_tree() {
        return env::current_dir().is_ok_and(|here| here.starts_with(root));
    }
    repo.work_dir
        .as_ref()
        .is_some_and(|dir| dir.prefix.names().next() != Some(repo::DIRECTORY.as_bytes()))
}

/// Whether a revision's text names something in the working tree too, tracked or not. Wildcards
/// are not expanded. `:/name` is both a search of messages and a path from the top.
fn is_also_file(repo: &Repo, revision: &[u8]) -> bool {
    if !is_in_working_tree(repo) {
        return false;
    }
    match (revision.strip_prefix(b":/"), &repo.work_dir) {
        (Some(from_top), Some(dir)) => exists(&dir.path(from_top)),
        _ => exists(os::path(revision)),
    }
}

/// How many of `words`, from the first on, are revisions. The next one must pass for a path.
fn count_revisions(repo: &Repo, words: &[Word]) -> Result<usize> {
    for (count, word) in words.iter().enumerate() {
        match revision::resolve(repo, syntax::range_start(word).unwrap_or(word)) {
            Ok(_) => {}
            Err(_) if named::path_range(repo, word).is_some() => {}
            Err(error) if error.kind() == ErrorKind::NotFound && passes_for_path(word) => {
                return Ok(count);
            }
            Err(error) => return Err(error),
        }
    }
    Ok(words.len())
}

fn require_paths(words: &[Word]) -> Result<()> {
    let Some(stray) = words.iter().find(|word| !passes_for_path(word)) else {
        return Ok(());
    };
    let error = error!(
        NotFound,
        "there is no path {} in the working tree",
        shown(&stray[..])
    );
    Err(error.with_hint("put revisions first, then '--', then paths"))
}

/// Whether `word` has pathspec magic or a wildcard, or names something on disk.
fn passes_for_path(word: &[u8]) -> bool {
    word.starts_with(b":") || word.find_byteset("*?[").is_some() || exists(os::path(word))
}

/// Whether anything is at `path`, be it only a link that leads nowhere.
fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}
