//! `flog cat-file`: one object, or a batch of them, as stored. Content of any size is streamed.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;

use bstr::ByteSlice;

use crate::base::error::{Error, ErrorKind, IoContext, Result, error};
use crate::base::limits::STREAM_LINE;
use crate::base::quote::shown;
use crate::base::text::Cut;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::output::Out;
use crate::cli::show::objects::{write_content, write_entry_start};
use crate::cli::{Exit, Outcome, Usage};
use crate::history::revision;
use crate::object::{Kind, ObjectId, tree};
use crate::repo::Repo;

const USUAL_FORMAT: &str = "%(objectname) %(objecttype) %(objectsize)";
const INPUT_BUFFER_BYTES: usize = 64 << 10;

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
    #[arg(long, groups = ["mode", "batched"], value_name = "FORMAT")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = USUAL_FORMAT)]
    batch: Option<String>,
    /// Like --batch, without the content
    #[arg(long, groups = ["mode", "batched"], value_name = "FORMAT")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = USUAL_FORMAT)]
    batch_check: Option<String>,
    /// Take every object, and not names from standard input
    #[arg(long, requires = "batched")]
    batch_all_objects: bool,
    /// Take them in the order that is quickest to read, and not by id
    #[arg(long, requires = "batch_all_objects")]
    unordered: bool,
    /// The object, after its type if no flag is given
    #[arg(value_name = "OBJECT", num_args = 1..=2)]
    #[arg(required_unless_present = "batched", conflicts_with = "batched")]
    words: Vec<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let repo = context.repo()?;
    let out = &mut context.out;
    if let Some(format) = args.batch.as_ref().or(args.batch_check.as_ref()) {
        write_batch(&args, format, &repo, out)?;
        return Ok(Exit::Done);
    }
    let has_flag = args.kind || args.size || args.pretty || args.exists;
    match &args.words[..] {
        [name] if args.exists => return Ok(Exit::done_if(exists(&repo, name)?)),
        [name] if has_flag => {
            write_object(&args, &repo, out, name, revision::resolve(&repo, name)?)?
        }
        [kind, name] if !has_flag => {
            let kind =
                Kind::parse(kind).ok_or(Usage("the type must be blob, tree, commit or tag"))?;
            write_object(
                &args,
                &repo,
                out,
                name,
                revision::resolve_as(&repo, kind, name)?,
            )?;
        }
        _ => {
            return Err(
                Usage("give one of -t, -s, -p and -e, or a type, and then an object").into(),
            );
        }
    }
    Ok(Exit::Done)
}

/// Whether `name` resolves, and to an object that is stored or promised.
fn exists(repo: &Repo, name: &[u8]) -> Result<bool> {
    match revision::try_resolve(repo, name)? {
        Some(id) => Ok(repo.store.find(id)?.is_some() || repo.store.promised()?.contains(&id)),
        None => Ok(false),
    }
}

/// Writes the type, size or content of the object `id`, which was typed as `name`.
fn write_object(
    args: &Args,
    repo: &Repo,
    out: &mut Out,
    name: &[u8],
    id: ObjectId,
) -> anyhow::Result<()> {
    let with_name = |error: Error| error.during(shown(name));
    if args.size {
        writeln!(out, "{}", repo.store.size(id).map_err(with_name)?)?;
        return Ok(());
    }
    let object = repo.store.open(id).map_err(with_name)?;
    if args.kind {
        writeln!(out, "{}", object.kind())?;
    } else if args.pretty && object.kind() == Kind::Tree {
        write_tree(out, &object.load()?.body)?;
    } else {
        write_content(out, &object).map_err(with_name)?;
    }
    Ok(())
}

fn write_tree(out: &mut Out, body: &[u8]) -> anyhow::Result<()> {
    for entry in tree::entries(body) {
        let entry = entry?;
        write_entry_start(out, entry.version)?;
        out.line(&[b"\t", &out.quoted(&entry.name)])?;
    }
    Ok(())
}

fn write_batch(args: &Args, format: &str, repo: &Repo, out: &mut Out) -> anyhow::Result<()> {
    let batch = Batch {
        repo,
        fields: parse_format(format)?,
        with_content: args.batch.is_some(),
    };
    if !args.batch_all_objects {
        return batch.answer_requests(out);
    }
    let mut ids = repo.store.all_ids()?;
    if !args.unordered {
        ids.sort_unstable();
    }
    for id in ids {
        batch.write(out, id, b"")?;
    }
    Ok(())
}

/// A piece of the line that a batch writes for each object.
#[derive(PartialEq, Eq)]
enum Field<'a> {
    Text(&'a str),
    Id,
    Kind,
    Size,
    /// What followed the name in the request.
    Rest,
}

fn parse_format(mut format: &str) -> Result<Vec<Field<'_>>> {
    let mut fields = Vec::new();
    while let Some((text, opened)) = format.split_once("%(")
        && let Some((name, rest)) = opened.split_once(')')
    {
        fields.push(Field::Text(text));
        fields.push(parse_field(name)?);
        format = rest;
    }
    fields.push(Field::Text(format));
    Ok(fields)
}

fn parse_field(name: &str) -> Result<Field<'static>> {
    match name {
        "objectname" => Ok(Field::Id),
        "objecttype" => Ok(Field::Kind),
        "objectsize" => Ok(Field::Size),
        "rest" => Ok(Field::Rest),
        _ => Err(
            error!(Invalid, "unknown field {} in the format", shown(name))
                .with_hint("there are objectname, objecttype, objectsize and rest"),
        ),
    }
}

/// What `--batch` or `--batch-check` writes for each object.
struct Batch<'a> {
    repo: &'a Repo,
    fields: Vec<Field<'a>>,
    with_content: bool,
}

impl Batch<'_> {
    /// Answers each line of standard input, to its end.
    fn answer_requests(&self, out: &mut Out) -> anyhow::Result<()> {
        let mut input = BufReader::with_capacity(INPUT_BUFFER_BYTES, io::stdin());
        let mut line = Vec::new();
        loop {
            // A caller that waits for each answer gets it before this waits for the next request.
            if !input.buffer().contains(&b'\n') {
                out.flush()?;
            }
            match read_request(&mut input, &mut line)? {
                Some(request) => self.answer(out, request)?,
                None => return Ok(()),
            }
        }
    }

    fn answer(&self, out: &mut Out, request: &[u8]) -> anyhow::Result<()> {
        // A name may have spaces in it, unless the format has a use for what follows it.
        let (name, rest) = match request.cut(b' ') {
            Some(parts) if self.fields.contains(&Field::Rest) => parts,
            _ => (request, &b""[..]),
        };
        match revision::try_resolve(self.repo, name) {
            Ok(Some(id)) => self.write(out, id, rest),
            Ok(None) => Ok(out.line(&[name, b" missing"])?),
            Err(error) if error.kind() == ErrorKind::Invalid => {
                Ok(out.line(&[name, b" ambiguous"])?)
            }
            Err(error) => Err(error.into()),
        }
    }

    fn write(&self, out: &mut Out, id: ObjectId, rest: &[u8]) -> anyhow::Result<()> {
        let object = self.repo.store.open(id)?;
        for field in &self.fields {
            match field {
                Field::Text(text) => out.put(text)?,
                Field::Id => out.put(id.hex())?,
                Field::Kind => out.put(object.kind().name())?,
                Field::Size => write!(out, "{}", object.size())?,
                Field::Rest => out.put(rest)?,
            }
        }
        out.put("\n")?;
        if self.with_content {
            write_content(out, &object)?;
            out.put("\n")?;
        }
        Ok(())
    }
}

/// Reads the next line into `buffer`, and gives it without its line end. `None` at the input's end.
fn read_request<'a>(input: &mut impl BufRead, buffer: &'a mut Vec<u8>) -> Result<Option<&'a [u8]>> {
    buffer.clear();
    let length = input
        .take(STREAM_LINE as u64 + 1)
        .read_until(b'\n', buffer)
        .doing("read", Path::new("standard input"))?;
    if length > STREAM_LINE {
        return Err(error!(
            Limit,
            "a request is over the limit of {STREAM_LINE} bytes"
        ));
    }
    Ok(ByteSlice::lines(&buffer[..]).next())
}
