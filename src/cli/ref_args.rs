//! The flags with which `for-each-ref`, `branch` and `tag` choose, sort and format refs.

use crate::naming::ref_format::Span;
use crate::repo::settings::Setting;

use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::cli::arguments::Word;
use crate::cli::output::{Out, PLAIN};
use crate::cli::show::format::parse_style;
use crate::history::revision;
use crate::naming::ref_format::RefFormat;
use crate::naming::ref_list::{HistoryFilter, ListedRef};
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;

#[derive(clap::Args)]
#[command(next_help_heading = "Listing refs")]
pub struct RefListArgs {
    /// Print this for each ref, with fields such as %(refname:short) and %(creatordate:iso)
    #[arg(long)]
    pub format: Option<Word>,
    /// Print no line where the format gives nothing
    #[arg(long)]
    omit_empty: bool,
    /// Sort by a field, such as -creatordate or version:refname; the last one given counts most
    #[arg(long, value_name = "FIELD", allow_hyphen_values = true)]
    pub sort: Vec<String>,
    /// Only refs that name this object; HEAD by default
    #[arg(long, value_name = "OBJECT", num_args = 0..=1, default_missing_value = "HEAD")]
    points_at: Vec<Word>,
    /// Only refs that this commit has merged; HEAD by default
    #[arg(long, value_name = "COMMIT", num_args = 0..=1, default_missing_value = "HEAD")]
    merged: Vec<Word>,
    /// Only refs that this commit has not merged
    #[arg(long, value_name = "COMMIT", num_args = 0..=1, default_missing_value = "HEAD")]
    no_merged: Vec<Word>,
    /// Only refs that have this commit
    #[arg(long, value_name = "COMMIT", num_args = 0..=1, default_missing_value = "HEAD")]
    contains: Vec<Word>,
    /// Only refs that do not have this commit
    #[arg(long, value_name = "COMMIT", num_args = 0..=1, default_missing_value = "HEAD")]
    no_contains: Vec<Word>,
}

impl RefListArgs {
    /// Whether any of the flags is given, and so a list is asked for.
    pub fn is_given(&self) -> bool {
        let filters = [
            &self.points_at,
            &self.merged,
            &self.no_merged,
            &self.contains,
            &self.no_contains,
        ];
        self.format.is_some()
            || !self.sort.is_empty()
            || filters.iter().any(|names| !names.is_empty())
    }

    /// The fields to sort by: those given, or else that of the setting `usual`.
    pub fn sort_or(&self, repo: &Repo, usual: &Setting<Option<String>>) -> Result<Vec<String>> {
        if !self.sort.is_empty() {
            return Ok(self.sort.clone());
        }
        Ok(Vec::from_iter(usual.get(&repo.config)?))
    }

    pub fn filter(&self, repo: &Repo) -> Result<HistoryFilter> {
        let commits = |names: &[Word]| -> Result<Vec<ObjectId>> {
            names
                .iter()
                .map(|name| revision::resolve_as(repo, Kind::Commit, name))
                .collect()
        };
        let objects = self
            .points_at
            .iter()
            .map(|name| revision::resolve(repo, name));
        Ok(HistoryFilter {
            pointing_at: objects.collect::<Result<_>>()?,
            merged_into: commits(&self.merged)?,
            not_merged_into: commits(&self.no_merged)?,
            containing: commits(&self.contains)?,
            not_containing: commits(&self.no_contains)?,
        })
    }

    /// Writes a line for each of `rows` in `format`.
    pub fn write(
        &self,
        out: &mut Out,
        repo: &Repo,
        format: &[u8],
        rows: impl Iterator<Item = ListedRef>,
    ) -> anyhow::Result<()> {
        self.write_parsed(out, repo, &RefFormat::parse(format)?, rows)
    }

    /// Like [`write`](Self::write), for a format that is parsed already.
    pub fn write_parsed(
        &self,
        out: &mut Out,
        repo: &Repo,
        format: &RefFormat,
        rows: impl Iterator<Item = ListedRef>,
    ) -> anyhow::Result<()> {
        for row in rows {
            let spans = format.expand(repo, &row)?;
            if self.omit_empty && spans.iter().all(|span| span.text().is_empty()) {
                continue;
            }
            write_spans(out, &spans)?;
        }
        Ok(())
    }
}

fn write_spans(out: &mut Out, spans: &[Span]) -> anyhow::Result<()> {
    let mut style = PLAIN;
    for span in spans {
        match span {
            Span::Literal(text) if style == PLAIN => out.raw(text)?,
            Span::Literal(text) | Span::Value(text) => out.styled(style, text)?,
            Span::Colour(words) => {
                style = parse_style(words)
                    .ok_or_else(|| error!(Invalid, "unknown colour {}", shown(words)))?;
            }
        }
    }
    Ok(out.raw(b"\n")?)
}
