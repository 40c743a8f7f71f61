//! Collections of stores that the command line could only make from very large files.

use std::fs;

use super::{Prune, collect, pack_options};
use crate::object::Kind;
use crate::repo::Environment;
use crate::repo::opening;
use crate::repo::refs::RefSpace;
use crate::store::large::{self, Sharing};
use crate::testing::noise;
use crate::worktree::recovery;

#[test]
fn a_packed_copy_is_not_dropped_for_damaged_blocks() {
    let directory = tempfile::tempdir().unwrap();
    let branch = RefSpace::BRANCHES.name(b"master").unwrap();
    let repo = opening::init(directory.path(), &branch, Environment::default()).unwrap();
    let disk = repo.disk();
    let lock = recovery::write_lock(&repo).unwrap();
    let options = pack_options(&repo).unwrap();
    let content = noise(1, 9000);
    let id = repo.store.write(Kind::Blob, content.clone()).unwrap();
    collect(&repo, &lock, options, Prune::Never, &[id.into()]).unwrap();

    large::write_list(
        repo.store.shelf(),
        &mut &content[..],
        9000,
        &Sharing::default(),
    )
    .unwrap();
    let segment = &disk.list("objects/blocks").unwrap()[0];
    let segment = disk.path("objects/blocks").join(segment);
    let mut bytes = fs::read(&segment).unwrap();
    bytes[..8000].fill(0);
    fs::write(&segment, bytes).unwrap();

    collect(&repo, &lock, options, Prune::Never, &[id.into()]).unwrap();
    assert!(repo.store.read(Kind::Blob, id).unwrap() == content);
    assert!(large::list(disk).unwrap().is_empty());
}
