//! The application, through ABCI calls and scripted WALs.
#![allow(clippy::unwrap_used, clippy::panic)]

mod abstention;
mod bank;
mod blocks;
mod fixture;
mod guard;
#[path = "../../../../tests/harness/ill_formed.rs"]
mod ill_formed;
mod import;
mod protocol;
mod pruning;
mod queries;
mod released_names;
mod rig;
mod rollback;
mod script;
mod signer;
mod snapshots;
mod startup;
mod store;
mod transport;
mod wal;
mod watcher;
