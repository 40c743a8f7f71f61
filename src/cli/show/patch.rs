//! Patches in git's format, which `git apply` and `patch` accept.

use std::io;

use anstyle::Style;
use bstr::ByteSlice;

use super::changes::{Presenter, WordDiff};
use crate::base::error::output_error;
use crate::cli::output::{BOLD, CYAN, GREEN, Out, PLAIN, RED};
use crate::diff::binary::Literal;
use crate::diff::hunks::{self, Hunk, Sign};
use crate::diff::{combined, is_binary, lines, words};
use crate::history::changes::Change;
use crate::object::{ObjectId, RepoPath, Version};

/// By [`Sign`].
const MARKS: [(&[u8], Style); 3] = [(b" ", PLAIN), (b"-", RED), (b"+", GREEN)];

fn id_of(version: Option<Version>) -> ObjectId {
    version.map_or(ObjectId::ZERO, |version| version.id)
}

fn header(out: &mut Out, text: impl AsRef<[u8]>) -> io::Result<()> {
    out.styled_line(BOLD, &[text.as_ref()])
}

/// A side's name in the `---` and `+++` lines.
fn label(out: &Out, prefix: &str, path: &RepoPath, exists: bool) -> Vec<u8> {
    if exists {
        out.quoted(&[prefix.as_bytes(), path].concat())
    } else {
        b"/dev/null".to_vec()
    }
}

pub fn write(presenter: &Presenter, out: &mut Out, change: &Change) -> anyhow::Result<()> {
    let (
        Change {
            path,
            old,
            new,
            renamed,
        },
        from,
    ) = (change, change.old_path());
    match change.status() {
        'U' => return Ok(out.line(&[b"* Unmerged path ", path])?),
        'T' => {
            return [(*old, None), (None, *new)]
                .into_iter()
                .try_for_each(|(old, new)| {
                    write(presenter, out, &Change::new(path.clone(), old, new))
                });
        }
        _ => {}
    }
    header(
        out,
        [
            b"diff --git ",
            &label(out, "a/", from, true)[..],
            b" ",
            &label(out, "b/", path, true),
        ]
        .concat(),
    )?;
    let same_mode = match (
        old.map(|old| old.mode.octal()),
        new.map(|new| new.mode.octal()),
    ) {
        (Some(old), Some(new)) if old == new => format!(" {new}"),
        (Some(old), Some(new)) => [format!("old mode {old}"), format!("new mode {new}")]
            .iter()
            .try_for_each(|line| header(out, line))
            .map(|()| String::new())?,
        (Some(old), None) => {
            header(out, format!("deleted file mode {old}")).map(|()| String::new())?
        }
        (None, new) => header(out, format!("new file mode {}", new.unwrap_or_default()))
            .map(|()| String::new())?,
    };
    if let Some((from, score)) = renamed {
        header(out, format!("similarity index {score}%"))?;
        header(out, [b"rename from ", &out.quoted(from)[..]].concat())?;
        header(out, [b"rename to ", &out.quoted(path)[..]].concat())?;
    }
    if id_of(*old) == id_of(*new) {
        return Ok(());
    }
    let texts = presenter.texts(change)?;
    let digits = if presenter.args.full_index || (presenter.args.binary && texts.is_none()) {
        40
    } else {
        7
    };
    let [old_id, new_id] =
        [old, new].map(|version| presenter.repo.store.abbreviate(id_of(*version), digits));
    header(out, format!("index {old_id}..{new_id}{same_mode}"))?;
    let labels = [
        label(out, "a/", from, old.is_some()),
        label(out, "b/", path, new.is_some()),
    ];
    let Some(texts) = texts else {
        if !presenter.args.binary {
            return Ok(out.line(&[
                b"Binary files ",
                &labels[0],
                b" and ",
                &labels[1],
                b" differ",
            ])?);
        }
        out.put("GIT binary patch\n")?;
        return [(path, *new, true), (from, *old, false)]
            .into_iter()
            .try_for_each(|side| write_literal(presenter, out, side));
    };
    let [old, new] = texts.each_ref().map(|text| lines::split(text));
    let hunks = hunks::hunks(
        &old,
        &new,
        &lines::diff(&old, &new, presenter.options),
        presenter.context,
    );
    for (sign, label) in [b"--- ", b"+++ "]
        .iter()
        .zip(labels)
        .filter(|_| !hunks.is_empty())
    {
        // The tab tells `patch` where a name with spaces ends.
        out.styled(BOLD, [&sign[..], &label].concat())?;
        out.put(if label.contains(&b' ') { "\t\n" } else { "\n" })?;
    }
    Ok(hunks
        .iter()
        .try_for_each(|hunk| write_hunk(out, hunk, presenter.args.word_diff))?)
}

fn write_literal(
    presenter: &Presenter,
    out: &mut Out,
    (path, version, is_new): (&RepoPath, Option<Version>, bool),
) -> anyhow::Result<()> {
    let (mut out, mut literal) = (Some(out), None);
    presenter.stream(path, version, is_new, &mut |size, piece| {
        if let Some(out) = out.take() {
            literal = Some(Literal::start(out, size).map_err(output_error)?);
        }
        literal
            .as_mut()
            .map_or(Ok(()), |literal| literal.write(piece))
            .map_err(output_error)
    })?;
    Ok(literal.map_or(Ok(()), Literal::finish)?)
}

fn hunk_header(out: &mut Out, ranges: &str, heading: &[u8]) -> io::Result<()> {
    out.styled(CYAN, ranges)?;
    out.line(&[if heading.is_empty() { b"" } else { b" " }, heading])
}

fn text_line(out: &mut Out, style: Style, mark: &[u8], line: &[u8]) -> io::Result<()> {
    out.styled_line(style, &[mark, line.strip_suffix(b"\n").unwrap_or(line)])
}

fn write_hunk(out: &mut Out, hunk: &Hunk, word_diff: Option<WordDiff>) -> io::Result<()> {
    hunk_header(out, &hunk.header(), hunk.heading)?;
    let Some(mode) = word_diff else {
        for &(sign, line) in &hunk.lines {
            text_line(out, MARKS[sign as usize].1, MARKS[sign as usize].0, line)?;
            if !line.ends_with(b"\n") {
                out.put("\\ No newline at end of file\n")?;
            }
        }
        return Ok(());
    };
    for group in hunk
        .lines
        .chunk_by(|a, b| (a.0 == Sign::Context) == (b.0 == Sign::Context))
    {
        let text = |wanted: Sign| -> Vec<u8> {
            let lines = group
                .iter()
                .filter(|(sign, _)| *sign == wanted)
                .map(|(_, line)| line.strip_suffix(b"\n").unwrap_or(line));
            lines.flat_map(|line| [line, b"\n"].concat()).collect()
        };
        let [same, old, new] = [Sign::Context, Sign::Removed, Sign::Added].map(text);
        let pieces = if same.is_empty() {
            words::diff(&old, &new)
        } else {
            vec![(Sign::Context, &same[..])]
        };
        for (sign, line) in pieces
            .into_iter()
            .flat_map(|(sign, text)| text.lines_with_terminator().map(move |line| (sign, line)))
        {
            write_words(out, mode, sign, line, !same.is_empty())?;
        }
    }
    Ok(())
}

fn write_words(
    out: &mut Out,
    mode: WordDiff,
    sign: Sign,
    line: &[u8],
    is_whole_line: bool,
) -> io::Result<()> {
    let (text, (mark, style)) = (
        line.strip_suffix(b"\n").unwrap_or(line),
        MARKS[sign as usize],
    );
    match mode {
        WordDiff::Porcelain if !text.is_empty() || is_whole_line => {
            out.styled_line(style, &[mark, text])?
        }
        _ if text.is_empty() => {}
        WordDiff::Plain if sign == Sign::Removed => {
            out.styled(style, [b"[-", text, b"-]"].concat())?
        }
        WordDiff::Plain if sign == Sign::Added => {
            out.styled(style, [b"{+", text, b"+}"].concat())?
        }
        _ => {
            // Colour is all that marks the words, so asking for this mode asks for colour.
            let colour = std::mem::replace(&mut out.style.colour, true);
            out.styled(style, text)?;
            out.style.colour = colour;
        }
    }
    if line.ends_with(b"\n") {
        out.put(if mode == WordDiff::Porcelain {
            "~\n"
        } else {
            "\n"
        })
    } else {
        Ok(())
    }
}

pub fn write_combined(
    presenter: &Presenter,
    out: &mut Out,
    path: &RepoPath,
    parents: &[Option<Version>],
    new: Option<Version>,
) -> anyhow::Result<()> {
    let sides = parents
        .iter()
        .map(|&version| (version, false))
        .chain([(new, true)]);
    let contents = sides
        .map(|(version, is_new)| presenter.content(path, version, is_new))
        .collect::<Result<Option<Vec<_>>, _>>()?;
    let texts: Option<Vec<&[u8]>> = contents.as_ref().and_then(|contents| {
        contents
            .iter()
            .map(|content| (!is_binary(content)).then_some(&content[..]))
            .collect()
    });
    let hunks = texts
        .as_ref()
        .and_then(|texts| texts.split_last())
        .map(|(text, parents)| {
            combined::combine(parents, text, presenter.options, presenter.context)
        });
    let mode = |version: &Option<Version>| version.map_or("000000", |version| version.mode.octal());
    let modes_differ = parents.iter().any(|parent| mode(parent) != mode(&new));
    if hunks.as_ref().is_some_and(Vec::is_empty) && !modes_differ && !presenter.new_on_disk {
        return Ok(());
    }
    let short = |version: &Option<Version>| presenter.repo.store.short(id_of(*version));
    let listed = |each: &dyn Fn(&Option<Version>) -> String| {
        parents.iter().map(each).collect::<Vec<_>>().join(",")
    };
    header(out, [b"diff --cc ", &out.quoted(path)[..]].concat())?;
    header(
        out,
        format!(
            "index {}..{}",
            listed(&short),
            short(&new.filter(|_| !presenter.new_on_disk))
        ),
    )?;
    let (is_added, modes) = (
        parents.iter().all(Option::is_none),
        listed(&|parent| mode(parent).to_owned()),
    );
    match new {
        _ if !modes_differ => {}
        None => header(out, format!("deleted file mode {modes}"))?,
        Some(_) if is_added => header(out, format!("new file mode {}", mode(&new)))?,
        Some(_) => header(out, format!("mode {modes}..{}", mode(&new)))?,
    }
    let Some(hunks) = hunks else {
        return Ok(out.put("Binary files differ\n")?);
    };
    header(
        out,
        [b"--- ", &label(out, "a/", path, !is_added)[..]].concat(),
    )?;
    header(
        out,
        [b"+++ ", &label(out, "b/", path, new.is_some())[..]].concat(),
    )?;
    for hunk in hunks.iter().filter(|_| new.is_some()) {
        let range = |(at, range): (usize, &std::ops::Range<usize>)| {
            format!(
                "{}{},{} ",
                if at < parents.len() { '-' } else { '+' },
                range.start + 1,
                range.len()
            )
        };
        let fence = "@".repeat(parents.len() + 1);
        hunk_header(
            out,
            &format!(
                "{fence} {}{fence}",
                hunk.ranges
                    .iter()
                    .enumerate()
                    .map(range)
                    .collect::<String>()
            ),
            hunk.heading,
        )?;
        for row in &hunk.rows {
            let (mark, style) = MARKS[if row.is_lost {
                1
            } else {
                2 * usize::from(row.parents != 0)
            }];
            let marks: Vec<u8> = (0..parents.len().min(63))
                .map(|bit| {
                    if row.parents >> bit & 1 == 1 {
                        mark[0]
                    } else {
                        b' '
                    }
                })
                .collect();
            text_line(out, style, &marks, row.line)?;
        }
    }
    Ok(())
}
