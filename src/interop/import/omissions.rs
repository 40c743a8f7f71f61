//! Tells the user what the git repository has or does that an import does not carry over. Each
//! kind of thing gets one notice, however often it occurs.

use std::collections::HashSet;

use super::line_ends;
use crate::base::error::Result;
use crate::base::quote::shown;
use crate::base::report::counted;
use crate::base::text::Cut;
use crate::interop::git::GitRepo;
use crate::interop::git::settings::GitSettings;
use crate::object::{IdMap, ObjectId, RepoPath};
use crate::repo::Repo;
use crate::repo::git_ids::conversion::{self, ToGit};

/// The kinds of ref that are imported, or have a notice of their own.
const KNOWN_REF_PREFIXES: [&[u8]; 4] = [
    b"refs/heads/",
    b"refs/tags/",
    b"refs/remotes/",
    b"refs/replace/",
];

/// Gives the notices. `head_tree` is the imported form of what `git` has checked out, and
/// `lfs_pointers` has the path of each Git LFS pointer that came in.
pub fn report(
    repo: &Repo,
    git: &GitRepo,
    head_tree: ObjectId,
    lfs_pointers: &[RepoPath],
) -> Result<()> {
    let refs = git.ref_names()?;
    let notices = [
        remote_only_notice(&refs, &git.settings),
        other_refs_notice(&refs),
        replacement_notice(&refs, git)?,
        lfs_notice(lfs_pointers),
        sparse_notice(&git.settings),
        line_end_notice(repo, git, head_tree)?,
    ];
    for notice in notices.iter().flatten() {
        repo.reporter().notice(notice);
    }
    Ok(())
}

/// Gives a notice if the source's detached HEAD is neither among the `imported` ids, nor in the
/// history of HEAD here, where a first import has put it.
pub fn report_detached_head(repo: &Repo, git: &GitRepo, imported: &IdMap<ObjectId>) {
    if let Ok(Some(commit)) = git.head_commit()
        && !imported.contains_key(&commit)
        && !matches!(head_has(repo, commit, imported), Ok(true))
    {
        repo.reporter().notice(&format!(
            "left out the source's detached HEAD at {commit:.10}, which no branch or tag has; \
             run 'git branch NAME' there, and import again"
        ));
    }
}

/// Whether the history of HEAD has what git calls `commit`.
fn head_has(repo: &Repo, commit: ObjectId, imported: &IdMap<ObjectId>) -> Result<bool> {
    let Some(head) = repo.head()?.commit else {
        return Ok(false);
    };
    let mut by_flog_id = conversion::reversed(imported);
    conversion::convert_history(&mut ToGit::new(&repo.store), head, &mut by_flog_id)?;
    Ok(by_flog_id.values().any(|&id| id == commit))
}

/// For the branches of remotes that have no local branch of their name.
fn remote_only_notice(refs: &[Vec<u8>], settings: &GitSettings) -> Option<String> {
    let under = |prefix: &'static [u8]| {
        refs.iter()
            .filter_map(move |name| name.strip_prefix(prefix))
    };
    let local: HashSet<&[u8]> = under(b"refs/heads/").collect();
    let mut left_out = Vec::new();
    for name in under(b"refs/remotes/") {
        let branch = without_remote(name, settings);
        if branch != b"HEAD" && !local.contains(branch) {
            left_out.push(name);
        }
    }
    let example = shown(left_out.first()?);
    let count = left_out.len();
    let noun = if count == 1 { "branch" } else { "branches" };
    Some(format!(
        "left out {count} remote-tracking {noun}, such as {example}, for lack of a local branch; \
         make one with 'git branch NAME REMOTE/NAME' there, and import again"
    ))
}

/// The branch in `<remote>/<branch>`. A remote's own name may have slashes.
fn without_remote<'a>(name: &'a [u8], settings: &GitSettings) -> &'a [u8] {
    for remote in settings.remotes() {
        if let Some([b'/', branch @ ..]) = name.strip_prefix(remote) {
            return branch;
        }
    }
    match name.cut(b'/') {
        Some((_, branch)) => branch,
        None => name,
    }
}

/// For notes, the stash, and whatever else is neither a branch nor a tag.
fn other_refs_notice(refs: &[Vec<u8>]) -> Option<String> {
    let is_known = |name: &[u8]| {
        KNOWN_REF_PREFIXES
            .iter()
            .any(|prefix| name.starts_with(prefix))
    };
    let others: Vec<_> = refs.iter().filter(|name| !is_known(name)).collect();
    let example = shown(others.first()?);
    let count = counted(others.len(), "other ref");
    Some(format!(
        "left out {count}, such as {example}; only branches and tags are imported"
    ))
}

fn replacement_notice(refs: &[Vec<u8>], git: &GitRepo) -> Result<Option<String>> {
    let has_replace_refs = refs.iter().any(|name| name.starts_with(b"refs/replace/"));
    let grafts = git.common_directory()?.join("info/grafts");
    let has_grafts = grafts.metadata().is_ok_and(|file| file.len() > 0);
    if !has_replace_refs && !has_grafts {
        return Ok(None);
    }
    let notice = "the source has replace refs or grafts, which are not followed; \
                  the history is imported as it is stored, and may differ from what 'git log' shows";
    Ok(Some(notice.to_owned()))
}

/// For the files among those that came in that are Git LFS pointers.
pub fn lfs_notice(pointers: &[RepoPath]) -> Option<String> {
    let example = pointers.first()?;
    let count = counted(pointers.len(), "Git LFS pointer");
    Some(format!(
        "imported {count}, such as {example}, without the content; \
         'git lfs migrate export --everything --include=\"*\"' in a copy of the source puts it into the history"
    ))
}

fn sparse_notice(settings: &GitSettings) -> Option<String> {
    if !settings.is_on("core.sparsecheckout") {
        return None;
    }
    let notice = "the source is a sparse checkout, and flog has none; \
                  all files are imported, and any that the working tree lacks show as deleted";
    Some(notice.to_owned())
}

fn line_end_notice(repo: &Repo, git: &GitRepo, head_tree: ObjectId) -> Result<Option<String>> {
    let causes = line_ends::conversion_causes(git, &repo.store, head_tree)?;
    if causes.is_empty() {
        return Ok(None);
    }
    Ok(Some(format!(
        "git converts line ends ({}) and flog does not; files are checked out and committed byte for byte",
        causes.join(", ")
    )))
}
