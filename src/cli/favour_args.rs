//! The flag with which `merge`, `cherry-pick`, `revert` and `rebase` settle conflicts.

use crate::diff::merge::Favour;

#[derive(clap::Args)]
pub struct FavourArgs {
    /// Where both sides changed the same lines, take ours or theirs
    #[arg(short = 'X', long, value_name = "SIDE", value_parser = parse_side)]
    strategy_option: Option<Favour>,
}

fn parse_side(side: &str) -> Result<Favour, &'static str> {
    match side {
        "ours" => Ok(Favour::Ours),
        "theirs" => Ok(Favour::Theirs),
        _ => Err("use ours or theirs"),
    }
}

impl FavourArgs {
    pub fn chosen(&self) -> Favour {
        self.strategy_option.unwrap_or_default()
    }
}
