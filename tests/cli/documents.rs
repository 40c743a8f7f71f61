//! Compressed documents: packed by their plain content, and given back byte for byte.

mod packs;
mod samples;
mod transfers;
