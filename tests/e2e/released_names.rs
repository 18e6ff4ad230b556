//! A program written against the released names of the `tenderstake` crate still builds and runs.
#![allow(deprecated)]

use tenderstake_harness::{Engine, Network};

#[test]
fn a_devnets_keys() {
    let network = Network::new(Engine::Pinned, "");
    let validators = tenderstake::devnet::cast(&network.path("devnet")).unwrap();
    assert_eq!(validators.signers[3].address(), validators.genesis.validators()[3].address());
}
