use tenderstake_core::{Kind, Protocol};
use tenderstake_suite::every_protocol;

use crate::support::{ABSENT, FakeChain, FakeNode, HOSTILE_NAMES, STAKES, Session, promtool};

#[every_protocol]
async fn metrics_give_the_ledger_and_the_missed_blocks(protocol: Protocol) {
    let chain = FakeChain::new(protocol, &[40, 30, 20, 10], 9);
    chain.slash(2, Kind::DoubleVote);
    chain.lapse(1, 3..6, ABSENT);
    let node = FakeNode::serving(&chain);
    let session = Session::start(&[&node], &[]).await;
    session.at(10).await;
    let of = |v: usize| format!("{{validator=\"node{v}\",address=\"{}\"}}", chain.address(v));
    for (sample, value) in [
        ("height".into(), 10.0),
        ("total_stake".into(), 100.4),
        ("reward_per_block".into(), 2.0),
        ("largest_share".into(), 0.5),
        ("validators_to_halt".into(), 1.0),
        (format!("validator_share{}", of(1)), 0.375),
        (format!("validator_stake{}", of(1)), 37.65),
        (format!("validator_slashed{}", of(1)), 0.0),
        (format!("validator_slashed{}", of(2)), 1.0),
        (format!("validator_missed_blocks_total{}", of(1)), 3.0),
        (format!("validator_recent_missed_blocks{}", of(1)), 3.0),
    ] {
        assert_eq!(session.metric(&sample).await, value, "{sample}");
    }
}

#[tokio::test]
async fn hostile_names_stay_within_their_labels() {
    let node = FakeNode::serving(&FakeChain::named(Protocol::LATEST, &STAKES, &HOSTILE_NAMES, 5));
    let session = Session::start(&[&node], &[]).await;
    session.at(5).await;
    let (_, text) = session.get("/metrics").await;
    promtool(&["check", "metrics"], &text);
    assert!(text.contains(r#"{validator="say \"hi\" \\ and\nleave","#), "{text}");
    assert!(!text.chars().any(|c| c.is_control() && c != '\n'));
}
