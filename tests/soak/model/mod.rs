//! The chain as a plain model computes it from the genesis and the blocks. It reads no answer of the
//! app's, not even a transaction's result.

mod genesis;
mod seats;
mod transactions;

use std::collections::{BTreeMap, VecDeque};

use num_rational::BigRational as Q;
use serde_json::Value;
use tenderstake_core::Height;
use tenderstake_core::account::Account;
use tenderstake_core::primitives::from_base64;
use tenderstake_harness::ledger_model::{Model, whole};

pub const STAKE: &str = "stake";

const UNBONDING_BLOCKS: Height = 20;
const FOR_THE_BLOCK: u8 = 2;

#[derive(Clone)]
pub struct Books {
    /// The last block that it has.
    pub height: Height,
    pub ledger: Model,
    pub balances: BTreeMap<(Account, String), u128>,
    pub unbondings: VecDeque<Unbonding>,
    /// What each delegator has put into each validator, less what it has taken out.
    pub delegated: BTreeMap<(Account, usize), u128>,
    /// The `stake` of the genesis and all rewards, less what was burnt or given up as a fraction.
    pub issued: Q,
    /// `None` on protocol 1.
    pub staking: Option<Staking>,
    validators: Vec<Validator>,
    /// The only validator that evidence may convict.
    liar: Option<usize>,
    sequences: BTreeMap<Account, u64>,
    /// Who was in the set after each of the last three blocks. The oldest are those who signed the last.
    sets: VecDeque<Vec<usize>>,
    /// The time of the last block in which one became the joiner.
    entry_time: i128,
    last_block: Value,
    /// Of the last block, in nanoseconds.
    time: i128,
}

#[derive(Clone, Copy)]
pub struct Staking {
    unbonding_nanos: i128,
    jail_nanos: i128,
    window: Height,
}

#[derive(Clone)]
pub struct Unbonding {
    pub owner: Account,
    pub tokens: u128,
    height: Height,
    due: i128,
}

#[derive(Clone, Default)]
struct Validator {
    /// In hex, as a commit has it.
    address: String,
    operator: Option<Account>,
    last_signed: Height,
    jailed_until: i128,
    /// The heights in the window whose commits lack it.
    missed: VecDeque<Height>,
}

/// What a block held.
pub struct Counts {
    pub transfers: u64,
    pub jailings: u64,
}

impl Books {
    /// Takes the engine's `block` reply for the next height.
    pub fn apply(&mut self, reply: &Value) -> Counts {
        let (block, header) = (&reply["block"], &reply["block"]["header"]);
        self.height += 1;
        assert_eq!(header["last_block_id"]["hash"], self.last_block, "block {} forks", self.height);
        self.last_block = reply["block_id"]["hash"].clone();
        self.time = genesis::nanos(&header["time"]);

        let jailings = match &block["last_commit"] {
            commit if self.height > 1 => self.count_commit(commit) + self.follow_joiner(commit),
            _ => 0,
        };
        let txs = block["data"]["txs"].as_array().into_iter().flatten();
        let transfers =
            txs.map(|tx| self.execute(&from_base64(tx.as_str().unwrap()).unwrap())).sum();

        self.admit();
        let price = self.ledger.price.clone();
        self.ledger.end_block();
        self.issued += (&self.ledger.price - price) * self.ledger.total_units();
        self.pay_unbondings();
        let votes = |&who: &usize| self.ledger.is_active(who) || self.ledger.joiner() == Some(who);
        self.sets.push_back(self.ledger.all().filter(votes).collect());
        self.sets.pop_front();
        Counts { transfers, jailings }
    }

    /// Whether a validator is active, and has precommitted a decided block after this height.
    pub fn is_signing(&self, who: usize, after: Height) -> bool {
        self.ledger.is_active(who) && self.validators[who].last_signed > after
    }

    pub fn address(&self, who: usize) -> &str {
        &self.validators[who].address
    }

    /// Returns how many it jails.
    fn count_commit(&mut self, commit: &Value) -> u64 {
        let (signatures, height) = (commit["signatures"].as_array().unwrap(), self.height - 1);
        assert_eq!(signatures.len(), self.sets[0].len(), "the engine's set at height {height}");
        let mut jailings = 0;
        for who in self.sets[0].clone() {
            let validator = &mut self.validators[who];
            let vote = signatures.iter().find(|it| it["validator_address"] == *validator.address);
            if let Some(vote) = vote {
                // A vote for nil is no miss either.
                if vote["block_id_flag"] == FOR_THE_BLOCK {
                    validator.last_signed = height;
                }
            } else if let Some(Staking { window, .. }) = self.staking
                && self.ledger.is_active(who)
            {
                validator.missed.push_back(height);
                validator.missed.retain(|missed| missed + window > height);
                // The genesis asks for a twentieth.
                if (window - validator.missed.len() as Height) * 20 < window {
                    self.jail(who);
                    jailings += 1;
                }
            }
        }
        jailings
    }

    fn begin_unbonding(&mut self, owner: Account, amount: &Q) {
        let tokens = amount.to_integer().try_into().unwrap();
        self.issued -= amount - whole(tokens);
        let (height, due) = (self.height, self.time + self.staking.unwrap().unbonding_nanos);
        self.unbondings.push_back(Unbonding { owner, tokens, height, due });
    }

    fn pay_unbondings(&mut self) {
        while let Some(&Unbonding { owner, tokens, height, due }) = self.unbondings.front()
            && height + UNBONDING_BLOCKS <= self.height
            && due <= self.time
        {
            *self.balance(owner, STAKE) += tokens;
            self.unbondings.pop_front();
        }
    }

    fn balance(&mut self, owner: Account, denom: &str) -> &mut u128 {
        self.balances.entry((owner, denom.into())).or_default()
    }
}
