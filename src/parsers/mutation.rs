//! Feeds every parser damaged forms of valid input, and gives the fuzzer its first corpus.

use std::fs;
use std::path::Path;

use fastrand::Rng;

use super::{Parser, parse_anything, samples};
use crate::testing::edited;

/// Bytes that mean something in one format or another.
const TELLING_BYTES: [u8; 8] = [0, 1, 0x7f, 0x80, 0xff, b' ', b'\n', b'9'];

/// The input of [`parse_anything`] that gives `bytes` to `parser`.
fn addressed_to(parser: Parser, bytes: &[u8]) -> Vec<u8> {
    [&[parser as u8], bytes].concat()
}

/// `sample`, perhaps with parts moved about, and with up to three bytes changed.
fn mutated(sample: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut bytes = if random.bool() {
        edited(sample, random.u64(..))
    } else {
        sample.to_vec()
    };
    for _ in 0..random.usize(..4).min(bytes.len()) {
        let at = random.usize(..bytes.len());
        let choices = [&TELLING_BYTES[..], &[bytes[at] ^ 1, random.u8(..)]].concat();
        bytes[at] = choices[random.usize(..choices.len())];
    }
    bytes
}

#[test]
fn no_mutation_of_valid_input_makes_a_parser_panic() {
    let mut random = Rng::with_seed(1);
    for sample in samples::all() {
        let tries = match sample.parser {
            // It needs a repository for each try.
            Parser::Stream => 300,
            // Each try inflates and compresses.
            Parser::Document | Parser::DocumentRecord => 150,
            _ => 3000,
        };
        for _ in 0..tries {
            let input = mutated(&sample.bytes, &mut random);
            parse_anything(&addressed_to(sample.parser, &input));
        }
    }
}

#[test]
#[ignore = "writes the fuzzer's first corpus"]
fn write_fuzzing_corpus() {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join(".ci/fuzz/corpus/parsers");
    fs::create_dir_all(&directory).unwrap();
    for (number, sample) in samples::all().into_iter().enumerate() {
        let input = addressed_to(sample.parser, &sample.bytes);
        fs::write(directory.join(number.to_string()), input).unwrap();
    }
}
