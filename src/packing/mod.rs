//! Making a pack of chosen objects: which derives from which, and what lies together.
//!
//! [`PackPlan`] is the way in, for a collection and for a transfer alike. It has [`survey`] sort
//! the objects into lineages, [`large_files`] pick those that go in [`pieces`] or stay as blocks, and
//! [`documents`] unfold those that are compressed. Then
//! [`mod@build`] runs the rest and proves the result before anyone relies on it: [`families`]
//! groups look-alike lineages, [`phases`] picks each version's base, and [`blob_frames`] and
//! [`metadata_frames`] fill the frames. [`codecs`] says how each is compressed.

mod blob_frames;
mod build;
mod bundles;
mod cluster;
mod codecs;
mod derivation;
mod disjoint_sets;
mod documents;
mod families;
mod frame_limit;
mod frame_run;
pub mod inventory;
mod large_files;
mod likeness;
mod metadata_frames;
mod options;
mod phases;
mod pieces;
mod placement;
mod plan;
mod renames;
mod shift;
mod sketch;
pub mod survey;

#[cfg(test)]
pub use self::build::{Contents, build};
pub use self::documents::{Declined, seems_document};
pub use self::large_files::LargeBlobs;
pub use self::options::{Effort, PackOptions};
pub use self::phases::{PhaseLimits, Runs};
pub use self::plan::{PackPlan, PackRequest, PackedObjects, Selection};

#[cfg(test)]
mod tests;
