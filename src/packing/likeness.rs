//! How alike some blobs are. Sketches nominate a few neighbours for each, and the true edit
//! distance is measured on demand. A *point* is a blob's index in the list that was given.

use std::collections::HashMap;
use std::sync::Arc;

use foldhash::fast::RandomState;

use super::cluster::MetricSpace;
use super::frame_run::PackingContext;
use super::sketch::{self, Sketch};
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::base::parallel;
use crate::diff::distance::relative_distance;
use crate::object::ObjectId;
use crate::store::cache::{self, ByteCache, Weigh};

const WORKERS: usize = 4;
/// How many blobs one thread sketches at a time.
const BLOBS_PER_JOB: usize = 64;
/// The distance between blobs that have nothing in common.
const FURTHEST: f32 = 1.0;

/// The hash of each line or block of a blob.
struct Tokens(Vec<u32>);

impl Weigh for Tokens {
    fn weight(&self) -> usize {
        size_of_val(&self.0[..])
    }
}

/// Blobs that have been sketched, and can be compared from several threads.
pub struct BlobLikeness<'a> {
    context: PackingContext<'a>,
    ids: Vec<ObjectId>,
    /// The size of each point's blob.
    pub sizes: Vec<usize>,
    /// For each point, the others that are likely to be near it.
    pub nominees: Vec<Vec<usize>>,
    tokens: ByteCache<usize, Arc<Tokens>>,
}

/// What one reading of a blob tells.
struct Profile {
    size: usize,
    sketch: Sketch,
}

/// With clustering off the sketch is empty, and so nominates nothing.
fn profile(context: PackingContext, id: ObjectId) -> Result<Profile> {
    context.reporter.advance(1);
    let body = (context.read_blob)(id)?;
    let sketched: &[u8] = if context.options.cluster { &body } else { b"" };
    Ok(Profile {
        size: body.len(),
        sketch: Sketch::of(sketched),
    })
}

impl<'a> BlobLikeness<'a> {
    /// Reads each blob once.
    pub fn new(context: PackingContext<'a>, ids: Vec<ObjectId>) -> Result<Self> {
        context.reporter.stage("comparing files", ids.len() as u64);
        let jobs: Vec<&[ObjectId]> = ids.chunks(BLOBS_PER_JOB).collect();
        let profile_all = |job: &&[ObjectId]| -> Result<Vec<Profile>> {
            job.iter().map(|&id| profile(context, id)).collect()
        };
        let profiles = parallel::map(&jobs, WORKERS, profile_all)?;
        let mut sizes = Vec::with_capacity(ids.len());
        let mut sketches = Vec::with_capacity(ids.len());
        for Profile { size, sketch } in profiles.into_iter().flatten() {
            sizes.push(size);
            sketches.push(sketch);
        }
        Ok(Self {
            context,
            ids,
            sizes,
            nominees: sketch::nominate(&sketches),
            tokens: cache::new(64 * MIB),
        })
    }

    /// The edit distance between two points, from 0 to 1. A blob that fails to read is far from
    /// all others; packing it reports the cause.
    pub fn distance(&self, a: usize, b: usize) -> f32 {
        if let Ok(a) = self.tokens(a)
            && let Ok(b) = self.tokens(b)
        {
            return relative_distance(&a.0, &b.0);
        }
        FURTHEST
    }

    fn tokens(&self, point: usize) -> Result<Arc<Tokens>> {
        self.tokens.get_or_insert_with(&point, || {
            let body = (self.context.read_blob)(self.ids[point])?;
            Ok(Arc::new(Tokens(sketch::tokens(&body))))
        })
    }

    /// These points as a space to cluster in, for one thread.
    pub fn space(&self) -> impl MetricSpace {
        RememberedDistances {
            likeness: self,
            known: HashMap::default(),
        }
    }
}

/// Measures each pair of points only once.
struct RememberedDistances<'a> {
    likeness: &'a BlobLikeness<'a>,
    /// By the lower point and then the higher.
    known: HashMap<(usize, usize), f32, RandomState>,
}

impl MetricSpace for RememberedDistances<'_> {
    fn distance(&mut self, a: usize, b: usize) -> f32 {
        if a == b {
            return 0.0;
        }
        let known = self.known.entry((a.min(b), a.max(b)));
        *known.or_insert_with(|| self.likeness.distance(a, b))
    }

    fn nominees(&self, point: usize) -> Vec<usize> {
        self.likeness.nominees[point].clone()
    }
}
