//! The peer: the Cosmos SDK app in `sdk/`, on the same homes as ours.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use cosmrs::crypto::secp256k1::SigningKey;
use cosmrs::proto::cosmos::tx::v1beta1::{AuthInfo, SignDoc, TxRaw};
use prost::Message;
use tenderstake_harness::{CHAIN_ID, Network, Process, binary, repository, run, until};

/// Over ten times what a transfer uses. Gas is free, and a block has no limit on it.
const GAS: u64 = 1_000_000;

fn program() -> PathBuf {
    binary("bench").with_file_name("bench-sdk")
}

pub fn build() {
    if !program().exists() {
        eprintln!("Building the Cosmos SDK app, which takes minutes the first time");
    }
    let mut go = Command::new("go");
    go.current_dir(repository().join("tests/bench/sdk"));
    run(go.args(["build", "-buildvcs=false", "-o"]).arg(program())).ok();
}

/// Each node is one process, which the network counts among its engines.
pub fn start(network: &mut Network) {
    let genesis: Vec<_> = (0..network.size).map(|node| network.open_home(node).genesis).collect();
    run(Command::new(program()).arg("convert-genesis").arg(&genesis[0])).ok();
    for copy in &genesis[1..] {
        fs::copy(&genesis[0], copy).unwrap();
    }
    for node in 0..network.size {
        let grpc = format!("127.0.0.1:{}", network.ports.of(node, 8));
        let mut command = Process::command(program());
        command.args(["start", "--minimum-gas-prices", "0token", "--grpc.address", &grpc]);
        command.arg("--home").arg(network.home(node));
        let log = network.path(&format!("logs/node{node}.sdk.log"));
        network.engines.insert(node, Process::start(&mut command, &log));
    }
    for node in 0..network.size {
        let (rpc, process) = (network.rpc(node), network.engines.get_mut(&node).unwrap());
        until("the SDK app's first block", || {
            assert!(process.is_running(), "{}", process.output());
            rpc.height() > 0
        });
        rpc.join();
    }
}

/// One of our transactions, with the gas limit and the account number that the SDK insists on.
pub fn sign_again(tx: &[u8], key: &SigningKey, account_number: u64) -> Vec<u8> {
    let TxRaw { body_bytes, auth_info_bytes, .. } = TxRaw::decode(tx).unwrap();
    let mut auth = AuthInfo::decode(&auth_info_bytes[..]).unwrap();
    auth.fee.get_or_insert_default().gas_limit = GAS;
    let (auth_info_bytes, chain_id) = (auth.encode_to_vec(), CHAIN_ID.into());
    let document = SignDoc { body_bytes, auth_info_bytes, chain_id, account_number };
    let signatures = vec![key.sign(&document.encode_to_vec()).unwrap().to_vec()];
    let SignDoc { body_bytes, auth_info_bytes, .. } = document;
    TxRaw { body_bytes, auth_info_bytes, signatures }.encode_to_vec()
}
