//! A verdict, spelled out for people and for scripts.

use serde::Serialize;
use tenderstake_core::ledger::Slashed;
use tenderstake_core::{
    Address, Amount, AnyEvidence, Evidence, EvidenceError, Height, Kind, Round, ValidatorIndex,
    Verdict,
};

use crate::Chain;

/// A verdict without its reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    /// The evidence proves a deviation.
    Guilty,
    /// It proves nothing.
    Baseless,
    /// It cannot be judged until the chain has gone further.
    Premature,
}

/// What the judge of the next block says of one piece of evidence.
#[derive(Clone, Debug, Serialize)]
pub struct Assessment {
    /// Whether it proves the deviation.
    pub verdict: Outcome,
    /// The deviation alleged.
    pub kind: Kind,
    /// The rule that such a deviation breaks, in words.
    pub rule: &'static str,
    /// What the offender did, or exactly why the evidence proves nothing.
    pub reason: String,
    /// Set if the verdict is guilty.
    pub offender: Option<Offender>,
    /// Where the deviation happened, if it is proven and lies in a round.
    pub height: Option<Height>,
    /// The round at that height.
    pub round: Option<Round>,
}

/// The validator whom evidence proves guilty.
#[derive(Clone, Debug, Serialize)]
pub struct Offender {
    /// Its place among the chain's validators.
    pub index: ValidatorIndex,
    /// As its operator wrote it, so not yet safe to print.
    pub name: String,
    /// Its consensus address.
    pub address: Address,
    /// What it holds now, and stands to lose.
    pub stake: Amount,
    /// Its part of the total stake.
    pub share: Amount,
    /// Set if the chain has convicted it already.
    pub convicted: Option<Slashed>,
}

impl Chain {
    /// Judges evidence as the next block would, without sending it.
    pub fn assess(&self, evidence: &Evidence) -> Result<Assessment, EvidenceError> {
        self.assess_any(&evidence.clone().into())
    }

    /// As [`Self::assess`], for evidence of any protocol.
    pub fn assess_any(&self, evidence: &AnyEvidence) -> Result<Assessment, EvidenceError> {
        let kind = evidence.kind();
        let (verdict, reason, guilt) = match self.judge().judge_any(evidence)? {
            Verdict::Guilty(guilt) => (Outcome::Guilty, guilt.to_string(), Some(guilt)),
            Verdict::Baseless(why) => (Outcome::Baseless, evidence.explain(&why), None),
            Verdict::Premature(why) => (Outcome::Premature, why.to_string(), None),
        };
        let (height, round) = guilt.as_ref().and_then(|guilt| guilt.position).unzip();
        let offender = guilt.map(|guilt| self.offender(guilt.offender));
        Ok(Assessment { verdict, kind, rule: evidence.rule(), reason, offender, height, round })
    }

    fn offender(&self, index: ValidatorIndex) -> Offender {
        let validator = &self.ledger.registry()[index];
        Offender {
            index,
            name: validator.name.clone(),
            address: validator.address(),
            stake: self.ledger.stake(index, self.height),
            share: self.ledger.share(index, self.height),
            convicted: self
                .ledger
                .conviction(index)
                .map(|c| Slashed { height: c.height, kind: c.kind }),
        }
    }
}
