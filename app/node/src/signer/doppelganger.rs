//! Finds signatures of this node's key that this node did not make.
//!
//! A signer saves its state before it lets a signature go, and the engine writes its own message
//! to the WAL before it sends it. So a signature is foreign if it lies beyond the signer's state, or
//! if it comes from a peer and is missing among the own messages of an unbroken WAL.

use std::collections::BTreeSet;
use std::io;
use std::path::Path;
use std::time::SystemTime;

use tenderstake_core::message::Vote;
use tenderstake_core::watch::{Message, WATCHED_HEIGHTS};
use tenderstake_core::{Address, Timestamp};

use super::{Position, Signer};
use crate::state::{STORE_EVERY, State};
use crate::wal::{Cursor, WalEntry};

pub(super) struct Detector {
    cursor: Cursor,
    own: OwnMessages,
    /// Whether the engine has written to its WAL, which it does only once it has caught up.
    pub in_consensus: bool,
}

/// What the WAL shows of this node's own signing.
struct OwnMessages {
    signer: Signer,
    started: Timestamp,
    latest: Position,
    /// Whether the engine has signed since the app started.
    has_signed: bool,
    /// Every own message after this position is in `signatures`.
    complete_after: Option<Position>,
    signatures: BTreeSet<(Position, [u8; 64])>,
    /// The first vote that a remote signer gave this engine, verified, and the last, unverified.
    votes: (Option<Vote>, Option<Vote>),
    /// Whether the WAL has had a break since this engine connected.
    is_broken: bool,
}

impl Detector {
    /// Make it before the engine starts.
    pub fn new(wal: &Path, signer: Signer) -> io::Result<Self> {
        let own = OwnMessages {
            signer,
            started: SystemTime::now().into(),
            latest: Position::default(),
            has_signed: false,
            complete_after: None,
            signatures: BTreeSet::new(),
            votes: (None, None),
            is_broken: false,
        };
        Ok(Self { cursor: Cursor::recent(wal)?, own, in_consensus: false })
    }

    /// For a new engine, which may have another signer.
    pub fn follow(&mut self, signer: Signer) {
        (self.own.signer, self.own.votes, self.own.is_broken) = (signer, (None, None), false);
    }

    /// The first vote that a remote signer gave this engine, verified, and the last, unverified.
    /// A proposal tells nothing: a signer may answer it from a cache.
    pub fn own_votes(&self) -> (Option<Vote>, Option<Vote>) {
        self.own.votes
    }

    /// The key that the engine was last seen to sign with, or else the one that the home shows.
    pub fn address(&self) -> Option<Address> {
        self.own.signer.address
    }

    /// The latest foreign signature among the messages that the WAL gained since the last call.
    pub fn read_wal(&mut self, state: &State) -> Option<Position> {
        let mut foreign = None;
        let read = self.cursor.read(|record| {
            self.in_consensus |= record.trusted;
            if !record.trusted {
                self.own.complete_after = None;
            }
            if let Some(WalEntry::Message { message, own }) = record.entry() {
                foreign = foreign.max(self.own.examine(state, &message, own, record.trusted));
            }
        });
        if read.is_err() || !self.cursor.is_trusted() {
            (self.own.complete_after, self.own.is_broken) = (None, true);
            // If the end is no record's end, the cursor notices, and this happens again.
            self.cursor.trust_from_end().ok();
        }
        self.own.forget_below(Position::start_of(state.tip.height.saturating_sub(WATCHED_HEIGHTS)));
        foreign
    }

    /// Whether a signature at `position` is later than the signer's state, where that can be read.
    pub fn is_beyond(&self, position: Position) -> bool {
        position > self.own.latest && self.own.signer.position().is_some_and(|last| position > last)
    }
}

impl OwnMessages {
    /// The message's position, if it is foreign.
    fn examine(
        &mut self,
        state: &State,
        message: &Message,
        own: bool,
        trusted: bool,
    ) -> Option<Position> {
        let position = Position::of(message)?;
        let (signature, time, claimed) = match message {
            Message::Vote(vote, _) => (vote.signature, vote.time, Some(vote.validator)),
            Message::Proposal(proposal) => (proposal.signature, proposal.time, None),
            Message::Part(_) => return None,
        };
        if own && trusted {
            self.note_vote(state, message, position);
            self.signer.address = claimed.or(self.signer.address);
            (self.latest, self.has_signed) = (self.latest.max(position), true);
            self.complete_after.get_or_insert(position);
            self.signatures.insert((position, signature.0));
            return None;
        }
        let address = self.signer.address.filter(|&it| claimed.is_none_or(|other| other == it))?;
        // Else whoever once got hold of a signature for a far height could stop the node at will.
        if position.height() > state.next_height() + STORE_EVERY {
            return None;
        }
        if own && self.signer.is_remote() {
            // An earlier run's, and the only record here of what a remote signer has signed.
            self.latest = self.latest.max(claimed.map_or(self.latest, |_| position));
            return None;
        }
        let not_in_wal = self.complete_after.is_some_and(|after| position > after)
            && !self.signatures.contains(&(position, signature.0));
        let is_genuine = || match message {
            Message::Vote(vote, _) => state.verifier.vote(*vote).is_some(),
            Message::Proposal(proposal) => (state.ledger.registry().find(&address))
                .is_some_and(|index| state.verifier.signed_by(index, *proposal).is_some()),
            Message::Part(_) => false,
        };
        // A long WAL costs too much to check, and what is foreign in it shows at its end too.
        let recent = position.height() + WATCHED_HEIGHTS >= state.tip.height;
        (recent && (not_in_wal || self.is_beyond(position, time)) && is_genuine())
            .then_some(position)
    }

    fn note_vote(&mut self, state: &State, message: &Message, position: Position) {
        let &Message::Vote(vote, _) = message else { return };
        // A repair writes the old records again, and they can look new.
        if !self.signer.is_remote() || self.is_broken && position <= self.latest {
            return;
        }
        let first = self.votes.0.or_else(|| state.verifier.vote(vote).map(|_| vote));
        self.votes = (first, Some(vote));
    }

    fn is_beyond(&self, position: Position, time: Timestamp) -> bool {
        position > self.latest
            && match self.signer.position() {
                Some(last) => position > last,
                // An engine that was stopped for good may have used this signer before.
                None => !self.has_signed && time.unix_nanos() > self.started.unix_nanos(),
            }
    }

    fn forget_below(&mut self, floor: Position) {
        self.signatures = self.signatures.split_off(&(floor, [0; 64]));
        self.complete_after = self.complete_after.map(|after| after.max(floor));
    }
}
