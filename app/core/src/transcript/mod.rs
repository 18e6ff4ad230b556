//! The genuine proposals and votes of one height, and the quorums among them.
//!
//! A [`Transcript`] keeps all that it is given, so its caller bounds the input.

mod proofs;

use std::collections::{BTreeMap, BTreeSet};

pub use proofs::{Basis, MessageProof, MessageType, Quorum};

use crate::ledger::ValidatorSet;
use crate::message::{Extension, Proposal, Vote, VoteType};
use crate::transition::{Ballot, Proof};
use crate::verifier::Verified;
use crate::watch::Message;
use crate::{Address, BlockId, Round, ValidatorIndex, Verifier};

/// What the validators with power signed at one height. Copies and forgeries are left out.
pub struct Transcript<'a> {
    set: ValidatorSet<'a>,
    verifier: &'a Verifier,
    rounds: BTreeMap<Round, RoundMessages>,
    /// The signature checks that were spent on forgeries.
    failures: usize,
    max_failures: usize,
    is_complete: bool,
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
        Self::with_limit(set, verifier, usize::MAX)
    }

    /// One that takes in nothing more once forgeries have cost `max_failures` signature checks.
    pub fn with_limit(set: ValidatorSet<'a>, verifier: &'a Verifier, max_failures: usize) -> Self {
        let rounds = BTreeMap::new();
        Self { set, verifier, rounds, failures: 0, max_failures, is_complete: true }
    }

    /// Whether [the limit](Self::with_limit) has kept no message out.
    pub fn is_complete(&self) -> bool {
        self.is_complete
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
                extension
                    .iter()
                    .for_each(|extension| self.add_prevotes(&vote.validator, extension));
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

    fn member(&self, address: &Address) -> Option<ValidatorIndex> {
        self.set.validators().find_signer(address).filter(|&signer| self.set.power(signer) > 0)
    }

    /// The signer that a vote names, if that has power and no such vote of its is held.
    fn new_voter(&self, vote: &Vote) -> Option<ValidatorIndex> {
        let round = self.rounds.get(&vote.round);
        let tally = round.and_then(|round| round.votes.get(&(vote.step, vote.block)));
        self.member(&vote.validator).filter(|it| tally.is_none_or(|votes| !votes.contains_key(it)))
    }

    /// Within the limit, runs a check that costs this many signatures if it fails.
    fn check<T>(&mut self, cost: usize, verify: impl FnOnce(&Verifier) -> Option<T>) -> Option<T> {
        self.is_complete &= self.failures < self.max_failures;
        let verified = self.is_complete.then(|| verify(self.verifier))?;
        if verified.is_none() {
            self.failures += cost;
        }
        verified
    }

    fn add_vote(&mut self, vote: Vote) {
        if let Some(signer) = self.new_voter(&vote)
            && self.check(1, |verifier| verifier.vote(vote)).is_some()
        {
            let round = self.rounds.entry(vote.round).or_default();
            round.votes.entry((vote.step, vote.block)).or_default().insert(signer, vote);
        }
    }

    /// Even a false proof may hold the only copy of a genuine prevote, but a validator must have
    /// signed it: else any peer could have a whole polka checked for one message.
    fn add_prevotes(&mut self, sender: &Address, extension: &Extension) {
        let Some(sender) = self.member(sender) else { return };
        let Ok(proof) = Proof::decode_in(&extension.bytes, self.set.validators()) else { return };
        let mut prevotes = Vec::new();
        for polka in proof.releases.iter().chain([&proof.polka]) {
            let (height, round, block) = (self.set.height(), polka.round, polka.block);
            for &Ballot { signer, time, signature } in &polka.ballots {
                let validator = self.set.validators().registry().address(signer);
                let step = VoteType::Prevote;
                prevotes.push(Vote { step, height, round, block, time, validator, signature });
            }
        }
        if prevotes.iter().any(|prevote| self.new_voter(prevote).is_some())
            && self.check(1, |verifier| verifier.signed_by(sender, extension.clone())).is_some()
        {
            prevotes.into_iter().for_each(|prevote| self.add_vote(prevote));
        }
    }

    fn add_proposal(&mut self, proposal: Proposal) {
        if self.proposals(proposal.round).iter().any(|known| **known == proposal) {
            return;
        }
        let keys = Vec::from_iter(self.set.members());
        let by_any = |it: &Verifier| keys.iter().find_map(|&key| it.signed_by(key, proposal));
        if let Some(proposal) = self.check(keys.len(), by_any) {
            self.rounds.entry(proposal.round).or_default().proposals.push(proposal);
        }
    }
}
