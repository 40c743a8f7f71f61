//! Counts what a stream cannot carry as it is, to give one notice for each kind.

use std::collections::BTreeMap;

use crate::base::report::{Reporter, counted};
use crate::object::ObjectId;

/// A way in which a commit or tag comes out of a stream changed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Loss {
    EarlyDate,
    FarZone,
    MalformedDate,
    MalformedIdentity,
    CommitSignature,
    OtherHeaders,
    EmptyDirectory,
    UnusualMode,
    DisorderedTree,
    TagName,
    HiddenParent,
}

impl Loss {
    fn description(self) -> &'static str {
        match self {
            Self::EarlyDate => "dates before 1970 are rewritten as 1970",
            Self::FarZone => "time zones beyond 14 hours are rewritten as +0000",
            Self::MalformedDate => "malformed dates and zones are rewritten",
            Self::MalformedIdentity => "malformed names and addresses are rewritten",
            Self::CommitSignature => "signatures of commits are dropped",
            Self::OtherHeaders => {
                "other headers than the usual ones in their usual order are dropped or rewritten"
            }
            Self::EmptyDirectory => "empty directories are dropped",
            Self::UnusualMode => "unusual file modes are rewritten",
            Self::DisorderedTree => "trees with names out of order or repeated are rewritten",
            Self::TagName => "tags are renamed after the ref that leads to them",
            Self::HiddenParent => "parents outside the range are dropped",
        }
    }
}

/// The commits and tags that suffer each loss, oldest first.
#[derive(Default)]
pub struct Losses(BTreeMap<Loss, Vec<ObjectId>>);

impl Losses {
    /// Notes that the commit or tag `id`, which is being written, suffers `loss`.
    pub fn note(&mut self, loss: Loss, id: ObjectId) {
        let objects = self.0.entry(loss).or_default();
        if objects.last() != Some(&id) {
            objects.push(id);
        }
    }

    pub fn report(&self, reporter: &dyn Reporter) {
        for (loss, objects) in &self.0 {
            let Some(first) = objects.first() else {
                continue;
            };
            reporter.notice(&format!(
                "{} in the stream ({}, first {first:.10}), which changes ids; 'flog export' keeps everything",
                loss.description(),
                counted(objects.len(), "object"),
            ));
        }
    }
}
