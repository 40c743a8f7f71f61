//! The connection to one bucket. `object_store` signs and words the requests, and does no more: it
//! finds no keys unless it is asked to, and repeats no request.

use std::sync::Arc;

use bytes::Bytes;
use object_store::aws::{AmazonS3, AmazonS3Builder, AwsCredential};
use object_store::path::Path as Key;
use object_store::{ObjectStore, PutMode, PutResult, RetryConfig, StaticCredentialProvider};

use super::account::{Account, Keys};
use super::refusal::Bucket;
use super::transport::{Failure, Transport};
use crate::base::error::{Error, Result};
use crate::remote::storage::retry::Passing;
use crate::remote::storage::web::{Client, Runtime, failed_request};

pub struct Service {
    pub store: AmazonS3,
    pub bucket: Bucket,
    pub runtime: Runtime,
}

impl Service {
    pub fn new(bucket_name: &str, account: Account, client: Client) -> Result<Self> {
        let bucket = Bucket {
            endpoint: account.endpoint,
            name: bucket_name.to_owned(),
            region: account.region,
            has_keys: !matches!(account.keys, Keys::None),
        };
        let builder = AmazonS3Builder::new()
            .with_endpoint(bucket.endpoint.as_str())
            .with_bucket_name(&bucket.name)
            .with_region(&bucket.region)
            .with_allow_http(true)
            // Not every service can delete in bulk.
            .with_disable_bulk_delete(true)
            .with_retry(RetryConfig {
                max_retries: 0,
                ..RetryConfig::default()
            })
            .with_http_connector(Transport {
                client: Arc::new(client),
                endpoint: bucket.endpoint.clone(),
                may_fetch_keys: matches!(account.keys, Keys::Instance),
            });
        let store = with_keys(builder, account.keys)
            .build()
            .map_err(|_| bucket.error("its settings make no sense"))?;
        Ok(Self {
            store,
            bucket,
            runtime: Runtime::start()?,
        })
    }

    /// Waits for a request, for a caller that tells refusals apart.
    pub fn ask<T>(
        &self,
        request: impl Future<Output = object_store::Result<T>>,
    ) -> Result<T, Failure> {
        Ok(self.runtime.wait(request)?)
    }

    /// Waits for a request that has to succeed.
    pub fn demand<T>(&self, request: impl Future<Output = object_store::Result<T>>) -> Result<T> {
        self.ask(request).map_err(|failure| self.explain(failure))
    }

    pub fn put(&self, key: &Key, bytes: Bytes, mode: PutMode) -> Result<PutResult, Failure> {
        self.ask(self.store.put_opts(key, bytes.into(), mode.into()))
    }

    pub fn explain(&self, failure: Failure) -> Error {
        match failure {
            Failure::Refused(refusal) => refusal.explain(&self.bucket),
            Failure::Known(error) => error,
            // S3 may report a passing error in the body of a success.
            Failure::Garbled => Passing::Interrupted.error(
                &failed_request(&self.bucket.endpoint),
                "the answer is not what S3 would give",
            ),
        }
    }
}

/// A builder that is given no keys at all calls the metadata service, so it gets blank ones.
fn with_keys(builder: AmazonS3Builder, keys: Keys) -> AmazonS3Builder {
    let fixed = |keys| Arc::new(StaticCredentialProvider::new(keys));
    match keys {
        Keys::Given(keys) => builder.with_credentials(fixed(keys)),
        Keys::None => {
            let blank = AwsCredential {
                key_id: String::new(),
                secret_key: String::new(),
                token: None,
            };
            builder
                .with_credentials(fixed(blank))
                .with_skip_signature(true)
        }
        Keys::Instance => builder,
    }
}
