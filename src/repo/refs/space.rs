//! The kinds of named ref, as one table.
//!
//! Everything that goes over refs goes over [`RefSpace::ALL`]: collection, checking, undo and
//! revision lookup. So a new space needs only its row.

/// A directory of refs, and how they behave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RefSpace {
    /// Its place in the repository's directory, with the final slash.
    pub directory: &'static str,
    /// What one of its refs is called in messages.
    pub noun: &'static str,
    /// Where git keeps such refs, if they are exchanged with git.
    pub git_directory: Option<&'static str>,
    /// What may stand before a name in a revision, with or without `refs/`, to say that it is here.
    pub qualifiers: &'static [&'static str],
    /// Whether a bare name in a revision is sought here. The lowest rank that has the name wins.
    pub bare_name_rank: Option<u8>,
    /// Whether its refs can name nothing but commits.
    pub holds_only_commits: bool,
}

impl RefSpace {
    pub const ALL: [Self; 6] = [
        Self {
            directory: "refs/branches/",
            noun: "branch",
            git_directory: Some("refs/heads/"),
            qualifiers: &["heads/", "branches/"],
            bare_name_rank: Some(2),
            holds_only_commits: true,
        },
        Self {
            directory: "refs/tags/",
            noun: "tag",
            git_directory: Some("refs/tags/"),
            qualifiers: &["tags/"],
            bare_name_rank: Some(1),
            holds_only_commits: false,
        },
        Self {
            directory: "refs/stash/",
            noun: "stash",
            git_directory: None,
            qualifiers: &[],
            bare_name_rank: None,
            holds_only_commits: true,
        },
        Self {
            directory: "refs/remotes/",
            noun: "remote-tracking branch",
            git_directory: None,
            qualifiers: &["remotes/"],
            bare_name_rank: Some(3),
            holds_only_commits: false,
        },
        Self {
            directory: "refs/other/",
            noun: "ref",
            git_directory: None,
            qualifiers: &[""],
            bare_name_rank: None,
            holds_only_commits: false,
        },
        Self {
            directory: "refs/state/",
            noun: "record",
            git_directory: None,
            qualifiers: &[],
            bare_name_rank: None,
            holds_only_commits: false,
        },
    ];

    pub const BRANCHES: Self = Self::ALL[0];
    pub const TAGS: Self = Self::ALL[1];
    /// Stashes, named by rising numbers.
    pub const STASH: Self = Self::ALL[2];
    /// Where the branches of remotes were when last seen, as `<remote>/<branch>`.
    pub const REMOTES: Self = Self::ALL[3];
    /// Any other ref that git would call `refs/<name>`, such as `refs/bisect/bad`.
    pub const OTHER: Self = Self::ALL[4];
    /// Blobs that say how far a command has come. They are never listed.
    pub const STATE: Self = Self::ALL[5];

    /// The spaces whose refs people name, and see beside commits.
    pub fn named() -> Vec<Self> {
        Self::ALL
            .into_iter()
            .filter(|space| space.bare_name_rank.is_some())
            .collect()
    }

    /// The spaces whose refs go to git and come from it.
    pub fn exchanged_with_git() -> Vec<Self> {
        Self::ALL
            .into_iter()
            .filter(|space| space.git_directory.is_some())
            .collect()
    }

    /// The spaces in which a bare name is sought, the one that wins first.
    pub fn for_bare_names() -> Vec<Self> {
        let mut spaces = Self::named();
        spaces.sort_by_key(|space| space.bare_name_rank);
        spaces
    }
}
