//! Algorithm 1's ledger, line by line, in fractions: what the closed form is held against.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Zero};

pub struct Algorithm1 {
    genesis_shares: Vec<BigRational>,
    shares: Vec<BigRational>,
    stake: BigRational,
    reward: BigRational,
}

impl Algorithm1 {
    /// The reward is `(numerator, denominator)`.
    pub fn new(stakes: &[u64], reward: (u64, u64)) -> Self {
        let whole = |number: u64| BigRational::from_integer(number.into());
        let stake = whole(stakes.iter().sum());
        let shares: Vec<_> = stakes.iter().map(|&own| whole(own) / &stake).collect();
        Self {
            genesis_shares: shares.clone(),
            shares,
            stake,
            reward: whole(reward.0) / whole(reward.1),
        }
    }

    /// Decides a block that names these deviators, none of them slashed before.
    pub fn decide(&mut self, deviators: &[usize]) {
        if !deviators.is_empty() {
            self.adjust_for_slashing(deviators);
        }
        self.stake += &self.reward;
    }

    fn adjust_for_slashing(&mut self, deviators: &[usize]) {
        let sum =
            |shares: &[BigRational]| deviators.iter().map(|&j| &shares[j]).sum::<BigRational>();
        let kept = BigRational::one() - sum(&self.shares);
        deviators.iter().for_each(|&j| self.shares[j] = BigRational::zero());
        self.shares.iter_mut().for_each(|share| *share /= &kept);
        self.reward *= &kept;
        self.stake *= &kept;
        self.stake += sum(&self.genesis_shares) * &self.reward;
    }

    /// The total stake, the reward, and then each validator's share and stake, to 18 places.
    pub fn figures(&self) -> Vec<String> {
        let holdings = self.shares.iter().flat_map(|share| [share.clone(), share * &self.stake]);
        [self.stake.clone(), self.reward.clone()].into_iter().chain(holdings).map(decimal).collect()
    }
}

fn decimal(number: BigRational) -> String {
    let digits = format!("{:019}", (number * BigInt::from(10).pow(18)).to_integer());
    let (whole, part) = digits.split_at(digits.len() - 18);
    format!("{whole}.{part}")
}

/// The same figures from `shares --output json`.
pub fn figures(statement: &serde_json::Value) -> Vec<String> {
    let validators = statement["validators"].as_array().into_iter().flatten();
    let holdings = validators.flat_map(|validator| [&validator["share"], &validator["stake"]]);
    let all =
        [&statement["total_stake"], &statement["reward_per_block"]].into_iter().chain(holdings);
    all.map(|figure| figure.as_str().unwrap_or("not a string").to_owned()).collect()
}
