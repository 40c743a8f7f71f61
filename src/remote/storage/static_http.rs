//! A store behind any web server that serves files. It can only be read.
//!
//! A password goes only to the server that the address names, and no redirect leaves TLS.

use std::fs::File;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use bytes::Bytes;
use http::header::{ACCEPT_ENCODING, AUTHORIZATION, CACHE_CONTROL, HeaderMap, HeaderValue, RANGE};
use http::{Method, StatusCode};
use reqwest::Url;

use super::contract::{
    FILES, MANIFEST, MANIFEST_BYTES, ManifestVersion, Sink, Storage, StoredManifest, Swap,
};
use super::directory::version_of;
use super::failures::{missing_file, oversized_manifest, short_file};
use super::file_name::FileName;
use super::retry::{Passing, download_with_retries, with_retries};
use super::variables::first_set;
use super::web::{Client, Response, Runtime, failed_request, status_error};
use crate::base::error::{Error, Result, error};
use crate::base::quote::shown;
use crate::remote::address::HttpAddress;
use crate::remote::traffic::Traffic;
use crate::repo::Environment;

const MOST_REDIRECTS: usize = 10;

pub struct HttpStorage {
    /// With a final slash.
    folder: Url,
    authorization: Option<HeaderValue>,
    client: Client,
    runtime: Runtime,
    traffic: Arc<Traffic>,
}

impl HttpStorage {
    pub fn open(
        address: &HttpAddress,
        env: &Environment,
        timeout: Duration,
        traffic: Arc<Traffic>,
    ) -> Result<Self> {
        let folder = Url::parse(&format!("{}/", address.url)).map_err(|cause| {
            error!(
                Invalid,
                "cannot use the address {}: {cause}",
                shown(&address.url)
            )
        })?;
        Ok(Self {
            folder,
            authorization: authorization(address, env),
            client: Client::new(env, timeout, traffic.clone()),
            runtime: Runtime::start()?,
            traffic,
        })
    }

    /// Asks for `path` in the store, and follows redirects.
    fn get(&self, path: &str, headers: &HeaderMap) -> Result<Response> {
        let mut url = self.folder.join(path).expect("a store's paths are plain");
        for _ in 0..=MOST_REDIRECTS {
            let mut headers = headers.clone();
            headers.insert(ACCEPT_ENCODING, HeaderValue::from_static("identity"));
            if let Some(authorization) = &self.authorization
                && url.origin() == self.folder.origin()
            {
                headers.insert(AUTHORIZATION, authorization.clone());
            }
            let request = self.client.send(Method::GET, &url, headers, Bytes::new());
            let response = self.runtime.wait(request)?;
            match response.header("location") {
                Some(location) if response.status().is_redirection() => {
                    url = redirected(&url, location)?;
                }
                _ => return Ok(response),
            }
        }
        Err(self.failure("it is redirected without end"))
    }

    fn read_manifest_once(&self) -> Result<Option<StoredManifest>> {
        let no_cache = (CACHE_CONTROL, HeaderValue::from_static("no-cache"));
        let mut response = self.get(MANIFEST, &HeaderMap::from_iter([no_cache]))?;
        match response.status() {
            StatusCode::OK => {}
            StatusCode::NOT_FOUND | StatusCode::GONE => return Ok(None),
            status => return Err(self.refusal(status)),
        }
        let body = self.runtime.wait(response.body_within(MANIFEST_BYTES))?;
        let bytes = body.ok_or_else(oversized_manifest)?;
        self.traffic.add_received(bytes.len());
        let version = version_of(&bytes);
        Ok(Some(StoredManifest { bytes, version }))
    }

    fn download_once(
        &self,
        name: FileName,
        size: u64,
        range: Range<u64>,
        sink: Sink,
    ) -> Result<()> {
        let mut headers = HeaderMap::new();
        if range != (0..size) {
            let wanted = format!("bytes={}-{}", range.start, range.end - 1);
            headers.insert(RANGE, wanted.parse().expect("it is ASCII"));
        }
        let response = self.get(&format!("{FILES}/{name}"), &headers)?;
        match response.status() {
            // If the server ignores ranges, the caller gets it all and need not ask again.
            StatusCode::OK => {
                if self.pass_on(response, 0..size, sink)? < size {
                    return Err(short_file(name));
                }
                Ok(())
            }
            StatusCode::PARTIAL_CONTENT => {
                let part = Part::of(&response).filter(|part| part.start <= range.start);
                let part = part.ok_or_else(|| self.failure("the server sent the wrong range"))?;
                if part.file_size.is_some_and(|file_size| file_size < size) {
                    return Err(short_file(name));
                }
                if self.pass_on(response, part.start..range.end, sink)? < range.end {
                    let action = failed_request(&self.folder);
                    return Err(Passing::Interrupted.error(&action, "the answer is cut short"));
                }
                Ok(())
            }
            StatusCode::RANGE_NOT_SATISFIABLE => Err(short_file(name)),
            StatusCode::NOT_FOUND | StatusCode::GONE => Err(missing_file(name)),
            status => Err(self.refusal(status)),
        }
    }

    /// Hands `sink` the body as the bytes `span` of a file, and no more however long it goes on.
    /// Returns the offset that it reached.
    fn pass_on(&self, mut response: Response, span: Range<u64>, sink: Sink) -> Result<u64> {
        let mut offset = span.start;
        while offset < span.end {
            let Some(piece) = self.runtime.wait(response.piece())? else {
                break;
            };
            self.traffic.add_received(piece.len());
            let length = (span.end - offset).min(piece.len() as u64);
            sink(offset, &piece[..length as usize])?;
            offset += length;
        }
        Ok(offset)
    }

    fn refusal(&self, status: StatusCode) -> Error {
        if status != StatusCode::UNAUTHORIZED && status != StatusCode::FORBIDDEN {
            return status_error(&self.folder, status);
        }
        let cause = match self.authorization {
            Some(_) => "the server refused the user and password",
            None => "the server lets nobody in without a user and password",
        };
        self.failure(&format!("{cause} ({status})"))
            .with_hint("set FLOG_HTTP_USER and FLOG_HTTP_PASSWORD")
    }

    fn failure(&self, cause: &str) -> Error {
        error!(Io, "{}: {cause}", failed_request(&self.folder))
    }
}

impl Storage for HttpStorage {
    fn read_manifest(&self) -> Result<Option<StoredManifest>> {
        with_retries(|| self.read_manifest_once())
    }

    fn swap_manifest(&self, _expected: Option<&ManifestVersion>, _bytes: &[u8]) -> Result<Swap> {
        Err(read_only())
    }

    fn download(&self, name: FileName, size: u64, range: Range<u64>, sink: Sink) -> Result<()> {
        download_with_retries(range.start..range.end.min(size), sink, |range, sink| {
            self.download_once(name, size, range, sink)
        })
    }

    fn upload(&self, _name: FileName, _file: &File, _size: u64) -> Result<()> {
        Err(read_only())
    }

    fn list(&self) -> Result<Vec<FileName>> {
        Err(error!(Invalid, "a store on a web server cannot be listed"))
    }

    fn delete(&self, _names: &[FileName]) -> Result<()> {
        Err(read_only())
    }

    fn require_writable(&self) -> Result<()> {
        Err(read_only())
    }
}

/// What `Content-Range` says of a partial answer.
struct Part {
    start: u64,
    file_size: Option<u64>,
}

impl Part {
    fn of(response: &Response) -> Option<Self> {
        let text = response.header("content-range")?.strip_prefix("bytes ")?;
        let (span, file_size) = text.split_once('/')?;
        let (start, _last) = span.split_once('-')?;
        Some(Self {
            start: start.parse().ok()?,
            file_size: file_size.parse().ok(),
        })
    }
}

/// The header for basic authentication. What the address lacks comes from the variables.
fn authorization(address: &HttpAddress, env: &Environment) -> Option<HeaderValue> {
    let given = |part: &Option<String>, name| part.clone().or_else(|| first_set(env, &[name]));
    let user = given(&address.user, "FLOG_HTTP_USER");
    let password = given(&address.password, "FLOG_HTTP_PASSWORD");
    if user.is_none() && password.is_none() {
        return None;
    }
    let login = format!(
        "{}:{}",
        user.unwrap_or_default(),
        password.unwrap_or_default()
    );
    let text = format!("Basic {}", BASE64_STANDARD.encode(login));
    let mut header = HeaderValue::try_from(text).expect("it is ASCII");
    header.set_sensitive(true);
    Some(header)
}

/// Where a redirect from `url` leads, if it is safe to follow.
fn redirected(url: &Url, location: &str) -> Result<Url> {
    match url.join(location) {
        Ok(next) if next.scheme() == "https" || next.scheme() == url.scheme() => Ok(next),
        _ => Err(error!(
            Io,
            "{}: it is redirected to an unsafe address",
            failed_request(url)
        )),
    }
}

fn read_only() -> Error {
    error!(Invalid, "a store on a web server can only be read")
        .with_hint("write to it by its path, or through ssh or s3")
}
