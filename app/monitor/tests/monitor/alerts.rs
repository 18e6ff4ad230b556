//! When alerts fire and clear. Delivery keeps order, so a later alert proves that no repeat came.

use axum::http::StatusCode;
use axum::response::IntoResponse;
use tenderstake_core::{Kind, Protocol};
use tenderstake_suite::every_protocol;

use crate::support::{
    ABSENT, ABSTAINED, FakeChain, FakeNode, NIL, Receiver, STAKES, Session, eventually,
};

async fn watch(chain: &FakeChain, flags: &[&str]) -> (FakeNode, Receiver, Session) {
    let (node, hook) = (FakeNode::serving(chain), Receiver::start().await);
    let session = Session::start(&[&node], &[&["--webhook", &hook.url], flags].concat()).await;
    session.at(chain.grow(0)).await;
    (node, hook, session)
}

#[every_protocol]
async fn a_share_that_crosses_a_third_fires_and_clears(protocol: Protocol) {
    let chain = FakeChain::new(protocol, &[30, 15, 14, 14, 14, 13], 5);
    let (_node, hook, _session) = watch(&chain, &[]).await;
    chain.slash(1, Kind::InvalidValue);
    let slash = hook.accepted(2).await.remove(0);
    assert_eq!(slash["summary"], "Validator node1 was slashed for invalid-value at height 6");
    assert_eq!(slash["address"], chain.address(1));
    chain.slash(0, Kind::DoubleVote);
    let story = [
        "firing slash node1",
        "firing large-share node0",
        "firing slash node0",
        "resolved large-share node0",
    ];
    assert_eq!(hook.story(4).await, story);
}

#[tokio::test]
async fn missed_blocks_fire_once_through_a_patchy_spell_and_a_restart() {
    let chain = FakeChain::new(Protocol::LATEST, &STAKES, 20);
    chain.lapse(1, 20..40, NIL);
    chain.lapse(2, 20..23, ABSENT);
    chain.lapse(3, 20..24, ABSENT);
    chain.lapse(3, 28..32, ABSENT);
    let (_node, hook, session) = watch(&chain, &["--missed-blocks", "4"]).await;
    chain.grow(4);
    hook.accepted(1).await;
    session.at(chain.grow(5)).await;
    let session = session.restart(async || {}).await;
    session.at(chain.grow(3)).await;
    chain.grow(8);
    assert_eq!(hook.story(2).await, ["firing missed-blocks node3", "resolved missed-blocks node3"]);
}

#[tokio::test]
async fn only_the_named_validators_are_watched_and_a_wrong_name_is_an_alert() {
    let chain = FakeChain::new(Protocol::LATEST, &STAKES, 20);
    (1..4).for_each(|validator| chain.lapse(validator, 20..40, ABSENT));
    let address = chain.address(3).to_lowercase();
    let flags = ["--validator", "node2", "--validator", &address, "--validator", "nod1"];
    let (_node, hook, _session) = watch(&chain, &flags).await;
    hook.accepted(1).await;
    chain.grow(20);
    let story =
        ["firing unknown-validator", "firing missed-blocks node2", "firing missed-blocks node3"];
    assert_eq!(hook.story(3).await, story);
}

#[tokio::test]
async fn a_stall_outlasts_an_outage_and_a_restart() {
    let chain = FakeChain::new(Protocol::LATEST, &STAKES, 5);
    let flags = ["--stall-after", "1s", "--unreachable-after", "300ms"];
    let (mut node, hook, session) = watch(&chain, &flags).await;
    hook.accepted(1).await;
    node.stop().await;
    hook.accepted(2).await;
    let _session = session.restart(async || {}).await;
    node.start();
    hook.accepted(3).await;
    chain.grow(1);
    let story = [
        "firing chain-stalled",
        "firing node-unreachable",
        "resolved node-unreachable",
        "resolved chain-stalled",
    ];
    assert_eq!(hook.story(4).await[..4], story);
}

#[tokio::test]
async fn a_restart_neither_repeats_nor_loses_a_slash() {
    let chain = FakeChain::new(Protocol::LATEST, &[10; 10], 5);
    let (_node, hook, session) = watch(&chain, &[]).await;
    chain.slash(0, Kind::DoubleVote);
    hook.accepted(1).await;

    hook.refuse(|_, _| Some(StatusCode::BAD_GATEWAY.into_response()));
    chain.slash(1, Kind::DoubleVote);
    eventually("a refusal", async || hook.attempts().get(1).map(drop)).await;
    assert_eq!(session.metric("alerts_undelivered").await, 1.0);
    let while_stopped = async || {
        chain.slash(2, Kind::DoubleVote);
        hook.refuse(|_, _| None);
    };
    let session = session.restart(while_stopped).await;
    hook.accepted(3).await;

    let _session = session.restart(async || drop(chain.slash(3, Kind::DoubleVote))).await;
    assert_eq!(hook.story(4).await, [0, 1, 2, 3].map(|v| format!("firing slash node{v}")));
}

#[tokio::test]
async fn repeated_abstentions_fire_and_those_of_a_restart_do_not() {
    let chain = FakeChain::new(Protocol::LATEST, &STAKES, 10);
    chain.lapse(1, 5..7, ABSTAINED);
    chain.lapse(2, 5..8, ABSTAINED);
    let (_node, hook, session) = watch(&chain, &[]).await;
    assert_eq!(hook.story(1).await, ["firing abstaining node2"]);
    let shown = session.until("/chain/recent/proofs/proven", 9 * 4 - 5).await;
    assert_eq!(shown["chain"]["validators"][1]["abstained_at"], serde_json::json!([5, 6]));
    assert_eq!(session.metric("validator_abstentions_total{validator=\"node2\"").await, 3.0);
    chain.grow(100);
    assert_eq!(hook.story(2).await, ["firing abstaining node2", "resolved abstaining node2"]);
}
