//! Coverage-guided fuzzing of every parser. `docs/integrity.md` says how to run it.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| flog::parsers::parse_anything(input));
