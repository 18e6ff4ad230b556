//! Bursts of transactions from many accounts, as fast as four nodes take them: how many are
//! committed a second, and the memory that they leave in use.

use std::ops::Range;
use std::path::Path;
use std::time::Instant;

use tenderstake_core::Height;
use tenderstake_harness::Network;

use crate::load::{self, Crowd};
use crate::memory::Resident;
use crate::runner::Runner;
use crate::{Target, hollow, median, row, sdk};

struct Burst {
    heights: Range<Height>,
    rate: f64,
    resident: Resident,
}

struct Chain {
    runner: Runner,
    bursts: Vec<Burst>,
}

impl Chain {
    fn new(name: &'static str, crowd: &Crowd, start: fn(&mut Network)) -> Self {
        let mut network = crowd.network();
        start(&mut network);
        network.rpc(0).advance(5);
        Self { runner: Runner::new(name, network, None), bursts: Vec::new() }
    }

    fn take_turn(&mut self, txs: &[Vec<u8>]) {
        self.runner.run(|network| network.rpc(0).advance(2));
        self.bursts.push(self.runner.take_turn(|network| {
            let start = Instant::now();
            let heights = load::commit(network, txs);
            let rate = txs.len() as f64 / start.elapsed().as_secs_f64();
            // A node that is behind would refuse the next burst's sequences.
            (0..network.size).for_each(|node| network.rpc(node).reach(heights.end));
            Burst { heights, rate, resident: Resident::of(network) }
        }));
    }

    /// Returns the median rate. The results are read only now, as that costs an engine memory.
    fn finish(&mut self, burst_size: usize) -> f64 {
        self.runner.finish((self.bursts.len() * burst_size) as f64, "transaction");
        self.runner.run(|network| {
            network.rpc(0).advance(1);
            for burst in &self.bursts {
                assert_eq!(load::successes(&network.rpc(0), burst.heights.clone()), burst_size);
            }
        });
        median(self.bursts.iter().map(|burst| burst.rate).collect())
    }
}

pub fn measure(bursts: usize, accounts: usize, profiles: Option<&Path>) {
    let crowd = Crowd::new(accounts);
    let mut chains = [
        Chain::new("tenderstake", &crowd, Network::start_all),
        Chain::new("hollow", &crowd, hollow::start),
        Chain::new("sdk", &crowd, sdk::start),
        Chain::new("kvstore", &crowd, |network| network.start_built_in("kvstore")),
    ];
    if let Some(directory) = profiles {
        chains.iter_mut().for_each(|chain| chain.runner.profile(directory, "transfers"));
    }
    for sequence in 0..bursts as u64 {
        let transfers = crowd.transfers(sequence);
        let size = transfers[0].len();
        let pair = |key| format!("{:x<size$}", format!("{key}={sequence}")).into_bytes();
        let pairs: Vec<_> = (0..accounts).map(pair).collect();
        let loads = [&transfers, &transfers, &Crowd::for_sdk(&transfers), &pairs];
        chains.iter_mut().zip(loads).for_each(|(chain, txs)| chain.take_turn(txs));
    }

    let [ours, hollow, sdk, kvstore] = chains.each_mut().map(|chain| chain.finish(accounts));
    let what = format!("Committed transfers, {accounts} accounts");
    row(&what, "/s", ours, ("hollow app", hollow), Target::AtLeast(0.62));
    row("The same", "/s", ours, ("SDK app", sdk), Target::AtLeast(1.0));
    row("The same", "/s", ours, ("`kvstore` app", kvstore), Target::None);

    let [ours, _, sdk, _] = chains.map(|chain| chain.bursts[bursts - 1].resident.total());
    let what = format!("Resident memory of app and engine after {} transfers", bursts * accounts);
    row(&what, "MB", ours, ("SDK node", sdk), Target::AtMost(1.0));
}
