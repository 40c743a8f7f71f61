//! Reads the objects of a git repository through `git cat-file`.

use std::io::{self, Read};

use bytes::Bytes;

use super::process::{GitProcess, pipe_error};
use super::repository::GitRepo;
use crate::base::error::{Error, Result, error};
use crate::base::text::{Cut, number};
use crate::object::{IdSet, Kind, Object, ObjectId};
use crate::store::read_exactly;

const FSCK_HINT: &str = "'git fsck' there shows what is wrong";

/// The error for an object whose content does not have its id.
pub fn wrong_content(id: ObjectId) -> Error {
    error!(Invalid, "object {id} is damaged in the git repository").with_hint(FSCK_HINT)
}

/// Reads objects one at a time, for a caller that learns from each which comes next.
pub struct GitObjectReader(GitProcess);

impl GitObjectReader {
    pub fn start(git: &GitRepo) -> Result<Self> {
        Ok(Self(git.start(&["cat-file", "--batch"])?))
    }

    /// A tree, commit or tag, checked against its id. A blob comes without its body.
    pub fn read(&mut self, id: ObjectId) -> Result<Object> {
        let git = &mut self.0;
        git.send(format!("{id}\n").as_bytes())?;
        let Header { kind, size } = read_header(git, id)?;
        let mut body = Vec::new();
        if kind == Kind::Blob {
            io::copy(&mut (&mut git.output).take(size), &mut io::sink())
                .map_err(|cause| error!(Io, "cannot read from git: {cause}"))?;
        } else {
            kind.check_size(size).map_err(|error| error.during(id))?;
            read_exactly(&mut git.output, size as usize, &mut body)?;
            if ObjectId::of(kind, &body) != id {
                return Err(wrong_content(id));
            }
        }
        read_line_end(git)?;
        Ok(Object {
            kind,
            body: Bytes::from(body),
        })
    }
}

impl GitRepo {
    /// Streams `blobs` in order. `consume` gets each one's label, id, bytes and size, and must
    /// read exactly that many bytes.
    pub fn stream_blobs<'a, Label>(
        &self,
        blobs: &'a [(Label, ObjectId)],
        mut consume: impl FnMut(&'a Label, ObjectId, &mut dyn Read, u64) -> Result<()>,
    ) -> Result<()> {
        let requests = id_lines(blobs.iter().map(|(_, id)| *id));
        let mut git = self.start(&["cat-file", "--batch", "--buffer"])?;
        git.exchange(&requests, |git| {
            for (label, id) in blobs {
                let header = read_header(git, *id)?;
                if header.kind != Kind::Blob {
                    return Err(wrong_content(*id));
                }
                consume(label, *id, &mut git.output, header.size)?;
                read_line_end(git)?;
            }
            Ok(())
        })
    }

    /// Those of `ids` that the repository does not have.
    pub fn lacking(&self, ids: impl Iterator<Item = ObjectId>) -> Result<IdSet> {
        let mut git = self.start(&["cat-file", "--batch-check=%(objectname)", "--buffer"])?;
        let answers = git.complete(&id_lines(ids))?;
        let missing = answers
            .parts(b'\n')
            .filter_map(|line| line.strip_suffix(b" missing"));
        Ok(missing.filter_map(ObjectId::from_hex).collect())
    }
}

fn id_lines(ids: impl Iterator<Item = ObjectId>) -> Vec<u8> {
    let mut lines = Vec::new();
    for id in ids {
        lines.extend(id.hex());
        lines.push(b'\n');
    }
    lines
}

/// What `cat-file --batch` says before an object's body.
struct Header {
    kind: Kind,
    size: u64,
}

/// Reads the line `<id> <kind> <size>` that announces the object `id`.
fn read_header(git: &mut GitProcess, id: ObjectId) -> Result<Header> {
    let line = git.read_line()?;
    let mut words = line.trim_ascii().parts(b' ').skip(1);
    if let Some(kind) = words.next().and_then(Kind::parse)
        && let Some(size) = words.next().and_then(number)
    {
        return Ok(Header { kind, size });
    }
    Err(error!(
        Invalid,
        "the git repository is missing object {id}, or it is damaged"
    )
    .with_hint(FSCK_HINT))
}

/// Reads the line end that follows an object's body.
fn read_line_end(git: &mut GitProcess) -> Result<()> {
    git.output.read_exact(&mut [0]).map_err(pipe_error)
}
