//! Documents whose content changes a little from one version to the next.

use std::io::{Cursor, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::sandbox::{Sandbox, prose, stream_commit};

/// Makes a document of some content.
pub type Format = fn(&[u8]) -> Vec<u8>;

/// About 30 KB of words, of which the first line and one other tell the `version`.
pub fn text(version: usize) -> Vec<u8> {
    let mut lines = prose(&mut fastrand::Rng::with_seed(1), 500);
    lines[0] = format!("version {}\n", "I".repeat(version));
    lines[37 * version % 499 + 1] = "edited\n".to_owned();
    lines.concat().into_bytes()
}

pub fn gzip(content: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

fn zlib(content: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

pub fn workbook(content: &[u8]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in [
        ("workbook.xml", &b"<workbook/>"[..]),
        ("sheet1.xml", content),
    ] {
        archive
            .start_file(name, SimpleFileOptions::DEFAULT)
            .unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn pdf(content: &[u8]) -> Vec<u8> {
    let start = b"%PDF-1.4\n1 0 obj\n<< /Filter /FlateDecode >>\nstream\r\n";
    [start, &zlib(content)[..], b"\nendstream\nendobj\n%%EOF\n"].concat()
}

/// A PNG with only its data chunks and its end.
pub fn png(content: &[u8]) -> Vec<u8> {
    let stream = zlib(content);
    let data_chunks = stream.chunks(8192).map(|data| (b"IDAT", data));
    let mut file = b"\x89PNG\r\n\x1a\n".to_vec();
    for (kind, data) in data_chunks.chain([(b"IEND", &[][..])]) {
        let chunk = [kind, data].concat();
        file.extend((data.len() as u32).to_be_bytes());
        file.extend(&chunk);
        file.extend(crc32fast::hash(&chunk).to_be_bytes());
    }
    file
}

pub fn notebook(content: &[u8]) -> Vec<u8> {
    format!(
        "{{\n \"image/png\": \"{}\\n\"\n}}\n",
        STANDARD.encode(png(content))
    )
    .into_bytes()
}

/// A repository with one commit for each of the `versions` of the file `doc`, checked out.
/// None is unfolded yet.
pub fn history_of(versions: &[Vec<u8>]) -> Sandbox {
    let sandbox = Sandbox::new("");
    let commit = |(number, version): (usize, &Vec<u8>)| stream_commit(number, &[("doc", version)]);
    let stream: Vec<u8> = versions.iter().enumerate().flat_map(commit).collect();
    sandbox
        .flog_with_input("-c gc.unfold=false fast-import", stream)
        .success();
    sandbox.ok("reset --hard");
    sandbox
}

/// `count` versions of the text, in a format.
pub fn versions(format: Format, count: usize) -> Vec<Vec<u8>> {
    (0..count).map(|version| format(&text(version))).collect()
}

/// How many versions of `path` are unfolded in the repository that `-C` `directory` leads to.
pub fn unfolded_count(sandbox: &Sandbox, directory: &str, path: &str) -> usize {
    let stats = sandbox.json(&format!("-C {directory} stats --json {path}"));
    let versions = stats["versions"].as_array().unwrap().iter();
    versions
        .filter(|version| version["unfolded"] == true)
        .count()
}

/// Asserts that the newest commits in `directory` have these `versions` of `doc`, and all is sound.
#[track_caller]
pub fn assert_holds(sandbox: &Sandbox, directory: &str, versions: &[Vec<u8>]) {
    for (age, version) in versions.iter().rev().enumerate() {
        let shown = sandbox.ok(&format!("-C {directory} show HEAD~{age}:doc"));
        assert!(shown == *version, "HEAD~{age}");
    }
    sandbox.ok(&format!("-C {directory} fsck"));
}
