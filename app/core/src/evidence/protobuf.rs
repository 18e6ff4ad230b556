//! Evidence as transactions carry it.

use cosmrs::Any;
use prost::Message;
use tendermint_proto::v0_38::types as engine;
use tenderstake_proto::frozen::engine::DuplicateVoteEvidence;
use tenderstake_proto::frozen::v1 as pb;
use tenderstake_proto::frozen::v1::evidence::Kind as Wire;
use tenderstake_proto::frozen::v1::invalid_value::Endorsement as WireEndorsement;
use tenderstake_proto::v1;

use super::{
    BrokenLock, DoubleProposal, DoubleVote, Endorsement, Evidence, FalseProposal, FalseSlash,
    InvalidTransition, InvalidValue, ProposalAfterLock,
};
use crate::EvidenceError;
use crate::limits::MAX_EVIDENCE_BYTES;
use crate::text::abridged;
use crate::wire::{ParseError, bytes, convert_through, required, transcode};

/// Of the `Any` in which a transaction carries evidence of any kind.
pub const TYPE_URL: &str = "/tenderstake.v1.Evidence";

/// The engine's own form of a double vote, which is accepted too.
pub const ENGINE_TYPE_URL: &str = "/tendermint.types.DuplicateVoteEvidence";

impl Evidence {
    /// Always under [`TYPE_URL`], a double vote too.
    pub fn to_any(&self) -> Any {
        Any { type_url: TYPE_URL.into(), value: pb::Evidence::from(self.clone()).encode_to_vec() }
    }

    /// Reads either type URL. It checks the size before it decodes, and checks no signature.
    pub fn from_any(any: &Any) -> Result<Self, EvidenceError> {
        let value = any.value.as_slice();
        if value.len() > MAX_EVIDENCE_BYTES {
            return Err(EvidenceError::TooLarge(value.len()));
        }
        let evidence = match any.type_url.as_str() {
            TYPE_URL => pb::Evidence::decode(value).map_err(ParseError::from)?.try_into(),
            ENGINE_TYPE_URL => {
                DuplicateVoteEvidence::decode(value).map_err(ParseError::from)?.try_into()
            }
            other => {
                Err(ParseError::new(format!("its type is \"{}\", not {TYPE_URL}", abridged(other))))
            }
        };
        Ok(evidence?)
    }

    /// The size in protobuf, to which the limit applies.
    pub fn size(&self) -> usize {
        pb::Evidence::from(self.clone()).encoded_len()
    }
}

impl TryFrom<DuplicateVoteEvidence> for Evidence {
    type Error = ParseError;

    fn try_from(e: DuplicateVoteEvidence) -> Result<Self, ParseError> {
        Ok(DoubleVote {
            vote_a: required("vote_a", e.vote_a)?,
            vote_b: required("vote_b", e.vote_b)?,
        }
        .into())
    }
}

impl TryFrom<pb::Evidence> for Evidence {
    type Error = ParseError;

    fn try_from(evidence: pb::Evidence) -> Result<Self, ParseError> {
        let address = |field: &[u8]| bytes("validator_address", field);
        Ok(match evidence.kind.ok_or_else(|| ParseError::new("it is of no known kind"))? {
            Wire::DoubleVote(e) => Self::from(DoubleVote {
                vote_a: required("vote_a", e.vote_a)?,
                vote_b: required("vote_b", e.vote_b)?,
            }),
            Wire::DoubleProposal(e) => Self::from(DoubleProposal {
                validator_address: address(&e.validator_address)?,
                proposal_a: required("proposal_a", e.proposal_a)?,
                proposal_b: required("proposal_b", e.proposal_b)?,
            }),
            Wire::ProposalAfterLock(e) => Self::from(ProposalAfterLock {
                precommit: required("precommit", e.precommit)?,
                proposal: required("proposal", e.proposal)?,
                header: bytes("header", &e.header)?,
            }),
            Wire::BrokenLock(e) => Self::from(BrokenLock {
                precommit: required("precommit", e.precommit)?,
                prevote: required("prevote", e.prevote)?,
                extension: required("extension", e.extension)?,
            }),
            Wire::InvalidTransition(e) => Self::from(InvalidTransition {
                validator_address: address(&e.validator_address)?,
                extension: required("extension", e.extension)?,
            }),
            Wire::InvalidValue(e) => Self::from(InvalidValue {
                validator_address: address(&e.validator_address)?,
                endorsement: required("endorsement", e.endorsement)?,
                header: bytes("header", &e.header)?,
                inclusion: required("inclusion", e.inclusion)?,
            }),
            Wire::FalseSlash(e) => Self::from(FalseSlash { tx: e.tx }),
            Wire::FalseProposal(e) => Self::from(FalseProposal {
                validator_address: address(&e.validator_address)?,
                proposal: required("proposal", e.proposal)?,
                header: bytes("header", &e.header)?,
                inclusion: required("inclusion", e.inclusion)?,
            }),
        })
    }
}

impl TryFrom<WireEndorsement> for Endorsement {
    type Error = ParseError;

    fn try_from(endorsement: WireEndorsement) -> Result<Self, ParseError> {
        match endorsement {
            WireEndorsement::Proposal(proposal) => proposal.try_into().map(Self::Proposal),
            WireEndorsement::Vote(vote) => vote.try_into().map(Self::Vote),
        }
    }
}

impl From<Evidence> for pb::Evidence {
    fn from(evidence: Evidence) -> Self {
        let kind = match evidence {
            Evidence::DoubleVote(e) => Wire::DoubleVote(pb::DoubleVote {
                vote_a: Some(e.vote_a.into()),
                vote_b: Some(e.vote_b.into()),
            }),
            Evidence::DoubleProposal(e) => Wire::DoubleProposal(pb::DoubleProposal {
                validator_address: e.validator_address.to_vec(),
                proposal_a: Some(e.proposal_a.into()),
                proposal_b: Some(e.proposal_b.into()),
            }),
            Evidence::ProposalAfterLock(e) => Wire::ProposalAfterLock(pb::ProposalAfterLock {
                precommit: Some(e.precommit.into()),
                proposal: Some(e.proposal.into()),
                header: e.header.to_bytes(),
            }),
            Evidence::BrokenLock(e) => Wire::BrokenLock(pb::BrokenLock {
                precommit: Some(e.precommit.into()),
                prevote: Some(e.prevote.into()),
                extension: Some(e.extension.into()),
            }),
            Evidence::InvalidTransition(e) => Wire::InvalidTransition(pb::InvalidTransition {
                validator_address: e.validator_address.to_vec(),
                extension: Some(e.extension.into()),
            }),
            Evidence::InvalidValue(e) => Wire::InvalidValue(pb::InvalidValue {
                validator_address: e.validator_address.to_vec(),
                endorsement: Some(match e.endorsement {
                    Endorsement::Proposal(proposal) => WireEndorsement::Proposal(proposal.into()),
                    Endorsement::Vote(vote) => WireEndorsement::Vote(vote.into()),
                }),
                header: e.header.to_bytes(),
                inclusion: Some(e.inclusion.into()),
            }),
            Evidence::FalseSlash(e) => Wire::FalseSlash(pb::FalseSlash { tx: e.tx }),
            Evidence::FalseProposal(e) => Wire::FalseProposal(pb::FalseProposal {
                validator_address: e.validator_address.to_vec(),
                proposal: Some(e.proposal.into()),
                header: e.header.to_bytes(),
                inclusion: Some(e.inclusion.into()),
            }),
        };
        Self { kind: Some(kind) }
    }
}

convert_through!(Evidence, pb::Evidence, v1::Evidence);

impl TryFrom<engine::DuplicateVoteEvidence> for Evidence {
    type Error = ParseError;

    fn try_from(evidence: engine::DuplicateVoteEvidence) -> Result<Self, ParseError> {
        transcode::<DuplicateVoteEvidence>(&evidence)?.try_into()
    }
}

impl TryFrom<v1::invalid_value::Endorsement> for Endorsement {
    type Error = ParseError;

    fn try_from(endorsement: v1::invalid_value::Endorsement) -> Result<Self, ParseError> {
        use v1::invalid_value::Endorsement::{Proposal, Vote};
        match endorsement {
            Proposal(proposal) => proposal.try_into().map(Self::Proposal),
            Vote(vote) => vote.try_into().map(Self::Vote),
        }
    }
}
