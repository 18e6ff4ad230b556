//! A program written against the released names still builds and runs.
#![allow(deprecated)]

use tenderstake_core::Protocol;
use tenderstake_node::log::Entry::Round;
use tenderstake_node::log::{Cursor, Entry, Excerpt, Record, Sighting};
use tenderstake_node::module::{Code, Failure};

use crate::rig::Rig;

#[test]
fn the_wal_and_the_modules_error() {
    let rig = Rig::new(Protocol::LATEST);
    let record = Round(3, 1).encode();
    assert!(matches!(Record::at_start_of(&record), Record::Whole(_)));
    rig.append_bytes(&record);
    rig.home.check_log().unwrap();

    let mut read: Vec<(Option<Entry>, Excerpt)> = Vec::new();
    let visit = |sighting: Sighting<'_>| read.push((sighting.entry(), sighting.excerpt()));
    Cursor::whole(&rig.home.log).unwrap().read(visit).unwrap();
    assert!(matches!(&read[..], [(Some(Round(3, 1)), excerpt)] if excerpt.is_intact()));

    let failure = Failure { code: Code::NOT_FOUND, message: "gone".into() };
    assert_eq!(failure, Code::NOT_FOUND.because("gone"));
}
