//! The flags that choose how commits are shown, and the layout that they name.

use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::cli::arguments::{Word, as_slices, yes_or_no};
use crate::history::labels::LabelFilter;
use crate::history::mailmap::Mailmap;
use crate::object::date::DateStyle;
use crate::repo::Repo;

const USUAL_DIGITS: usize = 7;

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Showing commits")]
pub struct FormatArgs {
    /// oneline, short, medium, full, fuller, or a text with placeholders such as '%h %an %s'
    #[arg(
        long,
        visible_alias = "pretty",
        value_name = "FORMAT",
        overrides_with = "oneline"
    )]
    format: Option<Word>,
    /// One line a commit, with a short id
    #[arg(long)]
    oneline: bool,
    /// Shorten the commit's id
    #[arg(long)]
    abbrev_commit: bool,
    /// The fewest digits in a short id
    #[arg(long, value_name = "N", default_value_t = USUAL_DIGITS)]
    pub(super) abbrev: usize,
    /// default, iso, iso-strict, rfc, short, raw, unix, relative, local or format:PATTERN; -local may follow
    #[arg(long, value_name = "STYLE", default_value = "default")]
    #[arg(value_parser = str::parse::<DateStyle>)]
    pub(super) date: DateStyle,
    /// Name the branches and tags at each commit: short, full, no, or auto for a terminal only
    #[arg(long, value_name = "HOW", overrides_with = "no_decorate")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "short")]
    pub(super) decorate: Option<Decoration>,
    /// Name only the refs that match
    #[arg(long, value_name = "PATTERN")]
    decorate_refs: Vec<Word>,
    /// Name no refs that match
    #[arg(long, value_name = "PATTERN")]
    decorate_refs_exclude: Vec<Word>,
    /// Give people the names and addresses that .mailmap has for them
    #[arg(long, visible_alias = "mailmap", overrides_with = "no_use_mailmap")]
    use_mailmap: bool,
    /// Do not, whatever log.mailmap says
    #[arg(long, visible_alias = "no-mailmap")]
    no_use_mailmap: bool,
    /// Do not name branches and tags
    #[arg(long)]
    pub(super) no_decorate: bool,
    /// Show no changes
    #[arg(short, long, conflicts_with = "patch")]
    pub quiet: bool,
    /// Print JSON
    #[arg(long, conflicts_with_all = ["format", "oneline", "nul", "word_diff", "binary"])]
    pub json: bool,
}

/// How the refs at a commit are named.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Decoration {
    Short,
    Full,
    Auto,
    No,
}

/// How a commit is laid out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout<'a> {
    /// A text with placeholders, and a line end after each commit.
    Terminated(&'a [u8]),
    /// A text with placeholders, and a line end only between two commits.
    Separated(&'a [u8]),
    Oneline,
    /// Header lines and an indented message.
    Block(Detail),
}

/// How much a [`Layout::Block`] says.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    /// The author, and the message's first paragraph.
    Short,
    /// The author with a date.
    Medium,
    /// The author and the committer.
    Full,
    /// Both, with their dates.
    Fuller,
}

impl Layout<'_> {
    /// Whether each commit ends in a line end. Otherwise one stands between two commits.
    pub fn ends_each_commit(self) -> bool {
        matches!(self, Self::Oneline | Self::Terminated(_))
    }

    /// Whether nothing is written of the commit itself.
    pub fn is_empty(self) -> bool {
        matches!(self, Self::Terminated([]) | Self::Separated([]))
    }
}

impl FormatArgs {
    /// As if no flag were given.
    pub fn usual() -> Self {
        Self {
            abbrev: USUAL_DIGITS,
            ..Self::default()
        }
    }

    /// As if only `--format` were given, if even that.
    pub fn with_format(format: Option<Word>) -> Self {
        Self {
            format,
            ..Self::usual()
        }
    }

    pub fn label_filter(&self) -> LabelFilter<'_> {
        LabelFilter {
            patterns: as_slices(&self.decorate_refs),
            excluded: as_slices(&self.decorate_refs_exclude),
        }
    }

    /// Whether the named layouts are to use `.mailmap`.
    pub fn maps_people(&self, repo: &Repo) -> Result<bool> {
        match yes_or_no(self.use_mailmap, self.no_use_mailmap) {
            Some(maps) => Ok(maps),
            None => Mailmap::is_usual(repo),
        }
    }

    pub fn layout(&self) -> Result<Layout<'_>> {
        match self.format.as_deref() {
            Some(format) => parse_layout(format),
            None if self.oneline => Ok(Layout::Oneline),
            None => Ok(Layout::Block(Detail::Medium)),
        }
    }

    pub(super) fn shortens_commit_id(&self) -> bool {
        self.abbrev_commit || self.oneline
    }
}

fn parse_layout(format: &[u8]) -> Result<Layout<'_>> {
    if let Some(text) = format.strip_prefix(b"format:") {
        return Ok(Layout::Separated(text));
    }
    if let Some(text) = format.strip_prefix(b"tformat:") {
        return Ok(Layout::Terminated(text));
    }
    match format {
        b"oneline" => Ok(Layout::Oneline),
        b"reference" => Ok(Layout::Terminated(b"%h (%s, %as)")),
        b"short" => Ok(Layout::Block(Detail::Short)),
        b"medium" => Ok(Layout::Block(Detail::Medium)),
        b"full" => Ok(Layout::Block(Detail::Full)),
        b"fuller" => Ok(Layout::Block(Detail::Fuller)),
        text if text.is_empty() || text.contains(&b'%') => Ok(Layout::Terminated(text)),
        name => {
            let hint = "use oneline, short, medium, full, fuller, or placeholders such as '%h %s'";
            Err(error!(Invalid, "unknown format {}", shown(name)).with_hint(hint))
        }
    }
}
