//! The commands. Each file has its arguments and a function that runs them.

mod add;
mod blame;
mod branch;
mod cat_file;
mod checkout;
mod cherry_pick;
mod clean;
mod clone;
mod commit;
mod completions;
mod config;
mod diff;
mod export;
mod fast_export;
mod fast_import;
mod fetch;
mod fsck;
mod gc;
mod hash_object;
mod import;
mod init;
mod log;
mod ls_files;
mod ls_remote;
mod ls_tree;
mod man;
mod merge;
mod merge_base;
mod merge_tree;
mod pull;
mod push;
mod remote;
mod remote_helper;

mod mv;
mod picking;
mod rebase;
mod redo;
mod reflog;
mod reset;
mod restore;
mod rev_list;
mod rev_parse;
mod revert;
mod rm;
mod serve_store;
mod show;
mod stash;
mod stats;
mod status;
mod switch;
mod tag;
mod undo;

use super::Outcome;
use super::context::Context;

macro_rules! commands {
    ($($variant:ident => $module:ident,)*) => {
        #[derive(clap::Subcommand)]
        pub enum Command {
            $($variant($module::Args),)*
        }

        impl Command {
            /// The definition of just the command called `name`.
            pub fn definition(name: &str) -> Option<clap::Command> {
                $(if !name.contains('_') && name.replace('-', "_") == stringify!($module) {
                    return Some(<$module::Args as clap::Args>::augment_args(clap::Command::new(name.to_owned())));
                })*
                None
            }

            pub fn run(self, context: &mut Context) -> Outcome {
                match self {
                    $(Self::$variant(args) => $module::run(args, context),)*
                }
            }
        }
    };
}

// In the order that help lists them.
commands! {
    Init => init,
    Clone => clone,
    Add => add,
    Rm => rm,
    Mv => mv,
    Commit => commit,
    Status => status,
    Log => log,
    Show => show,
    Blame => blame,
    Diff => diff,
    Checkout => checkout,
    Switch => switch,
    Restore => restore,
    Reset => reset,
    Clean => clean,
    Stash => stash,
    Branch => branch,
    Tag => tag,
    Merge => merge,
    CherryPick => cherry_pick,
    Revert => revert,
    Rebase => rebase,
    MergeBase => merge_base,
    MergeTree => merge_tree,
    Fetch => fetch,
    Pull => pull,
    Push => push,
    Remote => remote,
    Undo => undo,
    Redo => redo,
    Reflog => reflog,
    Gc => gc,
    Fsck => fsck,
    Stats => stats,
    Config => config,
    Completions => completions,
    Man => man,
    Import => import,
    Export => export,
    FastImport => fast_import,
    FastExport => fast_export,
    CatFile => cat_file,
    HashObject => hash_object,
    LsFiles => ls_files,
    LsRemote => ls_remote,
    LsTree => ls_tree,
    RevParse => rev_parse,
    RevList => rev_list,
    RemoteHelper => remote_helper,
    ServeStore => serve_store,
}
