//! Resident memory once the app's bounded caches have filled, and as long again after that.

use tenderstake_core::Height;
use tenderstake_harness::{Engine, Network};

use crate::load::{self, Crowd};
use crate::usage::resident_mb;
use crate::{Target, row};

/// More than the app remembers of transactions.
const TRANSFERS: usize = 120_000;

/// Megabytes in a node, as the mean of a network's.
#[derive(Clone, Copy)]
pub struct Resident {
    app: f64,
    engine: f64,
}

impl Resident {
    pub fn of(network: &Network) -> Self {
        let [app, engine] = [&network.apps, &network.engines]
            .map(|all| resident_mb(all.values()) / network.size as f64);
        Self { app, engine }
    }

    pub fn total(self) -> f64 {
        self.app + self.engine
    }
}

/// When, and how much.
type Reading = (String, Resident);

pub fn measure(heights: Height, burst_size: usize) {
    report(over_empty_blocks(heights));
    report(over_transfers(burst_size));
}

fn over_empty_blocks(heights: Height) -> [Reading; 2] {
    let network = Network::running(Engine::Pinned, "--block-time 0ms");
    [heights / 2, heights].map(|height| {
        // In steps, since each wait is bounded.
        (0..height).step_by(200).chain([height]).for_each(|height| network.rpc(0).reach(height));
        (format!("at height {height}"), Resident::of(&network))
    })
}

fn over_transfers(burst_size: usize) -> [Reading; 2] {
    let (crowd, bursts) = (Crowd::new(burst_size), TRANSFERS.div_ceil(burst_size));
    let mut network = crowd.network();
    network.start_all();
    [0..bursts, bursts..2 * bursts].map(|sequences| {
        let when = format!("after {} transfers", sequences.end * burst_size);
        for sequence in sequences {
            let heights = load::commit(&network, &crowd.transfers(sequence as u64));
            (0..network.size).for_each(|node| network.rpc(node).reach(heights.end));
        }
        (when, Resident::of(&network))
    })
}

fn report([(half_way, earlier), (when, Resident { app, engine })]: [Reading; 2]) {
    let what = format!("The app's resident memory {when}");
    row(&what, "MB", app, ("engine's", engine), Target::AtMost(0.5));
    row("The same", "MB", app, (&half_way, earlier.app), Target::AtMost(1.1));
}
