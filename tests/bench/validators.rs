//! What an empty block costs a node in a large network, and in one of four.
//!
//! A proof holds the prevotes of over two thirds of the stake, and every precommit carries one. So
//! a block's proofs grow with the square of the count.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Instant;

use serde_json::json;
use tenderstake_core::Height;
use tenderstake_core::watch::Message;
use tenderstake_harness::{Network, Ports};

use crate::runner::patient_network;
use crate::usage::{cpu_millis, disk_bytes};
use crate::{Target, row};

const BLOCKS: Height = 20;

const FIGURES: [(&str, &str); 7] = [
    ("One proof", "B"),
    ("All vote extensions of a block", "B"),
    ("Sent to peers for a block, by each node", "B"),
    ("Block store for a block", "B"),
    ("CPU time for a block, in each app", "ms"),
    ("CPU time for a block, in each engine", "ms"),
    ("Time from block to block, with a pause of 1 s", "ms"),
];

pub fn measure(count: usize) {
    let [few, many] = [4, count].map(figures);
    for ((what, unit), (few, many)) in FIGURES.into_iter().zip(few.into_iter().zip(many)) {
        let what = format!("{what}, {count} validators");
        row(&what, unit, many, ("4 validators", few), Target::None);
    }
}

/// In the order of [`FIGURES`].
fn figures(count: usize) -> [f64; 7] {
    let (mut network, _ports) = homes(count);
    network.start_all();
    let rpc = network.rpc(0);
    let totals = || {
        let [apps, engines] = [&network.apps, &network.engines].map(|all| cpu_millis(all.values()));
        [sent_bytes(&network), apps, engines]
    };

    let first = rpc.advance(3);
    let (start, before) = (Instant::now(), totals());
    let heights = first + 1..first + 1 + BLOCKS;
    heights.clone().for_each(|height| rpc.reach(height));
    let (interval, after) = (start.elapsed().as_secs_f64() * 1e3 / BLOCKS as f64, totals());
    let [sent, app, engine] =
        [0, 1, 2].map(|it| (after[it] - before[it]) / BLOCKS as f64 / count as f64);
    // Over the chain's whole life, as a compaction could make the growth of a part negative.
    let stored = disk_bytes(&network.home(0).join("data/blockstore.db")) / rpc.advance(0) as f64;

    // The engine writes its WAL out at its next own message.
    rpc.advance(1);
    network.kill_all();
    let proofs = proof_sizes(&network, heights);
    let bytes = proofs.iter().sum::<usize>() as f64;
    [bytes / proofs.len() as f64, bytes / BLOCKS as f64, sent, stored, app, engine, interval]
}

/// With equal stakes, which make the largest proofs.
fn homes(count: usize) -> (Network, Vec<Ports>) {
    let flags = format!("--block-time 1s --stakes {}", vec!["10"; count].join(","));
    // Held until the search ends, so that each attempt gets other ports.
    let mut too_narrow = Vec::new();
    loop {
        let network = patient_network(&flags);
        let Some(ports) = network.ports.claim_rest(count) else {
            too_narrow.push(network);
            continue;
        };
        // The engine's defaults. A devnet polls each peer more often, which would hide the proofs.
        network.configure_all("consensus.peer_gossip_sleep_duration", "100ms");
        network.configure_all("p2p.flush_throttle_timeout", "10ms");
        network.configure_all("log_level", "error");
        return (network, ports);
    }
}

/// By all engines so far, as they count it: before encryption pads it to whole frames.
fn sent_bytes(network: &Network) -> f64 {
    let by_node = |node| {
        let info = network.rpc(node).call("net_info", json!({}));
        let peers = info["peers"].as_array().unwrap();
        assert_eq!(peers.len(), network.size - 1, "node {node} has lost a peer, and its count");
        let sent = peers.iter().map(|peer| &peer["connection_status"]["SendMonitor"]["Bytes"]);
        sent.map(|bytes| bytes.as_str().unwrap().parse::<f64>().unwrap()).sum::<f64>()
    };
    (0..network.size).map(by_node).sum()
}

/// Of each precommit that a validator signed at these heights.
fn proof_sizes(network: &Network, heights: Range<Height>) -> Vec<usize> {
    let mut sizes = BTreeMap::new();
    for node in 0..network.size {
        for logged in network.logged(node) {
            if let (Message::Vote(vote, Some(extension)), true) = logged
                && heights.contains(&vote.height)
            {
                assert!(!extension.bytes.is_empty(), "node {node} abstained");
                sizes.insert((node, vote.height, vote.round), extension.bytes.len());
            }
        }
    }
    sizes.into_values().collect()
}
