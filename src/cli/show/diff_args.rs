//! The flags that choose how changes are shown, and what they ask for when taken together.

use super::hunk::WordDiff;
use crate::base::error::Result;
use crate::cli::arguments::Word;
use crate::cli::output::PathForm;
use crate::diff::lines::{Algorithm, IgnoredSpace};
use crate::history::change_filter::ChangeFilter;
use crate::history::commit_filter::{Dialect, PatternSyntax};
use crate::history::pickaxe::{Dig, Pickaxe};
use crate::history::renames;
use crate::repo::config::Config;
use crate::repo::settings;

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
    /// Show each file's modes, ids and letter
    #[arg(long)]
    pub(super) raw: bool,
    /// List the files that were created, deleted, renamed or given another mode
    #[arg(long)]
    pub(super) summary: bool,
    /// End paths and commits with NUL, and do not quote
    #[arg(short = 'z')]
    pub nul: bool,
    /// Lines of context in a patch
    #[arg(short = 'U', long, value_name = "N")]
    pub(super) unified: Option<usize>,
    /// Ignore white space when comparing lines
    #[arg(short = 'w', long)]
    ignore_all_space: bool,
    /// Ignore how much white space there is
    #[arg(short = 'b', long)]
    ignore_space_change: bool,
    /// Ignore white space at the end of a line
    #[arg(long)]
    ignore_space_at_eol: bool,
    /// Ignore a CR at the end of a line
    #[arg(long)]
    ignore_cr_at_eol: bool,
    /// Only changes in how often this text occurs
    #[arg(
        short = 'S',
        value_name = "TEXT",
        allow_hyphen_values = true,
        conflicts_with = "changed_lines"
    )]
    counted_text: Option<Word>,
    /// Only changes that add or remove a line that matches
    #[arg(short = 'G', value_name = "PATTERN", allow_hyphen_values = true)]
    changed_lines: Option<Word>,
    /// The text of -S is an extended regular expression
    #[arg(long)]
    pickaxe_regex: bool,
    /// If -S or -G finds one change, show the others too
    #[arg(long)]
    pickaxe_all: bool,
    /// Whether -S and -G match in either letter case.
    #[arg(skip)]
    pub ignores_case: bool,
    /// Whether faults of white space are listed in place of the changes.
    #[arg(skip)]
    pub checks: bool,
    /// Whether --raw gives whole ids.
    #[arg(skip)]
    pub(super) is_plumbing: bool,
    /// Swap the two sides
    #[arg(short = 'R', conflicts_with = "diff_filter")]
    pub(super) swaps_sides: bool,
    /// Only the changes in the current directory, with paths from there
    #[arg(long)]
    pub(super) relative: bool,
    /// With all, the default, leave out submodules; flog never looks inside one
    #[arg(long, value_name = "WHICH", value_parser = ["all", "dirty", "untracked"])]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "all")]
    ignore_submodules: Option<String>,
    /// Put a/ and b/ before the paths in a patch, whatever diff.noPrefix says
    #[arg(long, overrides_with = "no_prefix")]
    default_prefix: bool,
    /// Put no a/ and b/ before the paths in a patch
    #[arg(long)]
    no_prefix: bool,
    /// Put this in place of a/
    #[arg(long, value_name = "PREFIX")]
    src_prefix: Option<Word>,
    /// Put this in place of b/
    #[arg(long, value_name = "PREFIX")]
    dst_prefix: Option<Word>,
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
    /// In a patch, list the members of a compressed document that differ, and compare those that are text
    #[arg(long, conflicts_with_all = ["binary", "name_only", "name_status"])]
    pub(super) unfold: bool,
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
        self.patch |= !self.counts_lines() && !self.raw && !self.summary;
        self
    }

    /// These flags as `diff-tree` and its like take them: raw by default, and with no renames.
    pub fn for_plumbing(mut self) -> Self {
        self.raw |= !self.shows_anything();
        self.no_renames |= self.find_renames.is_none();
        self.is_plumbing = true;
        self
    }

    /// Whether what is shown needs the files inside a directory that changed.
    pub fn looks_into_files(&self) -> bool {
        self.shows_patch() || self.checks || self.counts_lines() || self.summary || self.digs()
    }

    fn digs(&self) -> bool {
        self.counted_text.is_some() || self.changed_lines.is_some()
    }

    pub(super) fn ignored_space(&self) -> IgnoredSpace {
        if self.ignore_all_space {
            IgnoredSpace::All
        } else if self.ignore_space_change {
            IgnoredSpace::Amount
        } else if self.ignore_space_at_eol {
            IgnoredSpace::AtLineEnd
        } else if self.ignore_cr_at_eol {
            IgnoredSpace::CarriageReturn
        } else {
            IgnoredSpace::None
        }
    }

    pub(super) fn hides_submodules(&self) -> bool {
        self.ignore_submodules.as_deref() == Some("all")
    }

    /// What stands before the old path in a patch, and before the new.
    pub(super) fn prefixes(&self, config: &Config) -> Result<[&[u8]; 2]> {
        let follows_setting = self.shows_patch() && !self.is_plumbing && !self.default_prefix;
        let has_none =
            self.no_prefix || (follows_setting && settings::DIFF_NO_PREFIX.get(config)?);
        let [old, new]: [&[u8]; 2] = if has_none { [b"", b""] } else { [b"a/", b"b/"] };
        Ok([
            self.src_prefix.as_deref().unwrap_or(old),
            self.dst_prefix.as_deref().unwrap_or(new),
        ])
    }

    fn pickaxe(&self) -> Result<Option<Pickaxe>> {
        let (pattern, dig, dialect) = match (&self.counted_text, &self.changed_lines) {
            (Some(text), _) if self.pickaxe_regex => (text, Dig::Count, Dialect::Extended),
            (Some(text), _) => (text, Dig::Count, Dialect::PlainText),
            (None, Some(pattern)) => (pattern, Dig::Lines, Dialect::Extended),
            (None, None) => return Ok(None),
        };
        let syntax = PatternSyntax {
            dialect,
            ignore_case: self.ignores_case,
        };
        Ok(Some(Pickaxe::new(syntax.compile(pattern)?, dig)))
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
        let is_asked_for = self.patch
            || self.binary
            || self.unfold
            || self.unified.is_some()
            || self.word_diff.is_some();
        is_asked_for && !self.checks && !self.lists_names() && !self.no_patch
    }

    pub fn shows_anything(&self) -> bool {
        !self.no_patch
            && (self.shows_patch()
                || self.checks
                || self.lists_names()
                || self.counts_lines()
                || self.raw
                || self.summary)
    }

    /// Whether a commit must have changes left after filtering to be shown.
    pub fn filters(&self) -> bool {
        !self.diff_filter.is_empty() || self.digs()
    }

    /// What ends a record: a NUL for `-z`, or else a line end.
    pub fn record_end(&self) -> &'static str {
        if self.nul { "\0" } else { "\n" }
    }

    pub(super) fn path_form(&self) -> PathForm {
        PathForm::nul_terminated_if(self.nul)
    }

    pub(super) fn change_filter(&self) -> Result<ChangeFilter> {
        let least_rename_score = if self.no_renames {
            None
        } else {
            Some(self.find_renames.unwrap_or(renames::DEFAULT_SCORE))
        };
        Ok(ChangeFilter {
            least_rename_score,
            letters: self.diff_filter.concat(),
            pickaxe: self.pickaxe()?,
            keeps_all_if_found: self.pickaxe_all,
        })
    }
}
