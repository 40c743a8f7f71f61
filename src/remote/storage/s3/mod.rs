//! A store in S3 or anything compatible. The manifest's version is its ETag, and it is swapped by a
//! conditional write.

mod account;
mod profile;
mod refusal;
mod service;
mod transport;
mod upload;

use std::fs::File;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::TryStreamExt;
use futures_util::future::try_join_all;
use http::StatusCode;
use object_store::list::{PaginatedListOptions, PaginatedListStore};
use object_store::path::Path as Key;
use object_store::{GetOptions, GetResult, ObjectStore, ObjectStoreExt, PutMode, UpdateVersion};

use self::account::Account;
use self::service::Service;
use self::transport::Failure;
use super::contract::{
    FILES, MANIFEST, MANIFEST_BYTES, ManifestVersion, Sink, Storage, StoredManifest, Swap,
};
use super::failures::{missing_file, oversized_manifest, short_file};
use super::file_name::FileName;
use super::retry::{download_with_retries, with_retries};
use super::web::Client;
use crate::base::error::{Error, Result, error};
use crate::base::quote::shown;
use crate::remote::address::S3Address;
use crate::remote::traffic::Traffic;
use crate::repo::Environment;
use crate::repo::config::Config;

/// A listing has up to a thousand names a page.
const MOST_PAGES: usize = 1000;
const DELETES_AT_ONCE: usize = 16;
const PROBE_CONTENT: &[u8] = b"a test of conditional writes\n";
const WRONG_ETAG: &str = "\"00000000000000000000000000000000\"";

pub struct S3Storage {
    service: Service,
    prefix: Key,
    traffic: Arc<Traffic>,
}

impl S3Storage {
    pub fn open(
        address: &S3Address,
        env: &Environment,
        config: &Config,
        timeout: Duration,
        traffic: Arc<Traffic>,
    ) -> Result<Self> {
        let prefix = Key::parse(&address.prefix)
            .map_err(|_| error!(Invalid, "{} is not a prefix in S3", shown(&address.prefix)))?;
        let account = Account::resolve(env, config)?;
        let client = Client::new(env, timeout, traffic.clone());
        Ok(Self {
            service: Service::new(&address.bucket, account, client)?,
            prefix,
            traffic,
        })
    }

    fn manifest_key(&self) -> Key {
        self.prefix.clone().join(MANIFEST)
    }

    fn files_key(&self) -> Key {
        self.prefix.clone().join(FILES)
    }

    fn file_key(&self, name: FileName) -> Key {
        self.files_key().join(name.to_string())
    }

    fn read_manifest_once(&self) -> Result<Option<StoredManifest>> {
        let object = match self
            .service
            .ask(self.service.store.get(&self.manifest_key()))
        {
            Ok(object) => object,
            Err(Failure::Refused(refusal)) if refusal.is_absence() => return Ok(None),
            Err(failure) => return Err(self.service.explain(failure)),
        };
        if object.meta.size > MANIFEST_BYTES as u64 {
            return Err(oversized_manifest());
        }
        let version = ManifestVersion(object.meta.e_tag.clone().unwrap_or_default());
        let mut bytes = Vec::new();
        self.pass_on(object, &mut |_offset, piece| {
            bytes.extend_from_slice(piece);
            Ok(())
        })?;
        Ok(Some(StoredManifest { bytes, version }))
    }

    fn download_once(
        &self,
        name: FileName,
        size: u64,
        range: Range<u64>,
        sink: Sink,
    ) -> Result<()> {
        let options = GetOptions {
            range: Some(range.into()),
            ..GetOptions::default()
        };
        match self
            .service
            .ask(self.service.store.get_opts(&self.file_key(name), options))
        {
            Ok(object) if object.meta.size < size => Err(short_file(name)),
            Ok(object) => self.pass_on(object, sink),
            Err(Failure::Refused(refusal)) if refusal.is_absence() => Err(missing_file(name)),
            Err(Failure::Refused(refusal))
                if refusal.status == StatusCode::RANGE_NOT_SATISFIABLE =>
            {
                Err(short_file(name))
            }
            Err(failure) => Err(self.service.explain(failure)),
        }
    }

    /// Hands `sink` exactly the bytes that `object` says it has.
    fn pass_on(&self, object: GetResult, sink: Sink) -> Result<()> {
        let mut missing = object.range.clone();
        let mut body = object.into_stream();
        while !missing.is_empty() {
            let piece = match self.service.demand(body.try_next())? {
                Some(piece) if piece.len() as u64 <= missing.end - missing.start => piece,
                _ => return Err(self.service.explain(Failure::Garbled)),
            };
            self.traffic.add_received(piece.len());
            sink(missing.start, &piece)?;
            missing.start += piece.len() as u64;
        }
        Ok(())
    }

    /// Writes `key` if its ETag is `expected`, or if it is absent where `None` is expected.
    fn put_if(&self, key: &Key, expected: Option<&str>, bytes: &[u8]) -> Result<Swap> {
        let mode = match expected {
            None => PutMode::Create,
            // The server gave no ETag, so there is nothing to make a condition of.
            Some("") => return Err(self.no_conditional_writes()),
            Some(e_tag) => PutMode::Update(UpdateVersion {
                e_tag: Some(e_tag.to_owned()),
                version: None,
            }),
        };
        match self.service.put(key, Bytes::copy_from_slice(bytes), mode) {
            Ok(_) => Ok(Swap::Done),
            Err(Failure::Refused(refusal)) if refusal.is_conflict() => Ok(Swap::Conflict),
            Err(Failure::Refused(refusal)) if refusal.status == StatusCode::NOT_IMPLEMENTED => {
                Err(self.no_conditional_writes())
            }
            Err(failure) => Err(self.service.explain(failure)),
        }
    }

    /// Writes `key`, and then tries two writes that must lose and one that must win.
    fn probe_once(&self, key: &Key) -> Result<()> {
        let written = self
            .service
            .demand(self.service.store.put(key, PROBE_CONTENT.into()))?;
        let e_tag = written.e_tag.unwrap_or_default();
        for (expected, due) in [
            (None, Swap::Conflict),
            (Some(WRONG_ETAG), Swap::Conflict),
            (Some(e_tag.as_str()), Swap::Done),
        ] {
            if self.put_if(key, expected, PROBE_CONTENT)? != due {
                return Err(self.no_conditional_writes());
            }
        }
        Ok(())
    }

    fn no_conditional_writes(&self) -> Error {
        let cause = "its server lacks conditional writes, so one push could undo another";
        self.service
            .bucket
            .error(cause)
            .with_hint("use a service that honours If-Match and If-None-Match on a PUT")
    }

    async fn delete_one(&self, name: FileName) -> Result<()> {
        match self
            .service
            .store
            .delete(&self.file_key(name))
            .await
            .map_err(Failure::from)
        {
            Ok(()) => Ok(()),
            Err(Failure::Refused(refusal)) if refusal.is_absence() => Ok(()),
            Err(failure) => Err(self.service.explain(failure)),
        }
    }
}

impl Storage for S3Storage {
    fn read_manifest(&self) -> Result<Option<StoredManifest>> {
        with_retries(|| self.read_manifest_once())
    }

    fn swap_manifest(&self, expected: Option<&ManifestVersion>, bytes: &[u8]) -> Result<Swap> {
        let e_tag = expected.map(|version| version.0.as_str());
        self.put_if(&self.manifest_key(), e_tag, bytes)
    }

    fn download(&self, name: FileName, size: u64, range: Range<u64>, sink: Sink) -> Result<()> {
        download_with_retries(range.start..range.end.min(size), sink, |range, sink| {
            self.download_once(name, size, range, sink)
        })
    }

    fn upload(&self, name: FileName, file: &File, size: u64) -> Result<()> {
        upload::upload(&self.service, &self.file_key(name), file, size)
    }

    fn list(&self) -> Result<Vec<FileName>> {
        let folder = format!("{}/", self.files_key());
        let mut options = PaginatedListOptions::default();
        let mut names = Vec::new();
        for _ in 0..MOST_PAGES {
            let page = with_retries(|| {
                let request = self
                    .service
                    .store
                    .list_paginated(Some(&folder), options.clone());
                self.service.demand(request)
            })?;
            let objects = page.result.objects.iter();
            let inside =
                objects.filter_map(|object| object.location.as_ref().strip_prefix(&folder));
            names.extend(inside.filter_map(FileName::parse));
            if page.page_token.is_none() {
                return Ok(names);
            }
            options.page_token = page.page_token;
        }
        Err(error!(
            Limit,
            "the store's list of files is over the limit of {MOST_PAGES} pages"
        ))
    }

    fn delete(&self, names: &[FileName]) -> Result<()> {
        for batch in names.chunks(DELETES_AT_ONCE) {
            with_retries(|| {
                let requests = batch.iter().map(|&name| self.delete_one(name));
                self.service.runtime.wait(try_join_all(requests))
            })?;
        }
        Ok(())
    }

    fn place_to_probe(&self) -> Option<String> {
        let bucket = &self.service.bucket;
        let endpoint = bucket.endpoint.as_str().trim_end_matches('/');
        Some(format!("{endpoint}/{}/{}", bucket.name, self.prefix))
    }

    fn probe_swaps(&self, spare: FileName) -> Result<()> {
        let outcome = with_retries(|| self.probe_once(&self.file_key(spare)));
        // Keys that may not delete can still push, and a sweep takes what is left.
        let _ = self.service.runtime.wait(self.delete_one(spare));
        outcome
    }
}
