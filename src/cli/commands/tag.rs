//! `flog tag`

use serde_json::json;

use crate::base::error::error;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::message::{EditArgs, MessageArgs, with_editor};
use crate::cli::output::Out;
use crate::cli::show::json::{self, WithText};
use crate::cli::{Exit, Outcome, Usage};
use crate::history::revision::peel;
use crate::object::Kind;
use crate::object::commit::split_subject;
use crate::object::tag;
use crate::repo::Repo;
use crate::repo::refs::RefSpace;
use crate::worktree::Transaction;

/// List, make or delete tags
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog tag v1.0\n  flog tag -a -m 'First release' v1.0 main\n  flog tag -l 'v1.*'"
)]
pub struct Args {
    /// Make a tag with a message and a tagger; implied by -m and -F
    #[arg(short, long)]
    annotate: bool,
    #[command(flatten)]
    message: MessageArgs,
    /// Replace an existing tag
    #[arg(short, long)]
    force: bool,
    /// Delete tags
    #[arg(short, long, requires = "words", conflicts_with_all = ["annotate", "message", "file", "force", "listing"])]
    delete: bool,
    /// Print the list, or the new tag, as JSON
    #[arg(long, conflicts_with = "delete")]
    json: bool,
    #[command(flatten)]
    listing: Listing,
    /// A new tag and its object, the tags to delete, or patterns to list
    #[arg(value_name = "NAME")]
    words: Vec<Word>,
}

#[derive(clap::Args)]
#[group(id = "listing", multiple = true, conflicts_with_all = ["annotate", "message", "file", "force"])]
struct Listing {
    /// List the tags that match the patterns given
    #[arg(short, long)]
    list: bool,
    /// List each tag's subject too
    #[arg(short = 'n')]
    subjects: bool,
    /// List only the tags of this object
    #[arg(long, value_name = "OBJECT")]
    points_at: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let (repo, given, listing) = (context.repo()?, args.message.read()?, &args.listing);
    let makes = args.annotate || args.force || given.is_some();
    if (args.words.is_empty() && !makes)
        || listing.list
        || listing.subjects
        || !listing.points_at.is_empty()
    {
        return list(&args, &args.words, &repo, &mut context.out);
    }
    if args.delete {
        let mut transaction = Transaction::begin(&repo)?;
        let mut report = Vec::new();
        for name in &args.words {
            let name = RefSpace::Tags.name(name)?;
            let was = repo
                .read_ref(&name)
                .transpose()
                .ok_or_else(|| error!(Refused, "there is no tag {name}"))?;
            transaction.set_ref(&name, None)?;
            report.push(format!(
                "Deleted tag {name} (was {})\n",
                was.map_or("damaged".to_owned(), |id| repo.store.short(id))
            ));
        }
        transaction.commit([b"tag -d ", &args.words[0][..]].concat())?;
        context.out.put(report.concat())?;
        return Ok(Exit::Done);
    }
    let (name, mut id) = match &args.words[..] {
        [name] => (RefSpace::Tags.new_name(name)?, repo.resolve(b"HEAD")?),
        [name, object] => (RefSpace::Tags.new_name(name)?, repo.resolve(object)?),
        _ => return Err(Usage("a tag takes a name, and perhaps an object").into()),
    };
    let check_free = || -> anyhow::Result<()> {
        if !args.force && repo.read_ref(&name)?.is_some() {
            return Err(error!(Invalid, "a tag named {name} already exists")
                .with_hint("use -f to replace it")
                .into());
        }
        Ok(())
    };
    check_free()?;
    with_editor(EditArgs::USUAL.editor(context, &repo, true)?, |editor| {
        let message = match (given, editor) {
            (None, _) if !args.annotate => None,
            (Some(message), _) => Some(message),
            (None, Some(editor)) => Some(editor.edit(b"")?),
            (None, None) => {
                return Err(
                    Usage("an annotated tag needs a message: give it with -m or -F").into(),
                );
            }
        };
        let mut transaction = Transaction::begin(&repo)?;
        check_free()?;
        let kind = repo.store.open(id)?.kind();
        if let Some(message) = message {
            id = repo.store.write(
                Kind::Tag,
                tag::serialize((kind, id), name.short(), &repo.committer()?, &message),
            )?;
        }
        transaction.set_ref(&name, Some(id))?;
        transaction.commit([b"tag ", name.short()].concat())?;
        Ok(())
    })?;
    if args.json {
        list(&args, &args.words[..1], &repo, &mut context.out)
    } else {
        Ok(Exit::Done)
    }
}

fn list(args: &Args, patterns: &[Word], repo: &Repo, out: &mut Out) -> Outcome {
    let (store, listing, mut values) = (&repo.store, &args.listing, Vec::new());
    let wanted: Vec<_> = listing
        .points_at
        .iter()
        .map(|name| repo.resolve(name))
        .collect::<Result<_, _>>()?;
    for name in repo
        .ref_names(RefSpace::Tags)?
        .into_iter()
        .filter(|name| super::branch::matches(name, patterns))
    {
        if wanted.is_empty() && !listing.subjects && !args.json {
            out.line(&[name.short()])?;
            continue;
        }
        let Some(id) = repo.read_ref(&name)? else {
            continue;
        };
        let (kind, target) = peel(store, id, None)?;
        let tag = (id != target).then(|| store.tag(id)).transpose()?;
        if !wanted.is_empty() && !wanted.contains(&id) && !wanted.contains(&target) {
            continue;
        } else if args.json {
            let annotation = tag.map(|tag| json::tag(id, &tag));
            values.push(json!({ "id": json::id(id), "target": json::id(target), "target_type": kind.name(), "annotation": annotation }).with_text("name", name.short()));
        } else if listing.subjects {
            let subject = match tag {
                Some(tag) => split_subject(tag.message()).0,
                None => (kind == Kind::Commit)
                    .then(|| store.commit(id))
                    .transpose()?
                    .map(|commit| commit.subject())
                    .unwrap_or_default(),
            };
            out.line(&[
                name.short(),
                &b" ".repeat(15usize.saturating_sub(name.short().len()) + 1),
                &subject,
            ])?;
        } else {
            out.line(&[name.short()])?;
        }
    }
    if args.json {
        json::print_all(out, values.into_iter().map(Ok))?;
    }
    Ok(Exit::Done)
}
