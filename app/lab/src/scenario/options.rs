//! The flags and keys beside [`super::Settings`], which is released and can gain no field.

use serde::Deserialize;
use tenderstake_core::{Amount, Height, Protocol};

use super::Scenario;
use super::resolve::{Invalid, invalid, number};
use super::settings::{EXPERIMENT, PLAYERS};
use crate::strategy::Play;

const DEFAULT_SEARCH: u64 = 60;
const MAX_SEARCH: u64 = 2000;
const MAX_WINDOW: Height = 100_000;

/// A run has some tens of blocks, so a real chain's window would never jail anyone.
const IDLING_WINDOW: Height = 20;

#[derive(Clone, Debug, Default, Deserialize, clap::Args)]
#[serde(rename_all = "kebab-case")]
pub struct Options {
    /// It takes the place of the setting of that name.
    #[arg(skip)]
    pub strategies: Option<Vec<Play>>,
    /// What running a node costs each second, which is taken from every payoff [default: 0]
    #[arg(long, value_name = "TOKENS", help_heading = PLAYERS)]
    pub node_cost: Option<Amount>,
    /// How many strategies to search for one that pays, under each set of rules [default: 60, or 0
    /// with --strategies]
    #[arg(long, value_name = "N", help_heading = EXPERIMENT)]
    pub search: Option<u64>,
    /// Finds the cost of a node above which idling pays [default: true, or false with --strategies]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true", help_heading = EXPERIMENT)]
    pub price_idling: Option<bool>,
    /// The protocol of the live rules, 1 or 2 [default: that of the genesis, or 2]
    #[arg(long, value_name = "N", help_heading = EXPERIMENT)]
    pub protocol: Option<Protocol>,
    /// Over how many blocks the live rules count signatures; 0 jails nobody [default: that of the
    /// genesis, or 10000; to price idling, 20]
    #[arg(long, value_name = "BLOCKS", help_heading = EXPERIMENT)]
    pub signed_window: Option<Height>,
}

impl Options {
    pub(super) fn apply(self, mut scenario: Scenario) -> Result<Scenario, Invalid> {
        let everything = self.strategies.is_none();
        let search = if everything { DEFAULT_SEARCH } else { 0 };
        scenario.search = number("search", self.search, search, 0..=MAX_SEARCH)? as usize;
        scenario.protocol = self.protocol.unwrap_or(scenario.protocol);

        let window = &mut scenario.staking.signed_blocks_window;
        *window = number("signed-window", self.signed_window, *window, 0..=MAX_WINDOW)?;
        let jailing = self.signed_window.filter(|window| *window > 0);
        if jailing.is_some() && !scenario.protocol.has_staking() {
            return Err(invalid("signed-window", "protocol 1 jails nobody"));
        }
        let priced = self.price_idling.unwrap_or(everything);
        scenario.idling_window = priced.then(|| jailing.unwrap_or(IDLING_WINDOW));

        scenario.node_cost = self.node_cost.unwrap_or_else(Amount::zero);
        let bill = &scenario.node_cost * &Amount::ratio(scenario.timing.duration_ms, 1000);
        let stake = scenario.genesis().validators()[scenario.coalition[0]].stake;
        if bill >= stake.into() {
            let why = format!("would use up a member's whole stake of {stake} within one run");
            return Err(invalid("node-cost", why));
        }

        let staked = scenario.rules.iter().any(|rules| scenario.has_staking(rules.rule_set()));
        let needs = |play: &&Play| play.choices().changes().any(|(_, it)| it.needs_staking());
        match scenario.plays.iter().find(needs).filter(|_| !staked) {
            Some(play) => {
                Err(invalid("strategies", format!("{play} needs the live rules, on protocol 2")))
            }
            None => Ok(scenario),
        }
    }
}
