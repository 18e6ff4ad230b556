//! Who owes a release.
//!
//! Every signer of the first commit was locked on its block. A prevote for nil is always allowed, so
//! only those are named who then signed the earliest polka for another block. Two quorums share over
//! a third of the stake, and no earlier polka for a block could have released them.
//!
//! A polka for nil unlocks an engine, and the app lets it go on protocol 1, or once the lock's window
//! has passed. There it releases all but its own signers. An honest engine is named only if it
//! restarted without its lock, or saw the polka before it prevoted, which its WAL then shows.

use std::collections::BTreeMap;

use super::NodeMessages;
use crate::ledger::ValidatorSet;
use crate::message::VoteType::Prevote;
use crate::transcript::{Tally, Transcript};
use crate::transition::binds;
use crate::watch::{AnyFinding, Message};
use crate::{Round, ValidatorIndex, Verifier};

/// The signers of a fork's first commit who left its block, and whom no evidence convicts.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Release {
    /// The earliest polka after that commit for anything else.
    pub polka: Tally,
    /// The earliest for another block. Without one, nobody is named.
    pub departure: Option<Tally>,
    /// They signed the departure, and nothing shows what unlocked them.
    pub owed_by: Vec<ValidatorIndex>,
    /// They signed it, but their own WALs have a polka before their prevotes. Nobody signs the
    /// order of a WAL, so this is their operators' word.
    pub excused: Vec<ValidatorIndex>,
}

impl Release {
    pub(super) fn find(
        set: ValidatorSet<'_>,
        verifier: &Verifier,
        transcript: &Transcript<'_>,
        commit: &Tally,
        guilty: &[AnyFinding],
        nodes: &[NodeMessages],
    ) -> Option<Self> {
        let locked = commit.block?.hash;
        let unlocks = |polka: &Tally| {
            polka.round > commit.round && polka.block.is_none_or(|block| block.hash != locked)
        };
        let polka = transcript.quorums(Prevote).find(unlocks)?;
        let departure = transcript.quorums(Prevote).find(|it| unlocks(it) && it.block.is_some());
        let Some(other) = &departure else {
            return Some(Self { polka, departure, owed_by: Vec::new(), excused: Vec::new() });
        };
        let is_held = set.rules().strict_releases && binds(commit.round, other.round);
        let unlocking = if is_held { other } else { &polka };

        let was_unlocked = saw_it_first(set, verifier, nodes, unlocking.round, unlocks);
        let (excused, owed_by) = (commit.signers.iter().copied())
            .filter(|signer| other.signers.contains(signer) && unlocking.signers.contains(signer))
            .filter(|&signer| guilty.iter().all(|found| found.guilt.offender != signer))
            .partition(|signer| was_unlocked.get(signer) == Some(&true));
        Some(Self { polka, departure, owed_by, excused })
    }
}

/// For each node's own validator, whether its WAL has a polka of `round` that unlocks before its
/// prevote. A key that ran on several nodes must have one on each.
fn saw_it_first(
    set: ValidatorSet<'_>,
    verifier: &Verifier,
    nodes: &[NodeMessages],
    round: Round,
    unlocks: impl Fn(&Tally) -> bool,
) -> BTreeMap<ValidatorIndex, bool> {
    let mut was_unlocked = BTreeMap::new();
    for messages in nodes {
        let mut seen = Transcript::new(set, verifier);
        for (message, own) in messages {
            if let Message::Vote(vote, _) = message
                && *own
                && (vote.step, vote.height, vote.round) == (Prevote, set.height(), round)
                && let Some(signer) = verifier.vote(*vote).map(|vote| vote.signer())
            {
                let mut polkas = seen.quorums(Prevote).filter(|it| it.round == round);
                *was_unlocked.entry(signer).or_insert(true) &=
                    polkas.any(|it| unlocks(&it) && !it.signers.contains(&signer));
                break;
            }
            seen.add(message);
        }
    }
    was_unlocked
}
