//! The lock file: every call of ExtendVote, on disk before the engine can sign it.
//!
//! It is made of slots of 64 bytes, so that none spans two sectors. The first names the format. In
//! each other is a height (8 bytes, big-endian), a round (4; all ones if unknown), a block hash (32),
//! the CRC-32C of those (4), and ones to the end. Locks are appended into blank slots that are written
//! beforehand: a sync then has no change of size to journal, and a full disk no space to find.

use std::fs::{File, OpenOptions};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use tenderstake_core::transition::Lock;
use tenderstake_core::{Hash, Height, Round};

use crate::disk;

const MAGIC: &[u8] = b"tenderstake locks, format 1\0";
const SLOT: usize = 64;
const UNKNOWN: Round = Round::MAX;

/// A signer never goes back a height, so older locks can convict nobody.
const KEPT_HEIGHTS: Height = 100;
const BLANK_SLOTS: usize = 2048;

#[derive(Clone, Copy)]
struct Stored {
    height: Height,
    round: Option<Round>,
    block: Hash,
}

impl Stored {
    fn encode(&self) -> Vec<u8> {
        let round = self.round.unwrap_or(UNKNOWN);
        let body = [&self.height.to_be_bytes()[..], &round.to_be_bytes(), &self.block.0].concat();
        [&body[..], &crc32c::crc32c(&body).to_be_bytes(), &[0xFF; 16]].concat()
    }

    fn decode(record: &[u8; SLOT]) -> Option<Self> {
        let (height, rest) = record.split_first_chunk()?;
        let (round, rest) = rest.split_first_chunk()?;
        let round = Some(Round::from_be_bytes(*round)).filter(|&round| round != UNKNOWN);
        let lock = Self {
            height: Height::from_be_bytes(*height),
            round,
            block: Hash(*rest.first_chunk()?),
        };
        (lock.encode() == record).then_some(lock)
    }
}

pub struct LockFile {
    path: PathBuf,
    file: File,
    locks: Vec<Stored>,
    blank_slots: usize,
}

impl LockFile {
    /// `last_signed` is the height at which the signer's state allows for a lock, or 0.
    pub fn open(path: &Path, last_signed: Height) -> Result<Self> {
        let locks = if path.exists() {
            parse(&disk::read(path)?).with_context(|| {
                format!(
                    "the lock file {} is damaged; keep this node stopped until the chain has passed \
                     the height at which it last signed, then remove the file",
                    path.display()
                )
            })?
        } else if last_signed > 0 {
            tracing::warn!(
                "{} is missing; assuming a lock at height {last_signed}",
                path.display()
            );
            vec![Stored { height: last_signed, round: None, block: Hash([0; 32]) }]
        } else {
            Vec::new()
        };
        Self::rewrite(path, locks)
    }

    /// The locks of a height, oldest first.
    pub fn at(&self, height: Height) -> Vec<Lock> {
        let locks = self.locks.iter().filter(|lock| lock.height == height);
        locks.map(|lock| Lock { round: lock.round, block: lock.block, witnessed: false }).collect()
    }

    pub fn append(&mut self, height: Height, round: Option<Round>, block: Hash) -> Result<()> {
        let lock = Stored { height, round, block };
        self.locks.push(lock);
        if self.blank_slots == 0 {
            *self = Self::rewrite(&self.path, std::mem::take(&mut self.locks))?;
            return Ok(());
        }
        self.blank_slots -= 1;
        let offset = (self.locks.len() * SLOT) as u64;
        let written =
            self.file.write_all_at(&lock.encode(), offset).and_then(|()| self.file.sync_data());
        written.with_context(|| format!("cannot write the lock file {}", self.path.display()))
    }

    fn rewrite(path: &Path, mut locks: Vec<Stored>) -> Result<Self> {
        let newest = locks.last().map_or(0, |lock| lock.height);
        locks.retain(|lock| lock.height.saturating_add(KEPT_HEIGHTS) >= newest);
        let mut bytes = MAGIC.to_vec();
        bytes.resize(SLOT, 0);
        bytes.extend(locks.iter().flat_map(Stored::encode));
        bytes.resize(bytes.len() + BLANK_SLOTS * SLOT, 0);
        disk::write(path, bytes)?;
        let file = OpenOptions::new().write(true).open(path);
        let file = file.with_context(|| format!("cannot open the lock file {}", path.display()))?;
        Ok(Self { path: path.into(), file, locks, blank_slots: BLANK_SLOTS })
    }
}

/// A last record without its final byte was never synced, so the engine never signed it.
fn parse(bytes: &[u8]) -> Result<Vec<Stored>> {
    let ([name, slots @ ..], []) = bytes.as_chunks::<SLOT>() else { bail!("it is cut short") };
    ensure!(name.starts_with(MAGIC), "it is not a lock file of format 1");
    let used = slots.iter().rposition(|slot| slot[SLOT - 1] != 0).map_or(0, |last| last + 1);
    let numbered = slots[..used].iter().enumerate();
    numbered
        .map(|(i, slot)| Stored::decode(slot).with_context(|| format!("record {i} is corrupt")))
        .collect()
}
