//! The shapes of `--json` output. They are a contract: fields may be added, and none may change.

use std::io;

use base64::Engine;
use bstr::ByteSlice;
use serde_json::{Value, json};

use crate::cli::output::{Out, Raw};
use crate::merge::Conflict;
use crate::object::date::DateStyle;
use crate::object::signature::Signature;
use crate::object::{Commit, ObjectId, Tag};

/// Adds fields that hold bytes.
pub trait WithText {
    /// Sets `key` to the text, or to null. Bytes that are not UTF-8 also go, exactly, in `<key>_base64`.
    fn with_text<'a>(self, key: &str, text: impl Into<Option<&'a [u8]>>) -> Self;
}

impl WithText for Value {
    fn with_text<'a>(mut self, key: &str, text: impl Into<Option<&'a [u8]>>) -> Self {
        let text = text.into();
        self[key] = text.map(ByteSlice::to_str_lossy).into();
        if let Some(bytes) = text.filter(|bytes| !bytes.is_utf8()) {
            self[format!("{key}_base64")] = base64::engine::general_purpose::STANDARD
                .encode(bytes)
                .into();
        }
        self
    }
}

pub fn id(id: impl Into<Option<ObjectId>>) -> Value {
    id.into().map(|id| id.to_string()).into()
}

pub fn ids(ids: &[ObjectId]) -> Value {
    ids.iter().copied().map(id).collect()
}

/// JSON leaves DEL and the C1 controls bare, and a terminal would obey those.
fn text(value: &Value) -> String {
    let text = value.to_string();
    if text.is_ascii() && !text.contains('\x7f') {
        return text;
    }
    text.chars()
        .map(|c| {
            if c.is_control() {
                format!("\\u{:04x}", u32::from(c))
            } else {
                c.to_string()
            }
        })
        .collect()
}

pub fn print(out: &mut Out, value: &Value) -> io::Result<()> {
    out.raw((text(value) + "\n").as_bytes())
}

/// Prints an array with one item to a line, as the items come.
pub fn print_all(
    out: &mut Out,
    items: impl Iterator<Item = anyhow::Result<Value>>,
) -> anyhow::Result<()> {
    use io::Write;
    let mut separator = "[";
    for item in items {
        write!(
            Raw(out),
            "{}\n{}",
            std::mem::replace(&mut separator, ","),
            text(&item?)
        )?;
    }
    Ok(out.raw(if separator == "[" { b"[]\n" } else { b"\n]\n" })?)
}

pub fn person(line: &[u8]) -> Value {
    let Signature { name, email, time } = Signature::parse(line);
    json!({ "time": time.seconds, "date": time.format(&DateStyle::IsoStrict, 0) })
        .with_text("name", name)
        .with_text("email", email)
}

pub fn commit(commit_id: ObjectId, commit: &Commit) -> Value {
    let [author, committer] =
        [commit.author_line(), commit.committer_line()].map(|line| person(&commit.recode(line)));
    json!({ "id": id(commit_id), "tree": id(commit.tree), "parents": ids(&commit.parents), "author": author, "committer": committer })
        .with_text("subject", &commit.subject()[..])
        .with_text("message", &*commit.message())
}

pub fn tag(tag_id: ObjectId, tag: &Tag) -> Value {
    json!({ "id": id(tag_id), "object": id(tag.object), "tagger": tag.tagger_line().map(|line| person(&line)) })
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
pub fn status(letter: char) -> Value {
    let words = [
        ('A', "added"),
        ('D', "deleted"),
        ('M', "modified"),
        ('R', "renamed"),
        ('T', "typechange"),
        ('U', "unmerged"),
    ];
    words
        .iter()
        .find(|(known, _)| *known == letter)
        .map(|(_, word)| *word)
        .into()
}
