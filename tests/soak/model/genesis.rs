//! The model's first state.

use std::collections::BTreeMap;
use std::path::Path;

use num_rational::BigRational as Q;
use serde_json::Value;
use tenderstake_core::Timestamp;
use tenderstake_harness::ledger_model::{Model, whole};

use super::{Books, STAKE, Staking, Validator};

/// More than ever join one network.
const MAX_VALIDATORS: usize = 150;

impl Books {
    pub fn new(genesis: &Path, liar: Option<usize>) -> Self {
        let genesis: Value = serde_json::from_slice(&std::fs::read(genesis).unwrap()).unwrap();
        let (state, listed) = (&genesis["app_state"], list(&genesis["validators"]));
        let stakes = Vec::from_iter(listed.iter().map(|it| number(&it["power"])));
        let validator = |(engines, apps): (&Value, &Value)| Validator {
            address: text(&engines["address"]).into(),
            operator: apps["operator"].as_str().map(|it| it.parse().unwrap()),
            ..Validator::default()
        };

        let mut balances = BTreeMap::new();
        for account in list(&state["modules"]["bank"]["accounts"]) {
            for coin in text(&account["coins"]).split(',') {
                let (amount, denom) = coin.split_at(coin.find(char::is_alphabetic).unwrap());
                let owner = text(&account["address"]).parse().unwrap();
                balances.insert((owner, denom.to_owned()), amount.parse::<u128>().unwrap());
            }
        }
        let held = balances.iter().filter(|((_, denom), _)| denom == STAKE).map(|(_, it)| it);
        let issued = whole(held.sum::<u128>()) + whole(stakes.iter().sum::<u64>());

        let mut ledger = Model::new(&stakes, fraction(&state["reward"]), MAX_VALIDATORS);
        ledger.seat_share = state.get("staking").map(|params| fraction(&params["min_seat_share"]));
        let staking = state.get("staking").map(|params| {
            let [unbonding_nanos, jail_nanos] =
                ["unbonding_time", "downtime_jail_duration"].map(|term| {
                    humantime::parse_duration(text(&params[term])).unwrap().as_nanos().cast_signed()
                });
            let window = number(&params["signed_blocks_window"]);
            Staking { unbonding_nanos, jail_nanos, window }
        });
        Self {
            height: 0,
            ledger,
            balances,
            unbondings: Default::default(),
            delegated: Default::default(),
            issued,
            staking,
            validators: listed.iter().zip(list(&state["validators"])).map(validator).collect(),
            liar,
            sequences: Default::default(),
            sets: vec![(0..stakes.len()).collect(); 3].into(),
            entry_time: 0,
            last_block: "".into(),
            time: 0,
        }
    }
}

pub fn nanos(time: &Value) -> i128 {
    text(time).parse::<Timestamp>().unwrap().unix_nanos()
}

fn fraction(decimal: &Value) -> Q {
    let (tokens, places) = text(decimal).split_once('.').unwrap();
    let digits: u128 = format!("{tokens}{places}").parse().unwrap();
    whole(digits) / whole(10_u128.pow(places.len() as u32))
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

/// Quoted or not.
fn number(value: &Value) -> u64 {
    value.as_u64().unwrap_or_else(|| text(value).parse().unwrap())
}
