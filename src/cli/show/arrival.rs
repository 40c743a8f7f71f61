//! Saying where `checkout` or `switch` has taken HEAD.

use std::io::Write;

use super::{outcome, upstream};
use crate::cli::context::Context;
use crate::repo::Repo;
use crate::worktree::switch::{Arrival, Switched};

pub fn announce(context: &mut Context, repo: &Repo, switched: &Switched) -> anyhow::Result<()> {
    if let Some(left) = switched.left_behind {
        let id = repo.store.short(left);
        context.hint(&format!(
            "no branch has the commit you left; 'flog branch NAME {id}' keeps it"
        ));
    }
    if let Some(following) = &switched.following {
        upstream::write_following(&mut context.out, following)?;
        context.out.flush()?;
    }
    context.say(&match &switched.arrival {
        Arrival::Branch(branch) => format!("Switched to branch {branch}"),
        Arrival::SameBranch(branch) => format!("Already on {branch}"),
        Arrival::NewBranch(branch) => format!("Switched to a new branch {branch}"),
        Arrival::Detached(id) => format!("HEAD is now detached at {}", outcome::title(repo, *id)?),
    });
    if let Some(standing) = &switched.standing {
        upstream::write_sentence(&mut context.out, standing)?;
    }
    Ok(())
}
