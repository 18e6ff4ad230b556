//! A switch of protocol: the signals, the nodes that lack it, and the monitor's way across.

use serde_json::{Value, json};
use tenderstake_core::{Kind, Protocol};

use crate::support::{FakeChain, FakeNode, Receiver, STAKES, Session};

fn old_node(chain: &FakeChain) -> FakeNode {
    let node = FakeNode::serving(chain);
    node.disk.lock().latest_protocol = 2;
    node
}

async fn left_behind(session: &Session, node: &FakeNode) -> f64 {
    session.metric(&format!("node_left_behind{{node=\"{}\"}}", node.url())).await
}

#[tokio::test]
async fn an_old_node_shows_the_signals_and_is_warned_once_over_a_third_has_signalled() {
    let chain = FakeChain::new(Protocol::V2, &STAKES, 5);
    let (old, new, hook) = (old_node(&chain), FakeNode::serving(&chain), Receiver::start().await);
    let session =
        Session::start(&[&old, &new], &["--webhook", &hook.url, "--stall-after", "1h"]).await;
    let quiet = session.until("/nodes/0/release", "0.1.0").await["chain"].take();
    assert_eq!((&quiet["protocol"], &quiet["upgrade"]), (&json!(2), &Value::Null));

    chain.signal(&[1], 3);
    let shown = session.until("/chain/upgrade/ready", json!([1])).await;
    let upgrade = json!({
        "protocol": 3, "signalled": "0.290000000000000000", "lacking": "0.550000000000000000",
        "height": null, "ready": [1], "waiting": [0, 2, 3],
    });
    assert_eq!(shown["chain"]["upgrade"], upgrade);
    assert_eq!(left_behind(&session, &old).await, 0.0);

    chain.signal(&[0, 2, 3], 3);
    session.until("/chain/upgrade/height", 10).await;
    let summary = format!("The node at {} lacks protocol 3", old.url());
    assert_eq!(hook.accepted(1).await[0]["summary"], summary);
    assert_eq!([left_behind(&session, &old).await, left_behind(&session, &new).await], [1.0, 0.0]);

    let session = session.restart(async || {}).await;
    session.until("/alerts/0/alert", "node-left-behind").await;
    old.disk.lock().latest_protocol = 3;
    assert_eq!(hook.story(2).await, ["firing node-left-behind", "resolved node-left-behind"]);
}

#[tokio::test]
async fn it_crosses_the_switch_with_its_journal_and_leaves_the_node_that_stays_there() {
    let chain = FakeChain::new(Protocol::V2, &[10; 10], 5);
    chain.slash(9, Kind::DoubleVote);
    let (old, new, hook) = (old_node(&chain), FakeNode::serving(&chain), Receiver::start().await);
    let session =
        Session::start(&[&old, &new], &["--webhook", &hook.url, "--stall-after", "1h"]).await;
    let fingerprint = session.at(6).await["fingerprint"].take();
    hook.accepted(1).await;

    // To the old release the switch block is a block like any other, and the last.
    let (stuck, all) = (chain.copy(), Vec::from_iter(0..10));
    stuck.commit("switch", 0, &all);
    chain.state().headers = stuck.state().headers.clone();
    old.disk.lock().chain = stuck;
    session.at(7).await;
    assert_eq!(chain.switch(3), 7);
    assert_eq!(session.until("/chain/protocol", 3).await["nodes"][1]["state"], "active");
    let detail = hook.accepted(2).await.remove(1)["detail"].take();
    assert!(detail.as_str().unwrap().contains("has switched"), "{detail}");

    for _ in 0..10 {
        chain.commit("later", 0, &all);
    }
    assert_eq!(session.at(17).await["fingerprint"], fingerprint);
    session.compared(&old).await;
    assert_eq!(session.until("/nodes/0/fault", "behind").await["nodes"][0]["state"], "standby");
    let session = session.restart(async || {}).await;
    assert_eq!(session.until("/chain/protocol", 3).await["chain"]["fingerprint"], fingerprint);
    chain.slash(8, Kind::DoubleVote);
    let story = ["firing slash node9", "firing node-left-behind", "firing slash node8"];
    assert_eq!(hook.story(3).await, story);
}

#[tokio::test]
async fn a_protocol_that_the_monitor_lacks_is_foretold_and_then_named() {
    let (chain, later) =
        (FakeChain::new(Protocol::LATEST, &STAKES, 5), Protocol::LATEST.number() + 1);
    chain.signal(&[0, 1], later);
    let (node, hook) = (FakeNode::serving(&chain), Receiver::start().await);
    node.disk.lock().latest_protocol = later;
    let session =
        Session::start(&[&node], &["--webhook", &hook.url, "--unreachable-after", "0s"]).await;
    assert_eq!(hook.accepted(1).await[0]["severity"], "warning");
    assert_eq!(session.metric("monitor_outdated").await, 0.0);

    chain.switch(later);
    let page = hook.accepted(2).await.remove(1);
    let summary = format!("The chain has switched to protocol {later}, which this monitor lacks");
    assert_eq!((&page["summary"], &page["severity"]), (&json!(summary), &json!("critical")));
    assert_eq!(session.metric("monitor_outdated").await, 1.0);

    let session = session.restart(async || {}).await;
    let alerts = session.until("/alerts/0/summary", summary).await["alerts"].take();
    assert_eq!(alerts.as_array().unwrap().len(), 1, "{alerts}");
}
