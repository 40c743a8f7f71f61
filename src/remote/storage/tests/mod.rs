//! Each kind of place against the contract, and against what can go wrong with it. All servers are
//! on loopback. The ignored tests need the real ones that `.ci/with-servers` starts.

mod contract;
mod directory;
mod mock;
mod s3;
mod ssh;
mod static_http;

use std::cell::RefCell;
use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::File;
use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

use super::{FileName, Storage};
use crate::base::error::{Error, Result};
use crate::base::report::Silent;
use crate::remote::address::{Address, StoreAddress};
use crate::remote::traffic::Traffic;
use crate::repo::Environment;

thread_local! {
    static VARIABLES: RefCell<HashMap<String, OsString>> = RefCell::default();
}

/// An environment with only these variables, until this thread makes another.
fn environment(variables: &[(&str, &str)]) -> Environment {
    let owned = variables
        .iter()
        .map(|&(name, value)| (name.to_owned(), value.into()));
    VARIABLES.set(owned.collect());
    Environment {
        variable: |name| VARIABLES.with_borrow(|variables| variables.get(name).cloned()),
        ..Environment::default()
    }
}

fn traffic() -> Arc<Traffic> {
    Traffic::new(Arc::new(Silent))
}

fn store_address(text: &str) -> StoreAddress {
    match Address::parse(format!("flog::{text}").as_bytes()).unwrap() {
        Address::Store(address) => address,
        other => panic!("{other:?} is no store"),
    }
}

fn open(address: &str, variables: &[(&str, &str)]) -> Result<Arc<dyn Storage>> {
    super::open(&store_address(address), &environment(variables), traffic())
}

/// A file that holds `bytes`, positioned at its end.
fn file_of(bytes: &[u8]) -> File {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    file
}

fn upload(storage: &dyn Storage, bytes: &[u8]) -> Result<FileName> {
    let name = FileName::fresh(1);
    storage.upload(name, &file_of(bytes), bytes.len() as u64)?;
    Ok(name)
}

/// The bytes `range` of a file. It panics if any from `size` on arrive.
fn download(
    storage: &dyn Storage,
    name: FileName,
    size: usize,
    range: Range<usize>,
) -> Result<Vec<u8>> {
    let mut file = vec![0; size];
    let wanted = range.start as u64..range.end as u64;
    storage.download(name, size as u64, wanted, &mut |offset, bytes| {
        file[offset as usize..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    })?;
    Ok(file[range].to_vec())
}

/// Asserts a failure whose message or hint has `words`, and neither of which has a secret.
#[track_caller]
fn assert_fails<T>(outcome: Result<T>, words: &str) -> Error {
    let error = outcome.err().expect("it should fail");
    let text = format!("{error}\n{}", error.hint().unwrap_or_default());
    assert!(text.contains(words), "{text}");
    assert!(!text.contains("hunter2"), "{text}");
    error
}
