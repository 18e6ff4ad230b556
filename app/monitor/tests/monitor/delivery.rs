//! How alerts reach their receivers.

use std::time::{Duration, SystemTime};

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::json;
use tenderstake_core::Protocol;

use crate::support::{FakeChain, FakeNode, HOSTILE_NAMES, Receiver, Session, eventually};

fn slashed(offenders: &[usize]) -> FakeNode {
    let chain = FakeChain::named(Protocol::LATEST, &[10; 10], &HOSTILE_NAMES, 5);
    chain.report(offenders);
    FakeNode::serving(&chain)
}

fn slow_down(retry_after: String) -> Response {
    (StatusCode::TOO_MANY_REQUESTS, [("retry-after", retry_after)]).into_response()
}

#[tokio::test]
async fn each_service_gets_its_shape_with_names_as_text() {
    let node = slashed(&[1, 3]);
    let [slack, discord, telegram] =
        [Receiver::start().await, Receiver::start().await, Receiver::start().await];
    let flags = format!(
        "--slack {} --discord {} --telegram {} --telegram-chat -100123",
        slack.url, discord.url, telegram.url
    );
    let session = Session::start(&[&node], &flags.split(' ').collect::<Vec<_>>()).await;

    let body = slack.accepted(1).await.remove(0);
    assert!(body["text"].as_str().unwrap().contains("@everyone &lt;!channel&gt; *[a](b)*"));
    assert_eq!(body["mrkdwn"], false);

    let body = discord.accepted(1).await.remove(0);
    assert!(body["content"].as_str().unwrap().contains(r"\<!channel> \*\[a\](b)\*"), "{body}");
    assert_eq!(body["allowed_mentions"], json!({"parse": []}));

    let bodies = telegram.accepted(2).await;
    assert!(bodies[0]["text"].as_str().unwrap().contains(HOSTILE_NAMES[1]));
    assert!(bodies[1]["text"].as_str().unwrap().contains(r"\u{1b}[31mred\u{7} was slashed"));
    assert_eq!((&bodies[0]["chat_id"], bodies[0].get("parse_mode")), (&json!("-100123"), None));

    let mut public =
        [session.get("/metrics").await.1, session.get("/api/overview").await.1].concat();
    for file in session.state.path().read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        public += &format!("{file:?} {}", std::fs::read_to_string(&file).unwrap_or_default());
    }
    assert!(!public.contains("s3cret"));
}

#[tokio::test]
async fn pagerduty_resolves_the_incident_that_it_triggered() {
    let (mut node, hook) =
        (FakeNode::down(&FakeChain::new(Protocol::LATEST, &[10; 4], 5)), Receiver::start().await);
    let flags = ["--pagerduty", "KEY", "--pagerduty-url", &hook.url, "--unreachable-after", "0s"];
    let _session = Session::start(&[&node], &[&flags[..], &["--name", "north"]].concat()).await;
    let trigger = hook.accepted(1).await.remove(0);
    assert_eq!(
        (&trigger["routing_key"], &trigger["event_action"]),
        (&json!("KEY"), &json!("trigger"))
    );
    let summary = format!("The node at {} is unreachable (monitor north)", node.url());
    assert_eq!(trigger["payload"]["summary"], summary);
    assert_eq!(trigger["payload"]["severity"], "critical");
    assert_eq!(trigger["payload"]["source"], "tenderstake");

    node.start();
    let resolve = hook.accepted(2).await.remove(1);
    assert_eq!(resolve["event_action"], "resolve");
    assert_eq!(resolve["dedup_key"].as_str().unwrap(), trigger["dedup_key"]);
}

#[tokio::test]
async fn a_failed_delivery_is_tried_again_unchanged() {
    let (node, hook) = (slashed(&[5]), Receiver::start().await);
    let failures = [StatusCode::INTERNAL_SERVER_ERROR, StatusCode::FOUND];
    hook.refuse(move |_, n| failures.get(n).map(|&s| (s, [("location", "/")]).into_response()));
    let _session = Session::start(&[&node], &["--webhook", &hook.url]).await;
    let accepted = hook.accepted(1).await.remove(0);
    assert!(hook.attempts().iter().map(|(_, body)| body).eq([&accepted; 3]));
}

#[tokio::test]
async fn retry_after_is_honoured_in_every_form_and_across_a_restart() {
    const WAIT: Duration = Duration::from_secs(2);
    let refusals: [fn() -> Response; 3] = [
        || slow_down("2".into()),
        || slow_down(httpdate::fmt_http_date(SystemTime::now() + WAIT + Duration::from_secs(1))),
        || {
            let body = Json(json!({"ok": false, "parameters": {"retry_after": 2}}));
            (StatusCode::TOO_MANY_REQUESTS, body).into_response()
        },
    ];
    let cases = refusals.map(async |refusal| {
        let (node, hook) = (slashed(&[5]), Receiver::start().await);
        hook.refuse(move |_, attempts| (attempts == 0).then(refusal));
        let session = Session::start(&[&node], &["--webhook", &hook.url]).await;
        eventually("an attempt", async || hook.attempts().pop()).await;
        let _session = session.restart(async || {}).await;
        hook.accepted(1).await;
        let attempts = hook.attempts();
        assert!(attempts[1].0 - attempts[0].0 >= WAIT);
    });
    futures_util::future::join_all(cases).await;
}

#[tokio::test]
async fn neither_a_dead_receiver_nor_a_refused_message_holds_up_the_rest() {
    let (node, dead, picky) = (slashed(&[5, 6]), Receiver::start().await, Receiver::start().await);
    dead.refuse(|_, _| Some(slow_down("3600".into())));
    picky.refuse(|body, _| {
        (body["validator"] == "node5").then(|| StatusCode::BAD_REQUEST.into_response())
    });
    let _session =
        Session::start(&[&node], &["--webhook", &dead.url, "--webhook", &picky.url]).await;
    assert_eq!(picky.story(1).await, ["firing slash node6"]);
    picky.refuse(|_, _| None);
    assert_eq!(picky.story(2).await[1], "firing slash node5");
}
