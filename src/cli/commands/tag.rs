//! `flog tag`

use serde_json::{Value, json};

use crate::cli::arguments::{Word, as_slices};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, Usage};
use crate::cli::message::{self, Cleanup, MessageArgs, UserEditor};
use crate::cli::output::Out;
use crate::cli::ref_args::RefListArgs;
use crate::cli::show::json::{self, WithText};
use crate::cli::show::outcome;
use crate::naming::tags::{self, ListedTag, NewTag};
use crate::naming::{Force, ref_order};
use crate::repo::{Repo, settings};
use crate::worktree::recovery;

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
    /// What to take out of a message that is given
    #[arg(long, value_name = "MODE", default_value = "default")]
    cleanup: Cleanup,
    /// Replace an existing tag
    #[arg(short, long)]
    force: bool,
    /// Delete tags
    #[arg(short, long, requires = "words", conflicts_with_all = ["annotate", "message", "file", "force", "listing"])]
    delete: bool,
    /// Print the list, or the new tag, as JSON
    #[arg(long, conflicts_with_all = ["delete", "format"])]
    json: bool,
    #[command(flatten)]
    listing: Listing,
    /// A new tag and its object, the tags to delete, or patterns to list
    #[arg(value_name = "NAME")]
    words: Vec<Word>,
    #[command(flatten)]
    refs: RefListArgs,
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
    /// List this many lines of each tag's message; also written -n3
    #[arg(long, value_name = "N")]
    lines: Option<usize>,
}

/// The width to which `-n` pads a tag's name.
const NAME_WIDTH: usize = 15;

impl Args {
    /// Whether a list needs more than the tags' names.
    fn tells_more_than_names(&self) -> bool {
        self.listing.subjects || self.listing.lines.is_some() || self.refs.is_given()
    }
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let given = args.message.read_with(args.cleanup)?;
    let wants_new_tag = args.annotate || args.force || given.is_some();
    let wants_list = args.listing.list || args.tells_more_than_names();
    if wants_list && (wants_new_tag || args.delete) {
        return Err(Usage("the flags for listing go with no other action").into());
    }
    if wants_list || (args.words.is_empty() && !wants_new_tag) {
        return list(&args, &args.words, &repo, &mut context.out);
    }
    if args.delete {
        return delete(&args.words, &repo, &mut context.out);
    }
    create(&args, given, &repo, context)?;
    if args.json {
        return list(&args, &args.words[..1], &repo, &mut context.out);
    }
    Ok(Exit::Done)
}

fn create(args: &Args, given: Option<Vec<u8>>, repo: &Repo, context: &Context) -> Outcome {
    let (name, object) = match &args.words[..] {
        [name] => (name, &b"HEAD"[..]),
        [name, object] => (name, &object[..]),
        _ => return Err(Usage("a tag takes a name, and perhaps an object").into()),
    };
    let new = NewTag::check(repo, name, object, Force::when(args.force))?;
    let needs_editor = args.annotate && given.is_none();
    let editor = needs_editor.then(|| UserEditor::new(repo)).transpose()?;
    if editor
        .as_ref()
        .is_some_and(|editor| !editor.is_available(context))
    {
        return Err(Usage("an annotated tag needs a message: give it with -m or -F").into());
    }

    message::with_editor(editor, |editor| {
        let message = match editor {
            Some(editor) => Some(editor.edit(b"")?),
            None => given,
        };
        let mut refs = recovery::begin_refs(repo)?;
        new.create(&mut refs, message.as_deref())?;
        refs.commit([b"tag ", new.name.short()].concat())
    })?;
    Ok(Exit::Done)
}

fn delete(names: &[Word], repo: &Repo, out: &mut Out) -> Outcome {
    let mut refs = recovery::begin_refs(repo)?;
    let mut deleted = Vec::new();
    for name in names {
        deleted.push(tags::delete(&mut refs, name)?);
    }
    refs.commit([b"tag -d ", &names[0][..]].concat())?;
    for tag in deleted {
        let was = outcome::former_value(repo, &tag);
        out.put(format!("Deleted tag {} (was {was})\n", tag.name))?;
    }
    Ok(Exit::Done)
}

fn list(args: &Args, patterns: &[Word], repo: &Repo, out: &mut Out) -> Outcome {
    let patterns = as_slices(patterns);
    let listing = &args.listing;
    let sort = args.refs.sort_or(repo, &settings::TAG_SORT)?;
    if !args.tells_more_than_names() && !args.json && sort.is_empty() {
        for name in tags::names(repo, &patterns)? {
            out.line(&[name.short()])?;
        }
        return Ok(Exit::Done);
    }
    let tags = tags::list(repo, &patterns, &args.refs.filter(repo)?)?;
    let tags = ref_order::sorted(repo, &sort, tags, ListedTag::as_listed_ref)?;
    let with_lines = listing.lines.filter(|&count| count > 0).map(|count| {
        format!("%(align:{NAME_WIDTH})%(refname:strip=2)%(end) %(contents:lines={count})")
    });
    if let Some(format) = args
        .refs
        .format
        .as_deref()
        .or(with_lines.as_deref().map(str::as_bytes))
        && !args.json
    {
        args.refs
            .write(out, repo, format, tags.iter().map(ListedTag::as_listed_ref))?;
        return Ok(Exit::Done);
    }
    if args.json {
        json::print_all(out, tags.iter().map(|tag| Ok(to_json(tag))))?;
        return Ok(Exit::Done);
    }
    for tag in &tags {
        let name = tag.name.short();
        if listing.subjects {
            let padding = b" ".repeat(NAME_WIDTH.saturating_sub(name.len()) + 1);
            out.line(&[name, &padding, &tag.subject(repo)?])?;
        } else {
            out.line(&[name])?;
        }
    }
    Ok(Exit::Done)
}

fn to_json(tag: &ListedTag) -> Value {
    json!({
        "id": json::id(tag.id),
        "target": json::id(tag.target.id),
        "target_type": tag.target.kind.name(),
        "annotation": tag.annotation.as_ref().map(|annotation| json::tag(tag.id, annotation)),
    })
    .with_text("name", tag.name.short())
}
