//! Reads git's fast-import stream. No ref moves until the whole stream has been read.

use std::collections::{BTreeMap, HashMap};
use std::io::{BufRead, Read, Write};

use bstr::ByteSlice;

use super::convert::rest_to_flog;
use super::stream::{Stream, take_path, unexpected};
use crate::base::error::{Result, error, output_error};
use crate::base::limits::LARGE_FILE;
use crate::base::quote::{quote, shown};
use crate::base::text::{Cut, number};
use crate::history::revision::peel;
use crate::history::trees::{self, TreeEditor};
use crate::object::date::Time;
use crate::object::{Kind, Mode, ObjectId, RepoPath, Version, commit, put_header, tag};
use crate::repo::refs::RefName;
use crate::repo::{Repo, settings};
use crate::store::large::Sharing;
use crate::store::read_exactly;
use crate::worktree::Transaction;
use crate::worktree::ref_updates::Updates;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Dates {
    Raw,
    Written,
    Now,
}

#[derive(Clone, Copy)]
enum RefState {
    /// Reset, so that its next commit is a root.
    Empty,
    Deleted,
    At(ObjectId),
    /// An annotated tag, which as in git only a deletion or another tag replaces.
    Tagged(ObjectId),
}

impl RefState {
    fn id(&self) -> Option<ObjectId> {
        if let Self::At(id) | Self::Tagged(id) = self {
            Some(*id)
        } else {
            None
        }
    }
}

struct Importer<'a> {
    repo: &'a Repo,
    stream: Stream<'a>,
    /// For `progress` and the answers to queries.
    output: &'a mut dyn Write,
    marks: HashMap<u64, (Kind, ObjectId)>,
    /// Every ref that the stream has named, as git spells it.
    refs: BTreeMap<Vec<u8>, RefState>,
    /// The files that this commit has so far replaced with directories without deleting them.
    displaced: HashMap<RepoPath, Version>,
    /// The latest large blob, which is the likeliest to share blocks with the next.
    last_large: Option<ObjectId>,
    dates: Dates,
    force: bool,
    needs_done: bool,
}

/// The branches and tags that a stream sets, and whether it asks for them to be forced.
pub struct Arrivals {
    refs: Vec<(RefName, ObjectId)>,
    deleted: Vec<RefName>,
    force: bool,
}

pub fn import(
    repo: &Repo,
    input: &mut dyn BufRead,
    output: &mut dyn Write,
    force: bool,
    needs_done: bool,
) -> Result<Updates> {
    let mut transaction = Transaction::begin(repo)?;
    let arrivals = read(repo, input, output, needs_done)?;
    super::pack_arrivals(&transaction, None, &arrivals.refs, false)?;
    let (current, mut deleted) = (transaction.head()?.branch, arrivals.deleted);
    deleted.retain(|name| repo.read_ref(name).is_ok_and(|id| id.is_some()));
    let kept = deleted
        .extract_if(.., |name| Some(&*name) == current.as_ref())
        .next();
    deleted
        .iter()
        .try_for_each(|name| transaction.set_ref(name, None))?;
    let mut updates = transaction.offer_refs(&arrivals.refs, force || arrivals.force, true)?;
    updates.changed.extend(deleted);
    updates
        .refused
        .extend(kept.map(|name| (name, "the current branch cannot be deleted")));
    transaction.commit("fast-import").map(|_| updates)
}

/// Stores the objects of a stream.
pub fn read<'a>(
    repo: &'a Repo,
    input: &'a mut dyn BufRead,
    output: &'a mut dyn Write,
    needs_done: bool,
) -> Result<Arrivals> {
    let (marks, refs, displaced) = Default::default();
    let mut importer = Importer {
        repo,
        stream: Stream::new(input),
        output,
        marks,
        refs,
        displaced,
        last_large: None,
        dates: Dates::Raw,
        force: false,
        needs_done,
    };
    repo.reporter().stage("reading commits", 0);
    importer.run().map_err(|error| {
        importer
            .stream
            .locate(error)
            .with_hint("no branch or tag was changed")
    })?;

    let mut arrivals = Arrivals {
        refs: Vec::new(),
        deleted: Vec::new(),
        force: importer.force,
    };
    for (name, state) in importer.refs {
        match (RefName::from_git(&name).transpose()?, state) {
            (_, RefState::Empty) => {}
            (Some(name), RefState::Deleted) => arrivals.deleted.push(name),
            (Some(name), RefState::At(id) | RefState::Tagged(id)) => arrivals.refs.push((name, id)),
            (None, _) => repo.reporter().notice(&format!(
                "skipping {}, which is neither a branch nor a tag",
                shown(name)
            )),
        }
    }
    Ok(arrivals)
}

fn read_message(source: &mut dyn Read, size: u64) -> Result<Vec<u8>> {
    let mut message = Vec::new();
    Kind::Commit
        .check_size(size)
        .and_then(|()| read_exactly(source, size as usize, &mut message))
        .map(|()| message)
}

fn split_word(line: &[u8]) -> (&[u8], &[u8]) {
    line.cut(b' ').unwrap_or((line, b""))
}

impl Importer<'_> {
    fn run(&mut self) -> Result<()> {
        while let Some(line) = self.stream.line()? {
            match split_word(&line) {
                (b"" | b"checkpoint", b"") => {}
                (b"done", b"") => return Ok(()),
                (b"blob", b"") => {
                    let (mark, store, previous) = (self.mark()?, &self.repo.store, self.last_large);
                    let sharing = || {
                        Ok(Sharing {
                            previous,
                            ..Sharing::default()
                        })
                    };
                    let (id, size) = self.stream.data(|source, size| {
                        Ok((store.write_blob(source, size, sharing)?, size))
                    })?;
                    self.last_large = (size > LARGE_FILE as u64).then_some(id).or(previous);
                    self.marks.extend(mark.map(|mark| (mark, (Kind::Blob, id))));
                }
                (b"commit", name) => self.commit(name)?,
                (b"tag", name) => self.tag(name)?,
                (b"reset", name) => {
                    let from = self
                        .stream
                        .optional("from")?
                        .map(|from| self.parent(&from))
                        .transpose()?;
                    self.set_ref(
                        name,
                        from.map_or(RefState::Empty, |from| {
                            from.map_or(RefState::Deleted, RefState::At)
                        }),
                    )?;
                }
                (b"alias", b"") => {
                    let (mark, to) = (self.mark()?, self.stream.required("to")?);
                    self.marks.extend(mark.zip(Some(self.object(&to)?)));
                }
                (b"feature", feature) => self.feature(feature)?,
                // These tune git's own importer, or belong to another tool.
                (b"option", _) => {}
                (b"progress", _) => self.answer(&[&line, b"\n"])?,
                _ => self.query(&line, None)?,
            }
        }
        if self.needs_done {
            Err(error!(
                Invalid,
                "it is cut off before the 'done' that it promised"
            ))
        } else {
            Ok(())
        }
    }

    fn feature(&mut self, feature: &[u8]) -> Result<()> {
        match feature {
            b"done" => self.needs_done = true,
            b"force" => self.force = true,
            b"date-format=raw" | b"date-format=raw-permissive" => self.dates = Dates::Raw,
            b"date-format=rfc2822" => self.dates = Dates::Written,
            b"date-format=now" => self.dates = Dates::Now,
            b"alias" | b"get-mark" | b"cat-blob" | b"ls" | b"notes" | b"relative-marks"
            | b"no-relative-marks" => {}
            // Marks files among them: a stream must not choose files to read or write.
            _ => {
                return Err(error!(
                    Unsupported,
                    "the feature {} is not supported",
                    shown(feature)
                ));
            }
        }
        Ok(())
    }

    fn set_ref(&mut self, name: &[u8], state: RefState) -> Result<()> {
        RefName::from_git(name)
            .unwrap_or_else(|| crate::repo::refs::RefSpace::Branches.name(name))?;
        if !matches!(
            (self.refs.get(name), state),
            (Some(RefState::Tagged(_)), RefState::Empty | RefState::At(_))
        ) {
            self.refs.insert(name.to_vec(), state);
        }
        Ok(())
    }

    /// Reads the optional `mark` and `original-oid` lines.
    fn mark(&mut self) -> Result<Option<u64>> {
        let parse = |text: Vec<u8>| {
            text.strip_prefix(b":")
                .and_then(number)
                .ok_or_else(|| unexpected("a mark", &text))
        };
        let mark = self.stream.optional("mark")?.map(parse).transpose()?;
        self.stream.optional("original-oid").map(|_| mark)
    }

    /// The object that a mark, a ref of the stream or a revision names.
    fn object(&self, text: &[u8]) -> Result<(Kind, ObjectId)> {
        if let Some(mark) = text.strip_prefix(b":") {
            return number(mark)
                .and_then(|mark| self.marks.get(&mark).copied())
                .ok_or_else(|| error!(Invalid, "the mark {} was never set", shown(text)));
        }
        let id = self
            .refs
            .get(text)
            .and_then(RefState::id)
            .map_or_else(|| self.repo.resolve(text), Ok)?;
        Ok((self.repo.store.open(id)?.kind(), id))
    }

    /// The commit that `text` names. All zeros mean none.
    fn parent(&self, text: &[u8]) -> Result<Option<ObjectId>> {
        if text == ObjectId::ZERO.hex() {
            return Ok(None);
        }
        Ok(Some(
            peel(&self.repo.store, self.object(text)?.1, Some(Kind::Commit))?.1,
        ))
    }

    /// A signature line as a commit stores it.
    fn signature(&self, line: &[u8]) -> Result<Vec<u8>> {
        let bad = || unexpected("'name <email> date'", line);
        let (who, when) = line
            .rsplit_once_str("> ")
            .filter(|(who, _)| who.contains(&b'<') && !who.contains(&0))
            .ok_or_else(bad)?;
        let when = match self.dates {
            Dates::Raw => Time::parse_raw(when)
                .filter(|_| when.contains(&b' '))
                .map(|_| when.to_vec())
                .ok_or_else(bad)?,
            Dates::Written => Time::parse(&when.to_str_lossy(), &self.repo.env.zoned_now())?
                .raw()
                .into(),
            Dates::Now => Time::from(&self.repo.env.zoned_now()).raw().into(),
        };
        Ok([
            if who.starts_with(b"<") {
                &b" "[..]
            } else {
                b""
            },
            who,
            b"> ",
            &when,
        ]
        .concat())
    }

    fn commit(&mut self, name: &[u8]) -> Result<()> {
        let (store, mark, mut headers) = (&self.repo.store, self.mark()?, Vec::new());
        let author = self
            .stream
            .optional("author")?
            .map(|line| self.signature(&line))
            .transpose()?;
        let committer = self
            .stream
            .required("committer")
            .and_then(|line| self.signature(&line))?;
        put_header(
            &mut headers,
            "author",
            author.as_ref().unwrap_or(&committer),
        );
        put_header(&mut headers, "committer", &committer);
        let mut signatures = Vec::new();
        while let Some(algorithm) = self.stream.optional("gpgsig")? {
            let header = if algorithm.starts_with(b"sha256") {
                "gpgsig-sha256"
            } else {
                "gpgsig"
            };
            put_header(
                &mut signatures,
                header,
                &self
                    .stream
                    .data(read_message)?
                    .trim_ascii_end()
                    .replace("\n", "\n "),
            );
        }
        self.stream
            .optional("encoding")?
            .into_iter()
            .for_each(|encoding| put_header(&mut headers, "encoding", &encoding));
        let rest = [
            headers,
            signatures,
            b"\n".to_vec(),
            self.stream.data(read_message)?,
        ]
        .concat();

        let first = match self.stream.optional("from")? {
            Some(from) => self.parent(&from)?,
            None => self
                .refs
                .get(name)
                .and_then(RefState::id)
                .map(|id| peel(store, id, Some(Kind::Commit)))
                .transpose()?
                .map(|(_, id)| id),
        };
        let mut parents = Vec::from_iter(first);
        while let Some(merged) = self.stream.optional("merge")? {
            parents.extend(self.parent(&merged)?);
        }
        let mut editor = TreeEditor::new(store, self.repo.tree_of(first)?);
        self.displaced.clear();
        while let Some(line) = self.stream.line()?.filter(|line| !line.is_empty()) {
            if !self.file_command(&line, &mut editor)? {
                self.stream.give_back(line);
                break;
            }
        }
        let id = store.write(
            Kind::Commit,
            [
                commit::links(editor.finish()?, &parents),
                rest_to_flog(Kind::Commit, &rest),
            ]
            .concat(),
        )?;
        self.marks
            .extend(mark.map(|mark| (mark, (Kind::Commit, id))));
        self.repo.reporter().advance(1);
        self.set_ref(name, RefState::At(id))
    }

    /// Applies one line of a commit. False if the line starts the next command.
    fn file_command(&mut self, line: &[u8], editor: &mut TreeEditor) -> Result<bool> {
        match split_word(line) {
            (b"M", rest) => self.modify(rest, editor)?,
            // git's own exporter can name a file's removal after the files of the directory that
            // took its place. Read literally, that would remove the new directory.
            (b"D", path) => {
                let (path, _) = take_path(path, true)?;
                if self.displaced.remove(&path).is_none() {
                    editor.remove(&path)?;
                }
            }
            (action @ (b"C" | b"R"), paths) => {
                let (from, rest) = take_path(paths, false)?;
                let ((to, _), displaced) =
                    (take_path(rest, true)?, self.displaced.get(&from).copied());
                let version =
                    displaced.map_or_else(|| editor.get(&from), |version| Ok(Some(version)))?;
                let version = version
                    .ok_or_else(|| error!(Invalid, "there is no {from} to copy or rename"))?;
                if action == b"R" && self.displaced.remove(&from).is_none() {
                    editor.remove(&from)?;
                }
                self.set(editor, &to, version)?;
            }
            (b"deleteall", b"") => editor.remove(&RepoPath::default())?,
            (b"N", note) => {
                let (content, target) = split_word(note);
                let (path, id) = (
                    RepoPath::new(self.object(target)?.1.hex()),
                    self.blob(content, &RepoPath::default(), None)?,
                );
                editor.set(
                    &path,
                    Version {
                        mode: Mode::File,
                        id,
                    },
                )?;
            }
            (b"ls" | b"cat-blob" | b"get-mark", _) => self.query(line, Some(editor))?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn modify(&mut self, text: &[u8], editor: &mut TreeEditor) -> Result<()> {
        let (digits, rest) = split_word(text);
        let mode = match digits {
            b"644" => Some(Mode::File),
            b"755" => Some(Mode::Executable),
            _ => Mode::from_git(digits)
                .filter(|mode| mode.octal().as_bytes().ends_with(digits) && digits.len() >= 5),
        };
        let (mode, (content, path)) = (
            mode.ok_or_else(|| unexpected("a file mode", digits))?,
            split_word(rest),
        );
        let (path, _) = take_path(path, true)?;
        let id = match mode {
            Mode::Submodule => ObjectId::from_hex(content)
                .map_or_else(|| self.object(content).map(|(_, id)| id), Ok)?,
            Mode::Directory => peel(&self.repo.store, self.object(content)?.1, Some(Kind::Tree))?.1,
            _ => self.blob(content, &path, Some(editor))?,
        };
        if (mode, id) == (Mode::Directory, ObjectId::EMPTY_TREE) {
            editor.remove(&path)
        } else {
            self.set(editor, &path, Version { mode, id })
        }
    }

    fn set(&mut self, editor: &mut TreeEditor, path: &RepoPath, version: Version) -> Result<()> {
        if path.is_empty() && !version.mode.is_directory() {
            return Err(error!(Invalid, "a file must have a name"));
        }
        self.displaced.remove(path);
        editor
            .set(path, version)
            .map(|displaced| self.displaced.extend(displaced))
    }

    /// The blob that `reference` names, or that follows inline.
    fn blob(
        &mut self,
        reference: &[u8],
        path: &RepoPath,
        editor: Option<&mut TreeEditor>,
    ) -> Result<ObjectId> {
        let repo = self.repo;
        if reference == b"inline" {
            let previous = || {
                Ok(editor
                    .map(|editor| editor.get(path))
                    .transpose()?
                    .flatten()
                    .map(|version| version.id))
            };
            let sharing =
                || previous().and_then(|previous| settings::sharing(&repo.config, path, previous));
            return self
                .stream
                .data(|source, size| repo.store.write_blob(source, size, sharing));
        }
        match self.object(reference)? {
            (Kind::Blob, id) => Ok(id),
            (kind, _) => Err(error!(
                Invalid,
                "{} is a {kind}, not a blob",
                shown(reference)
            )),
        }
    }

    fn tag(&mut self, name: &[u8]) -> Result<()> {
        let mark = self.mark()?;
        let (kind, target) = self
            .stream
            .required("from")
            .and_then(|from| self.object(&from))?;
        self.stream.optional("original-oid")?;
        let mut rest = Vec::new();
        put_header(&mut rest, "tag", name);
        if let Some(tagger) = self.stream.optional("tagger")? {
            put_header(&mut rest, "tagger", &self.signature(&tagger)?);
        }
        let rest = [rest, b"\n".to_vec(), self.stream.data(read_message)?].concat();
        let id = self.repo.store.write(
            Kind::Tag,
            [tag::links(target, kind), rest_to_flog(Kind::Tag, &rest)].concat(),
        )?;
        self.marks.extend(mark.map(|mark| (mark, (Kind::Tag, id))));
        self.set_ref(&[b"refs/tags/", name].concat(), RefState::Tagged(id))
    }

    fn query(&mut self, line: &[u8], editor: Option<&mut TreeEditor>) -> Result<()> {
        let store = &self.repo.store;
        let (path, found) = match (split_word(line), editor) {
            ((b"get-mark", mark), _) => return self.answer(&[&self.object(mark)?.1.hex(), b"\n"]),
            ((b"cat-blob", reference), _) => {
                let id = self.object(reference)?.1;
                let content = store.open_as(Kind::Blob, id)?;
                self.answer(&[format!("{id} blob {}\n", content.size()).as_bytes()])?;
                return content
                    .stream(|piece| self.answer(&[piece]))
                    .and_then(|()| self.answer(&[b"\n"]));
            }
            ((b"ls", path), Some(editor)) if path.starts_with(b"\"") => {
                let (path, _) = take_path(path, true)?;
                (path.clone(), editor.get(&path)?)
            }
            ((b"ls", rest), _) => {
                let (reference, path) = split_word(rest);
                let ((path, _), (_, tree)) = (
                    take_path(path, true)?,
                    peel(store, self.object(reference)?.1, Some(Kind::Tree))?,
                );
                (path.clone(), trees::lookup(store, tree, &path)?)
            }
            _ => return Err(unexpected("a command", line)),
        };
        let start = found.map_or_else(
            || "missing ".to_owned(),
            |version| format!("{}{}\t", version.mode.line_start(), version.id),
        );
        self.answer(&[start.as_bytes(), &quote(&path), b"\n"])
    }

    fn answer(&mut self, parts: &[&[u8]]) -> Result<()> {
        self.output
            .write_all(&parts.concat())
            .and_then(|()| self.output.flush())
            .map_err(output_error)
    }
}
