//! Writes history as git's fast-import stream. Deletions come before modifications, so that a
//! file can become a directory, and the stream ends in `done`, so that a cut is noticed.

use std::io::Write;

use bstr::ByteSlice;

use crate::base::error::{Result, output_error};
use crate::base::quote::{quote, quoted};
use crate::history::changes;
use crate::history::pathspec::Pathspec;
use crate::history::revision::peel;
use crate::history::walk::{self, Range, Step};
use crate::object::signature::Signature;
use crate::object::{IdMap, Kind, ObjectId, RepoPath, Tag};
use crate::repo::Repo;
use crate::repo::refs::RefName;

struct Exporter<'a> {
    repo: &'a Repo,
    output: &'a mut dyn Write,
    marks: IdMap<usize>,
}

/// Exports `refs`, without the history of `hidden`.
pub fn export(
    repo: &Repo,
    refs: &[(RefName, ObjectId)],
    hidden: Vec<ObjectId>,
    output: &mut dyn Write,
) -> Result<()> {
    let mut exporter = Exporter {
        repo,
        output,
        marks: IdMap::default(),
    };
    let (mut names, mut tips) = (IdMap::default(), Vec::new());
    for (name, id) in refs {
        if let (Kind::Commit, commit) = peel(&repo.store, *id, None)? {
            names.entry(commit).or_insert(name);
            tips.push(commit);
        }
    }
    let steps = walk::parents_first(&repo.store, &Range { tips, hidden })?;
    // Each commit is written on a ref that reaches it.
    for step in steps.iter().rev() {
        let name = names[&step.id];
        step.commit
            .parents
            .iter()
            .for_each(|&parent| _ = names.entry(parent).or_insert(name));
    }
    exporter.put(&[b"feature done\n"])?;
    steps
        .iter()
        .try_for_each(|step| exporter.commit(step, &names[&step.id].to_git()))?;
    // Inner tags first, so that those with refs of their own keep their names.
    let mut chains = refs
        .iter()
        .map(|(name, id)| Ok((tag_chain(repo, *id)?, name, *id)))
        .collect::<Result<Vec<_>>>()?;
    chains.sort_by_key(|(tags, ..)| tags.len());
    chains
        .iter()
        .try_for_each(|(tags, name, id)| exporter.reference(name, *id, tags))?;
    exporter.put(&[b"done\n"])
}

/// The tags on the way from `id` to something else, outermost first.
fn tag_chain(repo: &Repo, mut id: ObjectId) -> Result<Vec<(ObjectId, Tag)>> {
    let ((_, end), mut tags) = (peel(&repo.store, id, None)?, Vec::new());
    while id != end {
        let tag = repo.store.tag(id)?;
        tags.push((std::mem::replace(&mut id, tag.object), tag));
    }
    Ok(tags)
}

/// A signature line that importers accept: as it is if it is well formed, or else tidied.
fn signature(line: &[u8]) -> Vec<u8> {
    let mut parsed = Signature::parse(line);
    // git's importer knows neither times before 1970 nor zones beyond fourteen hours.
    let (seconds, zone) = (
        parsed.time.seconds.max(0),
        if parsed.time.zone.unsigned_abs() > 1400 {
            0
        } else {
            parsed.time.zone
        },
    );
    (parsed.time.seconds, parsed.time.zone) = (seconds, zone);
    let tidy = parsed.to_line();
    if tidy == line.replace(" -0000", " +0000") {
        line.to_vec()
    } else {
        tidy
    }
}

fn path(path: &RepoPath) -> Vec<u8> {
    if path.contains(&b' ') {
        quoted(path)
    } else {
        quote(path).into_owned()
    }
}

impl Exporter<'_> {
    fn put(&mut self, parts: &[&[u8]]) -> Result<()> {
        parts
            .iter()
            .try_for_each(|part| self.output.write_all(part))
            .map_err(output_error)
    }

    fn data(&mut self, bytes: &[u8]) -> Result<()> {
        self.put(&[format!("data {}\n", bytes.len()).as_bytes(), bytes, b"\n"])
    }

    fn new_mark(&mut self, id: ObjectId) -> Result<()> {
        let mark = self.marks.len() + 1;
        let mark = *self.marks.entry(id).or_insert(mark);
        self.put(&[format!("mark :{mark}\n").as_bytes()])
    }

    fn blob(&mut self, id: ObjectId) -> Result<()> {
        if self.marks.contains_key(&id) {
            return Ok(());
        }
        let content = self.repo.store.open_as(Kind::Blob, id)?;
        self.put(&[b"blob\n"]).and_then(|()| self.new_mark(id))?;
        self.put(&[format!("data {}\n", content.size()).as_bytes()])?;
        content
            .stream(|piece| self.put(&[piece]))
            .and_then(|()| self.put(&[b"\n"]))
    }

    fn commit(&mut self, Step { id, commit, .. }: &Step, name: &[u8]) -> Result<()> {
        let parents: Vec<ObjectId> = commit
            .parents
            .iter()
            .copied()
            .filter(|parent| self.marks.contains_key(parent))
            .collect();
        let changes = changes::between(
            &self.repo.store,
            self.repo.tree_of(parents.first().copied())?,
            commit.tree,
            &Pathspec::default(),
        )?;
        for change in &changes {
            change
                .new
                .and_then(|version| version.link())
                .map_or(Ok(()), |(_, id)| self.blob(id))
                .map_err(|error| error.during(&change.path))?;
        }
        if parents.is_empty() {
            self.put(&[b"reset ", name, b"\n"])?;
        }
        self.put(&[b"commit ", name, b"\n"])
            .and_then(|()| self.new_mark(*id))?;
        self.put(&[
            b"author ",
            &signature(commit.author_line()),
            b"\ncommitter ",
            &signature(commit.committer_line()),
            b"\n",
        ])?;
        commit.header("encoding ").map_or(Ok(()), |encoding| {
            self.put(&[b"encoding ", encoding, b"\n"])
        })?;
        self.data(commit.raw_message())?;
        for (at, parent) in parents.iter().enumerate() {
            self.put(&[format!(
                "{} :{}\n",
                if at == 0 { "from" } else { "merge" },
                self.marks[parent]
            )
            .as_bytes()])?;
        }
        changes
            .iter()
            .filter(|change| change.new.is_none())
            .try_for_each(|change| self.put(&[b"D ", &path(&change.path), b"\n"]))?;
        for (name, version) in changes
            .iter()
            .filter_map(|change| Some((&change.path, change.new?)))
        {
            let content = version.link().map_or_else(
                || version.id.to_string(),
                |(_, id)| format!(":{}", self.marks[&id]),
            );
            self.put(&[
                format!("M {} {content} ", version.mode.octal()).as_bytes(),
                &path(name),
                b"\n",
            ])?;
        }
        self.put(&[b"\n"])
    }

    fn reference(&mut self, name: &RefName, id: ObjectId, tags: &[(ObjectId, Tag)]) -> Result<()> {
        let (kind, end) = peel(&self.repo.store, id, None)?;
        if kind == Kind::Blob && !tags.is_empty() {
            self.blob(end)?;
        } else if kind != Kind::Commit {
            self.repo.reporter().notice(&format!(
                "skipping {name}: a stream cannot hold such a name for a {kind}"
            ));
            return Ok(());
        }
        let Some(&mark) = self.marks.get(&end) else {
            return Ok(());
        };
        if tags.is_empty() {
            return self.put(&[
                b"reset ",
                &name.to_git(),
                format!("\nfrom :{mark}\n\n").as_bytes(),
            ]);
        }
        let mut name_is_used = false;
        for (inner, tag) in tags.iter().rev() {
            if *inner != id && self.marks.contains_key(inner) {
                continue;
            }
            // A tag inside another may have no ref of its own, so it borrows the outer one's.
            if std::mem::replace(&mut name_is_used, true) {
                self.put(&[
                    b"reset ",
                    &name.to_git(),
                    b"\nfrom ",
                    &ObjectId::ZERO.hex(),
                    b"\n\n",
                ])?;
            }
            self.put(&[b"tag ", name.short(), b"\n"])
                .and_then(|()| self.new_mark(*inner))?;
            self.put(&[format!("from :{}\n", self.marks[&tag.object]).as_bytes()])?;
            tag.tagger_line().map_or(Ok(()), |line| {
                self.put(&[b"tagger ", &signature(&line), b"\n"])
            })?;
            self.data(tag.message())?;
        }
        Ok(())
    }
}
