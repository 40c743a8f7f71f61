//! Undo and redo. Each is an entry in the log itself, so the log only ever grows at its end.

use super::Transaction;
use super::plan::Policy;
use super::rename;
use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::object::ObjectId;
use crate::repo::Repo;
use crate::repo::index::Stat;
use crate::repo::operation::{Direction, Operation};

impl Repo {
    /// The entry that an undo or a redo would reverse.
    fn next_to_reverse(&self, direction: Direction) -> Result<Option<Operation>> {
        let mut reversed = 0;
        for operation in self.operations() {
            let operation = operation?;
            match (direction, operation.direction) {
                (Direction::Redo, Direction::Do) => break,
                (wanted, found) if wanted == found => reversed += 1,
                _ if reversed > 0 => reversed -= 1,
                _ => return Ok(Some(operation)),
            }
        }
        Ok(None)
    }

    /// Undoes the last operation or redoes the last one undone, and returns its description.
    /// Anything that has changed since makes it refuse.
    pub fn reverse(&self, direction: Direction) -> Result<Vec<u8>> {
        let mut transaction = Transaction::begin(self)?;
        let verb = if direction == Direction::Undo {
            "undo"
        } else {
            "redo"
        };
        let operation = self
            .next_to_reverse(direction)?
            .ok_or_else(|| error!(Refused, "there is nothing to {verb}"))?;
        let (action, mut back) = (
            format!("{verb} {}", shown(&operation.description)),
            operation.reversed(),
        );
        let moved = |what: &dyn std::fmt::Display| {
            error!(
                Refused,
                "cannot {action}: {what} was changed outside the operation log"
            )
        };

        for shift in back.files.extract_if(.., |shift| {
            shift
                .new
                .is_some_and(|version| version.id == ObjectId::ZERO)
        }) {
            self.reporter().notice(&format!(
                "{} was too large to keep, and does not come back",
                shift.key
            ));
        }
        let triage = rename::triage(self, &back.moves, &mut back.files)?;
        if let Some(blocked) = triage.blocked.first() {
            return Err(
                error!(Refused, "cannot {action}: {} is in the way", blocked.to)
                    .with_hint("move that file out of the way, then try again"),
            );
        }
        transaction.moves = triage.possible;
        if !back.files.is_empty() {
            transaction.request_files(&back.files, Policy::Reverse(&action))?;
        }
        for shift in &back.index {
            let staged = transaction
                .index()?
                .get(&shift.key)
                .map(|entry| &entry.slot);
            if staged != shift.old.as_ref() && staged != shift.new.as_ref() {
                return Err(moved(&shift.key));
            }
        }
        transaction.stage(
            back.index
                .into_iter()
                .map(|shift| (shift.key, shift.new.map(|slot| (slot, Stat::default())))),
        )?;
        // Deletions first, since one name may make room for another.
        back.refs.sort_by_key(|shift| shift.new.is_some());
        for shift in back.refs {
            if ![&shift.old, &shift.new].contains(&&self.read_target(&shift.key)?) {
                return Err(moved(&shift.key));
            }
            // HEAD has no state before only if it was damaged.
            if shift.new.is_some() || shift.key.space().is_some() {
                transaction.set_target(&shift.key, shift.new)?;
            }
        }
        back.progress
            .map(|shift| transaction.set_progress(shift.new))
            .transpose()?;
        transaction.permissions = back.permissions;
        transaction.direction = direction;
        transaction
            .commit(&operation.description)
            .map(|_| operation.description)
    }
}
