//! How ids, dates and ref names are spelled, whatever a commit's layout.

use std::cell::OnceCell;

use super::format_args::{Decoration, FormatArgs};
use crate::base::error::Result;
use crate::history::labels::{self, Label};
use crate::history::mailmap::Mailmap;
use crate::object::date::{DateStyle, Time};
use crate::object::signature::Signature;
use crate::object::{IdMap, ObjectId};
use crate::repo::Repo;

/// Spells the parts of commits as the flags ask.
pub struct CommitStyle<'a> {
    pub repo: &'a Repo,
    pub args: &'a FormatArgs,
    /// Read when first needed, since most output has no use for the refs.
    labels: OnceCell<IdMap<Vec<Label>>>,
    mailmap: OnceCell<Mailmap>,
    /// Whether the named layouts use the mailmap.
    pub maps_people: bool,
}

impl<'a> CommitStyle<'a> {
    pub fn new(repo: &'a Repo, args: &'a FormatArgs) -> Result<Self> {
        Ok(Self {
            repo,
            args,
            labels: OnceCell::new(),
            mailmap: OnceCell::new(),
            maps_people: args.maps_people(repo)?,
        })
    }

    /// `person` as `.mailmap` has them.
    pub fn proper<'p>(&'p self, person: Signature<'p>) -> Signature<'p> {
        self.mailmap
            .get_or_init(|| Mailmap::read(self.repo))
            .resolve(person)
    }

    pub fn short_id(&self, id: ObjectId) -> String {
        self.repo.store.abbreviate(id, self.args.abbrev)
    }

    /// Short ids with spaces between them.
    pub fn short_ids(&self, ids: &[ObjectId]) -> String {
        let short: Vec<String> = ids.iter().map(|&id| self.short_id(id)).collect();
        short.join(" ")
    }

    /// A time in the style of `--date`.
    pub fn date(&self, time: Time) -> String {
        self.date_as(time, &self.args.date)
    }

    pub fn date_as(&self, time: Time, style: &DateStyle) -> String {
        self.repo.env.format_time(time, style)
    }

    /// The names that point at a commit.
    pub fn labels(&self, id: ObjectId) -> &[Label] {
        let all = self
            .labels
            .get_or_init(|| labels::by_commit(self.repo, &self.args.label_filter()));
        all.get(&id).map_or(&[], Vec::as_slice)
    }

    /// A label as git writes it, such as `HEAD -> main` or `tag: v1`.
    pub fn label_text(&self, label: &Label) -> Vec<u8> {
        let (start, name) = match label {
            Label::Head(None) => return b"HEAD".to_vec(),
            Label::Head(Some(branch)) => ("HEAD -> ", branch),
            Label::Branch(branch) | Label::RemoteTracking(branch) => ("", branch),
            Label::Tag(tag) => ("tag: ", tag),
        };
        match self.args.decorate {
            Some(Decoration::Full) => [start.as_bytes(), &name.to_git()].concat(),
            _ => [start.as_bytes(), name.short()].concat(),
        }
    }
}
