//! The lock file: every call of ExtendVote, and every answer that the guard gives under a lock, on
//! disk before the engine can sign it.
//!
//! The first slot names the format: 2 while the file holds an answer, and so never on protocol 1.
//! Records are appended into blank slots that are written beforehand: a sync then has no change of
//! size to journal, and a full disk no space to find.

use std::fs::{File, OpenOptions};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use tenderstake_core::transition::{Answer, Lock};
use tenderstake_core::{Hash, Height, Round};

use super::slot::{Record, SLOT};
use crate::disk;

const LOCKS_ONLY: &[u8] = b"tenderstake locks, format 1\0";
const WITH_ANSWERS: &[u8] = b"tenderstake locks, format 2\0";

/// A signer never goes back a height, so older locks can convict nobody.
const KEPT_HEIGHTS: Height = 100;
const BLANK_SLOTS: usize = 2048;

/// The open file, with its records in memory.
pub struct LockFile {
    path: PathBuf,
    file: File,
    format: &'static [u8],
    records: Vec<Record>,
    blank_slots: usize,
}

impl LockFile {
    /// `last_signed` is the height at which the signer's state allows for a lock, or 0.
    pub fn open(path: &Path, last_signed: Height) -> Result<Self> {
        let records = if path.exists() {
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
            vec![Record { height: last_signed, round: None, block: Hash([0; 32]), accepted: None }]
        } else {
            Vec::new()
        };
        Self::rewrite(path, records)
    }

    /// The locks of a height, oldest first.
    pub fn at(&self, height: Height) -> Vec<Lock> {
        let locks = self.records.iter().filter(|it| it.height == height && it.accepted.is_none());
        locks.map(|lock| Lock { round: lock.round, block: lock.block, witnessed: false }).collect()
    }

    /// The guard's latest answer about a block.
    pub fn answer(&self, height: Height, block: Hash) -> Option<Answer> {
        let (mut locks, mut latest) = (0, None);
        for record in self.records.iter().filter(|record| record.height == height) {
            match record.accepted.zip(record.round) {
                None => locks += 1,
                Some((accepted, round)) if record.block == block => {
                    latest = Some(Answer::new(block, accepted, round, locks));
                }
                Some(_) => {}
            }
        }
        latest
    }

    /// Returns once the lock is on disk.
    pub fn add_lock(&mut self, height: Height, round: Option<Round>, block: Hash) -> Result<()> {
        self.append(Record { height, round, block, accepted: None })
    }

    /// Returns once the answer is on disk.
    pub fn add_answer(&mut self, height: Height, answer: Answer) -> Result<()> {
        let Answer { block, accepted, round, .. } = answer;
        self.append(Record { height, round: Some(round), block, accepted: Some(accepted) })
    }

    fn append(&mut self, record: Record) -> Result<()> {
        self.records.push(record);
        if self.blank_slots == 0 || (record.accepted.is_some() && self.format == LOCKS_ONLY) {
            *self = Self::rewrite(&self.path, std::mem::take(&mut self.records))?;
            return Ok(());
        }
        self.blank_slots -= 1;
        let offset = (self.records.len() * SLOT) as u64;
        let written =
            self.file.write_all_at(&record.encode(), offset).and_then(|()| self.file.sync_data());
        written.with_context(|| format!("cannot write the lock file {}", self.path.display()))
    }

    fn rewrite(path: &Path, mut records: Vec<Record>) -> Result<Self> {
        let newest = records.last().map_or(0, |record| record.height);
        records.retain(|record| record.height.saturating_add(KEPT_HEIGHTS) >= newest);
        let has_answers = records.iter().any(|record| record.accepted.is_some());
        let format = if has_answers { WITH_ANSWERS } else { LOCKS_ONLY };
        let mut bytes = format.to_vec();
        bytes.resize(SLOT, 0);
        bytes.extend(records.iter().flat_map(Record::encode));
        bytes.resize(bytes.len() + BLANK_SLOTS * SLOT, 0);
        disk::write(path, bytes)?;
        let file = OpenOptions::new().write(true).open(path);
        let file = file.with_context(|| format!("cannot open the lock file {}", path.display()))?;
        Ok(Self { path: path.into(), file, format, records, blank_slots: BLANK_SLOTS })
    }
}

/// A last record without its final byte was never synced, so the engine never signed it.
fn parse(bytes: &[u8]) -> Result<Vec<Record>> {
    let ([name, slots @ ..], []) = bytes.as_chunks::<SLOT>() else { bail!("it is cut short") };
    let is_known = name.starts_with(LOCKS_ONLY) || name.starts_with(WITH_ANSWERS);
    ensure!(is_known, "it is not a lock file of format 1 or 2");
    let used = slots.iter().rposition(|slot| slot[SLOT - 1] != 0).map_or(0, |last| last + 1);
    let numbered = slots[..used].iter().enumerate();
    numbered
        .map(|(i, slot)| Record::decode(slot).with_context(|| format!("record {i} is corrupt")))
        .collect()
}
