//! A tree as a tar or zip file. No entry can lead out of the directory that it is unpacked in.

mod attributes;
mod writers;

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

pub use self::attributes::AttributeSource;
use self::attributes::ExportRules;
use self::writers::{ArchiveEntry, EntryWriter};
use crate::base::error::output_error;
use crate::base::error::{IoContext, Result, error};
use crate::base::os;
use crate::base::quote::shown;
use crate::base::text::Cut;
use crate::history::pathspec::Pathspec;
use crate::history::{changes, revision};
use crate::object::{Kind, Mode, ObjectId, RepoPath};
use crate::repo::Repo;
use crate::store::Store;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ArchiveFormat {
    Tar,
    TarGz,
    Zip,
}

impl ArchiveFormat {
    pub const NAMES: [(&str, Self); 4] = [
        ("tar", Self::Tar),
        ("tgz", Self::TarGz),
        ("tar.gz", Self::TarGz),
        ("zip", Self::Zip),
    ];

    /// The format that a file's name asks for.
    pub fn of_file(name: &[u8]) -> Option<Self> {
        let known = Self::NAMES
            .iter()
            .find(|(ending, _)| name.ends_with(format!(".{ending}").as_bytes()));
        known.map(|&(_, format)| format)
    }
}

/// What goes into an archive.
pub struct Archive<'a> {
    store: &'a Store,
    commit: Option<ObjectId>,
    /// The time of every entry, in seconds since 1970.
    time: i64,
    entries: Vec<ArchiveEntry>,
}

impl<'a> Archive<'a> {
    /// The files of `revision` within `spec` and the caller's directory, with `prefix` before each.
    pub fn new(
        repo: &'a Repo,
        revision: &[u8],
        spec: &Pathspec,
        prefix: &[u8],
        attributes: AttributeSource,
    ) -> Result<Self> {
        let store = &repo.store;
        let tree = revision::resolve_as(repo, Kind::Tree, revision)?;
        let commit = revision::resolve_as(repo, Kind::Commit, revision).ok();
        let time = match commit {
            Some(id) => store.commit(id)?.time,
            None => repo.env.now,
        };
        if prefix.starts_with(b"/") || prefix.parts(b'/').any(|name| name == b"..") {
            return Err(error!(
                Invalid,
                "the prefix {} leads out of the archive",
                shown(prefix)
            ));
        }
        let files = changes::files(store, tree, &spec.clone().or_within(repo.prefix()))?;
        spec.require_matches(files.iter().map(|(path, _)| path))?;

        let mut archive = Self {
            store,
            commit,
            time,
            entries: Vec::new(),
        };
        if prefix.ends_with(b"/") {
            archive
                .entries
                .push(ArchiveEntry::directory(prefix.to_vec()));
        }
        let mut rules = ExportRules::new(repo, tree, attributes);
        let mut directories = HashSet::new();
        for (path, version) in files {
            let Some(inside) = path.beneath(repo.prefix()).map(RepoPath::new) else {
                return Err(error!(Invalid, "{path} is outside the current directory"));
            };
            if rules.leaves_out(&path)? {
                continue;
            }
            for directory in inside.ancestors() {
                if directories.insert(directory.to_vec()) {
                    archive
                        .entries
                        .push(ArchiveEntry::directory([prefix, directory, b"/"].concat()));
                }
            }
            archive.entries.push(match version.mode {
                Mode::Submodule => ArchiveEntry::directory([prefix, &inside, b"/"].concat()),
                _ => ArchiveEntry {
                    name: [prefix, &inside].concat(),
                    version,
                },
            });
        }
        store.fetch_absent(archive.entries.iter().map(|entry| entry.version.id))?;
        Ok(archive)
    }

    pub fn names(&self) -> impl Iterator<Item = &[u8]> {
        self.entries.iter().map(|entry| &entry.name[..])
    }

    /// Streams it to `out`. `level` is that of the compression, from 0 to 9.
    pub fn write(&self, format: ArchiveFormat, level: u32, out: &mut dyn Write) -> Result<()> {
        match format {
            ArchiveFormat::Tar => {
                self.write_with(writers::Tar::start(out, self.commit, self.time)?)
            }
            ArchiveFormat::Zip => {
                self.write_with(writers::Zip::start(out, self.commit, self.time, level)?)
            }
            ArchiveFormat::TarGz => {
                let mut compressed =
                    flate2::write::GzEncoder::new(out, flate2::Compression::new(level));
                self.write(ArchiveFormat::Tar, level, &mut compressed)?;
                compressed.try_finish().map_err(output_error)
            }
        }
    }

    fn write_with(&self, mut writer: impl EntryWriter) -> Result<()> {
        for entry in &self.entries {
            writer.add(self.store, entry)?;
        }
        writer.finish()
    }

    /// Writes it as the file `path`, which appears whole or not at all. A link there is replaced
    /// and not written through. A device or a pipe is simply written to.
    pub fn save(&self, format: ArchiveFormat, level: u32, path: &Path) -> Result<()> {
        let fill = |file: &File| {
            let mut out = io::BufWriter::new(file);
            self.write(format, level, &mut out)?;
            out.flush().doing("write", path)
        };
        if path.starts_with("/dev")
            || path
                .metadata()
                .is_ok_and(|existing| !existing.is_file() && !path.is_symlink())
        {
            return fill(
                &File::options()
                    .write(true)
                    .open(path)
                    .doing("write", path)?,
            );
        }
        let directory = path.parent().unwrap_or(Path::new("."));
        let file = tempfile::Builder::new()
            .permissions(os::usual_permissions())
            .tempfile_in(directory)
            .doing("write", path)?;
        fill(file.as_file())?;
        file.persist(path).doing("write", path).map(drop)
    }
}
