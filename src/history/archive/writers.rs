//! The two formats of an archive, with the modes, owners and commit id that git gives them.

use std::io::{self, Write};

use tar::{EntryType, Header};
use zip::write::{SimpleFileOptions, StreamWriter};
use zip::{CompressionMethod, DateTime, ZipWriter};

use crate::base::error::{Error, Result, error, output_error};
use crate::base::os;
use crate::base::quote::shown;
use crate::object::{Kind, Mode, ObjectId, Version};
use crate::store::Store;

const TAR_BLOCK: u64 = 512;

/// A file, a link or a directory under its name in the archive.
pub struct ArchiveEntry {
    pub name: Vec<u8>,
    pub version: Version,
}

impl ArchiveEntry {
    pub fn directory(name: Vec<u8>) -> Self {
        Self {
            name,
            version: Version::directory(ObjectId::EMPTY_TREE),
        }
    }
}

pub trait EntryWriter {
    fn add(&mut self, store: &Store, entry: &ArchiveEntry) -> Result<()>;
    fn finish(self) -> Result<()>;
}

pub struct Tar<'a> {
    builder: tar::Builder<&'a mut dyn Write>,
    time: u64,
}

impl<'a> Tar<'a> {
    pub fn start(out: &'a mut dyn Write, commit: Option<ObjectId>, time: i64) -> Result<Self> {
        let mut tar = Self {
            builder: tar::Builder::new(out),
            time: time.max(0) as u64,
        };
        if let Some(id) = commit {
            // A record starts with its own length.
            let record = format!("52 comment={id}\n");
            let mut header = tar
                .header(EntryType::XGlobalHeader, 0o666, record.len() as u64)
                .map_err(output_error)?;
            tar.builder
                .append_data(&mut header, "pax_global_header", record.as_bytes())
                .map_err(output_error)?;
        }
        Ok(tar)
    }

    fn header(&self, kind: EntryType, mode: u32, size: u64) -> io::Result<Header> {
        let mut header = Header::new_ustar();
        header.set_entry_type(kind);
        header.set_mode(mode);
        header.set_size(size);
        header.set_mtime(self.time);
        header.set_uid(0);
        header.set_gid(0);
        header.set_username("root")?;
        header.set_groupname("root")?;
        Ok(header)
    }

    /// Writes only the header. `size` bytes must follow it.
    fn announce(&mut self, name: &[u8], kind: EntryType, mode: u32, size: u64) -> io::Result<()> {
        let mut header = self.header(kind, mode, size)?;
        self.builder
            .append_data(&mut header, os::path(name), io::empty())
    }
}

impl EntryWriter for Tar<'_> {
    fn add(&mut self, store: &Store, ArchiveEntry { name, version }: &ArchiveEntry) -> Result<()> {
        let mode = match version.mode {
            Mode::File => 0o664,
            Mode::Executable => 0o775,
            Mode::Directory | Mode::Submodule => {
                return self
                    .announce(name, EntryType::Directory, 0o775, 0)
                    .map_err(output_error);
            }
            Mode::Link => {
                let target = store.read(Kind::Blob, version.id)?;
                let mut header = self
                    .header(EntryType::Symlink, 0o777, 0)
                    .map_err(output_error)?;
                return self
                    .builder
                    .append_link(&mut header, os::path(name), os::path(&target))
                    .map_err(output_error);
            }
        };
        let blob = store.open_as(Kind::Blob, version.id)?;
        self.announce(name, EntryType::Regular, mode, blob.size())
            .map_err(output_error)?;
        let out = self.builder.get_mut();
        blob.stream(|piece| out.write_all(piece).map_err(output_error))?;
        let padding = blob.size().next_multiple_of(TAR_BLOCK) - blob.size();
        out.write_all(&vec![0; padding as usize])
            .map_err(output_error)
    }

    fn finish(mut self) -> Result<()> {
        self.builder.finish().map_err(output_error)
    }
}

pub struct Zip<'a> {
    writer: ZipWriter<StreamWriter<&'a mut dyn Write>>,
    options: SimpleFileOptions,
}

impl<'a> Zip<'a> {
    pub fn start(
        out: &'a mut dyn Write,
        commit: Option<ObjectId>,
        time: i64,
        level: u32,
    ) -> Result<Self> {
        let mut writer = ZipWriter::new_stream(out);
        if let Some(id) = commit {
            writer.set_comment(id.to_string()).map_err(zip_error)?;
        }
        let options =
            SimpleFileOptions::default().last_modified_time(zip_time(time).unwrap_or_default());
        let options = match level {
            0 => options.compression_method(CompressionMethod::Stored),
            _ => options
                .compression_method(CompressionMethod::Deflated)
                .compression_level(Some(level.into())),
        };
        Ok(Self { writer, options })
    }
}

impl EntryWriter for Zip<'_> {
    fn add(&mut self, store: &Store, ArchiveEntry { name, version }: &ArchiveEntry) -> Result<()> {
        let name = as_text(name)?;
        let mode = match version.mode {
            Mode::File => 0o644,
            Mode::Executable => 0o755,
            Mode::Directory | Mode::Submodule => {
                return self
                    .writer
                    .add_directory(name, self.options.unix_permissions(0o755))
                    .map_err(zip_error);
            }
            Mode::Link => {
                let target = store.read(Kind::Blob, version.id)?;
                return self
                    .writer
                    .add_symlink(name, as_text(&target)?, self.options)
                    .map_err(zip_error);
            }
        };
        let blob = store.open_as(Kind::Blob, version.id)?;
        // Compression may add a little, so the wider fields start well before they must.
        let options = self
            .options
            .unix_permissions(mode)
            .large_file(blob.size() > i32::MAX as u64);
        self.writer.start_file(name, options).map_err(zip_error)?;
        blob.stream(|piece| self.writer.write_all(piece).map_err(output_error))
    }

    fn finish(self) -> Result<()> {
        self.writer.finish().map(drop).map_err(zip_error)
    }
}

fn as_text(name: &[u8]) -> Result<&str> {
    str::from_utf8(name).map_err(|_| {
        error!(Invalid, "{} is not UTF-8, as a zip file needs", shown(name))
            .with_hint("use --format=tar")
    })
}

/// `None` for a time outside the years that the format has.
fn zip_time(seconds: i64) -> Option<DateTime> {
    let time = jiff::Timestamp::from_second(seconds)
        .ok()?
        .to_zoned_datetime(jiff::tz::TimeZone::UTC);
    let [month, day, hour, minute, second] = [
        time.month(),
        time.day(),
        time.hour(),
        time.minute(),
        time.second(),
    ]
    .map(i8::cast_unsigned);
    DateTime::from_date_and_time(
        time.year().try_into().ok()?,
        month,
        day,
        hour,
        minute,
        second,
    )
    .ok()
}

fn zip_error(cause: zip::result::ZipError) -> Error {
    output_error(cause.into())
}
