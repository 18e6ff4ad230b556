use std::collections::{BTreeMap, BTreeSet};

use super::{Ballot, Polka, ValidProof};
use crate::ledger::ValidatorSet;
use crate::limits::LOCK_WINDOW;
use crate::message::Vote;
use crate::verifier::Verified;
use crate::{BlockId, Hash, Round, ValidatorIndex};

/// Prevotes kept for each validator: every round that a proof can need, several times over.
const PER_VALIDATOR: usize = 48;

/// Of those, for one round. An equivocator's later vote may be the one in the real polka.
const PER_ROUND: usize = 4;

/// The genuine prevotes of one height, in memory that no flood of signed votes can grow.
#[derive(Debug, Default)]
pub struct PrevotePool {
    polkas: BTreeMap<(Round, Option<BlockId>), BTreeMap<ValidatorIndex, Ballot>>,
    /// What each validator has in `polkas`, oldest first.
    held: BTreeMap<ValidatorIndex, Vec<(Round, Option<BlockId>)>>,
    /// The lowest and the highest round in which each validator lost a prevote that may be needed.
    dropped: BTreeMap<ValidatorIndex, (Round, Round)>,
}

impl PrevotePool {
    /// Adds a prevote that arrived while the engine was in round `current`.
    pub fn add(&mut self, prevote: &Verified<Vote>, current: Round) {
        let (signer, topic) = (prevote.signer(), (prevote.round, prevote.block));
        if self.holds(signer, prevote.round, prevote.block) {
            return;
        }
        let held = self.held.entry(signer).or_default();
        held.push(topic);
        self.polkas.entry(topic).or_default().insert(signer, prevote.into());

        let rivals = held.iter().filter(|(round, _)| *round == prevote.round);
        let evicted = if rivals.clone().count() > PER_ROUND {
            // Junk has no other voters, and a real polka soon has.
            rivals.min_by_key(|topic| self.polkas.get(topic).map(BTreeMap::len))
        } else if held.len() > PER_VALIDATOR {
            held.iter().max_by_key(|(round, _)| round.abs_diff(current))
        } else {
            None
        };
        if let Some(&evicted) = evicted {
            let round = evicted.0;
            if current.saturating_sub(round) <= LOCK_WINDOW {
                let (low, high) = self.dropped.entry(signer).or_insert((round, round));
                (*low, *high) = (round.min(*low), round.max(*high));
            }
            held.retain(|topic| *topic != evicted);
            let mut ballots = self.polkas.remove(&evicted).unwrap_or_default();
            ballots.remove(&signer);
            if !ballots.is_empty() {
                self.polkas.insert(evicted, ballots);
            }
        }
    }

    /// Whether a prevote that a proof may need has been dropped for want of room.
    pub fn has_dropped_any(&self) -> bool {
        !self.dropped.is_empty()
    }

    /// Whether this validator's prevote for this value is held.
    pub fn holds(&self, signer: ValidatorIndex, round: Round, block: Option<BlockId>) -> bool {
        self.polkas.get(&(round, block)).is_some_and(|ballots| ballots.contains_key(&signer))
    }

    /// The prevotes that may have been dropped, and that [`Self::restore`] would take back.
    pub fn missing(
        &self,
        set: &ValidatorSet<'_>,
    ) -> BTreeSet<(ValidatorIndex, Round, Option<BlockId>)> {
        let mut missing = BTreeSet::new();
        for &(round, block) in self.polkas.keys().filter(|it| self.is_backed(set, it.0, it.1)) {
            for (&signer, &(low, high)) in &self.dropped {
                if (low..=high).contains(&round) && !self.holds(signer, round, block) {
                    missing.insert((signer, round, block));
                }
            }
        }
        missing
    }

    /// Whether over a third of the power is held for this value. Every real polka has that much
    /// from validators that do not equivocate, and no flood of junk has.
    pub fn is_backed(&self, set: &ValidatorSet<'_>, round: Round, block: Option<BlockId>) -> bool {
        let signers = self.polkas.get(&(round, block)).into_iter().flat_map(BTreeMap::keys);
        let power: u128 = signers.map(|&signer| u128::from(set.power(signer))).sum();
        power * 3 > u128::from(set.total_power())
    }

    /// Takes back a prevote for a value that [is backed](Self::is_backed), whatever else its signer
    /// has sent.
    pub fn restore(&mut self, set: &ValidatorSet<'_>, prevote: &Verified<Vote>) {
        if self.is_backed(set, prevote.round, prevote.block) {
            self.keep((prevote.round, prevote.block), prevote.into());
        }
    }

    /// Adds the prevotes in a peer's proof of this height.
    pub fn add_proof(&mut self, proof: &ValidProof) {
        for polka in proof.releases.iter().chain([&proof.polka]) {
            polka.ballots.iter().for_each(|&ballot| self.keep((polka.round, polka.block), ballot));
        }
    }

    /// Holds a ballot outside its signer's allowance, so that nothing evicts it.
    fn keep(&mut self, topic: (Round, Option<BlockId>), ballot: Ballot) {
        self.polkas.entry(topic).or_default().insert(ballot.signer, ballot);
        if let Some(held) = self.held.get_mut(&ballot.signer) {
            held.retain(|other| *other != topic);
        }
    }

    /// The lowest-round polka, without the prevote of `sender`, that releases a lock in time for a
    /// prevote of round `by`.
    pub(super) fn release(
        &self,
        set: &ValidatorSet<'_>,
        lock: (Round, Hash),
        by: Round,
        sender: Option<ValidatorIndex>,
    ) -> Option<Polka> {
        let mut polkas = (lock.0..=by).skip(1).flat_map(|round| self.polkas(set, round, sender));
        polkas.find(|polka| polka.releases(set.rules().protocol, lock, by))
    }

    /// The polkas of a round that stand without the prevote of `except`.
    pub fn polkas(
        &self,
        set: &ValidatorSet<'_>,
        round: Round,
        except: Option<ValidatorIndex>,
    ) -> impl Iterator<Item = Polka> {
        let topics = self.polkas.range((round, None)..).take_while(move |((r, _), _)| *r == round);
        topics.filter_map(move |(&(_, block), ballots)| {
            let others = ballots.values().filter(|ballot| Some(ballot.signer) != except);
            Polka::assemble(set, round, block, others.copied())
        })
    }

    /// How many prevotes are held.
    pub fn size(&self) -> usize {
        self.polkas.values().map(BTreeMap::len).sum()
    }
}
