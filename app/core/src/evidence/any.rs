//! Evidence of any protocol.
//!
//! A protocol's new kinds get a type URL of their own. An older one commits true evidence with junk
//! in an unknown field, so giving that field a meaning could convict that block's voters.

use cosmrs::Any;
use serde::Serialize;
use serde_json::Value;

use super::Evidence;
use crate::parse_error::ParseError;
use crate::verdict::JudgeError;
use crate::{EvidenceError, Guilt, Judge, Kind, Rules};

/// Serializes as an evidence file; [`read_any`](super::read_any) reads one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum AnyEvidence {
    /// What every protocol has.
    V1(Evidence),
}

impl From<Evidence> for AnyEvidence {
    fn from(evidence: Evidence) -> Self {
        Self::V1(evidence)
    }
}

impl AnyEvidence {
    /// The deviation that this evidence alleges.
    pub fn kind(&self) -> Kind {
        match self {
            Self::V1(evidence) => evidence.kind(),
        }
    }

    /// `None` for evidence of a later protocol, which no `MsgSlash` can hold.
    pub fn v1(&self) -> Option<&Evidence> {
        match self {
            Self::V1(evidence) => Some(evidence),
        }
    }

    /// The text of an evidence file.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self))
    }

    /// As a transaction carries it.
    pub fn to_any(&self) -> Any {
        match self {
            Self::V1(evidence) => evidence.to_any(),
        }
    }

    /// As a block with these rules reads it. A type that they lack is malformed.
    #[doc(hidden)]
    pub fn decode(_rules: &Rules, any: &Any) -> Result<Self, EvidenceError> {
        Evidence::from_any(any).map(Self::V1)
    }

    pub(super) fn from_json(name: &str, value: &Value) -> Option<Result<Self, ParseError>> {
        Evidence::from_json(name, value).map(|read| read.map(Self::V1))
    }

    pub(super) fn prove(&self, judge: &Judge<'_>) -> Result<Guilt, JudgeError> {
        match self {
            Self::V1(evidence) => evidence.prove(judge),
        }
    }
}
