//! What processes use of the machine.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use tenderstake_harness::Process;

/// CPU time so far.
pub fn cpu_millis<'a>(processes: impl IntoIterator<Item = &'a Process>) -> f64 {
    processes.into_iter().fold(0.0, |sum, process| sum + process.cpu_seconds() * 1e3)
}

pub fn resident_mb<'a>(processes: impl IntoIterator<Item = &'a Process>) -> f64 {
    processes.into_iter().map(Process::resident_kb).sum::<u64>() as f64 / 1024.0
}

pub fn disk_bytes(path: &Path) -> f64 {
    match fs::read_dir(path) {
        Ok(entries) => entries.flatten().map(|entry| disk_bytes(&entry.path())).sum(),
        Err(_) => fs::metadata(path).map_or(0.0, |file| (file.blocks() * 512) as f64),
    }
}
