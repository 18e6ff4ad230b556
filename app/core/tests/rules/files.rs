//! Evidence files, as people really save them.

use serde_json::{Value, json};
use tenderstake_core::evidence::read_file;
use tenderstake_core::limits::MAX_FILE_BYTES;
use tenderstake_core::primitives::to_base64;
use tenderstake_core::text::printable;
use tenderstake_core::{Evidence, Kind, Protocol, tx};
use tenderstake_suite::every_protocol;

use crate::chain::{CHAIN, H, TestChain};

pub fn rewrite(value: &mut Value, edit: &impl Fn(&str, &Value) -> Option<Value>) {
    for (key, field) in value.as_object_mut().into_iter().flatten() {
        rewrite(field, edit);
        if let Some(new) = edit(key, field) {
            *field = new;
        }
    }
}

/// The ways in which people and their tools save this file.
pub fn saved(clean: &str) -> [Vec<u8>; 8] {
    let mut respelled: Value = serde_json::from_str(clean).unwrap();
    rewrite(&mut respelled, &|key, value| match key {
        "height" => Some(json!(value.as_str()?.parse::<u64>().ok()?)),
        "round" | "pol_round" | "total" => Some(json!(value.as_i64()?.to_string())),
        "hash" | "validator_address" | "data_hash" => Some(json!(value.as_str()?.to_lowercase())),
        "timestamp" => Some(json!("1970-01-01T05:30:00.000+05:30")),
        "time" => Some(json!("1969-12-31T23:00:00-0100")),
        _ => None,
    });
    let marked = format!("\u{FEFF}{clean}");
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
    };
    [
        clean.into(),
        marked.clone().into_bytes(),
        clean.replace('\n', "\r\n").into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
        respelled.to_string().into_bytes(),
        format!("[{clean}]").into_bytes(),
    ]
}

#[every_protocol]
fn every_kind_reads_the_same_however_it_is_saved(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    for evidence in Kind::ALL.map(|kind| chain.staged(kind, H)) {
        assert_eq!(Evidence::from_any(&evidence.to_any()).as_ref(), Ok(&evidence));
        for file in saved(&evidence.to_json()) {
            assert_eq!(read_file(&file).unwrap(), std::slice::from_ref(&evidence));
        }
    }
}

#[every_protocol]
fn a_block_reply_gives_the_engines_reports_and_then_the_transactions_evidence(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let pieces = [Kind::DoubleVote, Kind::BrokenLock].map(|kind| chain.staged(kind, H));
    let txs = [to_base64("junk"), to_base64(tx::submit_evidence(CHAIN, &pieces[1], None))];
    let block = json!({"header": {}, "data": {"txs": txs}, "evidence": {"evidence": [pieces[0]]}});
    let reply = json!({"jsonrpc": "2.0", "id": -1, "result": {"block_id": {}, "block": block}});
    assert_eq!(read_file(reply.to_string().as_bytes()).unwrap(), pieces);
}

#[every_protocol]
fn lists_batches_events_and_requests_give_the_evidence_that_they_hold(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let [report, piece] = [Kind::DoubleVote, Kind::FalseAccusation].map(|k| chain.staged(k, H));
    let tx = to_base64(tx::submit_evidence(CHAIN, &piece, None));
    let reply = |result: Value| json!({"jsonrpc": "2.0", "id": 1, "result": result});
    let event = |name: &str, value: Value| {
        reply(json!({"data": {"type": format!("tendermint/event/{name}"), "value": value}}))
    };
    let block = json!({"header": {}, "data": {"txs": [tx]}, "evidence": {"evidence": [report]}});
    let request = json!({"method": "broadcast_evidence", "params": {"evidence": report}});
    let subscription = [
        reply(json!({})),
        event("NewEvidence", json!({"evidence": report, "height": "3"})),
        event("Tx", json!({"TxResult": {"tx": tx, "result": {"data": "EgA=", "events": []}}})),
    ];
    for file in [
        json!([{"evidence": report}, {"evidence": null}, {"evidence": piece}]).to_string(),
        json!([request, reply(json!({"n_txs": "1", "txs": [tx]}))]).to_string(),
        event("NewBlock", json!({"block": block})).to_string(),
        subscription.map(|line| format!("{line}\r\n")).concat(),
        report.to_json() + &piece.to_json(),
    ] {
        assert_eq!(read_file(file.as_bytes()).unwrap(), [report.clone(), piece.clone()], "{file}");
    }
}

#[every_protocol]
fn a_bad_file_names_its_fault(protocol: Protocol) {
    let good = json!(TestChain::new(protocol).staged(Kind::DoubleVote, H));
    let with = |path: &str, value: Value| {
        let mut file = good.clone();
        *file.pointer_mut(path).unwrap() = value;
        file.to_string().into_bytes()
    };
    for (file, fault) in [
        (Vec::new(), "empty"),
        (vec![0xC3, 0x28, 0xFF], "not UTF-8"),
        (good.to_string()[..90].into(), "line 1 column 90"),
        ("[".repeat(100_000).into(), "recursion limit"),
        (vec![b' '; MAX_FILE_BYTES + 1], "over 64 MiB"),
        (b"[]".into(), "the list holds no evidence"),
        (br#"[{"evidence": null}]"#.into(), "the `block` RPC's reply"),
        (br#"{"result": {"txs": []}}"#.into(), "the reply holds no evidence"),
        (json!([good, {"value": good["value"]}]).to_string().into(), "piece 2: expected evidence"),
        (format!("{good}{{").into(), "not valid JSON"),
        (b"[7]".into(), "piece 1: expected evidence"),
        (with("/type", json!("\u{1b}[2J")), r#"unknown evidence type "\u{1b}[2J""#),
        (
            with("/value/vote_b/signature", json!("AAAA")),
            "vote_b.signature: a signature has 64 bytes, not 3",
        ),
        (with("/value/vote_a/height", json!("-4")), "vote_a: height -4 is negative"),
        (with("/value/vote_a/height", json!("9".repeat(30))), "vote_a.height"),
        (with("/value/vote_a/type", json!(32)), "neither 1 (prevote) nor 2 (precommit)"),
        (with("/value/vote_a/block_id/hash", json!("")), "a hash has 32 bytes, not 0"),
        (with("/value/vote_a/timestamp", json!("yesterday")), "not a time like"),
    ] {
        let error = read_file(&file).unwrap_err().to_string();
        assert!(error.contains(fault), "{error}");
    }
}

#[test]
fn printable_text_cannot_steer_a_terminal() {
    assert_eq!(printable("a\u{1b}[31m\n\u{9b}\u{202e}é"), r"a\u{1b}[31m\n\u{9b}\u{202e}é");
}
