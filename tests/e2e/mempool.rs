//! A mempool that has no room, or that loses what it acknowledged.

use std::thread::{scope, sleep};
use std::time::Duration;

use nix::sys::signal::Signal;
use serde_json::json;
use tenderstake_core::Kind;
use tenderstake_harness::{Engine, Network, Site, block_on, until};

/// Half of the stake, without which no block empties the mempool.
fn signal_half(network: &Network, signal: Signal) {
    [1, 2].iter().for_each(|node| network.engines[node].signal(signal));
}

#[test]
fn evidence_and_transfers_wait_for_room_in_a_full_mempool() {
    let mut network = Network::new(Engine::Pinned, "--block-time 100ms");
    network.configure(0, "mempool.size", 1);
    network.start_all();
    network.run("devnet misbehave 3 double-vote --out evidence.json").ok();
    signal_half(&network, Signal::SIGSTOP);
    let dave = network.account("dave");
    block_on(network.rpc(0).client.broadcast(&Site::transfer(&dave, dave.account(), 1, 0)))
        .unwrap();

    let lines = ["evidence submit evidence.json", "tx send alice bob 1"];
    for line in lines {
        network.run(&format!("{line} --timeout 1s")).exits(4).says("mempool is full");
    }
    let site: &Site = &network;
    scope(|scope| {
        for line in lines {
            scope.spawn(move || site.run(line).ok());
        }
        sleep(Duration::from_secs(1));
        signal_half(&network, Signal::SIGCONT);
    });
    assert_eq!(network.rpc(0).convictions(), [(3, Kind::DoubleVote)]);
}

#[test]
fn a_transfer_that_the_mempool_lost_is_sent_again_and_paid_once() {
    let mut network = Network::new(Engine::Pinned, "--block-time 100ms");
    network.configure(0, "mempool.broadcast", false);
    network.configure(0, "rpc.unsafe", true);
    network.start_all();
    network.run("keys add erin").ok();
    signal_half(&network, Signal::SIGSTOP);
    // A block that was already decided may still arrive, and with it a proposal of node 0's.
    sleep(Duration::from_secs(1));

    let (site, rpc): (&Site, _) = (&network, network.rpc(0));
    scope(|scope| {
        scope.spawn(|| site.run("tx send alice erin 5").ok());
        until("the transfer", || rpc.call("num_unconfirmed_txs", json!({}))["total"] == "1");
        rpc.call("unsafe_flush_mempool", json!({}));
        // Long enough for a second copy, which the app refuses while it still counts the first.
        sleep(Duration::from_secs(4));
        signal_half(&network, Signal::SIGCONT);
    });
    rpc.advance(5);
    assert_eq!(network.run("balance erin").ok().stdout, "5token\n");
}
