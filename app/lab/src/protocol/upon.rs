//! The conditions of Algorithm 1's `upon` rules. `machine.rs` has what each one does.

use std::rc::Rc;

use tenderstake_core::certificate::is_over_a_third;
use tenderstake_core::ledger::ValidatorSet;
use tenderstake_core::transition::Polka;
use tenderstake_core::{BlockId, Round};

use super::log::{Log, RoundLog};
use super::machine::Event;
use super::state::Backed;
use super::{State, Step, Value};

/// A rule whose condition holds. The paper gives no order; the rule that gets furthest goes first.
pub(super) fn enabled(view: &View<'_>) -> Option<Event> {
    view.commit().or_else(|| view.later_round()).or_else(|| {
        let now = view.log.rounds.get(&view.state.round)?;
        view.proposal(now)
            .or_else(|| view.polka(now))
            .or_else(|| view.nil_polka(now))
            .or_else(|| view.any_prevotes(now))
            .or_else(|| view.nil_precommits(now))
            .or_else(|| view.any_precommits(now))
    })
}

pub(super) struct View<'a> {
    pub state: &'a State,
    pub log: &'a Log,
    pub set: ValidatorSet<'a>,
}

impl View<'_> {
    /// Lines 28 and 34: a proposal of a fresh value, or of one with a polka in an earlier round.
    fn proposal(&self, now: &RoundLog) -> Option<Event> {
        self.during(Step::Propose)?;
        now.proposals.iter().find_map(|message| {
            let value = message.value()?;
            match message.proposal()?.pol_round {
                None => Some(Event::FreshProposal(value.clone())),
                Some(round) if round < self.state.round => {
                    let polka = self.polka_for(round, Some(value.id()))?;
                    Some(Event::BackedProposal(Backed { value: value.clone(), polka }))
                }
                Some(_) => None,
            }
        })
    }

    /// Line 41: prevotes of over two thirds, for the first time.
    pub fn any_prevotes(&self, now: &RoundLog) -> Option<Event> {
        self.during(Step::Prevote)?;
        (self.state.precommit_proof.is_none() && self.set.is_quorum(now.prevotes.any.power))
            .then(|| Event::AnyPrevotes(now.prevotes.any.votes()))
    }

    /// Line 44: a valid proposal and its polka, for the first time.
    pub fn polka(&self, now: &RoundLog) -> Option<Event> {
        let State { phase, round, valid, .. } = self.state;
        if *phase < Step::Prevote || valid.as_ref().is_some_and(|v| v.polka.round == *round) {
            return None;
        }
        valid_values(now).find_map(|value| {
            let polka = self.polka_for(*round, Some(value.id()))?;
            Some(Event::Polka(Backed { value: value.clone(), polka }))
        })
    }

    /// Line 53: nil prevotes of over two thirds.
    pub fn nil_polka(&self, now: &RoundLog) -> Option<Event> {
        self.during(Step::Prevote)?;
        now.prevotes
            .quorum(&self.set, None)?
            .polka(&self.set, self.state.round, None)
            .map(Event::NilPolka)
    }

    /// Line 57: precommits of over two thirds, for the first time.
    pub fn any_precommits(&self, now: &RoundLog) -> Option<Event> {
        (self.state.exit.is_none() && self.set.is_quorum(now.precommits.any.power))
            .then(|| Event::AnyPrecommits(now.precommits.any.votes()))
    }

    /// Line 60: nil precommits of over two thirds.
    fn nil_precommits(&self, now: &RoundLog) -> Option<Event> {
        self.during(Step::Precommit)?;
        Some(Event::NilPrecommits(now.precommits.quorum(&self.set, None)?.votes()))
    }

    /// Lines 62 and 64: in any round, a valid proposal and precommits of over two thirds for it.
    fn commit(&self) -> Option<Event> {
        self.log.rounds.values().find_map(|round| {
            valid_values(round).find_map(|value| {
                let precommits = round.precommits.quorum(&self.set, Some(value.id()))?;
                Some(Event::Commit(value.clone(), precommits.votes()))
            })
        })
    }

    /// Line 73: votes of over a third in a later round.
    fn later_round(&self) -> Option<Event> {
        let mut later = self.log.rounds.range(self.state.round + 1..);
        let (&round, log) =
            later.rfind(|(_, log)| is_over_a_third(&self.set, log.present.power))?;
        Some(Event::LaterRound(round, log.present.votes()))
    }

    fn polka_for(&self, round: Round, block: Option<BlockId>) -> Option<Polka> {
        self.log
            .rounds
            .get(&round)?
            .prevotes
            .quorum(&self.set, block)?
            .polka(&self.set, round, block)
    }

    fn during(&self, phase: Step) -> Option<()> {
        (self.state.phase == phase).then_some(())
    }
}

fn valid_values(round: &RoundLog) -> impl Iterator<Item = &Rc<Value>> {
    round.proposals.iter().filter_map(|message| message.value()).filter(|value| value.is_valid())
}
