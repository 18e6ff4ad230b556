//! The paper's whole Algorithm 1 on a simulated network, to measure whether honesty pays.
//!
//! [`protocol`] is the algorithm. A [`Strategy`] bends what a player sends, [`sim`] plays one run,
//! [`measure`] compares runs under each set of [`Rules`], and [`report`] shows the result.
#![warn(missing_docs)]

mod cli;
mod command;
mod deprecated;
mod error;
pub mod measure;
mod names;
pub mod protocol;
pub mod report;
mod rng;
mod rules;
pub mod scenario;
pub mod sim;
mod stake_search;
mod strategy;

pub use cli::{Args, Format, run};
pub use command::Command;
pub use error::Error;
pub use rules::Rules;
pub use scenario::{Scenario, Settings};
pub use strategy::Strategy;
