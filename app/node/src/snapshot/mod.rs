//! Snapshots for state sync: every entry of the store, in chunks, behind a manifest of their hashes.
//!
//! The convictions are among the entries, so a node that starts from a snapshot knows every past
//! validator set, and judges old evidence exactly as the others do.

mod download;
mod restore;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result};
pub(crate) use download::Download;
use parking_lot::Mutex;
use prost::Message;
pub use restore::Restore;
use tendermint_proto::v0_38::abci;
use tenderstake_core::{Hash, Height};
use tenderstake_proto::v1 as pb;
use tenderstake_support::atomic;

use crate::disk;
use crate::home::Settings;
use crate::store::View;

/// The version of the chunks and the manifest; an offer of any other is rejected.
pub const FORMAT: u32 = 1;

/// A chunk ends with the entry that takes it past this size.
const CHUNK_BYTES: usize = 1 << 20;
const MANIFEST: &str = "manifest";

/// A snapshot holds back the pruning of blocks only up to this age, so that neither the settings nor
/// a failure to write newer ones can stop it.
const MAX_HELD_BLOCKS: Height = 100_000;

/// This node's snapshots: a directory for each height, complete once it has its manifest.
pub(crate) struct Snapshots {
    interval: u64,
    files: Arc<Files>,
    /// The latest snapshot that was begun.
    writer: Mutex<Option<(Height, JoinHandle<()>)>>,
}

struct Files {
    directory: PathBuf,
    kept: usize,
    manifests: Mutex<BTreeMap<Height, Vec<u8>>>,
}

impl Files {
    fn path(&self, height: Height) -> PathBuf {
        self.directory.join(height.to_string())
    }

    /// Removes the snapshots below `height`, and the oldest of those that are too many.
    fn trim(&self, height: Height) {
        let mut obsolete = Vec::new();
        let mut manifests = self.manifests.lock();
        while let Some((&oldest, _)) = manifests.first_key_value()
            && (oldest < height || manifests.len() > self.kept)
        {
            manifests.remove(&oldest);
            obsolete.push(oldest);
        }
        drop(manifests);
        obsolete.into_iter().for_each(|height| _ = remove(&self.path(height)));
    }
}

impl Snapshots {
    pub fn open(directory: PathBuf, settings: &Settings) -> Self {
        let mut manifests = BTreeMap::new();
        for (height, path) in on_disk(&directory) {
            match fs::read(path.join(MANIFEST)) {
                Ok(manifest) => _ = manifests.insert(height, manifest),
                Err(_) => _ = fs::remove_dir_all(path),
            }
        }
        let files = Files { directory, kept: settings.snapshots_kept, manifests: manifests.into() };
        files.trim(0);
        let interval = if files.kept == 0 { 0 } else { settings.snapshot_interval };
        Self { interval, files: files.into(), writer: Mutex::default() }
    }

    /// Writes a snapshot in the background if one is due, unless the one before is still being written.
    pub fn take(&self, height: Height, view: &Arc<View>) {
        if !height.is_multiple_of(self.interval) || self.being_written().is_some() {
            return;
        }
        let (files, view) = (self.files.clone(), view.clone());
        let writer = thread::spawn(move || match write(&files.path(height), &view) {
            Ok(manifest) => {
                files.manifests.lock().insert(height, manifest);
                files.trim(0);
            }
            Err(error) => {
                tracing::error!("no snapshot of height {height}: {error:#}");
                files.manifests.lock().remove(&height);
                remove(&files.path(height)).ok();
            }
        });
        *self.writer.lock() = Some((height, writer));
    }

    /// Lowers the height from which blocks are kept to that of the oldest snapshot that the settings
    /// call for, since a joining node needs the blocks after it. Removes the snapshots below that.
    pub fn hold_blocks(&self, floor: Height, tip: Height) -> Height {
        let holds = |height: &Height| {
            height.is_multiple_of(self.interval) && tip.saturating_sub(*height) <= MAX_HELD_BLOCKS
        };
        let being_written = self.being_written().filter(holds);
        let oldest = self.files.manifests.lock().keys().copied().find(holds);
        let floor = being_written.into_iter().chain(oldest).fold(floor, Height::min);
        self.files.trim(floor);
        floor
    }

    fn being_written(&self) -> Option<Height> {
        let writer = self.writer.lock();
        writer.as_ref().filter(|(_, writer)| !writer.is_finished()).map(|(height, _)| *height)
    }

    pub fn list(&self) -> Vec<abci::Snapshot> {
        let describe = |(&height, manifest): (&Height, &Vec<u8>)| {
            let chunks = pb::Manifest::decode(manifest.as_slice()).ok()?.chunk_hashes.len() as u32;
            let (hash, metadata) = (Hash::of(manifest).to_vec().into(), manifest.clone().into());
            Some(abci::Snapshot { height, format: FORMAT, chunks, hash, metadata })
        };
        self.files.manifests.lock().iter().filter_map(describe).collect()
    }

    /// Empty if there is no such chunk.
    pub fn chunk(&self, request: &abci::RequestLoadSnapshotChunk) -> Vec<u8> {
        let path = self.files.path(request.height).join(request.chunk.to_string());
        fs::read(path).ok().filter(|_| request.format == FORMAT).unwrap_or_default()
    }
}

/// Durably removes the snapshots of the heights above `height`.
pub(crate) fn remove_above(directory: &Path, height: Height) -> Result<()> {
    for (_, path) in on_disk(directory).filter(|(taken_at, _)| *taken_at > height) {
        remove(&path)
            .and_then(|()| atomic::sync_directory(directory))
            .with_context(|| format!("cannot remove the snapshot {}", path.display()))?;
    }
    Ok(())
}

/// The manifest goes first, so that what a crash leaves is not served.
fn remove(snapshot: &Path) -> std::io::Result<()> {
    fs::remove_file(snapshot.join(MANIFEST)).ok();
    fs::remove_dir_all(snapshot)
}

/// Each snapshot's height and directory, complete or not.
fn on_disk(directory: &Path) -> impl Iterator<Item = (Height, PathBuf)> + use<> {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten();
    entries.filter_map(|entry| Some((entry.file_name().to_str()?.parse().ok()?, entry.path())))
}

/// Returns the manifest.
fn write(directory: &Path, view: &View) -> Result<Vec<u8>> {
    let mut manifest = pb::Manifest::default();
    let mut seal = |entries: Vec<pb::Entry>| {
        let (index, bytes) = (manifest.chunk_hashes.len(), pb::Chunk { entries }.encode_to_vec());
        manifest.chunk_hashes.push(Hash::of(&bytes).to_vec());
        disk::write(&directory.join(index.to_string()), bytes)
    };
    let (mut entries, mut size) = (Vec::new(), 0);
    view.scan(b"", |key, value| {
        if size > CHUNK_BYTES {
            size = 0;
            seal(std::mem::take(&mut entries))?;
        }
        size += key.len() + value.len();
        entries.push(pb::Entry { key, value });
        Ok(())
    })?;
    seal(entries)?;
    let manifest = manifest.encode_to_vec();
    disk::write(&directory.join(MANIFEST), &manifest)?;
    Ok(manifest)
}
