//! Disks, power and clocks.

use std::time::{Duration, SystemTime};

use rand::Rng;
use rand::seq::SliceRandom;
use serde_json::json;
use tenderstake_core::Timestamp;
use tenderstake_harness::{Process, until};

use crate::clock;
use crate::epoch::{Epoch, STORE_ON_DISK};
use crate::plan::HONEST;

impl Epoch<'_> {
    /// The app's writes fail past an offset, which needs no disk of its own.
    pub(super) fn fail_writes(&mut self, node: usize) {
        self.network.fill_disk(node, self.random.gen_range(0..200_000));
        assert_eq!(self.network.apps.get_mut(&node).unwrap().wait().code(), Some(4));
        self.crash(&[node], |_| ());
    }

    pub(super) fn fill_disk(&mut self, node: usize) {
        let complaints =
            |process: &Process| process.output().matches("o space left on device").count();
        let (app, engine) = (&self.network.apps[&node], &self.network.engines[&node]);
        let before = complaints(app) + complaints(engine);
        // The store alone grows too slowly to use up any room.
        let spare = if node == STORE_ON_DISK { 0 } else { self.random.gen_range(0..200_000) };
        self.disks[node].fill(spare);
        // The store first uses up the pages that it has freed, so blocks bound this wait, not time.
        let (rpc, last) = (self.network.rpc((node + 1) % HONEST), self.height() + 5000);
        while complaints(app) + complaints(engine) == before {
            assert!(rpc.advance(5) < last, "no write fails on a full disk");
        }
        if node == STORE_ON_DISK {
            assert_eq!(self.network.apps.get_mut(&node).unwrap().wait().code(), Some(4));
        }
        self.crash(&[node], |epoch| epoch.disks[node].free());
    }

    pub(super) fn cut_power(&mut self, nodes: [usize; HONEST]) {
        let nodes = &nodes[..*[1, 2, HONEST].choose(&mut self.random).unwrap()];
        self.doing += &format!(", on the first {}", nodes.len());
        self.crash(nodes, |epoch| nodes.iter().for_each(|&node| epoch.disks[node].cut_power()));
    }

    /// A clock jumps ahead, then behind, and stays up to a second off for the network's life.
    pub(super) fn skew_clock(&mut self, node: usize, outage: Duration) {
        if !clock::is_installed(&self.network, node) {
            self.stop(node);
            self.tools.clock().install(&mut self.network, node);
            self.start(node);
            self.check();
        }
        let seconds = self.random.gen_range(4.0..15.0);
        clock::set(&self.network, node, seconds);
        let (rpc, address) = (self.network.rpc(node), self.books.address(node));
        until("a vote from the future", || {
            let soon = Timestamp::from(SystemTime::now() + Duration::from_secs(2)).unix_nanos();
            let commit = rpc.call("commit", json!({}))["signed_header"]["commit"].take();
            commit["signatures"].as_array().unwrap().iter().any(|vote| {
                let time: Timestamp = vote["timestamp"].as_str().unwrap().parse().unwrap();
                vote["validator_address"] == address && time.unix_nanos() > soon
            })
        });
        // The app takes up to a second to see a change.
        let length = outage + Duration::from_secs(1);
        self.storm(length);
        clock::set(&self.network, node, -seconds);
        self.storm(length);
        clock::set(&self.network, node, self.random.gen_range(-1.0..1.0));
    }
}
