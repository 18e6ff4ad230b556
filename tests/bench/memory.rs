//! Resident memory over empty blocks: half way, and at the end.

use tenderstake_core::Height;
use tenderstake_harness::{Engine, Network};

use crate::usage::resident_mb;
use crate::{Target, row};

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

pub fn measure(heights: Height) {
    let network = Network::running(Engine::Pinned, "--block-time 0ms");
    let [half_way, end] = [heights / 2, heights].map(|height| {
        // In steps, since each wait is bounded.
        (0..height).step_by(200).chain([height]).for_each(|height| network.rpc(0).reach(height));
        (format!("at height {height}"), Resident::of(&network))
    });
    report(Some(half_way), end);
}

pub fn report(half_way: Option<Reading>, (when, Resident { app, engine }): Reading) {
    let what = format!("The app's resident memory {when}");
    row(&what, "MB", app, ("engine's", engine), Target::AtMost(0.5));
    if let Some((when, earlier)) = half_way {
        row("The same", "MB", app, (&when, earlier.app), Target::AtMost(1.1));
    }
}
