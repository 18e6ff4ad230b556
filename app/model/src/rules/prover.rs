//! Asks core's guard and prover. A safeguard is turned off by hiding from core what would set it off.

use std::collections::{BTreeMap, BTreeSet};

use tenderstake_core::limits::MAX_PROOF_BYTES;
use tenderstake_core::message::VoteType::Prevote;
use tenderstake_core::transition::{
    self, Abstention, Ballot, Guard, LastSigned, PrevotePool, Proof, Situation,
};
use tenderstake_core::{Timestamp, ValidatorIndex};

use super::{HEIGHT, Rules, SIGNATURE, id};
use crate::bound::Safeguard;
use crate::message::{Block, Extension, Polka, Round, Value, Voters};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Lock {
    pub round: Option<Round>,
    pub block: Block,
    pub witnessed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Answer {
    pub accepted: bool,
    round: u32,
    locks: usize,
}

/// What an app has in its lock file, and has read from the WAL.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Knowledge {
    pub validator: ValidatorIndex,
    pub locks: Vec<Lock>,
    /// No signed lock of unknown round lies above this.
    pub unknown_bound: Round,
    pub polkas: BTreeSet<Polka>,
    /// The prevotes that the engine has logged since it connected.
    pub own: BTreeMap<Round, Value>,
}

/// What an app reads from its signer.
#[derive(Clone, Copy, Hash)]
pub struct SignerState {
    pub round: Round,
    /// Whether the last message that it signed is that round's prevote.
    pub is_at_prevote: bool,
}

impl Rules {
    pub fn answer(
        &self,
        known: &Knowledge,
        (at_least, signer): (Round, SignerState),
        block: Block,
        earlier: Option<Answer>,
    ) -> Answer {
        let latest = known.locks.iter().filter_map(|lock| lock.round).max().unwrap_or(0);
        let cap = (!self.bound.has(Safeguard::Lapse)).then_some(latest + self.bound.window);
        let at_least = at_least.min(cap.unwrap_or(Round::MAX));
        let earlier = earlier.filter(|_| self.bound.has(Safeguard::Repeat));
        let question = (known.validator, &known.locks, known.unknown_bound, &known.polkas);
        self.answers.get((question, at_least, signer, block, earlier), || {
            let (pool, locks, block) = (self.pool(known), self.locks(known), id(block).hash);
            let mut guard = Guard::new(self.set(), &pool, &locks);
            guard.at_least = self.round(at_least);
            guard.unknown_bound = Some(self.round(known.unknown_bound));
            guard.sender = Some(known.validator);
            guard.last_signed = match signer.is_at_prevote {
                true => LastSigned::Prevote(self.round(signer.round)),
                false => LastSigned::Other,
            };
            let stands = |it: &Answer| {
                guard.repeats(&transition::Answer::new(block, it.accepted, it.round, it.locks))
            };
            earlier.filter(stands).unwrap_or_else(|| {
                let transition::Answer { accepted, round, locks, .. } = guard.answer(block);
                Answer { accepted, round, locks }
            })
        })
    }

    pub fn may_propose_fresh(&self, known: &Knowledge, at_least: Round) -> bool {
        let locks = self.binding_locks(known, Some(at_least));
        !self.bound.has(Safeguard::LockedProposer)
            || transition::may_propose_fresh(&locks, Some(self.round(at_least)))
    }

    pub fn justify(&self, known: &Knowledge, round: Option<Round>, block: Block) -> Extension {
        self.extensions.get((known, round, block), || {
            let lacks = |safeguard| !self.bound.has(safeguard);
            let mut locks = self.binding_locks(known, round);
            locks.retain(|lock| lock.round.is_some() || !lacks(Safeguard::UnknownLock));
            locks.iter_mut().for_each(|lock| lock.witnessed |= lacks(Safeguard::ForgottenLock));
            let mut own = known.own.clone();
            if let Some(round) = round.filter(|_| lacks(Safeguard::PrevoteNotLogged)) {
                own.entry(round).or_default();
            }
            let own = own.into_iter().filter_map(|(round, value)| {
                let value = value.filter(|_| !lacks(Safeguard::UnreleasedLock));
                let vote = self.verifier.vote(self.vote(known.validator, Prevote, round, value))?;
                Some((vote.round, vote))
            });
            let situation = Situation {
                set: self.set(),
                verifier: &self.verifier,
                prevotes: &self.pool(known),
                own: &own.collect(),
                locks: &locks,
                max_bytes: MAX_PROOF_BYTES,
            };
            let outcome = situation.justify(round.map(|it| self.round(it)), id(block).hash);
            match (outcome, round) {
                (Err(Abstention::MissingPolka), Some(round)) if lacks(Safeguard::MissingPolka) => {
                    let voters = Voters::from_iter([known.validator]);
                    self.encode(Polka { round, value: Some(block), voters }, &[]).into()
                }
                (outcome, _) => outcome.unwrap_or_default().into(),
            }
        })
    }

    /// The best that a dishonest sender can do: to show every polka that passes for a release.
    pub fn boldest_proof(
        &self,
        sender: ValidatorIndex,
        polka: Polka,
        all: &BTreeSet<Polka>,
    ) -> Extension {
        self.extensions.get((sender, polka, all), || {
            let passes = |&release: &Polka| {
                let bytes = self.encode(polka, &[release]);
                Proof::verify(&bytes, sender, None, &self.set(), &self.verifier).is_ok()
            };
            self.encode(polka, &Vec::from_iter(all.iter().copied().filter(passes))).into()
        })
    }

    fn encode(&self, polka: Polka, releases: &[Polka]) -> Vec<u8> {
        let set = self.set();
        let real = |polka: &Polka| {
            let ballot =
                |&signer| Ballot { signer, time: Timestamp::default(), signature: SIGNATURE };
            let signers = set.validators().signers().iter();
            transition::Polka {
                round: self.round(polka.round),
                block: polka.value.map(id),
                ballots: signers.filter(|&&it| polka.voters.contains(it)).map(ballot).collect(),
            }
        };
        let releases = releases.iter().map(real).collect();
        Proof { height: HEIGHT, polka: real(&polka), releases }.encode_in(set.validators())
    }

    fn pool(&self, known: &Knowledge) -> PrevotePool {
        let mut pool = PrevotePool::default();
        for &Polka { round, value, voters } in &known.polkas {
            let votes = voters.iter().map(|voter| self.vote(voter, Prevote, round, value));
            for prevote in votes.filter_map(|vote| self.verifier.vote(vote)) {
                pool.add(&prevote, prevote.round);
            }
        }
        pool
    }

    fn locks(&self, known: &Knowledge) -> Vec<transition::Lock> {
        let real = |&Lock { round, block, witnessed }| transition::Lock {
            round: round.map(|round| self.round(round)),
            block: id(block).hash,
            witnessed,
        };
        known.locks.iter().map(real).collect()
    }

    /// Leaves out the locks of unknown round that have lapsed by `round`.
    fn binding_locks(&self, known: &Knowledge, round: Option<Round>) -> Vec<transition::Lock> {
        let (mut locks, bound) = (self.locks(known), Some(self.round(known.unknown_bound)));
        if let Some(round) = round {
            locks.retain(|lock| lock.round.is_some() || !lock.has_lapsed(self.round(round), bound));
        }
        locks
    }
}
