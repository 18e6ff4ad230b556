//! End-to-end tests on real CometBFT processes.

mod bank;
mod byzantine;
mod cli;
mod deployment;
mod devnet;
mod locks;
mod mempool;
mod monitor;
mod proofs;
mod recovery;
mod slashing;
mod sync;
