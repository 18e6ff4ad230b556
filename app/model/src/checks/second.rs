//! One honest validator at the second height, among others that sign anything: after a fork, or on
//! a chain that has none.

use std::error::Error;

use stateright::{Model, Property};

use crate::bound::Bound;
use crate::message::{Block, SIDES};
use crate::rules::{Children, Rules};
use crate::validator::{self, Arrival, Validator};

pub struct Second {
    rules: Rules,
    /// The blocks that the first height has decided.
    sides: &'static [Block],
}

#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Arrive(Arrival),
    Step(validator::Action),
}

impl std::fmt::Debug for Action {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Arrive(arrival) => write!(f, "Arrive{arrival:?}"),
            Self::Step(action) => action.fmt(f),
        }
    }
}

impl Second {
    pub fn after_a_fork(bound: Bound) -> Result<Self, Box<dyn Error>> {
        Ok(Self { rules: Rules::new(bound, &[1; 4])?, sides: &SIDES })
    }

    pub fn without_a_fork(bound: Bound) -> Result<Self, Box<dyn Error>> {
        Ok(Self { sides: &SIDES[..1], ..Self::after_a_fork(bound)? })
    }
}

impl Model for Second {
    type State = Option<Validator>;
    type Action = Action;

    fn init_states(&self) -> Vec<Self::State> {
        vec![None]
    }

    fn actions(&self, state: &Self::State, actions: &mut Vec<Action>) {
        match state {
            // A run that begins on the other side is the same run.
            None => actions
                .extend(Arrival::all(&self.rules, &SIDES[..1]).into_iter().map(Action::Arrive)),
            Some(it) => {
                actions.extend(it.actions(&self.rules, self.sides).into_iter().map(Action::Step))
            }
        }
    }

    fn next_state(&self, state: &Self::State, action: Action) -> Option<Self::State> {
        Some(Some(match action {
            Action::Arrive(how) => Validator::new(Children::new(0), how, self.rules.bound.faults),
            Action::Step(action) => {
                let mut next = state.clone()?;
                next.apply(&self.rules, action);
                next
            }
        }))
    }

    fn properties(&self) -> Vec<Property<Self>> {
        let resumes =
            Property::<Self>::sometimes("it precommits again after a stop", |_, state| {
                state.iter().any(Validator::has_resumed)
            });
        if self.sides.len() == 1 {
            let passes = Property::<Self>::always("the guard lets it precommit", |_, state| {
                state.iter().all(|it| !it.has_sat_out)
            });
            return vec![passes, resumes];
        }
        let is_innocent = Property::<Self>::always("the node is innocent", |_, state| {
            state.iter().all(|it| !it.signed.is_guilty)
        });
        let sits_out = Property::<Self>::sometimes("it sits the height out", |model, state| {
            !model.rules.has_parent_guard() || state.iter().any(|it| it.has_sat_out)
        });
        vec![is_innocent, sits_out, resumes]
    }
}
