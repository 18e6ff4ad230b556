//! Transfers among many accounts, sent as fast as a network takes them.

use std::ops::Range;
use std::thread;
use std::time::Duration;

use cosmrs::crypto::secp256k1::SigningKey;
use serde_json::json;
use tenderstake_core::account::AccountKey;
use tenderstake_core::{Hash, Height};
use tenderstake_harness::{Network, Rpc, Site, block_on, edit_json, until};

use crate::runner::patient_network;
use crate::sdk;

const SENDERS: usize = 32;

pub struct Crowd(Vec<AccountKey>);

impl Crowd {
    pub fn new(size: usize) -> Self {
        Self((0..size).map(|index| AccountKey::from_secret(secret(index)).unwrap()).collect())
    }

    /// Homes in which its accounts are funded. The mempools have room for a whole burst: one that
    /// fills up drops transactions it has acknowledged.
    pub fn network(&self) -> Network {
        let network = patient_network("--block-time 0ms");
        for key in ["mempool.size", "mempool.cache_size"] {
            network.configure_all(key, self.0.len() as i64);
        }
        network.configure_all("mempool.recheck_timeout", "60s");
        let entry = |key: &AccountKey| json!({"address": key.account(), "coins": "1000token"});
        let accounts: Vec<_> = self.0.iter().map(entry).collect();
        for node in 0..network.size {
            edit_json(&network.open_home(node).genesis, |genesis| {
                genesis["app_state"]["modules"]["bank"]["accounts"] = json!(accounts)
            });
        }
        network
    }

    /// One from each account.
    pub fn transfers(&self, sequence: u64) -> Vec<Vec<u8>> {
        let pairs = self.0.iter().zip(self.0.iter().cycle().skip(7919));
        pairs.map(|(from, to)| Site::transfer(from, to.account(), 1, sequence)).collect()
    }

    /// The same transfers, as the SDK app takes them.
    pub fn for_sdk(transfers: &[Vec<u8>]) -> Vec<Vec<u8>> {
        let sign = |(index, tx): (usize, &Vec<u8>)| {
            sdk::sign_again(tx, &SigningKey::from_slice(&secret(index)).unwrap(), index as u64)
        };
        transfers.iter().enumerate().map(sign).collect()
    }
}

fn secret(account: usize) -> [u8; 32] {
    Hash::of(account.to_string()).0
}

/// Returns the heights of the blocks that hold them.
pub fn commit(network: &Network, txs: &[Vec<u8>]) -> Range<Height> {
    let rpc = network.rpc(0);
    let first = rpc.advance(0) + 1;
    thread::scope(|scope| {
        for (sender, share) in txs.chunks(txs.len().div_ceil(SENDERS)).enumerate() {
            let rpc = network.rpc(sender % network.size);
            scope.spawn(move || share.iter().for_each(|tx| send(&rpc, tx)));
        }
    });
    first..drain(&rpc, first, txs.len())
}

pub fn successes(rpc: &Rpc, heights: Range<Height>) -> usize {
    let at = |height| {
        rpc.at("block_results", height)["txs_results"]
            .as_array()
            .map_or(0, |all| all.iter().filter(|r| r["code"] == 0).count())
    };
    heights.map(at).sum()
}

fn send(rpc: &Rpc, tx: &[u8]) {
    while let Err(error) = block_on(rpc.client.broadcast(tx)) {
        assert!(error.to_string().contains("mempool"), "{error}");
        thread::sleep(Duration::from_millis(20));
    }
}

/// As the app tells it: the engine's own height counts a block before it has been executed.
fn executed_height(rpc: &Rpc) -> Height {
    let info = rpc.attempt("abci_info", json!({})).unwrap_or_default();
    info["response"]["last_block_height"].as_str().map_or(0, |height| height.parse().unwrap())
}

/// Waits until the blocks from `next` on hold `count` transactions, and returns the height after.
fn drain(rpc: &Rpc, mut next: Height, count: usize) -> Height {
    let mut committed = 0;
    until("every transaction to be committed", || {
        let height = executed_height(rpc);
        while next <= height && committed < count {
            let last = height.min(next + 19);
            let range = json!({"minHeight": next.to_string(), "maxHeight": last.to_string()});
            for block in rpc.call("blockchain", range)["block_metas"].as_array().unwrap() {
                committed += block["num_txs"].as_str().unwrap().parse::<usize>().unwrap();
                next += 1;
            }
        }
        committed >= count
    });
    next
}
