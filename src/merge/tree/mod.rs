//! The three-way merge of trees. It looks only at paths that a side changed, and the same inputs
//! always give the same result.

use std::collections::BTreeMap;

use bstr::ByteSlice;

use super::Outcome;
use super::conflict::{Conflict, Reason};
use super::moves::Moves;
use crate::base::error::{Result, error};
use crate::diff::is_binary;
use crate::diff::merge::{self, ConflictStyle, Markers};
use crate::history::pathspec::Pathspec;
use crate::history::renames::comparable;
use crate::history::{ancestry, changes, trees};
use crate::object::{Kind, ObjectId, RepoPath, Version};
use crate::store::Store;

const BASE: usize = 0;
const OURS: usize = 1;
const THEIRS: usize = 2;
/// How deep merges of merge bases may nest.
const MOST_NESTED: usize = 1000;

#[derive(Clone)]
pub struct Merger<'a> {
    pub store: &'a Store,
    pub style: ConflictStyle,
    /// The names of the base, ours and theirs.
    pub labels: [Vec<u8>; 3],
    /// 0 for the merge that was asked for, more for the merges that make its base.
    pub nesting: usize,
}

/// The three versions of one path, after renames have been lined up.
#[derive(Clone, Default)]
struct Cell {
    sides: [Option<Version>; 3],
    /// The path on each side, where they are not all this one.
    paths: Option<[RepoPath; 3]>,
    /// A conflict that stands whatever the contents.
    reason: Option<Reason>,
}

type Cells = BTreeMap<RepoPath, Cell>;

/// Files that cannot stay at their paths, each with the side that it came from.
type Aside = Vec<(RepoPath, usize, Settled)>;

/// What a path ends up as.
struct Settled {
    version: Option<Version>,
    reason: Option<Reason>,
    stages: [Option<Version>; 3],
}

/// The value if at most one side changed it, or both alike.
fn trivial<T: PartialEq + Copy>([base, ours, theirs]: [T; 3]) -> Option<T> {
    if ours == base {
        Some(theirs)
    } else {
        (theirs == base || theirs == ours).then_some(ours)
    }
}

impl Merger<'_> {
    /// Merges two commits. Several best common ancestors are first merged into one virtual base.
    pub fn commits(&self, ours: ObjectId, theirs: ObjectId) -> Result<Outcome> {
        self.histories(&[ours], self.store.commit(ours)?.tree, theirs)
    }

    /// Merges `theirs` into `tree`, which stands for the merge of the commits `ours`.
    fn histories(&self, ours: &[ObjectId], tree: ObjectId, theirs: ObjectId) -> Result<Outcome> {
        if self.nesting > MOST_NESTED {
            return Err(error!(
                Limit,
                "criss-cross merges are nested deeper than the limit of {MOST_NESTED}"
            ));
        }
        let mut bases = ancestry::merge_bases(self.store, ours, &[theirs])?;
        bases.reverse();
        let labels = [
            "merged common ancestors",
            "Temporary merge branch 1",
            "Temporary merge branch 2",
        ]
        .map(Vec::from);
        let inner = Self {
            labels,
            nesting: self.nesting + 1,
            ..*self
        };
        let mut base = bases.first().map_or(Ok(ObjectId::EMPTY_TREE), |&id| {
            self.store.commit(id).map(|commit| commit.tree)
        })?;
        for at in 1..bases.len() {
            base = inner.histories(&bases[..at], base, bases[at])?.tree;
        }
        let mut outer = self.clone();
        outer.labels[BASE] = match bases[..] {
            [] => "empty tree".into(),
            [only] => self.store.short(only).into(),
            _ => inner.labels[BASE].clone(),
        };
        outer.trees([base, tree, self.store.commit(theirs)?.tree])
    }

    /// Merges the base, ours and theirs.
    pub fn trees(&self, roots: [ObjectId; 3]) -> Result<Outcome> {
        if let Some(tree) = trivial(roots) {
            return Ok(Outcome::clean(tree));
        }
        let [ours, theirs] = [OURS, THEIRS].map(|side| {
            changes::towards(self.store, roots[BASE], roots[side], &Pathspec::default())
        });
        let (ours, theirs, mut cells) = (ours?, theirs?, Cells::new());
        for (side, changes) in [(OURS, &ours), (THEIRS, &theirs)] {
            for change in changes {
                cells
                    .entry(change.path.clone())
                    .or_insert(Cell {
                        sides: [change.old; 3],
                        ..Cell::default()
                    })
                    .sides[side] = change.new;
            }
        }
        let mut edits: BTreeMap<RepoPath, [Option<Version>; 2]> = cells
            .iter()
            .map(|(path, cell)| (path.clone(), [cell.sides[OURS], None]))
            .collect();
        let mut moves = [
            Moves::default(),
            Moves::find(self.store, roots[OURS], &ours, &theirs)?,
            Moves::find(self.store, roots[THEIRS], &theirs, &ours)?,
        ];
        if self.nesting == 0 {
            self.follow_directories(&mut cells, &mut moves, roots)?;
        }
        self.follow_files(&mut cells, &moves)?;

        let (mut results, mut aside) = (BTreeMap::new(), Vec::new());
        for (path, cell) in cells {
            self.settle(path, cell, &mut results, &mut aside)?;
        }
        self.make_way_for_directories(&mut results, &mut aside, roots[OURS])?;
        for (path, side, settled) in aside {
            let mut name =
                RepoPath::new([&path, &b"~"[..], &self.labels[side].replace("/", "_")].concat());
            while results.contains_key(&name)
                || trees::lookup(self.store, roots[OURS], &name)?.is_some()
            {
                name = RepoPath::new([&name, &b"_0"[..]].concat());
            }
            results.insert(name, settled);
        }
        let mut conflicts = Vec::new();
        for (
            path,
            Settled {
                version,
                reason,
                stages,
            },
        ) in results
        {
            conflicts.extend(reason.map(|reason| Conflict {
                path: path.clone(),
                reason,
                stages,
            }));
            edits.entry(path).or_default()[1] = version;
        }
        let edits: Vec<_> = edits
            .into_iter()
            .filter(|(_, [old, new])| old != new)
            .map(|(path, [_, new])| (path, new))
            .collect();
        Ok(Outcome {
            tree: trees::edited(self.store, roots[OURS], &edits)?,
            conflicts,
        })
    }

    /// Moves files that one side added into a directory that the other renamed. As in git, the
    /// move is offered as a conflict for the user to confirm.
    fn follow_directories(
        &self,
        cells: &mut Cells,
        moves: &mut [Moves; 3],
        roots: [ObjectId; 3],
    ) -> Result<()> {
        for (side, other) in [(OURS, THEIRS), (THEIRS, OURS)] {
            let added = cells.iter().filter(|(_, cell)| {
                cell.sides[side].is_some()
                    && cell.sides[BASE].or(cell.sides[other]).is_none()
                    && cell.reason.is_none()
            });
            let placed: Vec<_> = added
                .filter_map(|(path, _)| {
                    Some((path.clone(), moves[other].place_for(path, &moves[side])?))
                })
                .collect();
            let mut moved = BTreeMap::new();
            for (from, to) in placed {
                let is_taken = |to: &RepoPath| -> Result<bool> {
                    Ok(cells.get(to).is_some_and(|cell| cell.sides[side].is_some())
                        || trees::lookup(self.store, roots[side], to)?.is_some())
                };
                match to {
                    Some(to) if !is_taken(&to)? => {
                        let version = cells.remove(&from).and_then(|cell| cell.sides[side]);
                        let cell = cells.entry(to.clone()).or_default();
                        (cell.sides[side], cell.reason) =
                            (version, Some(Reason::FileLocation(from.clone())));
                        moved.insert(from, to);
                    }
                    _ => cells.entry(from).or_default().reason = Some(Reason::DirectoryRename),
                }
            }
            moves[side]
                .files
                .values_mut()
                .for_each(|to| *to = moved.remove(to).unwrap_or_else(|| to.clone()));
        }
        Ok(())
    }

    /// Brings the three versions of each renamed file together under its new name.
    fn follow_files(&self, cells: &mut Cells, moves: &[Moves; 3]) -> Result<()> {
        let only_theirs = moves[THEIRS]
            .files
            .keys()
            .filter(|from| !moves[OURS].files.contains_key(*from));
        for from in moves[OURS].files.keys().chain(only_theirs) {
            let paths = [BASE, OURS, THEIRS]
                .map(|side| moves[side].files.get(from).unwrap_or(from).clone());
            let sides = [BASE, OURS, THEIRS]
                .map(|side| cells.get(&paths[side]).and_then(|cell| cell.sides[side]));
            let (side, other) = if paths[OURS] == *from {
                (THEIRS, OURS)
            } else {
                (OURS, THEIRS)
            };
            let renamed = Cell {
                sides,
                paths: Some(paths.clone()),
                reason: None,
            };
            let mut change = |path: &RepoPath, edit: &dyn Fn(&mut Cell)| {
                edit(cells.entry(path.clone()).or_default())
            };

            if paths[other] != *from && paths[other] != paths[side] {
                let (merged, _) = self.contents(&renamed, 1)?;
                let reason = || Some(Reason::RenameRename(from.clone()));
                for side in [OURS, THEIRS] {
                    // Binary files that could not be merged each keep their own content.
                    let version = if merged == sides[OURS] && trivial(sides).is_none() {
                        sides[side]
                    } else {
                        merged
                    };
                    change(&paths[side], &|cell| {
                        (cell.sides[side], cell.reason) = (version, reason())
                    });
                }
                change(from, &|cell| cell.reason = reason());
                continue;
            }
            let survives = sides[other]
                .zip(sides[BASE])
                .is_some_and(|(theirs, base)| theirs.mode.same_type(base.mode));
            change(from, &|cell| {
                (cell.sides[BASE], cell.sides[other]) =
                    (None, cell.sides[other].filter(|_| !survives))
            });
            let cell = cells.entry(paths[side].clone()).or_default();
            if cell.sides[other].is_some() && paths[other] == *from {
                // The other side has an unrelated file there, so this becomes two additions.
                cell.sides[side] = if survives {
                    self.contents(&renamed, 1)?.0
                } else {
                    cell.sides[side]
                };
            } else if survives {
                *cell = Cell {
                    reason: cell.reason.take(),
                    ..renamed
                };
            } else {
                (cell.sides[BASE], cell.reason) =
                    (sides[BASE], Some(Reason::RenameDelete(from.clone())));
            }
        }
        Ok(())
    }

    fn settle(
        &self,
        path: RepoPath,
        cell: Cell,
        results: &mut BTreeMap<RepoPath, Settled>,
        aside: &mut Aside,
    ) -> Result<()> {
        let stages @ [base, ours, theirs] = cell.sides;
        let (version, reason) = match (trivial(stages), ours, theirs) {
            _ if matches!(cell.reason, Some(Reason::RenameDelete(_))) => (ours.or(theirs), None),
            (Some(version), ..) => (version, None),
            (_, Some(a), Some(b)) if a.mode.same_type(b.mode) => self.contents(&cell, 0)?,
            // A virtual base takes no side, so that the real merge still sees the conflict.
            _ if self.nesting > 0 => (base, None),
            (_, Some(_), Some(b)) => {
                let alone = |side: usize| {
                    let mut kept = [
                        base.filter(|base| {
                            stages[side].is_some_and(|own| own.mode.same_type(base.mode))
                        }),
                        None,
                        None,
                    ];
                    kept[side] = stages[side];
                    Settled {
                        version: stages[side],
                        reason: Some(Reason::DistinctTypes),
                        stages: kept,
                    }
                };
                let (moving, staying) = if b.mode.is_regular() {
                    (THEIRS, OURS)
                } else {
                    (OURS, THEIRS)
                };
                aside.push((path.clone(), moving, alone(moving)));
                results.insert(path, alone(staying));
                return Ok(());
            }
            _ => (ours.or(theirs), Some(Reason::ModifyDelete)),
        };
        results.insert(
            path,
            Settled {
                version,
                reason: reason.or(cell.reason),
                stages,
            },
        );
        Ok(())
    }

    /// Merges two versions of one type. `extra` lengthens the markers of a result that will be merged again.
    fn contents(&self, cell: &Cell, extra: usize) -> Result<(Option<Version>, Option<Reason>)> {
        let [base, Some(ours), Some(theirs)] = cell.sides else {
            return Ok((cell.sides[OURS].or(cell.sides[THEIRS]), None));
        };
        let base = base.filter(|base| base.mode.same_type(ours.mode));
        let reason = if cell.sides[BASE].is_none() {
            Reason::AddAdd
        } else {
            Reason::Content
        };
        let mode = trivial(
            [base, Some(ours), Some(theirs)].map(|version| version.map(|version| version.mode)),
        )
        .flatten();
        let finish = |id, is_clean: bool| {
            (
                Some(Version {
                    mode: mode.unwrap_or(ours.mode),
                    id,
                }),
                (!is_clean || mode.is_none()).then(|| reason.clone()),
            )
        };
        if let Some(id) = trivial(
            [base, Some(ours), Some(theirs)].map(|version| version.map(|version| version.id)),
        )
        .flatten()
        {
            return Ok(finish(id, true));
        }
        let text = |version: Option<Version>| match version {
            Some(version) if version.mode.is_regular() => {
                Ok(comparable(self.store, version)?.filter(|content| !is_binary(content)))
            }
            other => Result::Ok(other.is_none().then(Default::default)),
        };
        let (Some(base_text), Some(our_text), Some(their_text)) =
            (text(base)?, text(Some(ours))?, text(Some(theirs))?)
        else {
            return Ok(if self.nesting > 0 {
                (base, None)
            } else {
                (finish(ours.id, false).0, Some(Reason::Whole))
            });
        };
        let labels = [BASE, OURS, THEIRS].map(|side| match &cell.paths {
            Some(paths) => [
                &self.labels[side][..],
                &crate::base::quote::quote(&paths[side]),
            ]
            .join(&b':'),
            None => self.labels[side].clone(),
        });
        let markers = Markers {
            style: self.style,
            size: 7 + 2 * self.nesting + extra,
            labels: labels.each_ref().map(Vec::as_slice),
        };
        let merged = merge::merge(&base_text, &our_text, &their_text, markers);
        Ok(finish(
            self.store.write(Kind::Blob, merged.text)?,
            merged.is_clean,
        ))
    }

    fn make_way_for_directories(
        &self,
        results: &mut BTreeMap<RepoPath, Settled>,
        aside: &mut Aside,
        ours: ObjectId,
    ) -> Result<()> {
        let is_directory = |path: &RepoPath| {
            let mut inside = results
                .range(path.join(b"")..)
                .take_while(|(other, _)| other.beneath(path).is_some());
            inside.any(|(_, settled)| settled.version.is_some() || settled.reason.is_some())
        };
        let blocked: Vec<RepoPath> = results
            .iter()
            .filter(|(path, settled)| settled.version.is_some() && is_directory(path))
            .map(|(path, _)| path.clone())
            .collect();
        for path in blocked {
            let is_ours = trees::lookup(self.store, ours, &path)?
                .is_some_and(|version| !version.mode.is_directory());
            let reason = Some(Reason::FileDirectory(path.clone()));
            aside.extend(results.remove(&path).map(|settled| {
                (
                    path,
                    if is_ours { OURS } else { THEIRS },
                    Settled { reason, ..settled },
                )
            }));
        }
        Ok(())
    }
}
