//! Each folder of `src/` uses only those that DESIGN.md lists before it.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use regex::Regex;
use walkdir::WalkDir;

/// The folders in the order of DESIGN.md's table.
fn layers() -> Vec<&'static str> {
    let row = Regex::new(r"(?m)^\| `(\w+)/` \|").unwrap();
    let rows = row.captures_iter(include_str!("../../DESIGN.md"));
    rows.map(|row| row.get(1).unwrap().as_str()).collect()
}

/// The top-level names that `source` uses. `depth` is how many `super::` lead from it to the top.
fn names_used(source: &str, depth: usize) -> BTreeSet<String> {
    let top = format!(r"(?:\bcrate::|(?:\bsuper::){{{depth}}})");
    let path = Regex::new(&format!(r"{top}(\w+|\{{[^;]*)")).unwrap();
    let first_of_item = Regex::new(r"[{,]\s*(\w+)").unwrap();
    let mut names = BTreeSet::new();
    for found in path.captures_iter(source) {
        if found[1].starts_with('{') {
            names.extend(
                first_of_item
                    .captures_iter(&found[1])
                    .map(|item| item[1].to_owned()),
            );
        } else {
            names.insert(found[1].to_owned());
        }
    }
    names
}

#[test]
fn every_way_to_name_another_folder_is_seen() {
    let source =
        "use crate::{cli::run, merge}; super::super::repo::open(); super::own(); crate::diff::x";
    let names = Vec::from_iter(names_used(source, 2));
    assert_eq!(names, ["cli", "diff", "merge", "repo"]);
}

#[test]
fn no_folder_uses_one_that_is_listed_after_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let layers = layers();
    let mut violations = Vec::new();
    for file in WalkDir::new(&source).min_depth(2) {
        let file = file.unwrap();
        if !file.file_type().is_file() {
            continue;
        }
        let name = file.path().strip_prefix(&source).unwrap();
        let folder = name.iter().next().unwrap();
        let Some(place) = layers.iter().position(|layer| folder == *layer) else {
            panic!("DESIGN.md does not list {folder:?}");
        };
        let depth = file.depth() - usize::from(name.ends_with("mod.rs"));
        let text = fs::read_to_string(file.path()).unwrap();
        // In a file's own test module, `super` is the file.
        let text = text.replace("use super::*;", "");
        for used in names_used(&text, depth) {
            if layers[place + 1..].contains(&used.as_str()) {
                violations.push(format!("{} uses {used}", name.display()));
            }
        }
    }
    assert_eq!(violations, [""; 0]);
}
