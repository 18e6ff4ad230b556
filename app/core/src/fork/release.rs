//! Who owes a release.
//!
//! Every signer of the first commit was locked on its block. The earliest later polka for anything
//! else, nil included, has no polka before it that could have unlocked an engine, and two quorums
//! share over a third of the stake. An honest engine is among those only if it restarted without
//! its lock, or saw a polka of that very round before it prevoted, which its WAL then shows.

use std::collections::BTreeMap;

use super::NodeMessages;
use crate::ledger::ValidatorSet;
use crate::message::VoteType::Prevote;
use crate::transcript::{Tally, Transcript};
use crate::watch::{Finding, Message};
use crate::{ValidatorIndex, Verifier};

/// The signers of a fork's first commit who left its block, and whom no evidence convicts.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Release {
    /// The earliest polka after that commit for anything else.
    pub polka: Tally,
    /// They signed it, and nothing shows what unlocked them.
    pub owed_by: Vec<ValidatorIndex>,
    /// They signed it, but their own WALs have such a polka before their prevotes. Nobody signs the
    /// order of a WAL, so this is their operators' word.
    pub excused: Vec<ValidatorIndex>,
}

impl Release {
    pub(super) fn find(
        set: ValidatorSet<'_>,
        verifier: &Verifier,
        transcript: &Transcript<'_>,
        commit: &Tally,
        findings: &[Finding],
        nodes: &[NodeMessages],
    ) -> Option<Self> {
        let locked = commit.block?.hash;
        let unlocks = |polka: &Tally| {
            polka.round > commit.round && polka.block.is_none_or(|block| block.hash != locked)
        };
        let polka = transcript.quorums(Prevote).find(unlocks)?;

        // A key that ran on several nodes is excused only if it is on each.
        let mut was_unlocked = BTreeMap::new();
        for messages in nodes {
            let mut seen = Transcript::new(set, verifier);
            for (message, own) in messages {
                if let Message::Vote(vote, _) = message
                    && *own
                    && (vote.step, vote.height, vote.round) == (Prevote, set.height(), polka.round)
                    && let Some(signer) = verifier.vote(*vote).map(|vote| vote.signer())
                {
                    let mut polkas = seen.quorums(Prevote).filter(|it| it.round == polka.round);
                    *was_unlocked.entry(signer).or_insert(true) &=
                        polkas.any(|it| unlocks(&it) && !it.signers.contains(&signer));
                    break;
                }
                seen.add(message);
            }
        }
        let left = commit.signers.iter().copied().filter(|signer| polka.signers.contains(signer));
        let (excused, owed_by) = left
            .filter(|&signer| findings.iter().all(|found| found.guilt.offender != signer))
            .partition(|signer| was_unlocked.get(signer) == Some(&true));
        Some(Self { polka, owed_by, excused })
    }
}
