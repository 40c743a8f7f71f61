//! `flog config`

use std::io::Write;
use std::path::Path;

use crate::base::error::{IoContext, Result, error};
use crate::base::quote::shown;
use crate::cli::context::Context;
use crate::cli::{Exit, Outcome, tell};
use crate::repo::config::{self, Config, ConfigFile};
use crate::repo::{Repo, settings};
use crate::store::disk::sync_all;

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
    if let Some(key) = args
        .key
        .as_ref()
        .filter(|_| args.unset || args.value.is_some())
    {
        return change(&args, key, context);
    }
    // Not through the context, which would stop at a bad value that the user is here to look at.
    let repo = (!args.global).then(|| Repo::discover(Path::new("."), context.env.clone()));
    let config = match repo {
        Some(Ok(repo)) => repo.config,
        Some(Err(error)) if args.local || error.kind() != crate::ErrorKind::NotARepository => {
            return Err(error.into());
        }
        _ => Config::load(&context.env, None)?,
    };
    let files: Vec<&ConfigFile> = if args.local {
        config.local.iter().collect()
    } else {
        config.files().collect()
    };
    let Some(key) = &args.key else {
        files
            .iter()
            .flat_map(|file| file.entries())
            .try_for_each(|(key, value)| writeln!(context.out, "{key}={value}"))?;
        return Ok(Exit::Done);
    };
    let value = files
        .iter()
        .rev()
        .find_map(|file| file.get(key).transpose())
        .transpose()?;
    value
        .iter()
        .try_for_each(|value| writeln!(context.out, "{value}"))?;
    Ok(Exit::done_if(value.is_some()))
}

fn change(args: &Args, key: &str, context: &Context) -> Outcome {
    if let Some(value) = &args.value {
        let known = settings::ALL
            .iter()
            .find(|setting| setting.key.eq_ignore_ascii_case(key));
        if known.is_some_and(|setting| setting.user_only) && !args.global {
            return Err(error!(
                Invalid,
                "{} is read only from the user's own file",
                shown(key)
            )
            .with_hint("add --global")
            .into());
        }
        match known
            .map(|setting| (setting.check)(value))
            .or_else(|| settings::block_setting(key, value).map(|parsed| parsed.map(drop)))
        {
            Some(checked) => checked.map_err(|cause| {
                error!(
                    Invalid,
                    "bad value {} for {}: {cause}",
                    shown(value),
                    shown(key)
                )
            })?,
            None => tell(
                "note",
                &format!("flog itself does not use the setting {}", shown(key)),
            ),
        }
    }
    let edited = |path: &Path| -> Result<(bool, String)> {
        let mut file = ConfigFile::load(path)?;
        Ok((file.set(key, args.value.as_deref())?, file.to_text()))
    };
    let was_set = if args.global {
        let path = context.env.user_config.as_ref().ok_or_else(|| {
            error!(
                Invalid,
                "there is no place for the user's settings: HOME is not set"
            )
        })?;
        // A link to a file kept elsewhere stays a link.
        let path = path.canonicalize().unwrap_or_else(|_| path.clone());
        let (was_set, text) = edited(&path)?;
        replace(&path, &text).doing("write", &path)?;
        sync_all(path.parent().as_slice()).map(|()| was_set)?
    } else {
        let repo = Repo::discover(Path::new("."), context.env.clone())?;
        let _lock = repo.lock_settled()?;
        let (was_set, text) = edited(&repo.disk().path(config::FILE))?;
        repo.disk()
            .write(config::FILE, text.as_bytes())
            .map(|()| was_set)?
    };
    Ok(Exit::done_if(was_set || !args.unset))
}

fn replace(path: &Path, text: &str) -> std::io::Result<()> {
    let directory = path.parent().unwrap_or(Path::new("."));
    std::fs::create_dir_all(directory)?;
    let mut file = tempfile::NamedTempFile::new_in(directory)?;
    file.write_all(text.as_bytes())?;
    file.as_file().sync_all()?;
    file.persist(path)
        .map(drop)
        .map_err(|failure| failure.error)
}
