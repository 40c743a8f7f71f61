//! A store in memory, whose users take turns in an order that a seed decides.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::ops::Range;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread::{self, ThreadId};

use fastrand::Rng;

use crate::base::error::{Result, error};
use crate::base::os;
use crate::base::parallel::lock;
use crate::remote::storage::{
    FileName, ManifestVersion, Passing, Sink, Storage, StoredManifest, Swap,
};

/// One call in this many goes wrong.
const CALLS_PER_FAULT: u32 = 12;
/// In the message of a failure that is made on purpose and that nobody can retry.
pub const OUTAGE: &str = "the simulated outage";

/// What a store holds at one moment.
#[derive(Clone, Default)]
pub struct Contents {
    pub manifest: Option<Vec<u8>>,
    pub files: BTreeMap<FileName, Arc<Vec<u8>>>,
}

pub struct State {
    /// After each change of the manifest and each deletion, oldest first.
    pub past: Vec<Contents>,
    pub now: Contents,
    pub lost_replies: usize,
    pub lost_races: usize,
    swaps: u64,
    random: Rng,
    /// The actors that have not finished, and the one that may run.
    actors: BTreeSet<usize>,
    turn: usize,
}

pub struct World {
    state: Mutex<State>,
    turned: Condvar,
}

/// One user's way to the store.
pub struct Access {
    world: Arc<World>,
    /// The actor and its thread. `None` for a way that never waits or fails.
    actor: Option<(usize, ThreadId)>,
}

impl World {
    pub fn new(seed: u64, actors: usize, now: Contents) -> Arc<Self> {
        let state = State {
            past: Vec::new(),
            now,
            lost_replies: 0,
            lost_races: 0,
            swaps: 0,
            random: Rng::with_seed(seed),
            actors: (0..actors).collect(),
            turn: 0,
        };
        Arc::new(Self {
            state: Mutex::new(state),
            turned: Condvar::new(),
        })
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub fn direct_access(self: &Arc<Self>) -> Access {
        Access {
            world: self.clone(),
            actor: None,
        }
    }

    /// Waits for the first turn of `actor`, which is this thread. Its turns end when the result goes.
    pub fn enter(self: &Arc<Self>, actor: usize) -> Access {
        drop(
            self.turned
                .wait_while(self.state(), |state| state.turn != actor),
        );
        Access {
            world: self.clone(),
            actor: Some((actor, thread::current().id())),
        }
    }

    fn pass_turn(&self, state: &mut State) {
        state.turn = state
            .random
            .choice(&state.actors)
            .copied()
            .unwrap_or_default();
        self.turned.notify_all();
    }
}

impl Drop for Access {
    fn drop(&mut self) {
        if let Some((actor, _)) = self.actor {
            let mut state = self.world.state();
            state.actors.remove(&actor);
            self.world.pass_turn(&mut state);
        }
    }
}

impl Access {
    /// The actor, if this call is from its own thread. Its other threads run within its turn.
    fn calling_actor(&self) -> Option<usize> {
        let (actor, thread) = self.actor?;
        (thread == thread::current().id()).then_some(actor)
    }

    /// Lets others run first. An actor often keeps its turn, so that long stretches happen too.
    fn take_turn(&self) -> MutexGuard<'_, State> {
        let mut state = self.world.state();
        let Some(actor) = self.calling_actor() else {
            return state;
        };
        if state.random.bool() {
            self.world.pass_turn(&mut state);
        }
        self.world
            .turned
            .wait_while(state, |state| state.turn != actor)
            .unwrap()
    }

    fn goes_wrong(&self, state: &mut State) -> bool {
        self.calling_actor().is_some() && state.random.u32(..CALLS_PER_FAULT) == 0
    }
}

impl State {
    fn version(&self) -> Option<ManifestVersion> {
        self.now
            .manifest
            .as_ref()
            .map(|_| ManifestVersion(self.swaps.to_string()))
    }
}

impl Storage for Access {
    fn read_manifest(&self) -> Result<Option<StoredManifest>> {
        let state = self.take_turn();
        let found = state.now.manifest.clone().zip(state.version());
        Ok(found.map(|(bytes, version)| StoredManifest { bytes, version }))
    }

    fn swap_manifest(&self, expected: Option<&ManifestVersion>, bytes: &[u8]) -> Result<Swap> {
        let broken = || Passing::Interrupted.error("cannot swap", "the connection broke");
        let mut state = self.take_turn();
        if self.goes_wrong(&mut state) {
            return Err(broken());
        }
        if state.version().as_ref() != expected {
            state.lost_races += 1;
            return Ok(Swap::Conflict);
        }
        state.swaps += 1;
        state.now.manifest = Some(bytes.to_vec());
        let now = state.now.clone();
        state.past.push(now);
        if !self.goes_wrong(&mut state) {
            return Ok(Swap::Done);
        }
        // The reply is lost, or a client that repeated the request reports a conflict with itself.
        state.lost_replies += 1;
        if state.random.bool() {
            Err(broken())
        } else {
            Ok(Swap::Conflict)
        }
    }

    fn download(&self, name: FileName, _: u64, range: Range<u64>, sink: Sink) -> Result<()> {
        let file = self.take_turn().now.files.get(&name).cloned();
        let file = file.ok_or_else(|| error!(NotFound, "the store lacks {name}"))?;
        sink(range.start, &file[range.start as usize..range.end as usize])
    }

    fn upload(&self, name: FileName, file: &File, size: u64) -> Result<()> {
        let mut state = self.take_turn();
        let is_cut_short = self.goes_wrong(&mut state);
        let len = if is_cut_short { size / 2 } else { size };
        state
            .now
            .files
            .insert(name, Arc::new(os::read_at(file, 0, len as usize).unwrap()));
        if is_cut_short {
            Err(error!(Io, "{OUTAGE}"))
        } else {
            Ok(())
        }
    }

    fn list(&self) -> Result<Vec<FileName>> {
        Ok(self.take_turn().now.files.keys().copied().collect())
    }

    fn delete(&self, names: &[FileName]) -> Result<()> {
        let mut state = self.take_turn();
        state.now.files.retain(|name, _| !names.contains(name));
        let now = state.now.clone();
        state.past.push(now);
        Ok(())
    }

    fn back_off(&self, _attempt: u32) {}
}
