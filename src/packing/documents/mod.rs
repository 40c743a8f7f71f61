//! Compressed documents on their way into a pack.
//!
//! [`choice`] picks the files that are worth unfolding. Each of their versions is unfolded on its
//! own thread into the [`spool`], and folded back to prove it; one that is unfolded in a pack
//! already is only copied. From then on the forms, and the pieces of long ones, are packed
//! like any other content, in [`frames`] of their own. What
//! was tried in vain is remembered in [`declined`].

mod choice;
mod declined;
mod frames;
mod spool;
mod stored;
mod trial;

pub use self::choice::seems_document;
pub use self::declined::Declined;
use self::declined::Reason;
use self::spool::{Spool, SpooledDocument};
use self::stored::StoredForms;
use super::inventory::Lineage;
use super::options::PackOptions;
use crate::base::error::{ErrorKind, Result};
use crate::base::limits::{MIB, OBJECT_BYTES};
use crate::base::parallel::{self, MemoryGate};
use crate::base::report::Reporter;
use crate::object::{IdMap, ObjectId};
use crate::store::pack::document;
use crate::store::{Store, StoredObject};
use crate::unfold;

/// The memory that all threads together may spend on documents.
const WORKING_BYTES: usize = 128 * MIB;
/// Besides the document, a thread holds about this many times the plain content that it is at.
const WORKING_FACTOR: usize = 7;
/// How much plain content is worked on at once, and how much a preview shows.
const PLAIN_AT_ONCE: usize = 8 * MIB;
/// What one preview holds: the content, and the form that is made of it.
const PREVIEW_WORKING_BYTES: usize = 2 * PLAIN_AT_ONCE;
/// A thread holds a document or a form while it waits for memory, so their number is bounded too.
const UNFOLDERS: usize = 8;
/// A document over this size is never packed as it is, since deltas hold several versions in memory.
const LARGEST_PACKED: u64 = 32 * MIB as u64;

/// The versions that go into a pack unfolded.
pub struct Documents {
    /// Each has only its unfolded versions.
    lineages: Vec<Lineage>,
    spooled: IdMap<SpooledDocument>,
    spool: Spool,
}

impl Documents {
    pub fn contains(&self, id: &ObjectId) -> bool {
        self.spooled.contains_key(id)
    }
}

/// What came of looking for documents.
pub struct Unfolded {
    /// `None` if no version is unfolded.
    pub documents: Option<Documents>,
    /// All that is not worth trying again, earlier findings included.
    pub declined: Declined,
}

/// What the threads that work on documents share.
struct Workshop<'a> {
    store: &'a Store,
    options: PackOptions,
    reporter: &'a dyn Reporter,
    stored: StoredForms<'a>,
    declined: &'a Declined,
    memory: MemoryGate,
}

/// What became of one version.
enum Outcome {
    Spooled(SpooledDocument),
    /// It was analysed in vain.
    Unfit,
    /// It is no document, or cannot be read. Packing it as it is reports the cause.
    PassedOver,
}

/// Unfolds the versions among `lineages` for which that pays in a pack of so many `objects`. The
/// store is not changed.
pub fn unfold_where_it_pays(
    store: &Store,
    lineages: &[Lineage],
    objects: usize,
    options: PackOptions,
    reporter: &dyn Reporter,
) -> Result<Unfolded> {
    let earlier = Declined::read(store.disk());
    let workshop = Workshop {
        store,
        options,
        reporter,
        stored: StoredForms::new(store)?,
        declined: &earlier,
        memory: MemoryGate::new(WORKING_BYTES),
    };
    let mut declined = earlier.clone();
    let chosen = choice::choose(&workshop, lineages, objects, &mut declined);
    let documents = workshop.unfold_all(&chosen, &mut declined)?;
    Ok(Unfolded {
        documents,
        declined,
    })
}

/// The memory that it takes to work on a document of `size` bytes that expands to `plain` ones.
fn working_bytes(size: usize, plain: usize) -> usize {
    size + WORKING_FACTOR * plain.min(PLAIN_AT_ONCE)
}

impl Workshop<'_> {
    fn unfold_all(
        &self,
        chosen: &[&Lineage],
        declined: &mut Declined,
    ) -> Result<Option<Documents>> {
        let ids: Vec<ObjectId> = chosen
            .iter()
            .flat_map(|lineage| &lineage.versions)
            .copied()
            .collect();
        if ids.is_empty() {
            return Ok(None);
        }
        let spool = Spool::new(self.store.disk())?;
        self.reporter.stage("unfolding documents", ids.len() as u64);
        let outcomes = parallel::map(&ids, UNFOLDERS, |&id| {
            let outcome = self.unfold_version(id, &spool);
            self.reporter.advance(1);
            outcome
        })?;
        let mut spooled = IdMap::default();
        for (id, outcome) in ids.into_iter().zip(outcomes) {
            match outcome {
                Outcome::Spooled(document) => {
                    declined.forget(id);
                    spooled.insert(id, document);
                }
                Outcome::Unfit => declined.note(id, Reason::Unfit),
                Outcome::PassedOver => {}
            }
        }
        let is_spooled = |id: &ObjectId| spooled.contains_key(id);
        let lineages = Vec::from_iter(
            chosen
                .iter()
                .filter_map(|lineage| lineage.narrowed(is_spooled)),
        );
        Ok((!spooled.is_empty()).then_some(Documents {
            lineages,
            spooled,
            spool,
        }))
    }

    fn unfold_version(&self, id: ObjectId, spool: &Spool) -> Result<Outcome> {
        if let Some(Some(document)) = unless_unreadable(self.copy_form(id, spool))? {
            return Ok(Outcome::Spooled(document));
        }
        if !self.options.unfold || self.declined.reason(id) == Some(Reason::Unfit) {
            return Ok(Outcome::PassedOver);
        }
        Ok(unless_unreadable(self.analyse(id, spool))?.unwrap_or(Outcome::PassedOver))
    }

    /// Spools the form that a pack has of `id`, if one does.
    fn copy_form(&self, id: ObjectId, spool: &Spool) -> Result<Option<SpooledDocument>> {
        let Some((pack, record)) = self.stored.record(id)? else {
            return Ok(None);
        };
        let size = record.size;
        // One that is too large to be packed as it is stays unfolded, whatever the setting.
        if !self.options.unfold && size as u64 <= LARGEST_PACKED {
            return Ok(None);
        }
        let plain = match record.pieces[..] {
            [] => record.form.len(),
            _ => PLAIN_AT_ONCE,
        };
        let _memory = self.memory.take(working_bytes(size, plain));
        let mut writer = spool.writer(size);
        for part in record.parts(|number| pack.piece(number)) {
            writer.write(&part?)?;
        }
        let spooled = writer.finish()?;
        // It was proved when it was first packed. Another copy goes only for one that is proved now.
        if self.stored.has_other_copy(id) {
            document::rebuild(id, size, spool.parts(&spooled))?;
        }
        Ok(Some(spooled))
    }

    /// How far a document expands, up to what is worked on at once. Its size does not tell: a plain
    /// picture expands a thousandfold.
    fn plain_bytes(&self, document: &[u8]) -> usize {
        let _memory = self.memory.take(document.len() + PREVIEW_WORKING_BYTES);
        let preview = unfold::preview(document, PLAIN_AT_ONCE);
        preview.map_or(document.len(), |preview| preview.form.len())
    }

    /// Unfolds `id`, and proves that its form gives it back.
    fn analyse(&self, id: ObjectId, spool: &Spool) -> Result<Outcome> {
        let object = self.store.open(id)?;
        if object.size() > OBJECT_BYTES as u64 {
            return Ok(Outcome::PassedOver);
        }
        let size = object.size() as usize;
        let plain = match &object {
            StoredObject::Memory(small) if !unfold::may_be_document(&small.body) => {
                return Ok(Outcome::PassedOver);
            }
            StoredObject::Memory(small) if size < PLAIN_AT_ONCE => self.plain_bytes(&small.body),
            _ => PLAIN_AT_ONCE,
        };
        let _memory = self.memory.take(working_bytes(size, plain));
        let body = object.load()?.body;
        if !unfold::may_be_document(&body) {
            return Ok(Outcome::PassedOver);
        }
        let mut writer = spool.writer(size);
        if !unfold::unfold(&body, &mut |bytes| writer.write(bytes))? {
            return Ok(Outcome::Unfit);
        }
        drop(body);
        let spooled = writer.finish()?;
        match unless_unreadable(document::rebuild(id, size, spool.parts(&spooled)))? {
            Some(_) => Ok(Outcome::Spooled(spooled)),
            None => Ok(Outcome::Unfit),
        }
    }
}

/// `None` if stored bytes are at fault. A failure of the system stays an error.
fn unless_unreadable<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(error) if error.kind() == ErrorKind::Io => Err(error),
        Err(_) => Ok(None),
    }
}
