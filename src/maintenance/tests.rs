//! A repository with no working tree moves refs, and is read, checked and collected.

use super::fsck;
use super::gc::{self, Prune};
use crate::history::new_commit::write_commit;
use crate::history::{revision, trees};
use crate::naming::{Force, branches};
use crate::object::{Kind, Mode, ObjectId, RepoPath, Version};
use crate::repo::journal::{self, RefsOnly};
use crate::repo::refs::RefSpace;
use crate::repo::transaction::RefTransaction;
use crate::repo::{Environment, Repo, opening};

fn without_working_tree() -> (Repo, tempfile::TempDir) {
    let directory = tempfile::tempdir().unwrap();
    let branch = RefSpace::BRANCHES.name(b"main").unwrap();
    opening::create(directory.path(), &branch, &[], &Environment::default()).unwrap();
    let repo = opening::open(directory.path(), Environment::default()).unwrap();
    (repo, directory)
}

/// Stores a first commit whose one file, `f`, holds `content`.
fn commit_of(repo: &Repo, content: &str) -> ObjectId {
    let id = repo.store.write(Kind::Blob, content.to_owned()).unwrap();
    let file = (
        RepoPath::new(&b"f"[..]),
        Some(Version {
            mode: Mode::File,
            id,
        }),
    );
    let tree = trees::edited(&repo.store, ObjectId::EMPTY_TREE, &[file]).unwrap();
    write_commit(repo, tree, &[], None, b"first\n").unwrap()
}

fn prune(repo: &Repo) {
    let lock = journal::lock(repo, &RefsOnly(repo)).unwrap();
    gc::collect(
        repo,
        &lock,
        gc::pack_options(repo).unwrap(),
        Prune::Now,
        &[],
    )
    .unwrap();
}

#[test]
fn refs_move_and_history_is_read_checked_and_collected_with_no_working_tree() {
    let (repo, directory) = without_working_tree();
    let mut refs = RefTransaction::begin(&repo, &RefsOnly(&repo)).unwrap();
    let dropped = commit_of(&repo, "dropped");
    refs.advance_head(commit_of(&repo, "kept")).unwrap();
    branches::set(&mut refs, b"side", dropped, Force::No).unwrap();
    refs.commit("make").unwrap();
    let mut refs = RefTransaction::begin(&repo, &RefsOnly(&repo)).unwrap();
    branches::delete(&mut refs, b"side", Force::Yes).unwrap();
    refs.commit("delete").unwrap();

    prune(&repo);
    let file = revision::resolve(&repo, b"main:./f").unwrap();
    assert_eq!(repo.store.read(Kind::Blob, file).unwrap(), "kept");
    assert!(repo.store.find(dropped).unwrap().is_none());
    let report = fsck::check(&repo).unwrap();
    assert_eq!((report.objects, report.problems.len()), (3, 0));
    assert!(!directory.path().join("index").exists());
}

#[test]
fn a_ref_in_any_space_keeps_its_history_and_is_checked() {
    for space in RefSpace::ALL {
        let (repo, _directory) = without_working_tree();
        let name = space.name(b"1/2").unwrap();
        let mut refs = RefTransaction::begin(&repo, &RefsOnly(&repo)).unwrap();
        let commit = commit_of(&repo, "kept");
        refs.set_ref(&name, Some(commit)).unwrap();
        refs.commit("make").unwrap();

        prune(&repo);
        assert!(repo.store.find(commit).unwrap().is_some(), "{}", space.noun);
        std::fs::write(repo.disk().path(name.file_name()), "damaged").unwrap();
        assert_eq!(
            fsck::check(&repo).unwrap().problems.len(),
            1,
            "{}",
            space.noun
        );
    }
}
