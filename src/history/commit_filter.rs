//! Tests on a commit by itself: its parents, date, author and message. Patterns are written in
//! git's dialects and match bytes, so they work on text that is not UTF-8.

use bstr::ByteSlice;
use regex::bytes::{Regex, RegexBuilder};

use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::object::Commit;

/// What a commit must be like. It must pass every test, and match any one pattern of each list
/// that is not empty.
pub struct CommitFilter {
    pub only_merges: bool,
    pub no_merges: bool,
    /// The latest commit time, in seconds since 1970.
    pub until: Option<i64>,
    pub authors: Vec<Regex>,
    pub messages: Vec<Regex>,
}

impl CommitFilter {
    pub fn passes(&self, commit: &Commit) -> bool {
        let is_merge = commit.parents.len() > 1;
        if (self.only_merges && !is_merge) || (self.no_merges && is_merge) {
            return false;
        }
        if self.until.is_some_and(|until| commit.time > until) {
            return false;
        }
        if !self.authors.is_empty() {
            let author = commit.author().identity();
            if !matches_any(&self.authors, &commit.recode(&author)) {
                return false;
            }
        }
        self.messages.is_empty() || matches_any(&self.messages, &commit.message())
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
        let built = RegexBuilder::new(&translate(pattern, self.dialect))
            .case_insensitive(self.ignore_case)
            .multi_line(true)
            .build();
        built.map_err(|cause| {
            // The lines before the last quote the translation, which the user never saw.
            let explanation = cause.to_string();
            let last_line = explanation.lines().last().unwrap_or_default();
            let reason = last_line.trim_start_matches("error: ");
            error!(Invalid, "bad pattern {}: {reason}", shown(pattern))
        })
    }
}

/// Rewrites a pattern in the syntax of the `regex` crate.
fn translate(pattern: &[u8], dialect: Dialect) -> String {
    let mut translated = String::new();
    let mut after_backslash = false;
    for (start, end, character) in pattern.char_indices() {
        let is_escaped = std::mem::take(&mut after_backslash);
        if character == char::REPLACEMENT_CHARACTER {
            translated += &exact_bytes(&pattern[start..end]);
        } else if dialect == Dialect::PlainText {
            translated += &regex::escape(&character.to_string());
        } else if character == '\\' && !is_escaped {
            after_backslash = true;
        } else {
            let is_reversed = dialect == Dialect::Basic && "|+?(){}".contains(character);
            if is_escaped != is_reversed {
                translated.push('\\');
            }
            translated.push(character);
        }
    }
    translated
}

/// An expression that matches just `bytes`, which need not be UTF-8.
fn exact_bytes(bytes: &[u8]) -> String {
    let escapes: String = bytes.iter().map(|byte| format!("\\x{byte:02x}")).collect();
    format!("(?-u:{escapes})")
}
