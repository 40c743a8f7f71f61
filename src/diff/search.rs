//! Finding the lines of a text that match patterns, for `grep`.

use std::io::{self, Read};

use grep_regex::{RegexMatcher, RegexMatcherBuilder};
use grep_searcher::{Searcher, SearcherBuilder, Sink, SinkContext, SinkMatch};
use regex::bytes::Regex;

use crate::base::error::{Result, error, lacking};

/// What is sought, and how much is wanted of what is found.
pub struct LineSearch {
    matcher: RegexMatcher,
    options: SearchOptions,
    /// If there is one, every line is put to it, and not to the matcher.
    formula: Option<Formula>,
}

/// A pattern that a line must match, or must not.
pub struct Condition {
    pub pattern: Regex,
    pub is_negated: bool,
}

/// A line must meet all the conditions of any one list.
pub type Formula = Vec<Vec<Condition>>;

#[derive(Clone, Copy)]
pub struct SearchOptions {
    pub ignore_case: bool,
    /// Take the lines that do not match.
    pub invert: bool,
    pub lines_before: usize,
    pub lines_after: usize,
    pub most_matches: Option<u64>,
}

/// A line that matches, or that is near one.
pub struct FoundLine {
    /// From 1.
    pub number: u64,
    pub is_match: bool,
    /// Without its line end.
    pub text: Vec<u8>,
}

impl LineSearch {
    /// A search for `expression`, which is in the syntax of the `regex` crate.
    pub fn new(expression: &str, options: SearchOptions) -> Result<Self> {
        let matcher = RegexMatcherBuilder::new()
            .case_insensitive(options.ignore_case)
            .multi_line(true)
            .line_terminator(Some(b'\n'))
            .build(expression);
        let matcher = matcher.map_err(|cause| {
            let explanation = cause.to_string();
            let reason = explanation
                .lines()
                .last()
                .unwrap_or_default()
                .trim_start_matches("error: ");
            if reason.ends_with("not supported") {
                return lacking("patterns that refer back or look around", "pipe to grep");
            }
            error!(Invalid, "bad pattern: {reason}")
        })?;
        Ok(Self {
            matcher,
            options,
            formula: None,
        })
    }

    /// A search that no single expression can stand for.
    pub fn by_formula(formula: Formula, options: SearchOptions) -> Result<Self> {
        Ok(Self {
            formula: Some(formula),
            ..Self::new("", options)?
        })
    }

    pub fn in_text(&self, text: &[u8]) -> io::Result<Vec<FoundLine>> {
        let mut found = Collector(Vec::new());
        self.searcher()
            .search_slice(&self.matcher, text, &mut found)?;
        Ok(self.sifted(found.0))
    }

    /// Like [`in_text`](Self::in_text), for a text that is too large to hold.
    pub fn in_stream(&self, text: impl Read) -> io::Result<Vec<FoundLine>> {
        let mut found = Collector(Vec::new());
        self.searcher()
            .search_reader(&self.matcher, text, &mut found)?;
        Ok(self.sifted(found.0))
    }

    /// Those of `lines` that meet any formula, or are near one that does.
    fn sifted(&self, mut lines: Vec<FoundLine>) -> Vec<FoundLine> {
        let Some(formula) = &self.formula else {
            return lines;
        };
        let SearchOptions {
            invert,
            lines_before,
            lines_after,
            most_matches,
            ..
        } = self.options;
        let mut is_shown = vec![false; lines.len()];
        let mut matches_left = most_matches.unwrap_or(u64::MAX);
        for (at, line) in lines.iter_mut().enumerate() {
            let is_met = |condition: &Condition| {
                condition.pattern.is_match(&line.text) != condition.is_negated
            };
            line.is_match =
                matches_left > 0 && formula.iter().any(|all| all.iter().all(is_met)) != invert;
            if line.is_match {
                matches_left -= 1;
                let last = at.saturating_add(lines_after).min(is_shown.len() - 1);
                is_shown[at.saturating_sub(lines_before)..=last].fill(true);
            }
        }
        lines
            .into_iter()
            .zip(is_shown)
            .filter_map(|(line, is_shown)| is_shown.then_some(line))
            .collect()
    }

    fn searcher(&self) -> Searcher {
        if self.formula.is_some() {
            return SearcherBuilder::new().bom_sniffing(false).build();
        }
        SearcherBuilder::new()
            .bom_sniffing(false)
            .invert_match(self.options.invert)
            .before_context(self.options.lines_before)
            .after_context(self.options.lines_after)
            .max_matches(self.options.most_matches)
            .build()
    }
}

struct Collector(Vec<FoundLine>);

impl Collector {
    fn keep(&mut self, number: Option<u64>, line: &[u8], is_match: bool) {
        let text = line.strip_suffix(b"\n").unwrap_or(line).to_vec();
        self.0.push(FoundLine {
            number: number.unwrap_or(0),
            is_match,
            text,
        });
    }
}

impl Sink for Collector {
    type Error = io::Error;

    fn matched(&mut self, _: &Searcher, line: &SinkMatch) -> io::Result<bool> {
        self.keep(line.line_number(), line.bytes(), true);
        Ok(true)
    }

    fn context(&mut self, _: &Searcher, line: &SinkContext) -> io::Result<bool> {
        self.keep(line.line_number(), line.bytes(), false);
        Ok(true)
    }
}
