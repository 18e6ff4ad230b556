//! The cases of a property test, which are the same on every run.

use proptest::test_runner::{Config, RngSeed};
use tenderstake_core::Protocol;

pub fn seeded(cases: u32, seed: u64) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(seed), failure_persistence: None, ..Config::default() }
}

/// One protocol's part of the cases, so that a further protocol does not lengthen a slow test.
pub fn split(all: Config, protocol: Protocol, among: &[Protocol]) -> Config {
    let RngSeed::Fixed(seed) = all.rng_seed else { panic!("the cases need a seed") };
    let place = among.iter().position(|&it| it == protocol).unwrap() as u64;
    let cases = all.cases.div_ceil(among.len() as u32);
    Config { cases, rng_seed: RngSeed::Fixed(seed + place), ..all }
}
