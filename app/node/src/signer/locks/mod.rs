//! The lock file: every call of ExtendVote, and every answer that the guard gives under a lock, on
//! disk before the engine can sign it.
//!
//! The first slot names the oldest format that has all its records: 2 brought answers, which protocol
//! 1 never gives, and 3 brought parents, which only protocol 3 records.
//! Records are appended into blank slots that are written beforehand: a sync then has no change of
//! size to journal, and a full disk no space to find.

mod slot;

use std::fs::{File, OpenOptions};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use slot::{Kind, Record, SLOT};
use tenderstake_core::transition::{Answer, Lock};
use tenderstake_core::{Hash, Height, Round};

use crate::disk;
use crate::signer::Owner;

const NEWEST_FORMAT: u8 = 3;

/// A signer never goes back a height, so older locks can convict nobody.
const KEPT_HEIGHTS: Height = 100;
const BLANK_SLOTS: usize = 2048;

/// The open file, with its records in memory.
pub struct LockFile {
    path: PathBuf,
    file: File,
    format: u8,
    records: Vec<Record>,
    blank_slots: usize,
}

impl LockFile {
    /// `last_signed` is the height at which the signer's state allows for a lock, or 0.
    pub fn open(path: &Path, last_signed: Height) -> Result<Self> {
        let records = if path.exists() {
            read(path)?
        } else if last_signed > 0 {
            tracing::warn!(
                "{} is missing; assuming a lock at height {last_signed}",
                path.display()
            );
            vec![Record {
                height: last_signed,
                round: None,
                block: Hash([0; 32]),
                kind: Kind::Lock,
            }]
        } else {
            Vec::new()
        };
        Self::rewrite(path, records)
    }

    /// The locks of a height, oldest first.
    pub fn at(&self, height: Height) -> Vec<Lock> {
        let locks = self.records.iter().filter(|it| it.height == height && it.kind == Kind::Lock);
        locks.map(|lock| Lock { round: lock.round, block: lock.block, witnessed: false }).collect()
    }

    /// The guard's latest answer about a block.
    pub fn answer(&self, height: Height, block: Hash) -> Option<Answer> {
        let (mut locks, mut latest) = (0, None);
        for record in self.records.iter().filter(|record| record.height == height) {
            match (record.kind, record.round) {
                (Kind::Lock, _) => locks += 1,
                (Kind::Answer { accepted }, Some(round)) if record.block == block => {
                    latest = Some(Answer::new(block, accepted, round, locks));
                }
                _ => {}
            }
        }
        latest
    }

    /// The parents of the blocks that a key has locked at a height.
    pub fn parents(&self, owner: Owner, height: Height) -> Vec<Hash> {
        parents(&self.records, owner, height)
    }

    /// As [`Self::parents`], without opening the file for writing.
    pub fn read_parents(path: &Path, owner: Owner, height: Height) -> Result<Vec<Hash>> {
        Ok(if path.exists() { parents(&read(path)?, owner, height) } else { Vec::new() })
    }

    /// Returns once the lock is on disk, and its block's parent with it.
    pub fn add_lock(
        &mut self,
        height: Height,
        round: Option<Round>,
        block: Hash,
        parent: Option<(Owner, Hash)>,
    ) -> Result<()> {
        let lock = Record { height, round, block, kind: Kind::Lock };
        match parent.filter(|&(owner, parent)| !self.parents(owner, height).contains(&parent)) {
            Some((owner, block)) => {
                self.append(&[Record { block, kind: Kind::Parent(owner), ..lock }, lock])
            }
            None => self.append(&[lock]),
        }
    }

    /// Returns once the answer is on disk.
    pub fn add_answer(&mut self, height: Height, answer: Answer) -> Result<()> {
        let Answer { block, accepted, round, .. } = answer;
        self.append(&[Record {
            height,
            round: Some(round),
            block,
            kind: Kind::Answer { accepted },
        }])
    }

    fn append(&mut self, new: &[Record]) -> Result<()> {
        let offset = ((1 + self.records.len()) * SLOT) as u64;
        self.records.extend(new);
        if self.blank_slots < new.len() {
            *self = Self::rewrite(&self.path, std::mem::take(&mut self.records))?;
            return Ok(());
        }
        if format_for(new) > self.format {
            self.format = format_for(new);
            self.write_at(&name_of(self.format), 0)?;
        }
        self.blank_slots -= new.len();
        self.write_at(&Vec::from_iter(new.iter().flat_map(Record::encode)), offset)
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> Result<()> {
        let written = self.file.write_all_at(bytes, offset).and_then(|()| self.file.sync_data());
        written.with_context(|| format!("cannot write the lock file {}", self.path.display()))
    }

    fn rewrite(path: &Path, mut records: Vec<Record>) -> Result<Self> {
        let newest = records.last().map_or(0, |record| record.height);
        records.retain(|record| record.height.saturating_add(KEPT_HEIGHTS) >= newest);
        let format = format_for(&records);
        let mut bytes = name_of(format);
        bytes.resize(SLOT, 0);
        bytes.extend(records.iter().flat_map(Record::encode));
        bytes.resize(bytes.len() + BLANK_SLOTS * SLOT, 0);
        disk::write(path, bytes)?;
        let file = OpenOptions::new().write(true).open(path);
        let file = file.with_context(|| format!("cannot open the lock file {}", path.display()))?;
        Ok(Self { path: path.into(), file, format, records, blank_slots: BLANK_SLOTS })
    }
}

fn parents(records: &[Record], owner: Owner, height: Height) -> Vec<Hash> {
    let own = records.iter().filter(|it| it.height == height && it.kind == Kind::Parent(owner));
    own.map(|record| record.block).collect()
}

fn format_for(records: &[Record]) -> u8 {
    let formats = records.iter().map(|record| match record.kind {
        Kind::Lock => 1,
        Kind::Answer { .. } => 2,
        Kind::Parent(_) => 3,
    });
    formats.max().unwrap_or(1)
}

fn name_of(format: u8) -> Vec<u8> {
    format!("tenderstake locks, format {format}\0").into_bytes()
}

fn read(path: &Path) -> Result<Vec<Record>> {
    parse(&disk::read(path)?).with_context(|| {
        format!(
            "the lock file {} is damaged; keep this node stopped until the chain has passed the \
             height at which it last signed, then remove the file",
            path.display()
        )
    })
}

/// A last record without its final byte was never synced, so the engine never signed it.
fn parse(bytes: &[u8]) -> Result<Vec<Record>> {
    let ([name, slots @ ..], []) = bytes.as_chunks::<SLOT>() else { bail!("it is cut short") };
    let format = (1..=NEWEST_FORMAT).find(|&format| name.starts_with(&name_of(format)));
    let format = format.context("it is not a lock file of format 1, 2 or 3")?;
    let used = slots.iter().rposition(|slot| slot[SLOT - 1] != 0).map_or(0, |last| last + 1);
    // A parent and its lock share one sync, so a power cut can leave the second without the first.
    let is_unsynced = |i: usize| format >= 3 && i + 2 == used && slots[i] == [0; SLOT];
    let numbered = slots[..used].iter().enumerate().filter(|&(i, _)| !is_unsynced(i));
    numbered
        .map(|(i, slot)| Record::decode(slot).with_context(|| format!("record {i} is corrupt")))
        .collect()
}
