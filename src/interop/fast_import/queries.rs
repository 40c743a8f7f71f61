//! Answers `get-mark`, `cat-blob` and `ls`, by which a stream's producer reads back what it sent.

use super::session::Session;
use super::stream::{last_path, split_word};
use crate::base::error::Result;
use crate::base::quote::quote;
use crate::history::trees;
use crate::object::{Kind, ObjectId, RepoPath, Version};

/// `get-mark :<number>`
pub fn get_mark(session: &mut Session, mark: &[u8]) -> Result<()> {
    let id = session.names.marked(mark)?.id;
    session.answer(&[&id.hex(), b"\n"])
}

/// `cat-blob <blob>`
pub fn cat_blob(session: &mut Session, reference: &[u8]) -> Result<()> {
    if let Some(id) = ObjectId::from_hex(reference)
        && session.repo.store.find(id)?.is_none()
    {
        return session.answer(&[&id.hex(), b" missing\n"]);
    }
    let id = session.names.object_of_kind(Kind::Blob, reference)?;
    let blob = session.repo.store.open_as(Kind::Blob, id)?;
    session.answer(&[format!("{id} blob {}\n", blob.size()).as_bytes()])?;
    blob.stream(|piece| session.answer(&[piece]))?;
    session.answer(&[b"\n"])
}

/// `ls <tree, commit or tag> <path>`
pub fn ls(session: &mut Session, arguments: &[u8]) -> Result<()> {
    let (reference, path) = split_word(arguments);
    let path = last_path(path)?;
    let tree = session.names.peeled(Kind::Tree, reference)?;
    let found = trees::lookup(&session.repo.store, tree, &path)?;
    answer_ls(session, &path, found)
}

/// Says what is at `path`, in the form of `ls-tree`.
pub fn answer_ls(session: &mut Session, path: &RepoPath, found: Option<Version>) -> Result<()> {
    let start = match found {
        Some(Version { mode, id }) => format!("{}{id}\t", mode.line_start()),
        None => "missing ".to_owned(),
    };
    session.answer(&[start.as_bytes(), &quote(path), b"\n"])
}
