//! Sends all branches and tags to a git repository. Objects go first, and then the refs in one step.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::path::Path;

use bstr::ByteSlice;

use super::convert;
use super::git::Git;
use super::git_ids::{self, ToGit, translated};
use super::git_pack::GitPack;
use crate::base::error::{IoContext, Result, error};
use crate::base::limits::DELTA_DEPTH;
use crate::base::os;
use crate::object::{IdMap, IdSet, Kind, Object, ObjectId};
use crate::packing::survey::{Root, Survey};
use crate::repo::Repo;
use crate::repo::refs::{RefName, RefSpace};
use crate::store::StoredObject;
use crate::store::pack::delta::Base;
use crate::worktree::ref_updates::Updates;

const CHECKED_OUT: &str = "it is checked out there, being rebased, or another name for a branch";

/// Exports to `target`. A new or empty directory becomes a bare repository.
pub fn export(repo: &Repo, target: &Path, force: bool) -> Result<Updates> {
    let (existed, listing) = (
        target.exists(),
        std::fs::read_dir(target).if_present("list", target)?,
    );
    if listing.is_some_and(|mut entries| entries.next().is_some()) || target.is_file() {
        return send(repo, &Git::open(target)?, force);
    }
    std::fs::create_dir_all(target).doing("create", target)?;
    let create = || {
        let git = Git::at(target)?;
        git.run(&["init", "-q", "--bare", "--object-format=sha1"], b"")?;
        if let Some(branch) = repo
            .head()?
            .branch
            .or(repo.ref_names(RefSpace::Branches)?.into_iter().next())
        {
            git.run(
                &[
                    OsStr::new("symbolic-ref"),
                    OsStr::new("HEAD"),
                    os::path(&branch.to_git()).as_os_str(),
                ],
                b"",
            )?;
        }
        send(repo, &git, force)
    };
    create().inspect_err(|_| {
        _ = std::fs::remove_dir_all(target).and_then(|()| {
            if existed {
                std::fs::create_dir(target)
            } else {
                Ok(())
            }
        })
    })
}

fn send(repo: &Repo, git: &Git, force: bool) -> Result<Updates> {
    let refs = repo.refs(&[RefSpace::Branches, RefSpace::Tags])?;
    let (mut conversion, mut ids) = (
        ToGit {
            store: &repo.store,
            blobs: None,
        },
        IdMap::default(),
    );
    refs.iter()
        .try_for_each(|(_, tip)| git_ids::convert_history(&mut conversion, *tip, &mut ids))?;
    let from_git: IdMap<ObjectId> = ids.iter().map(|(flog, git)| (*git, *flog)).collect();
    let theirs: HashMap<RefName, ObjectId> = git.refs()?.into_iter().collect();
    let in_use = git.branches_in_use()?;
    let is_checked_out = |name: &RefName| in_use.contains(name);

    let (mut updates, mut commands, mut tips, mut populate) =
        (Updates::default(), Vec::new(), Vec::new(), None);
    for (name, id) in refs {
        let (old, new) = (theirs.get(&name).copied(), translated(&ids, id)?);
        let is_forward = |old| {
            from_git.get(&old).map_or(Ok(false), |&old| {
                crate::history::ancestry::is_ancestor(&repo.store, old, &[id])
            })
        };
        let refusal = match old {
            Some(old) if old == new => continue,
            // A repository that was only just created gets its files along with its first commit.
            None if is_checked_out(&name)
                && git.head_branch().as_ref() == Some(&name)
                && git.has_no_files() =>
            {
                populate = Some(new);
                None
            }
            _ if is_checked_out(&name) => Some(CHECKED_OUT),
            Some(_) if !force && name.is(RefSpace::Tags) => Some(Updates::TAG_EXISTS),
            Some(old) if !force && !is_forward(old)? => Some(Updates::NOT_FORWARD),
            _ => None,
        };
        if let Some(reason) = refusal {
            updates.refused.push((name, reason));
            continue;
        }
        commands.extend(
            [
                b"update ",
                &name.to_git()[..],
                format!(" {new} {}\n", old.unwrap_or(ObjectId::ZERO)).as_bytes(),
            ]
            .concat(),
        );
        tips.push(Root::from(id));
        updates.changed.push(name);
    }
    if !tips.is_empty() {
        send_objects(repo, git, &tips, &ids)?;
        // Filters named in the target's settings are programs, so its attributes are not read.
        let no_attributes = format!("attr.tree={}", ObjectId::EMPTY_TREE);
        populate
            .map(|id| {
                git.run(
                    &[
                        "-c",
                        &no_attributes,
                        "read-tree",
                        "-m",
                        "-u",
                        &id.to_string(),
                    ],
                    b"",
                )
            })
            .transpose()?;
        git.run(
            &["-c", "core.fsync=all", "update-ref", "--stdin"],
            &commands,
        )?;
    }
    Ok(updates)
}

/// Sends what `tips` reach and the target lacks.
fn send_objects(repo: &Repo, git: &Git, tips: &[Root], ids: &IdMap<ObjectId>) -> Result<()> {
    let store = &repo.store;
    let mut survey = Survey::new(store, None, repo.reporter());
    survey.add(tips)?;
    let (inventory, all) = survey.finish();
    let git_id = |id: ObjectId| ids.get(&id).copied().unwrap_or(id);
    let questions: Vec<u8> = all
        .iter()
        .flat_map(|&id| git_id(id).hex().into_iter().chain(*b"\n"))
        .collect();
    let answers = git.run(
        &["cat-file", "--batch-check=%(objectname)", "--buffer"],
        &questions,
    )?;
    let mut lacking: IdSet = answers
        .lines()
        .filter_map(|line| ObjectId::from_hex(line.strip_suffix(b" missing")?))
        .collect();
    // git claims to have the empty tree whether it stores it or not.
    lacking.extend(all.get(&ObjectId::EMPTY_TREE));
    let count = u32::try_from(lacking.len())
        .map_err(|_| error!(Limit, "a git pack cannot hold {} objects", lacking.len()))?;
    if count == 0 {
        return Ok(());
    }

    repo.reporter().stage("sending objects", count.into());
    let mut pack = GitPack::start(git.spawn(&["index-pack", "--stdin"])?, count);
    let singles = inventory
        .commits
        .iter()
        .chain(&inventory.tags)
        .map(std::slice::from_ref);
    for versions in singles.chain(
        inventory
            .trees
            .iter()
            .chain(&inventory.blobs)
            .map(|lineage| &lineage.versions[..]),
    ) {
        let mut previous: Option<(ObjectId, Base, u32)> = None;
        for &id in versions.iter().filter(|&&id| lacking.remove(&git_id(id))) {
            repo.reporter().advance(1);
            let Object { kind, mut body } = match store.open(id)? {
                StoredObject::Memory(object) => object,
                large => {
                    pack.whole(&large)?;
                    continue;
                }
            };
            if kind != Kind::Blob {
                body = convert::to_git(kind, &body, &|id| translated(ids, id))?.into();
            }
            // git rejects a delta that has no instructions.
            let base = previous
                .take()
                .filter(|(.., depth)| *depth < DELTA_DEPTH && !body.is_empty());
            let depth = match base.and_then(|(id, base, depth)| {
                Some((base.delta_to(&body, body.len() / 2)?, id, base, depth))
            }) {
                Some((delta, id, base, depth)) => pack
                    .delta(id, base.bytes.len(), &delta, &body)
                    .map(|()| depth + 1)?,
                None => pack
                    .whole(&StoredObject::Memory(Object {
                        kind,
                        body: body.clone(),
                    }))
                    .map(|()| 0)?,
            };
            previous = Some((git_id(id), Base::new(body), depth));
        }
    }
    pack.finish()
}
