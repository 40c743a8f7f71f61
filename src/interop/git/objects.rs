//! Where git's objects are read from, and reading those of a repository through `git cat-file`.

use std::io::{self, Read};
use std::path::PathBuf;

use bytes::Bytes;

use super::pack::PackSink;
use super::process::{GitProcess, pipe_error};
use super::repository::GitRepo;
use crate::base::error::{Error, Result, error};
use crate::base::text::{Cut, number};
use crate::object::{IdSet, Kind, Object, ObjectId, RepoPath};
use crate::store::read_exactly;

const FSCK_HINT: &str = "'git fsck' there shows what is wrong";

/// The error for an object whose content does not have its id.
pub fn wrong_content(id: ObjectId) -> Error {
    error!(Invalid, "object {id} is damaged in the git repository").with_hint(FSCK_HINT)
}

/// A blob, with a path that it was met at.
pub struct PlacedBlob {
    pub path: RepoPath,
    pub id: ObjectId,
}

/// Gets a blob, its bytes and their number, and must read exactly that many.
pub type BlobConsumer<'a> = &'a mut dyn FnMut(&PlacedBlob, &mut dyn Read, u64) -> Result<()>;

/// Objects in git's form, by git's ids.
pub trait GitObjects {
    /// False only if it is known not to have `id`.
    fn may_have(&self, id: ObjectId) -> bool;

    /// A tree, commit or tag, checked against its id. A blob comes without its body.
    fn read(&mut self, id: ObjectId) -> Result<Object>;

    /// Streams `blobs`, in this order unless another is quicker. They are not checked.
    fn stream_blobs(&mut self, blobs: &[PlacedBlob], consume: BlobConsumer) -> Result<()>;
}

/// The objects of a git repository.
pub struct GitObjectReader<'a> {
    repository: &'a GitRepo,
    /// Reads one object at a time, for a caller that learns from each which comes next.
    cat_file: GitProcess,
}

impl<'a> GitObjectReader<'a> {
    pub fn start(repository: &'a GitRepo) -> Result<Self> {
        Ok(Self {
            repository,
            cat_file: repository.start_reading(&["cat-file", "--batch"])?,
        })
    }
}

impl GitObjects for GitObjectReader<'_> {
    fn may_have(&self, _: ObjectId) -> bool {
        true
    }

    fn read(&mut self, id: ObjectId) -> Result<Object> {
        let git = &mut self.cat_file;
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

    fn stream_blobs(&mut self, blobs: &[PlacedBlob], consume: BlobConsumer) -> Result<()> {
        if blobs.is_empty() {
            return Ok(());
        }
        let requests = id_lines(blobs.iter().map(|blob| blob.id));
        let mut git = self
            .repository
            .start_reading(&["cat-file", "--batch", "--buffer"])?;
        git.exchange(&requests, |git| {
            for blob in blobs {
                let header = read_header(git, blob.id)?;
                if header.kind != Kind::Blob {
                    return Err(wrong_content(blob.id));
                }
                consume(blob, &mut git.output, header.size)?;
                read_line_end(git)?;
            }
            Ok(())
        })
    }
}

impl GitRepo {
    /// Has the git command `arguments` take in the pack that `write` makes. Gives what git printed.
    pub fn take_pack(
        &self,
        arguments: &[&str],
        write: impl FnOnce(PackSink) -> Result<()>,
    ) -> Result<Vec<u8>> {
        let mut git = self.start(arguments)?;
        write(&mut |bytes| git.send(bytes))?;
        git.complete(b"")
    }

    /// Takes in a pack that may be thin. Gives the file that keeps it from being collected, which
    /// the caller must have removed.
    pub fn take_and_keep_pack(
        &self,
        write: impl FnOnce(PackSink) -> Result<()>,
    ) -> Result<Option<PathBuf>> {
        let arguments = ["index-pack", "--stdin", "--fix-thin", "--keep=flog"];
        let printed = self.take_pack(&arguments, write)?;
        let name = printed.trim_ascii().strip_prefix(b"keep\t");
        let Some(name) = name.and_then(ObjectId::from_hex) else {
            return Ok(None);
        };
        let file = format!("objects/pack/pack-{name}.keep");
        Ok(Some(self.run_for_path(&[
            "rev-parse",
            "--git-path",
            &file,
        ])?))
    }

    /// What its refs hold, of whatever kind they are.
    pub fn ref_values(&self) -> Result<IdSet> {
        let listing = self.run(&["for-each-ref", "--format=%(objectname)"])?;
        Ok(listing
            .parts(b'\n')
            .filter_map(ObjectId::from_hex)
            .collect())
    }

    /// The object that each of `names` means, or `None` if it means none.
    pub fn resolve(&self, names: &[&[u8]]) -> Result<Vec<Option<ObjectId>>> {
        let mut requests = names.join(&b'\n');
        requests.push(b'\n');
        let mut git = self.start(&["cat-file", "--batch-check=%(objectname)", "--buffer"])?;
        let answers = git.complete(&requests)?;
        let ids = answers.parts(b'\n').map(ObjectId::from_hex);
        Ok(ids.take(names.len()).collect())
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
