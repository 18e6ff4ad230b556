//! The app's bookkeeping around core's guard and prover, as in the node's `prover` module.

use std::collections::BTreeMap;

use super::Step;
use super::signer::Signer;
use crate::bound::Safeguard;
use crate::message::{Block, Extension, Round};
use crate::rules::{Answer, Knowledge, Lock, Rules};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct App {
    pub known: Knowledge,
    /// The guard's latest about each block, from the lock file.
    answers: BTreeMap<Block, Answer>,
    /// The last round read before the WAL broke. Nothing more is read until the next ExtendVote.
    pub broken_after: Option<Round>,
}

impl App {
    pub fn prepare_proposal(&self, rules: &Rules, round: Round, signer: Signer) -> bool {
        rules.may_propose_fresh(&self.known, self.least_round(round, signer, Step::Precommit))
    }

    pub fn process_proposal(
        &mut self,
        rules: &Rules,
        (round, signer): (Round, Signer),
        block: Block,
    ) -> bool {
        let has_guard = tenderstake_core::Rules::of(rules.bound.protocol).strict_releases
            && rules.bound.has(Safeguard::Guard);
        if !has_guard || self.known.locks.is_empty() {
            return true;
        }
        let at_least = self.least_round(round, signer, Step::Prevote);
        let earlier = self.answers.get(&block).copied().filter(|_| self.known.own.is_empty());
        let answer = rules.answer(&self.known, (at_least, signer.state()), block, earlier);
        self.answers.insert(block, answer);
        answer.accepted
    }

    pub fn extend_vote(&mut self, rules: &Rules, round: Round, block: Block) -> Extension {
        let shown = match self.broken_after.take() {
            Some(stale) => Some(stale).filter(|_| !rules.bound.has(Safeguard::UnknownRound)),
            None => Some(round),
        };
        let extension = rules.justify(&self.known, shown, block);
        self.known.locks.push(Lock { round: shown, block, witnessed: true });
        if shown.is_none() {
            self.known.unknown_bound = self.known.unknown_bound.max(round);
        }
        extension
    }

    /// Only the lock file, and what the WAL still holds, outlive a connection.
    pub fn reconnect(&mut self, signer: Signer, has_wal: bool) {
        self.known.locks.iter_mut().for_each(|lock| lock.witnessed = false);
        self.known.unknown_bound = signer.state().round;
        self.known.polkas.retain(|_| has_wal);
        self.known.own.clear();
        self.broken_after = None;
    }

    pub fn rule_out_restarts(&mut self) {
        if !self.known.own.is_empty() {
            self.answers.clear();
        }
        let is_known = |lock: &Lock| lock.round.is_some();
        if self.broken_after.is_none() && self.known.locks.iter().all(is_known) {
            self.known.unknown_bound = 0;
        }
    }

    fn least_round(&self, round: Round, signer: Signer, step: Step) -> Round {
        signer.least_round(step).max(if self.broken_after.is_none() { round } else { 0 })
    }
}
