//! How ids, dates and ref names are spelled, whatever a commit's layout.

use std::cell::OnceCell;

use super::format_args::FormatArgs;
use crate::history::labels::{self, Label};
use crate::object::date::{DateStyle, Time};
use crate::object::{IdMap, ObjectId};
use crate::repo::Repo;

/// Spells the parts of commits as the flags ask.
pub struct CommitStyle<'a> {
    pub repo: &'a Repo,
    pub args: &'a FormatArgs,
    /// Read when first needed, since most output has no use for the refs.
    labels: OnceCell<IdMap<Vec<Label>>>,
}

impl<'a> CommitStyle<'a> {
    pub fn new(repo: &'a Repo, args: &'a FormatArgs) -> Self {
        Self {
            repo,
            args,
            labels: OnceCell::new(),
        }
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
        time.format(style, self.repo.env.now)
    }

    /// The names that point at a commit.
    pub fn labels(&self, id: ObjectId) -> &[Label] {
        let all = self.labels.get_or_init(|| labels::by_commit(self.repo));
        all.get(&id).map_or(&[], Vec::as_slice)
    }
}

/// A label as git writes it, such as `HEAD -> main` or `tag: v1`.
pub fn label_text(label: &Label) -> Vec<u8> {
    match label {
        Label::Head(None) => b"HEAD".to_vec(),
        Label::Head(Some(branch)) => [b"HEAD -> ", branch.short()].concat(),
        Label::Branch(branch) | Label::RemoteTracking(branch) => branch.short().to_vec(),
        Label::Tag(tag) => [b"tag: ", tag.short()].concat(),
    }
}
