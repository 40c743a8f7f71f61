//! Choosing revisions, paths and commits from the command line, as `log` and its relatives do.

use bstr::ByteSlice;
use regex::bytes::{Regex, RegexBuilder};

use super::arguments::Word;
use crate::base::error::{ErrorKind, Result, error};
use crate::base::quote::shown;
use crate::history::changes::{self, Change};
use crate::history::pathspec::Pathspec;
use crate::history::walk::{self, Range, Step, Walk};
use crate::history::{blame, syntax};
use crate::object::date::Time;
use crate::object::{Commit, IdMap, ObjectId};
use crate::repo::Repo;
use crate::repo::refs::RefSpace;

pub fn pathspec(repo: &Repo, paths: &[Word]) -> Result<Pathspec> {
    Pathspec::parse(repo, paths.iter().map(|path| &path[..]))
}

/// Splits `words` into leading revisions and paths. Without `--`, a path must exist or be a
/// pattern, so that a mistyped revision is not taken for one.
pub fn revisions_and_paths<'a>(
    repo: &Repo,
    words: &'a [Word],
    after_dashes: &'a [Word],
) -> Result<(&'a [Word], &'a [Word])> {
    if !after_dashes.is_empty() {
        return Ok((words, after_dashes));
    }
    let is_path = |word: &Word| {
        word.starts_with(b":")
            || word.find_byteset("*?[").is_some()
            || crate::base::os::path(word).symlink_metadata().is_ok()
    };
    for (at, word) in words.iter().enumerate() {
        match repo.resolve(syntax::range_start(word).unwrap_or(word)) {
            Ok(_) => {}
            Err(error) if error.kind() != ErrorKind::NotFound || !is_path(word) => {
                return Err(error);
            }
            Err(_) => {
                let stray = words[at..].iter().find(|word| !is_path(word));
                let unknown = |word: &Word| {
                    error!(
                        NotFound,
                        "there is no path {} in the working tree",
                        shown(&word[..])
                    )
                    .with_hint("put revisions first, then '--', then paths")
                };
                return stray.map_or(Ok(words.split_at(at)), |word| Err(unknown(word)));
            }
        }
    }
    Ok((words, &[]))
}

#[derive(clap::Args)]
#[command(next_help_heading = "Choosing commits")]
pub struct WalkArgs {
    /// Stop after this many commits; also written -5
    #[arg(short = 'n', long, value_name = "N")]
    max_count: Option<usize>,
    /// Pass over this many commits first
    #[arg(long, value_name = "N")]
    skip: Option<usize>,
    /// Start from every branch, tag and stash, and HEAD
    #[arg(long)]
    pub all: bool,
    /// Follow only the first parent of a merge
    #[arg(long)]
    pub first_parent: bool,
    /// Only merges
    #[arg(long)]
    merges: bool,
    /// No merges
    #[arg(long)]
    no_merges: bool,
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
    /// Match patterns in either letter case
    #[arg(short = 'i', long)]
    regexp_ignore_case: bool,
    /// Patterns are extended regular expressions, not basic ones
    #[arg(short = 'E', long)]
    extended_regexp: bool,
    /// Patterns are plain text
    #[arg(short = 'F', long)]
    fixed_strings: bool,
    /// Revisions and ranges such as main, v1..v2 or a...b, then paths
    #[arg(value_name = "REVISION")]
    pub words: Vec<Word>,
    /// Only commits that change these paths
    #[arg(last = true, value_name = "PATH")]
    paths: Vec<Word>,
}

/// A commit to show.
pub struct Selected {
    pub id: ObjectId,
    pub commit: Commit,
    /// Its nearest ancestors that are shown too. Only worked out for a graph.
    pub linked: Vec<ObjectId>,
    /// What it did to the file that is being followed.
    pub followed: Option<Change>,
}

/// What the command itself asks of a walk.
#[derive(Clone, Copy, Default)]
pub struct Needs<'a> {
    pub graph: bool,
    pub follow: bool,
    pub filter: Option<Filter<'a>>,
}

/// Says whether a commit is shown.
pub type Filter<'a> = &'a dyn Fn(&Selected) -> Result<bool>;

impl WalkArgs {
    /// The commits and paths that the arguments name. HEAD if they name no commit.
    pub fn parse(&self, repo: &Repo) -> Result<(Range, Pathspec)> {
        let ((revisions, paths), mut range) = (
            revisions_and_paths(repo, &self.words, &self.paths)?,
            Range::default(),
        );
        if self.all {
            range.tips = [
                repo.tips(&RefSpace::ALL)?,
                Vec::from_iter(repo.head()?.commit),
            ]
            .concat();
        } else if revisions.is_empty() {
            range.tips.push(repo.head()?.require_commit()?);
        }
        revisions
            .iter()
            .try_for_each(|revision| repo.extend_range(&mut range, revision))?;
        Ok((range, pathspec(repo, paths)?))
    }

    fn regex(&self, pattern: &[u8]) -> Result<Regex> {
        let (mut translated, mut escaped) = (String::new(), false);
        for (start, end, character) in pattern.char_indices() {
            let literal = || {
                pattern[start..end]
                    .iter()
                    .map(|byte| format!("\\x{byte:02x}"))
                    .collect::<String>()
            };
            // In a basic expression these are operators only after a backslash.
            let is_operator =
                |escaped| "|+?(){}".contains(character) && escaped != self.extended_regexp;
            match (std::mem::take(&mut escaped), character) {
                (_, '\u{fffd}') => translated += &format!("(?-u:{})", literal()),
                _ if self.fixed_strings => translated += &regex::escape(&character.to_string()),
                (false, '\\') => escaped = true,
                (escaped, _) if is_operator(escaped) => translated.push(character),
                (true, _) | (_, '|' | '+' | '?' | '(' | ')' | '{' | '}') => {
                    translated.extend(['\\', character])
                }
                (false, _) => translated.push(character),
            }
        }
        let built = RegexBuilder::new(&translated)
            .case_insensitive(self.regexp_ignore_case)
            .multi_line(true)
            .build();
        built.map_err(|cause| {
            error!(
                Invalid,
                "bad pattern {}: {}",
                shown(pattern),
                cause
                    .to_string()
                    .lines()
                    .last()
                    .unwrap_or_default()
                    .trim_start_matches("error: ")
            )
        })
    }

    /// The commits to show, in order.
    pub fn select<'a>(
        &'a self,
        repo: &'a Repo,
        range: &Range,
        spec: &'a Pathspec,
        needs: Needs<'a>,
    ) -> Result<Box<dyn Iterator<Item = Result<Selected>> + 'a>> {
        let date = |text: &Option<String>| {
            text.as_ref()
                .map(|text| Time::parse(text, &repo.env.zoned_now()).map(|time| time.seconds))
                .transpose()
        };
        let compile = |patterns: &[Word]| {
            patterns
                .iter()
                .map(|pattern| self.regex(pattern))
                .collect::<Result<Vec<_>>>()
        };
        let (until, authors, messages) = (
            date(&self.until)?,
            compile(&self.author)?,
            compile(&self.grep)?,
        );
        let passes = move |commit: &Commit| {
            let is_merge = commit.parents.len() > 1;
            !(self.merges && !is_merge || self.no_merges && is_merge)
                && until.is_none_or(|until| commit.time <= until)
                && (authors.is_empty()
                    || authors
                        .iter()
                        .any(|author| author.is_match(&commit.recode(&commit.author().identity()))))
                && (messages.is_empty()
                    || messages
                        .iter()
                        .any(|message| message.is_match(&commit.message())))
        };
        let mut walk = Walk::new(&repo.store, range)?;
        (walk.first_parent, walk.since) = (self.first_parent, date(&self.since)?);
        walk.paths = (!spec.is_everything() && !needs.follow).then_some(spec);
        let steps: Box<dyn Iterator<Item = Result<Step>>> =
            match needs.graph || self.topo_order || self.date_order {
                true => Box::new(
                    walk::children_first(walk.collect::<Result<_>>()?, self.date_order)
                        .into_iter()
                        .map(Ok),
                ),
                false => Box::new(walk),
            };

        let mut path = spec
            .items()
            .first()
            .filter(|_| needs.follow)
            .map(|item| item.path.clone());
        let judged = steps.map(move |step| {
            let Step {
                id,
                commit,
                followed: linked,
                mut relevant,
            } = step?;
            let mut followed = None;
            if let Some(path) = &mut path {
                followed = if linked.len() < 2 {
                    change_to(repo, &commit, path)?
                } else {
                    None
                };
                *path = followed.as_ref().map_or(&*path, Change::old_path).clone();
                relevant = followed.is_some();
            }
            let selected = Selected {
                id,
                commit,
                linked,
                followed,
            };
            Ok((
                relevant
                    && passes(&selected.commit)
                    && needs.filter.map_or(Ok(true), |keeps| keeps(&selected))?,
                selected,
            ))
        });
        let shown: Box<dyn Iterator<Item = Result<Selected>>> = match needs.graph {
            true => Box::new(
                link_shown(judged.collect::<Result<_>>()?)
                    .into_iter()
                    .map(Ok),
            ),
            false => Box::new(judged.filter_map(|judged| {
                judged
                    .map(|(shown, selected)| shown.then_some(selected))
                    .transpose()
            })),
        };
        let mut skipped = 0..self.skip.unwrap_or(0);
        let limited = shown
            .filter(move |selected| selected.is_err() || skipped.next().is_none())
            .take(self.max_count.unwrap_or(usize::MAX));
        Ok(if self.reverse {
            Box::new(
                limited
                    .collect::<Result<Vec<_>>>()?
                    .into_iter()
                    .rev()
                    .map(Ok),
            )
        } else {
            Box::new(limited)
        })
    }
}

/// What a commit did to one file, which may have been to give it that name.
fn change_to(
    repo: &Repo,
    commit: &Commit,
    path: &crate::object::RepoPath,
) -> Result<Option<Change>> {
    let before = repo.tree_of(commit.parents.first().copied())?;
    match changes::between(
        &repo.store,
        before,
        commit.tree,
        &Pathspec::exactly(path.clone()),
    )?
    .pop()
    {
        Some(change) if change.path != *path => {
            Err(error!(Invalid, "cannot follow {path}: it is a directory"))
        }
        Some(change) if change.old.is_none() => {
            Ok(blame::renamed_from(&repo.store, before, commit.tree, path)?.or(Some(change)))
        }
        other => Ok(other),
    }
}

/// Keeps the commits that are shown, linking each past those that are not.
fn link_shown(judged: Vec<(bool, Selected)>) -> Vec<Selected> {
    let (mut stand_ins, mut kept) = (IdMap::<Vec<ObjectId>>::default(), Vec::new());
    for (shown, mut selected) in judged.into_iter().rev() {
        let mut linked = Vec::new();
        for id in selected
            .linked
            .iter()
            .filter_map(|parent| stand_ins.get(parent))
            .flatten()
        {
            linked.extend((!linked.contains(id)).then_some(*id));
        }
        stand_ins.insert(
            selected.id,
            if shown {
                vec![selected.id]
            } else {
                linked[..linked.len().min(2)].to_vec()
            },
        );
        selected.linked = linked;
        kept.extend(shown.then_some(selected));
    }
    kept.reverse();
    kept
}
