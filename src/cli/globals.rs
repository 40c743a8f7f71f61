//! The flags that come before a command's name.

use std::ffi::OsString;
use std::path::PathBuf;

use crate::repo::settings::{ColourChoice, colour_choice};

// A doc comment here would become help text.
#[derive(clap::Args)]
pub struct Globals {
    /// Run as if started in this directory
    #[arg(short = 'C', value_name = "DIR")]
    pub directories: Vec<OsString>,
    /// Use this setting for one command
    #[arg(short = 'c', value_name = "KEY=VALUE")]
    pub settings: Vec<String>,
    /// Use the repository in this directory, which is a .flog
    #[arg(long, value_name = "DIR")]
    pub git_dir: Option<PathBuf>,
    /// Use this directory as the working tree
    #[arg(long, value_name = "DIR")]
    pub work_tree: Option<PathBuf>,
    /// Do not let status note in the index what it has learnt
    #[arg(long)]
    pub no_optional_locks: bool,
    /// The same as --no-pager
    #[arg(short = 'P')]
    pub unpaged: bool,
    // flog has no replacement objects.
    #[arg(long = "no-replace-objects", hide = true)]
    _no_replace_objects: bool,
    /// When to use colour: auto, always or never
    #[arg(long, global = true, value_name = "WHEN", value_parser = colour_choice)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "always")]
    #[arg(display_order = 900)]
    pub color: Option<ColourChoice>,
    /// The same as --color=never
    #[arg(long, global = true, overrides_with = "color", display_order = 901)]
    pub no_color: bool,
    /// Do not send output to a pager
    #[arg(long, global = true, display_order = 902)]
    pub no_pager: bool,
}
