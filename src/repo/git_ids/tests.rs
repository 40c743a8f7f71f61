use std::fs;

use super::*;
use crate::object::commit::NewCommit;
use crate::testing;

/// `count` commits on top of `history`, of which every tenth is a merge.
fn extend(store: &Store, history: &mut Vec<ObjectId>, count: usize) {
    for _ in 0..count {
        let number = history.len();
        let mut parents = Vec::from_iter(history.last().copied());
        if number % 10 == 9 {
            parents.push(history[number - 4]);
        }
        let author = format!("A <a> {number} +0000");
        let commit = NewCommit {
            tree: ObjectId::EMPTY_TREE,
            parents: &parents,
            author: author.as_bytes(),
            committer: author.as_bytes(),
            message: b"m\n",
        };
        history.push(store.write(Kind::Commit, commit.serialize()).unwrap());
    }
    store.flush().unwrap();
}

fn cache_bytes(store: &Store) -> u64 {
    let size = |name| fs::metadata(store.disk().path(name)).map_or(0, |file| file.len());
    size("git-ids") + size("git-ids.recent")
}

#[test]
fn any_id_is_found_either_way_in_a_bounded_number_of_steps() {
    let (store, _directory) = testing::store();
    let mut history = Vec::new();
    // Enough to fill the recent file, in many small steps and a few large ones.
    for count in [500, 1500, 700].into_iter().chain([1; 80]) {
        extend(&store, &mut history, count);
        let tip = history[history.len() - 1];
        GitIds::open(&store).save(&store, &[tip]).unwrap();
    }
    assert!(cache_bytes(&store) < 8 * history.len() as u64);

    let mut from_scratch = GitIds::default();
    for &id in history.iter().rev().step_by(37) {
        let git_id = from_scratch.git_id(&store, id).unwrap();
        let mut ids = GitIds::open(&store);
        assert_eq!(ids.commit(&store, git_id).unwrap(), Some(id));
        assert!(ids.notes.commits.len() <= 2 * usize::from(ANCHOR_DISTANCE));
    }
}

#[test]
fn the_recent_file_counts_only_on_top_of_its_own_main_file() {
    let (store, _directory) = testing::store();
    let mut history = Vec::new();
    for count in [200, 5] {
        extend(&store, &mut history, count);
        let tip = history[history.len() - 1];
        GitIds::open(&store).save(&store, &[tip]).unwrap();
    }
    fs::remove_file(store.disk().path("git-ids")).unwrap();
    GitIds::open(&store).save(&store, &history[..1]).unwrap();

    let git_id = GitIds::default().git_id(&store, history[100]).unwrap();
    let mut ids = GitIds::open(&store);
    ids.cover(&store, &history[204..]);
    assert_eq!(ids.commit(&store, git_id).unwrap(), Some(history[100]));
}
