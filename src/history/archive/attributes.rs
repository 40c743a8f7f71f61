//! The `export-ignore` of a tree's `.gitattributes` files, which is the one attribute flog reads.

use bstr::ByteSlice;
use std::collections::HashMap;

use gix_glob::pattern::Case;
use gix_glob::{Pattern, wildmatch};

use crate::base::error::Result;
use crate::base::limits::BINARY_BYTES;
use crate::base::os::{self, FileKind};
use crate::base::text::{self, Cut};
use crate::history::content::Content;
use crate::history::trees;
use crate::object::{ObjectId, RepoPath};
use crate::repo::Repo;

const FILE: &[u8] = b".gitattributes";

/// A pattern, and whether what it fits is left out.
struct ExportRule {
    pattern: Pattern,
    is_left_out: bool,
}

/// Which `.gitattributes` files count.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum AttributeSource {
    Tree,
    /// The working tree's, and the tree's where it has none.
    WorkingTree,
}

/// Reads the rules of each directory when a path first leads through it.
pub struct ExportRules<'a> {
    repo: &'a Repo,
    tree: ObjectId,
    source: AttributeSource,
    by_directory: HashMap<Vec<u8>, Vec<ExportRule>>,
}

impl<'a> ExportRules<'a> {
    pub fn new(repo: &'a Repo, tree: ObjectId, source: AttributeSource) -> Self {
        Self {
            repo,
            tree,
            source,
            by_directory: HashMap::new(),
        }
    }

    /// Whether the file at `path`, or a directory above it, is marked.
    pub fn leaves_out(&mut self, path: &RepoPath) -> Result<bool> {
        for directory in path.ancestors() {
            if self.marks(&RepoPath::new(directory), FileKind::Directory)? {
                return Ok(true);
            }
        }
        self.marks(path, FileKind::File)
    }

    /// The last rule of the deepest file decides.
    fn marks(&mut self, path: &RepoPath, kind: FileKind) -> Result<bool> {
        for directory in path.ancestors().rev().chain([&b""[..]]) {
            let inside = path.beneath(directory).unwrap_or_default().as_bstr();
            let name_start = inside.rfind_byte(b'/').map(|slash| slash + 1);
            let mode = wildmatch::Mode::NO_MATCH_SLASH_LITERAL;
            let is_directory = Some(kind == FileKind::Directory);
            let fits = |rule: &&ExportRule| {
                rule.pattern.matches_repo_relative_path(
                    inside,
                    name_start,
                    is_directory,
                    Case::Sensitive,
                    mode,
                )
            };
            if let Some(rule) = self.rules_in(directory)?.iter().rfind(fits) {
                return Ok(rule.is_left_out);
            }
        }
        Ok(false)
    }

    fn rules_in(&mut self, directory: &[u8]) -> Result<&[ExportRule]> {
        if !self.by_directory.contains_key(directory) {
            let rules = self.read(&RepoPath::new(directory).join(FILE))?;
            self.by_directory.insert(directory.to_vec(), rules);
        }
        Ok(&self.by_directory[directory])
    }

    /// The text of `file`. Empty if there is none.
    fn content(&self, file: &RepoPath) -> Result<Vec<u8>> {
        if self.source == AttributeSource::WorkingTree
            && let Some(work_dir) = &self.repo.work_dir
        {
            let path = work_dir.path(file);
            // A link could make flog read a file outside the working tree.
            if os::info(&path).is_ok_and(|info| info.kind == FileKind::File) {
                return Ok(text::read_file(&path)?.unwrap_or_default());
            }
        }
        let store = &self.repo.store;
        let found = trees::lookup(store, self.tree, file)?;
        let Some(version) = found.filter(|version| version.mode.is_regular()) else {
            return Ok(Vec::new());
        };
        let content = Content::stored(store, version)?.load_within(BINARY_BYTES)?;
        text::read(&content.unwrap_or_default()[..], os::path(file))
    }

    fn read(&self, file: &RepoPath) -> Result<Vec<ExportRule>> {
        let content = self.content(file)?;
        let mut rules = Vec::new();
        for line in content.parts(b'\n').filter(|line| !line.starts_with(b"#")) {
            let mut words = line
                .split(u8::is_ascii_whitespace)
                .filter(|word| !word.is_empty());
            let Some(pattern) = words.next().and_then(Pattern::from_bytes_without_negation) else {
                continue;
            };
            for word in words {
                match word {
                    b"export-ignore" | b"-export-ignore" | b"!export-ignore" => {
                        rules.push(ExportRule {
                            pattern: pattern.clone(),
                            is_left_out: word == b"export-ignore",
                        })
                    }
                    b"export-subst" => self.repo.reporter().notice(&format!(
                        "{file} asks for export-subst, and flog leaves placeholders as they are"
                    )),
                    _ => {}
                }
            }
        }
        Ok(rules)
    }
}
