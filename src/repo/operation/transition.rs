//! One thing's state before and after a command.

use crate::object::{RepoPath, Version};

/// What `key` held before and after. `None` means that it did not exist.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transition<K, V> {
    pub key: K,
    pub old: Option<V>,
    pub new: Option<V>,
}

/// A working file's change. An id of zero stands for content that was too large to keep.
pub type FileTransition = Transition<RepoPath, Version>;

impl<K: Clone, V: Clone> Transition<K, V> {
    pub(super) fn reversed(&self) -> Self {
        Self {
            key: self.key.clone(),
            old: self.new.clone(),
            new: self.old.clone(),
        }
    }

    /// Those of the two states that exist.
    pub(super) fn states(&self) -> impl Iterator<Item = &V> {
        self.old.iter().chain(&self.new)
    }
}
