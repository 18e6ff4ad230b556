//! What the node, the monitor, the lab and the command line share, and that is no rule of the chain.

#![warn(missing_docs)]

pub mod atomic;
pub mod metrics;
pub mod table;
