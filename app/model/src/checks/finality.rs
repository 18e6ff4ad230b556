//! Two heights. The coalition of `forks` sends no proof, and forks the first in any rounds. Then it
//! tries to commit a child on each side, with the honest nodes on whichever side it likes.
//!
//! At the second height an honest node hears nothing from the other that the coalition could not
//! tell it. So they take their turns one after the other, and only what they signed is kept.

use std::error::Error;

use stateright::{Model, Property};

use super::forks::{self, Forks, HONEST, MEMBERS};
use crate::bound::Bound;
use crate::message::{Block, Round, SIDES, Voters};
use crate::rules::{Children, Rules};
use crate::validator::{self, Arrival, Validator};

pub struct Finality(Forks);

#[derive(Clone, Debug, PartialEq, Hash)]
pub enum State {
    First(Box<forks::State>),
    Second(Second),
}

#[derive(Clone, Debug, PartialEq, Hash)]
pub struct Second {
    /// Of those that have had their turn, in the order of the validators.
    signed: Vec<Children>,
    /// The honest node whose turn it is.
    node: Option<Validator>,
    stops: u8,
    /// How many of the sides have committed a child.
    commits: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    First(forks::Action),
    SecondHeight,
    NextNode(Arrival),
    Node(validator::Action),
    EndTurn,
    /// The members among these precommit.
    CommitChild {
        parent: Block,
        round: Round,
        voters: Voters,
    },
}

impl Finality {
    pub fn new(bound: Bound) -> Result<Self, Box<dyn Error>> {
        Forks::without_proofs(bound).map(Self)
    }
}

impl Second {
    fn actions(&self, rules: &Rules) -> Vec<Action> {
        match (&self.node, SIDES.get(self.commits)) {
            (Some(node), _) => {
                let steps = node.actions(rules, &SIDES).into_iter().map(Action::Node);
                steps.chain([Action::EndTurn]).collect()
            }
            _ if self.signed.len() < HONEST => {
                Arrival::all(rules, &SIDES).into_iter().map(Action::NextNode).collect()
            }
            (None, Some(&parent)) => (0..rules.bound.rounds)
                .flat_map(|round| self.commits(rules, parent, round))
                .collect(),
            (None, None) => Vec::new(),
        }
    }

    fn commits(&self, rules: &Rules, parent: Block, round: Round) -> impl Iterator<Item = Action> {
        let votes = |&node: &usize| self.signed[node].has_precommit(round, parent);
        let honest = Voters::from_iter((0..HONEST).filter(votes));
        let all = (0..1 << MEMBERS).map(move |members| Voters(honest.0 | members << HONEST));
        all.filter(|&voters| rules.is_quorum(voters)).map(move |voters| Action::CommitChild {
            parent,
            round,
            voters,
        })
    }

    fn apply(mut self, rules: &Rules, action: Action) -> Option<Self> {
        match action {
            Action::NextNode(how) => {
                self.node = Some(Validator::new(Children::new(self.signed.len()), how, self.stops));
            }
            Action::Node(action) => self.node.as_mut()?.apply(rules, action),
            Action::EndTurn => {
                let node = self.node.take()?;
                self.signed.push(node.signed);
                self.stops = if self.signed.len() < HONEST { node.stops } else { 0 };
            }
            Action::CommitChild { parent, round, voters } => {
                self.signed.extend((self.signed.len()..HONEST + MEMBERS).map(Children::new));
                for member in voters.iter().filter(|&voter| voter >= HONEST) {
                    self.signed[member].add_precommit(rules, round, parent);
                }
                self.commits += 1;
            }
            Action::First(_) | Action::SecondHeight => return None,
        }
        Some(self)
    }

    fn guilty(&self) -> Voters {
        let all = self.signed.iter().chain(self.node.iter().map(|node| &node.signed));
        all.filter(|it| it.is_guilty).map(|it| it.validator).collect()
    }
}

impl State {
    fn guilty(&self) -> Voters {
        match self {
            Self::First(first) => first.guilty(),
            Self::Second(second) => second.guilty(),
        }
    }

    fn is_final(&self) -> bool {
        matches!(self, Self::Second(second) if second.commits == SIDES.len())
    }
}

impl Model for Finality {
    type State = State;
    type Action = Action;

    fn init_states(&self) -> Vec<State> {
        self.0.init_states().into_iter().map(|first| State::First(first.into())).collect()
    }

    fn actions(&self, state: &State, actions: &mut Vec<Action>) {
        match state {
            _ if self.0.rules.is_over_a_third(state.guilty()) => {}
            State::First(first) if first.has_forked() => actions.push(Action::SecondHeight),
            State::First(first) => {
                let mut own = Vec::new();
                self.0.actions(first, &mut own);
                actions.extend(own.into_iter().map(Action::First));
            }
            State::Second(second) => actions.extend(second.actions(&self.0.rules)),
        }
    }

    fn next_state(&self, state: &State, action: Action) -> Option<State> {
        Some(match (state, action) {
            (State::First(first), Action::First(action)) => {
                State::First(self.0.next_state(first, action)?.into())
            }
            // The second height must convict by itself, so nothing of the first is kept.
            (State::First(_), _) => {
                let stops = self.0.rules.bound.faults;
                State::Second(Second { signed: Vec::new(), node: None, stops, commits: 0 })
            }
            (State::Second(second), _) => {
                State::Second(second.clone().apply(&self.0.rules, action)?)
            }
        })
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![
            Property::<Self>::always("two final blocks convict over a third", |model, state| {
                !state.is_final() || model.0.rules.is_over_a_third(state.guilty())
            }),
            Property::<Self>::always("the honest nodes are innocent", |_, state| {
                state.guilty().iter().all(|guilty| guilty >= HONEST)
            }),
            Property::<Self>::sometimes("both blocks of a fork are final", |_, it| it.is_final()),
        ]
    }
}
