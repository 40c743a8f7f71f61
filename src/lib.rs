//! Version control with git's commands and a history that packs to a third of git's best size.
//!
//! flog is first of all a command-line tool. This library lets a program read a repository: resolve
//! revisions, list files and stream any version of one. It is small because all of it is promised
//! to keep working. To change a repository, run `flog`, whose `--json` output is promised too.
//!
//! ```no_run
//! let repository = flog::Repository::open(".")?;
//! let file = repository.resolve("HEAD~3:data.csv")?;
//! repository.copy_to(file, &mut std::io::stdout())?;
//! # Ok::<(), flog::Error>(())
//! ```

mod api;
mod base;
mod cli;
mod diff;
mod history;
mod interop;
mod maintenance;
mod merge;
mod naming;
mod object;
mod packing;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod parsers;
mod remote;
mod repo;
mod store;
#[cfg(test)]
mod testing;
mod unfold;
mod worktree;

pub use self::api::Repository;
pub use self::base::error::{Error, ErrorKind};
#[doc(hidden)]
pub use self::cli::run as run_command_line;
pub use self::object::ObjectId;
