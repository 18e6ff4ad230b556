use std::collections::{BTreeMap, BTreeSet};

use crate::message::VoteType;
use crate::watch::Message;
use crate::{Hash, Height, Judge, Round, ValidatorIndex};

/// Finds the heights that seem to have two commits. It checks no signature, so that whole WALs can
/// go through it; a forgery can add a height, but never hide one. [`Self::recheck`] removes those.
#[derive(Default)]
pub struct ForkSearch {
    precommits: BTreeMap<(Height, Hash, Round), BTreeSet<ValidatorIndex>>,
    committed: BTreeMap<Height, Hash>,
    conflicts: BTreeSet<Height>,
    /// In a recheck, the only heights that are looked at.
    suspects: Option<BTreeSet<Height>>,
}

impl ForkSearch {
    /// Takes in a message from any side. One past the judge's horizon is left out.
    pub fn add(&mut self, judge: &Judge<'_>, message: &Message) {
        let Message::Vote(vote, _) = message else { return };
        let Some(block) = vote.block.filter(|_| vote.step == VoteType::Precommit) else { return };
        let committed = self.committed.get(&vote.height);
        if committed == Some(&block.hash) {
            return;
        }
        let Ok(set) = judge.set(vote.height) else { return };
        let Some(signer) = set.validators().find_signer(&vote.validator) else { return };
        if let Some(suspects) = &self.suspects
            && (!suspects.contains(&vote.height) || judge.verifier().vote(*vote).is_none())
        {
            return;
        }
        let key = (vote.height, block.hash, vote.round);
        let signers = self.precommits.entry(key).or_default();
        if signers.insert(signer) && set.is_quorum(signers.iter().map(|&s| set.power(s)).sum()) {
            self.precommits.remove(&key);
            if *self.committed.entry(vote.height).or_insert(block.hash) != block.hash {
                self.conflicts.insert(vote.height);
            }
        }
    }

    /// An empty search of the heights that this one found, which counts only genuine precommits.
    /// Either commit may be the forged one, so it must be given all the messages again.
    pub fn recheck(self) -> Self {
        Self { suspects: Some(self.conflicts), ..Self::default() }
    }

    /// In order. [`Fork::examine`](super::Fork::examine) tells whether one is a fork.
    pub fn heights(&self) -> Vec<Height> {
        self.conflicts.iter().copied().collect()
    }
}
