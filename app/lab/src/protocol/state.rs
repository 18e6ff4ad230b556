//! A player's variables: lines 1 to 15. The paper's epochs count from 1, and rounds here from 0.

use std::collections::BTreeMap;
use std::rc::Rc;

use tenderstake_core::certificate::{Certificate, Entry, Votes};
use tenderstake_core::transition::Polka;
use tenderstake_core::{Height, Ledger, Round, ValidatorIndex};

use super::{Charge, Value};

/// The paper's `step`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    Propose,
    Prevote,
    Precommit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timeout {
    pub phase: Phase,
    pub height: Height,
    pub round: Round,
}

/// A value with its polka, whose round is the paper's `lockEpoch` or `validEpoch`.
#[derive(Clone)]
pub struct Backed {
    pub value: Rc<Value>,
    pub polka: Polka,
}

#[derive(Clone)]
pub struct State {
    pub me: ValidatorIndex,
    /// Lines 10 to 12: stake, shares and reward.
    pub ledger: Ledger,
    pub height: Height,
    pub round: Round,
    pub phase: Phase,
    pub locked: Option<Backed>,
    pub valid: Option<Backed>,
    /// Line 13.
    pub deviations: BTreeMap<ValidatorIndex, Rc<Charge>>,
    /// Line 14, `prevoteProof`: how the player reached this round.
    pub entry: Entry,
    /// Line 58's proof. It is for the next round, so it must not replace `entry` yet.
    pub exit: Option<Votes>,
    /// Line 15.
    pub precommit_proof: Option<Certificate>,
}

impl State {
    pub fn new(me: ValidatorIndex, ledger: Ledger) -> Self {
        Self {
            me,
            height: ledger.genesis().initial_height(),
            ledger,
            round: 0,
            phase: Phase::Propose,
            locked: None,
            valid: None,
            deviations: BTreeMap::new(),
            entry: Entry::Genesis,
            exit: None,
            precommit_proof: None,
        }
    }

    pub fn is_at(&self, height: Height, round: Round) -> bool {
        (self.height, self.round) == (height, round)
    }
}
