//! Shows a set of changes in the ways that the flags ask: as names, counts, a patch or JSON.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::Value;

use super::diff_args::DiffArgs;
use super::patch::{NO_MODE, PatchWriter};
use super::{change_json, combined, hunk, stat, stat_bars};
use crate::base::error::Result;
use crate::cli::exit::Exit;
use crate::cli::output::Out;
use crate::diff::hunks::Sign;
use crate::diff::lines::{DiffOptions, IgnoredSpace};
use crate::diff::whitespace;
use crate::history::change_filter::ChangeFilter;
use crate::history::changes::Change;
use crate::history::merge_changes::CombinedChange;
use crate::object::{Mode, ObjectId, RepoPath};
use crate::repo::{Repo, settings};
use crate::worktree::Worktree;
use crate::worktree::file_pair::{ContentSource, FilePair, FileSide};

const USUAL_CONTEXT_LINES: usize = 3;

/// Shows changes. Pass them through [`prepare`](Self::prepare) first.
pub struct Presenter<'a> {
    pub repo: &'a Repo,
    pub args: &'a DiffArgs,
    new_source: ContentSource,
    filter: ChangeFilter,
    options: DiffOptions,
    prefixes: [&'a [u8]; 2],
    has_listed_flaws: AtomicBool,
}

impl<'a> Presenter<'a> {
    /// New versions are read from `new_source`, and old ones always from the store.
    pub fn new(repo: &'a Repo, args: &'a DiffArgs, new_source: ContentSource) -> Result<Self> {
        let algorithm = match args.diff_algorithm {
            Some(algorithm) => algorithm,
            None => settings::DIFF_ALGORITHM.get(&repo.config)?,
        };
        Ok(Self {
            repo,
            args,
            new_source,
            filter: args.change_filter()?,
            has_listed_flaws: AtomicBool::new(false),
            prefixes: args.prefixes(&repo.config)?,
            options: DiffOptions {
                algorithm,
                ignored_space: args.ignored_space(),
                ignore_indentation: false,
            },
        })
    }

    /// Finds renames, and drops the changes that `--diff-filter` does not want.
    pub fn prepare(&self, mut changes: Vec<Change>) -> Result<Vec<Change>> {
        if self.args.relative {
            changes.retain(|change| change.path.beneath(self.repo.prefix()).is_some());
        }
        if self.args.hides_submodules() {
            changes.retain(|change| !change.is_of_submodule());
        }
        let read_new = |path: &RepoPath, version| {
            let side = FileSide {
                path,
                version: Some(version),
                source: self.new_source,
            };
            side.content(self.repo)
        };
        if self.args.looks_into_files() {
            let versions = changes
                .iter()
                .flat_map(|change| [change.old, change.new])
                .flatten();
            self.repo
                .store
                .fetch_absent(versions.map(|version| version.id))?;
        }
        self.filter.apply(&self.repo.store, changes, &read_new)
    }

    /// The two sides of each change.
    pub fn pairs<'c>(&self, changes: &'c [Change]) -> impl Iterator<Item = FilePair<'c>> {
        changes
            .iter()
            .map(|change| FilePair::new(change, self.new_source))
    }

    /// Whether the sides differ in nothing but white space that is being ignored.
    pub fn is_void(&self, pair: &FilePair) -> Result<bool> {
        if self.options.ignored_space == IgnoredSpace::None || !pair.is_plain_edit() {
            return Ok(false);
        }
        match pair.texts(self.repo)? {
            Some(texts) => Ok(self
                .options
                .ignored_space
                .equates_texts(&texts.old, &texts.new)),
            None => Ok(false),
        }
    }

    /// `pair` in the direction and from the directory that the flags ask for.
    fn as_shown<'c>(&self, mut pair: FilePair<'c>) -> FilePair<'c> {
        let depth = if self.args.relative {
            self.repo.prefix().len()
        } else {
            0
        };
        pair.shown_from = pair.new.path.get(..depth).unwrap_or_default();
        if self.args.swaps_sides {
            pair.reversed()
        } else {
            pair
        }
    }

    fn without_void<'c>(
        &self,
        pairs: impl Iterator<Item = FilePair<'c>>,
    ) -> Result<Vec<FilePair<'c>>> {
        let mut kept = Vec::new();
        for pair in pairs.map(|pair| self.as_shown(pair)) {
            if !self.is_void(&pair)? {
                kept.push(pair);
            }
        }
        Ok(kept)
    }

    fn patch_writer(&self) -> PatchWriter<'a> {
        let mut prefixes = self.prefixes;
        if self.args.swaps_sides {
            prefixes.reverse();
        }
        let [old_prefix, new_prefix] = prefixes;
        PatchWriter {
            repo: self.repo,
            options: self.options,
            context_lines: self.args.unified.unwrap_or(USUAL_CONTEXT_LINES),
            word_diff: self.args.word_diff,
            with_binary: self.args.binary,
            unfolds: self.args.unfold,
            whole_ids: self.args.full_index,
            old_prefix,
            new_prefix,
        }
    }

    pub fn write(&self, out: &mut Out, changes: &[Change]) -> anyhow::Result<()> {
        self.write_pairs(out, self.pairs(changes))
    }

    /// Writes either the names, or the counts and then the patch.
    pub fn write_pairs<'c>(
        &self,
        out: &mut Out,
        pairs: impl Iterator<Item = FilePair<'c>>,
    ) -> anyhow::Result<()> {
        if !self.args.shows_anything() {
            return Ok(());
        }
        if self.args.checks {
            let has_flaws = self.write_flaws(out, &Vec::from_iter(pairs))?;
            self.has_listed_flaws.fetch_or(has_flaws, Ordering::Relaxed);
            return Ok(());
        }
        if self.args.lists_names() {
            for pair in pairs {
                self.write_name(out, &self.as_shown(pair))?;
            }
            return Ok(());
        }
        let pairs = self.without_void(pairs)?;
        if pairs.is_empty() {
            return Ok(());
        }
        if self.args.raw {
            self.write_raw(out, &pairs)?;
        }
        if self.args.counts_lines() {
            self.write_counts(out, &pairs)?;
        }
        if self.args.summary {
            for pair in &pairs {
                stat::write_summary(out, pair)?;
            }
        }
        if self.args.shows_patch()
            && (self.args.raw || self.args.counts_lines() || self.args.summary)
        {
            out.put(self.args.record_end())?;
        }
        if self.args.shows_patch() {
            let writer = self.patch_writer();
            for pair in &pairs {
                writer.write(out, pair)?;
            }
        }
        Ok(())
    }

    /// The status for a command that has written all its changes, and perhaps checked them.
    pub fn exit(&self) -> Exit {
        if self.has_listed_flaws.load(Ordering::Relaxed) {
            Exit::FLAWED
        } else {
            Exit::Done
        }
    }

    /// Writes the counts that the flags ask for, and nothing else.
    pub fn write_only_counts(&self, out: &mut Out, changes: &[Change]) -> anyhow::Result<()> {
        if !self.args.counts_lines() {
            return Ok(());
        }
        let pairs = self.without_void(self.pairs(changes))?;
        if pairs.is_empty() {
            return Ok(());
        }
        self.write_counts(out, &pairs)
    }

    fn write_counts(&self, out: &mut Out, pairs: &[FilePair]) -> anyhow::Result<()> {
        let counts = stat::count_all(self.repo, pairs, self.options)?;
        if self.args.numstat {
            stat::write_numbers(out, &counts, self.args.path_form())?;
        }
        if self.args.stat {
            stat_bars::write(out, &counts)?;
        }
        if self.args.stat || self.args.shortstat {
            stat::write_totals(out, &counts)?;
        }
        Ok(())
    }

    /// As in git, a working file that is not staged as it is has the id of zeros.
    fn write_raw(&self, out: &mut Out, pairs: &[FilePair]) -> anyhow::Result<()> {
        let index = match self.new_source {
            ContentSource::WorkingTree => Some(Worktree::of(self.repo)?.index()?),
            ContentSource::Store => None,
        };
        for pair in pairs {
            let id_of = |side: FileSide| match &index {
                Some(index)
                    if side.source == ContentSource::WorkingTree
                        && index.version(side.path) != side.version =>
                {
                    ObjectId::ZERO
                }
                _ => side.id(),
            };
            let [old_mode, new_mode] =
                [pair.old, pair.new].map(|side| side.mode().map_or(NO_MODE, Mode::octal));
            let [old_id, new_id] = [id_of(pair.old), id_of(pair.new)].map(|id| {
                if self.args.is_plumbing {
                    id.to_string()
                } else {
                    self.repo.store.short(id)
                }
            });
            write!(out, ":{old_mode} {new_mode} {old_id} {new_id} ")?;
            self.write_letter_and_name(out, pair)?;
        }
        Ok(())
    }

    /// Lists the faults of white space that the changes bring in. True if there are any.
    pub fn write_flaws(&self, out: &mut Out, pairs: &[FilePair]) -> anyhow::Result<bool> {
        let mut has_found_any = false;
        for pair in pairs.iter().map(|&pair| self.as_shown(pair)) {
            let Some(texts) = pair.texts(self.repo)? else {
                continue;
            };
            for flaw in whitespace::flaws(&texts.old.lines(), &texts.new.lines(), self.options) {
                out.line(&[
                    pair.name(pair.new),
                    format!(":{}: {}", flaw.line_number, flaw.complaint).as_bytes(),
                ])?;
                if let Some(line) = flaw.line {
                    hunk::write_line(out, Sign::Added, b"+", line)?;
                }
                has_found_any = true;
            }
        }
        Ok(has_found_any)
    }

    fn write_name(&self, out: &mut Out, pair: &FilePair) -> io::Result<()> {
        if self.args.name_status {
            return self.write_letter_and_name(out, pair);
        }
        out.path(pair.name(pair.new), self.args.path_form(), b'\n')
    }

    fn write_letter_and_name(&self, out: &mut Out, pair: &FilePair) -> io::Result<()> {
        let form = self.args.path_form();
        let Some(percent) = pair.similarity else {
            write!(out, "{}{}", pair.status, self.field_end())?;
            return out.path(pair.name(pair.old), form, b'\n');
        };
        write!(out, "{}{percent:03}{}", pair.status, self.field_end())?;
        out.path(pair.name(pair.old), form, b'\t')?;
        out.path(pair.name(pair.new), form, b'\n')
    }

    fn field_end(&self) -> char {
        if self.args.nul { '\0' } else { '\t' }
    }

    /// Shows a file against several parents at once, by name or as a patch.
    pub fn write_combined(&self, out: &mut Out, change: &CombinedChange) -> anyhow::Result<()> {
        if !self.args.lists_names() {
            return combined::write(&self.patch_writer(), out, change, self.new_source);
        }
        if self.args.name_status {
            for &old in &change.parents {
                let against_parent = Change::new(change.path.clone(), old, change.new);
                write!(out, "{}", against_parent.status())?;
            }
            write!(out, "{}", self.field_end())?;
        }
        Ok(out.path(change.path, self.args.path_form(), b'\n')?)
    }

    /// One JSON object for each change that is not void, in as much detail as the flags ask.
    pub fn to_json<'c>(&self, pairs: impl Iterator<Item = FilePair<'c>>) -> Result<Vec<Value>> {
        let writer = self.patch_writer();
        let pairs = self.without_void(pairs)?;
        pairs
            .iter()
            .map(|pair| change_json::describe(&writer, self.args, pair))
            .collect()
    }
}
