//! An object of any kind as `show` presents it, in text or as JSON.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::commit_changes::CommitChanges;
use super::commits::CommitPrinter;
use super::json::{self, WithText};
use crate::base::error::{Result, output_error};
use crate::base::quote::shown;
use crate::cli::output::{Out, YELLOW};
use crate::history::named::PeeledObject;
use crate::history::selection::SelectedCommit;
use crate::object::{Kind, ObjectId, Tag, Version, tree};
use crate::store::{Store, StoredObject};

/// Writes any tags on the way, and then what they lead to.
pub fn write(
    store: &Store,
    printer: &mut CommitPrinter,
    out: &mut Out,
    object: &PeeledObject,
) -> anyhow::Result<()> {
    let name = object.named.name;
    let mut id = object.named.id;
    while id != object.target {
        let tag = store.tag(id)?;
        write_tag(printer, out, &tag)?;
        id = tag.object;
    }
    match object.kind {
        Kind::Commit => printer.write(out, &SelectedCommit::read(store, id)?),
        Kind::Tree => {
            printer.begin_other_entry(out)?;
            out.styled_line(YELLOW, &[b"tree ", name, b"\n"])?;
            write_names_in_tree(store, out, id)
        }
        Kind::Blob | Kind::Tag => {
            let written = write_content(out, &store.open(id)?);
            Ok(written.map_err(|error| error.during(shown(name)))?)
        }
    }
}

fn write_tag(printer: &mut CommitPrinter, out: &mut Out, tag: &Tag) -> io::Result<()> {
    printer.begin_other_entry(out)?;
    out.styled_line(YELLOW, &[b"tag ", tag.name()])?;
    if let Some(tagger) = tag.tagger_line() {
        printer.write_tagger(out, &tagger)?;
    }
    out.put("\n")?;
    out.put(tag.message())
}

fn write_names_in_tree(store: &Store, out: &mut Out, id: ObjectId) -> anyhow::Result<()> {
    for entry in tree::sorted_entries(&store.read(Kind::Tree, id)?)? {
        out.put(&entry.name)?;
        if entry.version.mode.is_directory() {
            out.put("/")?;
        }
        out.put("\n")?;
    }
    Ok(())
}

/// Streams an object's bytes, however many there are.
pub fn write_content(out: &mut Out, object: &StoredObject) -> Result<()> {
    object.stream(|piece| out.put(piece).map_err(output_error))
}

/// The mode, type and id that start a tree entry's line in `ls-tree` and `cat-file`.
pub fn write_entry_start(out: &mut Out, version: Version) -> io::Result<()> {
    write!(out, "{}{}", version.mode.line_start(), version.id)
}

/// The object itself as JSON. A tag is not followed.
pub fn to_json(store: &Store, changes: &CommitChanges, id: ObjectId) -> Result<Value> {
    let object = store.open(id)?;
    let kind = object.kind();
    let mut value = match kind {
        Kind::Commit => changes.commit_json(&SelectedCommit::read(store, id)?)?,
        Kind::Tag => json::tag(id, &store.tag(id)?),
        Kind::Blob => {
            let blob = json!({ "id": json::id(id), "size": object.size() });
            blob.with_text("content", &object.load()?.body[..])
        }
        Kind::Tree => {
            let body = object.load()?.body;
            let entries: Value = tree::sorted_entries(&body)?
                .iter()
                .map(entry_json)
                .collect();
            json!({ "id": json::id(id), "entries": entries })
        }
    };
    value["type"] = kind.name().into();
    Ok(value)
}

fn entry_json(entry: &tree::Entry) -> Value {
    json!({ "mode": entry.version.mode.octal(), "id": json::id(entry.version.id) })
        .with_text("name", &*entry.name)
}
