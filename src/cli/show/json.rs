//! The shapes of `--json` output. They are a contract: fields may be added, and none may change.

use std::io::{self, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use bstr::ByteSlice;
use serde_json::{Value, json};

use crate::cli::output::{Out, Raw};
use crate::merge::Conflict;
use crate::object::date::DateStyle;
use crate::object::signature::Signature;
use crate::object::{Commit, ObjectId, RepoPath, Tag};

/// Adds fields that hold bytes.
pub trait WithText {
    /// Sets `key` to the text, or to null. Bytes that are not UTF-8 also go, exactly, in `<key>_base64`.
    fn with_text<'a>(self, key: &str, text: impl Into<Option<&'a [u8]>>) -> Self;
}

impl WithText for Value {
    fn with_text<'a>(mut self, key: &str, text: impl Into<Option<&'a [u8]>>) -> Self {
        let text = text.into();
        self[key] = text.map(ByteSlice::to_str_lossy).into();
        if let Some(bytes) = text
            && !bytes.is_utf8()
        {
            self[format!("{key}_base64")] = BASE64.encode(bytes).into();
        }
        self
    }
}

/// Prints a value on one line.
pub fn print(out: &mut Out, value: &Value) -> io::Result<()> {
    out.raw(serialize(value).as_bytes())?;
    out.raw(b"\n")
}

/// Prints an array with one item to a line, as the items come.
pub fn print_all(
    out: &mut Out,
    items: impl Iterator<Item = anyhow::Result<Value>>,
) -> anyhow::Result<()> {
    let mut is_empty = true;
    for item in items {
        let before = if is_empty { "[" } else { "," };
        write!(Raw(out), "{before}\n{}", serialize(&item?))?;
        is_empty = false;
    }
    Ok(out.raw(if is_empty { b"[]\n" } else { b"\n]\n" })?)
}

/// JSON leaves DEL and the C1 controls bare, and a terminal would obey those, so they are escaped.
fn serialize(value: &Value) -> String {
    let text = value.to_string();
    if text.is_ascii() && !text.contains('\x7f') {
        return text;
    }
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() {
            escaped += &format!("\\u{:04x}", u32::from(character));
        } else {
            escaped.push(character);
        }
    }
    escaped
}

/// A whole id, or null.
pub fn id(id: impl Into<Option<ObjectId>>) -> Value {
    id.into().map(|id| id.to_string()).into()
}

pub fn ids(ids: &[ObjectId]) -> Value {
    ids.iter().copied().map(id).collect()
}

/// An object for each path, so that one that is not UTF-8 has room for its exact bytes.
pub fn paths(paths: &[RepoPath]) -> Value {
    paths
        .iter()
        .map(|path| json!({}).with_text("path", &path[..]))
        .collect()
}

/// The author, committer or tagger whose stored line this is.
pub fn person(line: &[u8]) -> Value {
    let Signature { name, email, time } = Signature::parse(line);
    json!({ "time": time.seconds, "date": time.format(&DateStyle::IsoStrict, 0) })
        .with_text("name", name)
        .with_text("email", email)
}

pub fn commit(commit_id: ObjectId, commit: &Commit) -> Value {
    json!({
        "id": id(commit_id),
        "tree": id(commit.tree),
        "parents": ids(&commit.parents),
        "author": person(&commit.recode(commit.author_line())),
        "committer": person(&commit.recode(commit.committer_line())),
    })
    .with_text("subject", &commit.subject()[..])
    .with_text("message", &*commit.message())
}

pub fn tag(tag_id: ObjectId, tag: &Tag) -> Value {
    json!({
        "id": id(tag_id),
        "object": id(tag.object),
        "tagger": tag.tagger_line().map(|line| person(&line)),
    })
    .with_text("name", tag.name())
    .with_text("message", tag.message())
}

pub fn conflicts(conflicts: &[Conflict]) -> Value {
    conflicts
        .iter()
        .map(|conflict| json!({ "kind": conflict.kind() }).with_text("path", &*conflict.path))
        .collect()
}

/// The word for one of git's status letters.
pub fn status(letter: char) -> Option<&'static str> {
    match letter {
        'A' => Some("added"),
        'D' => Some("deleted"),
        'M' => Some("modified"),
        'R' => Some("renamed"),
        'T' => Some("typechange"),
        'U' => Some("unmerged"),
        _ => None,
    }
}
