//! The ways to show a set of changes, and the flags that choose among them.

use bytes::Bytes;
use serde_json::{Value, json};

use super::json::{self, WithText};
use super::{patch, stat};
use crate::base::error::Result;
use crate::cli::output::Out;
use crate::diff::hunks::{self, Sign};
use crate::diff::is_binary;
use crate::diff::lines::{self, Algorithm};
use crate::history::changes::Change;
use crate::history::renames::{self, Renames, comparable};
use crate::object::{Kind, Mode, RepoPath, Version};
use crate::repo::{Repo, settings};
use crate::worktree::files::read_steadily;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum WordDiff {
    Plain,
    Color,
    Porcelain,
}

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Showing changes")]
pub struct DiffArgs {
    /// Show a patch
    #[arg(short, long, short_alias = 'u')]
    pub patch: bool,
    /// Show no changes at all
    #[arg(short = 's', long, overrides_with = "patch")]
    no_patch: bool,
    /// Show how much each file changed
    #[arg(long)]
    stat: bool,
    /// Show added and deleted lines as numbers
    #[arg(long)]
    numstat: bool,
    /// Show only the totals
    #[arg(long)]
    shortstat: bool,
    /// Show only the paths
    #[arg(long, conflicts_with = "name_status")]
    name_only: bool,
    /// Show the paths, each with a letter for its change
    #[arg(long)]
    name_status: bool,
    /// End paths and commits with NUL, and do not quote
    #[arg(short = 'z')]
    pub nul: bool,
    /// Lines of context in a patch
    #[arg(short = 'U', long, value_name = "N")]
    unified: Option<usize>,
    /// Ignore white space when comparing lines
    #[arg(short = 'w', long)]
    ignore_all_space: bool,
    /// Find renames that are at least this similar, as in -M80%; the default is 50%
    #[arg(short = 'M', long, value_name = "SHARE", num_args = 0..=1, require_equals = true, default_missing_value = "50%", value_parser = share)]
    find_renames: Option<u32>,
    /// Show a rename as a deletion and an addition
    #[arg(long, overrides_with = "find_renames")]
    no_renames: bool,
    /// Only changes with these letters, or without them if in lower case
    #[arg(long, value_name = "ADMRTU", value_parser = letters)]
    diff_filter: Option<String>,
    /// Show changed words, not lines
    #[arg(long, value_name = "MODE", num_args = 0..=1, require_equals = true, default_missing_value = "plain")]
    pub(super) word_diff: Option<WordDiff>,
    /// Put binary files in the patch, so that it can be applied
    #[arg(long)]
    pub(super) binary: bool,
    /// Give whole ids in a patch's index lines
    #[arg(long)]
    pub(super) full_index: bool,
    /// myers, minimal, patience, histogram or hunt
    #[arg(long, value_name = "NAME", value_parser = str::parse::<Algorithm>)]
    diff_algorithm: Option<Algorithm>,
}

/// `80%`, or digits after a decimal point as in git's `-M8`.
fn share(text: &str) -> Result<u32, String> {
    let fraction = match text.strip_suffix('%') {
        Some(percent) => percent.parse::<f64>().map(|percent| percent / 100.0),
        None => {
            if text.contains('.') {
                text.parse()
            } else {
                format!("0.{text}").parse()
            }
        }
    };
    fraction
        .ok()
        .filter(|share| (0.0..=1.0).contains(share))
        .map(|share| (share * 10_000.0).round() as u32)
        .ok_or_else(|| "use a share such as 80%".to_owned())
}

fn letters(text: &str) -> Result<String, String> {
    text.chars()
        .all(|letter| "ACDMRTUXB".contains(letter.to_ascii_uppercase()))
        .then(|| text.to_owned())
        .ok_or_else(|| "use the letters A, D, M, R, T and U".to_owned())
}

impl DiffArgs {
    pub fn stat_only() -> Self {
        Self {
            stat: true,
            ..Self::default()
        }
    }

    pub fn totals_only() -> Self {
        Self {
            shortstat: true,
            ..Self::default()
        }
    }

    fn lists_names(&self) -> bool {
        self.name_only || self.name_status
    }

    fn counts_lines(&self) -> bool {
        self.stat || self.numstat || self.shortstat
    }

    pub fn shows_patch(&self) -> bool {
        (self.patch || self.binary || self.unified.is_some() || self.word_diff.is_some())
            && !self.lists_names()
            && !self.no_patch
    }

    pub fn shows_anything(&self) -> bool {
        !self.no_patch && (self.shows_patch() || self.lists_names() || self.counts_lines())
    }

    pub fn shows_stat_and_patch(&self) -> bool {
        self.stat && self.shows_patch()
    }

    /// Whether a commit must have changes left after filtering to be shown.
    pub fn filters(&self) -> bool {
        self.diff_filter.is_some()
    }

    /// These flags, with a patch if they ask for nothing else.
    pub fn or_patch(mut self) -> Self {
        self.patch |= !self.counts_lines();
        self
    }

    /// These flags, or with `quiet` none that show anything.
    pub fn unless(mut self, quiet: bool) -> Self {
        self.no_patch |= quiet;
        self
    }

    /// Only the counts, or only the rest.
    pub fn split(&self) -> (Self, Self) {
        let counts = Self {
            patch: false,
            binary: false,
            unified: None,
            word_diff: None,
            name_only: false,
            name_status: false,
            ..self.clone()
        };
        (
            counts,
            Self {
                stat: false,
                numstat: false,
                shortstat: false,
                ..self.clone()
            },
        )
    }
}

/// Shows changes in the way that the flags ask.
pub struct Presenter<'a> {
    pub repo: &'a Repo,
    pub args: &'a DiffArgs,
    /// Whether new versions are working files.
    pub new_on_disk: bool,
    pub options: lines::Options,
    pub context: usize,
}

/// Both sides of a change, unless either is binary.
pub type Texts = Option<[Bytes; 2]>;

impl<'a> Presenter<'a> {
    pub fn new(repo: &'a Repo, args: &'a DiffArgs, new_on_disk: bool) -> Result<Self> {
        let algorithm = args
            .diff_algorithm
            .map_or_else(|| settings::DIFF_ALGORITHM.get(&repo.config), Ok)?;
        let options = lines::Options {
            algorithm,
            ignore_whitespace: args.ignore_all_space,
            ignore_indentation: false,
        };
        Ok(Self {
            repo,
            args,
            new_on_disk,
            options,
            context: args.unified.unwrap_or(3),
        })
    }

    /// Finds renames and applies the filter.
    pub fn prepare(&self, mut changes: Vec<Change>) -> Result<Vec<Change>> {
        if !self.args.no_renames {
            let read = |path: &RepoPath, version| self.content(path, Some(version), true);
            let least_score = self.args.find_renames.unwrap_or(renames::DEFAULT_SCORE);
            changes = Renames {
                least_score,
                read_new: Some(&read),
                ..Renames::new(&self.repo.store)
            }
            .detect(changes)?;
        }
        if let Some(letters) = &self.args.diff_filter {
            let only_excludes = !letters.contains(|letter: char| letter.is_ascii_uppercase());
            changes.retain(|change| {
                (only_excludes || letters.contains(change.status()))
                    && !letters.contains(change.status().to_ascii_lowercase())
            });
        }
        Ok(changes)
    }

    fn is_on_disk(&self, path: &RepoPath, version: Version, is_new: bool) -> bool {
        is_new
            && self.new_on_disk
            && version.mode != Mode::Submodule
            && self.repo.work_path(path).symlink_metadata().is_ok()
    }

    /// One side's bytes, or `None` if there are too many to compare.
    pub fn content(
        &self,
        path: &RepoPath,
        version: Option<Version>,
        is_new: bool,
    ) -> Result<Option<Bytes>> {
        match version {
            None => Ok(Some(Bytes::new())),
            Some(version) if self.is_on_disk(path, version, is_new) => self.repo.read_file(path),
            Some(version) => {
                comparable(&self.repo.store, version).map_err(|error| error.during(path))
            }
        }
    }

    /// Streams one side of any size. `sink` gets the size with each piece, and first with none.
    pub(super) fn stream(
        &self,
        path: &RepoPath,
        version: Option<Version>,
        is_new: bool,
        sink: &mut dyn FnMut(u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        match version {
            None => sink(0, b""),
            Some(version) if self.is_on_disk(path, version, is_new) => {
                let mut attempts = 0;
                let copy = |source: &mut dyn std::io::Read, size: u64| {
                    attempts += 1;
                    if attempts > 1 {
                        return Err(crate::base::error::error!(
                            Io,
                            "it changed while it was being shown"
                        ));
                    }
                    sink(size, b"")?;
                    crate::worktree::files::in_pieces(source, size, |piece| sink(size, piece))
                };
                read_steadily(&self.repo.work_path(path), copy).map(drop)
            }
            Some(version) => {
                let content = self.repo.store.open_as(Kind::Blob, version.id)?;
                sink(content.size(), b"")
                    .and_then(|()| content.stream(|piece| sink(content.size(), piece)))
            }
        }
    }

    pub(super) fn size(
        &self,
        path: &RepoPath,
        version: Option<Version>,
        is_new: bool,
    ) -> Result<u64> {
        match version {
            None => Ok(0),
            Some(version) if self.is_on_disk(path, version, is_new) => Ok(self
                .repo
                .work_path(path)
                .symlink_metadata()
                .map_or(0, |file| file.len())),
            Some(version) => Ok(version
                .link()
                .map(|(_, id)| self.repo.store.open(id))
                .transpose()?
                .map_or(0, |content| content.size())),
        }
    }

    pub(super) fn texts(&self, change: &Change) -> Result<Texts> {
        let text = |path, version, is_new| {
            self.content(path, version, is_new)
                .map(|content| content.filter(|content| !is_binary(content)))
        };
        let Some(old) = text(change.old_path(), change.old, false)? else {
            return Ok(None);
        };
        Ok(text(&change.path, change.new, true)?.map(|new| [old, new]))
    }

    /// Whether the change is in nothing but white space that is being ignored.
    pub fn is_void(&self, change: &Change) -> Result<bool> {
        let is_edit = change.renamed.is_none()
            && change
                .old
                .zip(change.new)
                .is_some_and(|(old, new)| old.mode == new.mode);
        Ok(self.options.ignore_whitespace
            && is_edit
            && self
                .texts(change)?
                .is_some_and(|[old, new]| lines::diff_texts(&old, &new, self.options).is_empty()))
    }

    pub fn write(&self, out: &mut Out, changes: &[Change]) -> anyhow::Result<()> {
        let args = self.args;
        if !args.shows_anything() {
            return Ok(());
        } else if args.lists_names() {
            return Ok(changes
                .iter()
                .try_for_each(|change| self.write_name(out, change))?);
        }
        let mut kept = Vec::new();
        for change in changes {
            kept.extend((!self.is_void(change)?).then_some(change));
        }
        if args.counts_lines() && !kept.is_empty() {
            let counts =
                crate::worktree::status::for_files(&kept, |&change| stat::count(self, change))?;
            if args.numstat {
                stat::write_numbers(out, &counts, args.nul)?;
            }
            if args.stat {
                stat::write_bars(out, &counts)?;
            }
            if args.stat || args.shortstat {
                stat::write_totals(out, &counts)?;
            }
            if args.shows_patch() {
                out.put(if args.nul { "\0" } else { "\n" })?;
            }
        }
        kept.into_iter()
            .filter(|_| args.shows_patch())
            .try_for_each(|change| patch::write(self, out, change))
    }

    pub fn write_name(&self, out: &mut Out, change: &Change) -> std::io::Result<()> {
        let nul = self.args.nul;
        if self.args.name_status {
            let score = change
                .renamed
                .as_ref()
                .map(|(_, score)| format!("{score:03}"))
                .unwrap_or_default();
            out.put(format!(
                "{}{score}{}",
                change.status(),
                if nul { '\0' } else { '\t' }
            ))?;
            change
                .renamed
                .iter()
                .try_for_each(|(from, _)| out.path(from, nul, b'\t'))?;
        }
        out.path(&change.path, nul, b'\n')
    }

    /// Shows a file against several parents at once.
    pub fn write_combined(
        &self,
        out: &mut Out,
        path: &RepoPath,
        parents: &[Option<Version>],
        new: Option<Version>,
    ) -> anyhow::Result<()> {
        if self.args.name_status {
            let letters: String = parents
                .iter()
                .map(|&old| Change::new(path.clone(), old, new).status())
                .collect();
            out.put(letters + if self.args.nul { "\0" } else { "\t" })?;
        }
        if self.args.lists_names() {
            Ok(out.path(path, self.args.nul, b'\n')?)
        } else {
            patch::write_combined(self, out, path, parents, new)
        }
    }

    pub fn to_json(&self, changes: &[Change]) -> Result<Vec<Value>> {
        let mut values = Vec::new();
        for change in changes {
            values.extend(
                (!self.is_void(change)?)
                    .then(|| self.change_json(change))
                    .transpose()?,
            );
        }
        Ok(values)
    }

    fn change_json(&self, change: &Change) -> Result<Value> {
        let side = |version: Option<Version>| {
            version
                .map(|version| json!({ "mode": version.mode.octal(), "id": json::id(version.id) }))
        };
        let similarity = change.renamed.as_ref().map(|(_, score)| score);
        let mut value = json!({ "status": json::status(change.status()), "old": side(change.old), "new": side(change.new), "similarity": similarity })
            .with_text("path", &*change.path)
            .with_text("old_path", change.renamed.as_ref().map(|(from, _)| &**from));
        if self.args.lists_names() || self.args.no_patch {
            return Ok(value);
        }
        let texts = self.texts(change)?;
        value["binary"] = texts.is_none().into();
        let [old, new] = texts.as_ref().map_or_else(Default::default, |texts| {
            texts.each_ref().map(|text| lines::split(text))
        });
        let edits = lines::diff(&old, &new, self.options);
        value["added"] = edits
            .iter()
            .map(|edit| edit.new.len())
            .sum::<usize>()
            .into();
        value["deleted"] = edits
            .iter()
            .map(|edit| edit.old.len())
            .sum::<usize>()
            .into();
        if self.args.shows_patch() {
            let line = |&(sign, text): &(Sign, &[u8])| {
                json!({ "kind": (["context", "deleted", "added"][sign as usize]) })
                    .with_text("text", text)
            };
            let hunk = |hunk: hunks::Hunk| {
                let lines: Value = hunk.lines.iter().map(line).collect();
                let (old_start, new_start) =
                    (hunks::first_line(&hunk.old), hunks::first_line(&hunk.new));
                json!({ "old_start": old_start, "old_lines": hunk.old.len(), "new_start": new_start, "new_lines": hunk.new.len(), "lines": lines })
            };
            value["hunks"] = hunks::hunks(&old, &new, &edits, self.context)
                .into_iter()
                .map(hunk)
                .collect();
        }
        Ok(value)
    }
}
