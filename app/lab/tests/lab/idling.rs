//! The cost of a node, and the price above which idling pays.

use crate::{json, number};

const SHORT: &str = "--stable-after 0s --duration 12s --seeds 4";

#[test]
fn idling_loses_below_its_price_and_pays_above_it() {
    let priced = json(&format!("{SHORT} --rules paper --strategies honest --price-idling"));
    let price = number(&priced["idling"][0]["break_even"]["mean"]);
    assert!(price > 0.0);
    let payoffs = [0.9, 1.1].map(|factor| {
        let alone = format!("--coalition node5 --node-cost {:.9}", price * factor);
        let json = json(&format!("{SHORT} --rules paper --strategies silence {alone}"));
        number(&json["strategies"][0]["payoff_vs_honest"])
    });
    assert!(payoffs[0] < 1.0 && payoffs[1] > 1.0, "{payoffs:?}");
}

/// The jailings, the time off and the price of each way to idle.
fn ways_to_idle(protocol: u8) -> [Vec<f64>; 3] {
    let flags = "--rules live --strategies honest --price-idling --signed-window 12";
    let json = json(&format!("{SHORT} {flags} --protocol {protocol}"));
    let ways = json["idling"].as_array().unwrap();
    let of = |field: &str| Vec::from_iter(ways.iter().map(|way| number(&way[field]["mean"])));
    let names = Vec::from_iter(ways.iter().map(|way| way["strategy"].as_str().unwrap()));
    assert_eq!(names, ["node=off", "node=off", "node=off-unjail", "node=part-time"]);
    ["jailings", "offline", "break_even_share"].map(of)
}

#[test]
fn on_protocol_3_unjailing_earns_nothing_without_a_node() {
    let [jailings, offline, price] = ways_to_idle(3);
    assert_eq!(jailings, [0.0, 1.0, 1.0, 0.0]);
    assert!(offline[2] > 0.99 && (0.3..0.9).contains(&offline[3]), "{offline:?}");
    assert_eq!(price[2], price[1]);
    assert!([0, 3].iter().all(|&way| price[way] + 0.2 < price[1]), "{price:?}");
}

#[test]
fn a_joiner_earns_only_once_its_node_has_voted() {
    let flags = "--stable-after 0s --duration 20s --seeds 1 --rules live --stakes 30,30,30,10";
    let is_idle = |node: &str| {
        let json = json(&format!("{flags} --coalition 3 --strategies stake=unbond+node={node}"));
        let row = &json["strategies"][0];
        let (blocks, share) = (number(&row["blocks"]["mean"]), number(&row["share"][15]["mean"]));
        assert!(blocks > 30.0, "{blocks}");
        (share - 10.0 / (10.0 + 90.0 * (1.0 + blocks / 100.0))).abs() < 1e-9
    };
    assert_eq!(["off", "part-time"].map(is_idle), [true, false]);
}

#[test]
fn on_protocol_2_jailing_raises_the_price_only_for_an_idler_that_stays_jailed() {
    let [jailings, offline, price] = ways_to_idle(2);
    assert!(jailings[..2] == [0.0, 1.0] && jailings[2] > 1.0 && jailings[3] == 0.0, "{jailings:?}");
    assert!(offline[0] > 0.99 && (0.3..0.9).contains(&offline[3]), "{offline:?}");
    assert!([0, 2, 3].iter().all(|&way| price[way] + 0.2 < price[1]), "{price:?}");
}

#[test]
fn only_absence_is_jailed_and_not_a_vote_for_nil() {
    let flags = "--strategies precommit=nil,commit=omit,precommit=withhold --signed-window 12";
    let json = json(&format!("--stable-after 0s --duration 8s --seeds 2 --rules live {flags}"));
    let gains = [0, 1, 2].map(|row| number(&json["strategies"][row]["share_gain"]["mean"]));
    assert!(gains[..2] == [0.0, 0.0] && gains[2] < 0.0, "{gains:?}");
}

#[test]
fn protocol_1_has_no_jailing_to_price() {
    let flags = "--duration 2s --seeds 1 --rules live --strategies honest --price-idling";
    let json = json(&format!("{flags} --protocol 1"));
    assert_eq!([&json["terms"]["protocol"], &json["terms"]["signed_window"]], [1, 0]);
    assert_eq!(json["idling"].as_array().unwrap().len(), 1);
}
