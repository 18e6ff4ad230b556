use std::collections::BTreeMap;

use super::{Ballot, Polka};
use crate::ledger::ValidatorSet;
use crate::message::Vote;
use crate::verifier::Verified;
use crate::{BlockId, Round, ValidatorIndex};

/// Prevotes kept for each validator: every round that a proof can need, several times over.
const PER_VALIDATOR: usize = 48;

/// Of those, for one round. An equivocator's later vote may be the one in the real polka.
const PER_ROUND: usize = 4;

/// The genuine prevotes of one height, in memory that no flood of signed votes can grow.
#[derive(Debug, Default)]
pub struct PrevotePool {
    polkas: BTreeMap<(Round, Option<BlockId>), BTreeMap<ValidatorIndex, Ballot>>,
    /// What each validator has in `polkas`, oldest first.
    held: BTreeMap<ValidatorIndex, Vec<(Round, Option<BlockId>)>>,
}

impl PrevotePool {
    /// Adds a prevote that arrived while the engine was in round `current`.
    pub fn add(&mut self, prevote: &Verified<Vote>, current: Round) {
        let (signer, topic) = (prevote.signer(), (prevote.round, prevote.block));
        let held = self.held.entry(signer).or_default();
        if held.contains(&topic) {
            return;
        }
        held.push(topic);
        self.polkas.entry(topic).or_default().insert(signer, prevote.into());

        let rivals = held.iter().filter(|(round, _)| *round == prevote.round);
        let evicted = if rivals.clone().count() > PER_ROUND {
            // Junk has no other voters, and a real polka soon has.
            rivals.min_by_key(|topic| self.polkas.get(topic).map(BTreeMap::len))
        } else if held.len() > PER_VALIDATOR {
            held.iter().max_by_key(|(round, _)| round.abs_diff(current))
        } else {
            None
        };
        if let Some(&evicted) = evicted {
            held.retain(|topic| *topic != evicted);
            let mut ballots = self.polkas.remove(&evicted).unwrap_or_default();
            ballots.remove(&signer);
            if !ballots.is_empty() {
                self.polkas.insert(evicted, ballots);
            }
        }
    }

    /// The polkas of a round that stand without the prevote of `except`.
    pub fn polkas(
        &self,
        set: &ValidatorSet<'_>,
        round: Round,
        except: Option<ValidatorIndex>,
    ) -> impl Iterator<Item = Polka> {
        let topics = self.polkas.range((round, None)..).take_while(move |((r, _), _)| *r == round);
        topics.filter_map(move |(&(_, block), ballots)| {
            let others = ballots.values().filter(|ballot| Some(ballot.signer) != except);
            Polka::assemble(set, round, block, others.copied())
        })
    }

    /// How many prevotes are held.
    pub fn size(&self) -> usize {
        self.polkas.values().map(BTreeMap::len).sum()
    }
}
