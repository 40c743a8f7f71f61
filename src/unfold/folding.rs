//! From a form to its document.
//!
//! A form may come from anybody. The size that it claims for its document bounds the time and the
//! memory that it can take, and only the caller's hash tells whether the bytes are right.

use bytes::Bytes;

use super::budget::{Budget, STREAM_COST, most_plain_bytes};
use super::deflate::{Model, Recipe, StreamJoiner};
use super::form::{BASE64, CHUNKS, END, FormReader, STREAM, STRETCH, TEXT};
use super::{base64, png};
use crate::base::binary::malformed;
use crate::base::error::Result;
use crate::base::limits::{DOCUMENT_DEPTH, MIB, OBJECT_BYTES};

/// The memory for the layers that are being worked on, beyond twice the document's size.
const LAYER_ROOM: usize = 64 * MIB;
/// A PNG is one container, and two forms within one another.
const DEEPEST_FORM: usize = 2 * DOCUMENT_DEPTH;
/// Unfolding counts plain bytes only. Here recipes and each layer's output count too.
const BUDGET_FACTOR: usize = 4;
/// What each item or block counts as besides its bytes, so that empty ones are not free.
const STEP_COST: usize = 16;

/// The document of `size` bytes whose form comes in `pieces`.
pub fn refold(pieces: &mut dyn Iterator<Item = Result<Bytes>>, size: usize) -> Result<Vec<u8>> {
    if size > OBJECT_BYTES {
        return Err(malformed());
    }
    let mut folder = Folder {
        form: FormReader::new(pieces),
        budget: Budget::new(BUDGET_FACTOR * most_plain_bytes(size)),
    };
    let mut document = Vec::with_capacity(size);
    let top = Level {
        depth: 0,
        room: 2 * size + LAYER_ROOM,
    };
    folder.fold_form(&mut document, top)?;
    if document.len() != size {
        return Err(malformed());
    }
    Ok(document)
}

/// Where a form lies among others.
#[derive(Clone, Copy)]
struct Level {
    depth: usize,
    /// The most that its output may grow to, given what the forms around it hold.
    room: usize,
}

impl Level {
    /// The level of a form within this one, which holds `held` bytes so far.
    fn inner(self, held: usize) -> Result<Self> {
        if self.depth == DEEPEST_FORM {
            return Err(malformed());
        }
        Ok(Self {
            depth: self.depth + 1,
            room: self.room.saturating_sub(held),
        })
    }
}

struct Folder<'a> {
    form: FormReader<'a>,
    budget: Budget,
}

impl Folder<'_> {
    /// Fails unless `len` more bytes may be added to `out`.
    fn allow(&mut self, len: usize, out: &[u8], level: Level) -> Result<()> {
        self.budget.spend(len + STEP_COST);
        if self.budget.is_spent() || out.len() + len > level.room {
            return Err(malformed());
        }
        Ok(())
    }

    /// What appends bytes to `out`, for as long as they are allowed.
    fn emitter(&mut self, out: &mut Vec<u8>, level: Level) -> impl FnMut(&[u8]) -> Result<()> {
        move |bytes| {
            self.allow(bytes.len(), out, level)?;
            out.extend_from_slice(bytes);
            Ok(())
        }
    }

    /// Reads a length, and appends that many bytes to `out`.
    fn append_field(&mut self, out: &mut Vec<u8>, level: Level) -> Result<()> {
        let len = self.form.size()?;
        self.allow(len, out, level)?;
        self.form.append(len, out)
    }

    /// A field, while `held` bytes are in memory at this level.
    fn field(&mut self, held: usize, level: Level) -> Result<Vec<u8>> {
        let mut field = Vec::new();
        let room = level.room.saturating_sub(held);
        self.append_field(&mut field, Level { room, ..level })?;
        Ok(field)
    }

    /// Appends the bytes that the next form stands for.
    fn fold_form(&mut self, out: &mut Vec<u8>, level: Level) -> Result<()> {
        loop {
            match self.form.byte()? {
                END => return Ok(()),
                TEXT => self.append_field(out, level)?,
                STREAM => self.fold_stream(out, level)?,
                tag @ (CHUNKS | BASE64) => {
                    let layout = self.field(out.len(), level)?;
                    let mut inner = Vec::new();
                    self.fold_form(&mut inner, level.inner(out.len() + layout.len())?)?;
                    let emit = self.emitter(out, level);
                    match tag {
                        CHUNKS => png::write_chunks(&layout, &inner, emit)?,
                        _ => base64::write_run(&layout, &inner, emit)?,
                    }
                }
                _ => return Err(malformed()),
            }
        }
    }

    fn fold_stream(&mut self, out: &mut Vec<u8>, level: Level) -> Result<()> {
        self.budget.spend(BUDGET_FACTOR * STREAM_COST);
        let mut stream = StreamJoiner::new(Model::decode(&self.field(out.len(), level)?)?);
        loop {
            match self.form.byte()? {
                STRETCH => self.fold_stretch(&mut stream, out, level)?,
                END => break,
                _ => return Err(malformed()),
            }
        }
        let last_bytes = stream.finish(self.form.byte()?);
        self.emitter(out, level)(&last_bytes)
    }

    fn fold_stretch(
        &mut self,
        stream: &mut StreamJoiner,
        out: &mut Vec<u8>,
        level: Level,
    ) -> Result<()> {
        self.fold_form(&mut stream.plain, level.inner(out.len())?)?;
        let held = out.len() + stream.plain.len();
        let blocks = self.field(held, level)?;
        let misses = self.field(held + blocks.len(), level)?;
        stream.write_stretch(&Recipe { blocks, misses }, self.emitter(out, level))
    }
}
