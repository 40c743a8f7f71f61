//! Builds a commit's tree from the commands that follow its message: `M`, `D`, `C`, `R`, `N` and
//! `deleteall`, with any queries among them.

use std::collections::HashMap;

use super::queries;
use super::session::Session;
use super::stream::{first_path, last_path, split_word, unexpected};
use crate::base::error::{Result, error};
use crate::history::trees::TreeEditor;
use crate::object::{Kind, Mode, ObjectId, RepoPath, Version};
use crate::repo::settings;

/// Applies the file commands that come next to the tree `base`, and returns the new tree.
pub fn read_tree(session: &mut Session, base: ObjectId) -> Result<ObjectId> {
    let mut builder = TreeBuilder {
        editor: TreeEditor::new(&session.repo.store, base),
        displaced: HashMap::new(),
        session,
    };
    builder.run_commands()?;
    builder.editor.finish()
}

/// The tree of the commit that is being read.
struct TreeBuilder<'s, 'a> {
    session: &'s mut Session<'a>,
    editor: TreeEditor<'a>,
    /// The files that this commit has so far replaced with directories without deleting them.
    displaced: HashMap<RepoPath, Version>,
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
                (b"deleteall", b"") => self.editor.remove(&RepoPath::default())?,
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
        let names = &mut self.session.names;
        let id = match mode {
            Mode::Submodule => match ObjectId::from_hex(content) {
                Some(id) => id,
                None => names.object(content)?.id,
            },
            Mode::Directory => names.peeled(Kind::Tree, content)?,
            _ => self.blob(content, &path)?,
        };
        if mode.is_directory() && id == ObjectId::EMPTY_TREE {
            return self.editor.remove(&path);
        }
        self.set(&path, Version { mode, id })
    }

    /// `D <path>`
    fn delete(&mut self, path: &RepoPath) -> Result<()> {
        // git's own exporter can name a file's removal after the files of the directory that
        // took its place. Read literally, that would remove the new directory.
        if self.displaced.remove(path).is_some() {
            return Ok(());
        }
        self.editor.remove(path)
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
        self.delete(&source)?;
        self.set(&destination, version)
    }

    /// What a copy or a rename finds at `source`.
    fn source_version(&mut self, source: &RepoPath) -> Result<Version> {
        if let Some(version) = self.displaced.get(source) {
            return Ok(*version);
        }
        let version = self.editor.get(source)?;
        version.ok_or_else(|| error!(Invalid, "there is no {source} to copy or rename"))
    }

    /// `N <content> <commit>`. A note is a file that is named after its commit.
    fn note(&mut self, arguments: &[u8]) -> Result<()> {
        let (content, commit) = split_word(arguments);
        let path = RepoPath::new(self.session.names.object(commit)?.id.hex());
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
        let found = self.editor.get(path)?;
        queries::answer_ls(self.session, path, found)
    }

    /// Puts `version` at `path`, in the place of whatever is there.
    fn set(&mut self, path: &RepoPath, version: Version) -> Result<()> {
        if path.is_empty() && !version.mode.is_directory() {
            return Err(error!(Invalid, "a file must have a name"));
        }
        self.displaced.remove(path);
        if let Some((file, version)) = self.editor.set(path, version)? {
            self.displaced.insert(file, version);
        }
        Ok(())
    }

    /// The blob that `content` names, or that follows inline as the next version of `path`.
    fn blob(&mut self, content: &[u8], path: &RepoPath) -> Result<ObjectId> {
        if content != b"inline" {
            return self.session.names.object_of_kind(Kind::Blob, content);
        }
        let repo = self.session.repo;
        let sharing = || {
            let previous = self.editor.get(path)?.map(|version| version.id);
            settings::sharing(&repo.config, path, previous)
        };
        self.session
            .stream
            .data(|source, size| repo.store.write_blob(source, size, sharing))
    }
}

fn parse_mode(digits: &[u8]) -> Result<Mode> {
    match digits {
        b"644" | b"100644" => Ok(Mode::File),
        b"755" | b"100755" => Ok(Mode::Executable),
        b"120000" => Ok(Mode::Link),
        b"160000" => Ok(Mode::Submodule),
        b"40000" | b"040000" => Ok(Mode::Directory),
        _ => Err(unexpected("a file mode", digits)),
    }
}
