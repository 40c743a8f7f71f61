//! Landmarks: places that content itself picks out, and that are known again in another version.

/// A place is a landmark if so many of its hash's top bits are zero: one in 16 KiB.
const ZERO_BITS: u32 = 14;
/// The hash forgets a byte after 32 more.
const SHIFT: u32 = 2;
/// Content that repeats itself must not be all landmarks.
const LEAST_GAP: u64 = 1024;

/// What each byte adds to the hash.
const STIRS: [u64; 256] = {
    let mut stirs = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        let spread = (byte as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        stirs[byte] = (spread ^ (spread >> 29))
            .wrapping_mul(0xd6e8_feb8_6659_fd93)
            .rotate_left(23);
        byte += 1;
    }
    stirs
};

#[derive(Clone, Copy)]
pub struct Landmark {
    pub offset: u64,
    /// Of the bytes just before it.
    pub hash: u64,
}

/// The landmarks of content that streams by.
#[derive(Default)]
pub struct Landmarks {
    pub found: Vec<Landmark>,
    /// How many bytes there have been.
    pub size: u64,
    hash: u64,
}

impl Landmarks {
    pub fn feed(&mut self, bytes: &[u8]) {
        let mut hash = self.hash;
        for (index, &byte) in bytes.iter().enumerate() {
            hash = (hash << SHIFT).wrapping_add(STIRS[usize::from(byte)]);
            if hash >> (u64::BITS - ZERO_BITS) == 0 {
                self.note(self.size + index as u64 + 1, hash);
            }
        }
        self.hash = hash;
        self.size += bytes.len() as u64;
    }

    #[cold]
    fn note(&mut self, offset: u64, hash: u64) {
        if self
            .found
            .last()
            .is_none_or(|last| offset - last.offset >= LEAST_GAP)
        {
            self.found.push(Landmark { offset, hash });
        }
    }
}
