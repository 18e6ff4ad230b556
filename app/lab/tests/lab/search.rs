//! Strategies that are made of choices, and the search among them.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::guarantees::STORM;
use crate::{json, number};

const CALM: &str = "--stable-after 0s --duration 6s";
const UNBOND: &str =
    "--stable-after 0s --duration 15s --strategies stake=unbond --rules live --seeds 1";

#[test]
fn the_search_finds_the_gain_under_signers_and_confirms_it_on_other_seeds() {
    let json = json(&format!("{CALM} --strategies honest --rules signers --search 30 --seeds 8"));
    let (search, best) = (&json["searches"][0], &json["searches"][0]["finalists"][0]);
    assert_eq!(search["tried"], 30);
    assert!(search["seeds"].as_array().unwrap().iter().all(|seed| number(seed) > 8.0));
    assert!(best["name"].as_str().unwrap().contains("commit=omit"), "{best}");
    assert_eq!(best["verdict"], "beats");
    assert!(json["answer"][0].as_str().unwrap().starts_with("Honesty was beaten by "));

    let name = best["name"].as_str().unwrap();
    let again = crate::json(&format!("{CALM} --strategies {name} --rules signers --seeds 8"));
    assert_eq!(again["strategies"][0]["payoff_vs_honest"], best["payoff_vs_honest"]);
    let reach = |row: &serde_json::Value| number(&row["payoff_interval"][1]);
    assert!(reach(best) > reach(&again["strategies"][0]), "three finalists widen the interval");
}

#[test]
fn choices_play_as_the_named_strategies_that_they_describe() {
    for (name, choices) in [
        ("omit-precommits", "commit=omit"),
        ("vote-nil", "prevote=nil+precommit=nil"),
        ("own-blocks-only", "prevote-other=nil+precommit-other=nil"),
        ("free-ride", "prevote=withhold+precommit=withhold+relay=withhold"),
        ("silence", "proposal=withhold+prevote=withhold+precommit=withhold+relay=withhold"),
    ] {
        let json = json(&format!("{CALM} --strategies {name},{choices} --rules signers --seeds 1"));
        let [named, chosen] = [0, 1].map(|row| &json["strategies"][row]["payoff_vs_honest"]);
        assert!(named == chosen && named != 1.0, "{name}: {named}, {chosen}");
    }
}

#[test]
fn a_delay_slows_the_chain_and_a_longer_one_more() {
    let plays = "honest,proposal=delay,proposal=long-delay";
    let json = json(&format!("{CALM} --strategies {plays} --rules paper --seeds 3"));
    let [none, short, long] =
        [0, 1, 2].map(|row| number(&json["strategies"][row]["blocks"]["mean"]));
    assert!(none > short && short > long, "{none}, {short}, {long}");
}

#[test]
fn stake_that_unbonds_earns_nothing_until_it_returns() {
    let json = json(&format!("{UNBOND} --protocol 2"));
    let row = &json["strategies"][0];
    let (blocks, share) = (number(&row["blocks"]["mean"]), number(&row["share"][15]["mean"]));
    // It leaves in block 1 and returns in block 22, at the price that a unit has reached by then.
    let (price, paid) = (1.0 + blocks / 100.0, 1.21);
    let [own, others] = [31.0 / paid * price, 69.0 * price];
    assert!(blocks > 25.0 && (share - own / (own + others)).abs() < 1e-9, "{blocks}, {share}");
}

#[test]
fn on_protocol_3_it_returns_one_validator_at_a_time_and_after_a_vote() {
    let json = json(UNBOND);
    let row = &json["strategies"][0];
    let (blocks, share) = (number(&row["blocks"]["mean"]), number(&row["share"][15]["mean"]));
    // The larger joins in block 22 and the smaller in 32. Each is seated three blocks later.
    let own = 22.0 / 1.24 + 9.0 / 1.34;
    assert!(blocks > 35.0 && (share - own / (own + 69.0)).abs() < 1e-9, "{blocks}, {share}");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 30,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_choices_fork_the_chain_or_get_anyone_slashed(
        proposal in select(&["send", "withhold", "delay", "long-delay"][..]),
        votes in prop::array::uniform4(select(&["send", "withhold", "delay", "long-delay", "nil"][..])),
        (rules, stake) in select(&[("paper", "honest"), ("live --protocol 1", "honest"), ("live", "unbond"), ("live --protocol 2", "unbond"), ("live --protocol 2 --signed-window 5", "unbond-half"), ("live --signed-window 5", "unbond-half")][..]),
        seed in 0..1000,
    ) {
        let [a, b, c, d] = votes;
        let play = format!("proposal={proposal}+prevote-own={a}+prevote-other={b}+precommit-own={c}+precommit-other={d}+stake={stake}+commit=omit");
        let json = json(&format!("{STORM} --strategies {play} --rules {rules} --seeds 1 --seed {seed}"));
        prop_assert_eq!(&json["failures"], &serde_json::json!([]));
    }
}
