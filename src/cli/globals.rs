//! The flags that come before a command's name.

use std::ffi::OsString;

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
