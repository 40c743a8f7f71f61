//! The lasting data model: ids, paths, blobs, trees, commits and tags. No I/O happens here.

pub mod commit;
pub mod date;
pub mod git_form;
mod headers;
mod id;
mod kind;
pub mod message;
mod path;
pub mod signature;
pub mod tag;
pub mod tree;
mod unparsed;
mod version;

pub use self::commit::Commit;
pub use self::headers::{VERBATIM, put_header, put_link};
pub use self::id::{Hasher, IdMap, IdPrefix, IdSet, ObjectId};
pub use self::kind::Kind;
pub use self::path::{RepoPath, is_safe_name};
pub use self::tag::Tag;
pub use self::unparsed::Object;
pub use self::version::{Mode, Version};
