//! The list of branches, as git lays it out and as JSON.

use std::io::{self, Write};

use anstyle::Style;
use bstr::ByteSlice;
use serde_json::{Value, json};

use super::json::{self, WithText};
use super::upstream::{self, CountColours};
use crate::base::error::Result;
use crate::cli::output::{BLUE, GREEN, Out, PLAIN, RED};
use crate::history::standing::Standing;
use crate::naming::branch_list::{BranchKinds, ListedBranch};
use crate::repo::Repo;

/// How much is said of each branch. Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BranchDetail {
    Name,
    /// Its id and subject, and how far it is from its upstream.
    Commit,
    /// The name of its upstream.
    Upstream,
}

pub struct BranchTable<'a> {
    pub repo: &'a Repo,
    pub rows: &'a [ListedBranch],
    /// The kinds that were asked for. Beside local branches, the others start with `remotes/`.
    pub kinds: BranchKinds,
}

impl BranchTable<'_> {
    pub fn write(&self, out: &mut Out, detail: BranchDetail) -> anyhow::Result<()> {
        let labels: Vec<Vec<u8>> = self.rows.iter().map(|row| self.label(row)).collect();
        let width = |label: &[u8]| label.chars().count();
        let widest = labels.iter().map(|label| width(label)).max().unwrap_or(0);
        for (row, label) in self.rows.iter().zip(&labels) {
            out.put(if row.is_current { "* " } else { "  " })?;
            out.styled(colour(row), label)?;
            if detail != BranchDetail::Name {
                out.put(" ".repeat(widest - width(label)))?;
            }
            if let Some(target) = &row.leads_to {
                out.put(" -> ")?;
                out.put(target.short())?;
            } else if detail != BranchDetail::Name {
                self.write_commit(out, row, detail)?;
            }
            out.put("\n")?;
        }
        Ok(())
    }

    fn write_commit(
        &self,
        out: &mut Out,
        row: &ListedBranch,
        detail: BranchDetail,
    ) -> anyhow::Result<()> {
        let store = &self.repo.store;
        write!(out, " {} ", store.short(row.commit))?;
        if let Some(standing) = row.standing(self.repo) {
            write_standing(out, &standing, detail)?;
        }
        Ok(out.put(store.commit(row.commit)?.subject())?)
    }

    /// Only real branches are listed: neither a detached HEAD nor `<remote>/HEAD`.
    pub fn write_json(&self, out: &mut Out) -> anyhow::Result<()> {
        let is_real = |row: &&ListedBranch| row.name.is_some() && row.leads_to.is_none();
        let branches = self.rows.iter().filter(is_real);
        json::print_all(out, branches.map(|row| Ok(self.to_json(row)?)))
    }

    fn to_json(&self, row: &ListedBranch) -> Result<Value> {
        let subject = self.repo.store.commit(row.commit)?.subject();
        let branch = json!({ "id": json::id(row.commit), "current": row.is_current })
            .with_text("name", &self.label(row)[..])
            .with_text("subject", &subject[..]);
        let standing = row.standing(self.repo);
        Ok(upstream::with_standing(branch, standing.as_ref()))
    }

    /// A branch's name, or what stands for a detached HEAD.
    fn label(&self, row: &ListedBranch) -> Vec<u8> {
        match &row.name {
            Some(name) if row.is_remote_tracking() && self.kinds == BranchKinds::Both => {
                [b"remotes/", name.short()].concat()
            }
            Some(name) => name.short().to_vec(),
            None => format!("(HEAD detached at {})", self.repo.store.short(row.commit)).into(),
        }
    }
}

fn colour(row: &ListedBranch) -> Style {
    if row.is_current {
        GREEN
    } else if row.is_remote_tracking() {
        RED
    } else {
        PLAIN
    }
}

/// `[ahead 1] ` or `[origin/main: ahead 1] `, unless there is nothing to put in the brackets.
fn write_standing(out: &mut Out, standing: &Standing, detail: BranchDetail) -> io::Result<()> {
    let names_upstream = detail == BranchDetail::Upstream;
    if standing.is_level() && !names_upstream {
        return Ok(());
    }
    out.put("[")?;
    if names_upstream {
        out.styled(BLUE, &standing.upstream)?;
        if !standing.is_level() {
            out.put(": ")?;
        }
    }
    upstream::write_counts(out, standing, CountColours::Plain)?;
    out.put("] ")
}
