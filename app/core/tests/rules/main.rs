//! The rules, through the crate's public API.
#![allow(clippy::unwrap_used, clippy::panic)]

#[path = "../../../../tests/harness/algorithm1.rs"]
mod algorithm1;
#[path = "../../../../tests/harness/cases.rs"]
mod cases;
mod chain;
mod commits;
mod files;
mod forks;
mod genesis;
mod guard;
mod ledger;
#[path = "../../../../tests/harness/ledger_model.rs"]
mod ledger_model;
mod locks;
mod mutation;
mod parents;
mod proofs;
mod proposers;
mod protocol;
mod releases;
mod signing;
mod staking;
mod switch;
mod transcript;
mod values;
mod watch;
