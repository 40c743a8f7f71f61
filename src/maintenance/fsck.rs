//! Checks a repository: every checksum, the hash of every object, and every link from the refs,
//! the index, a job in progress and the operation log. It changes nothing.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::base::binary::common_lines;
use crate::base::error::{Error, Result};
use crate::base::quote::shown;
use crate::base::report::counted;
use crate::base::{limits, parallel};
use crate::object::{IdMap, IdSet, Kind, Object, ObjectId, RepoPath, tree};
use crate::repo::Repo;
use crate::repo::index::Index;
use crate::repo::log::{self, Chunk};
use crate::repo::refs::{RefName, RefSpace, Target};
use crate::store::large::{self, LargeBlob};
use crate::store::loose;
use crate::store::pack::{Pack, Position};

/// How many commits are named for one lost object.
const NAMED_REVISIONS: usize = 100;
const WORKERS: usize = 8;

/// Something that is damaged or missing.
#[derive(Default)]
pub struct Problem {
    pub message: String,
    /// The object that is lost, if that is the problem.
    pub object: Option<ObjectId>,
    /// Where it belongs.
    pub paths: Vec<RepoPath>,
    /// The first few commits that need it, and how many there are.
    pub revisions: Vec<ObjectId>,
    pub revision_count: usize,
}

pub struct Report {
    /// The number of objects that are whole.
    pub objects: usize,
    pub problems: Vec<Problem>,
}

struct Checker<'a> {
    repo: &'a Repo,
    /// The objects that have a good copy.
    whole: IdMap<Kind>,
    problems: Vec<Problem>,
    lost: BTreeMap<ObjectId, Problem>,
}

pub fn check(repo: &Repo) -> Result<Report> {
    let _still = repo.hold_still()?;
    let mut checker = Checker {
        repo,
        whole: IdMap::default(),
        problems: Vec::new(),
        lost: BTreeMap::new(),
    };
    checker.packs()?;
    checker.unpacked()?;
    let objects = checker.whole.len();
    checker.whole.insert(ObjectId::EMPTY_TREE, Kind::Tree);
    let roots = checker.roots();
    checker.follow(roots)?;
    checker.problems.extend(checker.lost.into_values());
    Ok(Report {
        objects,
        problems: checker.problems,
    })
}

/// Hashes a run of a pack's objects, and gives the good ones and the first failure.
fn check_run(pack: &Pack, run: Range<Position>) -> (Vec<(ObjectId, Kind)>, Option<Error>) {
    let check = |position| -> Result<_> {
        let object = pack.read_at(position)?;
        let id = object.id();
        pack.confirm(position, id).map(|()| (id, object.kind))
    };
    let mut failure = None;
    (
        run.filter_map(|position| {
            check(position)
                .map_err(|error| failure.get_or_insert(error).kind())
                .ok()
        })
        .collect(),
        failure,
    )
}

impl Checker<'_> {
    fn note<T>(&mut self, result: Result<T>) -> Option<T> {
        result
            .map_err(|error| self.complain(error.to_string()))
            .ok()
    }

    fn complain(&mut self, message: String) {
        if self
            .problems
            .last()
            .is_none_or(|last| last.message != message)
        {
            self.problems.push(Problem {
                message,
                ..Problem::default()
            });
        }
    }

    fn packs(&mut self) -> Result<()> {
        let (set, reporter) = (self.repo.store.refresh()?, self.repo.reporter());
        set.broken
            .iter()
            .for_each(|(_, error)| self.complain(error.to_string()));
        reporter.stage(
            "checking objects",
            set.packs.iter().map(|pack| u64::from(pack.len())).sum(),
        );
        for pack in &set.packs {
            let mut failure = pack.check().err();
            parallel::in_order(
                &pack.runs(256),
                WORKERS,
                64,
                |run| check_run(pack, run.clone()),
                |(good, failed)| {
                    reporter.advance(good.len() as u64);
                    self.whole.extend(good);
                    failure = failure.take().or(failed);
                    Result::<()>::Ok(())
                },
            )?;
            failure
                .into_iter()
                .for_each(|error| self.complain(error.to_string()));
        }
        Ok(())
    }

    fn unpacked(&mut self) -> Result<()> {
        let disk = self.repo.disk();
        let read = |&id: &ObjectId| {
            Ok(loose::read(disk, id).map(|object| object.map(|object| (id, object.kind))))
        };
        let verify = |&id: &ObjectId| {
            Ok(LargeBlob::open(disk, id).and_then(|blob| {
                blob.map(|blob| blob.verify().map(|()| (id, Kind::Blob)))
                    .transpose()
            }))
        };
        let checked: [Result<Vec<_>>; 2] = [
            parallel::map(&loose::list(disk)?, WORKERS, read),
            parallel::map(&large::list(disk)?, 4, verify),
        ];
        for results in checked {
            for result in results? {
                let good = self.note(result).flatten();
                self.whole.extend(good);
            }
        }
        large::check_segments(disk)?
            .into_iter()
            .for_each(|error| self.complain(error.to_string()));
        Ok(())
    }

    /// Checks the files that name objects, and returns those objects with who names each.
    fn roots(&mut self) -> Vec<(ObjectId, Option<Kind>, String)> {
        let (repo, mut roots) = (self.repo, Vec::new());
        let names = RefSpace::ALL.map(|space| self.note(repo.ref_names(space)).unwrap_or_default());
        for name in names.into_iter().flatten().chain([RefName::head()]) {
            let Some(target) = self.note(repo.read_target(&name)).flatten() else {
                continue;
            };
            if repo.disk().read(name.file_name()).ok().flatten() != Some(target.to_file()) {
                self.complain(format!("the ref {} is cut short", shown(name.as_bytes())));
            }
            let kind = (!name.is(RefSpace::Tags)).then_some(Kind::Commit);
            roots.extend(
                target
                    .id()
                    .map(|id| (id, kind, format!("the ref {}", shown(name.as_bytes())))),
            );
        }
        let logged = self
            .note(Chunk::read(repo.disk(), log::RECENT))
            .flatten()
            .filter(|_| !repo.disk().path(log::PENDING).exists());
        if let (Some(head @ Target::Branch(_)), Some(Chunk { head: logged, .. })) =
            (self.note(repo.head_target()), logged)
            && head != logged
        {
            let [head, logged] = [head, logged].map(|target| shown(target.to_file().trim_ascii()));
            self.complain(format!(
                "the ref 'refs/HEAD' holds {head}, but flog last set it to {logged}"
            ));
        }
        self.note(repo.head().and_then(|_| repo.check_no_ref_is_lost()));
        match self.note(Index::read(repo.disk())) {
            Some(None) => self.complain("the index is missing".to_owned()),
            Some(Some(index)) => {
                for entry in index.entries() {
                    for (kind, id) in entry
                        .slot
                        .stages()
                        .filter_map(|(_, version)| version.link())
                    {
                        self.require(id, Some(kind), &"the index")
                            .into_iter()
                            .for_each(|lost| lost.paths.push(entry.path.clone()));
                    }
                }
            }
            None => {}
        }
        let progress = self.note(repo.job_record()).flatten();
        roots.extend(
            progress
                .iter()
                .flat_map(|progress| progress.objects())
                .map(|id| (id, None, "the job in progress".to_owned())),
        );
        for operation in repo.operations() {
            let Some(operation) = self.note(operation) else {
                break;
            };
            let unsure = operation
                .objects()
                .filter(|(id, _)| self.whole.get(id) != Some(&Kind::Blob));
            roots.extend(unsure.map(|(id, _)| (id, None, "the operation log".to_owned())));
        }
        roots
    }

    /// The record of an object that `holder` needs and that is not there as a `kind`.
    fn require(
        &mut self,
        id: ObjectId,
        kind: Option<Kind>,
        holder: &dyn std::fmt::Display,
    ) -> Option<&mut Problem> {
        let state = match self.whole.get(&id) {
            Some(&found) if kind.is_none_or(|kind| kind == found) => return None,
            Some(found) => format!("a {found}"),
            None if self.lost.contains_key(&id) => String::new(),
            None if matches!(self.repo.store.find(id), Ok(None)) => "missing".to_owned(),
            None => "damaged".to_owned(),
        };
        let message = format!(
            "{} {id}, needed by {holder}, is {state}",
            kind.map_or("object", Kind::name)
        );
        Some(self.lost.entry(id).or_insert(Problem {
            message,
            object: Some(id),
            ..Problem::default()
        }))
    }

    fn follow(&mut self, roots: Vec<(ObjectId, Option<Kind>, String)>) -> Result<()> {
        let (store, mut seen, mut commits) = (&self.repo.store, IdSet::default(), Vec::new());
        let mut stack: Vec<ObjectId> = roots
            .into_iter()
            .filter(|(id, kind, holder)| self.require(*id, *kind, holder).is_none())
            .map(|(id, ..)| id)
            .collect();
        stack.retain(|&id| seen.insert(id));
        // Trees come up one version after another, so most lines were checked a moment ago.
        let mut last_tree = bytes::Bytes::new();
        while let Some(id) = stack.pop() {
            let Some(&kind) = self.whole.get(&id).filter(|kind| **kind != Kind::Blob) else {
                continue;
            };
            let Some(mut body) = self.note(store.read(kind, id)) else {
                continue;
            };
            if kind == Kind::Tree {
                let (head, tail) =
                    common_lines(&std::mem::replace(&mut last_tree, body.clone()), &body);
                body = body.slice(head..body.len() - tail);
            }
            let Some(links) = self.note(
                Object { kind, body }
                    .links()
                    .map_err(|error| error.during(id)),
            ) else {
                continue;
            };
            commits.extend((kind == Kind::Commit).then(|| (id, links[0].1)));
            for (wanted, link) in links.into_iter().rev() {
                let is_whole = self
                    .require(link, Some(wanted), &format_args!("{kind} {id}"))
                    .is_none();
                stack.extend(
                    (is_whole && wanted != Kind::Blob && seen.insert(link)).then_some(link),
                );
            }
        }
        if !self.lost.is_empty() {
            let mut known = IdMap::default();
            for (commit, root) in commits {
                for (path, id) in self.lost_in(root, 0, &mut known) {
                    let Some(lost) = self.lost.get_mut(&id) else {
                        continue;
                    };
                    lost.paths
                        .extend((!path.is_empty() && !lost.paths.contains(&path)).then_some(path));
                    lost.revisions
                        .extend((lost.revision_count < NAMED_REVISIONS).then_some(commit));
                    lost.revision_count += 1;
                }
            }
        }
        Ok(())
    }

    /// The lost objects in a tree, each with one of its paths.
    fn lost_in(
        &self,
        id: ObjectId,
        depth: usize,
        known: &mut IdMap<Vec<(RepoPath, ObjectId)>>,
    ) -> Vec<(RepoPath, ObjectId)> {
        const MOST_LISTED: usize = 1000;
        if self.lost.contains_key(&id) {
            return vec![(RepoPath::default(), id)];
        } else if let Some(found) = known.get(&id) {
            return found.clone();
        }
        let is_tree =
            self.whole.get(&id) == Some(&Kind::Tree) && limits::check_depth(depth).is_ok();
        let Some(body) = is_tree
            .then(|| self.repo.store.read(Kind::Tree, id).ok())
            .flatten()
        else {
            return Vec::new();
        };
        let (mut found, mut listed) = (Vec::new(), IdSet::default());
        for entry in tree::entries(&body)
            .flatten()
            .filter(|entry| entry.version.link().is_some())
        {
            let name = RepoPath::new(&*entry.name);
            let inside = self
                .lost_in(entry.version.id, depth + 1, known)
                .into_iter()
                .filter(|(_, id)| listed.insert(*id));
            found.extend(inside.map(|(path, id)| {
                (
                    if path.is_empty() {
                        name.clone()
                    } else {
                        name.join(&path)
                    },
                    id,
                )
            }));
        }
        found.truncate(MOST_LISTED);
        known.insert(id, found.clone());
        found
    }
}

impl Problem {
    /// The message, with what is affected.
    pub fn describe(&self) -> String {
        let few = |items: Vec<String>, total: usize| {
            items[..items.len().min(3)].join(", ") + if total > 3 { ", …" } else { "" }
        };
        let mut text = self.message.clone();
        if !self.paths.is_empty() {
            text += &format!(
                "\n  path: {}",
                few(
                    self.paths.iter().map(RepoPath::to_string).collect(),
                    self.paths.len()
                )
            );
        }
        if self.revision_count > 0 {
            let revisions = few(
                self.revisions.iter().map(ObjectId::to_string).collect(),
                self.revision_count,
            );
            text += &format!(
                "\n  in {}: {revisions}",
                counted(self.revision_count, "commit")
            );
        }
        text
    }
}
