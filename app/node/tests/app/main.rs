//! The application, through ABCI calls and scripted logs.
#![allow(clippy::unwrap_used, clippy::panic)]

mod abstention;
mod bank;
mod blocks;
mod fixture;
mod import;
mod log;
mod pruning;
mod queries;
mod rig;
mod rollback;
mod signer;
mod snapshots;
mod startup;
mod store;
mod transport;
mod watcher;
