use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use cosmrs::proto::cosmos::base::v1beta1::Coin;
use serde::{Deserialize, Serialize};
use tenderstake_core::text::abridged;

use super::DEFAULT_DENOM;
use crate::module::{AbciError, Code};

/// The digits of the Cosmos SDK's largest amount.
const MAX_DIGITS: usize = 78;

/// Positive amounts by denomination, written as `10token,5other`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Coins(BTreeMap<String, u128>);

impl Coins {
    /// Of one denomination, which the caller knows to be well formed.
    pub(super) fn of(denom: &str, amount: u128) -> Self {
        Self((amount > 0).then(|| (denom.into(), amount)).into_iter().collect())
    }

    /// Zero amounts are left out.
    pub fn from_wire(coins: &[Coin]) -> Result<Self, AbciError> {
        Self::from_pairs(coins.iter().map(|coin| (&coin.denom, &coin.amount)))
    }

    /// From each coin's denomination and amount.
    pub(super) fn from_pairs<'a>(
        coins: impl Iterator<Item = (&'a String, &'a String)>,
    ) -> Result<Self, AbciError> {
        let mut all = BTreeMap::new();
        for (denom, amount) in coins {
            check_denom(denom)?;
            if all.insert(denom.clone(), parse_amount(amount, denom)?).is_some() {
                return Err(Code::INVALID_COINS.because(format!("{denom} is named twice")));
            }
        }
        all.retain(|_, amount| *amount > 0);
        Ok(Self(all))
    }

    /// As the Cosmos SDK's protobuf has them, in the order of their denominations.
    pub fn to_wire(&self) -> Vec<Coin> {
        self.iter().map(|(denom, amount)| coin(denom, amount)).collect()
    }

    /// True of `0token` too, since zero amounts are left out.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Each denomination with its amount, in the order of the denominations.
    pub fn iter(&self) -> impl Iterator<Item = (&str, u128)> {
        self.0.iter().map(|(denom, amount)| (denom.as_str(), *amount))
    }

    pub(super) fn times(mut self, count: usize) -> Result<Self, AbciError> {
        for (denom, amount) in &mut self.0 {
            *amount = amount.checked_mul(count as u128).ok_or_else(|| {
                Code::INSUFFICIENT_FEE
                    .because(format!("{count} fees of {denom} overflow 2^128 - 1"))
            })?;
        }
        self.0.retain(|_, amount| *amount > 0);
        Ok(self)
    }

    /// Whether this is at least `other` in each of its denominations.
    pub fn covers(&self, other: &Self) -> bool {
        other.0.iter().all(|(denom, amount)| self.0.get(denom) >= Some(amount))
    }
}

pub(super) fn coin(denom: &str, amount: u128) -> Coin {
    Coin { denom: denom.into(), amount: amount.to_string() }
}

/// The Cosmos SDK's rule.
pub(super) fn check_denom(denom: &str) -> Result<(), AbciError> {
    let allowed = |c: char| c.is_ascii_alphanumeric() || "/:._-".contains(c);
    let well_formed =
        denom.starts_with(|c: char| c.is_ascii_alphabetic()) && denom.chars().all(allowed);
    if well_formed && (3..=128).contains(&denom.len()) {
        return Ok(());
    }
    Err(Code::INVALID_COINS.because(format!("invalid denom: \"{}\"", abridged(denom))))
}

fn parse_amount(amount: &str, denom: &str) -> Result<u128, AbciError> {
    if !(1..=MAX_DIGITS).contains(&amount.len())
        || !amount.bytes().all(|byte| byte.is_ascii_digit())
    {
        let why = format!("\"{}\" is not a whole amount of zero or more", abridged(amount));
        return Err(Code::INVALID_COINS.because(why));
    }
    amount.parse().map_err(|_| {
        Code::INSUFFICIENT_FUNDS
            .because(format!("{amount}{denom} overflows the largest supply, 2^128 - 1"))
    })
}

impl FromStr for Coins {
    type Err = AbciError;

    fn from_str(text: &str) -> Result<Self, AbciError> {
        let parse = |text: &str| {
            let (amount, denom) =
                text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
            let denom = if denom.is_empty() { DEFAULT_DENOM } else { denom };
            Coin { denom: denom.into(), amount: amount.trim().into() }
        };
        let coins: Vec<_> =
            text.split(',').map(str::trim).filter(|text| !text.is_empty()).map(parse).collect();
        Self::from_wire(&coins)
    }
}

impl fmt::Display for Coins {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(
            &self
                .iter()
                .map(|(denom, amount)| format!("{amount}{denom}"))
                .collect::<Vec<_>>()
                .join(","),
        )
    }
}

impl TryFrom<String> for Coins {
    type Error = AbciError;

    fn try_from(text: String) -> Result<Self, AbciError> {
        text.parse()
    }
}

impl From<Coins> for String {
    fn from(coins: Coins) -> Self {
        coins.to_string()
    }
}
