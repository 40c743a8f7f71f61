//! Finds the places in some bytes where something compressed or encoded may start.

use std::sync::LazyLock;

use memchr::memmem::Finder;

use super::base64::{self, EncodedRun};
use super::png::{self, DataChunks};
use super::{gzip, pdf, zip};

/// Something that starts at an offset, if its signature does not deceive.
pub struct Found<'a> {
    pub start: usize,
    pub layer: Layer,
    pub origin: Origin<'a>,
}

/// What has to be undone to get at some content.
pub enum Layer {
    /// A deflate stream. Only reading it tells where it ends.
    Stream,
    /// A zlib stream in several chunks of a PNG.
    Chunks(DataChunks),
    Base64(EncodedRun),
    /// So many bytes that are not worth another look.
    Opaque(usize),
}

/// Which format has a layer, with what names it there.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    Zip { name: &'a [u8] },
    Gzip,
    Pdf,
    Png,
    Base64,
}

/// Looks at a signature, given all the bytes and its offset in them.
type Probe = fn(&[u8], usize) -> Option<Found<'_>>;

static SIGNATURES: LazyLock<Vec<(Finder, Probe)>> = LazyLock::new(|| {
    let mut signatures: Vec<(Finder, Probe)> = vec![
        (Finder::new(zip::SIGNATURE), zip::probe),
        (Finder::new(gzip::SIGNATURE), gzip::probe),
        (Finder::new(pdf::SIGNATURE), pdf::probe),
        (Finder::new(png::SIGNATURE), png::probe),
    ];
    for signature in base64::SIGNATURES {
        signatures.push((Finder::new(signature), base64::probe));
    }
    signatures
});

/// One pass over some bytes.
pub struct Search<'a> {
    bytes: &'a [u8],
    /// Where each signature occurs next, or the length of the bytes if it does not.
    upcoming: Vec<usize>,
}

impl<'a> Search<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let first = |(finder, _): &(Finder, Probe)| finder.find(bytes).unwrap_or(bytes.len());
        Self {
            bytes,
            upcoming: SIGNATURES.iter().map(first).collect(),
        }
    }

    /// The next find that starts at `from` or later. None is given twice.
    pub fn next_from(&mut self, from: usize) -> Option<Found<'a>> {
        loop {
            let (index, &at) = self
                .upcoming
                .iter()
                .enumerate()
                .min_by_key(|&(_, &at)| at)?;
            if at == self.bytes.len() {
                return None;
            }
            let (finder, probe) = &SIGNATURES[index];
            let resume = from.max(at + 1);
            let next = self.bytes.get(resume..).and_then(|rest| finder.find(rest));
            self.upcoming[index] = next.map_or(self.bytes.len(), |skipped| resume + skipped);
            if at >= from
                && let Some(found) = probe(self.bytes, at)
                && (from..self.bytes.len()).contains(&found.start)
            {
                return Some(found);
            }
        }
    }
}

/// Whether `bytes` seem to hold anything compressed. Nothing is inflated to tell.
pub fn may_be_document(bytes: &[u8]) -> bool {
    Search::new(bytes).next_from(0).is_some()
}
