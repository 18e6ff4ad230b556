//! `scripts/bench`: each figure beside its baseline, measured in turns within one run.

mod chain;
mod costs;
mod empty_blocks;
mod flood;
mod hollow;
mod load;
mod memory;
mod proofs;
#[allow(dead_code, reason = "the application's tests use the rest")]
#[path = "../../app/node/tests/app/rig.rs"]
mod rig;
#[allow(dead_code, reason = "the application's tests use the rest")]
#[path = "../../app/node/tests/app/staked.rs"]
mod staked;
mod staking;
mod store;
mod transfers;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::{Parser, ValueEnum};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    Proofs,
    EmptyBlocks,
    Chain,
    Transfers,
    Memory,
    Store,
    Costs,
    Staking,
    Flood,
}

#[derive(Parser)]
struct Args {
    /// What to measure [default: all]
    parts: Vec<Part>,
    /// Runs of the transfers and their baselines, and windows of making blocks
    #[arg(long, default_value = "3")]
    turns: usize,
    /// How long each network makes blocks in one window
    #[arg(long, default_value = "15s", value_parser = humantime::parse_duration)]
    window: Duration,
    /// Accounts in the large state, whose start-up and restore are set against a tenth of it
    #[arg(long, default_value = "200000")]
    accounts: usize,
    /// Delegations to each crowded validator; there are a tenth as many changes and unbondings
    #[arg(long, default_value = "100000")]
    delegations: usize,
    /// Record the transfers and their baseline with `perf`, into this directory
    #[arg(long)]
    profile: Option<PathBuf>,
}

enum Target {
    AtLeast(f64),
    AtMost(f64),
    /// The figure is only there for comparison.
    None,
}

fn main() {
    let args = Args::parse();
    println!("| what | measured | baseline | ratio | target |\n| --- | --- | --- | --- | --- |");
    for part in Part::value_variants()
        .iter()
        .filter(|part| args.parts.is_empty() || args.parts.contains(part))
    {
        match part {
            Part::Proofs => proofs::measure(),
            Part::EmptyBlocks => empty_blocks::measure(),
            Part::Chain => chain::measure(args.window * args.turns as u32),
            Part::Costs => costs::measure(),
            Part::Staking => staking::measure(args.delegations),
            Part::Flood => flood::measure(args.turns, args.window),
            Part::Memory => memory::measure(),
            Part::Store => store::measure(args.accounts),
            Part::Transfers => transfers::measure(args.turns, args.profile.as_deref()),
        }
    }
}

fn millis(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64() * 1e3
}

/// Runs the trials in turns, and returns each one's median.
fn in_turns<const N: usize>(turns: usize, mut trials: [&mut dyn FnMut() -> f64; N]) -> [f64; N] {
    let mut results = [(); N].map(|()| Vec::new());
    for _ in 0..turns {
        trials.iter_mut().zip(&mut results).for_each(|(trial, results)| results.push(trial()));
    }
    results.map(|mut results| {
        results.sort_by(f64::total_cmp);
        results[results.len() / 2]
    })
}

fn row(
    what: &str,
    unit: &str,
    measured: f64,
    (baseline_name, baseline): (&str, f64),
    target: Target,
) {
    let ratio = measured / baseline;
    let judged = |goal, met| format!("{goal}: {}", if met { "met" } else { "**missed**" });
    let verdict = match target {
        Target::AtLeast(limit) => judged(format!("at least {limit}"), ratio >= limit),
        Target::AtMost(limit) => judged(format!("at most {limit}"), ratio <= limit),
        Target::None => "none".into(),
    };
    println!(
        "| {what} | {measured:.1} {unit} | {baseline:.1} {unit}, {baseline_name} | {ratio:.2} | {verdict} |"
    );
}
