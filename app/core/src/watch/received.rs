use prost::Message as _;
use tendermint_proto::v0_38::consensus as gossip;
use tendermint_proto::v0_38::consensus::message::Sum;
use tendermint_proto::v0_38::{crypto, types as engine};

use crate::block::{Header, merkle};
use crate::message::{Extension, Proposal, Vote, VoteType};
use crate::{Hash, Height, Signature};

/// A consensus message as a node received it, which may be forged.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Message {
    /// With its extension, if it is a precommit that has a signature for one.
    Vote(Vote, Option<Extension>),
    /// Its signer is found only by trying keys.
    Proposal(Proposal),
    /// Nobody signs a part: it counts through the block id of a proposal or a vote.
    Part(Part),
}

/// A piece of an encoded block, with its Merkle path to a part-set hash.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part {
    /// The height that the sender claims, which the path does not cover.
    pub height: Height,
    /// Its place among the block's parts, from 0.
    pub index: u32,
    /// How many parts the block has.
    pub total: u32,
    /// A slice of the block's protobuf.
    pub bytes: Vec<u8>,
    /// The siblings on the way from its leaf up to the root.
    pub aunts: Vec<Hash>,
}

impl Part {
    /// The part-set hash; `None` if the path does not fit `index` and `total`.
    pub fn root(&self) -> Option<Hash> {
        merkle::climb(merkle::leaf(&self.bytes), self.index.into(), self.total.into(), &self.aunts)
    }

    /// The header with which a block's first part opens, and its hash.
    pub(crate) fn header(&self) -> Option<(Hash, Header)> {
        const HEADER_TAG: u8 = 0x0A;
        let bytes = self.bytes.strip_prefix(&[HEADER_TAG]).filter(|_| self.index == 0)?;
        let header = Header::try_from(engine::Header::decode_length_delimited(bytes).ok()?).ok()?;
        Some((header.hash()?, header))
    }
}

impl Message {
    /// As the message claims it.
    pub fn height(&self) -> Height {
        match self {
            Self::Vote(vote, _) => vote.height,
            Self::Proposal(proposal) => proposal.height,
            Self::Part(part) => part.height,
        }
    }

    /// `None` for junk, and for the kinds of gossip that nobody signs.
    pub fn from_engine(message: gossip::Message) -> Option<Self> {
        match message.sum? {
            Sum::Vote(gossip::Vote { vote }) => {
                let mut raw = vote?;
                let bytes = std::mem::take(&mut raw.extension);
                let signature = Signature::try_from(raw.extension_signature.as_slice()).ok();
                let vote = Vote::try_from(raw).ok()?;
                let (height, round) = (vote.height, vote.round);
                let signature = signature.filter(|_| vote.step == VoteType::Precommit);
                Some(Self::Vote(
                    vote,
                    signature.map(|signature| Extension { height, round, bytes, signature }),
                ))
            }
            Sum::Proposal(gossip::Proposal { proposal }) => {
                proposal?.try_into().ok().map(Self::Proposal)
            }
            Sum::BlockPart(gossip::BlockPart { height, part, .. }) => {
                let engine::Part { index, bytes, proof } = part?;
                let proof = proof?;
                let aunts = proof.aunts.iter().map(|aunt| Hash::try_from(aunt.as_slice()).ok());
                let (height, total) = (height.try_into().ok()?, proof.total.try_into().ok()?);
                Some(Self::Part(Part {
                    height,
                    index,
                    total,
                    bytes,
                    aunts: aunts.collect::<Option<_>>()?,
                }))
            }
            _ => None,
        }
    }

    /// As a peer would gossip it. A part is given round 0.
    pub fn into_engine(self) -> gossip::Message {
        let sum = match self {
            Self::Vote(vote, extension) => {
                let mut vote = engine::Vote::from(vote);
                if let Some(extension) = extension {
                    vote.extension_signature = extension.signature.to_vec();
                    vote.extension = extension.bytes;
                }
                Sum::Vote(gossip::Vote { vote: Some(vote) })
            }
            Self::Proposal(proposal) => {
                Sum::Proposal(gossip::Proposal { proposal: Some(proposal.into()) })
            }
            Self::Part(part) => {
                let proof = crypto::Proof {
                    total: part.total.into(),
                    index: part.index.into(),
                    leaf_hash: merkle::leaf(&part.bytes).to_vec(),
                    aunts: part.aunts.iter().map(Hash::to_vec).collect(),
                };
                let raw = engine::Part { index: part.index, bytes: part.bytes, proof: Some(proof) };
                Sum::BlockPart(gossip::BlockPart {
                    height: part.height.cast_signed(),
                    round: 0,
                    part: Some(raw),
                })
            }
        };
        gossip::Message { sum: Some(sum) }
    }
}
