//! Partial synchrony on a sparse graph. Nothing is lost: whatever is held back before the
//! stabilisation time leaves by then, and after it each hop takes at most `max_delay`.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::Millis;
use super::roster::Seat;
use crate::dice::{Dice, Purpose};
use crate::protocol::Message;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Scheduler {
    /// Each hop takes a random time
    Random,
    /// Also keeps a third of all messages from each honest player for as long as it may
    Adversary,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Conditions {
    pub min_delay_ms: Millis,
    pub max_delay_ms: Millis,
    /// The paper's GST.
    pub stable_after_ms: Millis,
    /// Before that, the network is whole or cut in two anew at this interval.
    pub partition_ms: Millis,
    /// The least number of peers that a player has.
    pub peers: usize,
    pub scheduler: Scheduler,
}

pub(super) struct Network<'a> {
    conditions: Conditions,
    seats: &'a [Seat],
    peers: Vec<Vec<usize>>,
    partitions: Dice,
    messages: Dice,
}

impl<'a> Network<'a> {
    pub fn new(conditions: Conditions, seats: &'a [Seat], seed: u64) -> Self {
        let peers = graph(seats, conditions.peers, Dice::new(seed, Purpose::Link));
        let [partitions, messages] =
            [Purpose::Partition, Purpose::Message].map(|p| Dice::new(seed, p));
        Self { conditions, seats, peers, partitions, messages }
    }

    pub fn peers(&self, seat: usize) -> &[usize] {
        &self.peers[seat]
    }

    /// The luck of a message, on every hop that it takes.
    pub fn luck(&self, message: &Message) -> Dice {
        self.messages.at(message.slot())
    }

    /// When a message that `from` sends `now` reaches its peer `to`.
    pub fn arrival(&self, luck: Dice, from: usize, to: usize, now: Millis) -> Millis {
        let Conditions { min_delay_ms, max_delay_ms, stable_after_ms, partition_ms, .. } =
            self.conditions;
        let mut delay =
            min_delay_ms + luck.at([to as u64, from as u64]).below(max_delay_ms - min_delay_ms + 1);
        let mut departure = now;
        // The choice is of a receiver, not a link, so that gossip finds no way around it.
        let aim = luck.at([to as u64]);
        let adversary = self.conditions.scheduler == Scheduler::Adversary;
        if adversary && self.seats[to].is_honest() && aim.one_in(3) {
            delay = max_delay_ms;
            departure += aim.at([u64::MAX]).below(partition_ms);
        }
        match (self.seats[from].side, self.seats[to].side) {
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
        let side = |seat: usize| spell.at([seat as u64]).one_in(2);
        spell.one_in(2) && side(from) != side(to)
    }
}

/// Random links, and a ring of the honest players: the paper assumes that gossip reaches them all,
/// whatever the others relay. Every other player has an honest peer.
fn graph(seats: &[Seat], least: usize, dice: Dice) -> Vec<Vec<usize>> {
    let mut peers = vec![BTreeSet::new(); seats.len()];
    let link = |peers: &mut [BTreeSet<usize>], a: usize, b: usize| {
        if a != b {
            peers[a].insert(b);
            peers[b].insert(a);
        }
    };
    let shuffled = |keep: &dyn Fn(&Seat) -> bool, salt: usize| {
        let mut chosen: Vec<_> = (0..seats.len()).filter(|&seat| keep(&seats[seat])).collect();
        chosen.sort_by_key(|&seat| dice.at([salt as u64, seat as u64]).below(u64::MAX));
        chosen
    };
    let honest = shuffled(&Seat::is_honest, usize::MAX);
    let sides = [0, 1].map(|side| shuffled(&|seat| seat.side == Some(side), usize::MAX));
    for ring in sides.iter().chain([&honest]) {
        ring.iter().zip(ring.iter().cycle().skip(1)).for_each(|(&a, &b)| link(&mut peers, a, b));
    }
    for seat in 0..seats.len() {
        if !seats[seat].is_honest() {
            shuffled(&Seat::is_honest, seat)
                .iter()
                .take(1)
                .for_each(|&b| link(&mut peers, seat, b));
        }
        for other in shuffled(&|_| true, seat) {
            if peers[seat].len() < least {
                link(&mut peers, seat, other);
            }
        }
    }
    peers.into_iter().map(Vec::from_iter).collect()
}
