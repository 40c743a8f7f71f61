//! `flog cat-file`

use std::io::BufRead;
use std::io::Write;
use std::path::Path;

use bstr::ByteSlice;

use crate::base::error::{IoContext, Result, error, output_error};
use crate::base::limits::STREAM_LINE;
use crate::base::quote::shown;
use crate::base::text::Cut;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::output::Out;
use crate::cli::{Exit, Outcome, Usage};
use crate::object::tree;
use crate::object::{Kind, ObjectId};
use crate::repo::Repo;
use crate::store::StoredObject;

/// Print an object's content, type or size
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  flog cat-file -p HEAD:data.csv\n  flog cat-file -t v1.0\n  echo HEAD:data.csv | flog cat-file --batch"
)]
pub struct Args {
    /// Print the type
    #[arg(short = 't', group = "mode")]
    kind: bool,
    /// Print the size
    #[arg(short, group = "mode")]
    size: bool,
    /// Print the content
    #[arg(short, group = "mode")]
    pretty: bool,
    /// Print nothing, and exit with 0 if the object exists
    #[arg(short, group = "mode")]
    exists: bool,
    /// For each name on standard input, print a line and the content
    #[arg(long, groups = ["mode", "batched"], value_name = "FORMAT", num_args = 0..=1, require_equals = true, default_missing_value = USUAL_FORMAT)]
    batch: Option<String>,
    /// Like --batch, without the content
    #[arg(long, groups = ["mode", "batched"], value_name = "FORMAT", num_args = 0..=1, require_equals = true, default_missing_value = USUAL_FORMAT)]
    batch_check: Option<String>,
    /// Take every object, and not names from standard input
    #[arg(long, requires = "batched")]
    batch_all_objects: bool,
    /// Take them in the order that is quickest to read, and not by id
    #[arg(long, requires = "batch_all_objects")]
    unordered: bool,
    /// The object, after its type if no flag is given
    #[arg(value_name = "OBJECT", num_args = 1..=2, required_unless_present = "batched", conflicts_with = "batched")]
    words: Vec<Word>,
}

const USUAL_FORMAT: &str = "%(objectname) %(objecttype) %(objectsize)";

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let (repo, out) = (context.repo()?, &mut context.out);
    if let Some(format) = args.batch.as_ref().or(args.batch_check.as_ref()) {
        let batch = Batch {
            repo: &repo,
            fields: parse_format(format)?,
            with_content: args.batch.is_some(),
        };
        if args.batch_all_objects {
            batch.all(out, !args.unordered)?
        } else {
            batch.answer_requests(out)?
        }
        return Ok(Exit::Done);
    }
    let (name, id) = match (
        &args.words[..],
        args.kind || args.size || args.pretty || args.exists,
    ) {
        ([name], true) if args.exists => {
            let id = repo.try_resolve(name)?;
            return Ok(Exit::done_if(
                id.map(|id| repo.store.find(id))
                    .transpose()?
                    .flatten()
                    .is_some(),
            ));
        }
        ([name], true) => (name, repo.resolve(name)?),
        ([kind, name], false) => (
            name,
            repo.resolve_as(
                Kind::parse(kind).ok_or(Usage("the type must be blob, tree, commit or tag"))?,
                name,
            )?,
        ),
        _ => {
            return Err(
                Usage("give one of -t, -s, -p and -e, or a type, and then an object").into(),
            );
        }
    };
    let named = |error: crate::Error| error.during(shown(&name[..]));
    let content = repo.store.open(id).map_err(named)?;
    match content.kind() {
        kind if args.kind => writeln!(out, "{kind}")?,
        _ if args.size => writeln!(out, "{}", content.size())?,
        Kind::Tree if args.pretty => {
            tree::entries(&content.load()?.body).try_for_each(|entry| {
                anyhow::Ok(entry.map(|entry| {
                    super::ls_tree::write_entry(out, entry.version, None, &entry.name, false)
                })??)
            })?;
        }
        _ => write_content(out, &content).map_err(named)?,
    }
    Ok(Exit::Done)
}

fn write_content(out: &mut Out, content: &StoredObject) -> Result<()> {
    content.stream(|piece| out.put(piece).map_err(output_error))
}

enum Field<'a> {
    Text(&'a str),
    Id,
    Kind,
    Size,
    Rest,
}

fn parse_format(mut format: &str) -> Result<Vec<Field<'_>>> {
    let mut fields = Vec::new();
    while let Some((text, (name, rest))) = format
        .split_once("%(")
        .and_then(|(text, rest)| Some((text, rest.split_once(')')?)))
    {
        let field = match name {
            "objectname" => Field::Id,
            "objecttype" => Field::Kind,
            "objectsize" => Field::Size,
            "rest" => Field::Rest,
            _ => {
                return Err(
                    error!(Invalid, "unknown field {} in the format", shown(name))
                        .with_hint("there are objectname, objecttype, objectsize and rest"),
                );
            }
        };
        fields.extend([Field::Text(text), field]);
        format = rest;
    }
    fields.push(Field::Text(format));
    Ok(fields)
}

struct Batch<'a> {
    repo: &'a Repo,
    fields: Vec<Field<'a>>,
    with_content: bool,
}

impl Batch<'_> {
    fn write(
        &self,
        out: &mut Out,
        id: ObjectId,
        content: &StoredObject,
        rest: &[u8],
    ) -> anyhow::Result<()> {
        for field in &self.fields {
            match field {
                Field::Text(text) => out.put(text)?,
                Field::Id => out.put(id.hex())?,
                Field::Kind => out.put(content.kind().name())?,
                Field::Size => write!(out, "{}", content.size())?,
                Field::Rest => out.put(rest)?,
            }
        }
        out.put("\n")?;
        if self.with_content {
            write_content(out, content)?;
            out.put("\n")?;
        }
        Ok(())
    }

    fn all(&self, out: &mut Out, sorted: bool) -> anyhow::Result<()> {
        let mut ids = self.repo.store.all_ids()?;
        if sorted {
            ids.sort_unstable();
        }
        ids.into_iter()
            .try_for_each(|id| self.write(out, id, &self.repo.store.open(id)?, b""))
    }

    fn answer_requests(&self, out: &mut Out) -> anyhow::Result<()> {
        let (mut input, mut line) = (
            std::io::BufReader::with_capacity(1 << 16, std::io::stdin()),
            Vec::new(),
        );
        let wants_rest = self.fields.iter().any(|field| matches!(field, Field::Rest));
        loop {
            // A caller that waits for each answer gets it before this waits for the next request.
            if !input.buffer().contains(&b'\n') {
                out.flush()?;
            }
            line.clear();
            match std::io::Read::take(&mut input, STREAM_LINE as u64 + 1)
                .read_until(b'\n', &mut line)
                .doing("read", Path::new("standard input"))?
            {
                0 => return Ok(()),
                len if len > STREAM_LINE => {
                    return Err(error!(
                        Limit,
                        "a request is over the limit of {STREAM_LINE} bytes"
                    )
                    .into());
                }
                _ => {}
            }
            let request = ByteSlice::lines(&line[..]).next().unwrap_or_default();
            let (name, rest) = request
                .cut(b' ')
                .filter(|_| wants_rest)
                .unwrap_or((request, b""));
            match self.repo.try_resolve(name) {
                Ok(Some(id)) => self.write(out, id, &self.repo.store.open(id)?, rest)?,
                Ok(None) => out.line(&[name, b" missing"])?,
                Err(error) if error.kind() == crate::ErrorKind::Invalid => {
                    out.line(&[name, b" ambiguous"])?
                }
                Err(error) => return Err(error.into()),
            }
        }
    }
}
