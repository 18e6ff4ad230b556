//! What some faults need of the machine. The soak does not start while any of it is missing.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tenderstake_harness::repository;

use crate::clock::ClockTools;
use crate::disk;
use crate::faults::Fault;

#[derive(Default)]
pub struct Tools {
    released: Option<PathBuf>,
    clock: Option<ClockTools>,
}

impl Tools {
    /// Call it before any thread starts, since it may run the soak again in a mount namespace.
    pub fn prepare(faults: &[Fault]) -> Result<Self, String> {
        let mut tools = Self::default();
        let advice = |names| move |error| format!("{error}; or pass --without {names}");
        if faults.contains(&Fault::FillDisk) || faults.contains(&Fault::CutPower) {
            disk::prepare().map_err(advice("fill-disk,cut-power"))?;
        }
        if faults.contains(&Fault::SkewClock) {
            let engine = || built_by("engine-with-clock", "v0.38.27");
            tools.clock = Some(ClockTools::find(engine).map_err(advice("skew-clock"))?);
        }
        if faults.contains(&Fault::Upgrade) {
            tools.released = Some(built_by("compat", "binary").map_err(advice("upgrade"))?);
        }
        Ok(tools)
    }

    pub fn released(&self) -> &Path {
        self.released.as_ref().unwrap()
    }

    pub fn clock(&self) -> &ClockTools {
        self.clock.as_ref().unwrap()
    }
}

/// The path that one of the repository's scripts prints.
fn built_by(script: &str, argument: &str) -> Result<PathBuf, String> {
    let mut command = Command::new(repository().join("scripts").join(script));
    match command.arg(argument).stderr(Stdio::inherit()).output() {
        Ok(output) if output.status.success() => {
            Ok(String::from_utf8_lossy(&output.stdout).trim().into())
        }
        _ => Err(format!("`scripts/{script} {argument}` failed: mend that")),
    }
}
