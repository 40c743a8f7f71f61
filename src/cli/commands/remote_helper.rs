//! `flog remote-helper`: git's protocol for remote helpers, on standard input and output.

use std::io::{self, BufRead, Write};
use std::path::PathBuf;

use bstr::ByteSlice;

use crate::base::os;
use crate::base::quote::{shown, unquote};
use crate::base::text::Cut;
use crate::cli::arguments::Word;
use crate::cli::context::Context;
use crate::cli::exit::{Exit, Outcome};
use crate::object::ObjectId;
use crate::remote::for_git::{GitPush, GitPushOptions, StoreForGit};
use crate::remote::git::RemoteUse;
use crate::remote::moves::{Rejection, Verdict};

/// Let git fetch from a store and push to it
#[derive(clap::Args)]
#[command(hide = true)]
pub struct Args {
    /// The remote's name, or else its address
    remote: Word,
    /// The store's address
    address: Option<Word>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let address = args.address.as_ref().unwrap_or(&args.remote);
    let git_directory = (context.env.variable)("GIT_DIR").map(PathBuf::from);
    let mut helper = Helper {
        store: StoreForGit::open(address, git_directory.as_deref(), &context.env)?,
        git_directory,
        remote: &args.remote,
        is_cloning: false,
        options: GitPushOptions::default(),
        context,
    };
    let mut lines = io::stdin().lock().split(b'\n').map_while(Result::ok);
    // A blank line ends a batch, and by itself the conversation.
    while let Some(line) = lines.next().filter(|line| !line.is_empty()) {
        let batch = || {
            let rest = lines.by_ref().take_while(|line| !line.is_empty());
            [line.clone()].into_iter().chain(rest).collect()
        };
        match line.cut(b' ').unwrap_or((&line, b"")) {
            (b"capabilities", _) => helper.say(&[b"fetch\npush\noption\n"])?,
            (b"option", setting) => helper.set_option(setting)?,
            (b"list", b"for-push") => helper.list(RemoteUse::Pushing)?,
            (b"list", _) => helper.list(RemoteUse::Reading)?,
            (b"fetch", _) => helper.fetch({ batch }())?,
            (b"push", _) => helper.push({ batch }())?,
            _ => return Err(not_understood(&line)),
        }
        helper.context.out.flush()?;
    }
    Ok(Exit::Done)
}

struct Helper<'a> {
    store: StoreForGit,
    git_directory: Option<PathBuf>,
    /// What git calls the store.
    remote: &'a [u8],
    is_cloning: bool,
    options: GitPushOptions,
    context: &'a mut Context,
}

impl Helper<'_> {
    fn say(&mut self, parts: &[&[u8]]) -> io::Result<()> {
        self.context.out.line(parts)
    }

    fn set_option(&mut self, setting: &[u8]) -> io::Result<()> {
        let answer = if self.take_option(setting) {
            "ok"
        } else {
            "unsupported"
        };
        self.say(&[answer.as_bytes()])
    }

    /// False for an option that has no effect here.
    fn take_option(&mut self, setting: &[u8]) -> bool {
        let (name, value) = setting.cut(b' ').unwrap_or((setting, b""));
        let unquoted = unquote(value).map(|(text, _)| text);
        match (name, unquoted.as_deref().unwrap_or(value)) {
            (b"progress", value) => self.context.hush_messages(value != b"true"),
            (b"dry-run", value) => self.options.is_dry_run = value == b"true",
            (b"atomic", value) => self.options.is_atomic = value == b"true",
            (b"cas", lease) => {
                let Some((name, expected)) = lease.rcut(b':') else {
                    return false;
                };
                let expected = ObjectId::from_hex(expected).unwrap_or(ObjectId::ZERO);
                self.options.leases.push((name.to_vec(), expected));
            }
            // git has checked this itself, against the refs as they were listed.
            (b"force-if-includes", _) => {}
            (b"cloning", value) => self.is_cloning = value == b"true",
            // A store never asks for a signature, and a depth of 0 is no limit.
            (b"pushcert", b"if-asked" | b"false") | (b"depth", b"0") => {}
            (b"depth" | b"deepen-since" | b"deepen-not" | b"filter", _) => {
                let notice = "a store gives git its whole history, so nothing is left out";
                self.context.env.reporter.notice(notice);
                return false;
            }
            _ => return false,
        }
        true
    }

    fn list(&mut self, usage: RemoteUse) -> anyhow::Result<()> {
        let listing = self.store.list(usage)?;
        let is_reading = usage == RemoteUse::Reading;
        if let Some(head) = listing.head.filter(|_| is_reading) {
            self.say(&[b"@", &head.to_git(), b" HEAD"])?;
        }
        for (name, tip) in listing.refs {
            let name = name.to_git();
            self.say(&[&tip.id.hex(), b" ", &name])?;
            if is_reading && tip.peeled != tip.id {
                self.say(&[&tip.peeled.hex(), b" ", &name, b"^{}"])?;
            }
        }
        Ok(self.say(&[])?)
    }

    /// Each line is `fetch <id> <name>`.
    fn fetch(&mut self, lines: Vec<Vec<u8>>) -> anyhow::Result<()> {
        let mut ids = Vec::new();
        for line in &lines {
            let id = line.parts(b' ').nth(1).and_then(ObjectId::from_hex);
            ids.push(id.ok_or_else(|| not_understood(line))?);
        }
        let git_directory = self.git_directory()?;
        let kept = self.store.fetch(&git_directory, &ids)?;
        if self.is_cloning {
            self.store.settle_address(&git_directory, self.remote)?;
        }
        self.context.clear_progress();
        if let Some(path) = kept {
            self.say(&[b"lock ", os::bytes(&path)])?;
        }
        Ok(self.say(&[])?)
    }

    /// Each line is `push [+]<source>:<target>`, or an option.
    fn push(&mut self, lines: Vec<Vec<u8>>) -> anyhow::Result<()> {
        let mut pushes = Vec::new();
        for line in &lines {
            let refspec = line.strip_prefix(b"push ");
            let Some((source, target)) = refspec.and_then(|it| it.rsplit_once_str(":")) else {
                return Err(not_understood(line));
            };
            pushes.push(GitPush {
                source: source.strip_prefix(b"+").unwrap_or(source).to_vec(),
                target: target.to_vec(),
                is_forced: source.starts_with(b"+"),
            });
        }
        let git_directory = self.git_directory()?;
        let verdicts = self.store.push(&git_directory, &pushes, &self.options)?;
        self.context.clear_progress();
        for (GitPush { target, .. }, verdict) in pushes.iter().zip(&verdicts) {
            match verdict {
                Verdict::Rejected(why) => self.say(&[b"error ", target, b" ", reason(why)])?,
                Verdict::Forced => self.say(&[b"ok ", target, b" forced update"])?,
                Verdict::UpToDate => self.say(&[b"ok ", target, b" up to date"])?,
                _ => self.say(&[b"ok ", target])?,
            }
        }
        Ok(self.say(&[])?)
    }

    fn git_directory(&self) -> anyhow::Result<PathBuf> {
        match &self.git_directory {
            Some(directory) => Ok(directory.clone()),
            None => anyhow::bail!("git has named no repository"),
        }
    }
}

/// The words by which git knows a rejection, and so gives its own advice.
fn reason(rejection: &Rejection) -> &[u8] {
    match rejection {
        Rejection::NotForward => b"non-fast forward",
        Rejection::FetchFirst => b"fetch first",
        Rejection::TagExists => b"already exists",
        Rejection::NeedsForce => b"needs force",
        Rejection::StaleLease => b"stale info",
        Rejection::AtomicFailed => b"atomic push failed",
        Rejection::Unfit(reason) => reason.as_bytes(),
    }
}

fn not_understood(line: &[u8]) -> anyhow::Error {
    anyhow::anyhow!("cannot follow git's request {}", shown(line))
}
