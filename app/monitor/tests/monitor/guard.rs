use reqwest::Method;
use tenderstake_core::{Kind, Protocol};

use crate::support::{FakeChain, FakeNode, STAKES, Session};

#[tokio::test]
async fn another_site_cannot_submit() {
    let chain = FakeChain::new(Protocol::LATEST, &STAKES, 5);
    let node = FakeNode::serving(&chain);
    let session = Session::start(&[&node], &["--allow-host", "Stake.example"]).await;
    session.at(5).await;
    let file = chain.evidence(1, Kind::DoubleVote).to_json();
    let post = async |action: &str, headers: &[(&str, &str)]| {
        let request = session.request(Method::POST, &format!("/api/evidence/{action}"));
        let request = headers.iter().fold(request, |all, &(name, value)| all.header(name, value));
        request.body(file.clone()).send().await.unwrap().status()
    };

    for headers in [
        &[("origin", "https://other.example")][..],
        &[("origin", "null")],
        &[("origin", "http://127.0.0.1:1")],
        &[("sec-fetch-site", "cross-site")],
        &[("sec-fetch-site", "same-site")],
        &[("origin", "http://rebound.example"), ("host", "rebound.example")],
    ] {
        assert_eq!(post("submit", headers).await, 403, "{headers:?}");
    }
    assert!(chain.state().ledger.convictions().is_empty());

    for headers in [
        &[("origin", session.url().as_str()), ("sec-fetch-site", "same-origin")][..],
        &[("origin", "http://localhost:8080"), ("host", "localhost:8080")],
        &[("origin", "http://[::1]:8080"), ("host", "[::1]:8080")],
        &[("origin", "https://stake.example")],
    ] {
        assert_eq!(post("verify", headers).await, 200, "{headers:?}");
    }
}

#[tokio::test]
async fn on_loopback_a_strange_name_cannot_even_read() {
    let node = FakeNode::down(&FakeChain::new(Protocol::LATEST, &STAKES, 5));
    let session = Session::start(&[&node], &[]).await;
    let request = session.request(Method::GET, "/api/overview").header("host", "rebound.example");
    let response = request.send().await.unwrap();
    assert_eq!(response.status(), 403);
    assert!(response.text().await.unwrap().contains("--allow-host"));
}
