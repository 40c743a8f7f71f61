//! The versions that were looked into and are not unfolded, so that no later collection spends the
//! time again. The file only saves work: a lost or damaged one is as good as an empty one.

use std::collections::{BTreeMap, HashSet};

use crate::base::binary::{seal, unseal};
use crate::base::error::Result;
use crate::object::{IdSet, ObjectId};
use crate::store::disk::Disk;

/// Its name under `.flog`.
const FILE: &str = "declined";
const MAGIC: &[u8] = b"FLOGDECL\x01";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    /// A trial against its neighbours saved too little. A new version may change that.
    Unrewarding,
    /// It has no stream that can be read, or expands too far.
    Unfit,
}

impl Reason {
    /// In the order of their codes.
    const ALL: [Self; 2] = [Self::Unrewarding, Self::Unfit];
}

/// By the first eight bytes of their ids. A clash costs only room.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Declined(BTreeMap<u64, Reason>);

impl Declined {
    pub fn read(disk: &Disk) -> Self {
        let bytes = disk.read(FILE).ok().flatten().unwrap_or_default();
        Self::decode(&bytes).unwrap_or_default()
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let mut reader = unseal(bytes, MAGIC).ok()?;
        let mut reasons = BTreeMap::new();
        while !reader.is_empty() {
            let key = reader.u64().ok()?;
            reasons.insert(key, *Reason::ALL.get(usize::from(reader.byte().ok()?))?);
        }
        Some(Self(reasons))
    }

    /// Makes this what the file says. The write lock is held.
    pub fn save(&self, disk: &Disk) -> Result<()> {
        if *self == Self::read(disk) {
            return Ok(());
        }
        let mut bytes = MAGIC.to_vec();
        for (key, &reason) in &self.0 {
            bytes.extend(key.to_le_bytes());
            bytes.push(reason as u8);
        }
        disk.write(FILE, &seal(bytes))
    }

    pub fn reason(&self, id: ObjectId) -> Option<Reason> {
        self.0.get(&id.leading()).copied()
    }

    /// A version that is unfit stays so.
    pub fn note(&mut self, id: ObjectId, reason: Reason) {
        if self.reason(id) != Some(Reason::Unfit) {
            self.0.insert(id.leading(), reason);
        }
    }

    pub fn forget(&mut self, id: ObjectId) {
        self.0.remove(&id.leading());
    }

    /// Forgets all versions but those among `kept`.
    pub fn keep_only(&mut self, kept: &IdSet) {
        if !self.0.is_empty() {
            let keys: HashSet<u64> = kept.iter().map(|id| id.leading()).collect();
            self.0.retain(|key, _| keys.contains(key));
        }
    }
}
