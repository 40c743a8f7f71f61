//! A changed file as JSON. The shape is a contract: fields may be added, and none may change.

use serde_json::{Value, json};

use super::diff_args::DiffArgs;
use super::json::{self, WithText};
use super::patch::PatchWriter;
use super::stat::Amounts;
use crate::base::error::Result;
use crate::diff::hunks::{self, Hunk, Sign};
use crate::diff::lines;
use crate::history::text_pair::TextPair;
use crate::object::Version;
use crate::worktree::file_pair::FilePair;
use crate::worktree::member_changes::MemberChange;

/// The file's names and versions; its line counts, unless only names are asked for; and its hunks,
/// if a patch is.
pub fn describe(writer: &PatchWriter, args: &DiffArgs, pair: &FilePair) -> Result<Value> {
    let mut value = names_and_versions(pair);
    if args.lists_names() || args.no_patch {
        return Ok(value);
    }
    add_lines(&mut value, writer, args, pair.texts(writer.repo)?);
    if let Some(members) = writer.members(pair)? {
        let describe = |member: MemberChange| {
            let value = json!({ "status": json::status(member.status) });
            let mut value = value.with_text("name", &member.name[..]);
            add_lines(&mut value, writer, args, member.texts);
            value
        };
        value["members"] = members.into_iter().map(describe).collect();
    }
    Ok(value)
}

/// Adds the line counts of `texts`, which are `None` for binary content, and any hunks.
fn add_lines(value: &mut Value, writer: &PatchWriter, args: &DiffArgs, texts: Option<TextPair>) {
    value["binary"] = texts.is_none().into();
    let texts = texts.unwrap_or_default();
    let old = texts.old.lines();
    let new = texts.new.lines();
    let edits = lines::diff(&old, &new, writer.options);
    let amounts = Amounts::of(&edits);
    value["added"] = amounts.added.into();
    value["deleted"] = amounts.deleted.into();
    if args.shows_patch() {
        let hunks = hunks::hunks(&old, &new, &edits, writer.context_lines);
        value["hunks"] = hunks.iter().map(hunk).collect();
    }
}

fn names_and_versions(pair: &FilePair) -> Value {
    let old_path = if pair.has_two_names() {
        Some(&pair.old.path[..])
    } else {
        None
    };
    json!({
        "status": json::status(pair.status),
        "old": pair.old.version.map(version),
        "new": pair.new.version.map(version),
        "similarity": pair.similarity,
    })
    .with_text("path", &pair.new.path[..])
    .with_text("old_path", old_path)
}

fn version(version: Version) -> Value {
    json!({ "mode": version.mode.octal(), "id": json::id(version.id) })
}

fn hunk(hunk: &Hunk) -> Value {
    let lines: Value = hunk
        .lines
        .iter()
        .map(|&(sign, text)| line(sign, text))
        .collect();
    json!({
        "old_start": hunks::first_line(&hunk.old),
        "old_lines": hunk.old.len(),
        "new_start": hunks::first_line(&hunk.new),
        "new_lines": hunk.new.len(),
        "lines": lines,
    })
}

fn line(sign: Sign, text: &[u8]) -> Value {
    let kind = match sign {
        Sign::Context => "context",
        Sign::Removed => "deleted",
        Sign::Added => "added",
    };
    json!({ "kind": kind }).with_text("text", text)
}
