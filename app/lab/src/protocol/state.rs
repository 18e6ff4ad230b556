//! A player's variables: lines 1 to 15. The paper's epochs count from 1, and rounds here from 0.

use std::collections::BTreeMap;
use std::rc::Rc;

use tenderstake_core::certificate::{Certificate, RoundEntry, Votes};
use tenderstake_core::transition::Polka;
use tenderstake_core::{Height, Ledger, Round, ValidatorIndex};

use super::{Charge, Value};

/// The paper's `step`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Step {
    /// Waiting for a proposal.
    Propose,
    /// It has prevoted.
    Prevote,
    /// It has precommitted.
    Precommit,
}

/// One of a round's three timeouts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timeout {
    /// The step that it ends.
    pub phase: Step,
    /// The height for which it was set.
    pub height: Height,
    /// The round for which it was set.
    pub round: Round,
}

/// A value with its polka, whose round is the paper's `lockEpoch` or `validEpoch`.
#[derive(Clone)]
pub struct Backed {
    pub value: Rc<Value>,
    pub polka: Polka,
}

/// All that the algorithm remembers.
#[derive(Clone)]
pub struct State {
    /// The player's position in the genesis.
    pub me: ValidatorIndex,
    /// Lines 10 to 12: stake, shares and reward.
    pub ledger: Ledger,
    /// The height that it is deciding.
    pub height: Height,
    /// The paper's `epoch`.
    pub round: Round,
    /// The paper's `step`.
    pub phase: Step,
    /// The value that it last precommitted at this height.
    pub locked: Option<Backed>,
    /// The last value for which it saw a polka at this height.
    pub valid: Option<Backed>,
    /// Line 13.
    pub deviations: BTreeMap<ValidatorIndex, Rc<Charge>>,
    /// Line 14, `prevoteProof`: how the player reached this round.
    pub entry: RoundEntry,
    /// Line 58's proof. It is for the next round, so it must not replace `entry` yet.
    pub exit: Option<Votes>,
    /// Line 15.
    pub precommit_proof: Option<Certificate>,
}

impl State {
    /// The variables before the first round.
    pub fn new(me: ValidatorIndex, ledger: Ledger) -> Self {
        Self {
            me,
            height: ledger.genesis().initial_height(),
            ledger,
            round: 0,
            phase: Step::Propose,
            locked: None,
            valid: None,
            deviations: BTreeMap::new(),
            entry: RoundEntry::Genesis,
            exit: None,
            precommit_proof: None,
        }
    }

    /// Whether the player is in this round.
    pub fn is_at(&self, height: Height, round: Round) -> bool {
        (self.height, self.round) == (height, round)
    }
}
