//! End-to-end tests on real CometBFT processes.

mod bank;
mod byzantine;
mod cli;
mod clients;
mod deployment;
mod devnet;
mod forks;
mod keyring;
mod launch;
mod locks;
mod maintenance;
mod mempool;
mod messages;
mod monitor;
mod operations;
mod proofs;
mod protocol;
mod recovery;
mod released_names;
mod sending;
mod signer;
mod slashing;
mod staking;
mod store;
mod sync;
mod watcher;
