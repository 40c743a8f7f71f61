//! `flog branch`

use crate::base::error::Result;
use crate::base::quote::printable;
use crate::cli::arguments::{Word, as_slices};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, Usage};
use crate::cli::output::Out;
use crate::cli::ref_args::RefListArgs;
use crate::cli::show::branches::{BranchDetail, BranchTable};
use crate::cli::show::{outcome, upstream};
use crate::cli::track_args::TrackArgs;
use crate::history::revision;
use crate::naming::branch_list::{self, BranchFilter, BranchKinds};
use crate::naming::upstreams::{self, Following, Tracking};
use crate::naming::{Force, branches, ref_order};
use crate::object::Kind;
use crate::repo::Repo;
use crate::repo::refs::RefSpace;
use crate::repo::settings;
use crate::worktree::recovery;

/// List, make, rename or delete branches
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog branch -v\n  flog branch fix v1.0\n  flog branch -m main\n  flog branch -d fix\n  flog branch -u origin/main"
)]
pub struct Args {
    /// Delete branches that their upstream has merged, or HEAD if they have none
    #[arg(short, long, group = "action", requires = "words")]
    delete: bool,
    /// Delete branches, merged or not
    #[arg(short = 'D', group = "action", requires = "words")]
    force_delete: bool,
    /// Rename a branch; the current one if only a new name is given
    #[arg(short = 'm', long = "move", group = "action", requires = "words")]
    rename: bool,
    /// Rename a branch, even over another
    #[arg(short = 'M', group = "action", requires = "words")]
    force_rename: bool,
    /// Print the current branch's name, or nothing if HEAD is detached
    #[arg(long, group = "action", conflicts_with = "words")]
    show_current: bool,
    /// Make a branch follow this one; the current branch by default
    #[arg(
        short = 'u',
        long,
        value_name = "UPSTREAM",
        group = "action",
        conflicts_with = "remotes"
    )]
    set_upstream_to: Option<Word>,
    /// Make a branch follow nothing; the current branch by default
    #[arg(long, group = "action", conflicts_with = "remotes")]
    unset_upstream: bool,
    #[command(flatten)]
    track: TrackArgs,
    /// Allow moving an existing branch, or deleting an unmerged one
    #[arg(short, long)]
    force: bool,
    /// List the branches that match the patterns given
    #[arg(short, long, conflicts_with = "action")]
    list: bool,
    /// List or delete remote-tracking branches
    #[arg(short, long, alias = "remote", conflicts_with_all = ["rename", "force_rename", "show_current"])]
    remotes: bool,
    /// List both local and remote-tracking branches
    #[arg(short, long, conflicts_with = "action")]
    all: bool,
    /// List each branch's commit, subject and distance from its upstream; twice, name the upstream
    #[arg(short, long, action = clap::ArgAction::Count, conflicts_with = "action")]
    verbose: u8,
    /// Print the list, or the new branch, as JSON
    #[arg(long, conflicts_with_all = ["action", "format"])]
    json: bool,
    /// Print nothing when deleting or setting an upstream
    #[arg(short, long)]
    quiet: bool,
    /// A new branch and where it starts, or the branches to act on
    #[arg(value_name = "NAME")]
    words: Vec<Word>,
    #[command(flatten)]
    listing: RefListArgs,
}

impl Args {
    fn deletes(&self) -> bool {
        self.delete || self.force_delete
    }

    /// Whether a flag asks for something other than making a branch or listing them.
    fn has_action(&self) -> bool {
        let renames = self.rename || self.force_rename;
        let changes_upstream = self.set_upstream_to.is_some() || self.unset_upstream;
        self.deletes() || renames || changes_upstream || self.show_current
    }

    /// Whether the words, if there are any, are patterns to list.
    fn lists(&self) -> bool {
        if self.has_action() {
            return false;
        }
        self.words.is_empty() || self.list || self.all || self.remotes || self.listing.is_given()
    }

    fn kinds(&self) -> BranchKinds {
        if self.all {
            BranchKinds::Both
        } else if self.remotes {
            BranchKinds::RemoteTracking
        } else {
            BranchKinds::Local
        }
    }

    fn detail(&self) -> BranchDetail {
        match self.verbose {
            0 => BranchDetail::Name,
            1 => BranchDetail::Commit,
            _ => BranchDetail::Upstream,
        }
    }

    /// The one branch that the words name, if they name any.
    fn only_name(&self) -> Result<Option<&[u8]>, Usage> {
        match &self.words[..] {
            [] => Ok(None),
            [name] => Ok(Some(name)),
            _ => Err(Usage("too many names")),
        }
    }
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let mut repo = context.repo()?;
    if args.track.is_given() && (args.has_action() || args.lists()) {
        return Err(Usage("--track and --no-track are for making a branch").into());
    }
    if args.listing.is_given() && args.has_action() {
        return Err(Usage("the flags for listing go with no other action").into());
    }
    if args.show_current {
        if let Some(branch) = repo.head()?.branch {
            context.out.line(&[branch.short()])?;
        }
        return Ok(Exit::Done);
    }
    if args.lists() {
        return list(&args, &args.words, &repo, &mut context.out);
    }

    context.hush(args.quiet);
    let out = &mut context.out;
    let force = Force::when(args.force || args.force_delete || args.force_rename);
    if args.deletes() {
        return delete(&args, force, &repo, out);
    }
    if args.rename || args.force_rename {
        return rename(&args.words, force, &repo);
    }
    if let Some(upstream) = &args.set_upstream_to {
        return set_upstream(args.only_name()?, upstream, &repo, out);
    }
    if args.unset_upstream {
        return unset_upstream(args.only_name()?, &repo);
    }
    let following = create(&args.words, args.track.chosen(), force, &repo)?;
    if args.json {
        repo.reload_config()?;
        return list(&args, &args.words[..1], &repo, out);
    }
    if let Some(following) = following {
        upstream::write_following(out, &following)?;
    }
    Ok(Exit::Done)
}

fn create(
    words: &[Word],
    tracking: Tracking,
    force: Force,
    repo: &Repo,
) -> anyhow::Result<Option<Following>> {
    let (name, start) = match words {
        [name] => (name, &b"HEAD"[..]),
        [name, start] => (name, &start[..]),
        _ => return Err(Usage("too many names").into()),
    };
    let mut refs = recovery::begin_refs(repo)?;
    let commit = revision::resolve_as(repo, Kind::Commit, start)?;
    let branch = branches::set(&mut refs, name, commit, force)?;
    let following = match upstreams::for_new_branch(repo, start, tracking)? {
        Some(upstream) => upstreams::follow(&mut refs, &branch, upstream)?,
        None => None,
    };
    refs.commit([b"branch ", &name[..]].concat())?;
    Ok(following)
}

fn set_upstream(name: Option<&[u8]>, revision: &[u8], repo: &Repo, out: &mut Out) -> Outcome {
    let mut refs = recovery::begin_refs(repo)?;
    let following = upstreams::set(&mut refs, name, revision)?;
    refs.commit([b"branch -u ", revision].concat())?;
    if let Some(following) = following {
        upstream::write_following(out, &following)?;
    }
    Ok(Exit::Done)
}

fn unset_upstream(name: Option<&[u8]>, repo: &Repo) -> Outcome {
    let mut refs = recovery::begin_refs(repo)?;
    upstreams::unset(&mut refs, name)?;
    refs.commit("branch --unset-upstream")?;
    Ok(Exit::Done)
}

fn rename(words: &[Word], force: Force, repo: &Repo) -> Outcome {
    let (old, new) = match words {
        [new] => (None, new),
        [old, new] => (Some(&old[..]), new),
        _ => return Err(Usage("too many names").into()),
    };
    let mut refs = recovery::begin_refs(repo)?;
    branches::rename(&mut refs, old, new, force)?;
    refs.commit([b"branch -m ", &words[0][..]].concat())?;
    Ok(Exit::Done)
}

fn delete(args: &Args, force: Force, repo: &Repo, out: &mut Out) -> Outcome {
    let mut refs = recovery::begin_refs(repo)?;
    let mut deleted = Vec::new();
    for name in &args.words {
        deleted.push(if args.remotes {
            branches::delete_remote_tracking(&mut refs, name)?
        } else {
            branches::delete(&mut refs, name, force)?
        });
    }
    refs.commit([b"branch -d ", &args.words[0][..]].concat())?;
    for branch in deleted {
        let noun = branch.name.space().unwrap_or(RefSpace::BRANCHES).noun;
        let name = printable(branch.name.short());
        let was = outcome::former_value(repo, &branch);
        out.put(format!("Deleted {noun} {name} (was {was}).\n"))?;
    }
    Ok(Exit::Done)
}

fn list(args: &Args, patterns: &[Word], repo: &Repo, out: &mut Out) -> Outcome {
    let filter = BranchFilter {
        kinds: args.kinds(),
        patterns: as_slices(patterns),
        history: args.listing.filter(repo)?,
    };
    let rows = branch_list::list(repo, &filter)?;
    let sort = args.listing.sort_or(repo, &settings::BRANCH_SORT)?;
    let mut rows = ref_order::sorted(repo, &sort, rows, |row| row.as_listed_ref(repo))?;
    // A detached HEAD stays first.
    rows.sort_by_key(|row| row.name.is_some());
    if let Some(format) = &args.listing.format {
        args.listing.write(
            out,
            repo,
            format,
            rows.iter().map(|row| row.as_listed_ref(repo)),
        )?;
        return Ok(Exit::Done);
    }
    let table = BranchTable {
        repo,
        rows: &rows,
        kinds: filter.kinds,
    };
    if args.json {
        table.write_json(out)?;
    } else {
        table.write(out, args.detail())?;
    }
    Ok(Exit::Done)
}
