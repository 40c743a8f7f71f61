//! Uploading a file: in one request if it is small, and otherwise a few parts at a time.
//! An upload in parts that fails is aborted, so that the parts are not kept and paid for.

use std::fs::File;
use std::ops::Range;
use std::{panic, thread};

use bytes::Bytes;
use object_store::multipart::{MultipartStore, PartId};
use object_store::path::Path as Key;
use object_store::{MultipartId, ObjectStoreExt, PutMode};

use super::service::Service;
use super::transport::Failure;
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::remote::storage::pieces;
use crate::remote::storage::retry::with_retries;

const PART_BYTES: u64 = 8 * MIB as u64;
/// S3 allows no more, so the parts of a file over 78 GiB are larger.
const MOST_PARTS: u64 = 10_000;
const PARTS_AT_ONCE: usize = 4;

/// An upload in parts that has begun.
struct Multipart<'a> {
    service: &'a Service,
    key: &'a Key,
    id: MultipartId,
    file: &'a File,
    size: u64,
}

/// Stores the first `size` bytes of `file` at `key`.
pub fn upload(service: &Service, key: &Key, file: &File, size: u64) -> Result<()> {
    if size <= PART_BYTES {
        let bytes = Bytes::from(pieces::read(file, 0..size)?);
        return with_retries(
            || match service.put(key, bytes.clone(), PutMode::Overwrite) {
                Ok(_) => Ok(()),
                Err(failure) => Err(service.explain(failure)),
            },
        );
    }
    let multipart = Multipart {
        service,
        key,
        id: with_retries(|| service.demand(service.store.create_multipart(key)))?,
        file,
        size,
    };
    let outcome = multipart
        .send_parts()
        .and_then(|ids| multipart.complete(&ids));
    if outcome.is_err() {
        let _ = service.ask(service.store.abort_multipart(key, &multipart.id));
    }
    outcome
}

impl Multipart<'_> {
    fn send_parts(&self) -> Result<Vec<PartId>> {
        let part_bytes = PART_BYTES.max(self.size.div_ceil(MOST_PARTS));
        let parts: Vec<_> = pieces::cut(0..self.size, part_bytes as usize).collect();
        let mut ids = Vec::new();
        for batch in parts.chunks(PARTS_AT_ONCE) {
            ids.extend(self.send_together(ids.len(), batch)?);
        }
        Ok(ids)
    }

    /// Sends each of `parts` from a thread of its own. They are numbered from `first` on.
    fn send_together(&self, first: usize, parts: &[Range<u64>]) -> Result<Vec<PartId>> {
        thread::scope(|scope| {
            let mut senders = Vec::new();
            for (number, part) in (first..).zip(parts) {
                senders.push(scope.spawn(move || self.send_part(number, part.clone())));
            }
            senders
                .into_iter()
                .map(|sender| {
                    sender
                        .join()
                        .unwrap_or_else(|cause| panic::resume_unwind(cause))
                })
                .collect()
        })
    }

    fn send_part(&self, number: usize, part: Range<u64>) -> Result<PartId> {
        let bytes = Bytes::from(pieces::read(self.file, part)?);
        let store = &self.service.store;
        with_retries(|| {
            let request = store.put_part(self.key, &self.id, number, bytes.clone().into());
            self.service.demand(request)
        })
    }

    fn complete(&self, ids: &[PartId]) -> Result<()> {
        let store = &self.service.store;
        with_retries(|| {
            match self
                .service
                .ask(store.complete_multipart(self.key, &self.id, ids.to_vec()))
            {
                Ok(_) => Ok(()),
                // An earlier try completed it, and its answer was lost.
                Err(Failure::Refused(refusal)) if refusal.is_absence() && self.is_stored() => {
                    Ok(())
                }
                Err(failure) => Err(self.service.explain(failure)),
            }
        })
    }

    fn is_stored(&self) -> bool {
        let found = self.service.ask(self.service.store.head(self.key));
        found.is_ok_and(|object| object.size == self.size)
    }
}
