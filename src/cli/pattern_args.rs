//! The flags with which `grep` takes its patterns, and the search that they spell.

use std::path::PathBuf;

use regex::bytes::Regex;

use crate::base::error::Result;
use crate::base::text::Cut;
use crate::cli::arguments::Word;
use crate::cli::exit::Usage;
use crate::cli::flag_order::{FlagOrder, OrderedIds};
use crate::cli::message;
use crate::diff::search::{Condition, Formula, LineSearch, SearchOptions};
use crate::history::commit_filter::{Dialect, PatternSyntax, translate};

const DIALECTS: [&str; 4] = [
    "extended_regexp",
    "basic_regexp",
    "fixed_strings",
    "perl_regexp",
];

#[derive(clap::Args)]
pub struct PatternArgs {
    #[command(flatten)]
    order: FlagOrder<Self>,
    /// A pattern; may be given several times
    #[arg(short = 'e', value_name = "PATTERN", allow_hyphen_values = true)]
    patterns: Vec<Word>,
    /// Take patterns from this file, one a line
    #[arg(short = 'f', value_name = "FILE")]
    pattern_files: Vec<PathBuf>,
    /// Patterns are extended regular expressions
    #[arg(short = 'E', long, overrides_with_all = DIALECTS)]
    extended_regexp: bool,
    /// Patterns are basic regular expressions; the default
    #[arg(short = 'G', long, overrides_with_all = DIALECTS)]
    basic_regexp: bool,
    /// Patterns are plain text
    #[arg(short = 'F', long, overrides_with_all = DIALECTS)]
    fixed_strings: bool,
    /// Patterns are in Perl's syntax, without looking around or referring back
    #[arg(short = 'P', long, overrides_with_all = DIALECTS)]
    perl_regexp: bool,
    /// Match in either letter case
    #[arg(short, long)]
    pub ignore_case: bool,
    /// Match only whole words
    #[arg(short, long)]
    word_regexp: bool,

    /// Between two -e: a line must match both
    #[arg(long, num_args = 0, default_missing_value = "true")]
    and: Vec<bool>,
    /// Between two -e: it may match either; the default
    #[arg(long, num_args = 0, default_missing_value = "true")]
    or: Vec<bool>,
    /// Before an -e: a line must not match it
    #[arg(long, num_args = 0, default_missing_value = "true")]
    not: Vec<bool>,
}

impl OrderedIds for PatternArgs {
    const IDS: &[&str] = &["patterns", "and", "not"];
}

impl PatternArgs {
    /// Makes the first of `words` the pattern, unless a flag has given one.
    pub fn take_from(&mut self, words: &mut Vec<Word>) {
        if self.patterns.is_empty() && self.pattern_files.is_empty() && !words.is_empty() {
            self.patterns.push(words.remove(0));
        }
    }

    /// Each pattern as an expression: first those typed, and then those in files.
    pub fn expressions(&self) -> anyhow::Result<Vec<String>> {
        let mut expressions: Vec<String> = self
            .patterns
            .iter()
            .map(|pattern| self.expression(pattern))
            .collect();
        for path in &self.pattern_files {
            let text = message::read_file_or_input(path)?;
            let lines = text.parts(b'\n').filter(|line| !line.is_empty());
            expressions.extend(lines.map(|line| self.expression(line)));
        }
        if expressions.is_empty() {
            return Err(Usage("grep needs a pattern").into());
        }
        Ok(expressions)
    }

    /// Each line of `pattern` is an alternative.
    fn expression(&self, pattern: &[u8]) -> String {
        let lines: Vec<String> = pattern
            .parts(b'\n')
            .map(|line| translate(line, self.syntax().dialect))
            .collect();
        let any = lines.join("|");
        if self.word_regexp {
            format!(r"\b{{start-half}}(?:{any})\b{{end-half}}")
        } else {
            format!("(?:{any})")
        }
    }

    fn syntax(&self) -> PatternSyntax {
        let dialect = if self.fixed_strings {
            Dialect::PlainText
        } else if self.extended_regexp {
            Dialect::Extended
        } else if self.perl_regexp {
            Dialect::Perl
        } else {
            Dialect::Basic
        };
        PatternSyntax {
            dialect,
            ignore_case: self.ignore_case,
        }
    }

    pub fn compile(&self, expression: &str) -> Result<Regex> {
        self.syntax()
            .compile_translated(expression, expression.as_bytes())
    }

    /// The search for [`expressions`](Self::expressions), joined as the flags between them say.
    pub fn search(&self, expressions: &[String], options: SearchOptions) -> Result<LineSearch> {
        if self.and.is_empty() && self.not.is_empty() {
            return LineSearch::new(&expressions.join("|"), options);
        }
        let mut flags_before = self
            .order
            .ids
            .split(|&id| id == "patterns")
            .take(self.patterns.len());
        let mut formula = Formula::new();
        for expression in expressions {
            let flags = flags_before.next().unwrap_or_default();
            let negations = flags.iter().filter(|&&id| id == "not").count();
            let condition = Condition {
                pattern: self.compile(expression)?,
                is_negated: negations % 2 == 1,
            };
            match formula.last_mut() {
                Some(all) if flags.contains(&"and") => all.push(condition),
                _ => formula.push(vec![condition]),
            }
        }
        LineSearch::by_formula(formula, options)
    }
}
