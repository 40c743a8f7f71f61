//! Finds out whether git converts line ends in a repository, which flog never does.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use bstr::ByteSlice;

use crate::base::error::Result;
use crate::base::limits::{self, TEXT_FILE_BYTES};
use crate::base::os;
use crate::base::quote::{shown, unquote};
use crate::base::text::Cut;
use crate::interop::git::GitRepo;
use crate::object::{IdSet, Kind, ObjectId, RepoPath, tree};
use crate::store::{Store, StoredObject};

/// The settings and attribute files that ask `git` to convert line ends, named for a message.
/// `head_tree` is the imported form of what it has checked out.
pub fn conversion_causes(git: &GitRepo, store: &Store, head_tree: ObjectId) -> Result<Vec<String>> {
    let mut causes = Vec::new();
    if git.settings.is_on("core.autocrlf") {
        causes.push("core.autocrlf".to_owned());
    }
    let line_end = git.settings.get("core.eol").unwrap_or_default();
    if line_end.eq_ignore_ascii_case(b"crlf") {
        causes.push("core.eol".to_owned());
    }
    if let Some(path) = converting_file_in(store, head_tree)? {
        causes.push(path.to_string());
    }
    for path in git.private_attribute_files()? {
        if asks_for_conversion(&readable_start(&path)) {
            causes.push(shown(os::bytes(&path)));
        }
    }
    Ok(causes)
}

/// A `.gitattributes` anywhere in `root` that asks for conversion.
fn converting_file_in(store: &Store, root: ObjectId) -> Result<Option<RepoPath>> {
    let mut directories = vec![(RepoPath::default(), root)];
    let mut seen = IdSet::default();
    while let Some((directory, id)) = directories.pop() {
        limits::check_depth(directory.ancestors().count())?;
        for entry in tree::entries(&store.read(Kind::Tree, id)?) {
            let tree::Entry { name, version, .. } = entry?;
            if version.mode.is_directory() && seen.insert(version.id) {
                directories.push((directory.join(&name), version.id));
            } else if *name == *b".gitattributes"
                && version.mode.is_regular()
                && let StoredObject::Memory(file) = store.open(version.id)?
                && asks_for_conversion(&file.body)
            {
                return Ok(Some(directory.join(&name)));
            }
        }
    }
    Ok(None)
}

/// As much of a file as can be read, up to a limit. As for git, one that cannot be is empty.
fn readable_start(path: &Path) -> Vec<u8> {
    let mut text = Vec::new();
    if let Ok(file) = File::open(path) {
        let _ = file.take(TEXT_FILE_BYTES as u64).read_to_end(&mut text);
    }
    text
}

/// Whether any line of an attributes file turns on `text`, `eol` or the older `crlf`.
fn asks_for_conversion(file: &[u8]) -> bool {
    let lines = file.lines().map(<[u8]>::trim_ascii);
    let rules = lines.filter(|line| !line.starts_with(b"#"));
    rules.flat_map(attributes).any(|attribute| {
        let (name, _) = attribute.cut(b'=').unwrap_or((attribute, b""));
        matches!(name, b"text" | b"eol" | b"crlf")
    })
}

/// The words of a rule that follow its pattern, which may be quoted.
fn attributes(rule: &[u8]) -> impl Iterator<Item = &[u8]> {
    let after_pattern = match unquote(rule) {
        Some((_, rest)) => rest,
        None => &rule[rule.find_byteset(b" \t").unwrap_or(rule.len())..],
    };
    after_pattern.split(u8::is_ascii_whitespace)
}
