//! Snapshots for state sync: every entry of the store, in chunks, behind a manifest of their hashes.
//!
//! The convictions are among the entries, so a node that starts from a snapshot knows every past
//! validator set, and judges old evidence exactly as the others do.

mod restore;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result};
use parking_lot::Mutex;
use prost::Message;
pub use restore::Restore;
use tendermint_proto::v0_38::abci;
use tenderstake_core::{Hash, Height};
use tenderstake_proto::v1 as pb;

use crate::disk;
use crate::store::View;

pub const FORMAT: u32 = 1;

/// A chunk ends with the entry that takes it past this size.
const CHUNK_BYTES: usize = 1 << 20;
const MANIFEST: &str = "manifest";

/// This node's snapshots: a directory for each height, complete once it has its manifest.
pub(crate) struct Snapshots {
    directory: PathBuf,
    kept: usize,
    manifests: Arc<Mutex<BTreeMap<Height, Vec<u8>>>>,
    writer: Mutex<Option<JoinHandle<()>>>,
}

impl Snapshots {
    pub fn open(directory: PathBuf, kept: usize) -> Self {
        let mut manifests = BTreeMap::new();
        for (height, path) in on_disk(&directory) {
            match fs::read(path.join(MANIFEST)) {
                Ok(manifest) => _ = manifests.insert(height, manifest),
                Err(_) => _ = fs::remove_dir_all(path),
            }
        }
        Self { directory, kept, manifests: Arc::new(manifests.into()), writer: Mutex::default() }
    }

    /// Writes a snapshot in the background, unless the one before is still being written.
    pub fn take(&self, height: Height, view: Arc<View>) {
        let mut writer = self.writer.lock();
        if writer.as_ref().is_some_and(|writer| !writer.is_finished()) {
            return;
        }
        let (directory, kept, manifests) =
            (self.directory.clone(), self.kept, self.manifests.clone());
        *writer = Some(thread::spawn(move || {
            let place = |height: Height| directory.join(height.to_string());
            let mut obsolete = Vec::new();
            match write(&place(height), &view) {
                Ok(manifest) => {
                    let mut manifests = manifests.lock();
                    manifests.insert(height, manifest);
                    while manifests.len() > kept {
                        obsolete.extend(manifests.pop_first().map(|(height, _)| height));
                    }
                }
                Err(error) => {
                    tracing::error!("no snapshot of height {height}: {error:#}");
                    obsolete.push(height);
                }
            }
            obsolete.into_iter().for_each(|height| _ = fs::remove_dir_all(place(height)));
        }));
    }

    pub fn oldest(&self) -> Option<Height> {
        self.manifests.lock().keys().next().copied()
    }

    pub fn list(&self) -> Vec<abci::Snapshot> {
        let describe = |(&height, manifest): (&Height, &Vec<u8>)| {
            let chunks = pb::Manifest::decode(manifest.as_slice()).ok()?.chunk_hashes.len() as u32;
            let (hash, metadata) = (Hash::of(manifest).to_vec().into(), manifest.clone().into());
            Some(abci::Snapshot { height, format: FORMAT, chunks, hash, metadata })
        };
        self.manifests.lock().iter().filter_map(describe).collect()
    }

    /// Empty if there is no such chunk.
    pub fn chunk(&self, request: &abci::RequestLoadSnapshotChunk) -> Vec<u8> {
        let path = self.directory.join(request.height.to_string()).join(request.chunk.to_string());
        fs::read(path).ok().filter(|_| request.format == FORMAT).unwrap_or_default()
    }
}

/// Durably removes the snapshots of the heights above `height`.
pub(crate) fn remove_above(directory: &Path, height: Height) -> Result<()> {
    for (_, path) in on_disk(directory).filter(|(taken_at, _)| *taken_at > height) {
        remove(&path)
            .and_then(|()| fs::File::open(directory)?.sync_all())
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
