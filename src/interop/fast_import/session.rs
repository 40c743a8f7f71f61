//! The state that the commands of one stream share.

use std::collections::HashSet;
use std::io::{BufRead, Write};

use super::names::StreamNames;
use super::options::StreamOptions;
use super::stream::Stream;
use crate::base::error::{Result, output_error};
use crate::object::ObjectId;
use crate::repo::Repo;

/// Something that a stream may do many times, and that is worth one notice.
#[derive(PartialEq, Eq, Hash)]
pub enum Topic {
    IgnoredOption,
    Checkpoint,
    LateDeletion,
    LateRename,
}

/// One run of the importer.
pub struct Session<'a> {
    pub repo: &'a Repo,
    pub stream: Stream<'a>,
    /// For `progress` and the answers to queries.
    output: &'a mut dyn Write,
    pub names: StreamNames<'a>,
    pub options: StreamOptions,
    /// The latest large blob, which is the likeliest to share blocks with the next.
    pub last_large_blob: Option<ObjectId>,
    noticed: HashSet<Topic>,
}

impl<'a> Session<'a> {
    pub fn new(repo: &'a Repo, input: &'a mut dyn BufRead, output: &'a mut dyn Write) -> Self {
        Self {
            repo,
            stream: Stream::new(input),
            output,
            names: StreamNames::new(repo),
            options: StreamOptions::default(),
            last_large_blob: None,
            noticed: HashSet::new(),
        }
    }

    /// Tells the user `message`, unless there has been a notice on `topic`.
    pub fn notice_once(&mut self, topic: Topic, message: &str) {
        if self.noticed.insert(topic) {
            self.repo.reporter().notice(message);
        }
    }

    /// Writes to the stream's producer at once, since it may be waiting for this.
    pub fn answer(&mut self, parts: &[&[u8]]) -> Result<()> {
        self.output
            .write_all(&parts.concat())
            .map_err(output_error)?;
        self.output.flush().map_err(output_error)
    }
}
