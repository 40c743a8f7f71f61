//! Remotes. What depends on the kind of place runs against every kind that is at hand.

mod clones;
#[cfg(debug_assertions)]
mod faults;
mod git;
mod hostile;
mod like_git;
mod partial;
mod privacy;
mod stores;
mod undoing;

use serde_json::Value;

use crate::sandbox::Sandbox;
use crate::servers::writable_stores;

/// A repository with two commits, pushed to the store `../r` as `origin`, and its clone `../b`.
const PUSHED: &str =
    "seq 100 >f; save one; seq 101 >f; save two; run init --bare ../r; run remote add origin ../r
    run push -u origin master; run clone ../r ../b\n";

/// A new repository whose remote `origin` is an empty store of one kind.
struct Connected {
    sandbox: Sandbox,
    kind: &'static str,
    /// What a script needs to reach the store. It also sets `STORE` to the address.
    preamble: String,
}

impl Connected {
    /// One for each writable kind of store.
    fn of_each_kind() -> Vec<Self> {
        let kinds = writable_stores(&Sandbox::new("")).len();
        let connect = |index| {
            let sandbox = Sandbox::new("");
            let place = writable_stores(&sandbox).swap_remove(index);
            let connected = Self {
                sandbox,
                kind: place.kind,
                preamble: format!("{}STORE={}\n", place.exports, place.address),
            };
            connected.sh("run init --bare $STORE; run remote add origin $STORE");
            connected
        };
        (0..kinds).map(connect).collect()
    }

    #[track_caller]
    fn sh(&self, script: &str) -> String {
        self.sandbox
            .sh(&format!("{}{script}", self.preamble))
            .to_string()
    }

    #[track_caller]
    fn json(&self, script: &str) -> Value {
        serde_json::from_str(&self.sh(script)).unwrap()
    }
}

/// The bytes that a transfer moved, without the manifest's.
fn payload(report: &Value) -> u64 {
    report["bytes"].as_u64().unwrap() - report["manifest_bytes"].as_u64().unwrap()
}

fn requests(report: &Value) -> u64 {
    report["requests"].as_u64().unwrap()
}
