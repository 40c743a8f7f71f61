//! Loose objects: `<kind> <size>\0<body>`, zlib-compressed, one to a file.
//!
//! Every read is checked against the object's id.

use std::io::{self, Read, Write};

use bytes::Bytes;
use flate2::read::ZlibDecoder;
use flate2::write::ZlibEncoder;
use flate2::{Compression, Decompress, FlushDecompress, Status};

use super::disk::Disk;
use crate::base::binary::malformed;
use crate::base::error::{Error, Result, error};
use crate::base::limits::{MIB, OBJECT_BYTES};
use crate::base::text::{Cut, number};
use crate::base::{os, parallel};
use crate::object::{Kind, Object, ObjectId};

/// Loose objects live only until the next pack, so speed counts for more than size.
const LEVEL: u32 = 2;
/// The least that is worth another thread's compressing.
const BYTES_PER_WORKER: usize = MIB / 4;
const LONGEST_HEADER: usize = 32;
/// Output first gets this many times the file's size, and then doubles, within the two bounds.
const USUAL_EXPANSION: usize = 3;
const LEAST_GROWTH: usize = 256;
const MOST_GROWTH: usize = OBJECT_BYTES / 4;

/// What an expanded loose file starts with.
struct Header {
    kind: Kind,
    size: usize,
    body_start: usize,
}

/// How far expanding has come.
#[derive(PartialEq, Eq)]
enum Inflated {
    Partly,
    Wholly,
}

/// Where the object is, or would be, under `.flog`.
pub fn file_name(id: ObjectId) -> String {
    let hex = id.to_string();
    format!("objects/{}/{}", &hex[..2], &hex[2..])
}

/// Compresses `parts` as one zlib stream.
pub fn deflate(parts: &[&[u8]]) -> Result<Vec<u8>> {
    let failed = |cause: io::Error| Error::io("cannot compress", &cause);
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(LEVEL));
    for part in parts {
        encoder.write_all(part).map_err(failed)?;
    }
    encoder.finish().map_err(failed)
}

/// The bytes of an object's loose file.
pub fn encode(object: &Object) -> Result<Vec<u8>> {
    let header = format!("{} {}\0", object.kind, object.body.len());
    deflate(&[header.as_bytes(), &object.body])
}

/// Expands a loose file. Memory follows the real output, never the size that it claims.
pub fn decode(file: &[u8]) -> Result<Object> {
    let mut inflater = Decompress::new(true);
    let mut plain = Vec::new();
    while inflate_more(&mut inflater, file, &mut plain)? == Inflated::Partly {
        let header = Header::parse(&plain)?;
        if header.size > OBJECT_BYTES || plain.len() > header.body_start + header.size {
            return Err(malformed());
        }
    }
    let header = Header::parse(&plain)?;
    if plain.len() - header.body_start != header.size {
        return Err(malformed());
    }
    plain.shrink_to_fit();
    Ok(Object {
        kind: header.kind,
        body: Bytes::from(plain).slice(header.body_start..),
    })
}

/// Makes room in `plain` and expands more of `file` into it. The stream must end with the file.
fn inflate_more(inflater: &mut Decompress, file: &[u8], plain: &mut Vec<u8>) -> Result<Inflated> {
    let growth = plain.len().max(file.len() * USUAL_EXPANSION);
    plain.reserve_exact(growth.clamp(LEAST_GROWTH, MOST_GROWTH));
    let read_before = inflater.total_in();
    let written_before = inflater.total_out();
    let input = &file[read_before as usize..];
    let status = inflater.decompress_vec(input, plain, FlushDecompress::None);
    let advanced = inflater.total_in() > read_before || inflater.total_out() > written_before;
    match status {
        Ok(Status::StreamEnd) if inflater.total_in() == file.len() as u64 => Ok(Inflated::Wholly),
        Ok(Status::Ok) if advanced => Ok(Inflated::Partly),
        _ => Err(malformed()),
    }
}

impl Header {
    /// Reads the header from the start of `plain`, and refuses a size past its kind's limit.
    fn parse(plain: &[u8]) -> Result<Self> {
        let start = &plain[..plain.len().min(LONGEST_HEADER)];
        let (text, _) = start.cut(b'\0').ok_or_else(malformed)?;
        let (kind, size) = text.cut(b' ').ok_or_else(malformed)?;
        let header = Self {
            kind: Kind::parse(kind).ok_or_else(malformed)?,
            size: number(size).ok_or_else(malformed)?,
            body_start: text.len() + 1,
        };
        header.kind.check_size(header.size as u64)?;
        Ok(header)
    }
}

/// Reads an object and checks it against its id. `None` if it has no loose file.
pub fn read(disk: &Disk, id: ObjectId) -> Result<Option<Object>> {
    let Some(file) = disk.read(file_name(id))? else {
        return Ok(None);
    };
    let failure = match decode(&file) {
        Ok(object) if object.id() == id => return Ok(Some(object)),
        Ok(_) => error!(Damaged, "its contents have another id"),
        Err(error) => error,
    };
    Err(failure.during(format_args!("loose object {id} is damaged")))
}

/// Up to `len` of the first bytes of a loose object's body, unchecked. Empty if it cannot be read.
pub fn head(disk: &Disk, id: ObjectId, len: usize) -> Vec<u8> {
    let mut plain = Vec::new();
    if let Ok(file) = os::open_file(&disk.path(file_name(id))) {
        let _ = ZlibDecoder::new(file)
            .take(len as u64)
            .read_to_end(&mut plain);
    }
    let start = Header::parse(&plain).map_or(plain.len(), |header| header.body_start);
    plain.split_off(start)
}

/// Writes a loose file for each object, durably, in place of any that is there.
pub fn write_all(disk: &Disk, objects: &[(ObjectId, Object)]) -> Result<()> {
    let bytes: usize = objects.iter().map(|(_, object)| object.body.len()).sum();
    let workers = 1 + bytes / BYTES_PER_WORKER;
    let files = parallel::map(objects, workers, |(_, object)| encode(object))?;
    let mut batch = disk.batch();
    for ((id, _), file) in objects.iter().zip(&files) {
        batch.put(file_name(*id), file)?;
    }
    batch.commit()
}

/// Removes the loose files of those of `ids` that have one.
pub fn remove_all(disk: &Disk, ids: &[ObjectId]) -> Result<()> {
    let mut batch = disk.batch();
    for &id in ids {
        let name = file_name(id);
        if disk.path(&name).is_file() {
            batch.remove(name);
        }
    }
    batch.commit()
}

/// The loose objects whose ids start with the byte `first`.
pub fn list_fan(disk: &Disk, first: u8) -> Result<Vec<ObjectId>> {
    let names = disk.list(format!("objects/{first:02x}"))?;
    let ids = names
        .iter()
        .filter_map(|rest| ObjectId::from_hex(format!("{first:02x}{rest}").as_bytes()));
    Ok(ids.collect())
}

/// Every loose object.
pub fn list(disk: &Disk) -> Result<Vec<ObjectId>> {
    let mut ids = Vec::new();
    for name in disk.list("objects")? {
        if name.len() == 2
            && let Ok(first) = u8::from_str_radix(&name, 16)
        {
            ids.extend(list_fan(disk, first)?);
        }
    }
    Ok(ids)
}
