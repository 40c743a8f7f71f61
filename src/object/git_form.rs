//! Converts trees, commits and tags between git's form and flog's, without loss.
//!
//! A commit or tag is its links (the lines that name other objects) and the rest. One that would
//! not come back the same keeps its links in flog's form, followed by the line `verbatim` and the
//! whole git object.

use bstr::ByteSlice;

use crate::base::error::{Error, Result, error};
use crate::base::text::Cut;
use crate::object::tree::{self, Entry};
use crate::object::{Kind, Mode, Object, ObjectId, VERBATIM, Version, commit, tag};

/// The length of `parent <id>` with its line end.
const PARENT_LINE_LEN: usize = 48;

/// Gives the other side's id for a tree, commit or tag. Blobs have the same id on both.
pub type Translate<'a> = &'a dyn Fn(ObjectId) -> Result<ObjectId>;

/// An object that another names, with the kind that it must have.
pub type Link = (Kind, ObjectId);

/// flog's form of a git tree, commit or tag.
pub fn to_flog(kind: Kind, body: &[u8], translate: Translate) -> Result<Vec<u8>> {
    if kind == Kind::Tree {
        return tree_to_flog(body, translate);
    }
    let links = git_links(kind, body)?;
    let (git_link_lines, git_rest) = body.split_at(links_len(kind, body));
    let rest = rest_to_flog(kind, git_rest);
    let comes_back = git_link_lines == link_lines(kind, &links, &Ok)?
        && !rest.starts_with(VERBATIM)
        && rest_to_git(kind, &rest) == git_rest;

    let mut converted = link_lines(kind, &links, translate)?;
    if comes_back {
        converted.extend_from_slice(&rest);
    } else {
        converted.extend_from_slice(VERBATIM);
        converted.extend_from_slice(body);
    }
    Ok(converted)
}

/// git's form of a flog object.
pub fn to_git(kind: Kind, body: &[u8], translate: Translate) -> Result<Vec<u8>> {
    let mut links = Vec::new();
    let rest = match kind {
        Kind::Blob => return Ok(body.to_vec()),
        Kind::Tree => return tree_to_git(body, translate),
        Kind::Tag => {
            let split = tag::split_links(body)?;
            links.push((split.kind, split.object));
            split.rest
        }
        Kind::Commit => {
            let split = commit::split_links(body)?;
            links.push((Kind::Tree, split.tree));
            links.extend(split.parents.into_iter().map(|id| (Kind::Commit, id)));
            split.rest
        }
    };
    if let Some(original) = rest.strip_prefix(VERBATIM) {
        return Ok(original.to_vec());
    }
    let mut converted = link_lines(kind, &links, translate)?;
    converted.extend(rest_to_git(kind, rest));
    Ok(converted)
}

/// The objects that a git object names.
pub fn git_links(kind: Kind, body: &[u8]) -> Result<Vec<Link>> {
    if kind == Kind::Tree {
        let mut links = Vec::new();
        for entry in git_entries(body) {
            if let Some(link) = entry?.version.link() {
                links.push(link);
            }
        }
        return Ok(links);
    }
    // git reads ids in either case.
    let lines = body[..links_len(kind, body)].to_ascii_lowercase();
    let links_only = Object {
        kind,
        body: lines.into(),
    };
    links_only.links().map_err(|_| unreadable(kind))
}

/// The entries of a tree in git's binary form. A malformed one is an error, and the last.
pub fn git_entries(mut body: &[u8]) -> impl Iterator<Item = Result<Entry<'_>>> {
    std::iter::from_fn(move || {
        if body.is_empty() {
            return None;
        }
        let Some((entry, rest)) = split_git_entry(body) else {
            body = &[];
            return Some(Err(unreadable(Kind::Tree)));
        };
        body = rest;
        Some(Ok(entry))
    })
}

/// The first entry of a git tree, `<mode> <name>\0<id>`, and what follows it.
fn split_git_entry(body: &[u8]) -> Option<(Entry<'_>, &[u8])> {
    let (digits, rest) = body.cut(b' ')?;
    let (name, rest) = rest.cut(b'\0')?;
    let (id, rest) = rest.split_first_chunk()?;
    let mode = Mode::from_git(digits)?;
    let mut entry = Entry::new(
        name,
        Version {
            mode,
            id: ObjectId(*id),
        },
    );
    if digits != usual_spelling(mode) {
        entry.git_mode = Some(digits);
    }
    Some((entry, rest))
}

fn unreadable(kind: Kind) -> Error {
    error!(Invalid, "a {kind} is too malformed for git itself to read")
}

/// How git writes `mode` in a tree.
fn usual_spelling(mode: Mode) -> &'static [u8] {
    mode.octal().trim_start_matches('0').as_bytes()
}

fn tree_to_flog(body: &[u8], translate: Translate) -> Result<Vec<u8>> {
    let mut text = Vec::with_capacity(2 * body.len());
    for entry in git_entries(body) {
        let mut entry = entry?;
        if entry.version.mode.is_directory() {
            entry.version.id = translate(entry.version.id)?;
        }
        entry.write(&mut text);
    }
    Ok(text)
}

fn tree_to_git(body: &[u8], translate: Translate) -> Result<Vec<u8>> {
    let mut binary = Vec::with_capacity(body.len());
    for entry in tree::entries(body) {
        let entry = entry?;
        let Version { mode, mut id } = entry.version;
        if mode.is_directory() {
            id = translate(id)?;
        }
        binary.extend_from_slice(entry.git_mode.unwrap_or(usual_spelling(mode)));
        binary.push(b' ');
        binary.extend_from_slice(&entry.name);
        binary.push(b'\0');
        binary.extend_from_slice(&id.0);
    }
    Ok(binary)
}

/// The length of the lines that start a git commit or tag and hold its links.
fn links_len(kind: Kind, body: &[u8]) -> usize {
    let mut lines = body.lines_with_terminator();
    if kind == Kind::Tag {
        let object_and_type = lines.take(2);
        return object_and_type.map(<[u8]>::len).sum();
    }
    let tree_line = lines.next().unwrap_or_default();
    let parents =
        lines.take_while(|line| line.starts_with(b"parent ") && line.len() == PARENT_LINE_LEN);
    tree_line.len() + parents.count() * PARENT_LINE_LEN
}

/// The lines that start a commit or tag with these links, translated.
fn link_lines(kind: Kind, links: &[Link], translate: Translate) -> Result<Vec<u8>> {
    let mut ids = Vec::with_capacity(links.len());
    for &(linked_kind, id) in links {
        ids.push(match linked_kind {
            Kind::Blob => id,
            _ => translate(id)?,
        });
    }
    if kind == Kind::Tag {
        let (target_kind, _) = links[0];
        Ok(tag::links(ids[0], target_kind))
    } else {
        Ok(commit::links(ids[0], &ids[1..]))
    }
}

/// What follows the links, in flog's form: a tagger's parts are set apart by NULs, and a committer
/// who is also the author is left out.
pub fn rest_to_flog(kind: Kind, rest: &[u8]) -> Vec<u8> {
    with_second_line(rest, |first, second| {
        if kind == Kind::Tag {
            let tagger = tag::tagger_from_git(second.strip_prefix(b"tagger ")?)?;
            return Some([b"tagger ", &tagger[..]].concat());
        }
        let author = first.strip_prefix(b"author ")?;
        let committer = second.strip_prefix(b"committer ")?;
        if author == committer {
            Some(Vec::new())
        } else {
            None
        }
    })
}

/// The inverse of [`rest_to_flog`].
fn rest_to_git(kind: Kind, rest: &[u8]) -> Vec<u8> {
    with_second_line(rest, |first, second| {
        if kind == Kind::Tag {
            let tagger = tag::tagger_to_git(second.strip_prefix(b"tagger ")?)?;
            return Some([b"tagger ", &tagger[..]].concat());
        }
        if second.starts_with(b"committer ") {
            return None;
        }
        let author = first.strip_prefix(b"author ")?;
        Some([b"committer ", author, second].concat())
    })
}

/// `text` with its second line replaced by what `rewrite` makes of the first two, if it makes
/// anything. A line that is not there counts as empty.
fn with_second_line(text: &[u8], rewrite: impl FnOnce(&[u8], &[u8]) -> Option<Vec<u8>>) -> Vec<u8> {
    let mut lines = text.lines_with_terminator();
    let first = lines.next().unwrap_or_default();
    let second = lines.next().unwrap_or_default();
    let remainder = &text[first.len() + second.len()..];
    match rewrite(first, second) {
        Some(replacement) => [first, &replacement, remainder].concat(),
        None => text.to_vec(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ID: &str = "4b825dc642cb6eb9a060e54bf8d69288fbee4904";

    fn converted(kind: Kind, git: &[u8]) -> Vec<u8> {
        let flog = to_flog(kind, git, &Ok).unwrap();
        assert_eq!(to_git(kind, &flog, &Ok).unwrap().as_bstr(), git.as_bstr());
        flog
    }

    #[test]
    fn ordinary_objects_take_flogs_form() {
        let commit = format!("tree {ID}\nauthor A <a> 1 +0000\ncommitter A <a> 1 +0000\n\nm\n");
        assert_eq!(
            converted(Kind::Commit, commit.as_bytes()).as_bstr(),
            format!("tree {ID}\nauthor A <a> 1 +0000\n\nm\n")
        );
        let tag = format!("object {ID}\ntype tree\ntag v\ntagger A <a> 1 +0000\n\nm\n");
        assert_eq!(
            converted(Kind::Tag, tag.as_bytes()).as_bstr(),
            format!("object {ID}\ntype tree\ntag v\ntagger A\0a\01 +0000\n\nm\n")
        );
    }

    #[test]
    fn malformed_objects_come_back_byte_for_byte() {
        for rest in [
            "",
            "author A\n\n",
            "author A\ncommitter A\ncommitter B\n\n",
            "verbatim\n",
            "committer C\n",
            "author A",
            "author A\ncommitter A",
        ] {
            converted(Kind::Commit, format!("tree {ID}\n{rest}").as_bytes());
        }
        converted(
            Kind::Commit,
            format!("tree {}\nauthor A\ncommitter A\n\n", ID.to_uppercase()).as_bytes(),
        );
        for rest in [
            "tag v\n\nno tagger",
            "tag v\ntagger broken\n\n",
            "tag v\ntagger a\0b\0c\n\n",
            "",
        ] {
            converted(
                Kind::Tag,
                format!("object {ID}\ntype tree\n{rest}").as_bytes(),
            );
        }
        let entry = |start: &str| [start.as_bytes(), b"\0", &[7; 20]].concat();
        let odd = converted(
            Kind::Tree,
            &["100664 z", "040000 a", "100644 a", "100644 \"q", "100644 "]
                .map(entry)
                .concat(),
        );
        assert!(odd.starts_with(b"100644:100664 blob 0707"));
    }
}
