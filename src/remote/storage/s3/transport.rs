//! Carries `object_store`'s requests over flog's own client, so that they are counted and bounded
//! like any other, and so that the cause of a failure comes back whole.

use std::error::Error as StdError;
use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use futures_util::stream;
use http::Method;
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use object_store::ClientOptions;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse,
    HttpResponseBody, HttpService,
};
use reqwest::Url;

use super::refusal::Refusal;
use crate::base::error::{Error, error};
use crate::base::limits::MIB;
use crate::remote::storage::web::{Client, Response};

/// The most that an answer may hold, unless it is an object's content.
const DOCUMENT_BYTES: usize = 16 * MIB;

#[derive(Clone)]
pub struct Transport {
    pub client: Arc<Client>,
    pub endpoint: Url,
    /// Whether the user asked for an instance's keys. If not, no request goes to any other server.
    pub may_fetch_keys: bool,
}

/// Why a request came to nothing.
#[derive(Clone, Debug, thiserror::Error)]
#[error("a request to S3 failed")]
pub enum Failure {
    Refused(Refusal),
    /// flog has its own words for it.
    Known(Error),
    /// The answer was a success that `object_store` could make no sense of.
    Garbled,
}

impl From<object_store::Error> for Failure {
    fn from(error: object_store::Error) -> Self {
        let mut next: Option<&dyn StdError> = Some(&error);
        while let Some(cause) = next {
            if let Some(failure) = cause.downcast_ref::<Self>() {
                return failure.clone();
            }
            next = cause.source();
        }
        Self::Garbled
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Known(error)
    }
}

impl From<Failure> for HttpError {
    fn from(failure: Failure) -> Self {
        Self::new(HttpErrorKind::Unknown, failure)
    }
}

impl Transport {
    async fn exchange(&self, request: HttpRequest) -> Result<HttpResponse, Failure> {
        let (head, body) = request.into_parts();
        let url = Url::parse(&head.uri.to_string())
            .map_err(|_| error!(Invalid, "the S3 address makes no URL"))?;
        let is_to_s3 = url.origin() == self.endpoint.origin();
        if !is_to_s3 && !self.may_fetch_keys {
            return Err(error!(Invalid, "a request for S3 is not to its endpoint").into());
        }
        let is_for_content = is_to_s3 && head.method == Method::GET && url.query().is_none();
        let body = body.collect().await.expect("it is in memory").to_bytes();
        let mut response = self
            .client
            .send(head.method, &url, head.headers, body)
            .await?;
        if !response.status().is_success() {
            if !is_to_s3 {
                return Err(error!(Io, "the metadata service gave no keys").into());
            }
            return Err(Failure::Refused(Refusal::read(response).await));
        }
        let mut answer = HttpResponse::new(HttpResponseBody::from(Vec::new()));
        *answer.status_mut() = response.status();
        *answer.headers_mut() = response.headers().clone();
        *answer.body_mut() = if is_for_content {
            streamed(response)
        } else {
            let document = response.body_within(DOCUMENT_BYTES).await?;
            document.ok_or(Failure::Garbled)?.into()
        };
        Ok(answer)
    }
}

fn streamed(response: Response) -> HttpResponseBody {
    let frames = stream::try_unfold(response, |mut response| async move {
        match response.piece().await {
            Ok(piece) => Ok(piece.map(|piece| (Frame::data(piece), response))),
            Err(error) => Err(HttpError::from(Failure::Known(error))),
        }
    });
    HttpResponseBody::new(StreamBody::new(frames))
}

#[async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        Ok(self.exchange(request).await?)
    }
}

impl HttpConnector for Transport {
    fn connect(&self, _options: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

impl fmt::Debug for Transport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Transport")
    }
}
