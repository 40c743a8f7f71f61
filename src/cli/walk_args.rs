//! The flags with which `log` and `rev-list` choose commits, and the query that they spell.

use std::collections::HashMap;

use regex::bytes::Regex;

use super::arguments::{Word, as_slices};
use super::selection::{pathspec, revisions_and_paths_to_read};
use crate::base::error::Result;
use crate::cli::flag_order::{FlagOrder, OrderedIds};
use crate::history::commit_filter::{CommitFilter, Dialect, PatternSyntax};
use crate::history::labels::{self, LabelFilter};
use crate::history::mailmap::Mailmap;
use crate::history::pathspec::Pathspec;
use crate::history::range_sides::RangeSides;
use crate::history::revision;
use crate::history::selection::{self, CommitOrder, CommitQuery};
use crate::history::walk::CommitRange;
use crate::object::date::Time;
use crate::repo::Repo;
use crate::repo::refs::RefSpace;

#[derive(clap::Args)]
#[command(next_help_heading = "Choosing commits")]
pub struct WalkArgs {
    #[command(flatten)]
    starts: FlagOrder<Self>,

    /// Stop after this many commits; also written -5
    #[arg(short = 'n', long, value_name = "N")]
    max_count: Option<usize>,
    /// Pass over this many commits first
    #[arg(long, value_name = "N")]
    skip: Option<usize>,
    /// Start from every branch, remote-tracking branch, tag and stash, and HEAD
    #[arg(long)]
    pub all: bool,
    /// Start from the branches, or from those that match
    #[arg(long, value_name = "PATTERN", num_args = 0..=1, require_equals = true, default_missing_value = "*")]
    branches: Vec<Word>,
    /// Start from the tags, or from those that match
    #[arg(long, value_name = "PATTERN", num_args = 0..=1, require_equals = true, default_missing_value = "*")]
    tags: Vec<Word>,
    /// Start from the remote-tracking branches, or from those that match
    #[arg(long, value_name = "PATTERN", num_args = 0..=1, require_equals = true, default_missing_value = "*")]
    remotes: Vec<Word>,
    /// Leave out what the revisions and refs after it have, up to the next --not
    #[arg(long, num_args = 0, default_missing_value = "true")]
    not: Vec<bool>,
    /// Only the commits named, and none before them
    #[arg(long)]
    no_walk: bool,
    /// Only commits that a branch or tag names, and those that give history its shape
    #[arg(long)]
    simplify_by_decoration: bool,
    /// Follow only the first parent of a merge
    #[arg(long)]
    pub first_parent: bool,
    /// Mark the commits of A...B with < if A has them, and > if B does
    #[arg(long)]
    left_right: bool,
    /// Only merges
    #[arg(long)]
    merges: bool,
    /// No merges
    #[arg(long)]
    no_merges: bool,
    /// Only commits with at least this many parents
    #[arg(long, value_name = "N")]
    min_parents: Option<usize>,
    /// Only commits with at most this many parents; 0 for first commits
    #[arg(long, value_name = "N")]
    max_parents: Option<usize>,
    /// Oldest first
    #[arg(long)]
    reverse: bool,
    /// No parent before its children, and each line of history together
    #[arg(long, overrides_with = "date_order")]
    topo_order: bool,
    /// No parent before its children, and otherwise by date
    #[arg(long)]
    date_order: bool,
    /// Only commits from this date on
    #[arg(long, visible_alias = "after", value_name = "DATE")]
    since: Option<String>,
    /// Only commits up to this date
    #[arg(long, visible_alias = "before", value_name = "DATE")]
    until: Option<String>,
    /// Only commits whose author matches
    #[arg(long, value_name = "PATTERN")]
    author: Vec<Word>,
    /// Only commits whose message matches
    #[arg(long, value_name = "PATTERN", allow_hyphen_values = true)]
    grep: Vec<Word>,
    /// Only commits whose committer matches
    #[arg(long, value_name = "PATTERN")]
    committer: Vec<Word>,
    /// The message must match every --grep
    #[arg(long)]
    all_match: bool,
    /// Only commits whose message does not match
    #[arg(long)]
    invert_grep: bool,
    /// Match patterns in either letter case
    #[arg(short = 'i', long)]
    pub regexp_ignore_case: bool,
    /// Patterns are extended regular expressions, not basic ones
    #[arg(short = 'E', long)]
    extended_regexp: bool,
    /// Patterns are plain text
    #[arg(short = 'F', long)]
    fixed_strings: bool,
    /// Patterns are in Perl's syntax, without looking around or referring back
    #[arg(short = 'P', long)]
    perl_regexp: bool,
    /// Revisions and ranges such as main, v1..v2 or a...b, then paths
    #[arg(value_name = "REVISION")]
    pub words: Vec<Word>,
    /// Only commits that change these paths
    #[arg(last = true, value_name = "PATH")]
    paths: Vec<Word>,
}

impl OrderedIds for WalkArgs {
    const IDS: &[&str] = &["not", "all", "branches", "tags", "remotes", "words"];
}

/// The part of history that a command line names.
pub struct Scope {
    pub range: CommitRange,
    pub paths: Pathspec,
    /// Only if commits are to be marked with their side.
    pub sides: Option<RangeSides>,
}

impl WalkArgs {
    /// Whether a flag says where to start.
    pub fn names_refs(&self) -> bool {
        self.all || !self.branches.is_empty() || !self.tags.is_empty() || !self.remotes.is_empty()
    }

    /// The range that the flags and `revisions`, which are the first words, name together.
    fn range(&self, repo: &Repo, revisions: &[Word]) -> Result<CommitRange> {
        if revisions.is_empty() && !self.names_refs() {
            return selection::range_or_head(repo, &[]);
        }
        let mut values = HashMap::from([
            ("branches", self.branches.iter()),
            ("tags", self.tags.iter()),
            ("remotes", self.remotes.iter()),
            ("words", revisions.iter()),
        ]);
        let mut range = CommitRange::default();
        let mut is_negated = false;
        for &id in &self.starts.ids {
            let mut part = CommitRange::default();
            match (id, values.get_mut(id).and_then(Iterator::next)) {
                ("not", _) => is_negated = !is_negated,
                ("all", _) => part = selection::whole_history(repo)?,
                ("branches", Some(pattern)) => {
                    part.tips = selection::tips_in(repo, RefSpace::BRANCHES, pattern)?
                }
                ("tags", Some(pattern)) => {
                    part.tips = selection::tips_in(repo, RefSpace::TAGS, pattern)?
                }
                ("remotes", Some(pattern)) => {
                    part.tips = selection::tips_in(repo, RefSpace::REMOTES, pattern)?
                }
                (_, Some(revision)) => revision::extend_range(repo, &mut part, revision)?,
                (_, None) => {}
            }
            if is_negated {
                std::mem::swap(&mut part.tips, &mut part.hidden);
            }
            range.tips.extend(part.tips);
            range.hidden.extend(part.hidden);
        }
        Ok(range)
    }

    /// The commits and paths that the arguments name. HEAD if they name no commit.
    pub fn scope(&self, repo: &Repo) -> Result<Scope> {
        let (revisions, paths) = revisions_and_paths_to_read(repo, &self.words, &self.paths)?;
        let range = self.range(repo, revisions)?;
        let paths = pathspec(repo, paths)?;
        let sides = if self.left_right {
            Some(RangeSides::new(repo, &as_slices(revisions), &range)?)
        } else {
            None
        };
        Ok(Scope {
            range,
            paths,
            sides,
        })
    }

    /// The query that the flags spell, for the command to add its own needs to. `labels` says
    /// which refs count as decoration.
    pub fn query<'a>(
        &self,
        repo: &Repo,
        scope: &'a Scope,
        labels: &LabelFilter,
    ) -> Result<CommitQuery<'a>> {
        let fewest_parents = self.min_parents.unwrap_or(if self.merges { 2 } else { 0 });
        let most_parents = self
            .max_parents
            .unwrap_or(if self.no_merges { 1 } else { usize::MAX });
        let filter = CommitFilter {
            parent_counts: fewest_parents..=most_parents,
            committers: self.compile(&self.committer)?,
            mailmap: Mailmap::default(),
            needs_all_messages: self.all_match,
            inverts_messages: self.invert_grep,
            until: parse_date(repo, self.until.as_deref())?,
            authors: self.compile(&self.author)?,
            messages: self.compile(&self.grep)?,
        };
        Ok(CommitQuery {
            range: &scope.range,
            paths: &scope.paths,
            follow: false,
            only_tips: self.no_walk,
            outline_of: self
                .simplify_by_decoration
                .then(|| labels::by_commit(repo, labels).into_keys().collect()),
            first_parent: self.first_parent,
            since: parse_date(repo, self.since.as_deref())?,
            filter,
            extra_test: None,
            order: self.order(),
            link_ancestors: false,
            skip: self.skip.unwrap_or(0),
            max_count: self.max_count,
            reverse: self.reverse,
        })
    }

    fn order(&self) -> CommitOrder {
        if self.date_order {
            CommitOrder::ByDate
        } else if self.topo_order {
            CommitOrder::Topological
        } else {
            CommitOrder::AsWalked
        }
    }

    fn compile(&self, patterns: &[Word]) -> Result<Vec<Regex>> {
        let dialect = if self.fixed_strings {
            Dialect::PlainText
        } else if self.perl_regexp {
            Dialect::Perl
        } else if self.extended_regexp {
            Dialect::Extended
        } else {
            Dialect::Basic
        };
        let syntax = PatternSyntax {
            dialect,
            ignore_case: self.regexp_ignore_case,
        };
        patterns
            .iter()
            .map(|pattern| syntax.compile(pattern))
            .collect()
    }
}

/// A date flag's value in seconds since 1970, if the flag was given.
fn parse_date(repo: &Repo, text: Option<&str>) -> Result<Option<i64>> {
    match text {
        Some(text) => Ok(Some(Time::parse(text, &repo.env.zoned_now())?.seconds)),
        None => Ok(None),
    }
}
