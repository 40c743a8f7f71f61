//! The flags that choose how changes are shown, and what they ask for when taken together.

use super::hunk::WordDiff;
use crate::cli::output::PathForm;
use crate::diff::lines::Algorithm;
use crate::history::change_filter::ChangeFilter;
use crate::history::renames;

/// The letters that git's `--diff-filter` takes. No change in flog has C, X or B.
const FILTER_LETTERS: &str = "ACDMRTUXB";
/// The rename score of two files that are the same.
const WHOLE_SHARE: f64 = 10_000.0;

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Showing changes")]
pub struct DiffArgs {
    /// Show a patch
    #[arg(short, long, short_alias = 'u')]
    pub patch: bool,
    /// Show no changes at all
    #[arg(short = 's', long, overrides_with = "patch")]
    pub(super) no_patch: bool,
    /// Show how much each file changed
    #[arg(long)]
    pub(super) stat: bool,
    /// Show added and deleted lines as numbers
    #[arg(long)]
    pub(super) numstat: bool,
    /// Show only the totals
    #[arg(long)]
    pub(super) shortstat: bool,
    /// Show only the paths
    #[arg(long, conflicts_with = "name_status")]
    name_only: bool,
    /// Show the paths, each with a letter for its change
    #[arg(long)]
    pub(super) name_status: bool,
    /// End paths and commits with NUL, and do not quote
    #[arg(short = 'z')]
    pub nul: bool,
    /// Lines of context in a patch
    #[arg(short = 'U', long, value_name = "N")]
    pub(super) unified: Option<usize>,
    /// Ignore white space when comparing lines
    #[arg(short = 'w', long)]
    pub(super) ignore_all_space: bool,
    /// Find renames that are at least this similar, as in -M80%; the default is 50%
    #[arg(short = 'M', long, value_name = "SHARE")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "50%", value_parser = parse_share)]
    find_renames: Option<u32>,
    /// Show a rename as a deletion and an addition
    #[arg(long, overrides_with = "find_renames")]
    no_renames: bool,
    /// Only changes with these letters, or without them if in lower case
    #[arg(long, value_name = "ADMRTU", value_parser = parse_letters)]
    diff_filter: Vec<String>,
    /// Show changed words, not lines
    #[arg(long, value_name = "MODE")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "plain")]
    pub(super) word_diff: Option<WordDiff>,
    /// Put binary files in the patch, so that it can be applied
    #[arg(long)]
    pub(super) binary: bool,
    /// Give whole ids in a patch's index lines
    #[arg(long)]
    pub(super) full_index: bool,
    /// myers, minimal, patience, histogram or hunt
    #[arg(long, value_name = "NAME", value_parser = str::parse::<Algorithm>)]
    pub(super) diff_algorithm: Option<Algorithm>,
}

/// Reads `80%`, `0.8`, or the digits after the point as in git's `-M8`, as a rename score.
fn parse_share(text: &str) -> Result<u32, String> {
    let fraction = if let Some(percent) = text.strip_suffix('%') {
        percent.parse::<f64>().map(|percent| percent / 100.0)
    } else if text.contains('.') {
        text.parse()
    } else {
        format!("0.{text}").parse()
    };
    match fraction {
        Ok(fraction @ 0.0..=1.0) => Ok((fraction * WHOLE_SHARE).round() as u32),
        _ => Err("use a share such as 80%".to_owned()),
    }
}

fn parse_letters(text: &str) -> Result<String, String> {
    let is_known = |letter: char| FILTER_LETTERS.contains(letter.to_ascii_uppercase());
    if !text.chars().all(is_known) {
        return Err("use the letters A, D, M, R, T and U".to_owned());
    }
    Ok(text.to_owned())
}

impl DiffArgs {
    /// As if only `--stat` were given.
    pub fn stat_only() -> Self {
        Self {
            stat: true,
            ..Self::default()
        }
    }

    /// As if only `--shortstat` were given.
    pub fn totals_only() -> Self {
        Self {
            shortstat: true,
            ..Self::default()
        }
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

    /// Whether only names are shown, in place of any counts and patch.
    pub(super) fn lists_names(&self) -> bool {
        self.name_only || self.name_status
    }

    pub(super) fn counts_lines(&self) -> bool {
        self.stat || self.numstat || self.shortstat
    }

    pub fn shows_patch(&self) -> bool {
        let is_asked_for =
            self.patch || self.binary || self.unified.is_some() || self.word_diff.is_some();
        is_asked_for && !self.lists_names() && !self.no_patch
    }

    pub fn shows_anything(&self) -> bool {
        !self.no_patch && (self.shows_patch() || self.lists_names() || self.counts_lines())
    }

    /// Whether a commit must have changes left after filtering to be shown.
    pub fn filters(&self) -> bool {
        !self.diff_filter.is_empty()
    }

    /// What ends a record: a NUL for `-z`, or else a line end.
    pub(super) fn record_end(&self) -> &'static str {
        if self.nul { "\0" } else { "\n" }
    }

    pub(super) fn path_form(&self) -> PathForm {
        PathForm::nul_terminated_if(self.nul)
    }

    pub(super) fn change_filter(&self) -> ChangeFilter {
        let least_rename_score = if self.no_renames {
            None
        } else {
            Some(self.find_renames.unwrap_or(renames::DEFAULT_SCORE))
        };
        ChangeFilter {
            least_rename_score,
            letters: self.diff_filter.concat(),
        }
    }
}
