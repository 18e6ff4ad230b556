//! Finds deviations in the messages that a node received. It only puts candidates together: the
//! judge decides, and nothing leaves here that the judge did not find guilty.

mod assembly;
mod height_messages;
mod received;
mod validator_messages;

use std::collections::BTreeMap;

use assembly::Assembly;
use height_messages::HeightMessages;
pub use received::{Message, Part};

use crate::{AnyEvidence, Evidence, Guilt, Height, Judge, Round, ValidatorIndex, Verdict};

/// How many heights behind the engine's a late message can still be matched with its contradiction.
pub const WATCHED_HEIGHTS: Height = 32;

/// Guilty evidence.
#[derive(Clone, Debug)]
pub struct Finding {
    /// What the judge found.
    pub guilt: Guilt,
    /// Ready to go into a transaction.
    pub evidence: Evidence,
}

/// A [`Finding`] of any protocol.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[doc(hidden)]
pub struct AnyFinding {
    pub guilt: Guilt,
    pub evidence: AnyEvidence,
}

impl AnyFinding {
    pub fn new(guilt: Guilt, evidence: AnyEvidence) -> Self {
        Self { guilt, evidence }
    }

    /// Those of these that every protocol has.
    pub fn v1(findings: Vec<Self>) -> Vec<Finding> {
        let v1 =
            |Self { guilt, evidence }| Some(Finding { guilt, evidence: evidence.v1()?.clone() });
        findings.into_iter().filter_map(v1).collect()
    }
}

/// Its memory is bounded, whatever it is fed.
#[derive(Default)]
pub struct Observer {
    by_height: BTreeMap<Height, HeightMessages>,
    assembly: Assembly,
    /// Where the engine is.
    position: (Height, Round),
    /// The height of each offender's finding. A chain can use only one more, and only where stake
    /// unbonds: that of an earlier offence, which burns more of it.
    reported: BTreeMap<ValidatorIndex, Height>,
    /// Candidates that the judge can decide only after another block.
    premature: Vec<AnyEvidence>,
}

impl Observer {
    const MAX_PREMATURE: usize = 16;

    /// Tells the observer where the engine is, so that it can forget what is far from there.
    pub fn advance(&mut self, height: Height, round: Round) {
        self.position = (height, round);
        self.by_height = self.by_height.split_off(&height.saturating_sub(WATCHED_HEIGHTS));
    }

    /// Takes in one message, genuine or not.
    pub fn observe(&mut self, judge: &Judge<'_>, message: Message) -> Vec<Finding> {
        AnyFinding::v1(self.observe_any(judge, message))
    }

    /// Judges again what was premature.
    pub fn reconsider(&mut self, judge: &Judge<'_>) -> Vec<Finding> {
        self.sift(judge, Vec::new())
    }

    /// Keeps what is guilty of candidates that were found elsewhere, or were premature before.
    pub fn sift(&mut self, judge: &Judge<'_>, candidates: Vec<Evidence>) -> Vec<Finding> {
        AnyFinding::v1(self.sift_any(judge, candidates.into_iter().map(Into::into).collect()))
    }

    /// As [`Self::observe`], with evidence of any protocol.
    #[doc(hidden)]
    pub fn observe_any(&mut self, judge: &Judge<'_>, message: Message) -> Vec<AnyFinding> {
        let (height, (current, round)) = (message.height(), self.position);
        let watched =
            current.saturating_sub(WATCHED_HEIGHTS)..=current.saturating_add(WATCHED_HEIGHTS);
        let Some(set) = judge.set(height).ok().filter(|_| watched.contains(&height)) else {
            return Vec::new();
        };
        let messages = self.by_height.entry(height).or_default();
        if height == current {
            messages.round = round;
        }
        let candidates = match message {
            Message::Vote(vote, extension) => messages.add_vote(judge, &set, vote, extension),
            Message::Proposal(proposal) => messages.add_proposal(judge, proposal),
            Message::Part(part) => match self.assembly.add(part, |root| messages.wants(root)) {
                Some((root, bytes)) => messages.add_block(judge, height, root, &bytes),
                None => Vec::new(),
            },
        };
        self.keep_guilty(judge, candidates)
    }

    /// As [`Self::sift`], with evidence of any protocol.
    #[doc(hidden)]
    pub fn sift_any(
        &mut self,
        judge: &Judge<'_>,
        mut candidates: Vec<AnyEvidence>,
    ) -> Vec<AnyFinding> {
        candidates.append(&mut self.premature);
        self.keep_guilty(judge, candidates)
    }

    fn keep_guilty(&mut self, judge: &Judge<'_>, candidates: Vec<AnyEvidence>) -> Vec<AnyFinding> {
        let mut findings = Vec::new();
        for evidence in candidates {
            match judge.judge_any(&evidence) {
                Ok(Verdict::Guilty(guilt)) => {
                    let unbonds = judge.rules().has_staking();
                    let height = if unbonds { guilt.offence_height() } else { 0 };
                    if self.reported.get(&guilt.offender).is_some_and(|&known| known <= height) {
                        continue;
                    }
                    self.reported.insert(guilt.offender, height);
                    let later = self.by_height.range_mut(height..);
                    later.for_each(|(_, messages)| messages.close(guilt.offender));
                    findings.push(AnyFinding { guilt, evidence });
                }
                Ok(Verdict::Premature(_)) if self.premature.len() < Self::MAX_PREMATURE => {
                    self.premature.push(evidence);
                }
                _ => {}
            }
        }
        findings
    }

    /// Roughly how many bytes of messages are held.
    pub fn size(&self) -> usize {
        self.assembly.size() + self.by_height.values().map(HeightMessages::size).sum::<usize>()
    }
}
