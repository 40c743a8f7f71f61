//! `flog config`

use std::io::Write;

use crate::base::error::{ErrorKind, Result};
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::repo::config::Config;
use crate::repo::config_change::SettingChange;

use crate::worktree::recovery;

/// Read or change settings
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog config --global user.name 'Your Name'\n  flog config gc.phases\n  flog config 'blocks.*.db.size' 4096\n  flog config --list"
)]
pub struct Args {
    /// Use the user's file
    #[arg(long, conflicts_with = "local")]
    global: bool,
    /// Use the repository's file; the default when writing
    #[arg(long)]
    local: bool,
    /// List every setting that is set
    #[arg(short, long, conflicts_with_all = ["key", "unset", "get"])]
    list: bool,
    /// Print the setting, or exit with 1 if it is not set; the default without a value
    #[arg(long, conflicts_with_all = ["value", "unset"])]
    get: bool,
    /// Remove the setting
    #[arg(long, conflicts_with = "value")]
    unset: bool,
    /// Such as user.name
    #[arg(required_unless_present = "list")]
    key: Option<String>,
    /// Its new value
    #[arg(allow_hyphen_values = true)]
    value: Option<String>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let Some(key) = &args.key else {
        for file in chosen_settings(&args, context)?.files() {
            for (key, value) in file.entries() {
                writeln!(context.out, "{key}={value}")?;
            }
        }
        return Ok(Exit::Done);
    };
    if args.unset || args.value.is_some() {
        return change(&args, key, context);
    }
    let Some(value) = chosen_settings(&args, context)?.get(key)? else {
        return Ok(Exit::No);
    };
    writeln!(context.out, "{value}")?;
    Ok(Exit::Done)
}

/// The settings that the flags ask about. Outside a repository there are only the user's.
fn chosen_settings(args: &Args, context: &mut Context) -> Result<Config> {
    if args.global {
        return Config::load(&context.env, None);
    }
    // Unstyled, or it would stop at a bad value that the user is here to look at.
    match context.unstyled_repo() {
        Ok(repo) if args.local => Ok(Config {
            local: repo.config.local,
            ..Config::default()
        }),
        Ok(repo) => Ok(repo.config),
        Err(error) if args.local || error.kind() != ErrorKind::NotARepository => Err(error),
        Err(_) => Config::load(&context.env, None),
    }
}

fn change(args: &Args, key: &str, context: &mut Context) -> Outcome {
    let change = SettingChange {
        key,
        value: args.value.as_deref(),
    };
    let was_set = if args.global {
        change.make_for_user(&context.env)?
    } else {
        let mut repo = context.unstyled_repo()?;
        repo.allow_changes();
        let was_set = change.make_in(&repo, &recovery::write_lock(&repo)?)?;
        context.save_store(&repo)?;
        was_set
    };
    Ok(Exit::done_if(was_set || !args.unset))
}
