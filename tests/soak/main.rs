//! `scripts/soak`: real networks under load and seeded faults. It panics at the first broken promise.
//!
//! The seed fixes the faults and their order. It cannot fix how the processes interleave.

mod archive;
mod epoch;
mod faults;
mod links;
mod load;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use clap::Parser;
use epoch::Epoch;
use faults::Fault;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use tenderstake_core::Protocol;
use tenderstake_harness::{Engine, steered};

#[derive(Parser)]
struct Args {
    #[arg(long, default_value = "1")]
    seed: u64,
    /// No fault begins after this long
    #[arg(long, default_value = "55m", value_parser = humantime::parse_duration)]
    duration: Duration,
    /// How long each network lives. Every second one has a misbehaving validator
    #[arg(long, default_value = "5m", value_parser = humantime::parse_duration)]
    epoch: Duration,
    /// The pause between faults
    #[arg(long, default_value = "3s", value_parser = humantime::parse_duration)]
    calm: Duration,
    /// Have one node give up on proposals at once, so that slow links leave others locked
    #[arg(long)]
    hasty: bool,
    /// Inflict only these faults
    #[arg(long, value_delimiter = ',')]
    only: Vec<Fault>,
    /// Instead, steer four validators until this many precommits have come under an earlier lock
    #[arg(long, value_name = "PRECOMMITS", conflicts_with_all = ["duration", "epoch", "calm", "hasty", "only", "Goal"])]
    steered: Option<usize>,
    #[command(flatten)]
    goal: Goal,
}

/// With any of these, the soak ends once it has them all, and fails if its time runs out first.
#[derive(clap::Args)]
#[command(next_help_heading = "Ending before the duration")]
struct Goal {
    /// Go on until there are this many blocks
    #[arg(long)]
    blocks: Option<u64>,
    /// Go on until there are this many faults
    #[arg(long)]
    faults: Option<u64>,
    /// Go on until this many heights took more than one round
    #[arg(long)]
    contested: Option<u64>,
}

impl Goal {
    /// `None` if there is no goal.
    fn is_met(&self, tally: &Tally) -> Option<bool> {
        let wanted = [self.blocks, self.faults, self.contested];
        let counted = [tally.blocks, tally.faults.values().sum(), tally.contested];
        let met = wanted.into_iter().zip(counted).filter_map(|(want, count)| Some(count >= want?));
        met.reduce(|all, one| all && one)
    }
}

#[derive(Default)]
struct Tally {
    blocks: u64,
    /// Heights that were decided after round 0.
    contested: u64,
    transfers: u64,
    messages: usize,
    abstentions: usize,
    /// Precommits for a block while an earlier lock still bound.
    relocks: usize,
    slashes: usize,
    faults: BTreeMap<Fault, u64>,
}

/// Half on each engine; and a tenth as many on protocol 1, which has no guard.
fn steer(seed: u64, relocks: usize) {
    let kills = (seed, 40);
    for engine in [Engine::Pinned, Engine::Newest] {
        let tally = steered::run(engine, Protocol::V2, kills, |it| it.relocks * 2 >= relocks);
        println!("{engine:?} engine, with the guard: {tally}");
        assert_eq!(tally.broken, 0, "honest prevotes broke the rule");
    }
    let is_enough = |it: &steered::Tally| it.relocks * 10 >= relocks && it.broken > 0;
    println!("without the guard: {}", steered::run(Engine::Pinned, Protocol::V1, kills, is_enough));
}

fn main() {
    let args = Args::parse();
    if let Some(relocks) = args.steered {
        return steer(args.seed, relocks);
    }
    let (start, mut tally) = (Instant::now(), Tally::default());
    for number in 0.. {
        let Some(left) =
            args.duration.checked_sub(start.elapsed()).filter(|left| *left > args.epoch / 4)
        else {
            break;
        };
        let engine = if number % 4 < 2 { Engine::Pinned } else { Engine::Newest };
        let mut random = ChaCha8Rng::seed_from_u64(args.seed);
        random.set_stream(number);
        let epoch = Epoch::start(engine, number % 2 == 1, args.hasty, random);
        epoch.run(Instant::now() + left.min(args.epoch), &args, &mut tally);

        let Tally { blocks, contested, transfers, messages, abstentions, relocks, slashes, faults } =
            &tally;
        println!(
            "seed {}, {} s: {blocks} blocks, {contested} of more than one round, {} faults, {transfers} \
             transfers, {slashes} misbehaving validators slashed, and no honest one; {messages} \
             messages judged, with {abstentions} abstentions and {relocks} precommits under an earlier lock",
            args.seed,
            start.elapsed().as_secs(),
            faults.values().sum::<u64>(),
        );
        if args.goal.is_met(&tally) == Some(true) {
            break;
        }
    }
    println!("faults: {:?}", tally.faults);
    assert!(
        tally.blocks > 0 && tally.transfers > 0 && !tally.faults.is_empty(),
        "the soak did nothing"
    );
    assert!(args.goal.is_met(&tally) != Some(false), "the time ran out before the goal was met");
}
