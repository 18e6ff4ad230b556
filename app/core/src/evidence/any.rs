//! Evidence of any protocol.
//!
//! A protocol's new kinds get a type URL of their own. An older one commits true evidence with junk
//! in an unknown field, so giving that field a meaning could convict that block's voters.

use cosmrs::Any;
use prost::Message;
use serde::Serialize;
use serde_json::Value;
use tenderstake_proto::frozen::{v1, v3};

use super::{Evidence, EvidenceV3};
use crate::limits::MAX_EVIDENCE_BYTES;
use crate::parse_error::ParseError;
use crate::verdict::{Baseless, JudgeError};
use crate::{EvidenceError, Guilt, Judge, Kind, Protocol, Rules, msg};

const V3_TYPE_URL: &str = "/tenderstake.v3.Evidence";

/// Serializes as an evidence file; [`read_any`](super::read_any) reads one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum AnyEvidence {
    /// What every protocol has.
    V1(Evidence),
    /// What protocol 3 adds.
    V3(EvidenceV3),
}

impl From<Evidence> for AnyEvidence {
    fn from(evidence: Evidence) -> Self {
        Self::V1(evidence)
    }
}

impl From<EvidenceV3> for AnyEvidence {
    fn from(evidence: EvidenceV3) -> Self {
        Self::V3(evidence)
    }
}

impl AnyEvidence {
    /// The deviation that this evidence alleges.
    pub fn kind(&self) -> Kind {
        match self {
            Self::V1(evidence) => evidence.kind(),
            Self::V3(evidence) => evidence.kind(),
        }
    }

    /// The rule that it says was broken, in plain words.
    pub fn rule(&self) -> &'static str {
        match self {
            Self::V1(evidence) => evidence.kind().rule(),
            Self::V3(evidence) => evidence.words().0,
        }
    }

    /// The judge's reason for finding it baseless, in plain words.
    pub fn explain(&self, why: &Baseless) -> String {
        match self {
            Self::V1(_) => why.to_string(),
            Self::V3(evidence) => evidence.words().1(why),
        }
    }

    /// `None` for evidence of a later protocol, which no `MsgSlash` can hold.
    pub fn v1(&self) -> Option<&Evidence> {
        match self {
            Self::V1(evidence) => Some(evidence),
            Self::V3(_) => None,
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
            Self::V3(evidence) => {
                msg::pack(V3_TYPE_URL, &v3::Evidence { kind: Some(evidence.to_wire()) })
            }
        }
    }

    /// As a block with these rules reads it. A type that they lack is malformed.
    #[doc(hidden)]
    pub fn decode(rules: &Rules, any: &Any) -> Result<Self, EvidenceError> {
        if any.type_url != V3_TYPE_URL || !rules.include(Protocol::V3) {
            return Evidence::from_any(any).map(Self::V1);
        } else if any.value.len() > MAX_EVIDENCE_BYTES {
            return Err(EvidenceError::TooLarge(any.value.len()));
        }
        let kind = v3::Evidence::decode(any.value.as_slice()).map_err(ParseError::from)?.kind;
        Ok(EvidenceV3::from_wire(kind.ok_or_else(|| ParseError::new("it is of no kind"))?)?.into())
    }

    /// That in an encoded `Case`; `None` if the engine reported the deviation.
    #[doc(hidden)]
    pub fn in_case(case: &[u8]) -> Result<Option<Self>, EvidenceError> {
        if let Some(evidence) = v1::Case::decode(case).map_err(ParseError::from)?.evidence {
            return Ok(Some(Evidence::try_from(evidence)?.into()));
        }
        let later = v3::CaseExtension::decode(case).map_err(ParseError::from)?.evidence;
        later.map(|any| Self::decode(Rules::of(Protocol::LATEST), &any.into())).transpose()
    }

    pub(super) fn from_json(name: &str, value: &Value) -> Option<Result<Self, ParseError>> {
        let first = Evidence::from_json(name, value).map(|read| read.map(Self::V1));
        first.or_else(|| EvidenceV3::from_json(name, value).map(|read| read.map(Self::V3)))
    }

    pub(super) fn prove(&self, judge: &Judge<'_>) -> Result<Guilt, JudgeError> {
        match self {
            Self::V1(evidence) => evidence.prove(judge),
            Self::V3(evidence) => evidence.prove(judge),
        }
    }
}
