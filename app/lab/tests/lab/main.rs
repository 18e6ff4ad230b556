//! One test binary, so that the lab is linked once.
#![allow(clippy::unwrap_used, clippy::panic)]

mod algorithm;
mod command;
mod fixture;
mod guarantees;
mod live;
mod measurements;
mod released_names;
mod scenarios;

use clap::Parser;
use tenderstake_lab::{Args, Error, Scenario};

#[derive(Parser)]
struct Command {
    #[command(flatten)]
    args: Args,
}

/// The arguments of `tenderstake lab WORDS MORE`.
fn args(words: &str, more: &[&str]) -> Args {
    let words = ["lab"].into_iter().chain(words.split_whitespace()).chain(more.iter().copied());
    Command::try_parse_from(words).unwrap().args
}

fn resolve(args: Args) -> Result<Scenario, Error> {
    args.settings.resolve(args.scenario.as_deref())
}

fn scenario(words: &str) -> Scenario {
    resolve(args(words, &[])).unwrap()
}

fn example(name: &str) -> String {
    format!("{}/../../examples/lab/{name}.toml", env!("CARGO_MANIFEST_DIR"))
}
