//! Catalogues: the block lists of large files, behind a table so that one can be read alone.

use std::ops::Range;

use crate::base::binary::{Put, seal, unseal};
use crate::base::error::Result;
use crate::object::{IdMap, ObjectId};
use crate::store::large::BlockList;

const MAGIC: &[u8] = b"FLOGCTLG\x01";

/// A catalogue that is ready to send.
pub struct EncodedCatalogue {
    pub bytes: Vec<u8>,
    /// The length of its table.
    pub head: usize,
}

pub fn encode(lists: &[BlockList]) -> Result<EncodedCatalogue> {
    let mut table = MAGIC.to_vec();
    let mut bodies = Vec::new();
    for list in lists {
        let body = list.encode()?;
        table.extend(list.id.0);
        table.put_varint(body.len() as u64);
        bodies.extend(body);
    }
    let mut bytes = seal(table);
    let head = bytes.len();
    bytes.extend(bodies);
    Ok(EncodedCatalogue { bytes, head })
}

/// Where in the catalogue each blob's list is.
pub fn decode_table(table: &[u8]) -> Result<IdMap<Range<u64>>> {
    let mut reader = unseal(table, MAGIC)?;
    let mut places = IdMap::default();
    let mut offset = table.len() as u64;
    while !reader.is_empty() {
        let id = ObjectId(reader.array()?);
        let end = offset + reader.size()? as u64;
        places.insert(id, offset..end);
        offset = end;
    }
    Ok(places)
}
