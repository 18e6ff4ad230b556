//! The lock file: every call of ExtendVote, on disk before the engine can sign it.
//!
//! After an 8-byte name, each record is a height (8 bytes, big-endian), a round (4; all ones if
//! unknown), a block hash (32) and the CRC-32C of those (4).

use std::fs::{File, OpenOptions};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use tenderstake_core::transition::Lock;
use tenderstake_core::{Hash, Height, Round};

use crate::disk;

const MAGIC: &[u8] = b"TSLOCKS1";
const RECORD: usize = 48;
const UNKNOWN: Round = Round::MAX;

/// A signer never goes back a height, so older locks can convict nobody.
const KEPT_HEIGHTS: Height = 100;
const COMPACT_EVERY: usize = 4096;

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
        [&body[..], &crc32c::crc32c(&body).to_be_bytes()].concat()
    }

    fn decode(record: &[u8; RECORD]) -> Option<Self> {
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
    appended: usize,
}

impl LockFile {
    /// `last_signed` is the height in the signer's state, or 0.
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
            tracing::warn!("{} is missing; abstaining at height {last_signed}", path.display());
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
        self.appended += 1;
        if self.appended == COMPACT_EVERY {
            *self = Self::rewrite(&self.path, std::mem::take(&mut self.locks))?;
            return Ok(());
        }
        let written = self.file.write_all(&lock.encode()).and_then(|()| self.file.sync_data());
        written.with_context(|| format!("cannot write the lock file {}", self.path.display()))
    }

    fn rewrite(path: &Path, mut locks: Vec<Stored>) -> Result<Self> {
        let newest = locks.last().map_or(0, |lock| lock.height);
        locks.retain(|lock| lock.height.saturating_add(KEPT_HEIGHTS) >= newest);
        let records = locks.iter().flat_map(Stored::encode);
        disk::write(path, MAGIC.iter().copied().chain(records).collect::<Vec<_>>())?;
        let file = OpenOptions::new().append(true).open(path);
        let file = file.with_context(|| format!("cannot open the lock file {}", path.display()))?;
        Ok(Self { path: path.into(), file, locks, appended: 0 })
    }
}

/// A last record that is cut short or blank was never synced, so the engine never signed it.
fn parse(bytes: &[u8]) -> Result<Vec<Stored>> {
    let Some(records) = bytes.strip_prefix(MAGIC) else {
        bail!("it is not a lock file of this version")
    };
    let (records, _torn) = records.as_chunks::<RECORD>();
    let records = records.strip_suffix(&[[0; RECORD]]).unwrap_or(records);
    let numbered = records.iter().enumerate();
    numbered
        .map(|(i, record)| Stored::decode(record).with_context(|| format!("record {i} is corrupt")))
        .collect()
}
