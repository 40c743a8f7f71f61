//! What the two sides of a fetch's refspecs name: there, and here.

use super::is_checked_out;
use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::object::ObjectId;
use crate::remote::advertisement::Advertisement;
use crate::remote::moves::MoveSource;
use crate::repo::Repo;
use crate::repo::refs::{RefName, RefSpace};
use crate::repo::remotes::{Refspec, RefspecMode, is_excluded};
use bstr::ByteSlice;

/// Whether `refspecs` may mean refs that are neither branches nor tags.
pub fn may_name_other_refs(refspecs: &[Refspec], advertised: &Advertisement) -> bool {
    refspecs.iter().any(|refspec| match refspec.mode {
        RefspecMode::Excluding => false,
        _ if refspec.is_pattern() => is_for_other_refs(refspec),
        _ => find_source(&refspec.source, advertised).is_err(),
    })
}

/// Whether a pattern spells out a place for refs that is not that of branches or of tags.
pub(super) fn is_for_other_refs(pattern: &Refspec) -> bool {
    let usual = ["refs/*", "refs/heads/", "refs/tags/"];
    !usual
        .iter()
        .any(|start| pattern.source.starts_with_str(start))
}

/// What the remote has under a name that the user typed. An id counts if the remote gives it.
pub(super) fn find_source(
    name: &[u8],
    advertised: &Advertisement,
) -> Result<(MoveSource, ObjectId)> {
    let as_typed = |id| (MoveSource::Revision(name.to_vec()), id);
    let other = |start: &str| advertised.others.get(&[start.as_bytes(), name].concat());
    let found = if matches!(name, b"" | b"HEAD" | b"@") {
        let source = MoveSource::Revision(b"HEAD".to_vec());
        advertised.head_id().map(|id| (source, id))
    } else if let Some(name) = advertised.candidates(name).into_iter().next() {
        advertised
            .id_of(&name)
            .map(|id| (MoveSource::Ref(name), id))
    } else if let Some(tip) = other("").or(other("refs/")) {
        Some(as_typed(tip.id))
    } else {
        let is_given = |id: &ObjectId| advertised.is_gits || advertised.tips().contains(id);
        ObjectId::from_hex(name).filter(is_given).map(as_typed)
    };
    found.ok_or_else(|| {
        error!(NotFound, "the remote has no ref {}", shown(name))
            .with_hint("'flog ls-remote' lists its refs")
    })
}

/// The ref here that the right side of a refspec names. A bare name is a branch's.
pub(super) fn local_ref(name: &[u8]) -> Result<RefName> {
    let is_qualified = ["heads/", "tags/", "remotes/"]
        .iter()
        .any(|start| name.starts_with_str(start));
    let full_name = match name {
        _ if name.starts_with(b"refs/") => name.to_vec(),
        _ if is_qualified => [b"refs/", name].concat(),
        _ => return RefSpace::BRANCHES.new_name(name),
    };
    RefName::from_any_full_name(&full_name)
        .map_err(|error| error.during(format_args!("cannot fetch into {}", shown(name))))
}

pub(super) fn check_target(repo: &Repo, target: &RefName) -> Result<()> {
    if repo.shown_store.is_some() && RefName::from_git(&target.to_git()).is_none() {
        return Err(error!(
            Invalid,
            "cannot fetch into {target}: a store holds only branches and tags"
        )
        .with_hint("give a refspec such as '+refs/heads/*:refs/heads/*'"));
    }
    if is_checked_out(repo, target)? {
        return Err(
            error!(Invalid, "cannot fetch into {target}: it is checked out")
                .with_hint("use 'flog pull'"),
        );
    }
    Ok(())
}

/// The refs here that the patterns among `refspecs` keep, and whose own the remote no longer has.
pub fn stale_refs(
    repo: &Repo,
    refspecs: &[Refspec],
    advertised: &Advertisement,
) -> Result<Vec<RefName>> {
    let is_there = |full: &Vec<u8>| {
        let name = RefName::from_full_name(full);
        name.is_some_and(|name| advertised.refs.contains_key(&name))
            || advertised.others.contains_key(full)
    };
    let mut stale = Vec::new();
    for space in RefSpace::named() {
        for name in repo.refs().names(space)? {
            let sources: Vec<Vec<u8>> = refspecs
                .iter()
                .filter_map(|refspec| refspec.source_of(&name.to_git()))
                .collect();
            let is_kept = sources.iter().any(|source| {
                is_there(source) || is_excluded(refspecs, source) || !source.starts_with(b"refs/")
            });
            if !sources.is_empty() && !is_kept {
                stale.push(name);
            }
        }
    }
    Ok(stale)
}
