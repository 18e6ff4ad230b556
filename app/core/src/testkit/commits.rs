use tendermint_proto::v0_38::types::{self as engine, BlockIdFlag};

use super::TestValidators;
use crate::block::Header;
use crate::fork::{SignedHeader, validators_hash};
use crate::ledger::{Member, ValidatorSet};
use crate::message::VoteType::Precommit;
use crate::wire::{self, ParseError};
use crate::{BlockId, Round, ValidatorIndex};

impl TestValidators {
    /// A child of `parent` at the height of `set`, with the precommits of `voters`, whether or not
    /// they are a quorum. Each `name` gives another block.
    #[doc(hidden)]
    pub fn signed_header(
        &self,
        set: &ValidatorSet<'_>,
        (parent, name): (Option<BlockId>, &str),
        round: Round,
        voters: &[ValidatorIndex],
    ) -> Result<SignedHeader, ParseError> {
        let (mut block, mut header, _) =
            self.signers[0].child(parent, self.genesis.chain_id(), set.height(), &[name.into()]);
        header.version.app = set.genesis().protocol_after(set.height() - 1).app_version();
        header.validators_hash = validators_hash(set.validators()).to_vec();
        header.next_validators_hash.clone_from(&header.validators_hash);
        block.hash = header.hash().unwrap_or(block.hash);
        self.commit(set, (block, header), round, voters)
    }

    /// As [`Self::signed_header`], for a given block.
    #[doc(hidden)]
    pub fn commit(
        &self,
        set: &ValidatorSet<'_>,
        (block, header): (BlockId, Header),
        round: Round,
        voters: &[ValidatorIndex],
    ) -> Result<SignedHeader, ParseError> {
        let entry = |member: Member<'_>| {
            let signer = &self.signers[member.index];
            let vote = signer.vote(Precommit, set.height(), round, Some(block));
            let timestamp = Some(vote.time.into());
            let mut entry = engine::CommitSig { timestamp, ..Default::default() };
            entry.set_block_id_flag(BlockIdFlag::Absent);
            if voters.contains(&member.index) {
                entry.set_block_id_flag(BlockIdFlag::Commit);
                entry.validator_address = vote.validator.to_vec();
                entry.signature = vote.signature.to_vec();
            }
            entry
        };
        let commit = engine::Commit {
            height: header.height,
            round: round.cast_signed(),
            block_id: Some(wire::block_to_engine(Some(block.into()))),
            signatures: set.validators().members().map(entry).collect(),
        };
        SignedHeader::new(header, commit)
    }
}
