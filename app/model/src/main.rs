//! A model of a height and the next, checked with stateright over every run within a bound.
//!
//! The engine, its signer and the app's bookkeeping are modelled. The guards' rules, the prover and
//! the judge are those of `tenderstake_core`.

mod bound;
mod checks;
mod message;
mod node;
mod rules;
mod validator;

use std::num::NonZeroUsize;
use std::process::ExitCode;

use bound::Bound;
use checks::{Check, Report};
use clap::Parser;

/// Checks the rules on locks and parents over every run within a bound. Exits with 1 if it finds a counterexample.
#[derive(Parser)]
struct Args {
    check: Check,
    #[command(flatten)]
    bound: Bound,
    /// How many cores to use
    #[arg(long, default_value = "1")]
    threads: NonZeroUsize,
}

fn main() -> ExitCode {
    let Args { check, bound, threads } = Args::parse();
    match check.run(bound, threads.get()) {
        Ok(Report { states, counterexample: None, unreached }) => {
            println!("It holds in all {states} states.");
            unreached
                .iter()
                .for_each(|what| println!("The bound is too small to see that {what}."));
            ExitCode::SUCCESS
        }
        Ok(Report { counterexample: Some((property, steps)), .. }) => {
            println!("It is not always true that {property}:");
            steps.iter().for_each(|step| println!("  {step}"));
            ExitCode::FAILURE
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}
