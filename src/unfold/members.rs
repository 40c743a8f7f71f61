//! The parts of a document, by name and in plain, for showing how two versions differ.
//!
//! A zip or tar archive has its files. A gzip file has `content`, a PDF has `object 12` for each
//! stream, a PNG has `pixels`, and a text has `embedded 1` for each document in base64. What lies
//! between those is `rest`. A part that has parts is replaced by them, as in `media/a.png/pixels`.

use std::collections::HashMap;
use std::io::{Cursor, Read};

use ::zip::ZipArchive;

use super::budget::{Budget, STREAM_COST, most_plain_bytes};
use super::search::{Origin, Search};
use super::{base64, gzip, inflate, pdf, zip};
use crate::base::limits::{DOCUMENT_DEPTH, MIB};

/// All members are in memory at once.
const MOST_BYTES: usize = 256 * MIB;
const TAR_SIGNATURE: &[u8] = b"ustar";
const TAR_SIGNATURE_OFFSET: usize = 257;
const GZIP_CONTENT: &[u8] = b"content";

/// One part of a document.
#[derive(Debug, PartialEq, Eq)]
pub struct Member {
    /// No other member of the document has it.
    pub name: Vec<u8>,
    pub content: Vec<u8>,
}

/// The members of `document`, in its own order. `None` if it is no container, or expands too far.
pub fn members(document: &[u8]) -> Option<Vec<Member>> {
    let mut budget = Budget::new(most_plain_bytes(document.len()).min(MOST_BYTES));
    let mut members = members_within(document, 1, &mut budget)?;
    if budget.is_spent() {
        return None;
    }
    number_repeated_names(&mut members);
    Some(members)
}

/// The members of `bytes`, which are the `depth`-th container, with those of inner ones.
fn members_within(bytes: &[u8], depth: usize, budget: &mut Budget) -> Option<Vec<Member>> {
    let outer = zip_files(bytes, budget)
        .or_else(|| tar_files(bytes, budget))
        .or_else(|| streams(bytes, budget))?;
    if depth == DOCUMENT_DEPTH {
        return Some(outer);
    }
    let mut members = Vec::new();
    for member in outer {
        let Some(inner) = members_within(&member.content, depth + 1, budget) else {
            members.push(member);
            continue;
        };
        for Member { mut name, content } in inner {
            // The files of a compressed archive need nothing before their names.
            if member.name != GZIP_CONTENT {
                name = [&member.name[..], b"/", &name].concat();
            }
            members.push(Member { name, content });
        }
    }
    Some(members)
}

/// `None` if `file` cannot be read, or is larger than the budget.
fn read_file(name: Vec<u8>, file: impl Read, budget: &mut Budget) -> Option<Member> {
    let mut content = Vec::new();
    let outcome = file.take(budget.left() as u64).read_to_end(&mut content);
    budget.spend(STREAM_COST + content.len());
    (outcome.is_ok() && !budget.is_spent()).then_some(Member { name, content })
}

/// The files of a zip archive, if its directory and every one of them can be read.
fn zip_files(bytes: &[u8], budget: &mut Budget) -> Option<Vec<Member>> {
    if !bytes.starts_with(zip::SIGNATURE) {
        return None;
    }
    let mut archive = ZipArchive::new(Cursor::new(bytes)).ok()?;
    let mut files = Vec::new();
    for index in 0..archive.len() {
        let file = archive.by_index(index).ok()?;
        if !file.is_dir() {
            files.push(read_file(file.name_raw().to_vec(), file, budget)?);
        }
    }
    Some(files)
}

/// The files of a tar archive. A link has its target for content.
fn tar_files(bytes: &[u8], budget: &mut Budget) -> Option<Vec<Member>> {
    if !bytes
        .get(TAR_SIGNATURE_OFFSET..)?
        .starts_with(TAR_SIGNATURE)
    {
        return None;
    }
    let mut files = Vec::new();
    for entry in tar::Archive::new(bytes).entries().ok()? {
        let entry = entry.ok()?;
        let name = entry.path_bytes().into_owned();
        if let Some(target) = entry.link_name_bytes() {
            files.push(read_file(name, &*target, budget)?);
        } else if !entry.header().entry_type().is_dir() {
            files.push(read_file(name, entry, budget)?);
        }
    }
    Some(files)
}

/// The content of each stream that a search finds, and what lies between them. `None` if it finds none.
fn streams(bytes: &[u8], budget: &mut Budget) -> Option<Vec<Member>> {
    let mut members: Vec<Member> = Vec::new();
    let mut rest = Vec::new();
    let mut search = Search::new(bytes);
    let mut from = 0;
    while !budget.is_spent()
        && let Some(found) = search.next_from(from)
    {
        budget.spend(STREAM_COST);
        let before = &bytes[from..found.start];
        let origin = found.origin;
        let Some(opened) = inflate::open(bytes, found, budget.left()) else {
            continue;
        };
        budget.spend(opened.content.len());
        rest.extend_from_slice(before);
        from = opened.end;
        if let Origin::Base64 = origin {
            from += base64::padded_group_len(&bytes[from..]);
        }
        match (origin, members.last_mut()) {
            (Origin::Gzip, Some(last)) if last.name == GZIP_CONTENT => {
                last.content.extend(opened.content)
            }
            _ => members.push(Member {
                name: stream_name(origin, before, members.len() + 1),
                content: opened.content,
            }),
        }
    }
    if members.is_empty() {
        return None;
    }
    let tail = &bytes[from..];
    if bytes.starts_with(gzip::SIGNATURE) {
        // Its headers and trailers only describe the content. An end that is cut or added to counts.
        if tail.len() == gzip::TRAILER_BYTES {
            return Some(members);
        }
        rest = tail.get(gzip::TRAILER_BYTES..).unwrap_or(tail).to_vec();
    } else {
        rest.extend_from_slice(tail);
    }
    members.push(Member {
        name: b"rest".to_vec(),
        content: rest,
    });
    Some(members)
}

/// The name of the stream that follows `before`, and is its container's `number`-th.
fn stream_name(origin: Origin, before: &[u8], number: usize) -> Vec<u8> {
    match origin {
        Origin::Zip { name } => name.to_vec(),
        Origin::Gzip => GZIP_CONTENT.to_vec(),
        Origin::Pdf => match pdf::object_number(before) {
            Some(digits) => [b"object ", digits].concat(),
            None => format!("stream {number}").into_bytes(),
        },
        Origin::Png => b"pixels".to_vec(),
        Origin::Base64 => format!("embedded {number}").into_bytes(),
    }
}

/// Makes the second `name` into `name (2)`, and so on.
fn number_repeated_names(members: &mut [Member]) {
    let mut uses = HashMap::<Vec<u8>, usize>::new();
    for member in members {
        loop {
            let count = uses.entry(member.name.clone()).or_default();
            *count += 1;
            if *count == 1 {
                break;
            }
            member.name.extend(format!(" ({count})").bytes());
        }
    }
}
