//! `flog fetch`, and the flags that `pull` shares with it.

use crate::base::error::Result;
use crate::cli::arguments::{Word, as_slices, yes_or_no};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome, report_failure};
use crate::cli::show::transfer::Listed;
use crate::cli::show::{json, transfer};
use crate::remote::choice::Remote;
use crate::remote::fetch::{Extent, FetchRequest, Fetched, Tags};
use crate::remote::moves::all_accepted;
use crate::repo::Repo;
use crate::repo::remotes::{Refspec, parse_filter};

/// Take a remote's new history, without changing any branch of yours
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog fetch\n  flog fetch --all --prune\n  flog fetch origin main:theirs"
)]
pub struct Args {
    /// Fetch from every remote
    #[arg(long, conflicts_with = "remote")]
    all: bool,
    /// Take the objects and say what would happen, but move no ref
    #[arg(long, conflicts_with_all = ["depth", "unshallow", "filter"])]
    dry_run: bool,
    /// Leave FETCH_HEAD as it is
    #[arg(long)]
    no_write_fetch_head: bool,
    /// Move every ref or none
    #[arg(long)]
    atomic: bool,
    /// With --prune, also delete the tags that the remote does not have
    #[arg(short = 'P', long)]
    prune_tags: bool,
    /// Take no tag unless it is named, like --no-tags
    #[arg(short = 'n', hide = true, conflicts_with = "tags")]
    short_no_tags: bool,
    /// Take no content until it is needed, now or in later fetches; blob:none, blob:limit=N and tree:N all mean that
    #[arg(long, value_name = "FILTER", value_parser = parse_filter, conflicts_with = "unshallow")]
    filter: Option<String>,
    #[command(flatten)]
    fetch: FetchArgs,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
    /// Print the refs, bytes and requests as JSON
    #[arg(long, conflicts_with = "quiet")]
    json: bool,
}

/// What to fetch, and from where.
#[derive(clap::Args)]
pub struct FetchArgs {
    /// Delete the tracking refs of branches that the remote no longer has
    #[arg(short, long, overrides_with = "no_prune")]
    prune: bool,
    /// Keep them, whatever fetch.prune says
    #[arg(long)]
    no_prune: bool,
    /// Take every tag, and not only those that point into the history here
    #[arg(short, long, overrides_with = "no_tags")]
    tags: bool,
    /// Take no tag unless it is named
    #[arg(long)]
    no_tags: bool,
    /// Move a ref even if it loses commits, or is a tag
    #[arg(short, long)]
    force: bool,
    /// Take the content of only the newest N commits; the rest is fetched when it is needed
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    depth: Option<u32>,
    /// Take all the content that a partial clone left out
    #[arg(long, conflicts_with = "depth")]
    unshallow: bool,
    /// Every commit is here already, so these ask for nothing more.
    #[arg(long, alias = "shallow-since", hide = true)]
    deepen: Option<Word>,
    /// Also list the refs that are up to date
    #[arg(short, long)]
    pub verbose: bool,
    /// A remote's name or an address; by default the current branch's remote, or origin
    pub remote: Option<Word>,
    /// Refs to take, each as [+]THEIRS[:OURS]
    #[arg(value_name = "REFSPEC")]
    refspecs: Vec<Word>,
}

impl FetchArgs {
    pub fn request(&self) -> Result<FetchRequest> {
        Ok(FetchRequest {
            refspecs: Refspec::parse_words(&as_slices(&self.refspecs))?,
            force: self.force,
            prune: yes_or_no(self.prune, self.no_prune),
            tags: yes_or_no(self.tags, self.no_tags)
                .map(|all| if all { Tags::All } else { Tags::None }),
            extent: match self.depth {
                Some(depth) => Some(Extent::Depth(depth as usize)),
                None => self.unshallow.then_some(Extent::Unshallow),
            },
            ..FetchRequest::default()
        })
    }
}

impl Args {
    fn request(&self) -> Result<FetchRequest> {
        let mut request = FetchRequest {
            is_dry_run: self.dry_run,
            is_atomic: self.atomic,
            spares_fetch_head: self.no_write_fetch_head,
            prunes_tags: self.prune_tags,
            ..self.fetch.request()?
        };
        if self.short_no_tags {
            request.tags = Some(Tags::None);
        }
        if self.filter.is_some() {
            request.extent = Some(Extent::Filtered(None));
        }
        Ok(request)
    }
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    context.hush(args.quiet);
    let repo = context.repo_or_store_to_change()?;
    let remotes = if args.all {
        Remote::all(&repo)?
    } else {
        vec![Remote::for_fetching(&repo, args.fetch.remote.as_deref())?]
    };
    let listed = Listed::all_if(args.fetch.verbose);
    let fetches = fetch_each(context, &repo, &args.request()?, &remotes, listed)?;
    if args.json {
        json::print(&mut context.out, &transfer::fetches_json(&fetches))?;
    }
    Ok(exit_after(&fetches, &remotes))
}

/// Fetches from each of `remotes`, and tells what came. Gives the fetches that did not fail.
pub fn fetch_each(
    context: &mut Context,
    repo: &Repo,
    request: &FetchRequest,
    remotes: &[Remote],
    listed: Listed,
) -> Result<Vec<Fetched>> {
    let has_several = remotes.len() > 1;
    if has_several {
        repo.group_operations(b"fetch --all");
    }

    let mut fetches = Vec::new();
    for remote in remotes {
        if has_several {
            context.say(&format!(
                "Fetching {}",
                String::from_utf8_lossy(&remote.name())
            ));
        }
        match request.run(repo, remote) {
            Ok(fetched) => {
                transfer::tell_fetched(context, repo, &fetched, listed);
                fetches.push(fetched);
            }
            // One remote that is down does not keep the others from being fetched.
            Err(error) if has_several => drop(report_failure(&error.into())),
            Err(error) => return Err(error),
        }
    }
    context.save_store(repo)?;
    Ok(fetches)
}

/// Whether every one of `remotes` was fetched, with every ref.
pub fn exit_after(fetches: &[Fetched], remotes: &[Remote]) -> Exit {
    let are_whole = fetches.iter().all(|fetched| all_accepted(&fetched.moves));
    Exit::done_if(fetches.len() == remotes.len() && are_whole)
}
