use proptest::prelude::*;
use serde_json::json;
use tenderstake_core::testkit::TestValidators;
use tenderstake_core::{Amount, Kind, Ledger, Protocol};
use tenderstake_suite::{every_protocol, protocols};

use crate::algorithm1::{Algorithm1, figures};
use crate::cases::{seeded, split};

fn ledger(protocol: Protocol, stakes: &[u64], reward: Amount, slashes: &[(u64, usize)]) -> Ledger {
    let genesis = TestValidators::generate("ledger", stakes, reward).unwrap().genesis;
    let mut ledger = Ledger::new((*genesis).clone().with_protocol(protocol).into());
    for &(height, offender) in slashes {
        ledger.convict(offender, Kind::DoubleVote, height);
    }
    ledger
}

#[every_protocol]
fn fixed_cases_have_the_right_values(protocol: Protocol) {
    let three_slashes =
        ledger(protocol, &[40, 30, 20, 10], "2.5".parse().unwrap(), &[(5, 3), (9, 1), (9, 2)]);
    assert_eq!(
        figures(&json!(three_slashes.statement(12))),
        [
            "52.600000000000000000",
            "1.000000000000000000",
            "1.000000000000000000",
            "52.600000000000000000",
            "0.000000000000000000",
            "0.000000000000000000",
            "0.000000000000000000",
            "0.000000000000000000",
            "0.000000000000000000",
            "0.000000000000000000"
        ]
    );
    let long = ledger(
        protocol,
        &[31, 29, 23, 17],
        "0.333333333333333333".parse().unwrap(),
        &[(1, 0), (700, 3)],
    );
    assert_eq!(
        figures(&json!(long.statement(1000))),
        [
            "225.416533333333333159",
            "0.173333333333333333",
            "0.000000000000000000",
            "0.000000000000000000",
            "0.557692307692307692",
            "125.713066666666666569",
            "0.442307692307692307",
            "99.703466666666666589",
            "0.000000000000000000",
            "0.000000000000000000"
        ]
    );
}

#[every_protocol]
fn it_is_algorithm_1_at_every_height(protocol: Protocol) {
    let cases = split(seeded(64, 7), protocol, &protocols!());
    proptest!(cases, |(
        stakes in prop::collection::vec(1..1_000_000_000_000_u64, 3..9),
        reward in 0..1_000_000_000_u64,
        mut slashes in prop::collection::vec((1..=12_u64, 0..8_usize), 0..12)
    )| {
        prop_assume!(stakes.iter().all(|stake| stake * 2 < stakes.iter().sum()));
        slashes.sort_by_key(|&(height, _)| height);
        slashes.retain(|&(_, offender)| offender < stakes.len());
        let ledger = ledger(protocol, &stakes, Amount::ratio(reward, 1000), &slashes);
        let restored = Ledger::restore(ledger.genesis().clone(), &ledger.stored(12)).unwrap();
        prop_assert_eq!(&restored, &ledger);

        let (mut paper, mut gone) = (Algorithm1::new(&stakes, (reward, 1000)), Vec::new());
        for height in 1..=14 {
            let before = gone.len();
            for &(_, offender) in slashes.iter().filter(|(at, _)| *at == height) {
                if !gone.contains(&offender) && gone.len() + 1 < stakes.len() {
                    gone.push(offender);
                }
            }
            paper.decide(&gone[before..]);
            prop_assert_eq!(figures(&json!(ledger.statement(height))), paper.figures());
        }
    });
}

#[every_protocol]
fn the_engine_drops_the_slashed_two_blocks_later(protocol: Protocol) {
    let ledger = ledger(protocol, &[31, 29, 23, 17], Amount::zero(), &[(5, 1)]);
    let set =
        |height| (ledger.engine_set(height).power(1), ledger.engine_set(height).total_power());
    assert_eq!([set(5), set(6), set(7)], [(29, 100), (29, 100), (0, 71)]);
}

#[every_protocol]
fn a_quorum_is_more_than_two_thirds(protocol: Protocol) {
    let ledger = ledger(protocol, &[33, 33, 33], Amount::zero(), &[]);
    assert!(!ledger.engine_set(1).is_quorum(66) && ledger.engine_set(1).is_quorum(67));
}

#[every_protocol]
fn the_last_validator_is_convicted_once_and_keeps_its_stake(protocol: Protocol) {
    let mut ledger = ledger(protocol, &[3, 3, 3], Amount::from(9), &[(1, 0), (1, 1), (2, 2)]);
    assert!(ledger.conviction(2).unwrap().spared);
    assert_eq!(ledger.convict(2, Kind::BrokenLock, 3), None);
    assert_eq!((ledger.share(2, 9), ledger.engine_set(9).total_power()), (Amount::from(1), 3));
}

#[test]
fn amounts_are_read_exactly_or_not_at_all() {
    assert_eq!(" 2.50 ".parse::<Amount>().unwrap(), Amount::ratio(5, 2));
    assert_eq!(Amount::ratio(2, 3).to_string(), "0.666666666666666666");
    for text in ["", ".", "-1", "1e3", "1,5", "0.0000000000000000001", "NaN", &"9".repeat(41)] {
        assert!(text.parse::<Amount>().is_err(), "{text}");
    }
}
