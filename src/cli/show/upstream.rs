//! git's words for a branch's upstream, and for how the branch stands to it.

use std::io::{self, Write};

use serde_json::Value;

use super::json::WithText;
use crate::base::report::counted;
use crate::cli::output::{GREEN, Out, PLAIN, RED};
use crate::history::ancestry::Divergence;
use crate::history::standing::Standing;
use crate::naming::upstreams::Following;
use crate::repo::remotes::THIS_REPOSITORY;

/// Says that a branch has been given an upstream.
pub fn write_following(out: &mut Out, following: &Following) -> io::Result<()> {
    let Following { branch, upstream } = following;
    let place = match upstream.remote.as_str() {
        THIS_REPOSITORY => String::new(),
        remote => format!("{remote}/"),
    };
    let name = [place.as_bytes(), upstream.branch.short()].concat();
    out.line(&[
        b"branch '",
        branch.short(),
        b"' set up to track '",
        &name,
        b"'.",
    ])
}

/// "Your branch is ahead of …" or its like, with what to do about it.
pub fn write_sentence(out: &mut Out, standing: &Standing) -> io::Result<()> {
    let (before_name, after_name, advice) = match standing.divergence {
        None => (
            "is based on",
            ", but the upstream is gone.".to_owned(),
            Some("\"flog branch --unset-upstream\" to fixup"),
        ),
        Some(Divergence {
            ahead: 0,
            behind: 0,
        }) => ("is up to date with", ".".to_owned(), None),
        Some(Divergence { ahead, behind: 0 }) => (
            "is ahead of",
            format!(" by {}.", counted(ahead, "commit")),
            Some("\"flog push\" to publish your local commits"),
        ),
        Some(Divergence { ahead: 0, behind }) => (
            "is behind",
            format!(
                " by {}, and can be fast-forwarded.",
                counted(behind, "commit")
            ),
            Some("\"flog pull\" to update your local branch"),
        ),
        Some(Divergence { ahead, behind }) => (
            "and",
            format!(
                " have diverged,\nand have {ahead} and {behind} different commits each, respectively."
            ),
            Some("\"flog pull\" if you want to integrate the remote branch with yours"),
        ),
    };
    write!(out, "Your branch {before_name} '")?;
    out.line(&[&standing.upstream, b"'", after_name.as_bytes()])?;
    if let Some(advice) = advice {
        writeln!(out, "  (use {advice})")?;
    }
    Ok(())
}

/// How the numbers of commits ahead and behind look.
#[derive(Clone, Copy)]
pub enum CountColours {
    Plain,
    GreenAndRed,
}

/// `ahead 1, behind 2`, either half of that, or `gone`. Nothing if the two are level.
pub fn write_counts(out: &mut Out, standing: &Standing, colours: CountColours) -> io::Result<()> {
    let Some(Divergence { ahead, behind }) = standing.divergence else {
        return out.put("gone");
    };
    let [ahead_style, behind_style] = match colours {
        CountColours::Plain => [PLAIN, PLAIN],
        CountColours::GreenAndRed => [GREEN, RED],
    };
    if ahead > 0 {
        out.put("ahead ")?;
        out.styled(ahead_style, ahead.to_string())?;
    }
    if behind > 0 {
        out.put(if ahead > 0 { ", behind " } else { "behind " })?;
        out.styled(behind_style, behind.to_string())?;
    }
    Ok(())
}

/// Adds `upstream`, `ahead` and `behind` to the JSON for a branch that has an upstream.
pub fn with_standing(mut value: Value, standing: Option<&Standing>) -> Value {
    let Some(standing) = standing else {
        return value;
    };
    value["ahead"] = standing.divergence.map(|counts| counts.ahead).into();
    value["behind"] = standing.divergence.map(|counts| counts.behind).into();
    value.with_text("upstream", &standing.upstream[..])
}
