//! The second height's way into core: its rule for the parent guard, and its judge.

use std::collections::BTreeSet;

use tenderstake_core::evidence::{ConflictingParents, DoubleVote};
use tenderstake_core::message::Vote;
use tenderstake_core::message::VoteType::Precommit;
use tenderstake_core::transition::{ParentDoubt, check_parent};
use tenderstake_core::{Evidence, Judge, ValidatorIndex, Verdict};

use super::{CHAIN, HEIGHT, Rules, id};
use crate::bound::Safeguard;
use crate::message::{Block, Round};

/// A round, and the parent of the block that a validator backed in it.
type Child = (Round, Block);

/// The blocks of the second height for which one validator has signed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Children {
    pub validator: ValidatorIndex,
    pub is_guilty: bool,
    precommits: BTreeSet<Child>,
    proposals: BTreeSet<Child>,
}

impl Children {
    pub fn new(validator: ValidatorIndex) -> Self {
        let (precommits, proposals) = Default::default();
        Self { validator, is_guilty: false, precommits, proposals }
    }

    pub fn has_precommit(&self, round: Round, parent: Block) -> bool {
        self.precommits.contains(&(round, parent))
    }

    pub fn add_precommit(&mut self, rules: &Rules, round: Round, parent: Block) {
        self.accuse(rules, (round, parent));
        self.precommits.insert((round, parent));
    }

    /// Core has no such evidence, so a proposal is made to count by passing it off as a precommit.
    pub fn add_proposal(&mut self, rules: &Rules, round: Round, parent: Block) {
        if !rules.bound.has(Safeguard::PrecommitsOnly) {
            self.accuse(rules, (round, parent));
            self.proposals.insert((round, parent));
        }
    }

    fn accuse(&mut self, rules: &Rules, new: Child) {
        let mut earlier = self.precommits.iter().chain(&self.proposals);
        self.is_guilty |=
            earlier.any(|&old| rules.convicts_by_children(self.validator, [old, new]));
    }
}

impl Rules {
    pub fn has_parent_guard(&self) -> bool {
        self.ledger.rules(HEIGHT + 1).conflicting_parents && self.bound.has(Safeguard::ParentGuard)
    }

    pub fn check_parent(
        &self,
        parent: Block,
        records: &[Block],
        is_fresh: bool,
    ) -> Result<(), ParentDoubt> {
        self.doubts.get((parent, records, is_fresh), || {
            let recorded = Vec::from_iter(records.iter().map(|&record| id(record).hash));
            check_parent(id(parent).hash, &recorded, is_fresh)
        })
    }

    fn convicts_by_children(&self, accused: ValidatorIndex, children: [Child; 2]) -> bool {
        self.verdicts.get(("children", accused, children), || {
            let [a, b] = children.map(|(round, parent)| {
                let (block, header, _) =
                    self.keys.signers[0].child(Some(id(parent)), CHAIN, HEIGHT + 1, &[]);
                let vote = self.vote(accused, Precommit, round, None);
                (Vote { height: HEIGHT + 1, block: Some(block), ..vote }, header)
            });
            let double_vote = Evidence::from(DoubleVote { vote_a: a.0, vote_b: b.0 });
            let judge = Judge::for_block(&self.ledger, &self.verifier, HEIGHT);
            [double_vote.into(), ConflictingParents::new(a, b).into()]
                .iter()
                .any(|evidence| matches!(judge.judge_any(evidence), Ok(Verdict::Guilty(_))))
        })
    }
}
