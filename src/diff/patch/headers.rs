//! The lines above a file's hunks, which give its paths and modes.

use bstr::ByteSlice;

use super::{FilePatch, Reader};
use crate::base::error::Result;
use crate::base::quote::unquote;
use crate::base::text::{Cut, number};
use crate::object::{Mode, RepoPath};

const NO_FILE: &[u8] = b"/dev/null";

/// Reads from `diff --git` to the `+++` line, if there is one.
pub fn read_git<'a>(reader: &mut Reader<'a>, strip: usize) -> Result<FilePatch<'a>> {
    let usual = reader
        .take("diff --git ")
        .and_then(|names| shared_path(names, strip));
    let mut patch = FilePatch {
        is_from_git: true,
        ..FilePatch::default()
    };
    patch.old.path = usual.clone();
    patch.new.path = usual;
    while let Some(line) = reader.peek(0)
        && take_in(&mut patch, line, strip)
            .ok_or_else(|| reader.corrupt("a mode or a path cannot be read"))?
    {
        reader.at += 1;
        if line.starts_with(b"+++ ") {
            break;
        }
    }
    if patch.old.path.is_none() && patch.new.path.is_none() {
        return Err(reader.corrupt("a file has no name; -p says how many parts to take off"));
    }
    Ok(patch)
}

/// Notes what `line` says. False if it is not part of the header, and `None` if it is malformed.
fn take_in<'a>(patch: &mut FilePatch<'a>, line: &'a [u8], strip: usize) -> Option<bool> {
    let after = |start: &str| line.strip_prefix(start.as_bytes());
    // The paths of a rename or a copy have no `a/` before them.
    let bare_path = |name| stripped(&name_in(name), strip.saturating_sub(1));
    if let Some(mode) = after("old mode ") {
        patch.old.mode = Some(file_mode(mode)?);
    } else if let Some(mode) = after("new mode ") {
        patch.new.mode = Some(file_mode(mode)?);
    } else if let Some(mode) = after("deleted file mode ") {
        patch.old.mode = Some(file_mode(mode)?);
        patch.new.path = None;
    } else if let Some(mode) = after("new file mode ") {
        patch.new.mode = Some(file_mode(mode)?);
        patch.old.path = None;
    } else if let Some(name) = after("rename from ").or(after("copy from ")) {
        patch.old.path = Some(bare_path(name)?);
        patch.is_copy = line.starts_with(b"copy");
    } else if let Some(name) = after("rename to ").or(after("copy to ")) {
        patch.new.path = Some(bare_path(name)?);
    } else if let Some(rest) = after("index ") {
        let (ids, _) = rest.cut(b' ').unwrap_or((rest, b""));
        (patch.old.id, patch.new.id) = ids.split_once_str("..")?;
    } else if let Some(share) = after("similarity index ") {
        patch.similarity = number(share.strip_suffix(b"%")?)?;
    } else if let Some(label) = after("--- ") {
        patch.old.path = labelled_path(label, strip)?;
    } else if let Some(label) = after("+++ ") {
        patch.new.path = labelled_path(label, strip)?;
    } else {
        return Some(after("dissimilarity index ").is_some());
    }
    Some(true)
}

fn file_mode(digits: &[u8]) -> Option<Mode> {
    Mode::from_git(digits.trim_ascii()).filter(|mode| !mode.is_directory())
}

/// Reads the `---` and `+++` lines of a plain unified diff, which cannot rename.
pub fn read_plain<'a>(reader: &mut Reader<'a>, strip: Option<usize>) -> Result<FilePatch<'a>> {
    let old = reader.take("--- ").unwrap_or_default();
    let new = reader.take("+++ ").unwrap_or_default();
    let (old_name, new_name) = (name_in(old), name_in(new));
    let path_of = |name: &[u8]| {
        stripped(name, strip.unwrap_or(name.contains(&b'/').into())).filter(|_| name != NO_FILE)
    };
    // Of `file` and `file.new`, the shorter is meant.
    let path = match (path_of(&old_name), path_of(&new_name)) {
        (Some(old), Some(new)) if new.starts_with(&old) => old,
        (_, Some(path)) | (Some(path), None) => path,
        (None, None) => {
            return Err(reader.corrupt("a file has no name; -p says how many parts to take off"));
        }
    };
    // `diff -N` gives a missing file the start of 1970 as its time.
    let is_missing = |label: &[u8], name: &[u8], empty_range: &str| {
        let is_timeless =
            label.contains_str("\t1970-01-01 ") || label.contains_str("\t1969-12-31 ");
        name == NO_FILE
            || (is_timeless
                && reader
                    .peek(0)
                    .is_some_and(|hunk| hunk.contains_str(empty_range)))
    };
    let mut patch = FilePatch::default();
    patch.old.path = (!is_missing(old, &old_name, " -0,0 ")).then(|| path.clone());
    patch.new.path = (!is_missing(new, &new_name, " +0,0 ")).then_some(path);
    Ok(patch)
}

/// The name that starts `text`: in quotes, or up to a tab.
fn name_in(text: &[u8]) -> Vec<u8> {
    match unquote(text) {
        Some((name, _)) => name,
        None => text.parts(b'\t').next().unwrap_or_default().to_vec(),
    }
}

/// The path of a `---` or `+++` line, which is `Some(None)` for no file.
fn labelled_path(label: &[u8], strip: usize) -> Option<Option<RepoPath>> {
    match name_in(label) {
        name if name == NO_FILE => Some(None),
        name => stripped(&name, strip).map(Some),
    }
}

/// `name` without its first `count` parts, or any that is only a dot. `None` if nothing is left.
fn stripped(name: &[u8], count: usize) -> Option<RepoPath> {
    let mut name = name.to_vec();
    name.dedup_by(|next, kept| *next == b'/' && *kept == b'/');
    let parts: Vec<&[u8]> = name
        .parts(b'/')
        .skip(count)
        .filter(|part| *part != b".")
        .collect();
    Some(RepoPath::new(parts.join(&b'/'))).filter(|path| !path.is_empty())
}

/// The one path that both names of a `diff --git` line come to. Either may have spaces in it.
fn shared_path(names: &[u8], strip: usize) -> Option<RepoPath> {
    if let Some((name, _)) = unquote(names) {
        return stripped(&name, strip);
    }
    /// A line with more spaces than this has no names that a disk could hold.
    const MOST_SPACES: usize = 2048;
    names.find_iter(" ").take(MOST_SPACES).find_map(|space| {
        let old = stripped(&names[..space], strip)?;
        (old == stripped(&names[space + 1..], strip)?).then_some(old)
    })
}
