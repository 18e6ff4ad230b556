//! What a node keeps beside the ledger on protocol 2: missed blocks, and tokens that are unbonding.
//!
//! Core decides who is jailed and which moves are allowed. An unbonding lasts only its least number
//! of blocks, which favours whoever unbonds.

use tenderstake_core::ledger::Status;
use tenderstake_core::limits::UNBONDING_BLOCKS;
use tenderstake_core::staking::{Absences, Params};
use tenderstake_core::{Amount, Height, Ledger, ValidatorIndex};

use super::Value;

/// What a validator's operator can ask for.
#[derive(Clone, Copy)]
pub enum StakingTx {
    Unbond {
        validator: ValidatorIndex,
        half: bool,
    },
    /// Bonds again what it has unbonded.
    Rebond(ValidatorIndex),
    Unjail(ValidatorIndex),
}

/// What a block holds for staking.
#[derive(Default)]
pub struct StakingData {
    pub txs: Vec<StakingTx>,
    /// The engine's commit holds nil precommits too, and they count as signatures.
    pub nil_voters: Vec<ValidatorIndex>,
}

#[derive(Clone)]
pub struct Staking {
    /// `None` where stake never moves.
    params: Option<Params>,
    validators: Vec<SigningInfo>,
    unbondings: Vec<Option<Unbonding>>,
}

#[derive(Clone, Default)]
struct SigningInfo {
    absences: Absences,
    absent_since: Option<Height>,
    jailings: usize,
}

#[derive(Clone)]
struct Unbonding {
    tokens: Amount,
    began: Height,
    rebonded: Option<Height>,
}

impl Staking {
    pub fn new(ledger: &Ledger, params: Option<Params>) -> Self {
        let count = ledger.registry().len();
        Self { params, validators: vec![Default::default(); count], unbondings: vec![None; count] }
    }

    /// Carries out a decided block.
    pub(super) fn apply(&mut self, ledger: &mut Ledger, value: &Value) {
        let (Some(params), contents) = (&self.params, value.contents()) else { return };
        let (height, signed) = (contents.height, contents.height - 1);
        let voters = Vec::from_iter(ledger.engine_set(signed).members().filter(|_| signed > 0));
        for voter in voters {
            let (info, address) = (&mut self.validators[voter], ledger.registry().address(voter));
            let present = value.staking().nil_voters.contains(&voter)
                || contents.commit.votes().iter().any(|vote| vote.validator == address);
            if ledger.status(voter, height) == Status::Active
                && info.record(present, signed, params)
                && ledger.jail(voter, height).is_ok()
            {
                *info = SigningInfo { jailings: info.jailings + 1, ..Default::default() };
            }
        }
        for &tx in &value.staking().txs {
            // A transaction that the ledger refuses changes nothing.
            self.execute(ledger, tx, height);
        }
    }

    fn execute(&mut self, ledger: &mut Ledger, tx: StakingTx, height: Height) -> Option<()> {
        match tx {
            StakingTx::Unbond { validator, half } => {
                let tokens =
                    &ledger.stake_during(validator, height) / &(1 + u64::from(half)).into();
                ledger.unbond(validator, &tokens, height).ok()?;
                self.unbondings[validator] =
                    Some(Unbonding { tokens, began: height, rebonded: None });
            }
            StakingTx::Rebond(validator) => {
                let unbonding = self.unbondings[validator].as_mut()?;
                ledger.bond(validator, &unbonding.tokens, height).ok()?;
                unbonding.rebonded = Some(height);
            }
            StakingTx::Unjail(validator) => ledger.unjail(validator, height).ok()?,
        }
        Some(())
    }

    /// Whether so many `more` missed blocks would jail a validator, after the block at `height`.
    pub fn would_jail(&self, validator: ValidatorIndex, height: Height, more: Height) -> bool {
        let info = &self.validators[validator];
        let signed = height.saturating_sub(1);
        self.params.as_ref().is_some_and(|params| params.jails(info.missed(signed, params) + more))
    }

    pub fn jailings(&self, validator: ValidatorIndex) -> usize {
        self.validators[validator].jailings
    }

    pub fn has_unbonded(&self, validator: ValidatorIndex) -> bool {
        self.unbondings[validator].is_some()
    }

    /// Whether it has unbonded tokens that the block at `height` can bond again.
    pub fn is_paid(&self, validator: ValidatorIndex, height: Height) -> bool {
        let unbonding = self.unbondings[validator].as_ref();
        unbonding.is_some_and(|it| it.rebonded.is_none() && height > it.began + UNBONDING_BLOCKS)
    }

    /// Its tokens outside the ledger after the block at `height`.
    pub fn unbonded(&self, validator: ValidatorIndex, height: Height) -> f64 {
        let lasts =
            |it: &&Unbonding| (it.began..it.rebonded.unwrap_or(Height::MAX)).contains(&height);
        self.unbondings[validator].as_ref().filter(lasts).map_or(0.0, |it| it.tokens.to_f64())
    }
}

impl SigningInfo {
    /// Notes whether it signed the block at `height`, and says whether that gets it jailed.
    fn record(&mut self, present: bool, height: Height, params: &Params) -> bool {
        let window = params.signed_blocks_window;
        match (present, self.absent_since) {
            (true, Some(since)) => {
                self.absences.push(since..height, window);
                self.absent_since = None;
            }
            (false, None) if self.absences.counts(height, window) => {
                self.absent_since = Some(height)
            }
            _ => {}
        }
        self.absent_since.is_some() && params.jails(self.missed(height, params))
    }

    fn missed(&self, height: Height, params: &Params) -> Height {
        self.absences.missed(self.absent_since, height, params.signed_blocks_window)
    }
}
