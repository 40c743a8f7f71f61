//! `flog reflog`

use serde_json::{Value, json};

use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::output::YELLOW;
use crate::cli::show::json::{self, WithText};
use crate::cli::{Exit, Outcome};
use crate::object::ObjectId;
use crate::repo::operation::{Operation, Transition};
use crate::repo::refs::{RefName, RefSpace, Target};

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
    let branch = (name != b"HEAD")
        .then(|| RefSpace::Branches.name(name))
        .transpose()?;
    let entry = |operation: Operation| match &branch {
        None => Some((operation.head, operation)),
        Some(branch) => Some((
            operation
                .refs
                .iter()
                .find(|shift| shift.key == *branch)?
                .new
                .as_ref()
                .and_then(Target::id),
            operation,
        )),
    };
    let entries = repo
        .operations()
        .filter_map(|operation| operation.map(entry).transpose())
        .take(args.max_count.unwrap_or(usize::MAX));
    if args.json {
        return json::print_all(
            &mut context.out,
            entries.map(|entry| Ok(to_json(&entry?.1))),
        )
        .map(|()| Exit::Done);
    }
    let mut at = 0;
    for entry in entries {
        let (id, operation) = entry?;
        context
            .out
            .styled(YELLOW, repo.store.short(id.unwrap_or(ObjectId::ZERO)))?;
        let start = format!(
            "@{{{at}}}: {}",
            ["", "undo: ", "redo: "][operation.direction as usize]
        );
        context
            .out
            .line(&[b" ", name, start.as_bytes(), &operation.description])?;
        at += usize::from(branch.is_some() || operation.head_shift().is_some());
    }
    Ok(Exit::Done)
}

fn to_json(operation: &Operation) -> Value {
    let moved = |shift: &Transition<RefName, Target>| {
        let [old, new] =
            [&shift.old, &shift.new].map(|target| target.as_ref().map(Target::to_file));
        json!({})
            .with_text("name", shift.key.as_bytes())
            .with_text("old", old.as_deref().map(<[u8]>::trim_ascii))
            .with_text("new", new.as_deref().map(<[u8]>::trim_ascii))
    };
    json!({
        "time": operation.time,
        "kind": (["command", "undo", "redo"][operation.direction as usize]),
        "head": json::id(operation.head),
        "refs": operation.refs.iter().map(moved).collect::<Value>(),
        "staged_paths": operation.index.len(),
        "written_paths": operation.logged_files().len(),
    })
    .with_text("description", &operation.description[..])
}
