//! The first content of a document's first streams: enough to find look-alikes by, at a small and
//! fixed cost. A document and its form give nearly the same.

use super::budget::{Budget, STREAM_COST};
use super::form::{BASE64, CHUNKS, END, STREAM, STRETCH, TEXT};
use super::inflate;
use super::search::{Layer, Search};
use crate::base::binary::{Reader, malformed};
use crate::base::error::Result;
use crate::base::limits::DOCUMENT_DEPTH;

/// How much is shown of each stream, and in all.
const BYTES_PER_STREAM: usize = 64 << 10;
const MOST_BYTES: usize = 512 << 10;

pub fn glimpse(document: &[u8]) -> Vec<u8> {
    let mut seen = Vec::new();
    add_streams(document, 1, &mut Budget::new(MOST_BYTES), &mut seen);
    seen
}

fn add_streams(bytes: &[u8], depth: usize, budget: &mut Budget, seen: &mut Vec<u8>) {
    let mut search = Search::new(bytes);
    let mut from = 0;
    while !budget.is_spent()
        && let Some(found) = search.next_from(from)
    {
        budget.spend(STREAM_COST);
        let is_encoded = matches!(found.layer, Layer::Base64(_));
        let Some(opened) = inflate::open(bytes, found, BYTES_PER_STREAM) else {
            continue;
        };
        from = opened.end;
        if !is_encoded {
            budget.spend(opened.content.len());
            seen.extend_from_slice(&opened.content);
        }
        if depth < DOCUMENT_DEPTH {
            add_streams(&opened.content, depth + 1, budget, seen);
        }
    }
}

/// A glimpse of the document whose form starts with `start`, without folding it.
pub fn glimpse_of_form(start: &[u8]) -> Vec<u8> {
    let mut seen = Vec::new();
    // It ends with an error where `start` does.
    let _ = add_texts(Reader::new(start), &mut seen);
    seen
}

/// What an `END` closes.
#[derive(PartialEq, Eq)]
enum Open {
    Stream,
    Stretch,
    Wrapper,
}

fn add_texts(mut form: Reader, seen: &mut Vec<u8>) -> Result<()> {
    let mut open = Vec::new();
    let mut wanted = 0;
    while seen.len() < MOST_BYTES {
        match form.byte()? {
            TEXT => {
                let len = form.size()?;
                if open.last() == Some(&Open::Stretch) {
                    let shown = len.min(wanted).min(form.rest().len());
                    seen.extend_from_slice(&form.rest()[..shown]);
                    wanted -= shown;
                }
                form.take(len)?;
            }
            STREAM => {
                form.bytes()?;
                open.push(Open::Stream);
                wanted = BYTES_PER_STREAM;
            }
            CHUNKS | BASE64 => {
                form.bytes()?;
                open.push(Open::Wrapper);
            }
            STRETCH => open.push(Open::Stretch),
            END => skip_ending(open.pop().ok_or_else(malformed)?, &mut form)?,
            _ => return Err(malformed()),
        }
    }
    Ok(())
}

/// Skips the fields that follow the `END` of an item.
fn skip_ending(item: Open, form: &mut Reader) -> Result<()> {
    match item {
        Open::Stream => form.byte().map(drop),
        Open::Stretch => form.bytes().and_then(|_blocks| form.bytes()).map(drop),
        Open::Wrapper => Ok(()),
    }
}
