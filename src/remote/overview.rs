//! `remote show`: how a remote's branches stand to those here.

use super::choice::Remote;
use super::{fetch, manage};
use crate::base::error::Result;
use crate::repo::Repo;
use crate::repo::refs::{RefName, RefSpace};
use crate::repo::remotes::{RemoteSettings, Upstream};

pub struct RemoteOverview {
    pub settings: RemoteSettings,
    /// `None` if the remote was not asked.
    pub answer: Option<RemoteAnswer>,
    /// Each branch here that follows one of the remote's, with that one.
    pub followers: Vec<(RefName, RefName)>,
}

pub struct RemoteAnswer {
    pub default_branch: Option<RefName>,
    /// The branches that fetches keep.
    pub branches: Vec<(RefName, Tracking)>,
    /// The tracking refs whose branches are gone.
    pub stale: Vec<RefName>,
}

#[derive(Clone, Copy)]
pub enum Tracking {
    Tracked,
    /// The next fetch makes its tracking ref.
    New,
}

impl RemoteOverview {
    /// What the settings say of the remote `name`.
    pub fn of(repo: &Repo, name: &[u8]) -> Result<Self> {
        let settings = manage::find(repo, name)?;
        let mut followers = Vec::new();
        for branch in repo.refs().names(RefSpace::BRANCHES)? {
            if let Some(upstream) = Upstream::of(&repo.config, &branch)?
                && upstream.remote == settings.name
            {
                followers.push((branch, upstream.branch));
            }
        }
        Ok(Self {
            settings,
            answer: None,
            followers,
        })
    }

    /// Adds what the remote itself says.
    pub fn ask(&mut self, repo: &Repo) -> Result<()> {
        let mut peer = Remote::Named(self.settings.clone()).connect(repo)?;
        let stale = fetch::stale_refs(repo, &self.settings, &mut peer)?;
        let advertised = peer.advertised();
        let mut branches = Vec::new();
        for theirs in advertised
            .refs
            .keys()
            .filter(|it| it.is(RefSpace::BRANCHES))
        {
            match self.settings.tracking_ref(theirs) {
                Some(ours) if repo.refs().has_file(&ours) => {
                    branches.push((theirs.clone(), Tracking::Tracked));
                }
                Some(_) => branches.push((theirs.clone(), Tracking::New)),
                None => {}
            }
        }
        self.answer = Some(RemoteAnswer {
            default_branch: advertised.default_branch().cloned(),
            branches,
            stale,
        });
        Ok(())
    }
}
