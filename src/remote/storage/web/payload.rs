//! The body of a request, which can be sent more than once.

use std::fs::File;
use std::io;
use std::sync::Arc;

use bytes::Bytes;

use crate::base::error::{IoContext, Result};
use crate::base::os;

/// Each piece that is taken counts as a sign of life.
const PIECE_BYTES: usize = 32 << 10;

#[derive(Clone)]
pub enum Payload {
    Memory(Bytes),
    File { file: Arc<File>, size: u64 },
}

impl Payload {
    /// All of a temporary file.
    pub fn of_file(file: File) -> Result<Self> {
        let info = os::file_info(&file).doing("read in", &std::env::temp_dir())?;
        Ok(Self::File {
            file: Arc::new(file),
            size: info.size,
        })
    }

    pub fn size(&self) -> u64 {
        match self {
            Self::Memory(bytes) => bytes.len() as u64,
            Self::File { size, .. } => *size,
        }
    }

    pub fn into_pieces(self) -> impl Iterator<Item = io::Result<Bytes>> {
        let size = self.size();
        (0..size).step_by(PIECE_BYTES).map(move |start| {
            let len = (size - start).min(PIECE_BYTES as u64) as usize;
            match &self {
                Self::Memory(bytes) => Ok(bytes.slice(start as usize..start as usize + len)),
                Self::File { file, .. } => Ok(os::read_at(file, start, len)?.into()),
            }
        })
    }
}
