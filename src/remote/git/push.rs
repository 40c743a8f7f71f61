//! Sending history to a git remote, and asking it to move its refs.
//!
//! Each change names the value that the ref had when it was listed, so the server refuses one that
//! somebody else has got ahead of.

use std::collections::HashMap;
use std::io::Write;

use gix_transport::Service;
use gix_transport::client::blocking_io::ReadlineBufRead;
use gix_transport::client::{MessageKind, WriteMode};
use gix_transport::packetline::PacketLineRef;
use gix_transport::packetline::blocking_io::StreamingPeekableIter;

use super::refs;
use super::session::{AGENT, Session, broken};
use super::{GitRemote, fetch, side_bands};
use crate::base::error::{Result, error};
use crate::base::limits::MIB;
use crate::base::quote::printable;
use crate::base::report::Reporter;
use crate::base::text::Cut;
use crate::history::new_objects::{NewHistory, Origin};
use crate::interop::own_history::OwnHistory;
use crate::interop::sending::{self, Run};
use crate::object::ObjectId;
use crate::remote::advertisement::Advertisement;
use crate::remote::moves::{RefMove, Verdict};
use crate::repo::refs::RefSpace;

/// More than any report on refs takes.
const REPORT_BYTES: usize = 64 * MIB;

/// A git remote that has listed its refs, and waits for changes to them.
pub struct GitTarget {
    remote: GitRemote,
    session: Session,
    /// With git's ids.
    listed: Advertisement,
    /// The same with flog's ids, for the refs whose objects are here.
    translated: Advertisement,
}

/// What the server is asked for, besides moving refs.
#[derive(Clone, Copy)]
pub struct PushTerms<'a> {
    pub is_atomic: bool,
    /// Text for its hooks.
    pub options: &'a [Vec<u8>],
}

impl GitTarget {
    pub fn connect(remote: GitRemote) -> Result<Self> {
        let mut session = remote.connect(Service::ReceivePack)?;
        let listed = session.handshake.refs.take().unwrap_or_default();
        let listed = refs::advertisement(&listed)?;
        Ok(Self {
            translated: listed.clone(),
            listed,
            remote,
            session,
        })
    }

    /// Its refs, with flog's ids for those whose objects are here.
    pub fn translate(&mut self, own: &mut OwnHistory) -> Result<&Advertisement> {
        self.translated
            .translate(&mut |git_id| own.stored(git_id))?;
        Ok(&self.translated)
    }

    /// Refuses `terms` that the server cannot keep.
    pub fn require(&self, terms: PushTerms) -> Result<()> {
        let lacks = |what| error!(Invalid, "{} does not support {what}", self.remote.label);
        if terms.is_atomic && !self.session.offers("atomic") {
            return Err(lacks("atomic pushes"));
        }
        if !terms.options.is_empty() && !self.session.offers("push-options") {
            return Err(lacks("push options"));
        }
        if !self.session.offers("report-status") {
            return Err(lacks("reports on a push"));
        }
        Ok(())
    }

    /// Makes the changes among `moves`, and gives those that the server refuses its reason.
    pub fn send(
        mut self,
        own: &mut OwnHistory,
        moves: &mut [RefMove],
        terms: PushTerms,
    ) -> Result<()> {
        let mut commands = Vec::new();
        let mut tips = Vec::new();
        let mut replaced = Vec::new();
        for one in moves.iter().filter(|one| one.verdict.is_change()) {
            let Some(name) = &one.target else { continue };
            let old = self.listed.id_of(name).unwrap_or(ObjectId::ZERO);
            let new = one.new.map_or(Ok(ObjectId::ZERO), |id| own.git_id(id))?;
            commands.push([format!("{old} {new} ").into_bytes(), name.to_git()].concat());
            tips.extend(one.new);
            replaced.extend(one.old.filter(|&id| id != old));
        }
        let Some(first) = commands.first_mut() else {
            return Ok(());
        };
        first.push(b'\0');
        first.extend(self.capabilities(terms).join(" ").bytes());
        // Deletions alone go without a pack.
        let mut runs = None;
        if !tips.is_empty() {
            runs = Some(self.unsent(own, &tips, &replaced)?);
        }
        let exchanged = self.exchange(own, &commands, terms.options, runs.as_deref());
        let report = exchanged.map_err(|error| self.session.fail(error))?;
        self.apply(&report, moves)
    }

    fn capabilities(&self, terms: PushTerms) -> Vec<String> {
        let mut wanted = vec!["report-status", "side-band-64k", "quiet"];
        if terms.is_atomic {
            wanted.push("atomic");
        }
        if !terms.options.is_empty() {
            wanted.push("push-options");
        }
        wanted.retain(|name| self.session.offers(name));
        let mut capabilities: Vec<String> = wanted.into_iter().map(str::to_owned).collect();
        if self.session.offers("agent") {
            capabilities.push(format!("agent={AGENT}"));
        }
        capabilities
    }

    /// What `tips` reach and the server lacks. Its refs are about to let go of `replaced`.
    fn unsent(
        &self,
        own: &mut OwnHistory,
        tips: &[ObjectId],
        replaced: &[ObjectId],
    ) -> Result<Vec<Run>> {
        let store = own.store();
        let history = self.unsent_history(own, tips, replaced)?;
        let mut objects = history.objects_for_git(store, Origin::Local)?;
        store.fetch_absent(objects.iter().map(|object| object.id))?;
        if self.session.offers("no-thin") {
            sending::forget_outside_bases(&mut objects);
        }
        Ok(sending::runs_of(&objects))
    }

    /// The commits to send. Each further way to rule some out is tried only while they are many.
    fn unsent_history(
        &self,
        own: &mut OwnHistory,
        tips: &[ObjectId],
        replaced: &[ObjectId],
    ) -> Result<NewHistory> {
        let store = own.store();
        let mut known = replaced.to_vec();
        let mut tags = Vec::new();
        let mut unknown = None;
        for (name, tip) in &self.translated.refs {
            match self.listed.id_of(name) {
                Some(git_id) if git_id == tip.id => unknown = Some(git_id),
                _ if name.is(RefSpace::TAGS) => tags.push(tip.id),
                _ => known.push(tip.id),
            }
        }
        // With no branch to stop at, this would go through the whole history.
        if !known.is_empty() {
            let history = NewHistory::between(store, tips, &known)?;
            if !history.is_worth_asking_about() {
                return Ok(history);
            }
        }
        known.extend(tags);
        let history = NewHistory::between(store, tips, &known)?;
        let Some(unknown) = unknown.filter(|_| history.is_worth_asking_about()) else {
            return Ok(history);
        };
        known.extend(self.still_held(own, unknown, &history)?);
        NewHistory::between(store, tips, &known)
    }

    /// The commits among those that remotes once had, or that `history` has, which the server has
    /// now. Its refs do not show that when they have moved on to commits that are not here.
    fn still_held(
        &self,
        own: &mut OwnHistory,
        unknown_tip: ObjectId,
        history: &NewHistory,
    ) -> Result<Vec<ObjectId>> {
        let tracked = own.repo.refs().list(&[RefSpace::REMOTES])?;
        let tracked = tracked.into_iter().map(|found| found.id);
        let newest_first = history.commits.iter().rev().map(|step| step.id);
        let mut ids = HashMap::new();
        let mut candidates = Vec::new();
        for id in tracked.chain(newest_first) {
            let git_id = own.git_id(id)?;
            if ids.insert(git_id, id).is_none() {
                candidates.push(git_id);
            }
        }
        // Without an answer the push is only larger.
        let held = fetch::held_among(&self.remote, unknown_tip, &candidates).unwrap_or_default();
        Ok(held.iter().filter_map(|id| ids.get(id)).copied().collect())
    }

    /// Sends the request, and gives the server's report.
    fn exchange(
        &mut self,
        own: &mut OwnHistory,
        commands: &[Vec<u8>],
        options: &[Vec<u8>],
        runs: Option<&[Run]>,
    ) -> Result<Vec<Vec<u8>>> {
        let has_side_band = self.session.offers("side-band-64k");
        self.session.is_waiting = false;
        let transport = &mut self.session.transport;
        let request = transport.request(WriteMode::Binary, MessageKind::Flush, false);
        let mut request = request.map_err(|cause| broken(&cause))?;
        for lines in [commands, options].iter().filter(|lines| !lines.is_empty()) {
            for line in *lines {
                request.write_all(line).map_err(|cause| broken(&cause))?;
            }
            let ended = request.write_message(MessageKind::Flush);
            ended.map_err(|cause| broken(&cause))?;
        }

        let repo = own.repo;
        let (mut writer, mut reader) = request.into_parts();
        let mut has_hung_up = false;
        let mut sent = Ok(());
        if let Some(runs) = runs {
            let mut sink = |bytes: &[u8]| {
                let written = writer.write_all(bytes);
                has_hung_up = written.is_err();
                written.map_err(|cause| broken(&cause))
            };
            let mut to_git = |object| own.ids.git_body(&repo.store, object);
            sent = sending::send(&repo.store, runs, &mut to_git, &mut sink, repo.reporter());
        }
        // A server that stops reading has usually said why.
        if !has_hung_up {
            sent.clone()?;
            sent = writer.flush().map_err(|cause| broken(&cause));
        }
        drop(writer);
        let report = if has_side_band {
            read_wrapped_report(&mut reader, repo.reporter())
        } else {
            read_lines(&mut reader)
        };
        report.map_err(|error| {
            let hint = "the refs there may have moved or not; 'flog fetch' shows which";
            sent.err().unwrap_or(error).with_hint(hint)
        })
    }

    /// Takes the verdicts from the lines `unpack <how it went>`, `ok <ref>` and `ng <ref> <reason>`.
    fn apply(&self, report: &[Vec<u8>], moves: &mut [RefMove]) -> Result<()> {
        let mut refusals: HashMap<&[u8], Option<&[u8]>> = HashMap::new();
        for line in report {
            match line.cut(b' ') {
                Some((b"unpack", b"ok")) => {}
                Some((b"unpack", reason)) => {
                    let words = [b"unpack failed: ", reason].concat();
                    self.remote.env.reporter.remote_says(&words);
                }
                Some((b"ok", name)) => drop(refusals.insert(name, None)),
                Some((b"ng", rest)) => {
                    let (name, reason) = rest.cut(b' ').unwrap_or((rest, b"refused"));
                    refusals.insert(name, Some(reason));
                }
                _ => {
                    let line = printable(line);
                    return Err(error!(Io, "the server's report makes no sense: {line}"));
                }
            }
        }
        for one in moves.iter_mut().filter(|one| one.verdict.is_change()) {
            let Some(name) = &one.target else { continue };
            match refusals.get(&name.to_git()[..]) {
                Some(None) => {}
                Some(Some(reason)) => one.verdict = Verdict::unfit(printable(reason)),
                None => one.verdict = Verdict::unfit("the server did not report on it"),
            }
        }
        Ok(())
    }
}

/// The lines of a report that comes as data among the server's messages.
fn read_wrapped_report(
    answer: &mut dyn ReadlineBufRead,
    reporter: &dyn Reporter,
) -> Result<Vec<Vec<u8>>> {
    let mut wrapped = Vec::new();
    let read = side_bands::read(answer, reporter, &mut |data| {
        if wrapped.len() > REPORT_BYTES {
            return Err(error!(Io, "the server's report has no end"));
        }
        wrapped.extend_from_slice(data);
        Ok(())
    });
    let mut packets = StreamingPeekableIter::new(&wrapped[..], &[PacketLineRef::Flush], false);
    // A connection that is lost after the whole report has only cost some messages.
    read_lines(&mut packets.as_read()).map_err(|error| read.err().unwrap_or(error))
}

fn read_lines(answer: &mut dyn ReadlineBufRead) -> Result<Vec<Vec<u8>>> {
    let mut lines = Vec::new();
    while let Some(packet) = answer.readline() {
        let packet = packet.map_err(|cause| broken(&cause))?;
        let text = packet.map_err(|cause| broken(&cause))?.as_text();
        lines.extend(text.map(|text| text.as_slice().to_vec()));
    }
    Ok(lines)
}
