//! The list of steps as the text that a person edits.

use crate::base::error::{Error, Result, error, lacking};
use crate::base::quote::shown;
use crate::base::text::Cut;
use crate::history::revision;
use crate::object::Kind;
use crate::repo::Repo;
use crate::repo::agenda::{Step, Verb};
use crate::worktree::editing::Editor;

/// What is shown under the list.
pub const HELP: &[u8] = b"
# The steps run from the top. Change their order and their words, or remove lines.
#   p, pick     use the commit
#   r, reword   use it, and edit its message
#   e, edit     use it, and stop to amend it
#   s, squash   fold it into the one before, and join the messages
#   f, fixup    fold it in, and drop its message; with -C keep only its message, with -c edit that
#   d, drop     leave it out
#   x, exec     run the rest of the line in a shell
#   b, break    stop here
# An empty list gives up.
";

/// A line of the list, whose commit is still as it was typed.
#[derive(Debug, PartialEq, Eq)]
pub enum Line<'a> {
    Apply(Verb, &'a [u8]),
    Exec(&'a [u8]),
    Break,
}

/// Shows `steps` in `editor`, and gives what the person makes of them.
pub fn edit(repo: &Repo, steps: &[Step], editor: &dyn Editor) -> Result<Vec<Step>> {
    let mut text = if steps.is_empty() {
        b"noop\n".to_vec()
    } else {
        Vec::new()
    };
    for step in steps {
        text.extend(match step {
            Step::Apply(verb, id) => [
                format!("{} {} ", word_for(*verb), repo.store.short(*id)).into(),
                repo.store.commit(*id)?.subject(),
            ]
            .concat(),
            Step::Exec(command) => [b"exec ", &command[..]].concat(),
            Step::Break => b"break".to_vec(),
        });
        text.push(b'\n');
    }
    let resolve = |line| {
        Ok(match line {
            Line::Apply(verb, name) => {
                Step::Apply(verb, revision::resolve_as(repo, Kind::Commit, name)?)
            }
            Line::Exec(command) => Step::Exec(command.to_vec()),
            Line::Break => Step::Break,
        })
    };
    let edited = editor.edit(&text)?;
    parse(&edited)?.into_iter().map(resolve).collect()
}

fn word_for(verb: Verb) -> &'static str {
    match verb {
        Verb::Pick => "pick",
        Verb::Reword => "reword",
        Verb::Edit => "edit",
        Verb::Squash => "squash",
        Verb::Fixup => "fixup",
        Verb::FixupWithMessage => "fixup -C",
        Verb::FixupAndReword => "fixup -c",
    }
}

/// The lines of `text` that ask for something.
pub fn parse(text: &[u8]) -> Result<Vec<Line<'_>>> {
    let mut lines = Vec::new();
    for line in text.parts(b'\n') {
        let (word, rest) = first_word(line);
        let (flag, after_flag) = first_word(rest);
        let apply = |verb, rest| Line::Apply(verb, first_word(rest).0);
        lines.push(match word {
            b"" | [b'#', ..] | b"noop" | b"drop" | b"d" => continue,
            b"break" | b"b" => Line::Break,
            _ if rest.is_empty() => return Err(unreadable(line)),
            b"pick" | b"p" => apply(Verb::Pick, rest),
            b"reword" | b"r" => apply(Verb::Reword, rest),
            b"edit" | b"e" => apply(Verb::Edit, rest),
            b"squash" | b"s" => apply(Verb::Squash, rest),
            b"fixup" | b"f" if flag == b"-C" => apply(Verb::FixupWithMessage, after_flag),
            b"fixup" | b"f" if flag == b"-c" => apply(Verb::FixupAndReword, after_flag),
            b"fixup" | b"f" => apply(Verb::Fixup, rest),
            b"exec" | b"x" => Line::Exec(rest),
            b"label" | b"l" | b"reset" | b"t" | b"merge" | b"m" | b"update-ref" | b"u" => {
                return Err(lacking(
                    format_args!("step {} for a rebase", shown(word)),
                    "use exec with a flog command",
                ));
            }
            _ => return Err(unreadable(line)),
        });
    }
    Ok(lines)
}

/// The first word of `text` and what follows it, without the white space around them.
fn first_word(text: &[u8]) -> (&[u8], &[u8]) {
    let text = text.trim_ascii();
    let (word, rest) = text.split_at(
        text.iter()
            .position(u8::is_ascii_whitespace)
            .unwrap_or(text.len()),
    );
    (word, rest.trim_ascii())
}

fn unreadable(line: &[u8]) -> Error {
    error!(
        Refused,
        "cannot read the step {}, so nothing was changed",
        shown(line)
    )
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing;

    proptest! {
        #![proptest_config(testing::seeded(500))]

        #[test]
        fn no_list_makes_the_parser_panic(text in r"((pick|f|x|b|#|-C|.)?[ \t\r\n]?){0,12}") {
            let _ = parse(text.as_bytes());
        }

        #[test]
        fn a_step_reads_back_whatever_its_subject(at in 0..Verb::ALL.len(), subject in ".*") {
            let line = format!("{} abc1234 {subject}\r\n", word_for(Verb::ALL[at]));
            prop_assert_eq!(parse(line.as_bytes()).unwrap(), [Line::Apply(Verb::ALL[at], b"abc1234")]);
        }
    }
}
