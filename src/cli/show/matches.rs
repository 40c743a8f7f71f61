//! What `grep` has found, in git's layout.

use std::io::{self, Write};
use std::ops::Range;

use anstyle::Style;
use regex::bytes::Regex;

use crate::cli::output::{CYAN, GREEN, MAGENTA, Out, RED};
use crate::diff::search::FoundLine;
use crate::worktree::grep::Searched;

/// The flags that choose how it is shown.
#[derive(clap::Args)]
pub struct MatchArgs {
    /// Give each line's number
    #[arg(short = 'n', long)]
    line_number: bool,
    /// Give the column of its first match
    #[arg(long)]
    column: bool,
    /// Only the names of the files that match
    #[arg(short = 'l', long, visible_alias = "name-only")]
    files_with_matches: bool,
    /// Only the names of those that do not
    #[arg(short = 'L', long)]
    pub files_without_match: bool,
    /// Only how many lines match in each file
    #[arg(short, long)]
    count: bool,
    /// Only the parts that match
    #[arg(short, long)]
    only_matching: bool,
    /// Leave out the files' names
    #[arg(short = 'h', overrides_with = "with_names")]
    without_names: bool,
    /// Cancel an earlier -h
    #[arg(short = 'H')]
    with_names: bool,
    /// Name each file once, above its lines
    #[arg(long)]
    heading: bool,
    /// Put an empty line between two files
    #[arg(long = "break")]
    breaks: bool,
    /// Show the lines of binary files too
    #[arg(short = 'a', long)]
    text: bool,
    /// End names with NUL, and do not quote
    #[arg(short = 'z', long)]
    null: bool,
}

impl MatchArgs {
    /// Whether one match in a file says all that is shown of it.
    pub fn lists_files(&self) -> bool {
        self.files_with_matches || self.files_without_match
    }

    /// Whether it matters where in a line the matches are.
    pub fn needs_places(&self, out: &Out) -> bool {
        self.only_matching || self.column || out.style.colour
    }
}

/// Writes the matches of one file after another.
pub struct MatchWriter<'a> {
    pub args: &'a MatchArgs,
    /// Finds the matches within a line, if that is needed.
    pub places: Option<Regex>,
    pub shows_context: bool,
    pub has_written_lines: bool,
}

impl MatchWriter<'_> {
    /// Writes a file that is to be reported, under `name`.
    pub fn write(&mut self, out: &mut Out, name: &[u8], file: &Searched) -> io::Result<()> {
        let args = self.args;
        let name = if args.null {
            name.to_vec()
        } else {
            out.quoted(name)
        };
        if args.lists_files() {
            out.styled(MAGENTA, name)?;
            return out.put(if args.null { "\0" } else { "\n" });
        }
        if args.count {
            if !args.without_names {
                self.write_field(out, MAGENTA, &name, ":")?;
            }
            return writeln!(
                out,
                "{}",
                file.lines.iter().filter(|line| line.is_match).count()
            );
        }
        if file.is_binary && !args.text {
            return out.line(&[b"Binary file ", &name, b" matches"]);
        }

        let follows_another = std::mem::replace(&mut self.has_written_lines, true);
        if follows_another && args.breaks {
            out.put("\n")?;
        } else if follows_another && self.shows_context {
            out.styled_line(CYAN, &[b"--"])?;
        }
        if args.heading {
            out.styled_line(MAGENTA, &[&name])?;
        }
        let mut previous = None;
        for line in &file.lines {
            if self.shows_context && previous.is_some_and(|previous| previous + 1 < line.number) {
                out.styled_line(CYAN, &[b"--"])?;
            }
            previous = Some(line.number);
            self.write_line(out, &name, line)?;
        }
        Ok(())
    }

    fn write_line(&self, out: &mut Out, name: &[u8], line: &FoundLine) -> io::Result<()> {
        let found = self
            .places
            .iter()
            .flat_map(|pattern| pattern.find_iter(&line.text));
        let places: Vec<Range<usize>> = found
            .map(|found| found.range())
            .filter(|place| !place.is_empty())
            .collect();
        if self.args.only_matching {
            for place in places {
                self.write_start(out, name, line, place.start)?;
                out.styled_line(RED.bold(), &[&line.text[place]])?;
            }
            return Ok(());
        }
        self.write_start(
            out,
            name,
            line,
            places.first().map_or(0, |first| first.start),
        )?;
        let mut written = 0;
        for place in places {
            out.put(&line.text[written..place.start])?;
            written = place.end;
            out.styled(RED.bold(), &line.text[place])?;
        }
        out.line(&[&line.text[written..]])
    }

    /// The name and the numbers that stand before a line whose match starts at `offset`.
    fn write_start(
        &self,
        out: &mut Out,
        name: &[u8],
        line: &FoundLine,
        offset: usize,
    ) -> io::Result<()> {
        let separator = if line.is_match { ":" } else { "-" };
        if !self.args.without_names && !self.args.heading {
            self.write_field(out, MAGENTA, name, separator)?;
        }
        if self.args.line_number {
            self.write_field(out, GREEN, line.number.to_string().as_bytes(), separator)?;
        }
        if self.args.column && line.is_match {
            self.write_field(out, GREEN, (offset + 1).to_string().as_bytes(), separator)?;
        }
        Ok(())
    }

    fn write_field(
        &self,
        out: &mut Out,
        style: Style,
        text: &[u8],
        separator: &str,
    ) -> io::Result<()> {
        out.styled(style, text)?;
        if self.args.null {
            out.put("\0")
        } else {
            out.styled(CYAN, separator)
        }
    }
}
