//! Partial synchrony on a sparse graph. Nothing is lost: whatever is held back before the
//! stabilisation time leaves by then, and after it each hop takes at most `max_delay`.

use std::collections::BTreeSet;

use super::nodes::SimNode;
use crate::protocol::Message;
use crate::rng::{Purpose, Rng};
use crate::scenario::{Conditions, Millis, Scheduler};

pub(super) struct Network<'a> {
    conditions: Conditions,
    nodes: &'a [SimNode],
    peers: Vec<Vec<usize>>,
    partitions: Rng,
    messages: Rng,
}

impl<'a> Network<'a> {
    pub fn new(conditions: Conditions, nodes: &'a [SimNode], seed: u64) -> Self {
        let peers = graph(nodes, conditions.peers, Rng::new(seed, Purpose::Link));
        let [partitions, messages] =
            [Purpose::Partition, Purpose::Message].map(|p| Rng::new(seed, p));
        Self { conditions, nodes, peers, partitions, messages }
    }

    pub fn peers(&self, node: usize) -> &[usize] {
        &self.peers[node]
    }

    /// Draws the delays of a message, on every hop that it takes.
    pub fn delays(&self, message: &Message) -> Rng {
        self.messages.at(message.slot())
    }

    /// When a message that `from` sends `now` reaches its peer `to`.
    pub fn arrival(&self, delays: Rng, from: usize, to: usize, now: Millis) -> Millis {
        let Conditions { min_delay_ms, max_delay_ms, stable_after_ms, partition_ms, .. } =
            self.conditions;
        let mut delay = min_delay_ms
            + delays.at([to as u64, from as u64]).below(max_delay_ms - min_delay_ms + 1);
        let mut departure = now;
        // The choice is of a receiver, not a link, so that gossip finds no way around it.
        let aim = delays.at([to as u64]);
        let adversary = self.conditions.scheduler == Scheduler::Adversary;
        if adversary && self.nodes[to].is_honest() && aim.one_in(3) {
            delay = max_delay_ms;
            departure += aim.at([u64::MAX]).below(partition_ms);
        }
        match (self.nodes[from].side, self.nodes[to].side) {
            (Some(one), Some(other)) if one != other => departure = stable_after_ms,
            (Some(_), Some(_)) => {}
            _ => {
                while departure < stable_after_ms && self.is_cut(from, to, departure / partition_ms)
                {
                    departure = (departure / partition_ms + 1) * partition_ms;
                }
            }
        }
        departure.min(stable_after_ms).max(now) + delay
    }

    fn is_cut(&self, from: usize, to: usize, spell: u64) -> bool {
        let spell = self.partitions.at([spell]);
        let side = |node: usize| spell.at([node as u64]).one_in(2);
        spell.one_in(2) && side(from) != side(to)
    }
}

/// Random links, and a ring of the honest players: the paper assumes that gossip reaches them all,
/// whatever the others relay. Every other player has an honest peer.
fn graph(nodes: &[SimNode], least: usize, rng: Rng) -> Vec<Vec<usize>> {
    let mut peers = vec![BTreeSet::new(); nodes.len()];
    let link = |peers: &mut [BTreeSet<usize>], a: usize, b: usize| {
        if a != b {
            peers[a].insert(b);
            peers[b].insert(a);
        }
    };
    let shuffled = |keep: &dyn Fn(&SimNode) -> bool, salt: usize| {
        let mut chosen: Vec<_> = (0..nodes.len()).filter(|&node| keep(&nodes[node])).collect();
        chosen.sort_by_key(|&node| rng.at([salt as u64, node as u64]).below(u64::MAX));
        chosen
    };
    let honest = shuffled(&SimNode::is_honest, usize::MAX);
    let sides = [0, 1].map(|side| shuffled(&|node| node.side == Some(side), usize::MAX));
    for ring in sides.iter().chain([&honest]) {
        ring.iter().zip(ring.iter().cycle().skip(1)).for_each(|(&a, &b)| link(&mut peers, a, b));
    }
    for node in 0..nodes.len() {
        if !nodes[node].is_honest() {
            shuffled(&SimNode::is_honest, node)
                .iter()
                .take(1)
                .for_each(|&b| link(&mut peers, node, b));
        }
        for other in shuffled(&|_| true, node) {
            if peers[node].len() < least {
                link(&mut peers, node, other);
            }
        }
    }
    peers.into_iter().map(Vec::from_iter).collect()
}
