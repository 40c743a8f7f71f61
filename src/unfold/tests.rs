//! Documents from real programs, odd and hostile ones, and the bytes that the codec must keep giving.

use std::fs;
use std::io::Write;
use std::iter;
use std::path::{Path, PathBuf};

use ::base64::Engine;
use ::base64::engine::general_purpose::STANDARD;
use bstr::ByteSlice;
use bytes::Bytes;
use flate2::Compression;
use flate2::write::GzEncoder;

use super::form::{BASE64, END, STREAM, STRETCH, TEXT};
use super::*;
use crate::base::binary::Put;
use crate::base::limits::{DOCUMENT_DEPTH, MIB};
use crate::testing::noise;

/// Each file in `tests/documents` that has streams, with the CRC of its form under codec 1. If one
/// of these changes, stored histories and parcels no longer read: never update them.
const PINNED: &[(&str, u32)] = &[
    ("7z.zip", 0xb13f_2afd),
    ("gzip.gz", 0x1c9e_073b),
    ("info-zip.zip", 0x804d_43fb),
    ("java.jar", 0x7c27_0d1b),
    ("libdeflate.gz", 0x4f9a_41e2),
    ("libreoffice.odt", 0x135a_b0d8),
    ("libreoffice.xlsx", 0x80bd_b31f),
    ("node.gz", 0x5488_77b3),
    ("pigz.gz", 0x85ae_d592),
    ("pillow-chunks.png", 0x2aa4_c690),
    ("pillow.png", 0x2a39_aa7e),
    ("python-levels.gz", 0x55ac_b987),
    ("python-long.gz", 0x4d7c_9ed6),
    ("python-strategies.gz", 0x6453_0bdf),
    ("python-zip64.zip", 0xc3b3_f80e),
    ("python.ipynb", 0x34e3_e276),
    ("qpdf.pdf", 0xd66f_3126),
    ("tar.tgz", 0xe850_cd49),
    ("zlib-tuned.gz", 0x74f9_af68),
    ("zopfli.gz", 0x0149_96da),
];

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/documents")
}

fn document(name: &str) -> Vec<u8> {
    fs::read(fixtures().join(name)).unwrap()
}

fn form_of(document: &[u8]) -> Option<Vec<u8>> {
    let mut form = Vec::new();
    let mut append = |bytes: &[u8]| {
        form.extend_from_slice(bytes);
        Ok(())
    };
    unfold(document, &mut append).unwrap().then_some(form)
}

fn refolded(form: &[u8], size: usize) -> Option<Vec<u8>> {
    let mut pieces = form
        .chunks(1021)
        .map(|piece| Ok(Bytes::copy_from_slice(piece)));
    refold(&mut pieces, size).ok()
}

/// The form of `document`, once that has been seen to give it back.
#[track_caller]
fn exact_form(document: &[u8]) -> Vec<u8> {
    let form = form_of(document).expect("it unfolds");
    assert!(refolded(&form, document.len()).as_deref() == Some(document));
    form
}

fn gzip(bytes: &[u8], level: u32) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::new(level));
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn names(document: &[u8]) -> Vec<String> {
    let members = members(document).unwrap().into_iter();
    members
        .map(|member| String::from_utf8(member.name).unwrap())
        .collect()
}

/// The text that most of the fixtures hold.
fn table() -> Vec<u8> {
    members(&document("gzip.gz")).unwrap().remove(0).content
}

#[test]
fn every_fixture_keeps_its_form_and_comes_back_exactly() {
    let mut found = Vec::new();
    for entry in fs::read_dir(fixtures()).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let document = document(&name);
        if may_be_document(&document) {
            found.push((name, crc32fast::hash(&exact_form(&document))));
        }
    }
    found.sort();
    let pinned = PINNED.iter().map(|&(name, crc)| (name.to_owned(), crc));
    assert_eq!(found, Vec::from_iter(pinned));
}

#[test]
fn what_zlib_and_its_kin_wrote_needs_next_to_no_recipe() {
    for name in [
        "gzip.gz",
        "pigz.gz",
        "node.gz",
        "java.jar",
        "info-zip.zip",
        "zlib-tuned.gz",
        "pillow.png",
        "qpdf.pdf",
    ] {
        let document = document(name);
        let recipes = exact_form(&document).len() - preview(&document, MIB).unwrap().form.len();
        assert!(recipes <= 32, "{name}: {recipes}");
    }
}

#[test]
fn every_level_of_another_compressor_comes_back() {
    let content = [table(), noise(1, 70_000), table()].concat();
    for level in 0..=9 {
        let form = exact_form(&gzip(&content, level));
        assert!(form.contains_str(&content));
    }
}

#[test]
fn a_document_cut_anywhere_or_followed_by_anything_is_exact_or_left_alone() {
    for name in [
        "python-strategies.gz",
        "python-zip64.zip",
        "pillow-chunks.png",
        "python.ipynb",
    ] {
        let whole = document(name);
        for len in (0..whole.len()).step_by(97) {
            for odd in [
                whole[..len].to_vec(),
                [&whole[..len], &noise(1, 40)].concat(),
            ] {
                if let Some(form) = form_of(&odd) {
                    assert!(refolded(&form, odd.len()) == Some(odd), "{name} at {len}");
                }
            }
        }
        let followed = [b"#!/bin/sh\n", &whole[..], b"\0trailing"].concat();
        assert!(exact_form(&followed).len() > exact_form(&whole).len());
    }
}

#[test]
fn text_noise_and_encrypted_members_are_no_documents() {
    for bytes in [
        table(),
        noise(1, 9000),
        Vec::new(),
        document("info-zip-encrypted.zip"),
    ] {
        assert!(!may_be_document(&bytes));
        assert_eq!(form_of(&bytes), None);
        assert_eq!(members(&bytes), None);
    }
}

#[test]
fn base64_is_seen_through_however_its_lines_are_broken() {
    let digits = STANDARD.encode(document("gzip.gz"));
    for (width, between) in [
        (usize::MAX, ""),
        (76, "\n"),
        (64, "\r\n  "),
        (76, "\\n"),
        (60, "\\n\",\n \""),
    ] {
        let lines = Vec::from_iter(digits.as_bytes().chunks(width));
        let text = [
            b"data:;base64,",
            &lines.join(between.as_bytes())[..],
            b"\nthe end",
        ]
        .concat();
        assert!(exact_form(&text).contains_str(table()), "{between:?}");
    }
}

#[test]
fn containers_are_opened_to_the_stated_depth() {
    let mut nested = table();
    for depth in 1..=DOCUMENT_DEPTH + 1 {
        nested = gzip(&nested, 6);
        let shows_table = exact_form(&nested).contains_str(table());
        assert_eq!(shows_table, depth <= DOCUMENT_DEPTH);
        assert_eq!(members(&nested).unwrap()[0].content == table(), shows_table);
    }
}

#[test]
fn a_bomb_is_given_up_soon_after_its_allowance() {
    // Many members, and many layers.
    let wide = gzip(&vec![0; 4 * MIB], 9).repeat(1000);
    for bomb in [gzip(&gzip(&wide, 1), 9), gzip(&wide, 9)] {
        let most = 17 * MIB + 100 * bomb.len();
        let mut written = 0;
        let mut count = |bytes: &[u8]| {
            written += bytes.len();
            Ok(())
        };
        assert!(!unfold(&bomb, &mut count).unwrap());
        assert!(written < most + 9 * MIB, "{written}");
        assert_eq!(members(&bomb), None);
        assert!(glimpse(&bomb).len() < MIB);
    }
}

#[test]
fn a_form_cannot_take_more_than_its_size_allows() {
    let endless = |part: Vec<u8>| {
        let part = Bytes::from(part);
        refold(&mut iter::repeat_with(|| Ok(part.clone())), 100)
    };
    let mut text = vec![TEXT];
    text.put_bytes(&vec![0; MIB]);
    let mut model = Vec::new();
    deflate::Model::USUAL.encode(&mut model);
    let mut stream_start = vec![STREAM];
    stream_start.put_bytes(&model);

    assert!(endless(text).is_err());
    assert!(endless([TEXT, 0].repeat(999)).is_err());
    assert!(endless(vec![BASE64, 0]).is_err());
    assert!(endless([&stream_start[..], &[STRETCH]].concat()).is_err());
    assert!(endless([&stream_start[..], &[END, 0]].concat()).is_err());
    assert_eq!(refolded(&[END], usize::MAX), None);
}

#[test]
fn members_are_named_by_their_format() {
    let expected: [(&str, &[&str]); 8] = [
        ("gzip.gz", &["content"]),
        ("python-levels.gz", &["content"]),
        ("info-zip.zip", &["table.csv", "note.txt"]),
        (
            "tar.tgz",
            &["table.csv", "plot.png/pixels", "plot.png/rest"],
        ),
        (
            "python-zip64.zip",
            &[
                "table.csv",
                "big.csv",
                "media/plot.png/pixels",
                "media/plot.png/rest",
            ],
        ),
        ("pillow-chunks.png", &["pixels", "rest"]),
        ("qpdf.pdf", &["object 1", "object 5", "object 6", "rest"]),
        (
            "python.ipynb",
            &[
                "embedded 1/pixels",
                "embedded 1/rest",
                "embedded 2/pixels",
                "embedded 2/rest",
                "rest",
            ],
        ),
    ];
    for (name, members) in expected {
        assert_eq!(names(&document(name)), members, "{name}");
    }
    assert_eq!(members(&document("7z.zip")).unwrap()[1].content, table());
    let notebook = members(&document("python.ipynb")).unwrap();
    assert_eq!(notebook[0].content.len(), 90 * (1 + 3 * 120));
    assert!(notebook[4].content.contains_str(r#""image/png": "\n""#));
}

#[test]
fn an_archive_without_its_directory_still_has_members_and_no_name_twice() {
    let archive = document("info-zip.zip");
    let first_member = &archive[..archive.rfind(zip::SIGNATURE).unwrap()];
    assert_eq!(
        names(&first_member.repeat(2)),
        ["table.csv", "table.csv (2)", "rest"]
    );
}

#[test]
fn a_form_gives_the_glimpse_of_its_document() {
    for name in ["libreoffice.xlsx", "python.ipynb", "qpdf.pdf"] {
        let document = document(name);
        assert!(
            glimpse_of_form(&exact_form(&document)) == glimpse(&document),
            "{name}"
        );
    }
}
