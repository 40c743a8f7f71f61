//! Chooses the codec of each frame, by how much time the pack is worth.
//!
//! Commits, tags and trees are always zstd's, so that no effort makes `log` slower.

use super::options::Effort;
use crate::base::limits::MIB;
use crate::object::Kind;
use crate::store::pack::codec::{Codec, MOST_MIXED, mixing};
use crate::store::pack::frame::Encoding;
use crate::store::pack::manifest::PackSummary;
use crate::store::pack::writer::{DraftFrame, PackDraft};

/// Mixing may take about twice as long as finding deltas the hard way would. That comes to so many
/// bytes for each object, and one for every so many of content. Any pack gets the least.
const MIXED_PER_OBJECT: u64 = 500;
const CONTENT_PER_MIXED: u64 = 50;
const LEAST_MIXED: u64 = 2 * MIB as u64;
/// A longer frame of current versions would keep one core busy for seconds, and a checkout waiting.
const LONGEST_MIXED_HEAD: usize = 2 * MIB;
/// A frame this long is one large body, and says little about how long the rest of the work takes.
const LONG_FRAME: usize = 2 * MIB;
/// Such frames get the strongest levels only if their versions have this many times their bytes.
const CONTENT_FOR_STRONG_LEVELS: u64 = 16;
const MODERATE_LEVEL: i32 = 9;

/// One codec for each frame of `draft`.
pub fn choose(draft: &PackDraft, summary: PackSummary, effort: Effort) -> Vec<Codec> {
    let bytes = draft.bytes_to_compress();
    let level = effort.zstd_level(bytes);
    let is_long = |frame: &DraftFrame| frame.payload.raw_len as usize >= LONG_FRAME;
    let has_long_history = summary.raw_bytes >= CONTENT_FOR_STRONG_LEVELS * bytes;
    let mut codecs = Vec::new();
    for (index, frame) in draft.frames.iter().enumerate() {
        let prefix = frame
            .prefix_distance
            .map(|distance| &draft.frames[index - distance]);
        // A commit may have to wait for all the pieces of a table, however long its history.
        let is_costly = frame.encoding == Encoding::Pieces
            || (!has_long_history && (is_long(frame) || prefix.is_some_and(is_long)));
        codecs.push(match effort {
            Effort::Aggressive if holds_plain_content(frame, summary) => Codec::Lzma,
            Effort::Normal if is_costly && !summary.features.documents => {
                Codec::Zstd(level.min(MODERATE_LEVEL))
            }
            _ => Codec::Zstd(level),
        });
    }
    if effort == Effort::Aggressive {
        let earned =
            MIXED_PER_OBJECT * draft.objects.len() as u64 + summary.raw_bytes / CONTENT_PER_MIXED;
        spend_on_mixing(
            draft,
            earned.clamp(LEAST_MIXED, MOST_MIXED as u64) as usize,
            &mut codecs,
        );
    }
    codecs
}

/// Documents are slow to read as it is.
fn holds_plain_content(frame: &DraftFrame, summary: PackSummary) -> bool {
    let is_plain = match frame.encoding {
        Encoding::Bodies => frame.kind == Kind::Blob,
        Encoding::Pieces => !summary.features.documents,
        _ => false,
    };
    is_plain && !frame.payload.barely_compresses()
}

/// Has frames of bodies mixed for as long as `budget` lasts. History comes first, being read least.
fn spend_on_mixing(draft: &PackDraft, mut budget: usize, codecs: &mut [Codec]) {
    let mut indexes = Vec::from_iter(0..codecs.len());
    indexes.retain(|&index| {
        codecs[index] == Codec::Lzma && draft.frames[index].encoding == Encoding::Bodies
    });
    indexes.sort_by_key(|&index| draft.frames[index].prefix_distance.is_none());
    let len_of = |index: usize| draft.frames[index].payload.raw_len as usize;
    for index in indexes {
        let prefix_len = draft.frames[index]
            .prefix_distance
            .map(|distance| len_of(index - distance));
        let fits = match prefix_len {
            Some(prefix_len) => len_of(index).max(prefix_len) <= mixing::LONGEST_FRAME,
            None => len_of(index) <= LONGEST_MIXED_HEAD,
        };
        let work = len_of(index) + prefix_len.unwrap_or(0).min(mixing::LEARNED_BYTES);
        if fits && work <= budget {
            budget -= work;
            codecs[index] = Codec::Mixing;
        }
    }
}
