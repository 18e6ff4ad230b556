//! The recorded chain of `tests/fixtures`, which every release must open and replay.

use std::path::Path;

use serde_json::{Value, json};
use tempfile::TempDir;
use tendermint_abci::Application;
use tendermint_proto::v0_38::abci::*;
use tenderstake_core::primitives::{from_base64, from_hex, to_base64};
use tenderstake_core::{Ledger, Timestamp};
use tenderstake_node::{App, Home, Modules, disk};
use tenderstake_proto::{path, v1 as pb};

fn recorded(name: &str) -> Vec<u8> {
    disk::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures/chain").join(name))
        .unwrap()
}

fn blocks() -> Vec<Value> {
    serde_json::from_slice(&recorded("blocks.json")).unwrap()
}

fn open(files: &[&str]) -> (App, Home, TempDir) {
    let scratch = tempfile::tempdir().unwrap();
    disk::write(&scratch.path().join("config/config.toml"), "").unwrap();
    files.iter().for_each(|name| disk::write(&scratch.path().join(name), recorded(name)).unwrap());
    let home = Home::open(scratch.path()).unwrap();
    (App::open(home.clone(), Modules::default()).unwrap(), home, scratch)
}

fn query(app: &App, path: &str, height: usize) -> ResponseQuery {
    app.query(RequestQuery { path: path.into(), height: height as i64, ..Default::default() })
}

fn replay(app: &App, height: i64, block: &Value) -> ResponseFinalizeBlock {
    let list = |name: &str| block[name].as_array().unwrap().iter();
    let report = |report: &Value| Misbehavior {
        r#type: MisbehaviorType::DuplicateVote.into(),
        validator: Some(Validator {
            address: from_hex(report["offender"].as_str().unwrap()).unwrap().into(),
            power: 0,
        }),
        height: report["height"].as_i64().unwrap(),
        ..Default::default()
    };
    let response = app.finalize_block(RequestFinalizeBlock {
        height,
        time: Some(block["time"].as_str().unwrap().parse::<Timestamp>().unwrap().into()),
        txs: list("txs").map(|tx| from_base64(tx.as_str().unwrap()).unwrap().into()).collect(),
        misbehavior: list("reports").map(report).collect(),
        ..Default::default()
    });
    app.commit();
    response
}

#[test]
fn its_blocks_replay_to_the_same_results_and_app_hashes() {
    let (app, home, _scratch) = open(&["config/genesis.json"]);
    let genesis = home.genesis_file().unwrap();
    let app_state_bytes = serde_json::to_vec(&genesis.app_state).unwrap().into();
    app.init_chain(RequestInitChain {
        chain_id: genesis.chain_id,
        initial_height: 1,
        app_state_bytes,
        ..Default::default()
    });
    for (height, block) in (1..).zip(blocks()) {
        let response = replay(&app, height, &block);
        // What the next header's results hash covers.
        let results = response.tx_results.iter().map(|result| {
            let (wanted, used) = (result.gas_wanted.to_string(), result.gas_used.to_string());
            json!({"code": result.code, "data": to_base64(&result.data), "gas_wanted": wanted, "gas_used": used})
        });
        assert_eq!(results.collect::<Value>(), block["results"], "block {height}");
        assert_eq!(to_base64(response.app_hash), block["app_hash"], "block {height}");
    }
}

#[test]
fn its_store_opens_whole_and_takes_more_blocks() {
    let (app, home, _scratch) =
        open(&["config/genesis.json", "data/tenderstake/state.redb", "data/tenderstake.locks"]);
    let (blocks, info) = (blocks(), app.info(RequestInfo::default()));
    assert_eq!(info.last_block_height, 29);
    assert_eq!(to_base64(&info.last_block_app_hash), blocks[28]["app_hash"]);
    assert!(
        (1..=29)
            .all(|height| query(&app, "/cosmos.bank.v1beta1.Query/TotalSupply", height).code == 0)
    );

    let convictions: pb::Convictions =
        prost::Message::decode(query(&app, path::CONVICTIONS, 0).value).unwrap();
    let ledger =
        Ledger::restore(home.genesis_file().unwrap().check().unwrap().into(), &convictions)
            .unwrap();
    assert_eq!(
        json!(ledger.statement(29)),
        serde_json::from_slice::<Value>(&recorded("shares.json")).unwrap()
    );
    // Block 12 again: a replayed transfer, which changes nothing.
    let again = replay(&app, 30, &blocks[11]);
    assert_eq!((again.tx_results[0].code, again.app_hash), (32, info.last_block_app_hash));
}
