//! The genuine proposals and votes of one height, and the quorums among them.
//!
//! A [`Transcript`] keeps all that it is given, so its caller bounds the input.

mod proofs;

use std::collections::{BTreeMap, BTreeSet};

pub use proofs::{Basis, MessageProof, MessageType, Quorum};

use crate::ledger::ValidatorSet;
use crate::message::{Proposal, Vote, VoteType};
use crate::transition::{Ballot, Proof};
use crate::verifier::Verified;
use crate::watch::Message;
use crate::{BlockId, Round, ValidatorIndex, Verifier};

/// What the validators signed at one height. Copies and forgeries are left out.
pub struct Transcript<'a> {
    set: ValidatorSet<'a>,
    verifier: &'a Verifier,
    rounds: BTreeMap<Round, RoundMessages>,
}

#[derive(Default)]
struct RoundMessages {
    proposals: Vec<Verified<Proposal>>,
    votes: BTreeMap<(VoteType, Option<BlockId>), BTreeMap<ValidatorIndex, Vote>>,
}

/// The votes of one round and type for one value.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// The round of every vote.
    pub round: Round,
    /// The type of every vote.
    pub step: VoteType,
    /// `None` is nil.
    pub block: Option<BlockId>,
    /// In the order of the registry.
    pub signers: Vec<ValidatorIndex>,
    /// The signers' summed power.
    pub power: u64,
    /// Whether that is over two thirds.
    pub is_quorum: bool,
}

impl<'a> Transcript<'a> {
    /// An empty transcript of the height of `set`.
    pub fn new(set: ValidatorSet<'a>, verifier: &'a Verifier) -> Self {
        Self { set, verifier, rounds: BTreeMap::new() }
    }

    /// Takes in a message of any height, genuine or not, and the prevotes inside its proof.
    pub fn add(&mut self, message: &Message) {
        if message.height() != self.set.height() {
            return;
        }
        match message {
            Message::Proposal(proposal) => self.add_proposal(*proposal),
            Message::Vote(vote, extension) => {
                self.add_vote(*vote);
                extension.iter().for_each(|extension| self.add_prevotes(&extension.bytes));
            }
            Message::Part(_) => {}
        }
    }

    /// The rounds that have a message, in order.
    pub fn rounds(&self) -> impl Iterator<Item = Round> {
        self.rounds.keys().copied()
    }

    /// Whoever signed them, in turn or not.
    pub fn proposals(&self, round: Round) -> &[Verified<Proposal>] {
        self.rounds.get(&round).map_or(&[], |messages| &messages.proposals)
    }

    /// A round's prevotes, then its precommits; nil comes first in each.
    pub fn tallies(&self, round: Round) -> impl Iterator<Item = Tally> {
        let votes = self.rounds.get(&round).into_iter().flat_map(|messages| &messages.votes);
        votes.map(move |(&(step, block), votes)| {
            let signers = Vec::from_iter(votes.keys().copied());
            let power = signers.iter().map(|&signer| self.set.power(signer)).sum();
            Tally { round, step, block, signers, power, is_quorum: self.set.is_quorum(power) }
        })
    }

    /// The polkas or the commits of every round, nil ones included, in order.
    pub fn quorums(&self, step: VoteType) -> impl Iterator<Item = Tally> {
        let tallies = self.rounds().flat_map(|round| self.tallies(round));
        tallies.filter(move |tally| tally.step == step && tally.is_quorum)
    }

    /// In the order of [`Self::tallies`].
    pub(crate) fn votes(&self, round: Round) -> impl Iterator<Item = (ValidatorIndex, Vote)> {
        let tallies = self.rounds.get(&round).into_iter().flat_map(|round| round.votes.values());
        tallies.flatten().map(|(&signer, &vote)| (signer, vote))
    }

    /// The power of those who voted for anything; an equivocator's counts once.
    fn turnout(&self, round: Round, step: VoteType) -> u64 {
        let votes = self.votes(round).filter(|(_, vote)| vote.step == step);
        let voters: BTreeSet<_> = votes.map(|(signer, _)| signer).collect();
        voters.into_iter().map(|signer| self.set.power(signer)).sum()
    }

    fn add_vote(&mut self, vote: Vote) {
        let Some(signer) = self.set.validators().find_signer(&vote.validator) else { return };
        let value = (vote.step, vote.block);
        let tally = self.rounds.get(&vote.round).and_then(|round| round.votes.get(&value));
        if tally.is_none_or(|votes| !votes.contains_key(&signer))
            && self.verifier.vote(vote).is_some()
        {
            let round = self.rounds.entry(vote.round).or_default();
            round.votes.entry(value).or_default().insert(signer, vote);
        }
    }

    /// Even a false proof may hold the only copy of a genuine prevote.
    fn add_prevotes(&mut self, extension: &[u8]) {
        let Ok(proof) = Proof::decode_in(extension, self.set.validators()) else { return };
        for polka in proof.releases.iter().chain([&proof.polka]) {
            let (height, round, block) = (self.set.height(), polka.round, polka.block);
            for &Ballot { signer, time, signature } in &polka.ballots {
                let validator = self.set.validators().registry().address(signer);
                let step = VoteType::Prevote;
                self.add_vote(Vote { step, height, round, block, time, validator, signature });
            }
        }
    }

    fn add_proposal(&mut self, proposal: Proposal) {
        if self.proposals(proposal.round).iter().any(|known| **known == proposal) {
            return;
        }
        let mut keys = self.set.validators().signers().iter();
        if let Some(proposal) = keys.find_map(|&key| self.verifier.signed_by(key, proposal)) {
            self.rounds.entry(proposal.round).or_default().proposals.push(proposal);
        }
    }
}
