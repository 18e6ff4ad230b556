use serde_json::{Value, json};
use tenderstake_core::evidence::{read_any, read_file};
use tenderstake_core::{Kind, Protocol};
use tenderstake_suite::every_protocol;

use crate::support::{FakeChain, FakeNode, STAKES, Session};

/// The names of the marked fields, message by message.
fn marks(report: &Value) -> Value {
    let of = |message: &Value| -> Value {
        let fields = message["fields"].as_array().unwrap().iter();
        fields.filter(|field| field["marked"] == true).map(|field| field["name"].clone()).collect()
    };
    report["exhibits"].as_array().unwrap().iter().map(of).collect()
}

#[every_protocol]
async fn each_kind_is_judged_submitted_explained_and_downloaded(protocol: Protocol) {
    let chain = FakeChain::new(protocol, &[10; 10], 5);
    let node = FakeNode::serving(&chain);
    let session = Session::start(&[&node], &[]).await;
    session.at(5).await;
    let marked = [
        json!([["Block", "Part set"], ["Block", "Part set"]]),
        json!([["Block", "Part set"], ["Block", "Part set"]]),
        json!([["Block"], ["Block", "POL round"]]),
        json!([["Block"], ["Block"], ["Releases"]]),
        json!([[], ["Prevotes shown"]]),
        json!([[], ["Contents"]]),
        json!([["Contents"], [], []]),
    ];
    for (offender, (kind, marked)) in Kind::ALL.into_iter().zip(marked).enumerate() {
        let evidence = chain.evidence(offender, kind);
        let (_, verification) = session.upload("verify", evidence.to_json()).await;
        assert_eq!(verification["pieces"][0]["verdict"], "guilty", "{verification}");
        assert!(chain.state().ledger.conviction(offender).is_none(), "a check must not submit");

        let (status, convicted) = session.upload("submit", evidence.to_json()).await;
        assert_eq!((status, &convicted[0]["name"]), (200, &json!(format!("node{offender}"))));
        // The page links to the slash at once, so it must be there at once.
        let path = format!("/api/slashes/{}", chain.address(offender));
        let report = session.json(&path).await;
        assert_eq!(report["rule"], kind.rule());
        assert_eq!(report["effect"], verification["effect"], "the forecast must come true");
        assert_eq!(marks(&report), marked, "{kind}");
        let (_, file) = session.get(&format!("{path}/evidence")).await;
        assert_eq!(read_file(file.as_bytes()).unwrap(), [evidence]);
    }
}

#[tokio::test]
async fn conflicting_parents_convict_from_the_third_block_after_a_switch() {
    let chain = FakeChain::new(Protocol::V2, &[10; 10], 5);
    let node = FakeNode::serving(&chain);
    let session = Session::start(&[&node], &[]).await;
    session.at(5).await;
    let switch = chain.switch(3);
    session.at(chain.grow(3)).await;
    let [early, evidence] = [2, 3].map(|after| chain.conflicting_parents(1, switch + after));
    let (status, reply) = session.upload("submit", early.to_json()).await;
    assert!(status == 409 && reply["error"].as_str().unwrap().contains("protocol 3"), "{reply}");

    let piece = session.upload("verify", evidence.to_json()).await.1["pieces"][0].take();
    assert_eq!((&piece["verdict"], &piece["rule"]), (&json!("guilty"), &json!(evidence.rule())));
    assert_eq!(session.upload("submit", evidence.to_json()).await.1[0]["name"], "node1");
    let path = format!("/api/slashes/{}", chain.address(1));
    let report = session.json(&path).await;
    assert_eq!(report["rule"], evidence.rule());
    assert_eq!(marks(&report), json!([["Parent"], ["Parent"]]));
    let alert = session.until("/alerts/0/alert", "slash").await["alerts"][0].take();
    assert!(alert["detail"].as_str().unwrap().contains(evidence.rule()), "{alert}");
    let (_, file) = session.get(&format!("{path}/evidence")).await;
    assert_eq!(read_any(file.as_bytes()).unwrap(), [evidence]);
}

#[every_protocol]
async fn the_engines_report_comes_from_a_node_that_has_kept_its_block(protocol: Protocol) {
    let chain = FakeChain::new(protocol, &STAKES, 5);
    let pieces = chain.report(&[2, 3]);
    let (pruned, mut archive) = (FakeNode::serving(&chain), FakeNode::down(&chain));
    pruned.disk.lock().earliest = 50;
    let session = Session::start(&[&pruned, &archive], &[]).await;
    session.at(chain.grow(54)).await;

    let path = format!("/api/slashes/{}", chain.address(3));
    let report = session.json(&path).await;
    assert!(report["unavailable"].as_str().unwrap().contains("lowest height is 50"), "{report}");
    assert_eq!(report["effect"]["validators"][3]["share"][0], "0.170000000000000000");

    archive.start();
    session.until("/nodes/1/state", "standby").await;
    assert!(session.json(&path).await["deed"].as_str().unwrap().contains("signed two prevotes"));
    let (_, file) = session.get(&format!("{path}/evidence")).await;
    assert_eq!(read_file(file.as_bytes()).unwrap(), pieces[1..]);
    assert_eq!(session.get(&format!("/api/slashes/{}", chain.address(0))).await.0, 404);
}

#[every_protocol]
async fn a_list_submits_only_what_convicts_someone_new(protocol: Protocol) {
    let chain = FakeChain::new(protocol, &[10; 6], 5);
    let stale = chain.slash(0, Kind::DoubleVote);
    let node = FakeNode::serving(&chain);
    let session = Session::start(&[&node], &[]).await;
    session.at(6).await;
    let (slander, premature) = {
        let (state, kind) = (chain.state(), Kind::DoubleVote);
        let future = state.test_validators.stage(3, kind, &state.ledger.engine_set(99), 0);
        (state.test_validators.slander(3, 5), future.evidence)
    };
    for (evidence, cause) in
        [(&stale, "already convicted"), (&slander, "forged"), (&premature, "height 99")]
    {
        let (status, reply) = session.upload("submit", evidence.to_json()).await;
        assert!(status == 409 && reply["error"].as_str().unwrap().contains(cause), "{reply}");
    }

    let fresh = [1, 2, 2].map(|offender| chain.evidence(offender, Kind::DoubleProposal));
    let list = json!([stale, slander, premature, fresh[0], fresh[1], fresh[2]]).to_string();
    let (_, verification) = session.upload("verify", list.clone()).await;
    let verdicts = verification["pieces"].as_array().unwrap().iter().map(|piece| &piece["verdict"]);
    assert!(verdicts.eq(&["guilty", "baseless", "premature", "guilty", "guilty", "guilty"]));
    assert_eq!(session.upload("submit", list).await.1.as_array().unwrap().len(), 2);
    assert_eq!(chain.state().ledger.convictions().len(), 3);
}

#[tokio::test]
async fn a_conviction_is_reported_although_the_nodes_reply_was_lost() {
    let chain = FakeChain::new(Protocol::LATEST, &[10; 6], 5);
    let node = FakeNode::serving(&chain);
    node.disk.lock().lost_replies = 1;
    let session = Session::start(&[&node], &[]).await;
    session.at(5).await;
    let evidence = chain.evidence(1, Kind::DoubleVote).to_json();
    let (status, convicted) = session.upload("submit", evidence).await;
    assert_eq!((status, &convicted[0]["name"]), (200, &json!("node1")), "{convicted}");
}

#[tokio::test]
async fn a_bad_file_is_told_what_is_wrong_with_it() {
    let chain = FakeChain::new(Protocol::LATEST, &STAKES, 5);
    let node = FakeNode::serving(&chain);
    let session = Session::start(&[&node], &[]).await;
    session.at(5).await;
    let good = chain.evidence(1, Kind::DoubleVote).to_json();
    for (file, status, cause) in [
        (String::new(), 400, "empty"),
        (good[..90].into(), 400, "not valid JSON"),
        (good.replace("vote_b", "vote_c"), 400, "vote_b"),
        (" ".repeat(1 << 20), 400, "empty"),
        (" ".repeat((1 << 20) + 1), 413, "over 1 MiB"),
        (" ".repeat(20 << 20), 413, "over 1 MiB"),
        ("[0],".repeat(30_000), 413, "JSON values"),
    ] {
        let reply = session.upload("verify", file).await;
        assert!(
            reply.0 == status && reply.1["error"].as_str().unwrap().contains(cause),
            "{reply:?}"
        );
    }
    let utf16: Vec<_> =
        format!("\u{FEFF}{good}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(session.upload("verify", utf16).await.1["pieces"][0]["verdict"], "guilty");
}
