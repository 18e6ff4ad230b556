//! Conversions for callers that hold the types of `tenderstake_proto::v1` or of tendermint-proto.
//! Each passes through the frozen message of the same encoding, whose checks are the only ones.

use prost::Message;
use tendermint_proto::v0_38::types as engine;
use tenderstake_proto::v1::invalid_value::Endorsement as WireEndorsement;
use tenderstake_proto::{frozen, v1 as pb};

use super::ParseError;
use crate::Evidence;
use crate::block::Header;
use crate::evidence::Endorsement;
use crate::message::{Proposal, Vote};

fn transcode<T: Message + Default>(message: &impl Message) -> Result<T, ParseError> {
    Ok(T::decode(message.encode_to_vec().as_slice())?)
}

macro_rules! convert {
    ($domain:ty, $frozen:ty, $other:ty) => {
        impl TryFrom<$other> for $domain {
            type Error = ParseError;

            fn try_from(message: $other) -> Result<Self, ParseError> {
                transcode::<$frozen>(&message)?.try_into()
            }
        }

        impl From<$domain> for $other {
            fn from(value: $domain) -> Self {
                // Both definitions have the same fields, so this always decodes.
                transcode(&<$frozen>::from(value)).unwrap_or_default()
            }
        }
    };
}

convert!(Vote, frozen::v1::Vote, pb::Vote);
convert!(Proposal, frozen::v1::Proposal, pb::Proposal);
convert!(Evidence, frozen::v1::Evidence, pb::Evidence);
convert!(Header, frozen::engine::Header, engine::Header);

impl TryFrom<engine::DuplicateVoteEvidence> for Evidence {
    type Error = ParseError;

    fn try_from(evidence: engine::DuplicateVoteEvidence) -> Result<Self, ParseError> {
        transcode::<frozen::engine::DuplicateVoteEvidence>(&evidence)?.try_into()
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
