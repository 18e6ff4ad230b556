//! The newest record, in a file beside the mark that is overwritten in place and never synced.
//!
//! It costs a block no wait, and outlives a crash that comes before the mark is next saved. A power
//! cut may lose it, and a missing record only makes the node more careful.

use std::fs::{File, OpenOptions};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use tenderstake_core::{Hash, Height};

use super::{Owner, Record};
use crate::{Home, disk};

/// One sector, so that a write is never torn.
const SIZE: usize = 512;

/// A height that lasts this long is worth a sync of the mark.
const LINGERING: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Content {
    owner: Owner,
    record: Record,
    stage: Stage,
}

/// Until the key has signed enough, it could go to another home, be fresh there, precommit on
/// another side, and come back.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Stage {
    /// The node entered the height with a fresh key. This is no record yet.
    Entered,
    /// It let a precommit for this block through, and has yet to see it signed.
    Locked(Hash),
    /// No other home can find the key fresh at this height.
    Certain,
    /// That precommit was never signed, so the records that were made of it vouch for nothing.
    Void,
}

pub struct Note {
    path: PathBuf,
    file: Option<File>,
    owner: Owner,
    content: Option<Content>,
    written: Instant,
    has_failed: bool,
}

impl Note {
    pub fn open(home: &Home, owner: Owner) -> Self {
        let path = home.mark().with_extension("parent");
        let content = disk::read(&path).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        let content = content.filter(|content: &Content| content.owner == owner);
        Self { path, file: None, owner, content, written: Instant::now(), has_failed: false }
    }

    pub fn record(&self) -> Option<Record> {
        self.content.filter(|it| it.stage != Stage::Entered).map(|it| it.record)
    }

    pub fn is_lingering(&self) -> bool {
        self.written.elapsed() >= LINGERING
    }

    pub fn is_locked(&self) -> bool {
        matches!(self.pending(), Some((_, Stage::Locked(_))))
    }

    /// The note, while it waits for a signature.
    pub(super) fn pending(&self) -> Option<(Record, Stage)> {
        let content = self.content.map(|it| (it.record, it.stage));
        content.filter(|(_, stage)| matches!(stage, Stage::Entered | Stage::Locked(_)))
    }

    pub(super) fn void_at(&self, height: Height) -> Option<Hash> {
        self.content.filter(|it| it.stage == Stage::Void)?.record.parent_at(height)
    }

    /// Never goes back a height, and never replaces what is certain.
    pub(super) fn set(&mut self, record: Record, stage: Stage) {
        let is_new = self.content.is_none_or(|known| {
            let advances = known.stage != Stage::Certain && stage != Stage::Entered;
            known.record.height < record.height || known.record.height == record.height && advances
        });
        if is_new {
            self.write(Some(Content { owner: self.owner, record, stage }));
        }
    }

    /// Synced, since what the key signs from now on could seem to confirm the old note.
    pub(super) fn revoke(&mut self) {
        let locked = self.content.filter(|it| it.stage != Stage::Entered);
        self.write(locked.map(|content| Content { stage: Stage::Void, ..content }));
        if let Some(Err(error)) = self.file.as_ref().map(File::sync_data) {
            self.give_up(&error);
        }
    }

    fn write(&mut self, content: Option<Content>) {
        (self.content, self.written) = (content, Instant::now());
        if !self.has_failed
            && let Err(error) = self.overwrite()
        {
            self.give_up(&error);
        }
    }

    fn overwrite(&mut self) -> io::Result<()> {
        let mut bytes = serde_json::to_vec(&self.content)?;
        bytes.resize(SIZE, b' ');
        let file = match self.file.take() {
            Some(file) => file,
            None => {
                let mut options = OpenOptions::new();
                let file = options.write(true).create(true).truncate(false).open(&self.path)?;
                file.set_len(SIZE as u64).map(|()| file)?
            }
        };
        self.file.insert(file).write_all_at(&bytes, 0)
    }

    fn give_up(&mut self, error: &io::Error) {
        let path = self.path.display();
        tracing::warn!("cannot write {path}: {error}; after a crash the node may sit a height out");
        std::fs::remove_file(&self.path).ok();
        self.has_failed = true;
    }
}
