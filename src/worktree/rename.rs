//! Carrying out moves with the file system's own rename.
//!
//! A rename keeps everything: open files, links, times, permissions and whatever is untracked.
//! Whether a move has happened is told from which of its two paths exist, so the same code serves
//! `mv`, undo, and finishing after a crash.

use std::io::ErrorKind::AlreadyExists;

use super::Worktree;
use crate::base::error::{IoContext, Result};
use crate::base::os::{self, FileInfo, FileKind};
use crate::base::quote::shown;
use crate::base::spelling::{StoredSpellings, folded};
use crate::object::RepoPath;
use crate::repo::operation::{FileTransition, Move};
use crate::store::disk;
use crate::store::fault::{self, Call};

/// What stands at the two ends of a move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    /// There is nothing to move.
    SourceMissing,
    /// The destination is free.
    Ready,
    /// Something else is at the destination.
    DestinationTaken,
    /// The two ends are one file on a disk that folds case, and it has its new spelling already.
    Respelled,
}

/// What is at `path`, unless a link or a file lies on the way there.
pub fn entry_at(worktree: Worktree, path: &RepoPath) -> Result<Option<FileInfo>> {
    for directory in path.ancestors() {
        if worktree
            .look(directory)?
            .is_none_or(|info| info.kind != FileKind::Directory)
        {
            return Ok(None);
        }
    }
    worktree.look(path)
}

/// Whether a directory is at `path`, with no link on the way.
pub fn is_directory(worktree: Worktree, path: &RepoPath) -> Result<bool> {
    let entry = entry_at(worktree, path)?;
    Ok(entry.is_some_and(|info| info.kind == FileKind::Directory))
}

/// Looks at both ends of a move. An unsafe path is an error.
pub fn standing(worktree: Worktree, planned: &Move) -> Result<Standing> {
    planned.from.check_safe()?;
    planned.to.check_safe()?;
    let Some(source) = entry_at(worktree, &planned.from)? else {
        return Ok(Standing::SourceMissing);
    };
    let Some(destination) = entry_at(worktree, &planned.to)? else {
        return Ok(Standing::Ready);
    };
    if source.inode != destination.inode && folded(&planned.from) != folded(&planned.to) {
        return Ok(Standing::DestinationTaken);
    }
    let mut spellings = StoredSpellings::beneath(&worktree.dir.root);
    let mut stored = |path: &RepoPath| spellings.of(path).doing("examine", &worktree.path(path));
    Ok(standing_by_listing(
        planned,
        stored(&planned.from)?,
        stored(&planned.to)?,
    ))
}

/// Decides for a move with something found at both ends, from how each is listed. They may be two
/// files, two hard links, or one file under two spellings.
fn standing_by_listing(
    planned: &Move,
    source: Option<Vec<u8>>,
    destination: Option<Vec<u8>>,
) -> Standing {
    match (source, destination) {
        (None, _) => Standing::SourceMissing,
        (_, None) => Standing::Ready,
        (source, destination) if source != destination => Standing::DestinationTaken,
        (_, Some(stored)) if stored == *planned.to => Standing::Respelled,
        _ => Standing::Ready,
    }
}

/// Whether the sorted `files` remove what is at the destination, to make way for the move.
pub fn replaces_a_file(planned: &Move, files: &[FileTransition]) -> bool {
    match files.binary_search_by(|file| file.key.cmp(&planned.to)) {
        Ok(at) => files[at].old.is_some() && files[at].new.is_none(),
        Err(_) => false,
    }
}

/// The moves of a logged operation, sorted by what can become of them now.
#[derive(Default)]
pub struct Triage {
    /// Those that can go ahead, once the file that each replaces is found fit to go.
    pub possible: Vec<Move>,
    /// Those with something unexpected at their destination.
    pub blocked: Vec<Move>,
}

/// Looks at each of `moves`. A file that only a finished move would have replaced is taken out of
/// `files`, since what is there now is the moved file.
pub fn triage(
    worktree: Worktree,
    moves: &[Move],
    files: &mut Vec<FileTransition>,
) -> Result<Triage> {
    let mut triage = Triage::default();
    for planned in moves {
        let replaces = replaces_a_file(planned, files);
        match standing(worktree, planned)? {
            Standing::DestinationTaken if replaces => triage.possible.push(planned.clone()),
            Standing::DestinationTaken => triage.blocked.push(planned.clone()),
            standing => {
                if replaces {
                    files.retain(|file| file.key != planned.to);
                }
                if standing == Standing::Ready {
                    triage.possible.push(planned.clone());
                }
            }
        }
    }
    Ok(triage)
}

/// Makes the move. It overwrites only a file that the planned `files` remove.
pub fn carry_out(worktree: Worktree, planned: &Move, files: &[FileTransition]) -> Result<()> {
    let from = worktree.path(&planned.from);
    let to = worktree.path(&planned.to);
    let verb = format!("move {} to", shown(os::bytes(&from)));
    if replaces_a_file(planned, files) {
        disk::rename(&from, &to).doing(&verb, &to)?;
        // Renaming one hard link over another of the same file leaves both.
        if standing(worktree, planned)? == Standing::DestinationTaken
            && is_one_file(worktree, planned)?
        {
            disk::remove(&from).doing("remove", &from)?;
        }
        return Ok(());
    }
    fault::before(Call::Rename(&from), &to).doing(&verb, &to)?;
    match os::rename_without_replacing(&from, &to) {
        // The destination is only another spelling of the source.
        Err(cause) if cause.kind() == AlreadyExists && may_go_ahead(worktree, planned)? => {
            disk::rename(&from, &to).doing(&verb, &to)
        }
        renamed => renamed.doing(&verb, &to),
    }
}

/// Whether there is something to move, and nothing but itself at the destination.
pub fn may_go_ahead(worktree: Worktree, planned: &Move) -> Result<bool> {
    let standing = standing(worktree, planned)?;
    Ok(matches!(standing, Standing::Ready | Standing::Respelled))
}

fn is_one_file(worktree: Worktree, planned: &Move) -> Result<bool> {
    Ok(entry_at(worktree, &planned.from)? == entry_at(worktree, &planned.to)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_listing_tells_a_respelling_from_a_second_file() {
        let planned = Move {
            from: RepoPath::new(&b"ab"[..]),
            to: RepoPath::new(&b"AB"[..]),
        };
        for (source, destination, expected) in [
            (Some("ab"), Some("AB"), Standing::DestinationTaken),
            (Some("ab"), Some("ab"), Standing::Ready),
            (Some("Ab"), Some("Ab"), Standing::Ready),
            (Some("AB"), Some("AB"), Standing::Respelled),
            (Some("ab"), None, Standing::Ready),
            (None, Some("AB"), Standing::SourceMissing),
        ] {
            let found =
                standing_by_listing(&planned, source.map(Vec::from), destination.map(Vec::from));
            assert_eq!(found, expected, "{source:?} {destination:?}");
        }
    }
}
