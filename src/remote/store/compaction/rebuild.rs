//! Building the files that take the place of others in a store, from nothing but the store's own.

use std::sync::Arc;

use super::policy;
use crate::base::error::Result;
use crate::base::report::Reporter;
use crate::object::{IdSet, ObjectId};
use crate::packing::survey::PackRoot;
use crate::packing::{LargeBlobs, PackOptions, PackPlan, PackRequest, PackedObjects, Selection};
use crate::remote::source::ObjectSource;
use crate::remote::store::RemoteStore;
use crate::remote::store::manifest::{FileKind, LiveFile, Manifest, total_size};
use crate::remote::store::outgoing::OutgoingFile;
use crate::remote::store::reader::{Appetite, StoreReader};
use crate::remote::store::scratch::ScratchStore;
use crate::store::disk::Disk;
use crate::store::large::{self, BlockCopier, BlockList, SegmentName, UsedRanges};
use crate::store::pack::Pack;
use crate::store::pack::manifest::{PackPurpose, PackSummary};

/// New files, and the store's files that they replace.
pub struct Rebuilt {
    pub new: Vec<OutgoingFile>,
    pub replaced: Vec<LiveFile>,
    /// Where the new segments are until they have been uploaded.
    scratch: ScratchStore,
}

/// Rebuilds the files of one manifest.
pub struct Rebuilder<'a> {
    store: &'a RemoteStore,
    manifest: &'a Manifest,
    reader: StoreReader,
    options: PackOptions,
    reporter: &'a dyn Reporter,
}

impl<'a> Rebuilder<'a> {
    pub fn new(
        store: &'a RemoteStore,
        manifest: &'a Manifest,
        options: PackOptions,
        reporter: &'a dyn Reporter,
    ) -> Self {
        let reader = store.reader(&manifest.files, Appetite::Everything);
        Self {
            store,
            manifest,
            reader,
            options,
            reporter,
        }
    }

    /// Merges the newest and smallest files. Everything that they hold is kept, reached or not.
    pub fn as_needed(&self) -> Result<Rebuilt> {
        let files = policy::object_files(self.manifest);
        let (staying, joining) = files.split_at(policy::files_that_stay(&files));
        if staying.is_empty() {
            return self.everything();
        }
        let mut rebuilt = self.gather(joining)?;
        let scratch = &rebuilt.scratch.store;
        let ids = IdSet::from_iter(scratch.all_ids()?);
        let packed = self.pack(&rebuilt, Selection::AllOf(&ids), LargeBlobs::SetApart(&[]))?;
        self.add_pack(&mut rebuilt, &packed)?;

        // Whole copies can make a pack far larger than the parcels that it came from.
        let mut sizes = policy::sizes(staying);
        for file in &rebuilt.new {
            sizes.push(file.size()?);
        }
        if policy::has_outgrown_first(&sizes) {
            return self.everything();
        }
        let segments = policy::segments_to_merge(self.manifest);
        if !segments.is_empty() || policy::has_too_many_catalogues(self.manifest) {
            self.rebuild_large(&mut rebuilt, &self.reader.block_lists()?, segments, |_| {
                true
            })?;
        }
        Ok(rebuilt)
    }

    /// Makes one pack of what the refs reach. Not a byte is left of anything else.
    pub fn everything(&self) -> Result<Rebuilt> {
        let mut rebuilt = self.gather(&policy::object_files(self.manifest))?;
        let disk = rebuilt.scratch.store.disk();
        let mut lists = self.reader.block_lists()?;
        // The walk opens what a tag names, and for a large file the list is enough.
        write_lists(&lists, disk)?;

        let in_blocks: Vec<ObjectId> = lists.iter().map(|list| list.id).collect();
        let fetch = |ids: &[ObjectId]| self.fetch_blocks(&lists, ids, disk);
        let large_blobs = LargeBlobs::FetchWhereSmaller(&in_blocks, &fetch);
        let packed = self.pack(&rebuilt, Selection::NotReachedFrom(&[]), large_blobs)?;
        self.add_pack(&mut rebuilt, &packed)?;
        let mut lenders = IdSet::default();
        if let Some(new) = &packed.pack {
            lenders.extend(Pack::open(new.file.path(), &new.name, Arc::default())?.pieced_ids()?);
        }
        lists.retain(|list| packed.set_apart.binary_search(&list.id).is_ok());
        let mut segments = policy::segments_to_merge(self.manifest);
        segments.extend(self.segments_with_dead_bytes(&lists)?);
        self.rebuild_large(&mut rebuilt, &lists, segments, |id| lenders.contains(&id))?;
        Ok(rebuilt)
    }

    /// Makes the blobs `ids` among `lists` readable on `disk`, which has all of the store's packs.
    fn fetch_blocks(&self, lists: &[BlockList], ids: &[ObjectId], disk: &Disk) -> Result<()> {
        let ids = IdSet::from_iter(ids.iter().copied());
        let wanted = Vec::from_iter(lists.iter().filter(|list| ids.contains(&list.id)).cloned());
        let mut copier = BlockCopier::default();
        copier.share_windows(&wanted, |_| true);
        let copied = copier.copy(
            &wanted,
            &|name, ranges| self.reader.segment(name, ranges),
            disk,
        )?;
        write_lists(&copied.lists, disk)
    }

    /// Brings the objects of `files`, among which are all parcels, into a scratch store.
    fn gather(&self, files: &[LiveFile]) -> Result<Rebuilt> {
        let scratch = ScratchStore::new()?;
        self.reporter.transfer("compacting", total_size(files));
        scratch
            .store
            .add_packs(self.store.download_packs(files, scratch.store.disk())?)?;
        self.reader.expand_parcels(&scratch.store, None, &Err)?;
        scratch.store.flush()?;
        Ok(Rebuilt {
            new: Vec::new(),
            replaced: files.to_vec(),
            scratch,
        })
    }

    fn pack(
        &self,
        rebuilt: &Rebuilt,
        selection: Selection,
        large_blobs: LargeBlobs,
    ) -> Result<PackedObjects> {
        let scratch = &rebuilt.scratch.store;
        let tips = self.manifest.advertised.tips();
        let request = PackRequest {
            wanted: &tips.into_iter().map(PackRoot::from).collect::<Vec<_>>(),
            selection,
            large_blobs,
        };
        let summary = PackSummary::new(PackPurpose::History);
        PackPlan::new(scratch, request, self.reporter)?.write(
            scratch,
            self.options,
            summary,
            self.reporter,
        )
    }

    fn add_pack(&self, rebuilt: &mut Rebuilt, packed: &PackedObjects) -> Result<()> {
        if let Some(pack) = &packed.pack {
            rebuilt
                .new
                .push(OutgoingFile::of_pack(pack, &rebuilt.scratch.store)?);
        }
        Ok(())
    }

    /// The segments that hold anything which `lists` do not use, or that an earlier file repeats.
    fn segments_with_dead_bytes(&self, lists: &[BlockList]) -> Result<Vec<LiveFile>> {
        let used = UsedRanges::of(lists);
        let mut seen = IdSet::default();
        let mut partly_dead = Vec::new();
        for file in &self.manifest.files {
            let FileKind::Segment(name) = file.kind else {
                continue;
            };
            let is_all_used = match used.in_file(name).filter(|_| seen.insert(name)) {
                Some([only]) => *only == (0..self.reader.segment_file(name, &[])?.raw_bytes()),
                _ => false,
            };
            if !is_all_used {
                partly_dead.push(*file);
            }
        }
        Ok(partly_dead)
    }

    /// Replaces all catalogues with one of `lists`, and `segments` with what the lists use of them.
    /// So too for their windows on packed blobs that fail `stays_packed`.
    fn rebuild_large(
        &self,
        rebuilt: &mut Rebuilt,
        lists: &[BlockList],
        segments: Vec<LiveFile>,
        stays_packed: impl Fn(ObjectId) -> bool,
    ) -> Result<()> {
        let mut copier = BlockCopier::default();
        copier.share_windows(lists, stays_packed);
        for file in &self.manifest.files {
            match file.kind {
                FileKind::Segment(name) if !segments.contains(file) => {
                    copier.share(SegmentName::File(name))
                }
                FileKind::Segment(_) | FileKind::Catalogue => rebuilt.replaced.push(*file),
                FileKind::Pack | FileKind::Parcel { .. } => {}
            }
        }
        let disk = rebuilt.scratch.store.disk();
        let copied = copier.copy(
            lists,
            &|name, ranges| self.reader.segment(name, ranges),
            disk,
        )?;
        rebuilt
            .new
            .extend(OutgoingFile::of_large_blobs(&copied, disk)?);
        Ok(())
    }
}

fn write_lists(lists: &[BlockList], disk: &Disk) -> Result<()> {
    let mut batch = disk.batch();
    for list in lists {
        batch.put(large::list_name(list.id), &list.encode()?)?;
    }
    batch.commit()
}
