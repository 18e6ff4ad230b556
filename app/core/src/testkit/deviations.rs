use prost::Message as _;
use tendermint_proto::v0_38::types as engine;

use super::{Signer, TestValidators, block_id};
use crate::block::{Header, Inclusion, data_hash, merkle};
use crate::evidence::{
    BrokenLock, ConflictingParents, DoubleProposal, DoubleVote, Endorsement, FalseProposal,
    FalseSlash, InvalidTransition, InvalidValue, ProposalAfterLock,
};
use crate::ledger::ValidatorSet;
use crate::message::VoteType::{Precommit, Prevote};
use crate::transition::Proof;
use crate::watch::{Message, Part};
use crate::{AnyEvidence, BlockId, Evidence, Hash, Height, Kind, Round, ValidatorIndex, tx};

/// A deviation: the messages that a node would receive, and the evidence in them.
pub struct Staged {
    /// Empty for a false accusation by a reporter, which is a transaction.
    pub messages: Vec<Message>,
    /// What convicts the offender.
    pub evidence: Evidence,
}

impl Signer {
    /// A block of one part that holds `txs`.
    pub fn block(
        &self,
        chain_id: &str,
        height: Height,
        txs: &[Vec<u8>],
    ) -> (BlockId, Header, Part) {
        self.child(None, chain_id, height, txs)
    }

    /// As [`Self::block`], with this parent.
    pub fn child(
        &self,
        parent: Option<BlockId>,
        chain_id: &str,
        height: Height,
        txs: &[Vec<u8>],
    ) -> (BlockId, Header, Part) {
        let mut header = Header::child_of(parent);
        header.chain_id = chain_id.into();
        header.height = height.cast_signed();
        header.time = self.time();
        header.data_hash = data_hash(txs).to_vec();
        header.validators_hash = Hash::of("staged").to_vec();
        header.proposer_address = self.address().to_vec();
        let block = engine::Block {
            header: Some(header.clone().into()),
            data: Some(engine::Data { txs: txs.to_vec() }),
            ..engine::Block::default()
        };
        let part =
            Part { height, index: 0, total: 1, bytes: block.encode_to_vec(), aunts: Vec::new() };
        let hash = header.hash().unwrap_or(Hash([0; 32]));
        (BlockId { hash, parts_hash: merkle::leaf(&part.bytes), parts_total: 1 }, header, part)
    }
}

impl TestValidators {
    /// Has `offender` commit one deviation and no other, at the height of `set`, from `round` on.
    pub fn stage(
        &self,
        offender: ValidatorIndex,
        kind: Kind,
        set: &ValidatorSet<'_>,
        round: Round,
    ) -> Staged {
        let (signer, chain_id, height) =
            (&self.signers[offender], self.genesis.chain_id(), set.height());
        let validator_address = signer.address();
        let mut blocks = ["one", "another"].map(|name| block_id(&format!("{name} {height}")));
        // The engine wants the votes of its own evidence in this order.
        blocks.sort();
        let [one, another] = blocks;
        let vote = |step, round, block| signer.vote(step, height, round, Some(block));
        let plain = |vote| Message::Vote(vote, None);
        let proof =
            |polka| Proof { height, polka, releases: Vec::new() }.encode_in(set.validators());

        let (messages, evidence) = match kind {
            Kind::DoubleVote => {
                let [vote_a, vote_b] = blocks.map(|block| vote(Prevote, round, block));
                (vec![plain(vote_a), plain(vote_b)], DoubleVote { vote_a, vote_b }.into())
            }
            Kind::DoubleProposal => {
                let both = blocks.map(|block| signer.proposal(height, round, None, block));
                let [proposal_a, proposal_b] = both;
                let evidence = DoubleProposal { validator_address, proposal_a, proposal_b };
                (both.map(Message::Proposal).to_vec(), evidence.into())
            }
            Kind::ProposalAfterLock => {
                let precommit = vote(Precommit, round, one);
                let (fresh, header, part) = signer.block(chain_id, height, &[]);
                let proposal = signer.proposal(height, round + 1, None, fresh);
                let messages =
                    vec![plain(precommit), Message::Proposal(proposal), Message::Part(part)];
                (messages, ProposalAfterLock { precommit, proposal, header }.into())
            }
            Kind::BrokenLock => {
                let (precommit, prevote) =
                    (vote(Precommit, round, one), vote(Prevote, round + 1, another));
                let polka = self.polka(set, round + 2, Some(another), set.members());
                let extension = signer.extension(height, round + 2, proof(polka));
                let carrier =
                    Message::Vote(vote(Precommit, round + 2, another), Some(extension.clone()));
                let evidence = BrokenLock { precommit, prevote, extension };
                (vec![plain(precommit), plain(prevote), carrier], evidence.into())
            }
            Kind::InvalidTransition => {
                // Its own prevote alone is no quorum, unless it is almost the last validator.
                let voters = Some(offender).filter(|&alone| !set.is_quorum(set.power(alone)));
                let extension = signer.extension(
                    height,
                    round,
                    proof(self.polka(set, round, Some(one), voters)),
                );
                let carrier = Message::Vote(vote(Precommit, round, one), Some(extension.clone()));
                (vec![carrier], InvalidTransition { validator_address, extension }.into())
            }
            Kind::InvalidValue => {
                let txs = [b"this is no transaction".to_vec()];
                let (block, header, part) = signer.block(chain_id, height, &txs);
                let proposal = signer.proposal(height, round, None, block);
                let (endorsement, inclusion) =
                    (Endorsement::Proposal(proposal), Inclusion::new(&txs, 0));
                let evidence = InvalidValue { validator_address, endorsement, header, inclusion };
                (vec![Message::Proposal(proposal), Message::Part(part)], evidence.into())
            }
            // A validator that joined has no reporter key, but it can propose.
            Kind::FalseAccusation if offender >= self.reporters.len() => {
                let txs = [tx::submit_evidence(chain_id, &self.slander(offender, height), None)];
                let (block, header, part) = signer.block(chain_id, height, &txs);
                let proposal = signer.proposal(height, round, None, block);
                let inclusion = Inclusion::new(&txs, 0);
                let evidence = FalseProposal { validator_address, proposal, header, inclusion };
                (vec![Message::Proposal(proposal), Message::Part(part)], evidence.into())
            }
            Kind::FalseAccusation => {
                let tx =
                    tx::slash(chain_id, &self.slander(offender, height), &self.reporters[offender]);
                (Vec::new(), FalseSlash { tx }.into())
            }
        };
        Staged { messages, evidence }
    }

    /// Has `offender` precommit children of two blocks, in `round` and the next.
    pub fn stage_conflicting_parents(
        &self,
        offender: ValidatorIndex,
        height: Height,
        round: Round,
    ) -> (Vec<Message>, AnyEvidence) {
        let (signer, mut messages) = (&self.signers[offender], Vec::new());
        let [a, b] = [("one", round), ("another", round + 1)].map(|(parent, round)| {
            let (block, header, part) =
                signer.child(Some(block_id(parent)), self.genesis.chain_id(), height, &[]);
            let vote = signer.vote(Precommit, height, round, Some(block));
            messages.extend([Message::Vote(vote, None), Message::Part(part)]);
            (vote, header)
        });
        (messages, ConflictingParents::new(a, b).into())
    }

    /// Baseless evidence: a double vote that `accuser` signed in its neighbour's name.
    pub fn slander(&self, accuser: ValidatorIndex, height: Height) -> Evidence {
        let victim = self.signers[(accuser + 1) % self.signers.len()].address();
        let [vote_a, vote_b] = ["one", "another"].map(|name| {
            let mut vote = self.signers[accuser].vote(Prevote, height, 0, Some(block_id(name)));
            vote.validator = victim;
            vote
        });
        DoubleVote { vote_a, vote_b }.into()
    }
}
