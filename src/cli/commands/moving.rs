//! Moving HEAD, for `checkout` and `switch`.

use crate::base::error::error;
use crate::base::quote::{printable, shown};
use crate::cli::context::Context;
use crate::cli::show::outcome;
use crate::cli::{Exit, Outcome};
use crate::history::ancestry;
use crate::object::Kind;
use crate::repo::refs::{Head, RefName, RefSpace, Target};
use crate::repo::{Repo, settings};
use crate::worktree::Transaction;

/// Where to go.
pub struct Move<'a> {
    /// A branch or revision, or `-` for the branch before. HEAD by default.
    pub name: Option<&'a [u8]>,
    /// A branch to make there, and whether it may replace one.
    pub create: Option<(&'a [u8], bool)>,
    pub detach: bool,
    /// Whether a revision that is no branch detaches HEAD without being asked to.
    pub may_detach: bool,
    pub force: bool,
}

pub fn go(context: &Context, repo: &Repo, request: Move) -> Outcome {
    let mut transaction = Transaction::begin(repo)?;
    // With HEAD damaged, a checkout is the way to set it again.
    let head = match repo.head() {
        Err(error) if error.kind() == crate::ErrorKind::Damaged && request.name.is_some() => Head {
            branch: None,
            commit: None,
        },
        head => head?,
    };
    let previous = match request.name {
        Some(b"-" | b"@{-1}") => Some(
            repo.previous_checkout(1)?
                .ok_or_else(|| error!(NotFound, "there is no earlier branch to go back to"))?,
        ),
        _ => None,
    };
    let previous = previous.map(|target| {
        target.branch().map_or_else(
            || target.to_file().trim_ascii().to_vec(),
            |branch| branch.short().to_vec(),
        )
    });
    let name = previous
        .as_deref()
        .or(request.name)
        .filter(|name| *name != b"HEAD");
    let existing = name
        .map(|name| repo.find_ref(RefSpace::Branches, name))
        .transpose()?
        .flatten();
    let mut create = request.create;
    let commit = match (name, &existing) {
        (_, Some((_, id))) => Some(*id),
        (None, _) => head.commit,
        (Some(name), _)
            if create.is_some() || request.detach || repo.try_resolve(name)?.is_some() =>
        {
            Some(repo.resolve_as(Kind::Commit, name)?)
        }
        (Some(name), _) if RefSpace::Branches.new_name(name).is_err() => {
            Some(repo.resolve_as(Kind::Commit, name)?)
        }
        (Some(name), _) if settings::AUTO_CREATE.get(&repo.config)? => {
            create = Some((name, false));
            head.commit
        }
        (Some(name), _) => {
            let (error, command) = (
                repo.unknown(name),
                if request.may_detach {
                    "checkout -b"
                } else {
                    "switch -c"
                },
            );
            let guess = error
                .hint()
                .filter(|hint| hint.starts_with("did you"))
                .map(|hint| format!("{hint} "))
                .unwrap_or_default();
            return Err(error
                .with_hint(format!(
                    "{guess}'flog {command} {}' starts a new branch",
                    printable(name)
                ))
                .into());
        }
    };
    let branch = match (create, existing) {
        (Some((new, may_replace)), _) => Some(super::branch::create(
            &mut transaction,
            new,
            commit,
            may_replace,
        )?),
        _ if request.detach => None,
        (None, Some((branch, _))) => Some(branch),
        (None, None) if name.is_none() => head.branch.clone(),
        (None, None) if request.may_detach => None,
        (None, None) => {
            return Err(error!(
                Invalid,
                "{} is not a branch",
                shown(name.unwrap_or_default())
            )
            .with_hint("use --detach to go there anyway")
            .into());
        }
    };
    let target = branch.clone().map_or_else(
        || {
            commit
                .map_or_else(|| head.require_commit(), Ok)
                .map(Target::Id)
        },
        |branch| Ok(Target::Branch(branch)),
    )?;
    let label = branch.as_ref().map_or_else(
        || {
            commit
                .map(|id| repo.store.short(id).into_bytes())
                .unwrap_or_default()
        },
        |branch| branch.short().to_vec(),
    );
    let action = format!("switch to {}", shown(&label));
    if request.force {
        transaction.salvage_index()?;
        transaction.reset_hard(repo.tree_of(commit)?)?;
        transaction.drop_stopped_step()?;
    } else {
        repo.require_idle(&action)?;
        transaction.switch_tree(repo.tree_of(head.commit)?, repo.tree_of(commit)?, &action)?;
    }
    transaction.set_target(&RefName::head(), Some(target))?;
    transaction.commit([b"checkout: ", &label[..]].concat())?;

    if let (None, Some(left)) = (
        &head.branch,
        head.commit.filter(|&left| Some(left) != commit),
    ) && !ancestry::is_ancestor(
        &repo.store,
        left,
        &[repo.tips(&RefSpace::ALL)?, Vec::from_iter(commit)].concat(),
    )? {
        context.hint(&format!(
            "no branch has the commit you left; 'flog branch NAME {}' keeps it",
            repo.store.short(left)
        ));
    }
    context.say(&match (branch, commit) {
        (Some(branch), _) if create.is_some() => format!("Switched to a new branch {branch}"),
        (Some(branch), _) if head.branch.as_ref() == Some(&branch) => {
            format!("Already on {branch}")
        }
        (Some(branch), _) => format!("Switched to branch {branch}"),
        (None, commit) => format!(
            "HEAD is now detached at {}",
            commit
                .map(|id| outcome::title(repo, id))
                .transpose()?
                .unwrap_or_default()
        ),
    });
    Ok(Exit::Done)
}
