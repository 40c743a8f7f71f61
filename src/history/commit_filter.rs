//! Tests on a commit by itself: its parents, date, author and message. Patterns are written in
//! git's dialects and match bytes, so they work on text that is not UTF-8.

use std::ops::RangeInclusive;

use bstr::ByteSlice;
use regex::bytes::{Regex, RegexBuilder};

use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::history::mailmap::Mailmap;
use crate::object::Commit;
use crate::object::signature::Signature;

/// What a commit must be like. It must pass every test, and match any one pattern of each list
/// that is not empty.
pub struct CommitFilter {
    pub parent_counts: RangeInclusive<usize>,
    /// The latest commit time, in seconds since 1970.
    pub until: Option<i64>,
    pub authors: Vec<Regex>,
    pub messages: Vec<Regex>,
    pub committers: Vec<Regex>,
    /// Gives the names and addresses that authors and committers are matched by.
    pub mailmap: Mailmap,
    /// Whether the message must match all of its patterns.
    pub needs_all_messages: bool,
    /// Whether the commits whose messages match are the ones left out.
    pub inverts_messages: bool,
}

impl CommitFilter {
    pub fn passes(&self, commit: &Commit) -> bool {
        if !self.parent_counts.contains(&commit.parents.len()) {
            return false;
        }
        if self.until.is_some_and(|until| commit.time > until) {
            return false;
        }
        let fits = |patterns: &[Regex], line: &[u8]| {
            patterns.is_empty()
                || matches_any(
                    patterns,
                    &commit.recode(&self.mailmap.resolve(Signature::parse(line)).identity()),
                )
        };
        if !fits(&self.authors, commit.author_line())
            || !fits(&self.committers, commit.committer_line())
        {
            return false;
        }
        if self.messages.is_empty() {
            return true;
        }
        let message = commit.message();
        let matches = if self.needs_all_messages {
            self.messages
                .iter()
                .all(|pattern| pattern.is_match(&message))
        } else {
            matches_any(&self.messages, &message)
        };
        matches != self.inverts_messages
    }
}

fn matches_any(patterns: &[Regex], text: &[u8]) -> bool {
    patterns.iter().any(|pattern| pattern.is_match(text))
}

/// The language that a pattern is written in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    /// POSIX basic expressions, in which `|+?(){}` are operators only after a backslash.
    Basic,
    /// POSIX extended expressions, in which they are operators unless after a backslash.
    Extended,
    /// Perl's, but for looking around and referring back.
    Perl,
    PlainText,
}

/// How patterns are to be read.
#[derive(Clone, Copy)]
pub struct PatternSyntax {
    pub dialect: Dialect,
    pub ignore_case: bool,
}

impl PatternSyntax {
    /// Compiles `pattern`, in which `^` and `$` match at each line.
    pub fn compile(self, pattern: &[u8]) -> Result<Regex> {
        self.compile_translated(&translate(pattern, self.dialect), pattern)
    }

    /// Compiles what [`translate`] has made of the pattern that was `typed`.
    pub fn compile_translated(self, expression: &str, typed: &[u8]) -> Result<Regex> {
        let built = RegexBuilder::new(expression)
            .case_insensitive(self.ignore_case)
            .multi_line(true)
            .build();
        built.map_err(|cause| {
            // The lines before the last quote the translation, which the user never saw.
            let explanation = cause.to_string();
            let last_line = explanation.lines().last().unwrap_or_default();
            let reason = last_line.trim_start_matches("error: ");
            error!(Invalid, "bad pattern {}: {reason}", shown(typed))
        })
    }
}

/// Rewrites a pattern in the syntax of the `regex` crate.
pub fn translate(pattern: &[u8], dialect: Dialect) -> String {
    let mut translated = String::new();
    let mut after_backslash = false;
    let mut set_end = 0;
    for (start, end, character) in pattern.char_indices() {
        let is_escaped = std::mem::take(&mut after_backslash);
        if start < set_end {
            continue;
        } else if character == char::REPLACEMENT_CHARACTER {
            translated += &exact_bytes(&pattern[start..end]);
        } else if dialect == Dialect::PlainText {
            translated += &regex::escape(&character.to_string());
        } else if dialect == Dialect::Perl {
            translated.push(character);
        } else if !is_escaped && pattern[start..].starts_with(b".*") {
            // Any bytes, be they UTF-8 or not.
            translated += "(?-u:.)";
        } else if character == '\\' && !is_escaped {
            after_backslash = true;
        } else if character == '['
            && !is_escaped
            && let Some((set, length)) = translate_set(&pattern[start..])
        {
            translated += &set;
            set_end = start + length;
        } else {
            let is_basic = dialect == Dialect::Basic;
            let is_reversed = is_basic && "|+?(){}".contains(character);
            let is_out_of_place = is_basic
                && !is_escaped
                && is_plain_here(character, &pattern[..start], &pattern[end..]);
            if is_escaped != is_reversed || is_out_of_place {
                translated.push('\\');
            }
            translated.push(character);
        }
    }
    translated
}

/// Whether a basic expression takes `character` for itself, because of where it stands.
fn is_plain_here(character: char, before: &[u8], after: &[u8]) -> bool {
    let is_first = before.is_empty() || before.ends_with(b"\\(") || before.ends_with(b"\\|");
    let is_last = after.is_empty() || after.starts_with(b"\\)") || after.starts_with(b"\\|");
    match character {
        '*' => is_first || before == b"^",
        '^' => !is_first,
        '$' => !is_last,
        _ => false,
    }
}

/// Rewrites the `[…]` that starts `pattern`, in which no character is an escape, and gives the
/// bytes that it took.
fn translate_set(pattern: &[u8]) -> Option<(String, usize)> {
    let text = <[u8]>::utf8_chunks(pattern).next()?.valid();
    let first = if text.starts_with("[^") { 2 } else { 1 };
    let mut set = text[..first].to_owned();
    let mut at = first;
    loop {
        let rest = &text[at..];
        let character = rest.chars().next()?;
        if rest.starts_with("[:") {
            let class = &rest[..rest.find(":]")? + 2];
            set += class;
            at += class.len();
            continue;
        }
        if character == ']' && at > first {
            return Some((set + "]", at + 1));
        }
        if "\\[]&~".contains(character) {
            set.push('\\');
        }
        set.push(character);
        at += character.len_utf8();
    }
}

/// An expression that matches just `bytes`, which need not be UTF-8.
fn exact_bytes(bytes: &[u8]) -> String {
    let escapes: String = bytes.iter().map(|byte| format!("\\x{byte:02x}")).collect();
    format!("(?-u:{escapes})")
}
