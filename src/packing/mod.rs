//! Making a pack of chosen objects: which derives from which, and what lies together.
//!
//! [`PackPlan`] is the way in, for a collection and for a transfer alike. It has [`survey`] sort
//! the objects into lineages, [`large_blobs`] set apart those that stay as blocks, and
//! [`documents`] unfold those that are compressed. Then
//! [`mod@build`] runs the rest and proves the result before anyone relies on it: [`families`]
//! groups look-alike lineages, [`phases`] picks each version's base, and [`blob_frames`] and
//! [`metadata_frames`] fill the frames.

mod blob_frames;
mod build;
mod bundles;
mod cluster;
mod derivation;
mod disjoint_sets;
mod documents;
mod families;
mod frame_run;
pub mod inventory;
mod large_blobs;
mod likeness;
mod metadata_frames;
mod options;
mod phases;
mod placement;
mod plan;
mod renames;
mod shift;
mod sketch;
pub mod survey;

#[cfg(test)]
pub use self::build::build;
pub use self::documents::Declined;
pub use self::large_blobs::LargeBlobs;
pub use self::options::{Effort, PackOptions};
pub use self::phases::PhaseLimits;
pub use self::plan::{PackPlan, PackRequest, PackedObjects, Selection};

#[cfg(test)]
mod tests;
