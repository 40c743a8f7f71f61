//! Reads objects from the files of one manifest, downloading only what that takes.
//!
//! Newer files are searched first, and each is opened only when the search gets to it. A delta's
//! base is sought only before the delta, so no chain can go in a circle. What comes from a parcel
//! is hashed here, since the next delta builds on it.

use std::collections::HashMap;
use std::ops::Range;
use std::slice;
use std::sync::{Arc, Mutex, OnceLock};

use bytes::Bytes;

use super::catalogue;
use super::download::{FirstFailure, RemoteFile, in_parallel};
use super::manifest::{FileKind, LiveFile};
use super::parcel::{self, LARGEST_PARCEL, ParcelContent, ParcelHead, ParcelRecord};
use crate::base::binary::malformed;
use crate::base::error::{Error, Result, error};
use crate::base::limits::{DELTA_DEPTH, MIB, OBJECT_BYTES};
use crate::base::parallel::lock;
use crate::object::{IdMap, IdSet, Kind, Object, ObjectId};
use crate::remote::source::ObjectSource;
use crate::remote::storage::Storage;
use crate::store::Store;
use crate::store::cache::{self, ByteCache};
use crate::store::large::{BlockList, Segment, UsedRanges};
use crate::store::pack::pieced::PiecedBlob;
use crate::store::pack::{Caches, Pack, Position, document};

/// A search that has passed this many files will likely need the other parcels too.
const FILES_OPENED_ALONE: usize = 2;
/// Room for the objects made from parcels lately, which are the bases of the next.
const MADE_BYTES: usize = 48 * MIB;

/// Whether the content of files is wanted along with commits and trees.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Appetite {
    /// A parcel is downloaded whole, in one request.
    Everything,
    /// Content is downloaded only when it is read.
    Sparing,
}

/// Takes the id of an unfolded document, and the means to make its record.
pub type OnDocument<'a> = &'a mut dyn FnMut(ObjectId, &dyn Fn() -> Result<Bytes>) -> Result<()>;

pub struct StoreReader {
    /// Oldest first.
    files: Vec<OpenFile>,
    storage: Arc<dyn Storage>,
    appetite: Appetite,
    caches: Arc<Caches>,
    made: ByteCache<ObjectId, Bytes>,
    /// The same for the records of unfolded documents.
    records: ByteCache<ObjectId, Bytes>,
    /// The last of those, which may be too large for that cache.
    last_record: Mutex<Option<(ObjectId, Bytes)>>,
    failure: FirstFailure,
}

/// A file, with what has been parsed of it so far.
struct OpenFile {
    bytes: Arc<RemoteFile>,
    pack: OnceLock<Result<Pack>>,
    parcel: OnceLock<Result<ParcelHead>>,
    content: OnceLock<Result<ParcelContent>>,
    catalogue: OnceLock<Result<IdMap<Range<u64>>>>,
}

/// Where an object is: its file's index, and its place in that file.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Location {
    file: usize,
    position: usize,
}

/// What `cell` holds, made on first use. A failure is kept too.
fn once<T>(cell: &OnceLock<Result<T>>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    cell.get_or_init(make).as_ref().map_err(Clone::clone)
}

impl OpenFile {
    fn entry(&self) -> &LiveFile {
        &self.bytes.entry
    }

    fn named<T>(&self, result: Result<T>) -> Result<T> {
        result.map_err(|error| {
            error.during(format_args!(
                "cannot read the store's file {}",
                self.entry().name
            ))
        })
    }

    fn head(&self, limit: u64) -> Result<Vec<u8>> {
        self.bytes.read(0..self.entry().head, limit)
    }

    fn parcel(&self, appetite: Appetite) -> Result<&ParcelHead> {
        once(&self.parcel, || {
            if appetite == Appetite::Everything && self.entry().size <= LARGEST_PARCEL {
                self.bytes.fetch_all()?;
            }
            self.named(
                self.head(LARGEST_PARCEL)
                    .and_then(|head| ParcelHead::decode(&head)),
            )
        })
    }

    fn content(&self, parcel: &ParcelHead) -> Result<&ParcelContent> {
        once(&self.content, || {
            let bytes = self
                .bytes
                .read(self.entry().head..self.entry().size, LARGEST_PARCEL);
            self.named(bytes.and_then(|bytes| parcel.decode_content(&bytes)))
        })
    }

    fn catalogue(&self) -> Result<&IdMap<Range<u64>>> {
        once(&self.catalogue, || {
            let table = self.head(OBJECT_BYTES as u64);
            self.named(table.and_then(|table| catalogue::decode_table(&table)))
        })
    }

    /// The list of the blob `id`, if this catalogue has it.
    fn block_list(&self, id: ObjectId) -> Result<Option<BlockList>> {
        let Some(range) = self.catalogue()?.get(&id) else {
            return Ok(None);
        };
        let bytes = self.bytes.read(range.clone(), OBJECT_BYTES as u64);
        match self.named(bytes.and_then(|bytes| BlockList::decode(&bytes)))? {
            list if list.id == id => Ok(Some(list)),
            _ => self.named(Err(malformed())),
        }
    }
}

impl StoreReader {
    pub fn new(storage: &Arc<dyn Storage>, files: &[LiveFile], appetite: Appetite) -> Self {
        let failure = FirstFailure::default();
        let open = |&entry: &LiveFile| OpenFile {
            bytes: Arc::new(RemoteFile::new(entry, storage.clone(), failure.clone())),
            pack: OnceLock::new(),
            parcel: OnceLock::new(),
            content: OnceLock::new(),
            catalogue: OnceLock::new(),
        };
        Self {
            files: files.iter().map(open).collect(),
            storage: storage.clone(),
            appetite,
            caches: Arc::default(),
            made: cache::new(MADE_BYTES),
            records: cache::new(MADE_BYTES),
            last_record: Mutex::default(),
            failure,
        }
    }

    fn pack<'f>(&self, file: &'f OpenFile) -> Result<&'f Pack> {
        let name = file.entry().name.to_string();
        once(&file.pack, || {
            Pack::from_source(file.bytes.clone(), &name, self.caches.clone())
        })
    }

    /// The files that pass `is_wanted`, oldest first.
    fn files_of(&self, is_wanted: impl Fn(FileKind) -> bool) -> Vec<&OpenFile> {
        self.files
            .iter()
            .filter(|file| is_wanted(file.entry().kind))
            .collect()
    }

    fn parcels(&self) -> Vec<&OpenFile> {
        self.files_of(|kind| matches!(kind, FileKind::Parcel { .. }))
    }

    fn catalogues(&self) -> Vec<&OpenFile> {
        self.files_of(|kind| kind == FileKind::Catalogue)
    }

    /// Stores the objects of every parcel in `store`, but for the unfolded ones if there is
    /// `on_document` to take those. Of a damaged parcel, `on_failure` decides.
    pub fn expand_parcels(
        &self,
        store: &Store,
        mut on_document: Option<OnDocument>,
        on_failure: &dyn Fn(Error) -> Result<()>,
    ) -> Result<()> {
        self.open_parcels();
        for (index, file) in self.files.iter().enumerate() {
            if matches!(file.entry().kind, FileKind::Parcel { .. })
                && let Err(error) = self.expand_parcel(index, store, &mut on_document)
            {
                on_failure(error)?;
            }
        }
        Ok(())
    }

    fn expand_parcel(
        &self,
        file: usize,
        store: &Store,
        on_document: &mut Option<OnDocument>,
    ) -> Result<()> {
        for (position, record) in self.files[file]
            .parcel(self.appetite)?
            .records
            .iter()
            .enumerate()
        {
            let location = Location { file, position };
            match on_document {
                Some(take) if record.is_unfolded => {
                    take(record.id, &|| self.record_at(location, store, 0))?
                }
                _ => {
                    let object = self.read_at(location, store, 0)?;
                    store.write(object.kind, object.body)?;
                }
            }
        }
        Ok(())
    }

    /// Opens all parcels at once. A failure is met again by whoever needs that parcel.
    fn open_parcels(&self) {
        let mut unopened = self.parcels();
        unopened.retain(|file| file.parcel.get().is_none());
        let _ = in_parallel(&unopened, |file| Ok(file.parcel(self.appetite).is_ok()));
    }

    /// Every block list once, the newest of each blob.
    pub fn block_lists(&self) -> Result<Vec<BlockList>> {
        let catalogues = self.catalogues();
        in_parallel(&catalogues, |file| file.bytes.fetch_all())?;
        let mut lists = IdMap::default();
        for file in catalogues {
            for &id in file.catalogue()?.keys() {
                lists.extend(file.block_list(id)?.map(|list| (id, list)));
            }
        }
        let mut lists: Vec<BlockList> = lists.into_values().collect();
        lists.sort_unstable_by_key(|list| list.id);
        Ok(lists)
    }

    /// The index of the newest file that has the object. A large blob counts only with all its segments.
    pub fn file_holding(&self, id: ObjectId) -> Result<Option<usize>> {
        if let Some(location) = self.locate(id, self.end())? {
            return Ok(Some(location.file));
        }
        for (index, file) in self.files.iter().enumerate().rev() {
            if file.entry().kind == FileKind::Catalogue
                && let Some(list) = file.block_list(id)?
            {
                return Ok(self.has_segments_of(&list)?.then_some(index));
            }
        }
        Ok(None)
    }

    /// Whether every segment that `list` names is among the files.
    pub fn has_segments_of(&self, list: &BlockList) -> Result<bool> {
        for lender in IdSet::from_iter(list.lenders()) {
            if self.long_blob(lender)?.is_none() {
                return Ok(false);
            }
        }
        Ok(list
            .files()
            .all(|name| self.entry_of_segment(name).is_some()))
    }

    /// How the store spells a large blob, if it has all that this takes.
    pub fn usable_list(&self, id: ObjectId) -> Result<Option<BlockList>> {
        match self.spelling(id)? {
            Some(list) if self.has_segments_of(&list)? => Ok(Some(list)),
            _ => Ok(None),
        }
    }

    /// A place after every object.
    fn end(&self) -> Location {
        Location {
            file: self.files.len(),
            position: 0,
        }
    }

    /// The newest copy of `id` that lies before `limit`.
    fn locate(&self, id: ObjectId, limit: Location) -> Result<Option<Location>> {
        let earlier = self.files.iter().enumerate().take(limit.file + 1).rev();
        for (passed, (index, file)) in earlier
            .filter(|(_, file)| file.entry().kind.holds_objects())
            .enumerate()
        {
            if passed == FILES_OPENED_ALONE {
                self.open_parcels();
            }
            let position = match file.entry().kind {
                FileKind::Pack => self.pack(file)?.find(id)?.map(|position| position as usize),
                _ => file.parcel(self.appetite)?.index_of(id),
            };
            if let Some(position) = position
                && let location = (Location {
                    file: index,
                    position,
                })
                && location < limit
            {
                return Ok(Some(location));
            }
        }
        Ok(None)
    }

    /// The object at `location`, on which `depth` deltas are waiting.
    fn read_at(&self, location: Location, local: &Store, depth: u32) -> Result<Object> {
        let file = &self.files[location.file];
        if file.entry().kind == FileKind::Pack {
            return self.pack(file)?.read_at(location.position as Position);
        }
        let parcel = file.parcel(self.appetite)?;
        let record = &parcel.records[location.position];
        let body = if record.is_unfolded {
            document::rebuild_whole(record.id, self.record_at(location, local, depth)?)
        } else {
            let base = self.base_of(record, location, local, depth)?;
            match record.kind {
                Kind::Blob => file.content(parcel)?.body(record, &base),
                _ => parcel.body(record, &base),
            }
        };
        let object = Object {
            kind: record.kind,
            body: file.named(body)?,
        };
        if object.id() != record.id {
            return file.named(Err(error!(
                Damaged,
                "object {} has another hash", record.id
            )));
        }
        self.made.insert(record.id, object.body.clone());
        Ok(object)
    }

    /// The document record that the parcel's unfolded blob at `location` stands for.
    fn record_at(&self, location: Location, local: &Store, depth: u32) -> Result<Bytes> {
        let file = &self.files[location.file];
        let parcel = file.parcel(self.appetite)?;
        let record = &parcel.records[location.position];
        let (Kind::Blob, Some(base_id)) = (record.kind, record.base) else {
            return file.named(Err(malformed()));
        };
        let last = lock(&self.last_record)
            .take()
            .filter(|(id, _)| *id == base_id);
        let base = match last
            .map(|(_, base)| base)
            .or_else(|| self.records.get(&base_id))
        {
            Some(base) => Some(base),
            None => parcel::record_of(local, base_id, || {
                self.base_of(record, location, local, depth)
            })?,
        };
        let base = file.named(base.ok_or_else(malformed))?;
        let made = file.named(file.content(parcel)?.body(record, &base))?;
        self.records.insert(record.id, made.clone());
        *lock(&self.last_record) = Some((record.id, made.clone()));
        Ok(made)
    }

    /// The body that `record` is a delta against, or nothing if it is whole.
    fn base_of(
        &self,
        record: &ParcelRecord,
        location: Location,
        local: &Store,
        depth: u32,
    ) -> Result<Bytes> {
        let Some(id) = record.base else {
            return Ok(Bytes::new());
        };
        if let Some(body) = self.made.get(&id) {
            return Ok(body);
        }
        if let Ok(Some(object)) = local.find(id)
            && let Ok(object) = object.load()
        {
            return Ok(object.body);
        }
        if record.is_unfolded
            && let Some(list) = self.usable_list(id)?
        {
            return self.load_large(&list);
        }
        let failure = match self.locate(id, location)? {
            Some(_) if depth >= DELTA_DEPTH => {
                error!(Damaged, "the deltas of {} go too deep", record.id)
            }
            Some(earlier) => return Ok(self.read_at(earlier, local, depth + 1)?.body),
            None => error!(Damaged, "the base of {} is in no earlier file", record.id),
        };
        self.files[location.file].named(Err(failure))
    }

    /// All of a large blob that is no larger than an object may be. Nothing is hashed.
    fn load_large(&self, list: &BlockList) -> Result<Bytes> {
        if list.size > OBJECT_BYTES as u64 {
            return Err(malformed());
        }
        let mut segments = HashMap::new();
        for (name, ranges) in UsedRanges::of(slice::from_ref(list)).each() {
            segments.insert(name, self.segment(name, ranges)?);
        }
        let mut body = Vec::new();
        for extent in &list.extents {
            segments[&list.segment_of(extent)].copy(&[extent.range()], |bytes| {
                body.extend_from_slice(bytes);
                Ok(())
            })?;
        }
        Ok(body.into())
    }

    /// The long blob at `location`, if that is one.
    fn long_blob_at(&self, location: Location) -> Result<Option<PiecedBlob>> {
        let file = &self.files[location.file];
        if file.entry().kind != FileKind::Pack {
            return Ok(None);
        }
        self.pack(file)?.long_blob_at(location.position as Position)
    }

    fn entry_of_segment(&self, name: ObjectId) -> Option<&LiveFile> {
        let mut entries = self.files.iter().map(OpenFile::entry);
        entries.find(|entry| entry.kind == FileKind::Segment(name))
    }
}

impl ObjectSource for StoreReader {
    fn read(&self, id: ObjectId, local: &Store) -> Result<Option<Object>> {
        match self.locate(id, self.end())? {
            Some(location) if self.long_blob_at(location)?.is_none() => {
                Ok(Some(self.read_at(location, local, 0)?))
            }
            _ => Ok(None),
        }
    }

    fn has(&self, id: ObjectId) -> Result<bool> {
        Ok(self.file_holding(id)?.is_some())
    }

    fn prepare_history(&self) -> Result<()> {
        in_parallel(&self.files_of(FileKind::holds_objects), |file| {
            file.bytes.fetch_head()
        })?;
        Ok(())
    }

    fn prepare(&self, ids: &mut Vec<ObjectId>) -> Result<()> {
        let mut located = Vec::new();
        let mut frames = vec![Vec::new(); self.files.len()];
        for &id in ids.iter() {
            let location = self.locate(id, self.end())?;
            if let Some(Location { file, position }) = location
                && self.files[file].entry().kind == FileKind::Pack
            {
                frames[file].extend(
                    self.pack(&self.files[file])?
                        .bytes_for(position as Position)?,
                );
            }
            located.push((location, id));
        }
        for (file, ranges) in self.files.iter().zip(frames) {
            file.bytes.fetch(ranges)?;
        }
        located.sort_unstable();
        *ids = located.into_iter().map(|(_, id)| id).collect();
        Ok(())
    }

    fn block_list(&self, id: ObjectId) -> Result<Option<BlockList>> {
        for file in self.catalogues().into_iter().rev() {
            if let Some(list) = file.block_list(id)? {
                return Ok(Some(list));
            }
        }
        Ok(None)
    }

    fn long_blob(&self, id: ObjectId) -> Result<Option<PiecedBlob>> {
        for file in self.files_of(|kind| kind == FileKind::Pack) {
            if let Some(blob) = self.pack(file)?.long_blob(id)? {
                return Ok(Some(blob));
            }
        }
        Ok(None)
    }

    fn segment_file(&self, name: ObjectId, ranges: &[Range<usize>]) -> Result<Segment> {
        let Some(&entry) = self.entry_of_segment(name) else {
            return Err(error!(Damaged, "the store lacks the segment {name}"));
        };
        // A copy of its own, which goes when the segment has been read.
        let file = Arc::new(RemoteFile::new(
            entry,
            self.storage.clone(),
            self.failure.clone(),
        ));
        // Content takes no more room stored than plain, so then little can be spared.
        let wanted: usize = ranges.iter().map(Range::len).sum();
        if wanted as u64 >= entry.size - entry.size / 16 {
            file.fetch_all()?;
        }
        let segment = Segment::from_source(name, file.clone())?;
        file.fetch(segment.bytes_for(ranges))?;
        Ok(segment)
    }

    fn failure(&self) -> Option<Error> {
        self.failure.get().cloned()
    }
}
