//! What a check finds wrong, and how it is told.

use std::fmt::Display;

use crate::base::report::counted;
use crate::object::{Kind, ObjectId, RepoPath};

/// How many paths or commits a description names.
const NAMED: usize = 3;

/// Something that is damaged or missing.
#[derive(Default)]
pub struct Problem {
    pub message: String,
    /// The object that is lost, if that is the problem.
    pub object: Option<ObjectId>,
    pub kind: Option<Kind>,
    /// Where it belongs.
    pub paths: Vec<RepoPath>,
    /// The first few commits that need it.
    pub revisions: Vec<ObjectId>,
    /// How many commits need it in all.
    pub revision_count: usize,
    /// Why it is certain that it can be repaired, if it is.
    pub remedy: Option<&'static str>,
}

impl Problem {
    /// A problem that is about no one object.
    pub fn of(message: &impl Display) -> Self {
        Self {
            message: message.to_string(),
            ..Self::default()
        }
    }

    /// The message, with what is affected.
    pub fn describe(&self) -> String {
        let mut text = self.message.clone();
        if let Some(remedy) = self.remedy {
            text += &format!("\n  {remedy}");
        }
        if !self.paths.is_empty() {
            text += &format!("\n  path: {}", first_few(&self.paths));
        }
        if self.revision_count > 0 {
            let commits = counted(self.revision_count, "commit");
            text += &format!("\n  in {commits}: {}", first_few(&self.revisions));
        }
        text
    }
}

pub(super) fn first_few(items: &[impl Display]) -> String {
    let mut named: Vec<String> = items.iter().take(NAMED).map(ToString::to_string).collect();
    if items.len() > NAMED {
        named.push("…".to_owned());
    }
    named.join(", ")
}

/// The problems found so far that are about a file, and not about one object.
#[derive(Default)]
pub(super) struct Problems(Vec<Problem>);

impl Problems {
    /// Adds one, unless it only repeats the last.
    pub fn add(&mut self, message: impl Display) {
        let message = message.to_string();
        if self.0.last().is_none_or(|last| last.message != message) {
            self.0.push(Problem {
                message,
                ..Problem::default()
            });
        }
    }

    pub fn add_mendable(&mut self, message: impl Display, remedy: &'static str) {
        self.0.push(Problem {
            remedy: Some(remedy),
            ..Problem::of(&message)
        });
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn followed_by(mut self, others: Vec<Problem>) -> Vec<Problem> {
        self.0.extend(others);
        self.0
    }
}
