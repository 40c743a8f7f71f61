//! The content that a partial clone's history needs and that is not here.

use super::roots::{self, RootScope};
use crate::base::error::Result;
use crate::base::report::Silent;
use crate::object::ObjectId;
use crate::packing::survey::Survey;
use crate::repo::Repo;

/// The absent blobs that the refs, the index or a job in progress reach.
pub fn reachable(repo: &Repo) -> Result<Vec<ObjectId>> {
    if repo.store.promised()?.is_empty() {
        return Ok(Vec::new());
    }
    let mut survey = Survey::new(&repo.store, None, &Silent);
    survey.add(&roots::gather(repo, RootScope::Present)?)?;
    repo.store.absent_among(survey.finish().ids)
}

/// Fetches them all at once, for a command that is about to read the whole history.
pub fn fetch_reachable(repo: &Repo) -> Result<()> {
    repo.store.fetch_absent(reachable(repo)?)
}
