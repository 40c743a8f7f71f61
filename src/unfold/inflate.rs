//! Gets at the content of what a search found, where it need not be put back.

use flate2::{Decompress, FlushDecompress, Status};

use super::deflate::ZLIB_HEADER_BYTES;
use super::search::{Found, Layer};

/// The least room that is made for more content.
const FIRST_ROOM: usize = 4096;

/// The content of a layer.
pub struct Opened {
    pub content: Vec<u8>,
    /// The offset in its container up to which it was read.
    pub end: usize,
}

/// Up to about `most` bytes of the content of what was `found` in `bytes`. A stream that is damaged
/// gives what comes before the damage, or `None` if that is nothing.
pub fn open(bytes: &[u8], found: Found, most: usize) -> Option<Opened> {
    let (content, len) = match found.layer {
        Layer::Stream => inflate(&bytes[found.start..], most)?,
        Layer::Chunks(chunks) => {
            let (content, _) = inflate(&chunks.data[ZLIB_HEADER_BYTES..], most).unwrap_or_default();
            (content, chunks.len)
        }
        Layer::Base64(run) => (run.decoded, run.len),
        Layer::Opaque(len) => (Vec::new(), len),
    };
    Some(Opened {
        content,
        end: found.start + len,
    })
}

/// The content of the stream at the start of `bytes`, and how many of those gave it.
fn inflate(bytes: &[u8], most: usize) -> Option<(Vec<u8>, usize)> {
    let mut inflater = Decompress::new(false);
    let mut content = Vec::new();
    loop {
        content.reserve_exact(
            content
                .len()
                .max(FIRST_ROOM)
                .min(most.saturating_sub(content.len())),
        );
        let input = &bytes[inflater.total_in() as usize..];
        let status = inflater.decompress_vec(input, &mut content, FlushDecompress::None);
        let wants_room = content.len() == content.capacity() && content.len() < most;
        match status {
            Ok(Status::Ok | Status::BufError) if wants_room => {}
            Ok(Status::Ok | Status::BufError) | Err(_) if content.is_empty() => return None,
            _ => return Some((content, inflater.total_in() as usize)),
        }
    }
}
