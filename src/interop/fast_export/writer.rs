//! Writes the commands of a fast-import stream. Each object is written once, and named by its mark
//! from then on.

use std::io::Write;

use super::losses::{Loss, Losses};
use super::{exactness, signature};
use crate::base::error::{Result, output_error};
use crate::base::quote::{quote, quoted};
use crate::history::changes::{self, Change};
use crate::history::first_parent;
use crate::history::pathspec::Pathspec;
use crate::history::revision::{Peeled, peel_tags};
use crate::object::{Commit, IdMap, Kind, ObjectId, RepoPath, Tag};
use crate::repo::Repo;
use crate::repo::refs::RefName;
use crate::store::Store;

/// A ref, followed through any annotated tags to what they name.
pub struct PeeledRef {
    pub name: RefName,
    /// The tags on the way, outermost first.
    pub tags: Vec<(ObjectId, Tag)>,
    pub end: ObjectId,
    pub end_kind: Kind,
}

impl PeeledRef {
    /// Follows the ref `name`, which holds `id`.
    pub fn read(store: &Store, name: RefName, mut id: ObjectId) -> Result<Self> {
        let Peeled {
            kind: end_kind,
            id: end,
        } = peel_tags(store, id)?;
        let mut tags = Vec::new();
        while id != end {
            let tag = store.tag(id)?;
            let target = tag.object;
            tags.push((id, tag));
            id = target;
        }
        Ok(Self {
            name,
            tags,
            end,
            end_kind,
        })
    }
}

/// A stream that is being written.
pub struct StreamWriter<'a> {
    repo: &'a Repo,
    output: &'a mut dyn Write,
    /// The number of each object that has been written.
    marks: IdMap<usize>,
    losses: Losses,
}

impl<'a> StreamWriter<'a> {
    pub fn start(repo: &'a Repo, output: &'a mut dyn Write) -> Result<Self> {
        let mut writer = Self {
            repo,
            output,
            marks: IdMap::default(),
            losses: Losses::default(),
        };
        writer.put(&[b"feature done\n"])?;
        Ok(writer)
    }

    /// Ends the stream, and says what it could not carry.
    pub fn finish(mut self) -> Result<()> {
        self.losses.report(self.repo.reporter());
        self.put(&[b"done\n"])
    }

    /// Writes a commit on the ref `name`, with the blobs that it brings. Parents that have not
    /// been written are left out.
    pub fn write_commit(&mut self, id: ObjectId, commit: &Commit, name: &RefName) -> Result<()> {
        let store = &self.repo.store;
        let mut parents = commit.parents.clone();
        parents.retain(|parent| self.marks.contains_key(parent));
        let base_tree = first_parent::tree(store, &parents)?;
        let changes = changes::between(store, base_tree, commit.tree, &Pathspec::default())?;
        if parents.len() < commit.parents.len() {
            self.losses.note(Loss::HiddenParent, id);
        }
        self.note_commit_losses(id, base_tree, commit.tree)?;
        for change in &changes {
            if let Some((_, blob)) = change.new.and_then(|version| version.link()) {
                self.write_blob(blob)
                    .map_err(|error| error.during(&change.path))?;
            }
        }

        let name = name.to_git();
        if parents.is_empty() {
            self.put(&[b"reset ", &name, b"\n"])?;
        }
        self.put(&[b"commit ", &name, b"\n"])?;
        self.put_new_mark(id)?;
        self.put_person(id, "author", commit.author_line())?;
        self.put_person(id, "committer", commit.committer_line())?;
        if let Some(encoding) = commit.header("encoding ") {
            self.put(&[b"encoding ", encoding, b"\n"])?;
        }
        self.put_data(commit.raw_message())?;
        for (position, &parent) in parents.iter().enumerate() {
            let command = if position == 0 { "from" } else { "merge" };
            self.put_mark_of(command, parent)?;
        }
        self.put_changes(&changes)?;
        self.put(&[b"\n"])
    }

    /// Notes what is lost from the commit `id`, which turns `base_tree` into `tree`.
    fn note_commit_losses(
        &mut self,
        id: ObjectId,
        base_tree: ObjectId,
        tree: ObjectId,
    ) -> Result<()> {
        let store = &self.repo.store;
        let mut losses = exactness::commit_header_losses(store, id)?;
        losses.extend(exactness::tree_losses(store, base_tree, tree)?);
        for loss in losses {
            self.losses.note(loss, id);
        }
        Ok(())
    }

    /// Writes what sets a ref to its final value. All commits must have been written.
    pub fn write_ref(&mut self, peeled: &PeeledRef) -> Result<()> {
        let PeeledRef {
            name,
            tags,
            end,
            end_kind,
        } = peeled;
        match end_kind {
            Kind::Commit => {}
            Kind::Blob if !tags.is_empty() => self.write_blob(*end)?,
            _ => {
                self.repo.reporter().notice(&format!(
                    "skipping {name}: a stream cannot hold such a name for a {end_kind}"
                ));
                return Ok(());
            }
        }
        if !self.marks.contains_key(end) {
            self.repo
                .reporter()
                .notice(&format!("skipping {name}: the range leaves out its commit"));
            return Ok(());
        }
        if !tags.is_empty() {
            return self.write_tags(name, tags);
        }
        self.put(&[b"reset ", &name.to_git(), b"\n"])?;
        self.put_mark_of("from", *end)?;
        self.put(&[b"\n"])
    }

    /// Writes the outermost of `tags` as `name`, after those inside it that are not yet written.
    fn write_tags(&mut self, name: &RefName, tags: &[(ObjectId, Tag)]) -> Result<()> {
        let Some(((outer_id, outer), inner_tags)) = tags.split_first() else {
            return Ok(());
        };
        for (id, tag) in inner_tags.iter().rev() {
            if !self.marks.contains_key(id) {
                // It has no ref of its own, so it borrows the name and then gives it back.
                self.write_tag(*id, tag, name)?;
                self.put(&[b"reset ", &name.to_git(), b"\n"])?;
                self.put(&[b"from ", &ObjectId::ZERO.hex(), b"\n\n"])?;
            }
        }
        self.write_tag(*outer_id, outer, name)
    }

    fn write_tag(&mut self, id: ObjectId, tag: &Tag, name: &RefName) -> Result<()> {
        if tag.name() != name.short() {
            self.losses.note(Loss::TagName, id);
        }
        if !exactness::has_usual_tag_headers(&self.repo.store, id)? {
            self.losses.note(Loss::OtherHeaders, id);
        }
        self.put(&[b"tag ", name.short(), b"\n"])?;
        self.put_new_mark(id)?;
        self.put_mark_of("from", tag.object)?;
        if let Some(tagger) = tag.tagger_line() {
            self.put_person(id, "tagger", &tagger)?;
        }
        self.put_data(tag.message())
    }

    /// Writes a blob, unless it has been written.
    fn write_blob(&mut self, id: ObjectId) -> Result<()> {
        if self.marks.contains_key(&id) {
            return Ok(());
        }
        let blob = self.repo.store.open_as(Kind::Blob, id)?;
        self.put(&[b"blob\n"])?;
        self.put_new_mark(id)?;
        self.put(&[format!("data {}\n", blob.size()).as_bytes()])?;
        blob.stream(|piece| self.put(&[piece]))?;
        self.put(&[b"\n"])
    }

    /// Deletions come before modifications, so that a file can become a directory.
    fn put_changes(&mut self, changes: &[Change]) -> Result<()> {
        for change in changes {
            if change.new.is_none() {
                self.put(&[b"D ", &stream_path(&change.path), b"\n"])?;
            }
        }
        for change in changes {
            let Some(version) = change.new else { continue };
            let mode = version.mode.octal();
            let start = match version.link() {
                Some((_, blob)) => format!("M {mode} :{} ", self.marks[&blob]),
                None => format!("M {mode} {} ", version.id),
            };
            self.put(&[start.as_bytes(), &stream_path(&change.path), b"\n"])?;
        }
        Ok(())
    }

    /// Writes the `author`, `committer` or `tagger` line of the commit or tag `id`.
    fn put_person(&mut self, id: ObjectId, role: &str, line: &[u8]) -> Result<()> {
        let line = signature::importable(line, |loss| self.losses.note(loss, id));
        self.put(&[role.as_bytes(), b" ", &line, b"\n"])
    }

    /// Gives `id` the next mark, unless it has one, and writes the `mark` line.
    fn put_new_mark(&mut self, id: ObjectId) -> Result<()> {
        let next = self.marks.len() + 1;
        self.marks.entry(id).or_insert(next);
        self.put_mark_of("mark", id)
    }

    /// Writes the line `<command> :<mark>` for an object that has a mark.
    fn put_mark_of(&mut self, command: &str, id: ObjectId) -> Result<()> {
        let line = format!("{command} :{}\n", self.marks[&id]);
        self.put(&[line.as_bytes()])
    }

    fn put_data(&mut self, bytes: &[u8]) -> Result<()> {
        self.put(&[format!("data {}\n", bytes.len()).as_bytes(), bytes, b"\n"])
    }

    fn put(&mut self, parts: &[&[u8]]) -> Result<()> {
        for part in parts {
            self.output.write_all(part).map_err(output_error)?;
        }
        Ok(())
    }
}

/// `path` as a stream spells it: quoted if it has a space or needs an escape.
fn stream_path(path: &RepoPath) -> Vec<u8> {
    if path.contains(&b' ') {
        quoted(path)
    } else {
        quote(path).into_owned()
    }
}
