//! Resident memory, once the app's bounded caches have filled, and as long again after that.

use tenderstake_harness::{Engine, Network};

use crate::load::{self, Crowd};
use crate::{Target, row};

pub fn measure() {
    over_empty_blocks();
    over_transfers();
}

fn over_empty_blocks() {
    let network = Network::running(Engine::Pinned, "--block-time 0ms");
    let readings = [2500, 5000].map(|height| {
        (0..=height).step_by(500).for_each(|height| network.rpc(0).reach(height));
        resident(&network)
    });
    report(["at height 2,500", "at height 5,000"], readings);
}

fn over_transfers() {
    let (mut network, crowd) = (load::network(), Crowd::new());
    crowd.fund(&network);
    network.start_all();
    let readings = [0..10, 10..20].map(|sequences| {
        for sequence in sequences {
            load::commit(&network, &crowd.transfers(sequence));
        }
        resident(&network)
    });
    report(["after 120,000 transfers", "after 240,000 transfers"], readings);
}

/// Megabytes in the app and in the engine.
fn resident(network: &Network) -> [f64; 2] {
    [&network.apps[&0], &network.engines[&0]].map(|process| process.resident_kb() as f64 / 1024.0)
}

fn report([half_way, end]: [&str; 2], [[earlier, _], [app, engine]]: [[f64; 2]; 2]) {
    let what = format!("The app's resident memory {end}");
    row(&what, "MB", app, ("engine's", engine), Target::AtMost(0.5));
    row("The same", "MB", app, (half_way, earlier), Target::AtMost(1.1));
}
