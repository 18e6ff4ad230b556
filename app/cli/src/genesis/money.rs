//! What a genesis means in money: what stake earns, what a seat costs, and who can pay a fee.

use std::collections::HashSet;
use std::time::Duration;

use humantime::format_duration;
use serde::Serialize;
use tenderstake_core::staking::BOND_DENOM;
use tenderstake_core::text::abridged;
use tenderstake_core::{Amount, Ledger};
use tenderstake_node::bank;

const MILLISECONDS_A_YEAR: u64 = 31_557_600_000;

#[derive(Serialize)]
pub struct Money {
    block_time: String,
    first_year_yield: Amount,
    /// A unit's price rises by the same step in every block, so its yield falls.
    tenth_year_yield: Amount,
    /// `None` where nobody can join.
    seat_price: Option<String>,
}

pub fn block_time(text: &str) -> Result<Duration, String> {
    let time = crate::options::duration(text)?;
    let is_sane = (Duration::from_millis(1)..=Duration::from_secs(86_400)).contains(&time);
    is_sane.then_some(time).ok_or("a block time is from 1ms to a day".into())
}

impl Money {
    pub fn of(ledger: &Ledger, block_time: Duration) -> Self {
        let genesis = ledger.genesis();
        let milliseconds = u64::try_from(block_time.as_millis()).unwrap_or(u64::MAX);
        let reward = genesis.reward() * &Amount::ratio(MILLISECONDS_A_YEAR, milliseconds);
        let first_year_yield = &reward / &genesis.total_stake().into();
        let price_after_nine = &Amount::from(1) + &(&first_year_yield * &9.into());
        let seat = || ledger.seat_price(genesis.initial_height()).to_places(0);
        Self {
            block_time: format_duration(block_time).to_string(),
            tenth_year_yield: &first_year_yield / &price_after_nine,
            first_year_yield,
            seat_price: genesis.first_rules().has_staking().then(seat),
        }
    }

    pub fn lines(&self) -> impl Iterator<Item = String> {
        let [first, tenth] = [&self.first_year_yield, &self.tenth_year_yield].map(Amount::percent);
        let earned = format!(
            "Yield         {first} in the first year and {tenth} in the tenth, with a block every {}",
            self.block_time
        );
        let seat = self.seat_price.as_ref().map(|price| {
            format!("Seat          {price}{BOND_DENOM} at the start; in a full set, more than its smallest")
        });
        [earned].into_iter().chain(seat)
    }

    pub fn warnings(&self, ledger: &Ledger, bank: &bank::Genesis) -> Vec<String> {
        let doubles = (self.first_year_yield >= 12.into()).then(|| {
            format!(
                "with a block every {}, this reward doubles the stake within a month; lower it, or \
                 count stake in smaller units",
                self.block_time
            )
        });
        doubles.into_iter().chain(fee_warning(ledger, bank)).collect()
    }
}

fn fee_warning(ledger: &Ledger, bank: &bank::Genesis) -> Option<String> {
    let (genesis, fee) = (ledger.genesis(), &bank.minimum_fee);
    if fee.is_empty() {
        return Some("with no minimum fee, anyone can fill blocks and the state for free".into());
    }
    let able = bank.accounts.iter().filter(|account| account.coins.covers(fee));
    let able = HashSet::<_>::from_iter(able.map(|account| account.address));
    if able.is_empty() {
        return Some(format!("no account can pay the minimum fee, {fee}"));
    }
    let validators = genesis.validators().iter().enumerate();
    let unable = validators
        .filter(|&(index, _)| genesis.operator(index).is_some_and(|it| !able.contains(&it)));
    let unable = Vec::from_iter(unable.map(|(_, validator)| validator.label()));
    (!unable.is_empty()).then(|| {
        format!(
            "the operator of {} cannot pay the minimum fee, {fee}, and so could not even unjail; fund \
             it with `tenderstake genesis add-account`",
            abridged(&unable.join(", "))
        )
    })
}
