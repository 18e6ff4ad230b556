//! The lock file, in every format: no lock is ever lost or changed in silence.

use std::fs;
use std::path::Path;

use tenderstake_core::transition::Answer;
use tenderstake_core::{Hash, Height, Round};
use tenderstake_node::fuzzing::LockFile;
use tenderstake_node::signer::Owner;

const SLOT: usize = 64;
const KEPT_HEIGHTS: Height = 100;
const MAX_RECORDS: usize = 32;

/// The input is tried as a file, and as the records of one with a byte that is then damaged.
pub fn lock_file(input: &[u8]) {
    let scratch = tempfile::tempdir().unwrap();
    as_file(&scratch.path().join("given"), input);
    if let Some((&[high, low, byte], records)) = input.split_first_chunk() {
        let records = Vec::from_iter(records.as_chunks().0.iter().map(record).take(MAX_RECORDS));
        as_records(
            &scratch.path().join("written"),
            &records,
            u16::from_be_bytes([high, low]),
            byte,
        );
    }
}

/// A file that is refused stays as it is. One that opens keeps each recent record, in order.
fn as_file(path: &Path, bytes: &[u8]) {
    fs::write(path, bytes).unwrap();
    let opened = LockFile::open(path, 0);
    let after = fs::read(path).unwrap();
    if opened.is_err() {
        return assert_eq!(after, bytes);
    }
    let height = |slot: &[u8; SLOT]| Height::from_be_bytes(*slot.first_chunk().unwrap());
    let mut recent = whole_records(bytes);
    let newest = recent.last().map_or(0, height);
    recent.retain(|slot| height(slot) >= newest.saturating_sub(KEPT_HEIGHTS));
    assert_eq!(whole_records(&after), recent);
}

fn whole_records(file: &[u8]) -> Vec<[u8; SLOT]> {
    file.as_chunks().0.iter().skip(1).filter(|slot| slot[SLOT - 1] != 0).copied().collect()
}

struct Record {
    height: Height,
    round: Option<Round>,
    block: Hash,
    /// `None` for a lock.
    accepted: Option<bool>,
    /// Only a lock has one.
    parent: Option<(Owner, Hash)>,
}

fn record(&[kind, height, round, block]: &[u8; 4]) -> Record {
    Record {
        height: Height::from(height % 4),
        round: (kind % 4 != 0).then_some(round.into()),
        block: Hash([block % 4; 32]),
        accepted: (kind % 4 >= 2).then_some(kind % 4 == 3),
        parent: (kind % 4 < 2 && kind & 4 != 0)
            .then_some((Owner([kind >> 3 & 1; 14]), Hash([block >> 2 & 1; 32]))),
    }
}

fn write(path: &Path, records: &[Record]) -> LockFile {
    let mut file = LockFile::open(path, 0).unwrap();
    for &Record { height, round, block, accepted, parent } in records {
        match accepted.zip(round) {
            Some((accepted, round)) => {
                file.add_answer(height, Answer::new(block, accepted, round, 0))
            }
            None => file.add_lock(height, round, block, parent),
        }
        .unwrap();
    }
    file
}

fn as_records(path: &Path, records: &[Record], place: u16, byte: u8) {
    assert_holds(&write(path, records), records, false);
    let mut bytes = fs::read(path).unwrap();
    // An older release must open every file that holds only the records that it knows.
    let format =
        |it: &Record| if it.parent.is_some() { 3 } else { 1 + u8::from(it.accepted.is_some()) };
    let format = records.iter().map(format).max().unwrap_or(1);
    assert!(bytes.starts_with(format!("tenderstake locks, format {format}\0").as_bytes()));
    assert_holds(&LockFile::open(path, 0).unwrap(), records, false);

    let end = (1 + whole_records(&bytes).len()) * SLOT;
    let place = usize::from(place) % (end + SLOT);
    bytes[place] = byte;
    fs::write(path, bytes).unwrap();
    // A last record without its final byte was never synced.
    let is_torn = (place, byte) == (end - 1, 0) && !records.is_empty();
    match LockFile::open(path, 0) {
        Ok(file) => assert_holds(&file, records, is_torn),
        Err(error) => assert!(!is_torn && error.to_string().contains("is damaged"), "{error}"),
    }
}

/// A torn lock leaves its parent, which was written before it.
fn assert_holds(file: &LockFile, all: &[Record], is_torn: bool) {
    let records = &all[..all.len() - usize::from(is_torn)];
    for height in 0..4 {
        for owner in [0, 1].map(|byte| Owner([byte; 14])) {
            let mut parents = Vec::new();
            for (by, parent) in all.iter().filter(|it| it.height == height).flat_map(|it| it.parent)
            {
                if by == owner && !parents.contains(&parent) {
                    parents.push(parent);
                }
            }
            assert_eq!(file.parents(owner, height), parents);
        }
        let (mut locks, mut answers) = (Vec::new(), [None; 4]);
        for record in records.iter().filter(|it| it.height == height) {
            match record.accepted.zip(record.round) {
                Some((accepted, round)) => {
                    let answer = Answer::new(record.block, accepted, round, locks.len());
                    answers[usize::from(record.block.0[0])] = Some(answer);
                }
                None => locks.push((record.round, record.block)),
            }
        }
        assert_eq!(Vec::from_iter(file.at(height).iter().map(|it| (it.round, it.block))), locks);
        assert_eq!([0, 1, 2, 3].map(|block| file.answer(height, Hash([block; 32]))), answers);
    }
}

pub fn seeds() -> Vec<Vec<u8>> {
    let (locks, answers) = ([[1, 1, 0, 1], [0, 1, 0, 2]], [[2, 1, 1, 2], [3, 1, 2, 2]]);
    let mut seeds = Vec::new();
    let parents = [[5, 2, 0, 1], [5, 2, 1, 2], [12, 2, 0, 5]];
    for steps in [locks.to_vec(), [locks, answers].concat(), [&answers[..], &parents].concat()] {
        let scratch = tempfile::tempdir().unwrap();
        let (path, mut records) =
            (scratch.path().join("file"), Vec::from_iter(steps.iter().map(record)));
        records.push(Record { height: 102, ..record(&locks[0]) });
        write(&path, &records);
        let bytes = fs::read(path).unwrap();
        seeds.push(bytes[..(whole_records(&bytes).len() + 2) * SLOT].to_vec());
        seeds.push([&[0, 191, 0], steps.as_flattened()].concat());
    }
    seeds
}
