//! Codes a frame of bodies by context mixing: the smallest of the codecs, and by far the slowest.
//!
//! It goes through the frame record by record, so it knows where each insertion starts and what
//! the instructions before it were. [`contexts`] turns that into what the [`model`] predicts from.
//! One walk serves writing, reading, and learning from a prefix.
//!
//! All of this folder is part of the format. A change to any number makes old frames unreadable.

mod coder;
mod contexts;
mod echoes;
mod histories;
mod model;
mod odds;

use bytes::Bytes;

use self::coder::{BitCoder, Decoder, Encoder, Rehearsal};
use self::contexts::{Field, Numbers, Text};
use self::model::Model;
use crate::base::binary::{Put, Reader, malformed};
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::store::pack::bodies::{COPY_REST, END};
use crate::store::pack::frame::Payload;

/// The longest frame, and the longest prefix. They bound the time that reading takes.
pub const LONGEST_FRAME: usize = 5 * MIB;
/// Of a prefix's literal bytes the model learns from the last so many. Echoes may lead into all.
pub const LEARNED_BYTES: usize = 512 << 10;
/// The table for literal bytes has two slots for each of them, within these bounds.
const FEWEST_SLOTS: usize = 1 << 16;
const MOST_SLOTS: usize = 1 << 21;
const NUMBER_SLOTS: usize = 1 << 18;
const LONGEST_VARINT: usize = 10;
/// The index of the stream of literal bytes.
const LITERALS: usize = 4;

/// Spreads all bits of `value` over the high ones.
#[inline]
fn scramble(value: u64) -> u64 {
    let once = value.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    once.rotate_left(31).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

/// Appends the coded form of `payload` to `out`.
pub fn compress(payload: &Payload, prefix: &Bytes, mut out: Vec<u8>) -> Result<Vec<u8>> {
    let mut models = Models::primed(prefix, payload.raw.len())?;
    let mut tape = Tape::of(payload)?;
    let records = tape.known_records();
    out.put_varint(records as u64);
    let mut encoder = Encoder::new(out);
    models.code_records(&mut encoder, &mut tape, records)?;
    Ok(encoder.finish())
}

/// The payload that `coded` stands for. Fails as soon as that would be longer than `raw_len`.
pub fn decompress(coded: &[u8], prefix: &Bytes, raw_len: usize) -> Result<Vec<u8>> {
    let mut models = Models::primed(prefix, raw_len)?;
    let mut reader = Reader::new(coded);
    let records = reader.size()?;
    let mut tape = Tape {
        room: raw_len,
        ..Tape::default()
    };
    models.code_records(&mut Decoder::new(reader.rest()), &mut tape, records)?;
    Ok(Payload::join(&tape.coded))
}

/// The five streams of a frame, as far as they have been coded.
#[derive(Default)]
struct Tape {
    /// What a writer has yet to code, after what it has. A reader has nothing here.
    known: [Bytes; 5],
    coded: [Vec<u8>; 5],
    /// How many more bytes there may be.
    room: usize,
    /// How many of the first literal bytes are only noted for echoes.
    skimmed: usize,
}

impl Tape {
    fn of(payload: &Payload) -> Result<Self> {
        Ok(Self {
            known: payload.streams()?,
            room: payload.raw.len(),
            ..Self::default()
        })
    }

    /// Each record has one varint among the bases.
    fn known_records(&self) -> usize {
        self.known[Field::Base as usize]
            .iter()
            .filter(|byte| byte.is_ascii())
            .count()
    }

    /// Has `code` settle the next byte of a stream.
    #[inline]
    fn next(&mut self, stream: usize, code: impl FnOnce(u8) -> u8) -> Result<u8> {
        self.room = self.room.checked_sub(1).ok_or_else(malformed)?;
        let coded = &mut self.coded[stream];
        let byte = code(self.known[stream].get(coded.len()).copied().unwrap_or(0));
        coded.push(byte);
        Ok(byte)
    }
}

struct Models {
    text_model: Model,
    text: Text,
    number_model: Model,
    numbers: Numbers,
}

impl Models {
    /// For a frame of `raw_len` bytes, having learned from `prefix`.
    fn primed(prefix: &Bytes, raw_len: usize) -> Result<Self> {
        if raw_len.max(prefix.len()) > LONGEST_FRAME {
            return Err(malformed());
        }
        let slots = 2 * (raw_len + prefix.len().min(LEARNED_BYTES));
        let mut models = Self {
            text_model: Model::new(slots.next_power_of_two().clamp(FEWEST_SLOTS, MOST_SLOTS)),
            text: Text::default(),
            number_model: Model::new(NUMBER_SLOTS),
            numbers: Numbers::default(),
        };
        if !prefix.is_empty() {
            let mut tape = Tape::of(&Payload::parse(prefix.clone())?)?;
            tape.skimmed = tape.known[LITERALS].len().saturating_sub(LEARNED_BYTES);
            let records = tape.known_records();
            models.code_records(&mut Rehearsal, &mut tape, records)?;
        }
        Ok(models)
    }

    fn code_records(
        &mut self,
        coder: &mut impl BitCoder,
        tape: &mut Tape,
        records: usize,
    ) -> Result<()> {
        for _ in 0..records {
            self.code_number(coder, tape, Field::Base)?;
            loop {
                let insert = self.code_number(coder, tape, Field::Insert)?;
                self.code_literals(coder, tape, insert)?;
                let copy = self.code_number(coder, tape, Field::Copy)?;
                if copy != END {
                    self.code_number(coder, tape, Field::Offset)?;
                }
                if matches!(copy, END | COPY_REST) {
                    break;
                }
            }
        }
        Ok(())
    }

    fn code_number(
        &mut self,
        coder: &mut impl BitCoder,
        tape: &mut Tape,
        field: Field,
    ) -> Result<u64> {
        let mut number = 0;
        for depth in 0..LONGEST_VARINT {
            let situation = self.numbers.situation(field, number, depth);
            let byte = tape.next(field as usize, |byte| {
                self.number_model.code(coder, &situation, byte)
            })?;
            self.numbers.push_byte(byte);
            number |= u64::from(byte & 0x7f) << (7 * depth);
            if byte.is_ascii() {
                self.numbers.push(field, number);
                return Ok(number);
            }
        }
        Err(malformed())
    }

    fn code_literals(
        &mut self,
        coder: &mut impl BitCoder,
        tape: &mut Tape,
        len: u64,
    ) -> Result<()> {
        self.text.start_insertion();
        for _ in 0..len {
            let is_skimmed = tape.coded[LITERALS].len() < tape.skimmed;
            let byte = tape.next(LITERALS, |byte| {
                if is_skimmed {
                    self.text_model.echoes.push(byte);
                    return byte;
                }
                self.text_model.code(coder, &self.text.situation(), byte)
            })?;
            self.text.push(byte);
        }
        Ok(())
    }
}
