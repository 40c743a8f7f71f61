//! `flog var`

use std::ffi::OsString;

use crate::base::error::Result;
use crate::base::os;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::programs;
use crate::repo::config::Config;
use crate::repo::{identity, opening};

/// Print the identity, editor, pager or first branch that flog would use
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  flog var GIT_AUTHOR_IDENT\n  flog var GIT_EDITOR")]
pub struct Args {
    /// GIT_ and then AUTHOR_IDENT, COMMITTER_IDENT, EDITOR, SEQUENCE_EDITOR, PAGER or DEFAULT_BRANCH
    variable: Variable,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Variable {
    #[value(name = "GIT_AUTHOR_IDENT")]
    Author,
    #[value(name = "GIT_COMMITTER_IDENT")]
    Committer,
    #[value(name = "GIT_EDITOR")]
    Editor,
    #[value(name = "GIT_SEQUENCE_EDITOR")]
    SequenceEditor,
    #[value(name = "GIT_PAGER")]
    Pager,
    #[value(name = "GIT_DEFAULT_BRANCH")]
    DefaultBranch,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let or =
        |chosen: Option<OsString>, usual: &str| os::bytes(&chosen.unwrap_or(usual.into())).to_vec();
    let config = settings_here(context)?;
    let value = match args.variable {
        Variable::Author => identity::author_by(&context.env, &config)?,
        Variable::Committer => identity::committer_by(&context.env, &config)?,
        Variable::Editor => or(programs::editor(&config)?, "vi"),
        Variable::SequenceEditor => or(programs::sequence_editor(&config)?, "vi"),
        Variable::Pager => or(programs::pager(&config)?, "less"),
        Variable::DefaultBranch => opening::first_branch(None, &context.env)?.short().to_vec(),
    };
    context.out.line(&[&value])?;
    Ok(Exit::Done)
}

fn settings_here(context: &mut Context) -> Result<Config> {
    match context.repo_if_any()? {
        Some(repo) => Ok(repo.config),
        None => Config::load(&context.env, None),
    }
}
