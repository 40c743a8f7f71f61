//! Large files, stored as lists of blocks that versions share.
//!
//! The bytes that a version adds go into *segments*. Its *list* names runs of segments, its own
//! and earlier ones, so no version is read through another and any can be dropped.
//!
//! A segment's name always means the same bytes, and a segment is durable before any list names
//! it. A collection may rewrite a list to name other segments, and then remove the old ones.

mod blob;
mod block_index;
mod checked;
mod collect;
mod copy;
mod layout;
mod list;
mod matcher;
mod reference;
mod repair;
mod rolling;
mod segment;
mod segment_writer;
#[cfg(test)]
mod tests;
mod write;

pub use self::blob::LargeBlob;
pub use self::checked::{CheckedSink, check_id};
pub use self::collect::sweep;
pub use self::copy::{BlockCopier, CopiedBlobs, adopt, used_ranges};
pub use self::layout::{list, list_name, segment_name};
pub use self::list::BlockList;
pub use self::matcher::Sharing;
pub use self::segment::{Segment, check_segments, stored_bytes};
pub use self::write::write;
