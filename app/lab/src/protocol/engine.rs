//! CometBFT's conditions (`consensus/state.go` of v0.38), where they differ from the paper's.
//!
//! A block travels with its votes here, so the engine never waits for a block's parts.

use std::rc::Rc;

use tenderstake_core::BlockId;
use tenderstake_core::transition::{Guard, Lock};

use super::log::RoundLog;
use super::machine::Event;
use super::state::Backed;
use super::upon::View;
use super::{Context, Message, RuleSet, Step, Timeout, Value};

pub(super) struct Engine<'a> {
    pub view: View<'a>,
    pub context: &'a Context,
    /// The block that it decided last.
    pub parent: Option<BlockId>,
}

impl Engine<'_> {
    /// A rule whose condition holds. Unlike the paper's player, the engine votes in the round that
    /// decides, and waits out a round of nil precommits.
    pub fn enabled(&self) -> Option<Event> {
        let view = &self.view;
        let vote = |now| {
            (self.complete_proposal(now))
                .or_else(|| view.polka(now))
                .or_else(|| view.nil_polka(now))
                .or_else(|| now.precommits.majority(&view.set).and_then(|_| self.precommit()))
        };
        let wait = |now| view.any_prevotes(now).or_else(|| view.any_precommits(now));
        (self.later_round())
            .or_else(|| self.unlock())
            .or_else(|| self.now().and_then(vote))
            .or_else(|| self.commit())
            .or_else(|| self.now().and_then(wait))
            .filter(|event| self.stays_on_its_side(event))
    }

    /// The vote that a timeout brings. The paper's player would vote nil.
    pub fn on_timeout(&self, timeout: Timeout) -> Option<Event> {
        let state = self.view.state;
        match (timeout.phase, state.phase) {
            _ if !state.is_at(timeout.height, timeout.round) => None,
            (Step::Propose, Step::Propose) => Some(self.prevote()),
            (Step::Propose, _) => None,
            _ => self.precommit().filter(|event| self.stays_on_its_side(event)),
        }
    }

    /// The engine stops at a polka or a commit for a child of a block that it did not decide.
    fn stays_on_its_side(&self, event: &Event) -> bool {
        match event {
            Event::Polka(Backed { value, .. })
            | Event::Precommit(Some(Backed { value, .. }))
            | Event::Commit(value, _) => value.parent() == self.parent,
            _ => true,
        }
    }

    /// Prevotes, or precommits, of over two thirds in a later round.
    fn later_round(&self) -> Option<Event> {
        let View { state, log, set } = &self.view;
        log.rounds.range(state.round + 1..).rev().find_map(|(&round, log)| {
            let mut votes = [&log.prevotes.any, &log.precommits.any].into_iter();
            Some(Event::LaterRound(round, votes.find(|any| set.is_quorum(any.power))?.votes()))
        })
    }

    /// A polka for anything else, nil included, after the lock's round and up to this one.
    fn unlock(&self) -> Option<Event> {
        let View { state, log, set } = &self.view;
        let lock = state.locked.as_ref()?;
        let since = log.rounds.range(lock.polka.round..=state.round);
        let later = since.filter(|(round, _)| **round > lock.polka.round);
        let mut polkas = later.filter_map(|(_, log)| log.prevotes.majority(set));
        polkas
            .any(|polka| polka.value().is_none_or(|value| value.id() != lock.value.id()))
            .then_some(Event::Unlock)
    }

    /// `isProposalComplete`: any polka will do for the round that the proposal names.
    fn complete_proposal(&self, now: &RoundLog) -> Option<Event> {
        let View { state, log, set } = &self.view;
        (state.phase == Step::Propose).then_some(())?;
        if let Some(round) = proposal(now)?.proposal()?.pol_round {
            log.rounds.get(&round)?.prevotes.majority(set)?;
        }
        Some(self.prevote())
    }

    /// `defaultDoPrevote`: the locked block whatever is proposed, or else one that the app accepts.
    fn prevote(&self) -> Event {
        let locked = self.view.state.locked.as_ref().map(|lock| &lock.value);
        let proposed = || proposal(self.now()?)?.value().filter(|value| self.accepts(value));
        Event::Prevote(locked.or_else(proposed).cloned())
    }

    /// `ValidateBlock`, and then ProcessProposal.
    fn accepts(&self, value: &Value) -> bool {
        value.parent() == self.parent
            && value.is_valid()
            && (self.context.regime != RuleSet::Live || self.guard_allows(value))
    }

    fn guard_allows(&self, value: &Value) -> bool {
        let View { state, log, set } = self.view;
        if log.locks.is_empty() || !set.rules().strict_releases {
            return true;
        }
        let lock = |(&round, &block)| Lock { round: Some(round), block, witnessed: true };
        let locks = Vec::from_iter(log.locks.iter().map(lock));
        let prevotes = log.prevote_pool(&self.context.verifier, state.round);
        let mut guard = Guard::new(set, &prevotes, &locks);
        (guard.at_least, guard.sender) = (state.round, Some(state.me));
        guard.answer(value.id().hash).accepted
    }

    /// `enterPrecommit`.
    fn precommit(&self) -> Option<Event> {
        let View { state, set, .. } = &self.view;
        let backed = || {
            let tally = self.now()?.prevotes.majority(set)?;
            let value = tally.value()?.clone();
            Some(Backed { polka: tally.polka(set, state.round, Some(value.id()))?, value })
        };
        (state.phase < Step::Precommit).then(|| Event::Precommit(backed()))
    }

    /// Precommits of over two thirds for a block, with or without a proposal in their round.
    fn commit(&self) -> Option<Event> {
        self.view.log.rounds.values().find_map(|round| {
            let precommits = round.precommits.majority(&self.view.set)?;
            Some(Event::Commit(precommits.value()?.clone(), precommits.votes()))
        })
    }

    fn now(&self) -> Option<&RoundLog> {
        self.view.log.rounds.get(&self.view.state.round)
    }
}

/// The engine keeps the first proposal whose POL round is an earlier one.
fn proposal(round: &RoundLog) -> Option<&Rc<Message>> {
    let sound = |message: &&Rc<Message>| {
        message.proposal().is_some_and(|it| it.pol_round.is_none_or(|pol| pol < it.round))
    };
    round.proposals.iter().find(sound)
}
