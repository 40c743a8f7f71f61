//! Telling the revisions on a command line from its paths.

use bstr::ByteSlice;

use super::arguments::Word;
use crate::base::error::{ErrorKind, Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::history::pathspec::Pathspec;
use crate::history::syntax;
use crate::repo::Repo;

/// The pathspec that `paths` spell. With none, it matches everything.
pub fn pathspec(repo: &Repo, paths: &[Word]) -> Result<Pathspec> {
    Pathspec::parse(repo, paths.iter().map(|path| &path[..]))
}

/// Splits `words` into leading revisions and paths. Without `--`, a path must exist or be a
/// pattern, so that a mistyped revision is not taken for one.
pub fn revisions_and_paths<'a>(
    repo: &Repo,
    words: &'a [Word],
    after_dashes: &'a [Word],
) -> Result<(&'a [Word], &'a [Word])> {
    if !after_dashes.is_empty() {
        return Ok((words, after_dashes));
    }
    let (revisions, paths) = words.split_at(count_revisions(repo, words)?);
    require_paths(paths)?;
    Ok((revisions, paths))
}

/// How many of `words`, from the first on, are revisions. The next one must pass for a path.
fn count_revisions(repo: &Repo, words: &[Word]) -> Result<usize> {
    for (count, word) in words.iter().enumerate() {
        match repo.resolve(syntax::range_start(word).unwrap_or(word)) {
            Ok(_) => {}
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
    word.starts_with(b":") || word.find_byteset("*?[").is_some() || exists(word)
}

/// Whether anything is at `path`, be it only a link that leads nowhere.
fn exists(path: &[u8]) -> bool {
    os::path(path).symlink_metadata().is_ok()
}
