//! The commands. Each file has its arguments and a function that runs them.

mod add;
mod apply;
mod archive;
mod bisect;
mod blame;
mod branch;
mod cat_file;
mod check_ignore;
mod check_ref_format;
mod checkout;
mod cherry_pick;
mod clean;
mod clone;
mod commit;
mod commit_tree;
mod completions;
mod config;
mod count_objects;
mod describe;
mod diff;
mod diff_files;
mod diff_index;
mod diff_tree;
mod export;
mod fast_export;
mod fast_import;
mod fetch;
mod for_each_ref;
mod fsck;
mod gc;
mod grep;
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
mod shortlog;
mod show_ref;
mod symbolic_ref;
mod update_index;
mod update_ref;
mod var;
mod version;
mod write_tree;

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
        // There is only ever one.
        #[allow(clippy::large_enum_variant)]
        #[derive(clap::Subcommand)]
        pub enum Command {
            $($variant($module::Args),)*
        }

        impl Command {
            /// Whether flog has a command called `name`.
            pub fn exists(name: &str) -> bool {
                let module = name.replace('-', "_");
                !name.contains('_') && [$(stringify!($module)),*].contains(&module.as_str())
            }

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
    Shortlog => shortlog,
    Show => show,
    Blame => blame,
    Grep => grep,
    Bisect => bisect,
    Describe => describe,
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
    Apply => apply,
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
    CountObjects => count_objects,
    Config => config,
    Completions => completions,
    Man => man,
    Version => version,
    Import => import,
    Export => export,
    Archive => archive,
    FastImport => fast_import,
    FastExport => fast_export,
    CatFile => cat_file,
    HashObject => hash_object,
    LsFiles => ls_files,
    DiffFiles => diff_files,
    DiffIndex => diff_index,
    DiffTree => diff_tree,
    CheckIgnore => check_ignore,
    LsRemote => ls_remote,
    LsTree => ls_tree,
    RevParse => rev_parse,
    RevList => rev_list,
    ForEachRef => for_each_ref,
    ShowRef => show_ref,
    SymbolicRef => symbolic_ref,
    UpdateRef => update_ref,
    UpdateIndex => update_index,
    WriteTree => write_tree,
    CommitTree => commit_tree,
    CheckRefFormat => check_ref_format,
    Var => var,
    RemoteHelper => remote_helper,
    ServeStore => serve_store,
}
