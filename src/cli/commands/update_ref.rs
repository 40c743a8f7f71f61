//! `flog update-ref`

use std::io;
use std::path::Path;

use bstr::ByteSlice;

use crate::base::error::Result;
use crate::base::text;
use crate::cli::arguments::{Word, as_slices};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, Usage};
use crate::naming::ref_updates::{RefEdit, ThroughHead};
use crate::worktree::recovery;

/// Set or delete a ref by its full name, leaving the index and the files alone
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog update-ref refs/heads/release v1.0~1\n  flog update-ref -d refs/heads/old"
)]
pub struct Args {
    /// Delete the ref
    #[arg(short)]
    delete: bool,
    /// What to call the change in the reflog
    #[arg(short = 'm', value_name = "REASON")]
    reason: Option<Word>,
    /// Set HEAD itself, and not the branch that it is on
    #[arg(long)]
    no_deref: bool,
    /// Read lines of update, create, delete and verify, and make all the changes or none
    #[arg(long, conflicts_with_all = ["delete", "words"])]
    stdin: bool,
    /// The ref, its new value unless it is deleted, and perhaps what it must hold now
    #[arg(value_name = "REF [NEW] [OLD]", required_unless_present = "stdin")]
    words: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo_or_store_to_change()?;
    let input = if args.stdin {
        text::read(io::stdin(), Path::new("standard input"))?
    } else {
        Vec::new()
    };
    let edits: Vec<RefEdit> = match as_slices(&args.words)[..] {
        [] => input.lines().map(RefEdit::parse).collect::<Result<_>>()?,
        [name] if args.delete => vec![RefEdit {
            name,
            new: Some(b""),
            old: None,
        }],
        [name, old] if args.delete => vec![RefEdit {
            name,
            new: Some(b""),
            old: Some(old),
        }],
        [name, new] if !new.is_empty() => vec![RefEdit {
            name,
            new: Some(new),
            old: None,
        }],
        [name, new, old] if !args.delete && !new.is_empty() => vec![RefEdit {
            name,
            new: Some(new),
            old: Some(old),
        }],
        _ => return Err(Usage("give a ref, its new value, and perhaps its old one").into()),
    };
    let through = if args.no_deref {
        ThroughHead::HeadItself
    } else {
        ThroughHead::Branch
    };
    let mut refs = recovery::begin_refs(&repo)?;
    for edit in &edits {
        edit.carry_out(&mut refs, through)?;
    }
    let subject = args
        .reason
        .as_deref()
        .or(edits.first().map(|edit| edit.name));
    refs.commit([b"update-ref: ", subject.unwrap_or_default()].concat())?;
    context.save_store(&repo)?;
    Ok(Exit::Done)
}
