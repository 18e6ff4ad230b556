//! The recorded chains of `tests/fixtures`, which every release must open and replay.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tempfile::TempDir;
use tendermint_abci::Application;
use tendermint_proto::v0_38::abci::*;
use tendermint_proto::v0_38::crypto::public_key::Sum;
use tenderstake_core::primitives::{from_base64, from_hex, to_base64};
use tenderstake_core::{Ledger, Timestamp};
use tenderstake_node::{App, Home, Modules, disk};
use tenderstake_proto::{path, v1 as pb};

/// A folder of `tests/fixtures`.
struct Recorded(&'static str);

const PROTOCOL_1: Recorded = Recorded("chain");
const PROTOCOL_2: Recorded = Recorded("chain2");

const GENESIS: &str = "config/genesis.json";
const STORED: [&str; 3] = [GENESIS, "data/tenderstake/state.redb", "data/tenderstake.locks"];

impl Recorded {
    fn read(&self, name: &str) -> Vec<u8> {
        let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures");
        disk::read(&fixtures.join(self.0).join(name)).unwrap()
    }

    fn json<T: DeserializeOwned>(&self, name: &str) -> T {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    fn blocks(&self) -> Vec<Value> {
        self.json("blocks.json")
    }

    fn open(&self, files: &[&str]) -> (App, Home, TempDir) {
        let scratch = tempfile::tempdir().unwrap();
        disk::write(&scratch.path().join("config/config.toml"), "").unwrap();
        for name in files {
            disk::write(&scratch.path().join(name), self.read(name)).unwrap();
        }
        let home = Home::open(scratch.path()).unwrap();
        (App::open(home.clone(), Modules::default()).unwrap(), home, scratch)
    }

    fn at_genesis(&self) -> (App, TempDir) {
        let (app, home, scratch) = self.open(&[GENESIS]);
        let genesis = home.genesis_file().unwrap();
        let app_state_bytes = serde_json::to_vec(&genesis.app_state).unwrap().into();
        app.init_chain(RequestInitChain {
            chain_id: genesis.chain_id,
            initial_height: 1,
            time: Some(genesis.genesis_time.into()),
            app_state_bytes,
            ..Default::default()
        });
        (app, scratch)
    }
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
    let vote = |(address, flag): (&String, &Value)| VoteInfo {
        validator: Some(Validator { address: from_hex(address).unwrap().into(), power: 0 }),
        block_id_flag: flag.as_i64().unwrap().try_into().unwrap(),
    };
    let votes = block["commit"].as_object().into_iter().flatten().map(vote).collect();
    let response = app.finalize_block(RequestFinalizeBlock {
        height,
        time: Some(block["time"].as_str().unwrap().parse::<Timestamp>().unwrap().into()),
        txs: list("txs").map(|tx| from_base64(tx.as_str().unwrap()).unwrap().into()).collect(),
        misbehavior: list("reports").map(report).collect(),
        decided_last_commit: Some(CommitInfo { round: 0, votes }),
        ..Default::default()
    });
    app.commit();
    response
}

/// Replays a block, and compares all that was recorded of it.
fn assert_replays(app: &App, height: i64, block: &Value) {
    let response = replay(app, height, block);
    // What the next header's results hash covers.
    let results = response.tx_results.iter().map(|result| {
        let (wanted, used) = (result.gas_wanted.to_string(), result.gas_used.to_string());
        json!({"code": result.code, "data": to_base64(&result.data), "gas_wanted": wanted, "gas_used": used})
    });
    assert_eq!(results.collect::<Value>(), block["results"], "block {height}");
    assert_eq!(to_base64(&response.app_hash), block["app_hash"], "block {height}");

    // The chain of protocol 1 was recorded without these.
    let Some(recorded) = block.get("updates").zip(block.get("events")) else { return };
    let updates = response.validator_updates.iter().map(|update| {
        let Some(Sum::Ed25519(key)) = update.pub_key.clone().unwrap().sum else { panic!() };
        json!([to_base64(key), update.power])
    });
    let events = response.events.iter().map(|event| {
        let attributes = event.attributes.iter().map(|it| json!([it.key, it.value]));
        json!({"type": event.r#type, "attributes": attributes.collect::<Value>()})
    });
    assert_eq!((&updates.collect(), &events.collect()), recorded, "block {height}");
}

#[test]
fn their_blocks_replay_to_the_same_results_and_app_hashes() {
    for chain in [PROTOCOL_1, PROTOCOL_2] {
        let (app, _scratch) = chain.at_genesis();
        (1..).zip(chain.blocks()).for_each(|(height, block)| assert_replays(&app, height, &block));
    }
}

#[test]
fn the_store_of_protocol_1_opens_whole_and_takes_more_blocks() {
    let (app, home, _scratch) = PROTOCOL_1.open(&STORED);
    let (blocks, info) = (PROTOCOL_1.blocks(), app.info(RequestInfo::default()));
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
    assert_eq!(json!(ledger.statement(29)), PROTOCOL_1.json::<Value>("shares.json"));
    // Block 12 again: a replayed transfer, which changes nothing.
    let again = replay(&app, 30, &blocks[11]);
    assert_eq!((again.tx_results[0].code, again.app_hash), (32, info.last_block_app_hash));
}

#[test]
fn the_store_of_protocol_2_opens_whole_and_takes_more_blocks() {
    let (app, home, _scratch) = PROTOCOL_2.open(&STORED);
    let (blocks, info) = (PROTOCOL_2.blocks(), app.info(RequestInfo::default()));
    let last = blocks.len();
    assert_eq!(info.last_block_height, last as i64);
    assert_eq!(to_base64(&info.last_block_app_hash), blocks[last - 1]["app_hash"]);
    assert!((1..=last).all(|at| query(&app, "/cosmos.staking.v1beta1.Query/Pool", at).code == 0));
    let shares = app.ledger().unwrap().shares(last as u64);
    assert_eq!(json!(shares), PROTOCOL_2.json::<Value>("shares.json"));

    // Its last unbonding is still to be paid.
    let mut later = json!({"time": "2100-01-01T00:00:00Z", "reports": [], "txs": []});
    later["commit"] = blocks[last - 1]["commit"].clone();
    let events = (1..=20).flat_map(|more| replay(&app, last as i64 + more, &later).events);
    assert_eq!(events.filter(|event| event.r#type == "complete_unbonding").count(), 1);

    // Opening drops old locks, and must keep the last.
    let last_lock = |file: Vec<u8>| file.chunks(64).rfind(|slot| slot[63] != 0).unwrap().to_vec();
    assert_eq!(
        last_lock(disk::read(&home.lock_file()).unwrap()),
        last_lock(PROTOCOL_2.read(STORED[2]))
    );
}

#[test]
fn the_snapshot_of_protocol_2_is_served_and_a_node_goes_on_from_it() {
    let files = ["manifest", "0"].map(|name| format!("data/tenderstake/snapshots/100/{name}"));
    let (source, _, _scratch) = PROTOCOL_2.open(&[&STORED[..], &[&files[0], &files[1]]].concat());
    let snapshot = source.list_snapshots().snapshots.remove(0);
    let request = RequestLoadSnapshotChunk { height: 100, format: snapshot.format, chunk: 0 };
    let chunk = source.load_snapshot_chunk(request).chunk;

    let ((joiner, _, _scratch), blocks) = (PROTOCOL_2.open(&[GENESIS]), PROTOCOL_2.blocks());
    let app_hash = from_base64(blocks[99]["app_hash"].as_str().unwrap()).unwrap().into();
    joiner.offer_snapshot(RequestOfferSnapshot { snapshot: Some(snapshot), app_hash });
    joiner.apply_snapshot_chunk(RequestApplySnapshotChunk { chunk, ..Default::default() });
    assert_eq!(joiner.height(), 100);
    (1..).zip(&blocks).skip(100).for_each(|(height, block)| assert_replays(&joiner, height, block));
}
