//! How two versions of a compressed document differ, member by member.

use std::collections::HashMap;

use bstr::ByteSlice;
use bytes::Bytes;

use super::file_pair::{FilePair, FileSide};
use crate::base::error::Result;
use crate::base::limits::{DIFF_BYTES, MIB};
use crate::diff::is_binary;
use crate::history::text_pair::TextPair;
use crate::repo::Repo;
use crate::unfold::{self, members::Member};

/// A larger file is not looked into, since all of it must be in memory.
const LARGEST_DOCUMENT: u64 = 256 * MIB as u64;
/// Markup with a longer line was not written to be read by lines.
const LONGEST_READABLE_LINE: usize = 1000;

/// A member that was added, deleted or changed.
pub struct MemberChange {
    pub name: Vec<u8>,
    /// git's letter for the change.
    pub status: char,
    /// `None` if either side is binary.
    pub texts: Option<TextPair>,
}

/// The members that differ, in the new version's order and then the deleted ones. `None` unless
/// each side that exists is a document.
pub fn between(repo: &Repo, pair: &FilePair) -> Result<Option<Vec<MemberChange>>> {
    let Some(old) = members_of(repo, pair.old)? else {
        return Ok(None);
    };
    let Some(new) = members_of(repo, pair.new)? else {
        return Ok(None);
    };
    let old_names: Vec<Vec<u8>> = old.iter().map(|member| member.name.clone()).collect();
    let mut unmatched: HashMap<_, _> = old.into_iter().map(|it| (it.name, it.content)).collect();
    let mut changes = Vec::new();
    for Member { name, content } in new {
        match unmatched.remove(&name) {
            Some(before) if before == content => {}
            Some(before) => changes.push(change(name, 'M', before, content)),
            None => changes.push(change(name, 'A', Vec::new(), content)),
        }
    }
    for name in old_names {
        if let Some(before) = unmatched.remove(&name) {
            changes.push(change(name, 'D', before, Vec::new()));
        }
    }
    Ok(Some(changes))
}

/// A side that does not exist has no members.
fn members_of(repo: &Repo, side: FileSide) -> Result<Option<Vec<Member>>> {
    let Some(mode) = side.mode() else {
        return Ok(Some(Vec::new()));
    };
    if !mode.is_regular() || side.size(repo)? > LARGEST_DOCUMENT {
        return Ok(None);
    }
    let mut content = Vec::new();
    side.stream(repo, |_, piece| {
        content.extend_from_slice(piece);
        Ok(())
    })?;
    Ok(unfold::members(&content))
}

fn change(name: Vec<u8>, status: char, old: Vec<u8>, new: Vec<u8>) -> MemberChange {
    let is_text = old.len().max(new.len()) <= DIFF_BYTES && !is_binary(&old) && !is_binary(&new);
    let is_dense = is_dense_markup(&old) || is_dense_markup(&new);
    let readable = |text: Vec<u8>| {
        if is_dense {
            Bytes::from(text.replace(b"><", b">\n<"))
        } else {
            Bytes::from(text)
        }
    };
    let texts = is_text.then(|| TextPair {
        old: readable(old).into(),
        new: readable(new).into(),
    });
    MemberChange {
        name,
        status,
        texts,
    }
}

/// Whether `text` is XML as office programs write it: all in one line.
fn is_dense_markup(text: &[u8]) -> bool {
    let without_mark = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
    without_mark.starts_with(b"<") && text.lines().any(|line| line.len() > LONGEST_READABLE_LINE)
}
