//! What a revision means in a repository.

use bstr::ByteSlice;

use super::syntax::{self, Revision, Step};
use super::walk::{Range, Walk};
use super::{ancestry, pathspec, trees};
use crate::base::error::{Error, Result, error};
use crate::base::quote::shown;
use crate::base::text;
use crate::object::{IdPrefix, IdSet, Kind, ObjectId, RepoPath};
use crate::repo::Repo;
use crate::repo::index::Index;
use crate::repo::progress::Activity;
use crate::repo::refs::{RefName, RefSpace, Target};
use crate::store::Store;

/// Follows tags, and a commit to its tree, until an object of the `wanted` kind. With `None`, until
/// anything that is not a tag.
pub fn peel(store: &Store, start: ObjectId, wanted: Option<Kind>) -> Result<(Kind, ObjectId)> {
    let (mut id, mut seen) = (start, IdSet::default());
    loop {
        match (store.open(id)?.kind(), wanted) {
            (kind, Some(wanted)) if kind == wanted => return Ok((kind, id)),
            (Kind::Tag, _) if seen.insert(id) => id = store.tag(id)?.object,
            (Kind::Commit, Some(Kind::Tree)) => return Ok((Kind::Tree, store.commit(id)?.tree)),
            (kind, None) => return Ok((kind, id)),
            (kind, Some(wanted)) => {
                return Err(error!(
                    NotFound,
                    "object {id:.10} is a {kind}, not a {wanted}"
                ));
            }
        }
    }
}

impl Repo {
    /// The object that `text` names. Anything that does not exist is an error of kind `NotFound`.
    pub fn resolve(&self, text: &[u8]) -> Result<ObjectId> {
        let (name, earlier, steps, path) =
            match Revision::parse(text).ok_or_else(|| self.unknown(text))? {
                Revision::Named {
                    name,
                    earlier,
                    steps,
                    path,
                } => (name, earlier, steps, path),
                Revision::Search(pattern) => {
                    return self.search(pattern)?.ok_or_else(|| self.unknown(text));
                }
                Revision::Staged { stage, path } => {
                    let (path, index) = (
                        self.revision_path(path)?,
                        Index::read(self.disk())?.unwrap_or_default(),
                    );
                    let staged = index
                        .get(&path)
                        .and_then(|entry| entry.slot.stages().find(|(at, _)| *at == stage));
                    return staged.map(|(_, version)| version.id).ok_or_else(|| {
                        error!(NotFound, "the index has no {path} at stage {stage}")
                    });
                }
            };
        let start = match earlier {
            Some(count) => self.earlier(name, count)?,
            None => self.lookup(name, !steps.is_empty() || path.is_some())?,
        };
        let mut id =
            start.ok_or_else(|| self.unknown(if earlier.is_some() { text } else { name }))?;
        for step in steps {
            let commit = || peel(&self.store, id, Some(Kind::Commit)).map(|(_, id)| id);
            let next = match step {
                Step::Exists => Some(id),
                Step::Peel(kind) => Some(peel(&self.store, id, kind)?.1),
                Step::Parent(0) => Some(commit()?),
                Step::Parent(number) => self
                    .store
                    .commit(commit()?)?
                    .parents
                    .get(number - 1)
                    .copied(),
                Step::Ancestor(count) => Some(self.store.ancestor(commit()?, count)?)
                    .filter(|(_, steps)| *steps == count)
                    .map(|(id, _)| id),
            };
            id = next.ok_or_else(|| {
                error!(
                    NotFound,
                    "unknown revision {}: there is no such parent",
                    shown(text)
                )
                .with_hint("'flog log --graph' shows how far back history goes")
            })?;
        }
        let Some(typed) = path else { return Ok(id) };
        let (path, tree) = (
            self.revision_path(typed)?,
            peel(&self.store, id, Some(Kind::Tree))?.1,
        );
        trees::lookup(&self.store, tree, &path)?
            .map(|version| version.id)
            .ok_or_else(|| {
                let revision = shown(&text[..text.len() - typed.len() - 1]);
                error!(NotFound, "the path {path} does not exist in {revision}")
                    .with_hint("'flog ls-tree -r REVISION' lists its files")
            })
    }

    fn search(&self, pattern: &[u8]) -> Result<Option<ObjectId>> {
        let Ok(regex) = regex::bytes::Regex::new(&pattern.to_str_lossy()) else {
            return Ok(None);
        };
        let tips = [
            Vec::from_iter(self.head()?.commit),
            self.tips(&RefSpace::ALL)?,
        ]
        .concat();
        let mut walk = Walk::new(
            &self.store,
            &Range {
                tips,
                hidden: Vec::new(),
            },
        )?;
        Ok(walk
            .find(|step| {
                step.as_ref()
                    .map_or(true, |step| regex.is_match(&step.commit.message()))
            })
            .transpose()?
            .map(|step| step.id))
    }

    /// Like [`resolve`](Self::resolve), but what does not exist gives `None`.
    pub fn try_resolve(&self, text: &[u8]) -> Result<Option<ObjectId>> {
        match self.resolve(text) {
            Err(error) if error.kind() == crate::base::error::ErrorKind::NotFound => Ok(None),
            other => other.map(Some),
        }
    }

    pub fn resolve_as(&self, kind: Kind, text: &[u8]) -> Result<ObjectId> {
        let peeled = peel(&self.store, self.resolve(text)?, Some(kind));
        peeled
            .map(|(_, id)| id)
            .map_err(|error| error.during(format_args!("cannot use {}", shown(text))))
    }

    /// Adds `A`, `^A`, `A..B`, `A...B`, `A^!` or `A^@` to `range`.
    pub fn extend_range(&self, range: &mut Range, text: &[u8]) -> Result<()> {
        let commit = |text| self.resolve_as(Kind::Commit, text);
        match (syntax::split_range(text), text.strip_prefix(b"^")) {
            (Some((left, right, true)), _) => {
                let (left, right) = (commit(left)?, commit(right)?);
                range
                    .hidden
                    .extend(ancestry::merge_bases(&self.store, &[left], &[right])?);
                range.tips.extend([left, right]);
            }
            (Some((left, right, false)), _) => {
                range.hidden.push(commit(left)?);
                range.tips.push(commit(right)?);
            }
            (None, Some(hidden)) => range.hidden.push(commit(hidden)?),
            (None, None) => match text {
                [name @ .., b'^', b'@'] => {
                    range.tips.extend(self.store.commit(commit(name)?)?.parents)
                }
                [name @ .., b'^', b'!'] => {
                    range
                        .hidden
                        .extend(self.store.commit(commit(name)?)?.parents);
                    range.tips.push(commit(name)?);
                }
                _ => range.tips.push(commit(text)?),
            },
        }
        Ok(())
    }

    /// The commits that the refs of `spaces` lead to.
    pub fn tips(&self, spaces: &[RefSpace]) -> Result<Vec<ObjectId>> {
        let peeled = self
            .refs(spaces)?
            .into_iter()
            .map(|(_, id)| peel(&self.store, id, None))
            .collect::<Result<Vec<_>>>()?;
        Ok(peeled
            .into_iter()
            .filter(|(kind, _)| *kind == Kind::Commit)
            .map(|(_, id)| id)
            .collect())
    }

    /// The ref that `name` means, by git's rules: a full name, then a tag, then a branch.
    pub fn lookup_ref(&self, name: &[u8]) -> Result<Option<(RefName, ObjectId)>> {
        let under_refs = name.strip_prefix(b"refs/").unwrap_or(name);
        let spelled = [
            ("tags/", RefSpace::Tags),
            ("heads/", RefSpace::Branches),
            ("branches/", RefSpace::Branches),
        ];
        let full = spelled.map(|(start, space)| {
            under_refs
                .strip_prefix(start.as_bytes())
                .map(|name| (space, name))
        });
        let candidates = full
            .into_iter()
            .flatten()
            .chain([(RefSpace::Tags, name), (RefSpace::Branches, name)]);
        candidates
            .filter_map(|(space, name)| self.find_ref(space, name).transpose())
            .next()
            .transpose()
    }

    fn lookup(&self, name: &[u8], leads_on: bool) -> Result<Option<ObjectId>> {
        let in_progress = |activity| {
            Ok(self
                .progress()?
                .filter(|progress| progress.activity == activity)
                .and_then(|progress| progress.current))
        };
        match name {
            b"HEAD" | b"@" => return self.head()?.require_commit().map(Some),
            b"MERGE_HEAD" => return in_progress(Activity::Merge),
            b"CHERRY_PICK_HEAD" => return in_progress(Activity::CherryPick),
            b"REVERT_HEAD" => return in_progress(Activity::Revert),
            b"REBASE_HEAD" => return in_progress(Activity::Rebase),
            b"ORIG_HEAD" => return self.original_head(),
            _ => {}
        }
        let prefix = IdPrefix::parse(name);
        if let Some(id) = prefix
            .filter(|_| name.len() == 40)
            .map(|prefix| prefix.lowest)
        {
            return Ok(self.store.find(id)?.map(|_| id));
        } else if let Some((_, id)) = self.lookup_ref(name)? {
            return Ok(Some(id));
        } else if name == b"stash" {
            return self.earlier(name, 0);
        }
        let mut ids = prefix
            .map(|prefix| self.store.matching(prefix))
            .transpose()?
            .unwrap_or_default();
        let all = ids.clone();
        if ids.len() > 1 && leads_on {
            ids.retain(|&id| peel(&self.store, id, Some(Kind::Commit)).is_ok());
        }
        if all.len() > 1 && ids.len() != 1 {
            let candidates: Vec<_> = all.iter().take(8).map(|&id| self.store.short(id)).collect();
            return Err(error!(Invalid, "the short id {} is ambiguous", shown(name))
                .with_hint(format!("it could be {}", candidates.join(", "))));
        }
        Ok(ids.pop())
    }

    /// Where HEAD was before the last reset, merge or rebase.
    fn original_head(&self) -> Result<Option<ObjectId>> {
        if let Some(progress) = self.progress()? {
            return Ok(Some(progress.original));
        }
        let mut found = false;
        for operation in self.operations() {
            let operation = operation?;
            if found {
                return Ok(operation.head);
            }
            found = ["reset:", "merge", "rebase"]
                .iter()
                .any(|start| operation.description.starts_with_str(start));
            let from_progress = operation
                .progress
                .and_then(|shift| shift.old)
                .map(|progress| progress.original);
            let from_ref = operation
                .refs
                .iter()
                .find(|shift| shift.new == operation.head.map(Target::Id))
                .and_then(|shift| shift.old.as_ref()?.id());
            if let (true, Some(id)) = (found, from_progress.or(from_ref)) {
                return Ok(Some(id));
            }
        }
        Ok(None)
    }

    /// What HEAD held before the `count`-th last switch of branch.
    pub fn previous_checkout(&self, count: usize) -> Result<Option<Target>> {
        let switches = self.operations().map(|operation| {
            let moved = operation?
                .refs
                .into_iter()
                .find(|shift| shift.key == RefName::head());
            let is_switch = |target: &Option<Target>| {
                target
                    .as_ref()
                    .is_some_and(|target| target.branch().is_some())
            };
            Ok(moved
                .filter(|shift| is_switch(&shift.old) || is_switch(&shift.new))
                .and_then(|shift| shift.old))
        });
        switches
            .filter_map(Result::transpose)
            .nth(count.saturating_sub(1))
            .transpose()
    }

    /// `name@{count}`. It counts the moves of HEAD or of a branch.
    fn earlier(&self, name: &[u8], count: i64) -> Result<Option<ObjectId>> {
        let steps = count.unsigned_abs() as usize;
        match name {
            b"" if count < 0 => match self.previous_checkout(steps)? {
                Some(Target::Branch(branch)) => self.read_ref(&branch),
                other => Ok(other.and_then(|target| target.id())),
            },
            _ if count < 0 => Ok(None),
            b"stash" => Ok(self.stashes()?.get(steps).map(|(_, id)| *id)),
            b"" | b"HEAD" | b"@" => {
                let (mut commit, mut moves) = (self.head()?.commit, 0);
                for operation in self.operations() {
                    let operation = operation?;
                    if moves == steps {
                        return Ok(operation.head);
                    } else if let Some(shift) = operation.head_shift() {
                        (commit, moves) = (shift.old.as_ref().and_then(Target::id), moves + 1);
                    }
                }
                Ok(commit.filter(|_| moves == steps))
            }
            _ => {
                let Some((name, now)) = self.lookup_ref(name)? else {
                    return Ok(None);
                };
                let before = self.operations().map(|operation| {
                    Ok(operation?.refs.into_iter().find(|shift| shift.key == name))
                });
                let mut values = [Ok(Some(now))].into_iter().chain(
                    before
                        .filter_map(Result::transpose)
                        .map(|shift| Ok(shift?.old.and_then(|old| old.id()))),
                );
                values.nth(steps).unwrap_or(Ok(None))
            }
        }
    }

    /// A path after a colon is from the top, unless it starts with `./` or `../`.
    fn revision_path(&self, path: &[u8]) -> Result<RepoPath> {
        let relative = path.starts_with(b"./") || path.starts_with(b"../");
        if relative {
            pathspec::from_top(self, &self.prefix, path)
        } else {
            Ok(RepoPath::new(path))
        }
    }

    /// The error for a name that means nothing, with the nearest one that does.
    pub fn unknown(&self, name: &[u8]) -> Error {
        let names = [RefSpace::Branches, RefSpace::Tags]
            .into_iter()
            .flat_map(|space| self.ref_names(space).unwrap_or_default());
        let nearest = text::closest(
            &name[..name.len().min(256)].to_str_lossy(),
            names.map(|name| name.short().to_str_lossy().into_owned()),
        );
        error!(NotFound, "unknown revision {}", shown(name)).with_hint(match nearest {
            Some(nearest) => format!("did you mean {}?", shown(nearest)),
            None => {
                "'flog branch', 'flog tag' and 'flog log --oneline' list what there is".to_owned()
            }
        })
    }
}
