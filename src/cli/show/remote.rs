//! What `remote show` prints, in git's words.

use std::io;

use crate::cli::output::Out;
use crate::remote::manage::{self, UrlUse};
use crate::remote::overview::{RemoteAnswer, RemoteOverview, Tracking};

pub fn write(out: &mut Out, overview: &RemoteOverview) -> io::Result<()> {
    let remote = &overview.settings;
    out.line(&[b"* remote ", remote.name.as_bytes()])?;
    out.line(&[b"  Fetch URL: ", &manage::shown_url(remote, UrlUse::Fetch)])?;
    out.line(&[b"  Push  URL: ", &manage::shown_url(remote, UrlUse::Push)])?;
    let head: &[u8] = match &overview.answer {
        None => b"(not queried)",
        Some(answer) => answer
            .default_branch
            .as_ref()
            .map_or(b"(unknown)", |it| it.short()),
    };
    out.line(&[b"  HEAD branch: ", head])?;
    if let Some(answer) = &overview.answer {
        write_list(out, "Remote", ":", &branch_rows(answer, &remote.name))?;
    }
    let followers = overview.followers.iter().map(|(ours, theirs)| Row {
        name: ours.short().to_vec(),
        note: [b"merges with remote ", theirs.short()].concat(),
    });
    let ending = " configured for 'flog pull':";
    write_list(out, "Local", ending, &Vec::from_iter(followers))
}

struct Row {
    name: Vec<u8>,
    note: Vec<u8>,
}

fn branch_rows(answer: &RemoteAnswer, remote: &str) -> Vec<Row> {
    let mut rows = Vec::new();
    for (name, tracking) in &answer.branches {
        let note = match tracking {
            Tracking::Tracked => "tracked".to_owned(),
            Tracking::New => format!("new (next fetch will store in remotes/{remote})"),
        };
        rows.push(Row {
            name: name.short().to_vec(),
            note: note.into_bytes(),
        });
    }
    rows.extend(answer.stale.iter().map(|name| Row {
        name: name.to_git(),
        note: b"stale (use 'flog remote prune' to remove)".to_vec(),
    }));
    rows.sort_by(|a, b| a.name.cmp(&b.name));
    rows
}

/// A heading about branches, and then `rows` in two columns. Nothing if there are none.
fn write_list(out: &mut Out, start: &str, ending: &str, rows: &[Row]) -> io::Result<()> {
    let Some(width) = rows.iter().map(|row| row.name.len()).max() else {
        return Ok(());
    };
    let noun = if rows.len() == 1 {
        "branch"
    } else {
        "branches"
    };
    out.line(&[format!("  {start} {noun}{ending}").as_bytes()])?;
    for Row { name, note } in rows {
        let gap = vec![b' '; width - name.len() + 1];
        out.line(&[b"    ", name, &gap, note])?;
    }
    Ok(())
}
