//! Who forks a devnet, who ends up on which side, and how far that has come.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};
use tenderstake_core::{Height, Timestamp};

/// Nodes are given by their index in the devnet.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fork {
    pub coalition: Vec<usize>,
    /// The honest nodes, with the largest validator of each side first.
    pub sides: [Vec<usize>; 2],
    pub stage: Stage,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    /// The coalition's nodes do not run.
    Halted,
    /// Nor do the two sides hear each other.
    Partitioned,
    /// The sides have different blocks at `height`, and a child of each.
    Forked { height: Height, time: Timestamp },
}

impl Fork {
    /// From the power of each node, and of the whole set. Each side is a quorum with the coalition,
    /// which alone is none. The sides are as even as they can easily be, since each has to wait for
    /// its turn to propose.
    pub fn plan(powers: &[u64], total: u64) -> Option<Self> {
        let mut order = Vec::from_iter(0..powers.len());
        order.sort_by_key(|&node| Reverse(powers[node]));
        let power = |nodes: &[usize]| nodes.iter().map(|&node| powers[node]).sum::<u64>();
        let absent = total - power(&order);
        let (mut coalition, mut sides) = (Vec::new(), [Vec::new(), Vec::new()]);
        for node in order {
            let lighter = usize::from(power(&sides[1]) < power(&sides[0]));
            // The other side must be a quorum without this one.
            match 3 * (absent + power(&sides[lighter]) + powers[node]) < total {
                true => sides[lighter].push(node),
                false => coalition.push(node),
            }
        }
        coalition.sort_unstable();
        let works = sides.iter().all(|side| power(side) > 0) && 3 * power(&coalition) < 2 * total;
        works.then_some(Self { coalition, sides, stage: Stage::Halted })
    }

    pub fn honest(&self) -> Vec<usize> {
        self.sides.concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_devnet_is_forked_by_its_two_smallest() {
        let fork = Fork::plan(&[31, 29, 23, 17], 100).unwrap();
        assert_eq!((fork.coalition, fork.sides), (vec![2, 3], [vec![0], vec![1]]));
    }

    #[test]
    fn a_plan_is_found_exactly_if_some_split_works() {
        let digits = |number: u64, base: u64| (0..5).map(move |at| number / base.pow(at) % base);
        for powers in (1..5_u64.pow(5)).map(|number| Vec::from_iter(digits(number, 5))) {
            let total = powers.iter().sum();
            let works = |[coalition, a, b]: [u64; 3]| {
                3 * coalition < 2 * total && 3 * (coalition + a.min(b)) > 2 * total
            };
            let exists = (0..3_u64.pow(5)).any(|split| {
                let mut groups = [0; 3];
                digits(split, 3).zip(&powers).for_each(|(at, power)| groups[at as usize] += power);
                works(groups)
            });
            let found =
                Fork::plan(&powers, total).map(|Fork { coalition, sides: [a, b], .. }| {
                    works([coalition, a, b].map(|nodes| nodes.iter().map(|&it| powers[it]).sum()))
                });
            assert_eq!(found, exists.then_some(true), "{powers:?}");
        }
    }

    #[test]
    fn a_validator_without_a_node_counts_against_both_sides() {
        assert!(Fork::plan(&[25, 25, 25, 20], 100).is_some());
        assert!(Fork::plan(&[25, 25, 25, 15], 100).is_none());
    }
}
