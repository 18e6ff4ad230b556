use reqwest::Method;
use serde_json::{Value, json};
use tenderstake_core::{Kind, Protocol};
use tenderstake_suite::every_protocol;

use crate::support::{ABSENT, FakeChain, FakeNode, NIL, STAKES, Session, eventually};

fn column(chain: &Value, field: &str) -> Value {
    chain["validators"].as_array().unwrap().iter().map(|row| row[field].clone()).collect()
}

#[every_protocol]
async fn a_late_start_shows_the_whole_history(protocol: Protocol) {
    let chain = FakeChain::new(protocol, &[40, 30, 20, 10], 9);
    chain.slash(2, Kind::BrokenLock);
    let node = FakeNode::serving(&chain);
    let shown = Session::start(&[&node], &[]).await.at(chain.grow(990)).await;

    // A survivor has g (S + kR + DR), with S = 100, k = 1000, R = 2.5 and D = 0.2.
    let amounts = |field| -> Vec<f64> {
        let texts = column(&shown, field).as_array().unwrap().clone();
        texts.iter().map(|text| text.as_str().unwrap().parse().unwrap()).collect()
    };
    assert_eq!(amounts("stake"), [1040.2, 780.15, 0.0, 260.05]);
    assert_eq!(amounts("share"), [0.5, 0.375, 0.0, 0.125]);
    assert_eq!(amounts("rewards"), [1000.2, 750.15, 4.5, 250.05]);
    assert_eq!(column(&shown, "slashed_at"), json!([null, null, 10, null]));
    assert_eq!(shown["reward_per_block"], "2.000000000000000000");
    assert_eq!(shown["slashes"][0]["burnt"], "24.500000000000000000");
    let history = json!([
        {"height": 0, "total_stake": 100.0, "surviving": 100},
        {"height": 9, "total_stake": 122.5, "surviving": 100},
        {"height": 10, "total_stake": 100.4, "surviving": 80},
        {"height": 1000, "total_stake": 2080.4, "surviving": 80},
    ]);
    assert_eq!(shown["history"], history);
}

#[tokio::test]
async fn exactly_a_third_halts_and_exactly_two_thirds_do_not_decide() {
    for (stakes, halting, deciding) in
        [(&[1, 1, 1][..], 1, 3), (&[33, 33, 33, 1], 2, 3), (&[1, 49, 20, 30], 1, 2)]
    {
        let node = FakeNode::serving(&FakeChain::new(Protocol::LATEST, stakes, 3));
        let margins = Session::start(&[&node], &[]).await.at(3).await["margins"].take();
        assert_eq!(margins["halting"].as_array().unwrap().len(), halting, "{stakes:?}");
        assert_eq!(margins["deciding"], deciding, "{stakes:?}");
    }
}

#[every_protocol]
async fn strips_follow_the_engines_set_through_a_slash(protocol: Protocol) {
    let chain = FakeChain::new(protocol, &STAKES, 3);
    chain.slash(0, Kind::DoubleVote);
    chain.lapse(2, 2..3, NIL);
    chain.lapse(3, 6..8, ABSENT);
    let node = FakeNode::serving(&chain);
    let shown = Session::start(&[&node], &[]).await.at(chain.grow(5)).await;
    assert_eq!(column(&shown, "strip"), json!(["sssSs---", "SsssSSss", "sNssssSs", "ssSssaaS"]));
    assert_eq!(column(&shown, "missed"), json!([0, 0, 0, 2]));
}

#[tokio::test]
async fn a_large_old_chain_stays_small() {
    let chain = FakeChain::new(Protocol::LATEST, &(1001..=1150).collect::<Vec<_>>(), 500_000);
    chain.report(&(130..150).collect::<Vec<_>>());
    // The smallest stake is the last entry of a commit.
    chain.lapse(0, 999_990..1_000_000, ABSENT);
    let node = FakeNode::serving(&chain);
    let height = chain.grow(499_999);
    let session = Session::start(&[&node], &[]).await;

    let shown = session.at(height).await;
    assert_eq!(shown["validators"].as_array().unwrap().len(), 150);
    assert_eq!(shown["validators"][0]["missed"], 10);
    assert_eq!(shown["validators"][1]["strip"].as_str().unwrap().to_lowercase(), "s".repeat(100));
    assert_eq!(node.disk.lock().commits_served, 100);
    assert!(session.get("/api/overview").await.1.len() < 1_000_000);
}

#[tokio::test]
async fn an_unchanged_overview_is_not_sent_again() {
    let chain = FakeChain::new(Protocol::LATEST, &STAKES, 5);
    let node = FakeNode::serving(&chain);
    let session = Session::start(&[&node], &[]).await;
    session.at(5).await;
    let request = || session.request(Method::GET, "/api/overview");
    // The node's release and the blocks' proofs may still be on their way.
    let tag = eventually("the overview to settle", async || {
        let tag = request().send().await.unwrap().headers()["etag"].clone();
        let again = request().header("if-none-match", &tag).send().await.unwrap();
        (again.status() == 304).then_some(tag)
    })
    .await;
    session.at(chain.grow(1)).await;
    assert_eq!(request().header("if-none-match", &tag).send().await.unwrap().status(), 200);
}
