//! Protocol 2's ledger, block by block, in plain fractions: what the closed form is held against.
#![allow(dead_code)]

use num_bigint::BigInt;
use num_rational::BigRational as Q;
use num_traits::{One, Zero};

pub fn whole(number: impl Into<BigInt>) -> Q {
    Q::from_integer(number.into())
}

fn down(number: Q, places: u32) -> Q {
    let scale = whole(BigInt::from(10).pow(places));
    (number * &scale).floor() / scale
}

pub fn decimal(number: &Q) -> String {
    let digits = format!("{:019}", (number * BigInt::from(10).pow(18)).to_integer());
    let (whole, part) = digits.split_at(digits.len() - 18);
    format!("{whole}.{part}")
}

#[derive(Clone, Debug)]
pub struct Validator {
    /// As `shares` prints it.
    pub status: &'static str,
    /// Units while it is active, and else tokens.
    held: Q,
    pub convicted: bool,
}

/// A move that is refused returns false, and may leave the model half changed: try it on a clone.
#[derive(Clone, Debug)]
pub struct Model {
    pub validators: Vec<Validator>,
    pub price: Q,
    max_validators: usize,
    rate: Q,
    genesis_stake: Q,
    /// Each validator's units as the block began.
    before: Vec<Q>,
    lost: Q,
    ever_lost: Q,
}

impl Model {
    pub fn new(stakes: &[u64], reward: Q, max_validators: usize) -> Self {
        let genesis_stake = whole(stakes.iter().sum::<u64>());
        let validator =
            |&stake: &u64| Validator { status: "active", held: whole(stake), convicted: false };
        Self {
            validators: stakes.iter().map(validator).collect(),
            price: Q::one(),
            max_validators,
            rate: reward / &genesis_stake,
            genesis_stake,
            before: stakes.iter().map(|&stake| whole(stake)).collect(),
            lost: Q::zero(),
            ever_lost: Q::zero(),
        }
    }

    pub fn units(&self, who: usize) -> Q {
        if self.is_active(who) { self.validators[who].held.clone() } else { Q::zero() }
    }

    pub fn stake(&self, who: usize) -> Q {
        &self.validators[who].held * if self.is_active(who) { self.price.clone() } else { Q::one() }
    }

    pub fn is_active(&self, who: usize) -> bool {
        self.validators[who].status == "active"
    }

    pub fn join(&mut self) -> usize {
        self.validators.push(Validator { status: "inactive", held: Q::zero(), convicted: false });
        self.validators.len() - 1
    }

    pub fn bond(&mut self, who: usize, tokens: &Q) -> bool {
        let added =
            if self.is_active(who) { down(tokens / &self.price, 18) } else { tokens.clone() };
        self.validators[who].held += added;
        self.fill_set();
        let own = down(self.stake(who) / &self.price, 18);
        !self.validators[who].convicted && own * whole(2) < self.total_units() - self.units(who)
    }

    pub fn unbond(&mut self, who: usize, tokens: &Q) -> bool {
        if self.validators[who].convicted || *tokens > self.stake(who) {
            return false;
        }
        let change = if self.is_active(who) { down(-tokens / &self.price, 18) } else { -tokens };
        self.validators[who].held += change;
        if self.is_active(who) && self.units(who) < Q::one() {
            return self.leave(who, "inactive");
        }
        self.fill_set();
        true
    }

    pub fn jail(&mut self, who: usize) -> bool {
        !self.validators[who].convicted && self.leave(who, "jailed")
    }

    pub fn unjail(&mut self, who: usize) -> bool {
        let was_jailed =
            std::mem::replace(&mut self.validators[who].status, "inactive") == "jailed";
        self.fill_set();
        was_jailed
    }

    pub fn slash(&mut self, who: usize) {
        self.validators[who].convicted = true;
        if self.validators[who].status != "slashed" && self.members() != [who] {
            self.lost += self.before.get(who).cloned().unwrap_or_default();
            (self.validators[who].status, self.validators[who].held) = ("slashed", Q::zero());
            self.fill_set();
        }
    }

    /// Pays the block's reward and bonus.
    pub fn end_block(&mut self) {
        for who in self.all() {
            if self.validators[who].convicted {
                self.slash(who);
            }
        }
        let divisor = self.before.iter().sum::<Q>() + &self.ever_lost;
        let bonus = &self.rate * &self.lost / &divisor;
        self.price +=
            &self.rate + if divisor == self.genesis_stake { bonus } else { down(bonus, 36) };
        self.ever_lost += std::mem::take(&mut self.lost);
        self.before = self.all().map(|who| self.units(who)).collect();
    }

    /// The total stake, the reward, and then each validator's share and stake, to 18 places.
    pub fn figures(&self) -> Vec<String> {
        let total = self.total_units();
        let holdings = self.all().flat_map(|who| [self.units(who) / &total, self.stake(who)]);
        let all = [&total * &self.price, &total * &self.rate].into_iter().chain(holdings);
        all.map(|figure| decimal(&figure)).collect()
    }

    pub fn total_units(&self) -> Q {
        self.all().map(|who| self.units(who)).sum()
    }

    pub fn all(&self) -> std::ops::Range<usize> {
        0..self.validators.len()
    }

    fn members(&self) -> Vec<usize> {
        self.all().filter(|&who| self.is_active(who)).collect()
    }

    fn leave(&mut self, who: usize, status: &'static str) -> bool {
        let was_last = self.members() == [who];
        self.validators[who] =
            Validator { status, held: down(self.stake(who), 18), convicted: false };
        self.fill_set();
        !was_last
    }

    fn fill_set(&mut self) {
        let waiting = self.all().rev().filter(|&who| self.validators[who].status == "inactive");
        let Some(best) = waiting.max_by_key(|&who| self.stake(who)) else { return };
        let (units, members) = (down(self.stake(best) / &self.price, 18), self.members());
        if units < Q::one() {
            return;
        }
        if members.len() == self.max_validators {
            let weakest = members.into_iter().rev().min_by_key(|&who| self.units(who)).unwrap();
            if self.units(weakest) >= units {
                return;
            }
            self.validators[weakest].held = down(self.stake(weakest), 18);
            self.validators[weakest].status = "inactive";
        }
        (self.validators[best].status, self.validators[best].held) = ("active", units);
        self.fill_set();
    }
}
