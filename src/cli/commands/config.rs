//! `flog config`

use std::io::Write;
use std::path::PathBuf;

use crate::base::error::{Result, lacking};
use crate::base::quote::shown;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::cli::stderr::tell;
use crate::repo::config::{Config, canonical_key};
use crate::repo::config_change::{Changed, SettingChange, SettingEdit};
use crate::repo::config_query::{self, ValuePattern, ValueType};
use crate::repo::git_settings::GitSettings;
use crate::repo::git_settings::SettingEntry;
use crate::worktree::recovery;

/// Read or change settings
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog config --global user.name 'Your Name'\n  flog config gc.phases\n  flog config 'blocks.*.db.size' 4096\n  flog config --get-regexp '^remote'"
)]
pub struct Args {
    /// Use the user's file
    #[arg(long, group = "place")]
    global: bool,
    /// Use the repository's file; the default when writing
    #[arg(long, group = "place")]
    local: bool,
    /// Read this file, which is in git's format
    #[arg(short, long, group = "place")]
    file: Option<PathBuf>,
    /// List every setting that is set
    #[arg(short, long, group = "action", conflicts_with = "key")]
    list: bool,
    /// Print the setting, or exit with 1 if it is not set; the default without a value
    #[arg(long, group = "action")]
    get: bool,
    /// Print every value of the setting
    #[arg(long, group = "action")]
    get_all: bool,
    /// Print the settings whose names match KEY, a regular expression
    #[arg(long, group = "action")]
    get_regexp: bool,
    /// Give the setting one more value
    #[arg(long, group = "action", requires = "value", conflicts_with = "pattern")]
    add: bool,
    /// Replace every value of the setting
    #[arg(long, group = "action", requires = "value")]
    replace_all: bool,
    /// Remove the setting
    #[arg(long, group = "action")]
    unset: bool,
    /// Remove every value of the setting
    #[arg(long, group = "action")]
    unset_all: bool,
    /// Remove the section KEY
    #[arg(long, group = "action", conflicts_with = "value")]
    remove_section: bool,
    /// Give the section KEY the name VALUE
    #[arg(long, group = "action", requires = "value", conflicts_with = "pattern")]
    rename_section: bool,
    /// Check the value and spell it plainly, as a bool, an int or a path
    #[arg(long = "type", value_name = "TYPE", group = "kind", value_parser = parse_type)]
    value_type: Option<ValueType>,
    /// The same as --type=bool
    #[arg(long, group = "kind")]
    bool: bool,
    /// The same as --type=int
    #[arg(long, group = "kind")]
    int: bool,
    /// The same as --type=path
    #[arg(long, group = "kind")]
    path: bool,
    /// Print this if the setting is not set
    #[arg(long, value_name = "VALUE")]
    default: Option<String>,
    /// List only the names
    #[arg(long)]
    name_only: bool,
    /// Name the file that each value is from
    #[arg(long)]
    show_origin: bool,
    /// End each value with NUL, and each name with a line end
    #[arg(short = 'z', long)]
    null: bool,
    /// Such as user.name
    #[arg(required_unless_present = "list")]
    key: Option<String>,
    /// Its new value; when reading or removing, a pattern for the values meant
    #[arg(allow_hyphen_values = true)]
    value: Option<String>,
    /// Replace only the value that matches this regular expression
    #[arg(conflicts_with_all = ["get", "get_all", "get_regexp", "unset", "unset_all"])]
    pattern: Option<String>,
}

fn parse_type(name: &str) -> Result<ValueType, &'static str> {
    match name {
        "bool" => Ok(ValueType::Bool),
        "int" => Ok(ValueType::Int),
        "path" => Ok(ValueType::Path),
        _ => Err("use bool, int or path"),
    }
}

impl Args {
    fn value_type(&self) -> Option<ValueType> {
        if self.bool {
            Some(ValueType::Bool)
        } else if self.int {
            Some(ValueType::Int)
        } else if self.path {
            Some(ValueType::Path)
        } else {
            self.value_type
        }
    }

    fn only_reads(&self) -> bool {
        let removes = self.unset || self.unset_all || self.remove_section;
        self.get || self.get_all || self.get_regexp || (self.value.is_none() && !removes)
    }
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let key = args.key.as_deref().unwrap_or_default();
    if !args.only_reads() {
        return change(&args, key, context);
    }
    let mut entries = chosen_entries(&args, context)?;
    if !args.list {
        entries = matching(&args, key, entries)?;
    }
    for entry in &entries {
        write_entry(&args, entry, context)?;
    }
    Ok(Exit::done_if(args.list || !entries.is_empty()))
}

/// The settings that the flags ask about. Outside a repository there are only the user's.
fn chosen_entries(args: &Args, context: &mut Context) -> Result<Vec<SettingEntry>> {
    if let Some(file) = &args.file {
        return Ok(GitSettings::of_file(file)?.entries());
    }
    // Unstyled, or it would stop at a bad value that the user is here to look at.
    let config = if args.local {
        Config {
            local: context.unstyled_repo()?.config.local,
            ..Config::default()
        }
    } else if !args.global
        && let Some(repo) = context.repo_if_any()?
    {
        repo.config
    } else {
        Config::load(&context.env, None)?
    };
    Ok(config_query::entries(&config))
}

/// Those of `entries` that `key` and any pattern for the value ask for.
fn matching(args: &Args, key: &str, mut entries: Vec<SettingEntry>) -> Result<Vec<SettingEntry>> {
    for entry in &mut entries {
        if let Ok(canonical) = canonical_key(&entry.key) {
            entry.key = canonical;
        }
    }
    if let Some(pattern) = &args.value {
        let pattern = ValuePattern::parse(pattern)?;
        entries.retain(|entry| pattern.fits(&entry.value));
    }
    if args.get_regexp {
        let pattern = ValuePattern::parse(&format!("(?i){key}"))?;
        entries.retain(|entry| pattern.fits(&entry.key));
        return Ok(entries);
    }
    let key = canonical_key(key)?;
    entries.retain(|entry| entry.key == key);
    if args.get_all {
        return Ok(entries);
    }
    let default = args.default.clone().map(|value| SettingEntry {
        key,
        value,
        file: PathBuf::new(),
    });
    Ok(Vec::from_iter(entries.pop().or(default)))
}

fn write_entry(args: &Args, entry: &SettingEntry, context: &mut Context) -> anyhow::Result<()> {
    let value = match args.value_type() {
        Some(kind) => kind.normalise(&context.env, &entry.key, &entry.value)?,
        None => entry.value.clone(),
    };
    let out = &mut context.out;
    if args.show_origin {
        write!(
            out,
            "file:{}{}",
            entry.file.display(),
            if args.null { '\0' } else { '\t' }
        )?;
    }
    let between = if args.null {
        '\n'
    } else if args.list {
        '='
    } else {
        ' '
    };
    if args.name_only {
        out.put(&entry.key)?;
    } else if args.list || args.get_regexp {
        write!(out, "{}{between}{value}", entry.key)?;
    } else {
        out.put(value)?;
    }
    Ok(out.put(if args.null { "\0" } else { "\n" })?)
}

fn change(args: &Args, key: &str, context: &mut Context) -> Outcome {
    if args.file.is_some() {
        return Err(lacking(
            "way to write a file in git's format",
            "use --global or --local",
        )
        .into());
    }
    let removes = args.unset || args.unset_all;
    let value = match (&args.value, args.value_type()) {
        (Some(value), Some(kind @ (ValueType::Bool | ValueType::Int))) if !removes => {
            kind.normalise(&context.env, key, value)?
        }
        (value, _) => value.clone().unwrap_or_default(),
    };
    let edit = if removes {
        SettingEdit::Unset
    } else if args.add {
        SettingEdit::Add(&value)
    } else if args.remove_section {
        SettingEdit::RemoveSection
    } else if args.rename_section {
        SettingEdit::RenameSection(&value)
    } else {
        SettingEdit::Set(&value)
    };
    let pattern = if removes { &args.value } else { &args.pattern };
    let change = SettingChange {
        key,
        edit,
        only: pattern.as_deref().map(ValuePattern::parse).transpose()?,
        takes_all: args.replace_all || args.unset_all,
    };

    let changed = if args.global {
        change.make_for_user(&context.env)?
    } else {
        let mut repo = context.unstyled_repo()?;
        repo.allow_changes();
        let changed = change.make_in(&repo, &recovery::write_lock(&repo)?)?;
        context.save_store(&repo)?;
        changed
    };
    match changed {
        Changed::Done => Ok(Exit::Done),
        Changed::NotSet if !context.env.is_called_git => Ok(Exit::No),
        Changed::NotSet => Ok(Exit::NoSingleValue),
        Changed::Several => {
            tell("error", &format!("{} has several values", shown(key)));
            context.hint("use --add, --replace-all or --unset-all");
            Ok(Exit::NoSingleValue)
        }
    }
}
