//! A block's header with its commit, and the check that makes it more than a node's word.

use std::collections::BTreeMap;

use prost::Message as _;
use serde::{Deserialize, Serialize};
use tendermint_proto::v0_38::crypto::{PublicKey, public_key};
use tendermint_proto::v0_38::types::{self as engine, BlockIdFlag};
use tenderstake_proto::frozen;

use crate::block::{Header, merkle};
use crate::json::{base64_bytes, hex_bytes, number, quoted};
use crate::ledger::{Member, Validators};
use crate::message::{BlockIdJson, Vote, VoteType};
use crate::transcript::Tally;
use crate::wire::{self, ParseError};
use crate::{BlockId, Hash, Height, Ledger, Timestamp, ValidatorIndex, Verifier};

/// As a node gave it, so it may be forged. Its JSON is the `signed_header` of the `commit` RPC.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct SignedHeader {
    pub header: Header,
    commit: Commit,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Commit {
    #[serde(with = "quoted")]
    height: i64,
    #[serde(with = "number")]
    round: i32,
    block_id: BlockIdJson,
    signatures: Vec<CommitSig>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct CommitSig {
    #[serde(with = "number")]
    block_id_flag: i32,
    #[serde(with = "hex_bytes")]
    validator_address: Vec<u8>,
    timestamp: Timestamp,
    #[serde(with = "base64_bytes")]
    signature: Vec<u8>,
}

/// Why a signed header does not show that its block was committed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[doc(hidden)]
pub enum Unproven {
    #[error("its header is of another chain")]
    OtherChain,
    #[error("its commit is not for its header")]
    WrongHeader,
    /// Either the header or the ledger is false, or the ledger is behind or of another side.
    #[error("its header names other validators than the chain has at that height")]
    OtherValidators,
    #[error("its commit lacks genuine precommits of over two thirds of the power")]
    NoQuorum,
}

/// A header that a quorum precommitted. Only [`SignedHeader::verify`] makes one.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[doc(hidden)]
pub struct VerifiedHeader {
    pub signed: SignedHeader,
    pub block: BlockId,
    /// The precommits for the block.
    pub tally: Tally,
    /// The genuine precommits, nil ones included.
    pub precommits: BTreeMap<ValidatorIndex, Vote>,
}

impl SignedHeader {
    /// From what the engine stores.
    pub fn new(header: Header, commit: engine::Commit) -> Result<Self, ParseError> {
        let entry = |it: engine::CommitSig| {
            Ok(CommitSig {
                block_id_flag: it.block_id_flag,
                validator_address: it.validator_address,
                timestamp: wire::required("timestamp", it.timestamp)?,
                signature: it.signature,
            })
        };
        let signatures = commit.signatures.into_iter().map(entry);
        let commit = Commit {
            height: commit.height,
            round: commit.round,
            block_id: frozen::engine::BlockId::from(commit.block_id.unwrap_or_default()).into(),
            signatures: signatures.collect::<Result<_, ParseError>>()?,
        };
        Ok(Self { header, commit })
    }

    /// As its header claims it; 0 if that is negative.
    pub fn height(&self) -> Height {
        self.header.height.try_into().unwrap_or(0)
    }

    /// The block that its commit claims to be for.
    pub fn block(&self) -> Option<BlockId> {
        wire::block_from_engine(Some(self.commit.block_id.clone()))?.try_into().ok()
    }

    /// Checks it in the ledger's set of its height.
    ///
    /// The header must name that very set. A ledger rests on some node's word, and with false powers
    /// a single key could be a quorum for two blocks; but no honest node's header names those powers.
    pub fn verify(self, ledger: &Ledger, verifier: &Verifier) -> Result<VerifiedHeader, Unproven> {
        if self.header.chain_id != ledger.genesis().chain_id() {
            return Err(Unproven::OtherChain);
        }
        let fits = |block: &BlockId| {
            self.header.hash() == Some(block.hash) && self.header.height == self.commit.height
        };
        let block = self.block().filter(fits).ok_or(Unproven::WrongHeader)?;
        let round = wire::round(self.commit.round).map_err(|_| Unproven::NoQuorum)?;
        let set = ledger.validators_at(self.height());
        if self.header.validators_hash != validators_hash(set).0 {
            return Err(Unproven::OtherValidators);
        }

        // A commit has one entry for each member, in their order. That bounds what forgeries cost.
        let entries = set.members().zip(&self.commit.signatures);
        let genuine = entries.filter_map(|(member, entry)| {
            let vote = verifier.vote(self.commit.vote(entry)?)?;
            (vote.signer() == member.index).then_some((member.index, *vote))
        });
        let precommits: BTreeMap<_, _> = genuine.collect();
        let backers = precommits.iter().filter(|(_, vote)| vote.block.is_some());
        let signers: Vec<_> = backers.map(|(&signer, _)| signer).collect();
        let power = signers.iter().map(|&signer| set.power(signer)).sum();
        if !set.is_quorum(power) {
            return Err(Unproven::NoQuorum);
        }
        let step = VoteType::Precommit;
        let tally = Tally { round, step, block: Some(block), signers, power, is_quorum: true };
        Ok(VerifiedHeader { signed: self, block, tally, precommits })
    }
}

impl Commit {
    fn vote(&self, entry: &CommitSig) -> Option<Vote> {
        let block_id = match entry.block_id_flag.try_into().ok()? {
            BlockIdFlag::Commit => wire::block_from_engine(Some(self.block_id.clone())),
            BlockIdFlag::Nil => None,
            _ => return None,
        };
        let vote = frozen::v1::Vote {
            r#type: VoteType::Precommit as i32,
            height: self.height,
            round: self.round,
            block_id,
            timestamp: Some(entry.timestamp.into()),
            validator_address: entry.validator_address.clone(),
            signature: entry.signature.clone(),
        };
        vote.try_into().ok()
    }
}

impl VerifiedHeader {
    pub fn header(&self) -> &Header {
        &self.signed.header
    }
}

/// What a header's `validators_hash` is for this set.
#[doc(hidden)]
pub fn validators_hash(set: &Validators) -> Hash {
    let leaf = |member: Member<'_>| {
        let pub_key = Some(PublicKey { sum: Some(public_key::Sum::Ed25519(member.key.to_vec())) });
        let voting_power = member.power.cast_signed();
        merkle::leaf(&engine::SimpleValidator { pub_key, voting_power }.encode_to_vec())
    };
    merkle::root(&set.members().map(leaf).collect::<Vec<_>>())
}
