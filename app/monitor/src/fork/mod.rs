//! The alarm for a fork: compares the nodes' blocks, and keeps what proves that they differ.
//!
//! Everything else in the monitor believes its nodes. This believes only signatures, and asks every
//! node, whichever is in use.

mod compare;
mod record;
mod store;

pub use compare::keep_comparing;
pub use record::{Culprits, ForkRecord, ForkReport};
pub use store::ForkStore;
