//! Shares and stakes over the chain's life, at a bounded number of heights.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use serde::Serialize;
use tenderstake_client::Chain;
use tenderstake_core::{Address, Height, ValidatorIndex};

/// Evenly spaced heights, at most.
const STOPS: Height = 128;

/// How many of the latest slashes and changes of status are drawn at their exact height.
const STEPS: usize = 40;

/// More lines than this cannot be told apart. Every validator's own page has its line.
const LINES: usize = 24;

#[derive(Serialize)]
pub struct History {
    heights: Vec<Height>,
    lines: Vec<Line>,
}

#[derive(Serialize)]
struct Line {
    address: Address,
    shares: Vec<f64>,
    stakes: Vec<f64>,
}

impl History {
    /// Of those in the set before the others, and of the larger before the smaller.
    pub fn of_the_largest(chain: &Chain) -> Self {
        let (ledger, height) = (&chain.ledger, chain.height);
        let mut all: Vec<_> = (0..ledger.registry().len()).collect();
        all.sort_by_cached_key(|&v| Reverse((ledger.share(v, height), ledger.stake(v, height))));
        all.truncate(LINES);
        Self::of(chain, &all)
    }

    pub fn of(chain: &Chain, validators: &[ValidatorIndex]) -> Self {
        let (ledger, heights) = (&chain.ledger, heights(chain, validators));
        let totals: Vec<_> = heights.iter().map(|&at| ledger.total_stake(at).to_f64()).collect();
        let line = |&validator: &ValidatorIndex| {
            let points =
                heights.iter().zip(&totals).map(|(&at, total)| match ledger.share(validator, at) {
                    share if share.is_zero() => (0.0, ledger.stake(validator, at).to_f64()),
                    share => (share.to_f64(), share.to_f64() * total),
                });
            let (shares, stakes) = points.unzip();
            Line { address: ledger.registry().address(validator), shares, stakes }
        };
        Self { lines: validators.iter().map(line).collect(), heights }
    }
}

fn heights(Chain { ledger, height, .. }: &Chain, validators: &[ValidatorIndex]) -> Vec<Height> {
    let start = ledger.genesis().initial_height() - 1;
    let end = start.max(*height);
    // A power of two keeps the stops in place as the chain grows.
    let spacing = (end - start).div_ceil(STOPS).next_power_of_two();
    let changes = validators.iter().flat_map(|&validator| ledger.status_changes(validator));
    let slashes = ledger.convictions().iter().map(|slash| slash.height);
    let steps: BTreeSet<_> = changes.map(|(at, _)| at).chain(slashes).collect();
    let steps = steps.into_iter().rev().filter(|&at| start < at && at <= end).take(STEPS);
    let stops = (start..end).step_by(spacing as usize).chain([end]);
    let all: BTreeSet<_> = stops.chain(steps.flat_map(|at| [at - 1, at])).collect();
    all.into_iter().collect()
}
