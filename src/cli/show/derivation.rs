//! Draws how the stored versions of a file derive from one another, as a tree under each whole copy.

use std::io::{self, Write};

use crate::base::report::human_size;
use crate::cli::output::Out;
use crate::maintenance::stats::{StorageForm, StoredVersion};
use crate::object::{IdMap, ObjectId};

/// What a packed version is called at each depth. Anything deeper is summed up, and not drawn.
const LEVELS: [&str; 5] = ["whole", "A", "B", "C", "D"];
/// Stands for the base of a whole copy.
const NO_BASE: ObjectId = ObjectId::ZERO;

/// A version in the drawing.
struct Node<'a> {
    version: &'a StoredVersion,
    /// Whether it is a base that belongs to another file.
    is_foreign: bool,
}

/// All that derives from one version, directly or not.
#[derive(Default)]
struct Descendants {
    count: usize,
    stored_bytes: u64,
    greatest_depth: u32,
}

struct Drawing<'a> {
    by_base: IdMap<Vec<Node<'a>>>,
}

/// Draws a file's `own` versions, under any `foreign` bases that they derive from.
pub fn write(out: &mut Out, foreign: &[StoredVersion], own: &[StoredVersion]) -> io::Result<()> {
    let mut by_base = IdMap::<Vec<Node>>::default();
    for (versions, is_foreign) in [(foreign, true), (own, false)] {
        for version in versions {
            let siblings = by_base.entry(version.base.unwrap_or(NO_BASE)).or_default();
            siblings.push(Node {
                version,
                is_foreign,
            });
        }
    }
    Drawing { by_base }.write_children(out, NO_BASE, "")
}

impl Drawing<'_> {
    fn children(&self, base: ObjectId) -> &[Node<'_>] {
        self.by_base.get(&base).map_or(&[], Vec::as_slice)
    }

    fn write_children(&self, out: &mut Out, base: ObjectId, indent: &str) -> io::Result<()> {
        let children = self.children(base);
        for (position, node) in children.iter().enumerate() {
            let version = node.version;
            // What leads to this version, and what goes on beside its own children.
            let (branch, stem) = match version.depth {
                0 => ("", ""),
                _ if position + 1 == children.len() => ("└─ ", "   "),
                _ => ("├─ ", "│  "),
            };
            write!(out, "{indent}{branch}")?;
            write_node(out, node)?;
            if version.depth as usize >= LEVELS.len() - 1 {
                self.write_sum_of_rest(out, version.id)?;
            } else {
                out.put("\n")?;
                self.write_children(out, version.id, &format!("{indent}{stem}"))?;
            }
        }
        Ok(())
    }

    /// Ends the line of a version at the last level that is drawn.
    fn write_sum_of_rest(&self, out: &mut Out, id: ObjectId) -> io::Result<()> {
        let mut rest = Descendants::default();
        self.add_descendants(id, &mut rest);
        if rest.count > 0 {
            let size = human_size(rest.stored_bytes);
            write!(
                out,
                ", then {} more in {size}, to depth {}",
                rest.count, rest.greatest_depth
            )?;
        }
        out.put("\n")
    }

    fn add_descendants(&self, base: ObjectId, sum: &mut Descendants) {
        for Node { version, .. } in self.children(base) {
            sum.count += 1;
            sum.stored_bytes += version.stored_bytes;
            sum.greatest_depth = sum.greatest_depth.max(version.depth);
            self.add_descendants(version.id, sum);
        }
    }
}

fn write_node(out: &mut Out, node: &Node) -> io::Result<()> {
    let version = node.version;
    let label = match version.form {
        StorageForm::Packed => LEVELS[(version.depth as usize).min(LEVELS.len() - 1)],
        StorageForm::Loose => "loose",
        StorageForm::Blocks => "blocks",
    };
    write!(
        out,
        "{label} {:.7} {}",
        version.id,
        human_size(version.stored_bytes)
    )?;
    if node.is_foreign {
        out.put(" (another file)")?;
    }
    Ok(())
}
