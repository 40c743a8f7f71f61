//! Writes history as git's fast-import stream. The stream ends in `done`, so that a cut is noticed.
//! Whatever a stream cannot carry as it is gets a notice.

mod exactness;
mod losses;
mod selection;
mod signature;
mod writer;

use std::io::Write;

pub use self::selection::ExportSelection;
use self::writer::{PeeledRef, StreamWriter};
use super::left_behind;
use crate::base::error::Result;
use crate::history::walk::{self, CommitRange, WalkedCommit};
use crate::maintenance::absent;
use crate::object::{IdMap, Kind};
use crate::repo::Repo;
use crate::repo::refs::{Ref, RefName};

/// Writes the selected refs and their history to `output`.
pub fn export(repo: &Repo, selection: ExportSelection, output: &mut dyn Write) -> Result<()> {
    if selection.is_all {
        left_behind::report(repo)?;
    }
    let mut refs = Vec::new();
    for Ref { name, id } in selection.refs {
        refs.push(PeeledRef::read(&repo.store, name, id)?);
    }
    let to_commits = refs.iter().filter(|peeled| peeled.end_kind == Kind::Commit);
    let range = CommitRange {
        tips: to_commits.map(|peeled| peeled.end).collect(),
        hidden: selection.hidden,
    };
    let steps = walk::parents_first(&repo.store, &range)?;
    let names = reaching_refs(&refs, &steps);

    absent::fetch_reachable(repo)?;
    let mut writer = StreamWriter::start(repo, output)?;
    for step in &steps {
        writer.write_commit(step.id, &step.commit, names[&step.id])?;
    }
    // Inner tags first, so that those with refs of their own keep their names.
    refs.sort_by_key(|peeled| peeled.tags.len());
    for peeled in &refs {
        writer.write_ref(peeled)?;
    }
    writer.finish()
}

/// For each commit of `steps`, a ref that reaches it, since a stream makes every commit on a ref.
fn reaching_refs<'a>(refs: &'a [PeeledRef], steps: &[WalkedCommit]) -> IdMap<&'a RefName> {
    let mut names = IdMap::default();
    for peeled in refs {
        names.entry(peeled.end).or_insert(&peeled.name);
    }
    for step in steps.iter().rev() {
        let name = names[&step.id];
        for &parent in &step.commit.parents {
            names.entry(parent).or_insert(name);
        }
    }
    names
}
