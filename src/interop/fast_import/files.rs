//! Builds a commit's tree from the commands that follow its message: `M`, `D`, `C`, `R`, `N` and
//! `deleteall`, with any queries among them.
//!
//! Each takes effect at once, as git's manual says, with one exception. When a file becomes a
//! directory, git's own exporter names the file's removal after the directory's files. Read
//! literally that would lose them, so such a `D` removes only the file.

use std::collections::BTreeSet;

use super::queries;
use super::session::{Session, Topic};
use super::stream::{first_path, last_path, split_word, unexpected};
use crate::base::error::{Result, error};
use crate::history::trees::{self, TreeEditor};
use crate::object::{Kind, Mode, ObjectId, RepoPath, Version};
use crate::repo::block_settings;

/// Applies the file commands that come next to the tree `base`, and returns the new tree.
pub fn read_tree(session: &mut Session, base: ObjectId) -> Result<ObjectId> {
    let mut builder = TreeBuilder {
        editor: TreeEditor::new(&session.repo.store, base),
        base,
        displaced: BTreeSet::new(),
        session,
    };
    builder.run_commands()?;
    builder.editor.finish()
}

/// The tree of the commit that is being read.
struct TreeBuilder<'s, 'a> {
    session: &'s mut Session<'a>,
    editor: TreeEditor<'a>,
    /// The tree that the commit started from.
    base: ObjectId,
    /// The files of `base` that this commit has replaced with directories without deleting them.
    displaced: BTreeSet<RepoPath>,
}

impl TreeBuilder<'_, '_> {
    /// Runs commands up to an empty line, or one that is no part of a commit.
    fn run_commands(&mut self) -> Result<()> {
        while let Some(line) = self.session.stream.line()? {
            match split_word(&line) {
                (b"M", arguments) => self.modify(arguments)?,
                (b"D", path) => self.delete(&last_path(path)?)?,
                (b"C", paths) => self.copy(paths)?,
                (b"R", paths) => self.rename(paths)?,
                (b"N", arguments) => self.note(arguments)?,
                (b"deleteall", b"") => self.remove(&RepoPath::default())?,
                (b"ls", path) if path.starts_with(b"\"") => self.ls(&last_path(path)?)?,
                (b"ls", arguments) => queries::ls(self.session, arguments)?,
                (b"cat-blob", reference) => queries::cat_blob(self.session, reference)?,
                (b"get-mark", mark) => queries::get_mark(self.session, mark)?,
                _ if line.is_empty() => break,
                _ => {
                    self.session.stream.give_back(line);
                    break;
                }
            }
        }
        Ok(())
    }

    /// `M <mode> <content> <path>`
    fn modify(&mut self, arguments: &[u8]) -> Result<()> {
        let (digits, rest) = split_word(arguments);
        let (content, path) = split_word(rest);
        let mode = parse_mode(digits)?;
        let path = last_path(path)?;
        let id = match mode {
            Mode::File | Mode::Executable | Mode::Link => self.blob(content, &path)?,
            _ if content == b"inline" => {
                return Err(error!(
                    Invalid,
                    "only a file can be given inline, and {path} is none"
                ));
            }
            Mode::Directory => self.session.names.object_of_kind(Kind::Tree, content)?,
            Mode::Submodule => match ObjectId::from_hex(content) {
                Some(id) => id,
                None => self.git_commit_id(content)?,
            },
        };
        if mode.is_directory() && id == ObjectId::EMPTY_TREE {
            return self.remove(&path);
        }
        self.set(&path, Version { mode, id })
    }

    /// git's id for the commit that `text` names. A gitlink and a note's name must hold that one,
    /// since no conversion ever follows or translates them.
    fn git_commit_id(&mut self, text: &[u8]) -> Result<ObjectId> {
        let commit = self.session.names.commit(text)?;
        self.session.names.git_id(commit)
    }

    /// `D <path>`
    fn delete(&mut self, path: &RepoPath) -> Result<()> {
        if !self.displaced.remove(path) {
            return self.remove(path);
        }
        let message = format!(
            "the stream deletes the file {path} after putting a directory in its place; keeping the directory, which git would drop"
        );
        self.session.notice_once(Topic::LateDeletion, &message);
        Ok(())
    }

    /// `C <source> <destination>`
    fn copy(&mut self, paths: &[u8]) -> Result<()> {
        let (source, rest) = first_path(paths)?;
        let destination = last_path(rest)?;
        let version = self.source_version(&source)?;
        self.set(&destination, version)
    }

    /// `R <source> <destination>`
    fn rename(&mut self, paths: &[u8]) -> Result<()> {
        let (source, rest) = first_path(paths)?;
        let destination = last_path(rest)?;
        let version = self.source_version(&source)?;
        self.remove(&source)?;
        self.set(&destination, version)
    }

    /// What a copy or a rename finds at `source`.
    fn source_version(&mut self, source: &RepoPath) -> Result<Version> {
        if self.displaced.remove(source) {
            let message = format!(
                "the stream copies or renames {source} after a directory took that file's place; \
                 as in git it is the directory that counts, so if 'git fast-export' wrote this, run it without -M and -C"
            );
            self.session.notice_once(Topic::LateRename, &message);
        }
        let version = self.get(source)?;
        version.ok_or_else(|| error!(Invalid, "there is no {source} to copy or rename"))
    }

    /// `N <content> <commit>`. A note is a file that is named after its commit. All zeros remove it.
    fn note(&mut self, arguments: &[u8]) -> Result<()> {
        let (content, commit) = split_word(arguments);
        let path = RepoPath::new(self.git_commit_id(commit)?.hex());
        if content == ObjectId::ZERO.hex() {
            return self.remove(&path);
        }
        let id = self.blob(content, &path)?;
        self.set(
            &path,
            Version {
                mode: Mode::File,
                id,
            },
        )
    }

    /// `ls "<path>"`, which looks into this commit as it is so far.
    fn ls(&mut self, path: &RepoPath) -> Result<()> {
        let found = self.get(path)?;
        queries::answer_ls(self.session, path, found)
    }

    /// What is at `path` so far. The top directory is there even when it is empty.
    fn get(&mut self, path: &RepoPath) -> Result<Option<Version>> {
        match self.editor.get(path)? {
            None if path.is_empty() => Ok(Some(Version::directory(ObjectId::EMPTY_TREE))),
            found => Ok(found),
        }
    }

    /// Puts `version` at `path`, in the place of whatever is there.
    fn set(&mut self, path: &RepoPath, version: Version) -> Result<()> {
        if path.is_empty() && !version.mode.is_directory() {
            return Err(error!(Invalid, "a file must have a name"));
        }
        self.forget_displaced(path);
        if let Some((file, old)) = self.editor.set(path, version)?
            && trees::lookup(&self.session.repo.store, self.base, &file)? == Some(old)
        {
            self.displaced.insert(file);
        }
        Ok(())
    }

    /// Removes a file or a whole directory.
    fn remove(&mut self, path: &RepoPath) -> Result<()> {
        self.forget_displaced(path);
        self.editor.remove(path)
    }

    /// Forgets the displaced files at or beneath `path`, all of which is being replaced.
    fn forget_displaced(&mut self, path: &RepoPath) {
        let similar = self
            .displaced
            .range::<RepoPath, _>(path..)
            .take_while(|file| file.starts_with(path));
        let gone: Vec<RepoPath> = similar
            .filter(|file| *file == path || file.beneath(path).is_some())
            .cloned()
            .collect();
        for file in gone {
            self.displaced.remove(&file);
        }
    }

    /// The blob that `content` names, or that follows inline as the next version of `path`.
    fn blob(&mut self, content: &[u8], path: &RepoPath) -> Result<ObjectId> {
        if content != b"inline" {
            return self.session.names.object_of_kind(Kind::Blob, content);
        }
        while let Some(reference) = self.session.stream.optional("cat-blob")? {
            queries::cat_blob(self.session, &reference)?;
        }
        let repo = self.session.repo;
        let sharing = || {
            let previous = self.editor.get(path)?.map(|version| version.id);
            block_settings::sharing(&repo.config, path, previous)
        };
        self.session
            .stream
            .data(|source, size| repo.store.write_blob(source, size, sharing))
    }
}

/// One of the modes that git's manual lists, with any zeros in front.
fn parse_mode(digits: &[u8]) -> Result<Mode> {
    let zeros = digits.iter().take_while(|&&digit| digit == b'0').count();
    match &digits[zeros..] {
        b"644" | b"100644" => Ok(Mode::File),
        b"755" | b"100755" => Ok(Mode::Executable),
        b"120000" => Ok(Mode::Link),
        b"160000" => Ok(Mode::Submodule),
        b"40000" => Ok(Mode::Directory),
        _ => Err(unexpected("a file mode", digits)),
    }
}
