//! FinalizeBlock and Commit without transactions, on a real store, with its periodic syncs.

use std::time::Instant;

use tenderstake_core::Protocol;

use crate::rig::{Rig, Setup};
use crate::{Target, in_turns, row};

const BLOCKS: u32 = 640;

fn chain(validators: usize, height: u64) -> Rig {
    let rig = Rig::with(Setup { stakes: vec![1; validators], ..Setup::under(Protocol::V1) });
    (0..height).for_each(|_| drop(rig.block(&[])));
    rig
}

fn microseconds(rig: &Rig) -> f64 {
    let start = Instant::now();
    (0..BLOCKS).for_each(|_| drop(rig.block(&[])));
    start.elapsed().as_secs_f64() * 1e6 / f64::from(BLOCKS)
}

pub fn measure() {
    let old = chain(4, 1_000_000);
    let [young, wide, old] = in_turns(
        15,
        [
            &mut || microseconds(&chain(4, 100)),
            &mut || microseconds(&chain(1500, 100)),
            &mut || microseconds(&old),
        ],
    );
    let baseline = ("4 validators from height 100", young);
    row("An empty block, 1,500 validators", "µs", wide, baseline, Target::AtMost(2.0));
    row("An empty block, from height 1,000,000", "µs", old, baseline, Target::AtMost(2.0));
}
