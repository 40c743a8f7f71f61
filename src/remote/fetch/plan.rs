//! Which of a remote's refs a fetch takes, and where it keeps each. Nothing is fetched here.

use std::collections::HashMap;

use bstr::ByteSlice;

use super::names::{check_target, find_source, is_for_other_refs, local_ref, stale_refs};
use super::{FetchRequest, Tags};
use crate::base::error::{Result, error};
use crate::naming::Force;
use crate::object::ObjectId;
use crate::remote::advertisement::{Advertisement, Tip};
use crate::remote::choice::{Remote, current_upstream};
use crate::remote::moves::MoveSource;
use crate::repo::Repo;
use crate::repo::fetch_head::FetchedTip;
use crate::repo::refs::{RefName, RefSpace};
use crate::repo::remotes::{Refspec, RefspecMode, RemoteSettings, is_excluded};

pub struct FetchPlan {
    pub refs: Vec<PlannedRef>,
    /// The remote's tags that are taken if they point into the history here.
    pub tags_to_follow: Vec<(RefName, Tip)>,
    /// The refspecs that say which refs are stale.
    refspecs: Vec<Refspec>,
}

pub struct PlannedRef {
    pub source: MoveSource,
    pub id: ObjectId,
    /// `None` if it is only recorded in `FETCH_HEAD`.
    pub target: Option<RefName>,
    pub force: Force,
    role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// What a pull would merge.
    ForMerge,
    Plain,
    /// It only keeps a tracking ref abreast of what is fetched anyway.
    Incidental,
}

impl FetchPlan {
    pub fn make(
        repo: &Repo,
        remote: &Remote,
        advertised: &Advertisement,
        request: &FetchRequest,
    ) -> Result<Self> {
        let settings = remote.settings();
        let mut plan = Self {
            refs: Vec::new(),
            tags_to_follow: Vec::new(),
            refspecs: request.refspecs_for(remote).to_vec(),
        };
        if request.refspecs.is_empty() {
            plan.add_matches(advertised, Role::Plain)?;
            plan.mark_for_merge(repo, remote, advertised)?;
        } else {
            plan.add_matches(advertised, Role::ForMerge)?;
        }

        if request.prunes_tags && request.prunes(repo, remote)? {
            let tags = Refspec::of_all("refs/tags/", RefspecMode::Plain);
            plan.add_pattern(&tags, advertised, Role::Plain)?;
            plan.refspecs.push(tags);
        }

        let keeps_any = plan.refs.iter().any(|planned| planned.target.is_some());
        let usual = settings
            .and_then(tags_in_settings)
            .unwrap_or(Tags::Following);
        match request.tags.unwrap_or(usual) {
            Tags::All => plan.add_pattern(
                &Refspec::of_all("refs/tags/", RefspecMode::Plain),
                advertised,
                Role::Plain,
            )?,
            Tags::Following if keeps_any => {
                plan.tags_to_follow = plan.unknown_tags(repo, advertised)
            }
            Tags::Following | Tags::None => {}
        }
        if let Some(settings) = settings
            && !request.refspecs.is_empty()
        {
            plan.add_tracking_refs(settings);
        }
        if request.force {
            plan.refs
                .iter_mut()
                .for_each(|planned| planned.force = Force::Yes);
        }
        plan.check_targets(repo)?;
        plan.refs
            .sort_by_key(|planned| planned.role != Role::ForMerge);
        Ok(plan)
    }

    fn add_matches(&mut self, advertised: &Advertisement, role: Role) -> Result<()> {
        for refspec in self.refspecs.clone() {
            match refspec.mode {
                RefspecMode::Excluding => {}
                _ if refspec.is_pattern() => self.add_pattern(&refspec, advertised, role)?,
                _ => self.add_exact(&refspec, advertised, role)?,
            }
        }
        Ok(())
    }

    fn add_pattern(
        &mut self,
        refspec: &Refspec,
        advertised: &Advertisement,
        role: Role,
    ) -> Result<()> {
        let mut sources = Vec::new();
        for (name, tip) in &advertised.refs {
            sources.push((name.to_git(), MoveSource::Ref(name.clone()), tip));
        }
        if is_for_other_refs(refspec) {
            for (name, tip) in &advertised.others {
                sources.push((name.clone(), MoveSource::Revision(name.clone()), tip));
            }
        }
        for (full_name, source, tip) in sources {
            if refspec.matches(&full_name) && !is_excluded(&self.refspecs, &full_name) {
                let target = refspec
                    .destination_of(&full_name)
                    .map(|full| local_ref(&full))
                    .transpose()?;
                self.refs.push(PlannedRef {
                    source,
                    id: tip.id,
                    target,
                    force: force_of(refspec),
                    role,
                });
            }
        }
        Ok(())
    }

    fn add_exact(
        &mut self,
        refspec: &Refspec,
        advertised: &Advertisement,
        role: Role,
    ) -> Result<()> {
        let (source, id) = find_source(&refspec.source, advertised)?;
        let destination = refspec.destination.as_ref().filter(|name| !name.is_empty());
        let target = destination.map(|name| local_ref(name)).transpose()?;
        self.refs.push(PlannedRef {
            source,
            id,
            target,
            force: force_of(refspec),
            role,
        });
        Ok(())
    }

    /// Marks what a pull with no refspec would merge: the current branch's upstream, or else, from
    /// a remote that has no refspecs, its default branch.
    fn mark_for_merge(
        &mut self,
        repo: &Repo,
        remote: &Remote,
        advertised: &Advertisement,
    ) -> Result<()> {
        let (source, id) = match current_upstream(repo)?.filter(|upstream| remote.has(upstream)) {
            Some(upstream) => match advertised.id_of(&upstream.branch) {
                Some(id) => (MoveSource::Ref(upstream.branch), id),
                None => return Ok(()),
            },
            None if self.refspecs.is_empty() => find_source(b"HEAD", advertised)?,
            None => return Ok(()),
        };
        match self
            .refs
            .iter_mut()
            .find(|planned| planned.source == source)
        {
            Some(planned) => planned.role = Role::ForMerge,
            None => self.refs.push(PlannedRef {
                source,
                id,
                target: None,
                force: Force::No,
                role: Role::ForMerge,
            }),
        }
        Ok(())
    }

    /// Has each branch that is fetched by name also update the ref that tracks it.
    fn add_tracking_refs(&mut self, settings: &RemoteSettings) {
        let mut tracking = Vec::new();
        for planned in &self.refs {
            if let MoveSource::Ref(theirs) = &planned.source
                && let Some(ours) = settings
                    .tracking_ref(theirs)
                    .filter(|ours| ours.is(RefSpace::REMOTES))
            {
                let mut covering = settings
                    .fetch
                    .iter()
                    .filter(|refspec| refspec.matches(&theirs.to_git()));
                let force = covering.next().map_or(Force::No, force_of);
                tracking.push(PlannedRef {
                    source: planned.source.clone(),
                    id: planned.id,
                    target: Some(ours),
                    force,
                    role: Role::Incidental,
                });
            }
        }
        self.refs.extend(tracking);
    }

    /// The remote's tags whose names are neither here nor in the plan.
    fn unknown_tags(&self, repo: &Repo, advertised: &Advertisement) -> Vec<(RefName, Tip)> {
        let planned: Vec<&RefName> = self
            .refs
            .iter()
            .filter_map(|planned| planned.target.as_ref())
            .filter(|name| name.is(RefSpace::TAGS))
            .collect();
        let is_unknown = |name: &RefName| {
            name.is(RefSpace::TAGS)
                && !planned.contains(&name)
                && !repo.refs().has_file(name)
                && !is_excluded(&self.refspecs, &name.to_git())
        };
        advertised
            .refs
            .iter()
            .filter(|(name, _)| is_unknown(name))
            .map(|(name, tip)| (name.clone(), *tip))
            .collect()
    }

    /// Adds a tag that has turned out to point into the history here.
    pub fn follow(&mut self, name: RefName, id: ObjectId) {
        self.refs.push(PlannedRef {
            source: MoveSource::Ref(name.clone()),
            id,
            target: Some(name),
            force: Force::No,
            role: Role::Plain,
        });
    }

    /// Drops repeats, and refuses a target that is given two values or may not be fetched into.
    fn check_targets(&mut self, repo: &Repo) -> Result<()> {
        let mut sources = HashMap::new();
        let mut distinct = Vec::new();
        for planned in self.refs.drain(..) {
            if let Some(target) = &planned.target {
                match sources.insert(target.clone(), planned.source.clone()) {
                    None => check_target(repo, target)?,
                    Some(earlier)
                        if earlier == planned.source || planned.role == Role::Incidental =>
                    {
                        continue;
                    }
                    Some(_) => return Err(error!(Invalid, "cannot fetch two refs into {target}")),
                }
            }
            distinct.push(planned);
        }
        self.refs = distinct;
        Ok(())
    }

    pub fn stale_refs(&self, repo: &Repo, advertised: &Advertisement) -> Result<Vec<RefName>> {
        stale_refs(repo, &self.refspecs, advertised)
    }

    /// The lines for `FETCH_HEAD`.
    pub fn fetched_tips(&self, url: &[u8]) -> Vec<FetchedTip> {
        let url = url.trim_end_with(|c| c == '/');
        let url = url.strip_suffix(b".git").unwrap_or(url);
        let describe = |source: &MoveSource| match source {
            MoveSource::Ref(name) => {
                let noun = name.space().map_or("ref", |space| space.noun);
                [noun.as_bytes(), b" '", name.short(), b"' of ", url].concat()
            }
            _ => url.to_vec(),
        };
        let asked_for = self
            .refs
            .iter()
            .filter(|planned| planned.role != Role::Incidental);
        asked_for
            .map(|planned| FetchedTip {
                id: planned.id,
                is_for_merge: planned.role == Role::ForMerge,
                description: describe(&planned.source),
            })
            .collect()
    }
}

fn tags_in_settings(settings: &RemoteSettings) -> Option<Tags> {
    match settings.tag_option.as_deref()? {
        "--no-tags" => Some(Tags::None),
        "--tags" => Some(Tags::All),
        _ => None,
    }
}

fn force_of(refspec: &Refspec) -> Force {
    Force::when(refspec.mode == RefspecMode::Forced)
}
