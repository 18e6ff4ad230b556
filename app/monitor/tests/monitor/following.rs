use tenderstake_core::Protocol;
use tenderstake_suite::every_protocol;

use crate::support::{ABSENT, FakeChain, FakeNode, STAKES, Session};

#[tokio::test]
async fn it_serves_before_its_node_does() {
    let mut node = FakeNode::down(&FakeChain::new(Protocol::LATEST, &STAKES, 5));
    let session = Session::start(&[&node], &[]).await;
    let overview = session.until("/nodes/0/state", "down").await;
    assert!(overview["nodes"][0]["error"].as_str().unwrap().contains("refused"), "{overview}");
    assert_eq!(session.get("/").await.0, 200);
    assert_eq!(session.get("/healthz").await.0, 503);
    assert_eq!(session.metric("node_up").await, 0.0);

    node.start();
    session.at(5).await;
    assert_eq!(session.get("/healthz").await.0, 200);
}

#[every_protocol]
async fn a_chain_without_blocks_shows_its_genesis(protocol: Protocol) {
    let chain = FakeChain::new(protocol, &STAKES, 0);
    let node = FakeNode::serving(&chain);
    let session = Session::start(&[&node], &[]).await;
    let overview = session.until("/chain/height", 0).await;
    assert_eq!(overview["chain"]["total_stake"], "100.000000000000000000");
    session.at(chain.grow(2)).await;
}

#[tokio::test]
async fn it_fails_over_from_a_dead_a_hung_and_a_stuck_node() {
    let chain = FakeChain::new(Protocol::LATEST, &STAKES, 5);
    let [mut dead, hung, stuck, sound] = [(); 4].map(|()| FakeNode::serving(&chain));
    let session = Session::start(&[&dead, &hung, &stuck, &sound], &[]).await;
    for (node, state) in ["active", "standby", "standby", "standby"].into_iter().enumerate() {
        session.until(&format!("/nodes/{node}/state"), state).await;
    }

    dead.stop().await;
    session.until("/nodes/1/state", "active").await;
    hung.disk.lock().hung = true;
    session.until("/nodes/2/state", "active").await;
    stuck.disk.lock().stuck_at = Some(5);
    session.at(chain.grow(10)).await;
    session.until("/nodes/3/state", "active").await;
}

#[tokio::test]
async fn it_fills_the_gap_that_an_outage_left() {
    let chain = FakeChain::new(Protocol::LATEST, &STAKES, 5);
    let mut node = FakeNode::serving(&chain);
    let session = Session::start(&[&node], &[]).await;
    session.at(5).await;
    node.stop().await;
    assert_eq!(session.until("/nodes/0/state", "down").await["chain"]["height"], 5);

    chain.lapse(0, 10..17, ABSENT);
    let height = chain.grow(300);
    node.start();
    session.at(height).await;
    assert_eq!(session.metric("validator_missed_blocks_total").await, 7.0);
    assert_eq!(session.metric("validator_signed_blocks_total").await, 297.0);
}

#[tokio::test]
async fn a_pruned_node_shortens_only_the_strips() {
    let chain = FakeChain::new(Protocol::LATEST, &STAKES, 10);
    chain.report(&[3]);
    let node = FakeNode::serving(&chain);
    let height = chain.grow(489);
    node.disk.lock().earliest = 490;
    let session = Session::start(&[&node], &[]).await;
    let shown = session.at(height).await;
    assert_eq!(shown["validators"][0]["strip"].as_str().unwrap().len(), 10);
    assert_eq!(shown["history"][0]["height"], 0);
    assert_eq!(shown["slashes"][0]["height"], 11);

    node.disk.lock().earliest = 597;
    let shown = session.at(chain.grow(100)).await;
    assert_eq!(shown["validators"][0]["strip"].as_str().unwrap().len(), 3);
}

#[tokio::test]
async fn a_node_of_another_chain_is_never_followed() {
    let mut ours = FakeNode::serving(&FakeChain::new(Protocol::LATEST, &STAKES, 5));
    let theirs = FakeNode::serving(&FakeChain::new(Protocol::LATEST, &[1, 1, 1], 900));
    let session = Session::start(&[&ours, &theirs], &[]).await;
    session.at(5).await;
    ours.stop().await;
    session.until("/nodes/0/state", "down").await;
    let overview = session.until("/nodes/1/state", "down").await;
    assert!(overview["nodes"][1]["error"].as_str().unwrap().contains("another chain"));
    assert_eq!(overview["chain"]["height"], 5);
}

#[every_protocol]
async fn it_starts_over_when_its_node_is_given_a_new_genesis(protocol: Protocol) {
    let node = FakeNode::serving(&FakeChain::new(protocol, &STAKES, 50));
    let session = Session::start(&[&node], &[]).await;
    session.at(50).await;
    node.disk.lock().chain = FakeChain::new(protocol, &[1, 1, 1], 3);
    assert_eq!(session.at(3).await["validators"].as_array().unwrap().len(), 3);
}
