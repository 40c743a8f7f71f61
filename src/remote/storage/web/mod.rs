//! What the two kinds of place that speak HTTP share.

mod client;
mod runtime;

pub use self::client::{Client, Response, failed_request, status_error};
pub use self::runtime::Runtime;
