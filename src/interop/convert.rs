//! Converts trees, commits and tags between git's form and flog's, without loss.
//!
//! A commit or tag that would not come back the same keeps its links in flog's form, followed by
//! the line `verbatim` and the whole git object.

use bstr::ByteSlice;

use crate::base::error::{Error, Result, error};
use crate::base::text::Cut;
use crate::object::tree::{self, Entry};
use crate::object::{Kind, Mode, ObjectId, VERBATIM, Version, commit, tag};

/// Gives the other side's id for a tree, commit or tag. Blobs have the same id on both.
pub type Translate<'a> = &'a dyn Fn(ObjectId) -> Result<ObjectId>;

fn unreadable(kind: Kind) -> Error {
    error!(Invalid, "a {kind} is too malformed for git itself to read")
}

fn usual_spelling(mode: Mode) -> &'static [u8] {
    mode.octal().trim_start_matches('0').as_bytes()
}

/// The entries of a tree in git's binary form.
pub fn git_entries(mut body: &[u8]) -> impl Iterator<Item = Result<Entry<'_>>> {
    std::iter::from_fn(move || {
        let rest = Some(std::mem::take(&mut body)).filter(|rest| !rest.is_empty())?;
        let mut parse = || {
            let (digits, rest) = rest.cut(b' ')?;
            let (name, rest) = rest.cut(b'\0')?;
            let (mode, (id, rest)) = (Mode::from_git(digits)?, rest.split_first_chunk()?);
            body = rest;
            Some(Entry {
                name: name.into(),
                version: Version {
                    mode,
                    id: ObjectId(*id),
                },
                git_mode: (digits != usual_spelling(mode)).then_some(digits),
            })
        };
        Some(parse().ok_or_else(|| unreadable(Kind::Tree)))
    })
}

/// The length of the lines that start a commit or tag and hold its links.
fn links_len(kind: Kind, body: &[u8]) -> usize {
    let is_link = |(at, line): &(usize, &[u8])| {
        if kind == Kind::Tag {
            *at < 2
        } else {
            *at == 0 || (line.starts_with(b"parent ") && line.len() == 48)
        }
    };
    body.lines_with_terminator()
        .enumerate()
        .take_while(is_link)
        .map(|(_, line)| line.len())
        .sum()
}

/// The objects that a git object names.
pub fn git_links(kind: Kind, body: &[u8]) -> Result<Vec<(Kind, ObjectId)>> {
    match kind {
        Kind::Tree => git_entries(body)
            .filter_map(|entry| entry.map(|entry| entry.version.link()).transpose())
            .collect(),
        // git reads ids in either case.
        _ => crate::object::Object {
            kind,
            body: body[..links_len(kind, body)].to_ascii_lowercase().into(),
        }
        .links()
        .map_err(|_| unreadable(kind)),
    }
}

/// The lines that start a commit or tag with these links, translated.
fn translated_links(
    kind: Kind,
    links: &[(Kind, ObjectId)],
    translate: Translate,
) -> Result<Vec<u8>> {
    let ids = links
        .iter()
        .map(|&(kind, id)| {
            if kind == Kind::Blob {
                Ok(id)
            } else {
                translate(id)
            }
        })
        .collect::<Result<Vec<_>>>()?;
    Ok(if kind == Kind::Tag {
        tag::links(ids[0], links[0].0)
    } else {
        commit::links(ids[0], &ids[1..])
    })
}

/// Rewrites the second header line, given the first. For no second line it gets an empty one.
fn with_second_line(rest: &[u8], rewrite: impl FnOnce(&[u8], &[u8]) -> Option<Vec<u8>>) -> Vec<u8> {
    let mut lines = rest.lines_with_terminator();
    let (first, second) = (
        lines.next().unwrap_or_default(),
        lines.next().unwrap_or_default(),
    );
    rewrite(first, second).map_or_else(
        || rest.to_vec(),
        |new| [first, &new, &rest[first.len() + second.len()..]].concat(),
    )
}

/// What follows the links, in flog's form.
pub fn rest_to_flog(kind: Kind, rest: &[u8]) -> Vec<u8> {
    with_second_line(rest, |first, second| match kind {
        Kind::Tag => Some(
            [
                b"tagger ",
                &tag::tagger_from_git(second.strip_prefix(b"tagger ")?)?[..],
            ]
            .concat(),
        ),
        _ => {
            (first.strip_prefix(b"author ")? == second.strip_prefix(b"committer ")?).then(Vec::new)
        }
    })
}

fn rest_to_git(kind: Kind, rest: &[u8]) -> Vec<u8> {
    with_second_line(rest, |first, second| match kind {
        Kind::Tag => Some(
            [
                b"tagger ",
                &tag::tagger_to_git(second.strip_prefix(b"tagger ")?)?[..],
            ]
            .concat(),
        ),
        _ if second.starts_with(b"committer ") => None,
        _ => Some([b"committer ", first.strip_prefix(b"author ")?, second].concat()),
    })
}

pub fn to_flog(kind: Kind, body: &[u8], translate: Translate) -> Result<Vec<u8>> {
    if kind == Kind::Tree {
        let mut text = Vec::with_capacity(2 * body.len());
        for entry in git_entries(body) {
            let mut entry = entry?;
            if entry.version.mode.is_directory() {
                entry.version.id = translate(entry.version.id)?;
            }
            entry.write(&mut text);
        }
        return Ok(text);
    }
    let (links, (head, rest)) = (git_links(kind, body)?, body.split_at(links_len(kind, body)));
    let converted = rest_to_flog(kind, rest);
    let comes_back = head == translated_links(kind, &links, &Ok)?
        && !converted.starts_with(VERBATIM)
        && rest_to_git(kind, &converted) == rest;
    Ok([
        translated_links(kind, &links, translate)?,
        if comes_back {
            converted
        } else {
            [VERBATIM, body].concat()
        },
    ]
    .concat())
}

pub fn to_git(kind: Kind, body: &[u8], translate: Translate) -> Result<Vec<u8>> {
    let (links, rest) = match kind {
        Kind::Tag => tag::split_links(body).map(|(id, kind, rest)| (vec![(kind, id)], rest))?,
        Kind::Commit => {
            let (tree, parents, rest) = commit::split_links(body)?;
            (
                [(Kind::Tree, tree)]
                    .into_iter()
                    .chain(parents.into_iter().map(|id| (Kind::Commit, id)))
                    .collect(),
                rest,
            )
        }
        Kind::Blob => return Ok(body.to_vec()),
        Kind::Tree => {
            let mut binary = Vec::with_capacity(body.len());
            for entry in tree::entries(body) {
                let Entry {
                    name,
                    version: Version { mode, id },
                    git_mode,
                } = entry?;
                let id = if mode.is_directory() {
                    translate(id)?
                } else {
                    id
                };
                [
                    git_mode.unwrap_or(usual_spelling(mode)),
                    b" ",
                    &name,
                    b"\0",
                    &id.0,
                ]
                .iter()
                .for_each(|part| binary.extend_from_slice(part));
            }
            return Ok(binary);
        }
    };
    match rest.strip_prefix(VERBATIM) {
        Some(original) => Ok(original.to_vec()),
        None => Ok([
            translated_links(kind, &links, translate)?,
            rest_to_git(kind, rest),
        ]
        .concat()),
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
