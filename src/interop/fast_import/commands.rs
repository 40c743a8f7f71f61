//! Runs the top-level commands of a stream, and stores the blobs, commits and tags that they make.

use std::io::Read;

use bstr::ByteSlice;

use super::names::{RefState, parse_mark};
use super::options::OptionEffect;
use super::session::{Session, Topic};
use super::stream::{split_word, unexpected};
use super::{files, queries, signature};
use crate::base::error::{Result, error};
use crate::base::limits::LARGE_FILE;
use crate::base::quote::shown;
use crate::object::git_form::rest_to_flog;
use crate::object::{Kind, ObjectId, commit, put_header, tag};
use crate::store::large::Sharing;
use crate::store::read_exactly;

/// Runs commands up to `done` or the end of the stream.
pub fn run_all(session: &mut Session) -> Result<()> {
    read_preamble(session)?;
    while let Some(line) = session.stream.line()? {
        match split_word(&line) {
            (b"", b"") => {}
            (b"checkpoint", b"") => session.notice_once(
                Topic::Checkpoint,
                "'checkpoint' moves no ref here; all move together when the stream has ended",
            ),
            (b"done", b"") => return Ok(()),
            (b"blob", b"") => read_blob(session)?,
            (b"commit", name) => read_commit(session, name)?,
            (b"tag", name) => read_tag(session, name)?,
            (b"reset", name) => read_reset(session, name)?,
            (b"alias", b"") => read_alias(session)?,
            (b"option", option) if !option.starts_with(b"git ") => set_option(session, option)?,
            (b"feature" | b"option", _) => {
                return Err(error!(
                    Invalid,
                    "{} must come before all other commands",
                    shown(&line)
                ));
            }
            (b"progress", _) => session.answer(&[&line, b"\n"])?,
            (b"get-mark", mark) => queries::get_mark(session, mark)?,
            (b"cat-blob", reference) => queries::cat_blob(session, reference)?,
            (b"ls", arguments) => queries::ls(session, arguments)?,
            _ => return Err(unexpected("a command", &line)),
        }
    }
    if session.options.needs_done {
        return Err(error!(
            Invalid,
            "it is cut off before the 'done' that it promised"
        ));
    }
    Ok(())
}

/// Runs the `feature` and `option` commands that start a stream.
fn read_preamble(session: &mut Session) -> Result<()> {
    while let Some(line) = session.stream.line()? {
        match split_word(&line) {
            (b"", b"") => {}
            (b"feature", feature) => session.options.require_feature(feature)?,
            (b"option", option) => set_option(session, option)?,
            _ => {
                session.stream.give_back(line);
                break;
            }
        }
    }
    Ok(())
}

fn set_option(session: &mut Session, option: &[u8]) -> Result<()> {
    if session.options.set_option(option)? == OptionEffect::Ignored {
        let line = shown([b"option ", option].concat());
        let message = format!("ignoring {line}, and any other option that is for another importer");
        session.notice_once(Topic::IgnoredOption, &message);
    }
    Ok(())
}

fn read_blob(session: &mut Session) -> Result<()> {
    let mark = read_mark(session)?;
    let sharing = Sharing {
        previous: session.last_large_blob,
        ..Sharing::default()
    };
    let id = session.stream.data(|source, size| {
        let id = session
            .repo
            .store
            .write_blob(source, size, || Ok(sharing))?;
        if size > LARGE_FILE as u64 {
            session.last_large_blob = Some(id);
        }
        Ok(id)
    })?;
    session.names.set_mark(mark, Kind::Blob, id);
    Ok(())
}

/// Reads a commit that is made on the ref `name`.
fn read_commit(session: &mut Session, name: &[u8]) -> Result<()> {
    let repo = session.repo;
    let mark = read_mark(session)?;
    let mut text = read_commit_headers(session)?;
    text.push(b'\n');
    text.extend(session.stream.data(read_message)?);

    let first_parent = read_first_parent(session, name)?;
    let mut parents = Vec::from_iter(first_parent);
    while let Some(merged) = session.stream.optional("merge")? {
        parents.push(session.names.commit(&merged)?);
    }
    let tree = files::read_tree(session, repo.tree_of(first_parent)?)?;

    let mut body = commit::links(tree, &parents);
    body.extend(rest_to_flog(Kind::Commit, &text));
    let id = repo.store.write(Kind::Commit, body)?;
    repo.reporter().advance(1);
    session.names.set_mark(mark, Kind::Commit, id);
    session.names.set_ref(name, RefState::At(id))
}

/// Reads a commit's people, signatures and encoding, and returns them as git's header lines.
fn read_commit_headers(session: &mut Session) -> Result<Vec<u8>> {
    let author = read_person(session, "author")?;
    let Some(committer) = read_person(session, "committer")? else {
        return Err(session.stream.missing("committer"));
    };
    let signatures = read_signatures(session)?;

    let mut headers = Vec::new();
    put_header(
        &mut headers,
        "author",
        author.as_ref().unwrap_or(&committer),
    );
    put_header(&mut headers, "committer", &committer);
    if let Some(encoding) = session.stream.optional("encoding")? {
        put_header(&mut headers, "encoding", &encoding);
    }
    headers.extend(signatures);
    Ok(headers)
}

/// Reads any `gpgsig` commands, and returns them as git's header lines.
fn read_signatures(session: &mut Session) -> Result<Vec<u8>> {
    let mut headers = Vec::new();
    while let Some(algorithm) = session.stream.optional("gpgsig")? {
        let name = if algorithm.starts_with(b"sha256") {
            "gpgsig-sha256"
        } else {
            "gpgsig"
        };
        let signature = session.stream.data(read_message)?;
        let indented = signature.trim_ascii_end().replace("\n", "\n ");
        put_header(&mut headers, name, &indented);
    }
    Ok(headers)
}

/// The commit that `from` names, or without that line the one that the ref `name` is at.
fn read_first_parent(session: &mut Session, name: &[u8]) -> Result<Option<ObjectId>> {
    let Some(from) = session.stream.optional("from")? else {
        return session.names.tip(name);
    };
    match session.names.starting_point(&from)? {
        RefState::At(parent) => Ok(Some(parent)),
        _ => Ok(None),
    }
}

fn read_tag(session: &mut Session, name: &[u8]) -> Result<()> {
    let mark = read_mark(session)?;
    let from = session.stream.required("from")?;
    let target = session.names.object(&from)?;
    session.stream.optional("original-oid")?;

    let mut text = Vec::new();
    put_header(&mut text, "tag", name);
    if let Some(tagger) = read_person(session, "tagger")? {
        put_header(&mut text, "tagger", &tagger);
    }
    text.push(b'\n');
    text.extend(session.stream.data(read_message)?);

    let mut body = tag::links(target.id, target.kind);
    body.extend(rest_to_flog(Kind::Tag, &text));
    let id = session.repo.store.write(Kind::Tag, body)?;
    session.names.set_mark(mark, Kind::Tag, id);
    let full_name = [b"refs/tags/", name].concat();
    session.names.set_ref(&full_name, RefState::Tagged(id))
}

fn read_reset(session: &mut Session, name: &[u8]) -> Result<()> {
    let state = match session.stream.optional("from")? {
        Some(from) => session.names.starting_point(&from)?,
        None => RefState::Empty,
    };
    session.names.set_ref(name, state)
}

fn read_alias(session: &mut Session) -> Result<()> {
    let mark = parse_mark(&session.stream.required("mark")?)?;
    let to = session.stream.required("to")?;
    let commit = session.names.commit(&to)?;
    session.names.set_mark(Some(mark), Kind::Commit, commit);
    Ok(())
}

/// Reads the optional `mark` line, and skips the optional `original-oid` after it.
fn read_mark(session: &mut Session) -> Result<Option<u64>> {
    let mark = match session.stream.optional("mark")? {
        Some(text) => Some(parse_mark(&text)?),
        None => None,
    };
    session.stream.optional("original-oid")?;
    Ok(mark)
}

/// Reads the `author`, `committer` or `tagger` line, if it comes next.
fn read_person(session: &mut Session, role: &str) -> Result<Option<Vec<u8>>> {
    let Some(line) = session.stream.optional(role)? else {
        return Ok(None);
    };
    let stored = signature::stored_form(&line, session.options.dates, &session.repo.env)?;
    Ok(Some(stored))
}

/// Reads `size` bytes that are to be part of a commit or tag.
fn read_message(source: &mut dyn Read, size: u64) -> Result<Vec<u8>> {
    Kind::Commit.check_size(size)?;
    let mut message = Vec::new();
    read_exactly(source, size as usize, &mut message)?;
    Ok(message)
}
