//! The flags of `rev-parse` that ask where the command runs. They are answered in the order given.

use std::collections::BTreeMap;
use std::env;
use std::path::Path;

use clap::{Arg, ArgAction, ArgMatches, Command};

use crate::base::error::{IoContext, Result};
use crate::base::os;
use crate::base::text::Cut;
use crate::cli::arguments::Word;
use crate::cli::selection::is_in_working_tree;
use crate::object::RepoPath;
use crate::repo::refs::RefSpace;
use crate::repo::{DIRECTORY, Repo, signposts};
use crate::worktree::Worktree;

/// Gives a flag's answer. `None` prints nothing, not even a line end.
type Answer = fn(&Repo) -> Result<Option<Vec<u8>>>;

/// Each flag, its help and its answer.
const FACTS: [(&str, &str, Answer); 12] = [
    ("show-toplevel", "Print the top of the working tree", top),
    (
        "show-prefix",
        "Print the way from the top to the current directory",
        prefix,
    ),
    (
        "show-cdup",
        "Print the way from the current directory to the top",
        way_up,
    ),
    (
        "git-dir",
        "Print the repository's own directory",
        own_directory,
    ),
    (
        "git-common-dir",
        "The same, from the current directory",
        relative_own_directory,
    ),
    (
        "absolute-git-dir",
        "The same, as an absolute path",
        absolute_own_directory,
    ),
    (
        "is-inside-work-tree",
        "Print whether the current directory is in the working tree",
        |repo| yes_if(is_in_working_tree(repo)),
    ),
    (
        "is-inside-git-dir",
        "Print whether it is in the repository's own directory",
        |repo| yes_if(is_in_own_directory(repo)),
    ),
    (
        "is-bare-repository",
        "Print whether this is a store",
        |repo| yes_if(repo.work_dir.is_none()),
    ),
    (
        "is-shallow-repository",
        "Print false: every clone has all commits",
        |_| yes_if(false),
    ),
    ("show-object-format", "Print sha1", |_| {
        Ok(Some(b"sha1".to_vec()))
    }),
    (
        "show-superproject-working-tree",
        "Print nothing: no repository is part of another",
        |_| Ok(None),
    ),
];

/// Each flag that stands for refs, with their kind.
const REF_FLAGS: [(&str, Option<RefSpace>); 4] = [
    ("all", None),
    ("branches", Some(RefSpace::BRANCHES)),
    ("tags", Some(RefSpace::TAGS)),
    ("remotes", Some(RefSpace::REMOTES)),
];

/// The flag that takes a path, and prints it as one inside the repository's own directory.
const GIT_PATH: &str = "git-path";
/// The id of the revisions that stand among the flags.
const REVISIONS: &str = "revisions";

/// One thing that is asked.
pub enum Question {
    Fact(Answer),
    /// A fact that is the path of a directory.
    Directory(Answer),
    OwnPath(Word),
    Revision(Word),
    /// The refs of this kind that match, or with none, all refs.
    Refs(Option<RefSpace>, Word),
}

/// All that is asked, in order.
pub struct Questions(pub Vec<Question>);

impl clap::Args for Questions {
    fn augment_args(command: Command) -> Command {
        let flags = FACTS.map(|(name, help, _)| {
            Arg::new(name)
                .long(name)
                .help(help)
                .action(ArgAction::SetTrue)
        });
        let words = |id| {
            Arg::new(id)
                .action(ArgAction::Append)
                .value_parser(clap::value_parser!(Word))
        };
        let path = words(GIT_PATH)
            .long(GIT_PATH)
            .value_name("PATH")
            .num_args(1);
        let ref_flags = REF_FLAGS.map(|(name, space)| {
            let help = format!(
                "Take every {}, or those that match",
                space.map_or("ref", |space| space.noun)
            );
            words(name)
                .long(name)
                .value_name("PATTERN")
                .help(help)
                .num_args(0..=1)
                .require_equals(true)
                .default_missing_value("*")
        });
        command
            .args(flags)
            .args(ref_flags)
            .arg(path.help("Print where this file of the repository's own is"))
            .arg(
                words(REVISIONS)
                    .value_name("REVISION")
                    .help("Revisions or ranges"),
            )
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Questions {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut by_place = BTreeMap::new();
        for (name, _, answer) in FACTS {
            if matches.get_flag(name)
                && let Some(place) = matches.index_of(name)
            {
                let is_directory = matches!(name, "git-dir" | "git-common-dir");
                by_place.insert(
                    place,
                    if is_directory {
                        Question::Directory(answer)
                    } else {
                        Question::Fact(answer)
                    },
                );
            }
        }
        let words = |id| {
            let places = matches.indices_of(id).into_iter().flatten();
            places.zip(matches.get_many::<Word>(id).into_iter().flatten().cloned())
        };
        by_place.extend(words(GIT_PATH).map(|(place, path)| (place, Question::OwnPath(path))));
        by_place.extend(words(REVISIONS).map(|(place, name)| (place, Question::Revision(name))));
        for (name, space) in REF_FLAGS {
            by_place.extend(
                words(name).map(|(place, pattern)| (place, Question::Refs(space, pattern))),
            );
        }
        Ok(Self(by_place.into_values().collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

fn yes_if(is_so: bool) -> Result<Option<Vec<u8>>> {
    Ok(Some(is_so.to_string().into()))
}

fn top(repo: &Repo) -> Result<Option<Vec<u8>>> {
    Ok(Some(os::bytes(&Worktree::of(repo)?.dir.root).to_vec()))
}

fn prefix(repo: &Repo) -> Result<Option<Vec<u8>>> {
    // Joining an empty name adds a slash, except at the top.
    Ok(Some(RepoPath::new(repo.prefix()).join(b"").to_vec()))
}

fn way_up(repo: &Repo) -> Result<Option<Vec<u8>>> {
    let depth = repo
        .prefix()
        .parts(b'/')
        .filter(|name| !name.is_empty())
        .count();
    Ok(is_in_working_tree(repo).then(|| b"../".repeat(depth)))
}

fn is_in_own_directory(repo: &Repo) -> bool {
    env::current_dir().is_ok_and(|here| here.starts_with(own_place(repo)))
}

fn own_place(repo: &Repo) -> &Path {
    match &repo.shown_store {
        Some(store) => &store.path,
        None => repo.disk().root(),
    }
}

/// Whoever asks for the directory is about to look for git's files in it.
fn absolute_own_directory(repo: &Repo) -> Result<Option<Vec<u8>>> {
    if repo.shown_store.is_none() {
        signposts::update(repo);
    }
    Ok(Some(os::bytes(own_place(repo)).to_vec()))
}

/// As in git, it is relative only in the directory itself, or just above it.
fn own_directory(repo: &Repo) -> Result<Option<Vec<u8>>> {
    let absolute = absolute_own_directory(repo)?;
    let here = env::current_dir().doing("open", Path::new("."))?;
    Ok(match own_place(repo).strip_prefix(&here).map(os::bytes) {
        Ok(b"") => Some(b".".to_vec()),
        Ok(name) if name == DIRECTORY.as_bytes() => Some(name.to_vec()),
        _ => absolute,
    })
}

/// The way to it from the current directory.
pub fn relative_own_directory(repo: &Repo) -> Result<Option<Vec<u8>>> {
    let usual = own_directory(repo)?;
    Ok(match way_up(repo)? {
        Some(way) if repo.other_work_tree().is_none() => {
            Some([&way[..], DIRECTORY.as_bytes()].concat())
        }
        _ => usual,
    })
}
