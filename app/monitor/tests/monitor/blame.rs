//! Whether a standstill is laid to the validators, to a node, or to nobody.

use serde_json::json;
use tenderstake_core::Protocol;

use crate::support::{
    ABSENT, FakeChain, FakeNode, NIL, Receiver, STAKES, Session, eventually, step,
};

const HASTY: [&str; 4] = ["--stall-after", "1s", "--unreachable-after", "300ms"];

async fn watch(nodes: &[&FakeNode]) -> (Receiver, Session) {
    let hook = Receiver::start().await;
    let session = Session::start(nodes, &[&["--webhook", &hook.url][..], &HASTY].concat()).await;
    (hook, session)
}

/// Waits until a stall would long have fired, and returns the topics of what fires.
async fn alerts_after_a_standstill(session: &Session) -> Vec<String> {
    session.until("/chain/height", 5).await;
    let still = async || (session.metric("last_block_age_seconds").await > 4.0).then_some(());
    eventually("a standstill", still).await;
    let overview = session.json("/api/overview").await;
    let alerts = overview["alerts"].as_array().unwrap().iter();
    alerts.map(|alert| alert["alert"].as_str().unwrap().into()).collect()
}

#[tokio::test]
async fn a_stall_names_who_is_missing_though_no_commit_does() {
    for stuck_in in [step::PREVOTE, step::PRECOMMIT] {
        let chain = FakeChain::new(Protocol::LATEST, &STAKES, 5);
        chain.state().step = stuck_in;
        chain.lapse(1, 6..7, ABSENT);
        chain.lapse(3, 6..7, ABSENT);
        chain.lapse(2, 6..7, NIL);
        let (node, hook) = (FakeNode::serving(&chain), Receiver::start().await);
        let session =
            Session::start(&[&node], &["--webhook", &hook.url, "--stall-after", "1s"]).await;
        let detail = "No block has come for over 1s. Missing: node1 (29.00%), node3 (17.00%). \
                      In round 0, 54.00% of the power is online, and a block needs over two thirds.";
        assert_eq!(hook.accepted(1).await[0]["detail"], detail);

        let shown = &session.json("/api/overview").await["chain"];
        assert_eq!(shown["margins"]["halting"], json!([]));
        let votes = [0, 1, 2].map(|place| &shown["round"]["voters"][place]["prevote"]);
        assert_eq!(votes, [&shown["round"]["proposal"], &json!(null), &json!("nil")]);
        assert_eq!(session.metric("validator_missing{validator=\"node1\"").await, 1.0);
        assert_eq!(session.metric("online_share").await, 0.54);
    }
}

#[tokio::test]
async fn margins_count_only_those_who_sign() {
    let chain = FakeChain::new(Protocol::LATEST, &STAKES, 20);
    chain.lapse(3, 10..21, ABSENT);
    let node = FakeNode::serving(&chain);
    let session = Session::start(&[&node], &[]).await;
    let margins = session.at(20).await["margins"].take();
    assert_eq!((&margins["halting"], &margins["deciding"]), (&json!([0]), &json!(3)));
    assert_eq!(session.at(chain.grow(2)).await["margins"]["halting"], json!([0, 1]));
}

#[tokio::test]
async fn a_node_without_peers_is_blamed_and_the_chain_is_not() {
    let node = FakeNode::serving(&FakeChain::new(Protocol::LATEST, &STAKES, 5));
    node.disk.lock().peers = 0;
    let (hook, session) = watch(&[&node]).await;
    assert_eq!(alerts_after_a_standstill(&session).await, ["node-isolated"]);
    let alert = hook.accepted(1).await.remove(0);
    assert_eq!(alert["summary"], format!("The node at {} has no peers", node.url()));
    assert_eq!(alert["severity"], "critical");

    node.disk.lock().peers = 3;
    let mut story = hook.story(3).await.split_off(1);
    story.sort();
    assert_eq!(story, ["firing chain-stalled", "resolved node-isolated"]);
}

#[tokio::test]
async fn a_node_that_trails_its_peers_or_another_node_is_behind() {
    let chain = FakeChain::new(Protocol::LATEST, &STAKES, 50);
    let [stuck, sound] = [(); 2].map(|()| FakeNode::serving(&chain));
    stuck.disk.lock().stuck_at = Some(5);
    let (hook, session) = watch(&[&stuck]).await;
    assert_eq!(alerts_after_a_standstill(&session).await, ["node-behind"]);
    let alert = hook.accepted(1).await.remove(0);
    assert!(alert["detail"].as_str().unwrap().ends_with("height 5, and others are at 50."));

    stuck.disk.lock().refuses = &["dump_consensus_state"];
    let (hook, _session) = watch(&[&stuck, &sound]).await;
    let behind =
        async || hook.accepted(1).await.into_iter().find(|it| it["alert"] == "node-behind");
    assert_eq!(eventually("node-behind", behind).await["severity"], "warning");
}

#[tokio::test]
async fn an_idle_chain_pages_nobody_until_a_block_is_due() {
    let chain = FakeChain::new(Protocol::LATEST, &STAKES, 5);
    chain.state().step = step::NEW_ROUND;
    let node = FakeNode::serving(&chain);
    let (hook, session) = watch(&[&node]).await;
    assert_eq!(alerts_after_a_standstill(&session).await, [""; 0]);
    assert_eq!(session.metric("chain_idle").await, 1.0);
    let due = session.metric("block_due_seconds").await;
    assert!(due < session.metric("last_block_age_seconds").await - 1.0);

    chain.state().step = step::PREVOTE;
    assert_eq!(hook.story(1).await, ["firing chain-stalled"]);
}

#[tokio::test]
async fn a_provider_that_hides_its_round_and_peers_still_shows_a_stall() {
    let node = FakeNode::serving(&FakeChain::new(Protocol::LATEST, &STAKES, 5));
    node.disk.lock().refuses = &["consensus_state", "dump_consensus_state", "net_info"];
    let (_hook, session) = watch(&[&node]).await;
    assert_eq!(alerts_after_a_standstill(&session).await, ["chain-stalled"]);
}
