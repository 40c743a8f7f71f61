//! Telling `git upload-pack` what is wanted and what is here, until it sends a pack.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::sync::Arc;

use gix_protocol::Command;
use gix_protocol::fetch::response::Acknowledgement;
use gix_protocol::fetch::{Arguments, Response};
use gix_transport::Protocol;

use super::session::{Session, broken};
use super::side_bands;
use crate::base::error::{Error, Result, error};
use crate::base::report::Reporter;
use crate::interop::own_history::OwnHistory;
use crate::object::{IdSet, ObjectId};

/// The most commits that one round offers. The answers to more could fill a pipe that is not read.
const ROUND: usize = 512;
/// How many of the newest commits are offered at first, when the refs here may not be enough.
const NEWEST: usize = 128;
/// Features that change the course of the conversation, and that flog does without.
const UNUSED_FEATURES: [&str; 2] = ["no-done", "sideband-all"];

/// The commits to offer, by git's ids, in the order in which they are likely to help.
pub struct Haves {
    waiting: VecDeque<ObjectId>,
    offered: IdSet,
    /// How far the history here has been gone through.
    walked: usize,
}

impl Haves {
    /// Starts with `tips`, which have flog's ids.
    pub fn new(own: &mut OwnHistory, tips: &[ObjectId]) -> Self {
        let mut haves = Self {
            waiting: VecDeque::new(),
            offered: IdSet::default(),
            walked: 0,
        };
        for &tip in tips {
            haves.add(own, tip);
        }
        haves
    }

    /// Also offers the newest commits at first.
    pub fn add_newest(&mut self, own: &mut OwnHistory) {
        self.walk(own, NEWEST);
    }

    /// A commit whose git id cannot be worked out is damaged, and is better not claimed.
    fn add(&mut self, own: &mut OwnHistory, id: ObjectId) {
        if let Ok(git_id) = own.git_id(id)
            && self.offered.insert(git_id)
        {
            self.waiting.push_back(git_id);
        }
    }

    fn walk(&mut self, own: &mut OwnHistory, count: usize) {
        for _ in 0..count {
            let Some(id) = own.commits.get(self.walked) else {
                return;
            };
            self.walked += 1;
            self.add(own, id);
        }
    }

    fn next_round(&mut self, own: &mut OwnHistory) -> Vec<ObjectId> {
        while self.waiting.is_empty() && own.commits.get(self.walked).is_some() {
            self.walk(own, ROUND);
        }
        let count = self.waiting.len().min(ROUND);
        self.waiting.drain(..count).collect()
    }
}

/// One request for a pack.
pub struct Negotiation<'s> {
    session: &'s mut Session,
    arguments: Arguments,
    /// What the server has said that it has too.
    common: Vec<ObjectId>,
    reporter: Arc<dyn Reporter>,
    /// Whether the server has said that its own history is cut off.
    is_shallow: bool,
}

/// What a server answered to one round.
enum Answer {
    /// It has sent the pack.
    Pack,
    /// It has heard enough.
    Ready,
    /// It has these of the commits.
    Common(Vec<ObjectId>),
}

impl<'s> Negotiation<'s> {
    pub fn new(
        session: &'s mut Session,
        wants: &[ObjectId],
        reporter: Arc<dyn Reporter>,
    ) -> Result<Self> {
        let protocol = session.protocol();
        let mut features =
            Command::Fetch.default_features(protocol, &session.handshake.capabilities);
        features.retain(|(name, _)| !UNUSED_FEATURES.contains(name));
        if session.offers("agent") {
            features.push(Session::agent());
        }
        Response::check_required_features(protocol, &features).map_err(|cause| broken(&cause))?;
        let can_be_quiet = protocol == Protocol::V2 || session.offers("no-progress");
        let mut arguments = Arguments::new(protocol, features, false);
        if can_be_quiet {
            arguments.add_feature("no-progress");
        }
        if arguments.can_use_include_tag() {
            arguments.use_include_tag();
        }
        for want in wants {
            arguments.want(gix_hash::ObjectId::from(want.0));
        }
        let shallow_ends = &session.handshake.v1_shallow_updates;
        Ok(Self {
            is_shallow: shallow_ends.as_ref().is_some_and(|ends| !ends.is_empty()),
            session,
            arguments,
            common: Vec::new(),
            reporter,
        })
    }

    pub fn is_shallow(&self) -> bool {
        self.is_shallow
    }

    /// Offers `haves` for as long as that helps, and writes the pack to `file`.
    pub fn download(&mut self, own: &mut OwnHistory, mut haves: Haves, file: &File) -> Result<()> {
        loop {
            let has_walked = haves.waiting.is_empty();
            let round = haves.next_round(own);
            if round.is_empty() {
                break;
            }
            let had_common = !self.common.is_empty();
            let common = match self.exchange(&round, Some(file))? {
                Answer::Pack => return Ok(()),
                Answer::Ready => break,
                Answer::Common(common) => common,
            };
            // What is wanted may be unrelated to all that is here, and then no round would do.
            if has_walked && (has_reached(&round, &common) || (had_common && common.is_empty())) {
                break;
            }
        }
        match self.exchange(&[], Some(file))? {
            Answer::Pack => Ok(()),
            _ => Err(error!(Io, "the server sent no pack")),
        }
    }

    /// Those of `haves` that the server has. No pack is read, so the session is of no more use.
    pub fn common_among(mut self, haves: &[ObjectId]) -> Result<Vec<ObjectId>> {
        if self.session.protocol() == Protocol::V2
            && self.session.offers_value("fetch", "wait-for-done")
        {
            self.arguments.add_feature("wait-for-done");
        }
        for round in haves.chunks(ROUND) {
            match self.exchange(round, None)? {
                Answer::Common(common) if !has_reached(round, &common) => {}
                _ => break,
            }
        }
        Ok(self.common)
    }

    /// Offers `haves`, or with none says that there are no more. A pack goes to `file`.
    fn exchange(&mut self, haves: &[ObjectId], file: Option<&File>) -> Result<Answer> {
        let is_done = haves.is_empty();
        let protocol = self.session.protocol();
        let transport = &mut self.session.transport;
        let is_forgetful = !transport.connection_persists_across_multiple_requests();
        let mut offered = haves.to_vec();
        if self.arguments.is_stateless(is_forgetful) {
            offered.extend(&self.common);
        }
        for have in offered {
            self.arguments.have(gix_hash::ObjectId::from(have.0));
        }
        self.session.is_waiting = false;
        let sent = self.arguments.send(transport, is_done);
        let mut reader = sent.map_err(|cause| broken(&cause))?;
        let response = Response::from_line_reader(protocol, &mut reader, is_done, !is_done);
        let response = response.map_err(|cause| broken(&cause))?;
        self.is_shallow |= !response.shallow_updates().is_empty();

        let mut common = Vec::new();
        let mut is_ready = false;
        for acknowledgement in response.acknowledgements() {
            match acknowledgement {
                Acknowledgement::Common(id) => common.push(ObjectId::from_gix(id)?),
                Acknowledgement::Ready => is_ready = true,
                Acknowledgement::Nak => {}
            }
        }
        let offered = IdSet::from_iter(haves.iter().copied());
        common.retain(|id| offered.contains(id));
        self.common.extend(&common);
        if !response.has_pack() {
            return Ok(if is_ready {
                Answer::Ready
            } else {
                Answer::Common(common)
            });
        }
        if let Some(file) = file {
            let unwritable = |cause| Error::io("cannot write a temporary file", &cause);
            let mut writer = BufWriter::new(file);
            let mut keep = |bytes: &[u8]| writer.write_all(bytes).map_err(unwritable);
            side_bands::read(&mut reader, &*self.reporter, &mut keep)?;
            writer.flush().map_err(unwritable)?;
        }
        Ok(Answer::Pack)
    }
}

/// Whether a `round` of commits, newest first, has reached the history that is `common`.
fn has_reached(round: &[ObjectId], common: &[ObjectId]) -> bool {
    round.last().is_some_and(|oldest| common.contains(oldest))
}
