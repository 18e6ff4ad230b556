//! What proves that the nodes' blocks differ, in memory and on disk.

mod record;
mod store;

pub use record::{Culprits, ForkRecord, ForkReport};
pub use store::ForkStore;
