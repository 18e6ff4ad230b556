//! Resident memory, once the app's bounded caches have filled, and as long again after that.

use tenderstake_harness::{Engine, Network};

use crate::{Target, row};

pub fn measure() {
    let network = Network::running(Engine::Pinned, "--block-time 0ms");
    let [[earlier, _], [app, engine]] = [2500, 5000].map(|height| {
        (0..=height).step_by(500).for_each(|height| network.rpc(0).reach(height));
        [&network.apps[&0], &network.engines[&0]]
            .map(|process| process.resident_kb() as f64 / 1024.0)
    });
    row(
        "The app's resident memory at height 5,000",
        "MB",
        app,
        ("engine's", engine),
        Target::AtMost(0.5),
    );
    row("The same", "MB", app, ("at height 2,500", earlier), Target::AtMost(1.1));
}
