//! The alarm for a fork.

use std::fs;
use std::path::PathBuf;

use serde_json::{Value, json};
use tenderstake_core::evidence::read_any;
use tenderstake_core::fork::SignedHeader;
use tenderstake_core::message::VoteType;
use tenderstake_core::primitives::to_base64;
use tenderstake_core::{BlockId, Protocol, Verifier};
use tenderstake_monitor::Monitor;

use crate::support::{FakeChain, FakeNode, Receiver, Session, eventually, parse};

const QUIET: [&str; 4] = ["--stall-after", "1h", "--unreachable-after", "1h"];
const FORTY_PERCENT: &str = "0.400000000000000000";

async fn watch(nodes: &[&FakeNode]) -> (Receiver, Session) {
    let hook = Receiver::start().await;
    let session = Session::start(nodes, &[&["--webhook", &hook.url], &QUIET[..]].concat()).await;
    (hook, session)
}

async fn stop(one: &mut FakeNode, other: &mut FakeNode) {
    one.stop().await;
    other.stop().await;
}

fn names(culprits: &Value) -> Value {
    culprits["validators"].as_array().unwrap().iter().map(|it| it["name"].clone()).collect()
}

async fn saved(session: &Session, file: &str) -> PathBuf {
    let find = async || {
        let folders = session.state.path().read_dir().unwrap();
        folders.map(|it| it.unwrap().path().join(file)).find(|path| path.exists())
    };
    eventually(file, find).await
}

/// Changes a node's header of the second block.
fn tamper(chain: &FakeChain, change: impl FnOnce(&mut Value)) {
    let headers = &mut chain.state().headers;
    let mut signed = json!(headers[&2]);
    change(&mut signed);
    headers.insert(2, serde_json::from_value(signed).unwrap());
}

fn sign_under_other_parts(chain: &FakeChain) {
    let block = BlockId { parts_total: 2, ..chain.state().headers[&2].block().unwrap() };
    let signers = chain.state().test_validators.signers.clone();
    tamper(chain, |signed| {
        signed["commit"]["block_id"]["parts"]["total"] = 2.into();
        for entry in signed["commit"]["signatures"].as_array_mut().unwrap() {
            let signer =
                signers.iter().find(|it| entry["validator_address"] == it.address().to_string());
            let vote = signer.unwrap().vote(VoteType::Precommit, 2, 0, Some(block));
            entry["signature"] = to_base64(vote.signature.0).into();
        }
    });
    let ledger = &chain.state().ledger.clone();
    let verifier = Verifier::new(ledger.genesis().clone());
    assert_eq!(chain.state().headers[&2].clone().verify(ledger, &verifier).unwrap().block, block);
}

#[tokio::test]
async fn a_fork_pages_at_once_and_its_proof_outlasts_pruning_and_a_restart_without_nodes() {
    let sides = FakeChain::forked(Protocol::LATEST, &[]);
    let [mut one, mut other] = sides.each_ref().map(FakeNode::serving);
    let (hook, session) = watch(&[&one, &other]).await;
    let page = hook.accepted(1).await.remove(0);
    assert_eq!(page["summary"], "The chain has forked at height 2");
    assert_eq!((&page["alert"], &page["severity"]), (&json!("fork"), &json!("critical")));
    assert_eq!(session.get("/api/fork/evidence").await.0, 404);

    // One side prunes its child before the other has one.
    sides[0].commit("child", 0, &[0, 1, 2]);
    session.until("/fork/sides/0/has_child", true).await;
    one.disk.lock().earliest = sides[0].commit("grandchild", 0, &[0, 1, 2]);
    sides[1].commit("child", 1, &[0, 1, 3]);
    let fork = session.until("/fork/is_final", true).await["fork"].take();
    assert_eq!(
        (names(&fork["guilty"]), &fork["guilty"]["share"]),
        (json!(["node1", "node0"]), &json!(FORTY_PERCENT))
    );
    assert_eq!(fork["sides"][1]["nodes"], json!([other.url()]));
    let evidence = fs::read_to_string(saved(&session, "evidence.json").await).unwrap();
    assert_eq!(serde_json::from_str::<Value>(&evidence).unwrap()["fork"]["height"], 2);
    let verdicts = session.upload("verify", evidence.clone()).await.1["pieces"].take();
    assert!(verdicts.as_array().unwrap().iter().map(|it| &it["verdict"]).eq(["guilty"; 2].iter()));

    let session = session.restart(async || stop(&mut one, &mut other).await).await;
    assert_eq!(session.metric("fork_height").await, 2.0);
    assert_eq!(session.until("/alerts/0/alert", "fork").await["fork"], fork);
    assert_eq!(session.get("/api/fork/evidence").await, (200, evidence));
    let commits: Vec<SignedHeader> =
        serde_json::from_value(session.json("/api/fork/commits").await).unwrap();
    assert!(commits.iter().map(SignedHeader::height).eq([2, 2, 3, 3]));

    // The alarm is over only when the last node has moved to the next chain.
    let next = FakeChain::new(Protocol::LATEST, &[1; 4], 5);
    one.disk.lock().chain = next.clone();
    one.start();
    session.at(5).await;
    assert_eq!(session.metric("fork_height").await, 2.0);
    other.disk.lock().chain = next;
    other.start();
    assert_eq!(hook.story(2).await, ["firing fork", "resolved fork"]);
    session.compared(&other).await;
    let session = session.restart(async || stop(&mut one, &mut other).await).await;
    assert_eq!(session.metric("fork_height").await, 0.0);
    assert!(saved(&session, "evidence.json").await.exists());
}

#[tokio::test]
async fn an_older_protocol_names_whom_the_rule_would_convict_apart_from_the_guilty() {
    let sides = FakeChain::forked(Protocol::V2, &[]);
    (0..20).for_each(|_| FakeChain::split(&sides));
    let [one, other] = sides.each_ref().map(FakeNode::serving);
    let (_hook, session) = watch(&[&one, &other]).await;
    let fork = session.until("/fork/height", 2).await["fork"].take();
    assert_eq!(names(&fork["guilty"]), json!([]));
    assert_eq!(names(&fork["would_be_guilty"]), json!(["node1", "node0"]));
    let detail = session.until("/alerts/0/alert", "fork").await["alerts"][0]["detail"].to_string();
    assert!(
        detail.contains("convict nobody") && detail.contains("node1, node0, with 40.00%"),
        "{detail}"
    );
}

#[tokio::test]
async fn neither_a_false_commit_nor_one_hash_under_other_parts_is_a_fork() {
    let honest = FakeChain::new(Protocol::LATEST, &[19, 21, 29, 31], 0);
    honest.commit("first", 0, &[0, 1, 2, 3]);
    let [minority, forged, reparted] = [(); 3].map(|()| honest.copy());
    honest.commit("true", 0, &[0, 1, 2, 3]);
    minority.commit("false", 0, &[2, 3]);
    forged.commit("false", 0, &[0, 1, 2, 3]);
    let genuine = json!(honest.state().headers[&2]);
    tamper(&forged, |it| it["commit"]["signatures"] = genuine["commit"]["signatures"].clone());
    reparted.commit("true", 0, &[0, 1, 2, 3]);
    sign_under_other_parts(&reparted);

    let nodes = [&minority, &forged, &reparted, &honest].map(FakeNode::serving);
    let (_hook, session) = watch(&nodes.each_ref()).await;
    for node in 1..4 {
        session.until(&format!("/nodes/{node}/state"), "standby").await;
    }
    session.compared(&nodes[3]).await;
    assert_eq!(session.metric("fork_height").await, 0.0);
}

#[tokio::test]
async fn a_first_node_that_lies_about_its_ledger_or_its_genesis_hides_no_fork() {
    let sides = FakeChain::forked(Protocol::LATEST, &[]);
    FakeChain::split(&sides);
    let [one, other] = sides.each_ref().map(FakeNode::serving);
    let false_ledger = FakeChain::new(Protocol::LATEST, &[19, 21, 29, 31], 0);
    false_ledger.change(|ledger, height| ledger.bond(0, &5.into(), height));
    for _ in 0..5 {
        false_ledger.commit("false", 0, &[2, 3]);
    }
    for lie in [false_ledger, FakeChain::new(Protocol::LATEST, &[1; 4], 9)] {
        let liar = FakeNode::serving(&lie);
        let (_hook, session) = watch(&[&liar, &one, &other]).await;
        session.until("/fork/guilty/share", FORTY_PERCENT).await;
        assert_eq!(
            read_any(session.get("/api/fork/evidence").await.1.as_bytes()).unwrap().len(),
            2
        );
    }
}

#[tokio::test]
async fn a_child_that_only_a_false_ledger_bears_out_is_not_kept() {
    let sides = FakeChain::forked(Protocol::LATEST, &[]);
    let lie = FakeChain::new(Protocol::LATEST, &[19, 21, 29, 31], 0);
    lie.change(|ledger, height| ledger.bond(0, &5.into(), height));
    lie.state().headers = sides[0].state().headers.clone();
    lie.grow(1);
    lie.commit("false child", 0, &[0, 1, 2, 3]);
    let nodes = [&lie, &sides[0], &sides[1]].map(FakeNode::serving);
    let (_hook, session) = watch(&nodes.each_ref()).await;
    session.until("/fork/height", 2).await;
    session.compared(&nodes[2]).await;
    assert_eq!(session.json("/api/fork/commits").await.as_array().unwrap().len(), 2);
}

#[tokio::test]
async fn a_fork_below_the_blocks_that_are_left_is_not_given_a_height_until_a_node_shows_it() {
    let sides = FakeChain::forked(Protocol::LATEST, &[]);
    (0..5).for_each(|_| FakeChain::split(&sides));
    let [one, other] = sides.each_ref().map(FakeNode::serving);
    one.disk.lock().earliest = 5;
    let (hook, session) = watch(&[&one, &other]).await;
    assert_eq!(hook.accepted(1).await[0]["summary"], "The chain has forked at height 5 or earlier");
    one.disk.lock().earliest = 1;
    session.until("/alerts/0/summary", "The chain has forked at height 2").await;
}

#[tokio::test]
async fn an_unwritable_directory_silences_nothing_and_a_damaged_record_is_named() {
    let mut nodes = FakeChain::forked(Protocol::LATEST, &[]).each_ref().map(FakeNode::down);
    let session = Session::start(&nodes.each_ref(), &QUIET).await;
    fs::remove_dir(session.state.path()).unwrap();
    fs::write(session.state.path(), "a file").unwrap();
    nodes.iter_mut().for_each(FakeNode::start);
    session.until("/alerts/0/alert", "fork").await;

    fs::remove_file(session.state.path()).unwrap();
    fs::create_dir(session.state.path()).unwrap();
    fs::write(saved(&session, "fork.json").await, "{").unwrap();
    let flags = [
        "--node",
        &nodes[0].url(),
        "--listen",
        "127.0.0.1:0",
        "--state-dir",
        session.state.path().to_str().unwrap(),
    ];
    let error = Monitor::start(parse(&flags).unwrap()).await.err().unwrap().to_string();
    assert!(error.contains("fork.json") && error.contains("move its folder"), "{error}");
}
