//! Three honest nodes through lossy rounds and crashes; then the fourth validator goes down for good,
//! the network is calm, and the three must decide.
//!
//! In the calm every message of the current round arrives in time, and so does the polka that a
//! proposal names. Older polkas are never sent again. Abstentions count, as they do after the grace.

use std::collections::BTreeSet;
use std::error::Error;

use stateright::{Model, Property};
use tenderstake_core::ValidatorIndex;

use crate::bound::Bound;
use crate::message::{Block, Polka, Round, Voters};
use crate::node::{Input, Node, Proposal, Step, Wal};
use crate::rules::Rules;

const LIVE: usize = 3;
const VALIDATORS: Round = 4;

pub struct Progress(Rules);

#[derive(Clone, Debug, PartialEq, Hash)]
pub enum State {
    Lossy(Box<Network>),
    Decided { after_a_crash: bool },
    Halted,
}

#[derive(Clone, Debug, PartialEq, Hash)]
pub struct Network {
    nodes: [Node; LIVE],
    round: Round,
    /// Whose turn it is in round 0.
    first_proposer: Round,
    /// `None` until the round has begun, and then its block, if that is valid.
    proposal: Option<Option<Block>>,
    polkas: BTreeSet<Polka>,
    faults: u8,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Propose,
    Handle(ValidatorIndex, Input),
    /// It signs its prevote, crashes before it has sent that, and replays its WAL.
    CrashAfter(ValidatorIndex, Input),
    Restart(ValidatorIndex, Wal),
    Calm,
}

impl Network {
    /// Returns the polka that the proposal names. The fourth validator proposes only while it is up.
    fn propose(&mut self, rules: &Rules, fourth_is_up: bool) -> Option<Polka> {
        let proposer = usize::from((self.first_proposer + self.round) % VALIDATORS);
        let (block, polka) = match self.nodes.get_mut(proposer).map(|node| node.propose(rules)) {
            Some(Proposal::Again(polka)) => (polka.value, Some(polka)),
            Some(Proposal::Fresh) => (Some(Block(self.round)), None),
            Some(Proposal::Abstention) => (None, None),
            None => (fourth_is_up.then_some(Block(self.round)), None),
        };
        self.proposal = Some(block);
        polka
    }

    /// The round's polka: of all three nodes, or of two and the fourth validator while it is up.
    fn polka(&self, fourth_is_up: bool) -> Option<Polka> {
        let round = self.round;
        self.nodes.iter().filter_map(|node| node.prevote(round)).find_map(|value| {
            let live = (0..LIVE).filter(|&node| self.nodes[node].prevote(round) == Some(value));
            let voters = Voters::from_iter(live.chain(fourth_is_up.then_some(LIVE)).take(3));
            (voters.iter().count() == 3).then_some(Polka { round, value, voters })
        })
    }

    /// The first node that has yet to take this step.
    fn next_to(&self, step: Step) -> Option<ValidatorIndex> {
        self.nodes.iter().position(|node| node.engine.step < step)
    }

    fn all(&mut self, rules: &Rules, input: Input) {
        self.nodes.iter_mut().for_each(|node| node.handle(rules, input));
    }

    fn next_round(&mut self, rules: &Rules) {
        (self.round, self.proposal) = (self.round + 1, None);
        self.all(rules, Input::Enter(self.round));
    }

    /// Every lock lapses within a window, and two turns of the proposers are then enough.
    fn decides_in_the_calm(&mut self, rules: &Rules) -> bool {
        for _ in 0..=rules.bound.window + 2 * VALIDATORS {
            if self.proposal.is_none() {
                if let Some(polka) = self.propose(rules, false) {
                    self.all(rules, Input::See(polka));
                }
                self.all(rules, Input::Prevote(self.proposal.flatten()));
            }
            if self.nodes.iter().any(|node| node.prevote(self.round).is_none()) {
                return false;
            }
            if let Some(polka) = self.polka(false) {
                if polka.value.is_some() {
                    return true;
                }
                self.all(rules, Input::See(polka));
            }
            self.all(rules, Input::Precommit { has_block: true });
            self.next_round(rules);
        }
        false
    }
}

impl Progress {
    pub fn new(bound: Bound) -> Result<Self, Box<dyn Error>> {
        Ok(Self(Rules::new(bound, &[1; VALIDATORS as usize])?))
    }
}

impl Model for Progress {
    type State = State;
    type Action = Action;

    fn init_states(&self) -> Vec<State> {
        let network = |first_proposer| Network {
            nodes: [0, 1, 2].map(Node::new),
            round: 0,
            first_proposer,
            proposal: None,
            polkas: BTreeSet::new(),
            faults: self.0.bound.faults,
        };
        (0..VALIDATORS).map(|first| State::Lossy(Box::new(network(first)))).collect()
    }

    fn actions(&self, state: &State, actions: &mut Vec<Action>) {
        let State::Lossy(network) = state else { return };
        let may_crash = network.faults > 0;
        let Some(proposal) = network.proposal else {
            actions.push(Action::Calm);
            actions.extend((network.round < self.0.bound.rounds).then_some(Action::Propose));
            for node in (0..LIVE).filter(|_| may_crash) {
                actions.extend([Wal::Kept, Wal::Lost].map(|wal| Action::Restart(node, wal)));
            }
            return;
        };
        if let Some(node) = network.next_to(Step::Prevote) {
            let engine = &network.nodes[node].engine;
            let late = network.polkas.iter().filter(|polka| engine.polka(polka.round).is_none());
            actions.extend(late.map(|&polka| Action::Handle(node, Input::See(polka))));
            for input in [None].into_iter().chain(proposal.map(Some)).map(Input::Prevote) {
                actions.push(Action::Handle(node, input));
                actions.extend(may_crash.then_some(Action::CrashAfter(node, input)));
            }
        } else if let Some(node) = network.next_to(Step::Precommit) {
            let seen = network.nodes[node].engine.polka(network.round);
            let unseen = network.polka(true).filter(|_| seen.is_none());
            actions.extend((node == 0 && seen.is_none()).then_some(Action::Calm));
            actions.extend(unseen.map(|polka| Action::Handle(node, Input::See(polka))));
            let has_block = seen.is_some_and(|polka| polka.value == proposal);
            actions.push(Action::Handle(node, Input::Precommit { has_block }));
        }
    }

    fn next_state(&self, state: &State, action: Action) -> Option<State> {
        let State::Lossy(network) = state else { return None };
        let (mut next, rules) = (network.clone(), &self.0);
        match action {
            Action::Propose => _ = next.propose(rules, true),
            Action::Handle(node, input) => next.nodes[node].handle(rules, input),
            Action::CrashAfter(node, input) => {
                next.nodes[node].handle_slowly(rules, input);
                next.nodes[node].restart(rules, Wal::Kept);
                next.faults -= 1;
            }
            Action::Restart(node, wal) => {
                next.nodes[node].restart(rules, wal);
                next.nodes[node].handle(rules, Input::Enter(next.round));
                next.faults -= 1;
            }
            Action::Calm if next.decides_in_the_calm(rules) => {
                return Some(State::Decided { after_a_crash: next.faults < rules.bound.faults });
            }
            Action::Calm => return Some(State::Halted),
        }
        if next.next_to(Step::Precommit).is_none() {
            next.polkas.extend(next.polka(true));
            next.next_round(rules);
        }
        if next.faults == 0 {
            next.nodes.iter_mut().for_each(Node::rule_out_restarts);
        }
        Some(State::Lossy(next))
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![
            Property::<Self>::always("a calm network decides", |_, state| *state != State::Halted),
            Property::<Self>::sometimes("it decides after a crash", |_, state| {
                *state == State::Decided { after_a_crash: true }
            }),
        ]
    }
}
