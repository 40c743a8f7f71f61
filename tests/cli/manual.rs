//! The manual's examples run, and the tests that it names exist.

use bstr::ByteSlice;

use crate::sandbox::{FLOG, Sandbox};

/// Runs the `console` blocks of a page as one session, and compares what they print.
fn run_examples(page: &str) {
    let blocks: String = page
        .split("```console\n")
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap())
        .collect();
    let commands = blocks.lines().filter_map(|line| line.strip_prefix("$ "));
    let script: String = commands
        .map(|command| format!("cat <<'END'\n$ {command}\nEND\n{{ {command}; }} 2>&1 || true\n"))
        .collect();
    let printed = Sandbox::bare(FLOG).sh(&script);
    assert!(blocks.lines().count() > 10);
    assert!(
        printed == blocks,
        "{}",
        similar::TextDiff::from_lines(&blocks[..], printed.to_str().unwrap()).unified_diff()
    );
}

#[test]
fn the_readmes_example_runs() {
    run_examples(include_str!("../../README.md"));
}

#[test]
fn the_guides_examples_run() {
    run_examples(include_str!("../../docs/guide.md"));
}

#[test]
fn the_examples_of_remotes_run() {
    run_examples(include_str!("../../docs/remotes.md"));
    run_examples(include_str!("../../docs/git-remotes.md"));
    run_examples(include_str!("../../docs/documents.md"));
}

#[test]
fn every_test_that_the_integrity_page_names_exists() {
    let files = ["src", "tests"]
        .into_iter()
        .flat_map(|top| walkdir::WalkDir::new(format!("{}/{top}", env!("CARGO_MANIFEST_DIR"))))
        .flatten();
    let source: String = files
        .filter_map(|file| std::fs::read_to_string(file.path()).ok())
        .collect();
    let quoted = include_str!("../../docs/integrity.md")
        .split('`')
        .skip(1)
        .step_by(2);
    let names: Vec<&str> = quoted
        .filter(|text| text.matches('_').count() > 3 && !text.contains(' '))
        .collect();
    assert!(names.len() > 20);
    names
        .iter()
        .for_each(|name| assert!(source.contains(&format!("fn {name}(")), "{name}"));
}
