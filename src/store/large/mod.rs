//! Large files, stored as lists of blocks that versions share.
//!
//! The bytes that a version adds go into *segments*. Its *list* names runs of segments, its own
//! and earlier ones, so no version is read through another and any can be dropped.
//!
//! A run may also lie in a window on a version that has been packed.
//!
//! A segment's name always means the same bytes, and a segment is durable before any list names
//! it. A collection may rewrite a list to name other segments, and then remove the old ones.

mod blob;
mod block_index;
mod checked;
mod collect;
mod copy;
mod layout;
mod lender;
mod list;
mod matcher;
mod reference;
mod repair;
mod rolling;
mod segment;
mod segment_writer;
#[cfg(test)]
mod tests;
mod used;
mod window;
mod write;

pub use self::blob::LargeBlob;
pub use self::checked::{CheckedSink, check_id};
pub use self::collect::{detach, sweep};
pub use self::copy::{BlockCopier, CopiedBlobs, adopt};
pub use self::layout::{SEGMENTS, list, list_name, room, segment_name, segments};
pub use self::list::BlockList;
pub use self::matcher::Sharing;
pub use self::reference::Prober;
pub use self::segment::{SEGMENT_BYTES, Segment, stored_bytes};
pub use self::used::UsedRanges;
pub use self::window::{OpenSegment, SegmentName};
pub use self::write::{write, write_list};
