//! The cursor, through rotation, torn records, repair and deletion.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::path::PathBuf;

use proptest::prelude::*;
use tempfile::TempDir;
use tenderstake_node::wal::{Cursor, WalEntry};

struct Wal {
    head: PathBuf,
    rotated: usize,
    _scratch: TempDir,
}

fn record(round: u32) -> Vec<u8> {
    WalEntry::Round(1, round).encode()
}

impl Wal {
    fn new() -> Self {
        let scratch = tempfile::tempdir().unwrap();
        // Past 999, the numbers no longer sort as text.
        Self { head: scratch.path().join("wal"), rotated: 997, _scratch: scratch }
    }

    fn append(&self, bytes: &[u8]) {
        OpenOptions::new()
            .create(true)
            .append(true)
            .open(&self.head)
            .unwrap()
            .write_all(bytes)
            .unwrap();
    }

    fn rotate(&mut self) {
        self.rotated += 1;
        fs::rename(&self.head, self.head.with_extension(self.rotated.to_string())).unwrap();
    }
}

/// The rounds read, each with whether it is trusted; and whether the WAL ended cleanly.
fn read(cursor: &mut Cursor) -> (Vec<(u32, bool)>, bool) {
    let mut rounds = Vec::new();
    let clean = cursor.read(|record| {
        let Some(WalEntry::Round(_, round)) = record.entry() else { panic!("not a round") };
        rounds.push((round, record.trusted));
    });
    (rounds, clean.unwrap())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: prop::test_runner::RngSeed::Fixed(7), failure_persistence: None, ..Default::default() })]

    #[test]
    fn every_record_is_read_once_however_writes_reads_and_rotations_fall(
        steps in prop::collection::vec((0..40_usize, any::<bool>(), prop::bool::weighted(0.3)), 1..30),
    ) {
        let mut wal = Wal::new();
        let mut cursor = Cursor::recent(&wal.head).unwrap();
        let mut seen = Vec::new();
        for (round, &(split, looks, rotates)) in (0..).zip(&steps) {
            let record = record(round);
            wal.append(&record[..split]);
            if looks {
                let (rounds, clean) = read(&mut cursor);
                prop_assert_eq!(clean, split == 0);
                seen.extend(rounds);
            }
            wal.append(&record[split..]);
            if rotates {
                wal.rotate();
            }
        }
        let (rounds, clean) = read(&mut cursor);
        seen.extend(rounds);
        prop_assert!(clean && cursor.lag().unwrap() == 0);
        prop_assert_eq!(seen, (0..steps.len() as u32).map(|round| (round, true)).collect::<Vec<_>>());
    }
}

#[test]
fn history_is_read_past_its_tears_and_a_new_engine_is_trusted_after_one() {
    let wal = Wal::new();
    wal.append(
        &[record(0), record(1)[..15].to_vec(), record(2), record(3)[..30].to_vec()].concat(),
    );
    let mut cursor = Cursor::recent(&wal.head).unwrap();
    wal.append(&record(4));
    assert_eq!(read(&mut cursor), (vec![(0, false), (2, false), (4, true)], true));
}

#[test]
fn trust_ends_with_any_damage_and_returns_only_at_a_flush() {
    let damages: [fn(&mut Wal); 4] = [
        |wal| fs::write(&wal.head, [record(8), record(8), record(8)].concat()).unwrap(),
        |wal| fs::write(&wal.head, "").unwrap(),
        |wal| fs::remove_file(&wal.head).unwrap(),
        |wal| wal.append(&[0xFF; 20]),
    ];
    for damage in damages {
        let mut wal = Wal::new();
        let mut cursor = Cursor::recent(&wal.head).unwrap();
        wal.append(&record(0));
        assert_eq!(read(&mut cursor), (vec![(0, true)], true));
        damage(&mut wal);
        wal.append(&record(1));
        let (rounds, clean) = read(&mut cursor);
        assert!(
            !clean && rounds.ends_with(&[(1, false)]) && rounds.iter().all(|(_, trusted)| !trusted),
            "{rounds:?}"
        );

        cursor.trust_from_end().unwrap();
        wal.append(&record(2));
        assert_eq!(read(&mut cursor), (vec![(2, true)], true));
    }
}

#[test]
fn a_repair_before_the_first_read_is_noticed() {
    let wal = Wal::new();
    let first = record(0);
    wal.append(&[&first[..], &record(1)[..15]].concat());
    let mut cursor = Cursor::recent(&wal.head).unwrap();
    fs::write(&wal.head, [first, record(2), record(3)].concat()).unwrap();
    assert_eq!(read(&mut cursor), (vec![(0, false), (2, false), (3, false)], false));
}
