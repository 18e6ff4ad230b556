//! The way from the model into `tenderstake_core`: its guard, its prover and its judge.
//!
//! Core's window is fixed, so a shorter one is had by spacing the rounds: under a window of 2, the
//! model's rounds 0, 1, 2 and 3 are core's 0, 4, 8 and 12.

mod judge;
mod memo;
mod parents;
mod prover;

use std::error::Error;
use std::sync::Arc;

pub use judge::Record;
use memo::Memo;
pub use parents::Children;
pub use prover::{Answer, Knowledge, Lock, SignerState};
use tenderstake_core::ledger::ValidatorSet;
use tenderstake_core::limits::LOCK_WINDOW;
use tenderstake_core::message::{Vote, VoteType};
use tenderstake_core::testkit::{TestValidators, block_id};
use tenderstake_core::transition::ParentDoubt;
use tenderstake_core::verifier::{Claim, Scheme};
use tenderstake_core::{
    Amount, BlockId, Genesis, Height, Ledger, Signature, Timestamp, ValidatorIndex, Verifier,
};

use crate::bound::Bound;
use crate::message::{Block, Extension, Round, Value, Voters};

const CHAIN: &str = "model";
const HEIGHT: Height = 1;
const SIGNATURE: Signature = Signature([0; 64]);

/// Nobody in the model forges a signature, so none needs making or checking.
struct Unforged;

impl Scheme for Unforged {
    fn verify(&self, _: &Genesis, _: &[Claim]) -> bool {
        true
    }
}

pub struct Rules {
    pub bound: Bound,
    keys: TestValidators,
    ledger: Ledger,
    verifier: Verifier,
    answers: Memo<Answer>,
    extensions: Memo<Extension>,
    verdicts: Memo<bool>,
    doubts: Memo<Result<(), ParentDoubt>>,
}

impl Rules {
    pub fn new(bound: Bound, stakes: &[u64]) -> Result<Self, Box<dyn Error>> {
        let keys = TestValidators::generate(CHAIN, stakes, Amount::ratio(1, 1))?;
        let genesis = Arc::new((*keys.genesis).clone().with_protocol(bound.protocol));
        let (ledger, verifier) =
            (Ledger::new(genesis.clone()), Verifier::with_scheme(genesis, Unforged));
        let (answers, extensions, verdicts, doubts) = Default::default();
        Ok(Self { bound, keys, ledger, verifier, answers, extensions, verdicts, doubts })
    }

    pub fn is_quorum(&self, voters: Voters) -> bool {
        let set = self.set();
        set.is_quorum(voters.iter().map(|voter| set.power(voter)).sum())
    }

    pub fn is_over_a_third(&self, validators: Voters) -> bool {
        let set = self.set();
        3 * validators.iter().map(|it| set.power(it)).sum::<u64>() > set.total_power()
    }

    fn set(&self) -> ValidatorSet<'_> {
        self.ledger.engine_set(HEIGHT)
    }

    fn round(&self, round: Round) -> u32 {
        u32::from(round) * LOCK_WINDOW / u32::from(self.bound.window)
    }

    fn vote(&self, signer: ValidatorIndex, step: VoteType, round: Round, value: Value) -> Vote {
        Vote {
            step,
            height: HEIGHT,
            round: self.round(round),
            block: value.map(id),
            time: Timestamp::default(),
            validator: self.ledger.registry().address(signer),
            signature: SIGNATURE,
        }
    }
}

fn id(block: Block) -> BlockId {
    block_id(&block.0.to_string())
}
