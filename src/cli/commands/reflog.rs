//! `flog reflog`

use serde_json::{Value, json};

use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::output::YELLOW;
use crate::cli::show::json::{self, WithText};
use crate::history::reflog::Reflog;
use crate::object::ObjectId;
use crate::repo::operation::{Direction, Operation, RefTransition};
use crate::repo::refs::Target;

/// List the commands that changed the repository, newest first
#[derive(clap::Args)]
#[command(
    after_help = "Each line starts with the commit that HEAD was at afterwards, which HEAD@{N} names. N counts only the commands that moved HEAD.\n\nExamples:\n  flog reflog -n 10\n  flog branch rescued 'HEAD@{3}'"
)]
pub struct Args {
    /// Stop after this many entries; also written -5
    #[arg(short = 'n', long, value_name = "N")]
    max_count: Option<usize>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Only the commands that moved this branch
    branch: Option<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.paged_repo()?;
    let name = args.branch.as_deref().unwrap_or(b"HEAD");
    let entries = Reflog::of(&repo, name)?.take(args.max_count.unwrap_or(usize::MAX));
    let out = &mut context.out;
    if args.json {
        json::print_all(out, entries.map(|entry| Ok(to_json(&entry?.operation))))?;
        return Ok(Exit::Done);
    }
    for entry in entries {
        let entry = entry?;
        let label = match entry.operation.direction {
            Direction::Do => "",
            Direction::Undo => "undo: ",
            Direction::Redo => "redo: ",
        };
        let place = format!("@{{{}}}: {label}", entry.later_moves);
        out.styled(
            YELLOW,
            repo.store.short(entry.commit.unwrap_or(ObjectId::ZERO)),
        )?;
        out.line(&[b" ", name, place.as_bytes(), &entry.operation.description])?;
    }
    Ok(Exit::Done)
}

fn to_json(operation: &Operation) -> Value {
    let kind = match operation.direction {
        Direction::Do => "command",
        Direction::Undo => "undo",
        Direction::Redo => "redo",
    };
    json!({
        "time": operation.time,
        "kind": kind,
        "head": json::id(operation.head),
        "refs": operation.refs.iter().map(ref_to_json).collect::<Value>(),
        "staged_paths": operation.index.len(),
        "written_paths": operation.logged_files().len(),
    })
    .with_text("description", &operation.description[..])
}

fn ref_to_json(change: &RefTransition) -> Value {
    let old = change.old.as_ref().map(Target::to_text);
    let new = change.new.as_ref().map(Target::to_text);
    json!({})
        .with_text("name", change.key.as_bytes())
        .with_text("old", old.as_deref())
        .with_text("new", new.as_deref())
}
