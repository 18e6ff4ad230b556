//! One run: players on a simulated network. A scenario and a [`RunSpec`] fix every event in it.

mod aftermath;
mod event_queue;
mod network;
mod nodes;
mod outcome;
mod run;
mod simulation;
mod spec;

pub(crate) use aftermath::{Aftermath, Culprit};
pub use outcome::{Block, Deviation, Outcome, RunFailure};
pub(crate) use run::{Idler, Record, Run};
pub(crate) use simulation::FORK_MARK;
pub use spec::RunSpec;

pub use crate::deprecated::sim::*;
