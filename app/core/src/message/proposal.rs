use prost::Message;
use serde::{Deserialize, Serialize};
use tendermint_proto::v0_38::types as engine;
use tenderstake_proto::frozen::{self, v1 as pb};

use super::json::ProposalJson;
use super::{Signed, canonical};
use crate::wire::{self, ParseError};
use crate::{BlockId, Height, Round, Signature, Timestamp};

/// The engine's number for a proposal, beside those of the two votes.
const PROPOSAL_TYPE: i32 = 32;

/// A proposal does not name its sender: its proposer is whoever signed it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "ProposalJson", into = "ProposalJson")]
pub struct Proposal {
    /// The height that the block would have.
    pub height: Height,
    /// The round in which it is offered, from 0.
    pub round: Round,
    /// The round of the polka that the proposer claims for the block; `None` for a fresh block.
    pub pol_round: Option<Round>,
    /// Never nil.
    pub block: BlockId,
    /// The proposer's clock. Proposals that differ only in this do not conflict.
    pub time: Timestamp,
    /// Covers every other field, and the chain id.
    pub signature: Signature,
}

impl Proposal {
    /// The POL round as the engine writes it.
    pub fn pol_number(&self) -> i32 {
        self.pol_round.map_or(-1, Round::cast_signed)
    }
}

impl Signed for Proposal {
    fn sign_bytes(&self, chain_id: &str) -> Vec<u8> {
        frozen::engine::CanonicalProposal {
            r#type: PROPOSAL_TYPE,
            height: self.height.cast_signed(),
            round: self.round.into(),
            pol_round: self.pol_number().into(),
            block_id: Some(canonical(self.block)),
            timestamp: Some(self.time.into()),
            chain_id: chain_id.into(),
        }
        .encode_length_delimited_to_vec()
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }
}

impl TryFrom<pb::Proposal> for Proposal {
    type Error = ParseError;

    fn try_from(proposal: pb::Proposal) -> Result<Self, ParseError> {
        let pol_round = match proposal.pol_round {
            -1 => None,
            round => Some(wire::round(round).map_err(|error| error.within("pol_round"))?),
        };
        Ok(Self {
            height: wire::height(proposal.height)?,
            round: wire::round(proposal.round)?,
            pol_round,
            block: wire::required("block_id", proposal.block_id)?,
            time: wire::required("timestamp", proposal.timestamp)?,
            signature: wire::bytes("signature", &proposal.signature)?,
        })
    }
}

impl From<Proposal> for pb::Proposal {
    fn from(proposal: Proposal) -> Self {
        Self {
            height: proposal.height.cast_signed(),
            round: proposal.round.cast_signed(),
            pol_round: proposal.pol_number(),
            block_id: Some(proposal.block.into()),
            timestamp: Some(proposal.time.into()),
            signature: proposal.signature.to_vec(),
        }
    }
}

impl TryFrom<engine::Proposal> for Proposal {
    type Error = ParseError;

    fn try_from(proposal: engine::Proposal) -> Result<Self, ParseError> {
        Self::try_from(pb::Proposal {
            height: proposal.height,
            round: proposal.round,
            pol_round: proposal.pol_round,
            block_id: wire::block_from_engine(proposal.block_id),
            timestamp: proposal.timestamp.map(Into::into),
            signature: proposal.signature,
        })
    }
}

impl From<Proposal> for engine::Proposal {
    fn from(proposal: Proposal) -> Self {
        let (time, proposal) = (proposal.time, pb::Proposal::from(proposal));
        Self {
            r#type: PROPOSAL_TYPE,
            height: proposal.height,
            round: proposal.round,
            pol_round: proposal.pol_round,
            block_id: Some(wire::block_to_engine(proposal.block_id)),
            timestamp: Some(time.into()),
            signature: proposal.signature,
        }
    }
}

wire::convert_through!(Proposal, pb::Proposal, tenderstake_proto::v1::Proposal);
