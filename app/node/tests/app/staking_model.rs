//! Random staking, through ABCI, beside a plain model of who owns what.

use std::collections::BTreeMap;

use cosmrs::proto::cosmos::bank::v1beta1 as bank;
use cosmrs::proto::cosmos::staking::v1beta1 as staking;
use num_rational::BigRational as Q;
use num_traits::{One, Signed, Zero};
use proptest::prelude::*;
use serde_json::json;
use tenderstake_core::{Height, Protocol};
use tenderstake_node::module::Any;
use tenderstake_suite::{every_protocol, protocols};

use crate::algorithm1::figures;
use crate::cases::{seeded, split};
use crate::ledger_model::{Model, whole};
use crate::rig::{Setup, user};
use crate::staked::*;

#[derive(Clone, Copy, Debug)]
enum Step {
    Create { tokens: u128, commission: u64 },
    Delegate { from: usize, to: usize, tokens: u128 },
    Undelegate { pick: usize, of: usize, tokens: u128 },
    Unjail(usize),
    Slash { who: usize, ago: Height },
}

fn steps() -> impl Strategy<Value = Step> {
    let (tokens, any) = (prop_oneof![1..4_u128, 1..30_u128], 0..60_usize);
    prop_oneof![
        3 => (tokens.clone(), 0..50_u64).prop_map(|(tokens, commission)| Step::Create { tokens, commission }),
        8 => (0..USERS, any.clone(), tokens.clone()).prop_map(|(from, to, tokens)| Step::Delegate { from, to, tokens }),
        8 => (any.clone(), any.clone(), tokens).prop_map(|(pick, of, tokens)| Step::Undelegate { pick, of, tokens }),
        3 => any.clone().prop_map(Step::Unjail),
        1 => (any, 0..12_u64).prop_map(|(who, ago)| Step::Slash { who, ago }),
    ]
}

/// Validator `i` is operated by user `i`.
#[derive(Clone)]
struct Books {
    ledger: Model,
    /// For each validator: each owner's part, its commission, and its stake at the last settlement.
    pools: Vec<(BTreeMap<usize, Q>, Q, Q)>,
    balances: Vec<u128>,
    /// The owner, the validator, the tokens and the block.
    unbondings: Vec<(usize, usize, u128, Height)>,
    burnt: Q,
    rewards: Q,
}

impl Books {
    /// Who owns what of a validator, with the commission on what it has earned since it was settled.
    fn owners(&self, who: usize) -> BTreeMap<usize, Q> {
        let ((parts, rate, settled), stake) = (&self.pools[who], self.ledger.stake(who));
        let worth = |part: &Q| part * (&stake - rate * (&stake - settled));
        let mut owners =
            BTreeMap::from_iter(parts.iter().map(|(&owner, part)| (owner, worth(part))));
        owners.remove(&who);
        owners.insert(who, &stake - owners.values().sum::<Q>());
        owners.retain(|_, worth| !stake.is_zero() && *worth > Q::new(1.into(), 1_000_000.into()));
        owners
    }

    /// Parts are [`coarse`], so exactly one token can come out a hair under it.
    fn has_own_token(&self, who: usize) -> bool {
        self.owners(who).get(&who).is_some_and(|own| own + atto() * atto() >= Q::one())
    }

    /// Makes a move of the ledger, which `mover` pays for, and settles whom it touched.
    fn moving(
        &mut self,
        mover: Option<(usize, usize)>,
        change: impl FnOnce(&mut Model) -> bool,
    ) -> bool {
        let before = self.clone();
        let accepted = change(&mut self.ledger);
        for who in self.ledger.all() {
            let (was, is) = (&before.ledger, &self.ledger);
            let own = mover.filter(|&(_, validator)| validator == who);
            if own.is_some() || was.validators[who].status != is.validators[who].status {
                let (mut owners, stake) = (before.owners(who), is.stake(who));
                *owners.entry(own.map_or(who, |it| it.0)).or_default() += &stake - was.stake(who);
                owners.retain(|_, _| !stake.is_zero());
                owners.values_mut().for_each(|worth| *worth = coarse(&*worth / &stake));
                (self.pools[who].0, self.pools[who].2) = (owners, stake);
            }
        }
        accepted
    }

    fn delegate(&mut self, from: usize, to: usize, tokens: u128) -> bool {
        let has_left = self.ledger.validators[to].status == "inactive" && !self.has_own_token(to);
        let Some(left) = self.balances[from].checked_sub(tokens) else { return false };
        self.balances[from] = left;
        (from == to || !has_left) && self.moving(Some((from, to)), |it| it.bond(to, &whole(tokens)))
    }

    fn undelegate(&mut self, from: usize, of: usize, tokens: u128, height: Height) -> bool {
        let worth = self.owners(of).remove(&from).unwrap_or_default();
        if whole(tokens) > worth + atto() / whole(2)
            || !self.moving(Some((from, of)), |it| it.unbond(of, &whole(tokens)))
        {
            return false;
        }
        self.unbondings.push((from, of, tokens, height));
        let could_vote = self.ledger.validators[of].status != "jailed"
            && self.ledger.stake(of) >= self.ledger.price;
        !(from == of && could_vote && !self.has_own_token(of))
            || self.moving(None, |it| it.jail(of))
    }

    fn slash(&mut self, who: usize, offence: Height) {
        self.burnt += self.ledger.stake(who);
        self.moving(None, |it| {
            it.slash(who);
            true
        });
        self.burnt -= self.ledger.stake(who);
        let burnt = self.unbondings.extract_if(.., |it| it.1 == who && it.3 + 2 >= offence);
        self.burnt += whole(burnt.map(|it| it.2).sum::<u128>());
    }

    fn end_block(&mut self, height: Height) {
        for who in self.ledger.all() {
            if self.ledger.validators[who].convicted {
                self.slash(who, Height::MAX);
            }
        }
        let before = self.ledger.price.clone();
        self.ledger.end_block();
        self.rewards += (&self.ledger.price - before) * self.ledger.total_units();
        for (owner, _, tokens, _) in
            self.unbondings.extract_if(.., |it| it.3 + UNBONDING_BLOCKS <= height)
        {
            self.balances[owner] += tokens;
        }
    }

    /// The step's message and its signer, with whether the chain should take it.
    fn step(&mut self, step: Step, height: Height) -> Option<(usize, Any, bool)> {
        let (known, mut next) = (self.ledger.validators.len(), self.clone());
        let (from, message, accepted) = match step {
            Step::Create { tokens, commission } if known < USERS => {
                next.ledger.join();
                next.pools.push((BTreeMap::new(), whole(commission) / whole(100), Q::zero()));
                (known, create(known, tokens, commission), next.delegate(known, known, tokens))
            }
            Step::Delegate { from, to, tokens } => {
                (from, delegate(from, to % known, tokens), next.delegate(from, to % known, tokens))
            }
            Step::Undelegate { pick, of, tokens } => {
                let (of, owners) =
                    (of % known, Vec::from_iter(self.owners(of % known).into_keys()));
                let from = *owners.get(pick % owners.len().max(1))?;
                (from, undelegate(from, of, tokens), next.undelegate(from, of, tokens, height))
            }
            Step::Unjail(who) => {
                let who = who % known;
                (
                    who,
                    unjail(who),
                    self.has_own_token(who) && next.moving(None, |it| it.unjail(who)),
                )
            }
            _ => return None,
        };
        if accepted {
            *self = next;
        }
        Some((from, message, accepted))
    }
}

fn atto() -> Q {
    Q::new(1.into(), 10_u64.pow(18).into())
}

/// To 40 places, which keeps the model quick.
fn coarse(number: Q) -> Q {
    let scale = whole(10_u128.pow(20)) * whole(10_u128.pow(20));
    (number * &scale).round() / scale
}

fn check(chain: &Staked, books: &Books) {
    let ledger = chain.ledger();
    assert_eq!(figures(&json!(ledger.shares(chain.height()))), books.ledger.figures());
    assert_eq!(
        Vec::from_iter((0..USERS).map(|it| chain.balance(user(it).account()))),
        books.balances
    );
    for who in books.ledger.all() {
        let (mut told, modelled) = (chain.delegations(who), books.owners(who));
        let sum = whole(told.values().sum::<u128>()) * atto();
        assert!(sum < books.ledger.stake(who) + atto() * whole(USERS));
        for (owner, worth) in modelled {
            let told = told.remove(&user(owner).account().to_string()).unwrap_or(0);
            assert!(
                (whole(told) * atto() - worth).abs() < atto() * whole(1000),
                "{owner} in {who}"
            );
        }
        assert!(told.values().all(|&attos| attos < 10_u128.pow(12)), "{told:?}");
    }

    // No token is made but by a reward, and none is lost but by a slash or in the 18th place.
    let unbonding = whole(books.unbondings.iter().map(|it| it.2).sum::<u128>());
    let staked = books.ledger.all().map(|it| books.ledger.stake(it)).sum::<Q>();
    let held = whole(books.balances.iter().sum::<u128>()) + &staked + &unbonding;
    let lost = whole(100 + FUNDS * (USERS as u128 - 4)) + &books.rewards - &books.burnt - &held;
    assert!(!lost.is_negative() && lost < atto() * whole(1000), "{lost}");

    let pool = chain.staking::<staking::QueryPoolResponse>("Pool", &()).pool.unwrap();
    let bonded = books.ledger.total_units() * &books.ledger.price;
    let outside = (staked - &bonded + unbonding).floor();
    assert_eq!(
        [pool.bonded_tokens, pool.not_bonded_tokens],
        [&bonded.floor(), &outside].map(Q::to_string)
    );
    let request = bank::QuerySupplyOfRequest { denom: "stake".into() };
    let supply: bank::QuerySupplyOfResponse =
        chain.query("/cosmos.bank.v1beta1.Query/SupplyOf", &request);
    let all = whole(books.balances.iter().sum::<u128>()) + bonded.floor() + outside;
    assert_eq!(supply.amount.unwrap().amount, all.to_string());
}

#[every_protocol(from = 2)]
fn the_app_is_the_plain_model_and_conserves_tokens(protocol: Protocol) {
    let cases = split(
        ProptestConfig { max_shrink_iters: 0, ..seeded(6, 14) },
        protocol,
        &protocols!(from = 2),
    );
    proptest!(cases, |(
        blocks in prop::collection::vec(prop::collection::vec(steps(), 0..4), 45)
    )| {
        let genesis = Box::new(|state: &mut tenderstake_core::genesis::GenesisState| {
            genesis(state);
            state.staking.as_mut().unwrap().max_validators = 6;
            // With round prices, stakes would land on the limits, where the 18th place decides.
            state.reward = "2.3456789".parse().unwrap();
        });
        let mut chain = Staked::with(Setup { genesis, ..setup(protocol) });
        let mut books = Books {
            ledger: Model::new(&[25; 4], whole(23_456_789) / whole(10_000_000), 6),
            pools: vec![(BTreeMap::new(), Q::zero(), whole(25)); 4],
            balances: (0..USERS).map(|it| if it < 4 { 0 } else { FUNDS }).collect(),
            unbondings: Vec::new(),
            burnt: Q::zero(),
            rewards: Q::zero(),
        };
        for (height, block) in (1..).zip(blocks) {
            // Validator 1 is offline, so that its stake is jailed in block 21, if it is still active.
            let (ledger, absent) = (chain.ledger(), if (2..=21).contains(&height) { &[1][..] } else { &[] });
            if height == 21 && ledger.status_changes(1).len() == 1 {
                let mut next = books.clone();
                if next.moving(None, |it| it.jail(1)) {
                    books = next;
                }
            }
            let (mut txs, mut messages, mut expected) = (Vec::new(), Vec::new(), Vec::new());
            for &step in &block {
                let Step::Slash { who, ago } = step else { continue };
                let (who, offence) = (who % ledger.registry().len(), height - ago.min(height - 1));
                if ledger.engine_set(offence).power(who) > 0 {
                    let key = chain.validators.signers.get(who).cloned().unwrap_or(signer(who));
                    txs.push(chain.accuse(&key, offence));
                    expected.push(true);
                    books.slash(who, offence);
                }
            }
            for (from, message, accepted) in block.iter().filter_map(|&step| books.step(step, height)) {
                messages.push((from, message));
                expected.push(accepted);
            }
            txs.extend(chain.sign(messages));
            let results = chain.block_without(absent, &txs).tx_results;
            let logs = Vec::from_iter(results.iter().map(|it| &it.log));
            prop_assert_eq!(Vec::from_iter(results.iter().map(|it| it.code == 0)), expected, "{:?} in {}", logs, height);
            books.end_block(height);
            if height % 15 == 0 && !txs.is_empty() {
                chain.rig = chain.rig.crash(|_| ());
            }
            if height % 3 == 0 {
                check(&chain, &books);
            }
        }
    });
}
