//! A clock for one node's app and engine, which can be set while they run.

use std::fs;
use std::path::{Path, PathBuf};

use tenderstake_harness::{Network, Process};

pub struct ClockTools {
    libfaketime: PathBuf,
    engine: PathBuf,
}

impl ClockTools {
    pub fn find(engine: impl FnOnce() -> Result<PathBuf, String>) -> Result<Self, String> {
        let debian = format!("/usr/lib/{}-linux-gnu", std::env::consts::ARCH);
        let places = [&debian, "/usr/lib64", "/usr/lib", "/usr/local/lib"];
        let libraries = places.map(|place| Path::new(place).join("faketime/libfaketimeMT.so.1"));
        let found = libraries.into_iter().find(|library| library.exists());
        Ok(Self { libfaketime: found.ok_or("install libfaketime")?, engine: engine()? })
    }

    /// From its next start, the node follows [`set`].
    pub fn install(&self, network: &mut Network, node: usize) {
        set(network, node, 0.0);
        let environment = vec![
            ("LD_PRELOAD", self.libfaketime.clone().into()),
            ("FAKETIME_TIMESTAMP_FILE", file(network, node).into()),
            ("FAKETIME_CACHE_DURATION", "1".into()),
            ("FAKETIME_DONT_FAKE_MONOTONIC", "1".into()),
            ("NO_FAKE_STAT", "1".into()),
        ];
        let programs = network.programs.entry(node).or_default();
        (programs.engine, programs.environment) = (Some(self.engine.clone()), environment);
    }
}

pub fn is_installed(network: &Network, node: usize) -> bool {
    file(network, node).exists()
}

/// Puts a node's clock this many seconds ahead of the machine's.
pub fn set(network: &Network, node: usize, seconds: f64) {
    let draft = network.path("clock.tmp");
    fs::write(&draft, format!("{seconds:+.3}")).unwrap();
    fs::rename(draft, file(network, node)).unwrap();
}

/// libfaketime makes two files for each process, and leaves them behind if that is killed.
pub fn remove_shared_memory(process: &Process) {
    for name in ["faketime_shm", "sem.faketime_sem"] {
        fs::remove_file(format!("/dev/shm/{name}_{}", process.id())).ok();
    }
}

fn file(network: &Network, node: usize) -> PathBuf {
    network.path(&format!("node{node}.clock"))
}
