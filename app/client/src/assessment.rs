//! A verdict, spelled out for people and for scripts.

use serde::Serialize;
use tenderstake_core::ledger::Slashed;
use tenderstake_core::{
    Address, Amount, Evidence, Height, Kind, Refusal, Round, ValidatorIndex, Verdict,
};

use crate::Chain;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Guilty,
    Baseless,
    Premature,
}

#[derive(Clone, Debug, Serialize)]
pub struct Assessment {
    pub verdict: Outcome,
    /// The deviation alleged.
    pub kind: Kind,
    pub rule: &'static str,
    /// What the offender did, or exactly why the evidence proves nothing.
    pub reason: String,
    pub offender: Option<Offender>,
    pub height: Option<Height>,
    pub round: Option<Round>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Offender {
    pub index: ValidatorIndex,
    pub name: String,
    pub address: Address,
    /// What it holds now, and stands to lose.
    pub stake: Amount,
    pub share: Amount,
    /// Set if the chain has convicted it already.
    pub convicted: Option<Slashed>,
}

impl Chain {
    pub fn assess(&self, evidence: &Evidence) -> Result<Assessment, Refusal> {
        let kind = evidence.kind();
        let (verdict, reason, guilt) = match self.judge().judge(evidence)? {
            Verdict::Guilty(guilt) => (Outcome::Guilty, guilt.to_string(), Some(guilt)),
            Verdict::Baseless(why) => (Outcome::Baseless, why.to_string(), None),
            Verdict::Premature(why) => (Outcome::Premature, why.to_string(), None),
        };
        let (height, round) = guilt.as_ref().and_then(|guilt| guilt.position).unzip();
        let offender = guilt.map(|guilt| self.offender(guilt.offender));
        Ok(Assessment { verdict, kind, rule: kind.rule(), reason, offender, height, round })
    }

    fn offender(&self, index: ValidatorIndex) -> Offender {
        let validator = &self.genesis().validators()[index];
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
