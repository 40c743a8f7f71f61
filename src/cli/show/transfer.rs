//! Reports of a fetch or a push: git's table of refs, its porcelain form, and JSON.

use std::io;

use serde_json::{Value, json};

use super::json::{self, WithText};
use crate::cli::context::Context;
use crate::cli::output::Out;
use crate::cli::stderr::tell;
use crate::remote::fetch::Fetched;
use crate::remote::moves::{MoveSource, RefMove, Rejection, Verdict, all_accepted};
use crate::remote::push::Pushed;
use crate::remote::traffic::TrafficTotals;
use crate::repo::Repo;
use crate::repo::refs::{RefName, RefSpace};

/// The width of a table's second column: two short ids and three dots.
const SUMMARY_WIDTH: usize = 17;
/// The least width of the names of a remote's refs in a fetch's table.
const NAME_WIDTH: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Fetch,
    Push,
}

/// Which refs a table has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Listed {
    All,
    /// Not those that are up to date.
    News,
}

impl Listed {
    pub fn all_if(is_verbose: bool) -> Self {
        if is_verbose { Self::All } else { Self::News }
    }

    fn has(self, one: &RefMove) -> bool {
        self == Self::All || one.verdict != Verdict::UpToDate
    }
}

/// What a table says of one ref, besides its names.
struct Row {
    flag: char,
    summary: String,
    reason: Option<String>,
}

impl Row {
    fn of(repo: &Repo, one: &RefMove, direction: Direction) -> Self {
        let range = |dots: &str| {
            let ends =
                [one.old, one.new].map(|id| id.map(|id| repo.store.short(id)).unwrap_or_default());
            ends.join(dots)
        };
        let is_tag = one
            .target
            .as_ref()
            .is_some_and(|name| name.is(RefSpace::TAGS));
        let is_foreign = one.target.as_ref().is_some_and(|it| it.space().is_none());
        let (flag, summary) = match &one.verdict {
            Verdict::Created if one.target.is_none() => ('*', noun_of(&one.source).to_owned()),
            Verdict::Created if direction == Direction::Fetch => {
                ('*', format!("[new {}]", noun_of(&one.source)))
            }
            Verdict::Created if is_tag => ('*', "[new tag]".to_owned()),
            Verdict::Created if is_foreign => ('*', "[new reference]".to_owned()),
            Verdict::Created => ('*', "[new branch]".to_owned()),
            Verdict::UpToDate => ('=', "[up to date]".to_owned()),
            Verdict::FastForward => (' ', range("..")),
            Verdict::Forced if is_tag && direction == Direction::Fetch => {
                ('t', "[tag update]".to_owned())
            }
            Verdict::Forced => ('+', range("...")),
            Verdict::Deleted => ('-', "[deleted]".to_owned()),
            Verdict::Rejected(Rejection::Unfit(_)) if direction == Direction::Push => {
                ('!', "[remote rejected]".to_owned())
            }
            Verdict::Rejected(_) => ('!', "[rejected]".to_owned()),
        };
        let reason = match &one.verdict {
            Verdict::Rejected(rejection) => Some(reason_for(rejection, direction).to_owned()),
            _ => (flag == '+').then(|| "forced update".to_owned()),
        };
        Self {
            flag,
            summary,
            reason,
        }
    }

    /// The reason in brackets after `gap`, or nothing.
    fn ending(&self, gap: &str) -> String {
        self.reason
            .as_ref()
            .map(|reason| format!("{gap}({reason})"))
            .unwrap_or_default()
    }
}

fn noun_of(source: &MoveSource) -> &'static str {
    match source {
        MoveSource::Ref(name) if name.is(RefSpace::TAGS) => "tag",
        _ => "branch",
    }
}

fn reason_for(rejection: &Rejection, direction: Direction) -> &str {
    match rejection {
        Rejection::NotForward => "non-fast-forward",
        Rejection::FetchFirst => "fetch first",
        Rejection::TagExists if direction == Direction::Fetch => "would clobber existing tag",
        Rejection::TagExists => "already exists",
        Rejection::NeedsForce => "needs force",
        Rejection::StaleLease => "stale info",
        Rejection::AtomicFailed if direction == Direction::Fetch => "atomic fetch failed",
        Rejection::AtomicFailed => "atomic push failed",
        Rejection::Unfit(reason) => reason,
    }
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// A source by `spell`'s name for its ref, or as it was typed. `None` for a deletion.
fn source_name(source: &MoveSource, spell: fn(&RefName) -> Vec<u8>) -> Option<Vec<u8>> {
    match source {
        MoveSource::Ref(name) => Some(spell(name)),
        MoveSource::CurrentBranch(_) => Some(b"HEAD".to_vec()),
        MoveSource::Revision(typed) => Some(typed.clone()),
        MoveSource::Nothing => None,
    }
}

fn short_name(name: &RefName) -> Vec<u8> {
    name.short().to_vec()
}

/// Writes a line of a table to standard error. A rejection is told even to a quiet command.
fn tell_row(context: &Context, one: &RefMove, line: &str) {
    if one.verdict.is_rejected() {
        context.clear_progress();
        tell("", line);
    } else {
        context.say(line);
    }
}

/// Lists on standard error the refs that a fetch changed or could not change.
pub fn tell_fetched(context: &Context, repo: &Repo, fetched: &Fetched, listed: Listed) {
    let moves: Vec<&RefMove> = fetched.moves.iter().filter(|one| listed.has(one)).collect();
    if moves.is_empty() {
        return;
    }
    context.say(&format!("From {}", text(&fetched.url)));
    let source_of =
        |one: &RefMove| text(&source_name(&one.source, short_name).unwrap_or(b"(none)".to_vec()));
    let width = moves
        .iter()
        .map(|one| source_of(one).chars().count())
        .fold(NAME_WIDTH, usize::max);
    for one in moves {
        let row = Row::of(repo, one, Direction::Fetch);
        let target = one
            .target
            .as_ref()
            .map_or("FETCH_HEAD".to_owned(), |name| text(name.short()));
        let line = format!(
            " {} {:SUMMARY_WIDTH$} {:width$} -> {target}{}",
            row.flag,
            row.summary,
            source_of(one),
            row.ending("  ")
        );
        tell_row(context, one, &line);
    }
    if !all_accepted(&fetched.moves) {
        tell("error", "some refs here could not be updated");
        context.hint(
            "--force replaces a ref that has moved, and --prune removes one that is in the way",
        );
    }
}

/// A push's refs in git's order: those that were up to date, those that moved, and the rejected.
fn in_order(pushed: &Pushed) -> Vec<&RefMove> {
    let mut moves = Vec::from_iter(&pushed.moves);
    moves.sort_by_key(|one| (one.verdict.is_rejected(), one.verdict.is_change()));
    moves
}

/// Lists on standard error the refs that a push changed or could not change.
pub fn tell_pushed(context: &Context, repo: &Repo, pushed: &Pushed, listed: Listed) {
    let mut moves = in_order(pushed);
    moves.retain(|one| listed.has(one));
    if !moves.is_empty() {
        context.say(&format!("To {}", text(&pushed.url)));
    }
    for one in &moves {
        let row = Row::of(repo, one, Direction::Push);
        let target = one
            .target
            .as_ref()
            .map(|name| text(name.short()))
            .unwrap_or_default();
        let names = match source_name(&one.source, short_name) {
            Some(source) => format!("{} -> {target}", text(&source)),
            None => target,
        };
        tell_row(
            context,
            one,
            &format!(
                " {} {:SUMMARY_WIDTH$} {names}{}",
                row.flag,
                row.summary,
                row.ending(" ")
            ),
        );
    }
    if !moves.iter().any(|one| Listed::News.has(one)) {
        context.say("Everything up-to-date");
    }
}

/// Writes a push as `git push --porcelain` does.
pub fn write_porcelain(out: &mut Out, repo: &Repo, pushed: &Pushed) -> io::Result<()> {
    out.line(&[b"To ", &pushed.url])?;
    for one in in_order(pushed) {
        let row = Row::of(repo, one, Direction::Push);
        let source = source_name(&one.source, RefName::to_git).unwrap_or_default();
        let target = one.target.as_ref().map(RefName::to_git).unwrap_or_default();
        let start = format!("{}\t", row.flag);
        let end = format!("\t{}{}", row.summary, row.ending(" "));
        out.line(&[start.as_bytes(), &source, b":", &target, end.as_bytes()])?;
    }
    out.line(&[b"Done"])
}

/// One object for the fetches of one command, with their traffic added up.
pub fn fetches_json(fetches: &[Fetched]) -> Value {
    let mut refs = Vec::new();
    let mut traffic = TrafficTotals::default();
    for fetched in fetches {
        let changed = fetched
            .moves
            .iter()
            .filter(|one| one.verdict != Verdict::UpToDate);
        refs.extend(changed.map(|one| move_json(one, &fetched.url, Direction::Fetch)));
        traffic += fetched.traffic;
    }
    let mut value = traffic_json(traffic);
    value["refs"] = refs.into();
    value
}

pub fn push_json(pushed: &Pushed) -> Value {
    let changed = pushed
        .moves
        .iter()
        .filter(|one| one.verdict != Verdict::UpToDate);
    let mut value = traffic_json(pushed.traffic);
    value["refs"] = changed
        .map(|one| move_json(one, &pushed.url, Direction::Push))
        .collect();
    value["compaction"] = pushed.compaction.map(traffic_json).into();
    value
}

fn traffic_json(traffic: TrafficTotals) -> Value {
    json!({
        "requests": traffic.requests,
        "bytes": traffic.sent + traffic.received,
        "bytes_sent": traffic.sent,
        "bytes_received": traffic.received,
        "manifest_bytes": traffic.manifest_bytes,
    })
}

fn move_json(one: &RefMove, url: &[u8], direction: Direction) -> Value {
    let (status, reason) = match &one.verdict {
        Verdict::UpToDate => ("up-to-date", None),
        Verdict::Created => ("created", None),
        Verdict::FastForward => ("fast-forward", None),
        Verdict::Forced => ("forced", None),
        Verdict::Deleted => ("deleted", None),
        Verdict::Rejected(rejection) => ("rejected", Some(reason_for(rejection, direction))),
    };
    json!({ "status": status, "reason": reason, "old": json::id(one.old), "new": json::id(one.new) })
        .with_text("url", Some(url))
        .with_text("source", source_name(&one.source, RefName::to_git).as_deref())
        .with_text("ref", one.target.as_ref().map(RefName::to_git).as_deref())
}
