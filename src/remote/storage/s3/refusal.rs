//! What an S3 server's "no" means. Its own words are never shown, since they may quote a key.

use bstr::ByteSlice;
use http::StatusCode;
use reqwest::Url;

use super::account::is_region;
use crate::base::error::{Error, error};
use crate::base::quote::shown;
use crate::remote::storage::retry::Passing;
use crate::remote::storage::web::{Response, failed_request, status_error};

/// More of an error's body than this is not read.
const BODY_BYTES: usize = 64 << 10;
const KEYS_HINT: &str = "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE";

/// An answer that is not a success.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub status: StatusCode,
    /// S3's name for the error, such as `NoSuchKey`. Empty if it gave none.
    code: String,
    /// Where the server says that the bucket is.
    region: Option<String>,
}

/// What was asked for, and how: all that is needed to explain a refusal.
pub struct Bucket {
    pub endpoint: Url,
    pub name: String,
    pub region: String,
    pub has_keys: bool,
}

impl Refusal {
    pub async fn read(mut response: Response) -> Self {
        let body = match response.body_within(BODY_BYTES).await {
            Ok(Some(body)) => body,
            _ => Vec::new(),
        };
        let region = response
            .header("x-amz-bucket-region")
            .or_else(|| element(&body, "Region"));
        Self {
            status: response.status(),
            code: element(&body, "Code").unwrap_or_default().to_owned(),
            region: region.filter(|text| is_region(text)).map(str::to_owned),
        }
    }

    /// Whether the bucket is there, and what was asked for in it is not.
    pub fn is_absence(&self) -> bool {
        self.status == StatusCode::NOT_FOUND && self.code != "NoSuchBucket"
    }

    /// Whether a conditional write lost. Servers have four ways to say so.
    pub fn is_conflict(&self) -> bool {
        let statuses = [
            StatusCode::PRECONDITION_FAILED,
            StatusCode::CONFLICT,
            StatusCode::NOT_MODIFIED,
        ];
        statuses.contains(&self.status) || self.is_absence()
    }

    pub fn explain(&self, bucket: &Bucket) -> Error {
        let is_denied = matches!(self.status.as_u16(), 401 | 403);
        match self.code.as_str() {
            "NoSuchBucket" => bucket
                .error("it does not exist")
                .with_hint("flog creates no buckets; check the name and AWS_ENDPOINT_URL"),
            "InvalidAccessKeyId" => bucket.keys_error("the server does not know the access key"),
            "SignatureDoesNotMatch" => bucket.keys_error("the secret key is wrong"),
            "ExpiredToken" | "InvalidToken" | "TokenRefreshRequired" => {
                bucket.keys_error("the session token is wrong or has expired")
            }
            "RequestTimeTooSkewed" => bucket.error("this machine's clock is too far off"),
            "RequestTimeout" => {
                Passing::Interrupted.error(&failed_request(&bucket.endpoint), "it took too long")
            }
            _ if self.is_for_other_region(bucket) => self.region_error(bucket),
            _ if is_denied && bucket.has_keys => bucket
                .error("access is denied to these keys")
                .with_hint("check the keys, and that they may get, put, delete and list objects"),
            _ if is_denied => bucket.keys_error("access is denied, and no keys were found"),
            _ => status_error(&bucket.endpoint, self.status),
        }
    }

    fn is_for_other_region(&self, bucket: &Bucket) -> bool {
        let codes = [
            "PermanentRedirect",
            "AuthorizationHeaderMalformed",
            "IllegalLocationConstraintException",
            "InvalidRegion",
        ];
        let names_another = self
            .region
            .as_ref()
            .is_some_and(|name| *name != bucket.region);
        codes.contains(&self.code.as_str())
            || self.status == StatusCode::MOVED_PERMANENTLY
            || names_another && matches!(self.status.as_u16(), 307 | 400)
    }

    fn region_error(&self, bucket: &Bucket) -> Error {
        let error = bucket.error(&format!(
            "it is not in the region {}",
            shown(&bucket.region)
        ));
        match &self.region {
            Some(region) => error.with_hint(format!("set AWS_REGION={region}")),
            None => error.with_hint("set AWS_REGION to the bucket's region"),
        }
    }
}

impl Bucket {
    /// A lasting failure to use this bucket.
    pub fn error(&self, cause: &str) -> Error {
        error!(Io, "cannot use the bucket {}: {cause}", shown(&self.name))
    }

    fn keys_error(&self, cause: &str) -> Error {
        self.error(cause).with_hint(KEYS_HINT)
    }
}

/// The text of the first XML element called `name`.
fn element<'a>(body: &'a [u8], name: &str) -> Option<&'a str> {
    let (_, rest) = body.split_once_str(&format!("<{name}>"))?;
    let (text, _) = rest.split_once_str("<")?;
    text.to_str().ok()
}
