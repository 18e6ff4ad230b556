//! The messages of one height that a player has accepted.

use std::collections::BTreeMap;
use std::rc::Rc;

use tenderstake_core::message::{Vote, VoteType};
use tenderstake_core::transition::PrevotePool;
use tenderstake_core::{Hash, Round, Verifier};

use super::Message;
use super::sender_messages::SenderMessages;
use super::tally::{Tally, VoteSet};

#[derive(Default)]
pub(super) struct RoundLog {
    /// From the round's proposer, with valid proofs. Their values may be invalid.
    pub proposals: Vec<Rc<Message>>,
    pub prevotes: VoteSet,
    pub precommits: VoteSet,
    /// Everyone who has voted in the round.
    pub present: Tally,
}

pub(super) struct Log {
    pub rounds: BTreeMap<Round, RoundLog>,
    /// For each sender, all that it signed, valid or not.
    pub senders: Vec<SenderMessages>,
    /// Every prevote that counts, for the live chain's proofs.
    prevotes: Vec<Rc<Message>>,
    /// The precommits that wait for the grace to end; `None` once it has.
    pub unproven: Option<Vec<Rc<Message>>>,
    /// Every lock that the player has taken, which the app remembers when the engine drops it.
    pub locks: BTreeMap<Round, Hash>,
}

impl Log {
    pub fn new(players: usize) -> Self {
        let senders = vec![SenderMessages::default(); players];
        Self {
            rounds: BTreeMap::new(),
            senders,
            prevotes: Vec::new(),
            unproven: Some(Vec::new()),
            locks: BTreeMap::new(),
        }
    }

    /// The prevotes as a node in `round` holds them.
    pub fn prevote_pool(&self, verifier: &Verifier, round: Round) -> PrevotePool {
        let mut pool = PrevotePool::default();
        for prevote in self.prevotes.iter().filter_map(|message| verifier.vote(*message.vote()?)) {
            pool.add(&prevote, round);
        }
        pool
    }

    pub fn add(&mut self, message: &Rc<Message>, power: u64) {
        let round = self.rounds.entry(message.round).or_default();
        match message.vote() {
            None => return round.proposals.push(message.clone()),
            Some(Vote { step: VoteType::Precommit, .. }) => round.precommits.add(message, power),
            Some(Vote { step: VoteType::Prevote, .. }) => {
                round.prevotes.add(message, power);
                self.prevotes.push(message.clone());
            }
        }
        round.present.add(message, power);
    }
}
