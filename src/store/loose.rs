//! Loose objects: `<kind> <size>\0<body>`, zlib-compressed, one to a file.

use std::io::Write;

use bytes::Bytes;
use flate2::write::ZlibEncoder;
use flate2::{Compression, Decompress, FlushDecompress, Status};

use super::disk::Disk;
use crate::base::binary::malformed;
use crate::base::error::{Error, Result, error};
use crate::base::limits::OBJECT_BYTES;
use crate::base::text::{Cut, number};
use crate::object::{Kind, Object, ObjectId};

/// Loose objects live only until the next pack, so speed counts for more than size.
const LEVEL: u32 = 2;

/// Where the object is, or would be, under `.flog`.
pub fn file_name(id: ObjectId) -> String {
    let hex = id.to_string();
    format!("objects/{}/{}", &hex[..2], &hex[2..])
}

/// Compresses `parts` as one zlib stream.
pub fn deflate(parts: &[&[u8]]) -> Result<Vec<u8>> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(LEVEL));
    let written = parts.iter().try_for_each(|part| encoder.write_all(part));
    written
        .and_then(|()| encoder.finish())
        .map_err(|cause| Error::io("cannot compress", &cause))
}

pub fn encode(object: &Object) -> Result<Vec<u8>> {
    deflate(&[
        format!("{} {}\0", object.kind, object.body.len()).as_bytes(),
        &object.body,
    ])
}

/// Expands a loose file. Memory follows the real output, never the size that it claims.
pub fn decode(file: &[u8]) -> Result<Object> {
    let (mut inflater, mut plain) = (Decompress::new(true), Vec::new());
    loop {
        plain.reserve_exact(plain.len().max(file.len() * 3).clamp(256, OBJECT_BYTES / 4));
        let before = (inflater.total_in(), inflater.total_out());
        let input = &file[before.0 as usize..];
        match inflater.decompress_vec(input, &mut plain, FlushDecompress::None) {
            Ok(Status::StreamEnd) if inflater.total_in() == file.len() as u64 => break,
            Ok(Status::Ok) if before != (inflater.total_in(), inflater.total_out()) => {}
            _ => return Err(malformed()),
        }
        let (kind, size, start) = header(&plain)?;
        kind.check_size(size as u64)?;
        if size > OBJECT_BYTES || plain.len() > start + size {
            return Err(malformed());
        }
    }
    let (kind, size, start) = header(&plain)?;
    kind.check_size(size as u64)?;
    if plain.len() - start != size {
        return Err(malformed());
    }
    plain.shrink_to_fit();
    Ok(Object {
        kind,
        body: Bytes::from(plain).slice(start..),
    })
}

/// The kind, the body's size and where the body starts.
fn header(plain: &[u8]) -> Result<(Kind, usize, usize)> {
    let parse = || {
        let (header, _) = plain[..plain.len().min(32)].cut(b'\0')?;
        let (kind, size) = header.cut(b' ')?;
        Some((Kind::parse(kind)?, number(size)?, header.len() + 1))
    };
    parse().ok_or_else(malformed)
}

/// Reads an object and checks it against its id.
pub fn read(disk: &Disk, id: ObjectId) -> Result<Option<Object>> {
    let Some(file) = disk.read(file_name(id))? else {
        return Ok(None);
    };
    let checked = decode(&file).and_then(|object| match object.id() == id {
        true => Ok(Some(object)),
        false => Err(error!(Damaged, "its contents have another id")),
    });
    checked.map_err(|error| error.during(format_args!("loose object {id} is damaged")))
}

/// The loose objects whose ids start with the byte `first`.
pub fn list_fan(disk: &Disk, first: u8) -> Result<Vec<ObjectId>> {
    let names = disk.list(format!("objects/{first:02x}"))?;
    let id = |rest: &String| ObjectId::from_hex(format!("{first:02x}{rest}").as_bytes());
    Ok(names.iter().filter_map(id).collect())
}

/// Every loose object.
pub fn list(disk: &Disk) -> Result<Vec<ObjectId>> {
    let mut ids = Vec::new();
    for name in disk.list("objects")?.iter().filter(|name| name.len() == 2) {
        if let Ok(first) = u8::from_str_radix(name, 16) {
            ids.extend(list_fan(disk, first)?);
        }
    }
    Ok(ids)
}
