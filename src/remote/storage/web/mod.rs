//! What all that speaks HTTP shares.

mod client;
mod payload;
mod runtime;
mod trust;

pub use self::client::{Client, ConnectionChoices, Response, failed_request, status_error};
pub use self::payload::Payload;
pub use self::runtime::Runtime;
