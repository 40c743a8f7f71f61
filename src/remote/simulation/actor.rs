//! One user of the simulated store, who runs the real commands at random.

use std::ops::Range;
use std::sync::Arc;

use fastrand::Rng;
use tempfile::TempDir;

use super::storage::{OUTAGE, World};
use crate::base::error::Result;
use crate::history::new_commit::write_commit;
use crate::maintenance::fsck;
use crate::maintenance::gc::{self, Prune};
use crate::object::tree::{self, Entry};
use crate::object::{Kind, Mode, ObjectId, Version};
use crate::packing::{Effort, PackOptions};
use crate::remote::choice::Remote;
use crate::remote::fetch::FetchRequest;
use crate::remote::moves::RefMove;
use crate::remote::peer::Peer;
use crate::remote::place::{Holder, Place};
use crate::remote::push::{PushRequest, PushSelection};
use crate::remote::store::compaction::{Compaction, CompactionScope, Sweeping};
use crate::remote::store::{RemoteStore, Snapshot};
use crate::remote::upkeep::StoreCollection;
use crate::repo::refs::RefSpace;
use crate::repo::remotes::{Refspec, usual_refspec};
use crate::repo::{Environment, Repo, opening};
use crate::store::large::{self, Sharing};
use crate::testing::{edited, noise};
use crate::worktree::recovery;

/// The branch that is never forced or deleted.
pub const MAIN: &str = "main";
const BRANCHES: [&str; 3] = [MAIN, "x", "y"];
/// A file that is stored as blocks, small as it is.
pub const IN_BLOCKS: &[u8] = b"c";

/// A push that its author was told had succeeded.
pub struct Acknowledged {
    pub moved: RefMove,
    /// How many past states the store had before it began, and after it ended.
    pub during: Range<usize>,
}

pub struct Actor {
    repo: Repo,
    remote: Remote,
    store: RemoteStore,
    world: Arc<World>,
    random: Rng,
    pub acknowledged: Vec<Acknowledged>,
    _directory: TempDir,
}

impl Actor {
    pub fn new(world: Arc<World>, store: RemoteStore, seed: u64) -> Self {
        let directory = TempDir::new().unwrap();
        let settings = [
            ("user.name", "A".to_owned()),
            ("user.email", "a@example.org".to_owned()),
            ("remote.o.url", "memory".to_owned()),
            ("remote.o.fetch", usual_refspec("o")),
        ];
        let env = Environment {
            settings: settings.map(|(key, value)| (key.to_owned(), value)).into(),
            now: 1_700_000_000,
            ..Environment::default()
        };
        let repo = opening::init(
            directory.path(),
            &RefSpace::BRANCHES.name(b"own").unwrap(),
            env,
        )
        .unwrap();
        let remote = Remote::called(&repo, b"o").unwrap();
        Self {
            repo,
            remote,
            store,
            world,
            random: Rng::with_seed(seed),
            acknowledged: Vec::new(),
            _directory: directory,
        }
    }

    /// Does one thing. Only an outage may make it fail, or for a collection, a crowd.
    pub fn act(&mut self) {
        let side = BRANCHES[self.random.usize(1..BRANCHES.len())];
        let outcome = match self.random.u8(..20) {
            0..5 => self.fetch(),
            5..10 => self.push_new(MAIN, MAIN, ""),
            10..13 => self.push_new(side, side, ""),
            // It builds on a branch that may be deleted or forced away meanwhile.
            13..15 => self.push_new(side, if side == "x" { "y" } else { "x" }, "+"),
            15 => self.push_new(MAIN, side, "+"),
            16 => self.push(&format!(":refs/heads/{side}")),
            _ => self.collect(),
        };
        if let Err(error) = outcome {
            let message = error.to_string();
            assert!(
                message.contains(OUTAGE) || message.contains("others kept changing"),
                "{message}"
            );
        }
    }

    fn place(&self) -> Place {
        Place {
            url: b"memory".to_vec(),
            traffic: self.store.traffic.clone(),
            holder: Holder::Store(self.store.clone()),
        }
    }

    pub fn fetch(&self) -> Result<()> {
        let request = FetchRequest {
            prune: Some(true),
            ..FetchRequest::default()
        };
        request
            .run_with(&self.repo, &self.remote, Peer::read(self.place())?)
            .map(drop)
    }

    /// Commits on top of what was last seen of the branch `from`, and pushes that to `to`.
    fn push_new(&mut self, from: &str, to: &str, force: &str) -> Result<()> {
        let file = [&b"a"[..], b"b", IN_BLOCKS][self.random.usize(..3)];
        self.push_edit(file, from, to, force)
    }

    /// The same, with a change to `file`.
    pub fn push_edit(&mut self, file: &[u8], from: &str, to: &str, force: &str) -> Result<()> {
        let tracking = self
            .repo
            .refs()
            .find(RefSpace::REMOTES, format!("o/{from}").as_bytes())?;
        let id = self.commit_on(tracking.map(|found| found.id), file)?;
        self.push(&format!("{force}{id}:refs/heads/{to}"))
    }

    /// Starts the main branch with so many ordinary files, in one push.
    pub fn push_first_files(&mut self, count: usize) -> Result<()> {
        let mut tip = self.commit_on(None, b"0")?;
        for name in 1..count {
            tip = self.commit_on(Some(tip), name.to_string().as_bytes())?;
        }
        self.push(&format!("{tip}:refs/heads/{MAIN}"))
    }

    fn commit_on(&mut self, parent: Option<ObjectId>, name: &[u8]) -> Result<ObjectId> {
        let _lock = recovery::write_lock(&self.repo)?;
        let store = &self.repo.store;
        let old_tree = store.read(Kind::Tree, self.repo.tree_of(parent)?)?;

        let previous = tree::find(&old_tree, name)?.map(|version| version.id);
        let content = match previous {
            Some(id) => [
                edited(&store.read(Kind::Blob, id)?, self.random.u64(..)),
                noise(self.random.u64(..), 40),
            ]
            .concat(),
            None => noise(self.random.u64(..), 3000),
        };
        let id = match name {
            IN_BLOCKS => large::write(
                store.shelf(),
                &mut &content[..],
                content.len() as u64,
                &Sharing {
                    previous,
                    ..Sharing::default()
                },
            )?,
            _ => store.write(Kind::Blob, content)?,
        };
        let mut entries = tree::sorted_entries(&old_tree)?;
        entries.retain(|entry| *entry.name != *name);
        entries.push(Entry::new(
            name,
            Version {
                mode: Mode::File,
                id,
            },
        ));
        let tree = store.write(Kind::Tree, tree::serialize(entries))?;
        let commit = write_commit(&self.repo, tree, parent.as_slice(), None, b"step\n")?;
        store.flush()?;
        Ok(commit)
    }

    pub fn push(&mut self, refspec: &str) -> Result<()> {
        let request = PushRequest {
            selection: PushSelection::Refspecs(vec![Refspec::parse(refspec.as_bytes())?]),
            tags: None,
            force: false,
            leases: Vec::new(),
            is_atomic: false,
            is_dry_run: false,
            prunes: false,
            sets_upstream: false,
            options: Vec::new(),
        };
        let before = self.world.state().past.len();
        let pushed = request.run_at(&self.repo, &self.remote, || Ok(self.place()))?;
        let during = before..self.world.state().past.len();
        let changes = pushed
            .moves
            .into_iter()
            .filter(|one| one.verdict.is_change());
        self.acknowledged.extend(changes.map(|moved| Acknowledged {
            moved,
            during: during.clone(),
        }));
        Ok(())
    }

    fn collect(&mut self) -> Result<()> {
        let collection = StoreCollection {
            scope: CompactionScope::Everything,
            prune: if self.random.u8(..4) == 0 {
                Prune::AfterGrace
            } else {
                Prune::Now
            },
            options: PackOptions {
                effort: Effort::Light,
                ..gc::pack_options(&self.repo)?
            },
        };
        collection.run(self.place(), &self.repo.env).map(drop)
    }

    /// Compacts the store as one would that had begun when it was as in `start`.
    pub fn compact_from(&self, start: &Snapshot) {
        let options = gc::pack_options(&self.repo).unwrap();
        let compaction = Compaction {
            scope: CompactionScope::Everything,
            sweeping: Sweeping::Now,
            options,
            now: 0,
            reporter: self.repo.reporter(),
        };
        compaction.run(&self.store, start).unwrap();
    }

    /// Whatever it has fetched is whole.
    pub fn check_repository(&self) {
        let problems = fsck::check(&self.repo).unwrap().problems;
        assert_eq!(problems.first().map(|problem| &problem.message), None);
    }
}
