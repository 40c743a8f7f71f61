//! `flog show`

use serde_json::{Value, json};

use crate::base::error::{Result, output_error};
use crate::base::quote::shown;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::output::{Out, YELLOW};
use crate::cli::selection::{Selected, pathspec, revisions_and_paths};
use crate::cli::show::changes::DiffArgs;
use crate::cli::show::commits::{FormatArgs, Merges, Printer};
use crate::cli::show::json::{self, WithText};
use crate::cli::{Exit, Outcome};
use crate::history::revision::peel;
use crate::history::walk::Range;
use crate::history::walk::Walk;
use crate::history::{changes, syntax};
use crate::object::{Commit, tree};
use crate::object::{Kind, ObjectId};

/// Show commits, tags, directories or files
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog show\n  flog show --stat v1.0\n  flog show HEAD~10:data.csv > old.csv"
)]
pub struct Args {
    /// What to show; HEAD by default
    #[arg(value_name = "OBJECT")]
    words: Vec<Word>,
    /// Only changes to these paths
    #[arg(last = true, value_name = "PATH")]
    paths: Vec<Word>,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    diff: DiffArgs,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.paged_repo()?;
    let (names, paths) = revisions_and_paths(&repo, &args.words, &args.paths)?;
    let (spec, diff, mut objects) = (
        pathspec(&repo, paths)?,
        args.diff.or_patch().unless(args.format.quiet),
        Vec::new(),
    );
    for name in names
        .iter()
        .map(|name| &name[..])
        .chain(names.is_empty().then_some(&b"HEAD"[..]))
    {
        if syntax::range_start(name).is_none() {
            objects.push((name, repo.resolve(name)?));
            continue;
        }
        let mut range = Range::default();
        repo.extend_range(&mut range, name)?;
        objects.extend(
            Walk::new(&repo.store, &range)?
                .map(|step| Ok((name, step?.id)))
                .collect::<Result<Vec<_>>>()?,
        );
    }
    let mut printer = Printer::new(&repo, &args.format, &diff, &spec)?;
    printer.merges = if args.format.json {
        Merges::FirstParent
    } else {
        Merges::Combined
    };
    for (name, id) in objects {
        let peeled @ (kind, end) =
            peel(&repo.store, id, None).map_err(|error| error.during(shown(name)))?;
        let touches_paths = || {
            let commit = repo.store.commit(end)?;
            changes::differ(
                &repo.store,
                repo.tree_of(commit.parents.first().copied())?,
                commit.tree,
                &spec,
            )
        };
        match args.format.json {
            _ if kind == Kind::Commit && !spec.is_everything() && !touches_paths()? => {}
            true => json::print(&mut context.out, &to_json(&printer, id)?)?,
            false => write(&printer, &mut context.out, name, id, peeled)?,
        }
    }
    Ok(Exit::Done)
}

fn selected(id: ObjectId, commit: Commit) -> Selected {
    Selected {
        id,
        commit,
        linked: Vec::new(),
        followed: None,
    }
}

fn write(
    printer: &Printer,
    out: &mut Out,
    name: &[u8],
    mut id: ObjectId,
    (kind, end): (Kind, ObjectId),
) -> anyhow::Result<()> {
    let store = &printer.repo.store;
    while id != end {
        let tag = store.tag(id)?;
        out.put(if printer.started.replace(true) {
            "\n"
        } else {
            ""
        })?;
        out.styled_line(YELLOW, &[b"tag ", tag.name()])?;
        tag.tagger_line()
            .map_or(Ok(()), |line| printer.write_person(out, "Tagger", &line))?;
        out.put([b"\n", tag.message()].concat())?;
        id = tag.object;
    }
    match kind {
        Kind::Commit => printer.write(out, &selected(id, store.commit(id)?))?,
        Kind::Tree => {
            out.put(if printer.started.replace(true) {
                "\n"
            } else {
                ""
            })?;
            out.styled_line(YELLOW, &[b"tree ", name, b"\n"])?;
            for entry in tree::sorted_entries(&store.read(kind, id)?)? {
                out.line(&[
                    &entry.name,
                    if entry.version.mode.is_directory() {
                        b"/"
                    } else {
                        b""
                    },
                ])?;
            }
        }
        _ => store
            .open(id)?
            .stream(|piece| out.put(piece).map_err(output_error))
            .map_err(|error| error.during(shown(name)))?,
    }
    Ok(())
}

fn to_json(printer: &Printer, id: ObjectId) -> Result<Value> {
    let store = &printer.repo.store;
    let content = store.open(id)?;
    let (kind, size) = (content.kind(), content.size());
    let mut value = match kind {
        Kind::Commit => printer.to_json(&selected(id, store.commit(id)?))?,
        Kind::Tag => json::tag(id, &store.tag(id)?),
        Kind::Blob => json!({ "id": json::id(id), "size": size })
            .with_text("content", &content.load()?.body[..]),
        Kind::Tree => {
            let entry = |entry: &tree::Entry| {
                json!({ "mode": entry.version.mode.octal(), "id": json::id(entry.version.id) })
                    .with_text("name", &*entry.name)
            };
            json!({ "id": json::id(id), "entries": tree::sorted_entries(&content.load()?.body)?.iter().map(entry).collect::<Value>() })
        }
    };
    value["type"] = kind.name().into();
    Ok(value)
}
