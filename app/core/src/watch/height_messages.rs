//! Everything seen at one height.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use prost::Message;
use tendermint_proto::v0_38::types as engine;

use super::validator_messages::ValidatorMessages;
use crate::block::{Header, Inclusion};
use crate::evidence::{
    Endorsement, FalseProposal, InvalidTransition, InvalidValue, ProposalAfterLock,
};
use crate::judge::InvalidTx;
use crate::ledger::ValidatorSet;
use crate::limits::MAX_EVIDENCE_BYTES;
use crate::message::{Extension, Proposal, Vote, VoteType};
use crate::transition::{Ballot, Proof, ValidProof, binds};
use crate::{Address, AnyEvidence, BlockId, Hash, Height, Judge, Round, ValidatorIndex};

const MAX_BLOCKS: usize = 32;

/// Of those, how many may keep their invalid transaction.
const MAX_INVALID_BLOCKS: usize = 4;

/// The most that one height's proofs may occupy before those held are dropped.
const MAX_PROOF_MEMORY: usize = 8 << 20;

struct Block {
    root: Hash,
    /// `None` for parts that make no block to judge, which is not worth assembling again.
    header: Option<(Hash, Header)>,
    /// A transaction that breaks the validity rule, and whether by baseless evidence.
    invalid_tx: Option<(Inclusion, bool)>,
}

#[derive(Default)]
pub(super) struct HeightMessages {
    /// The engine's round at this height.
    pub round: Round,
    by_validator: BTreeMap<ValidatorIndex, ValidatorMessages>,
    /// Finding a proposal's signer means trying every key. The only proposal of a height that goes
    /// smoothly convicts nobody, so the first one waits here until something else turns up.
    unattributed: Option<Proposal>,
    saw_proposal: bool,
    /// Likewise a validator's first precommit of round 0: its signature is checked only when that
    /// validator says something more, or a block turns out invalid.
    unchecked: BTreeMap<ValidatorIndex, Option<Vote>>,
    blocks: VecDeque<Block>,
    proof_bytes: usize,
    /// Validators against whom there is nothing left to find.
    closed: BTreeSet<ValidatorIndex>,
}

impl HeightMessages {
    pub fn add_vote(
        &mut self,
        judge: &Judge<'_>,
        set: &ValidatorSet<'_>,
        vote: Vote,
        extension: Option<Extension>,
    ) -> Vec<AnyEvidence> {
        let Some(signer) =
            set.validators().find_signer(&vote.validator).filter(|s| !self.closed.contains(s))
        else {
            return Vec::new();
        };
        let mut found = Vec::new();
        let routine = self.is_routine(vote.round);
        match vote.step {
            VoteType::Prevote if routine => found.extend(self.record(judge, vote)),
            VoteType::Precommit
                if routine && *self.unchecked.entry(signer).or_insert(Some(vote)) == Some(vote) => {
            }
            _ => found.extend(
                self.check_waiting(judge, signer).into_iter().chain(self.record(judge, vote)),
            ),
        }
        // An extension has its own signature, and counts even if a relay spoiled the vote.
        if let Some(extension) = extension.filter(|extension| !extension.bytes.is_empty()) {
            match Proof::verify(
                &extension.bytes,
                signer,
                Some(extension.round),
                set,
                judge.verifier(),
            ) {
                Err(_) => found.push(
                    InvalidTransition { validator_address: vote.validator, extension }.into(),
                ),
                Ok(proof) => {
                    found.extend(self.add_prevotes(judge, &proof));
                    // A proof of round 0 answers for no lock.
                    if extension.round > 0
                        && let Some(extension) = judge.verifier().signed_by(signer, extension)
                    {
                        self.make_room(2 * extension.bytes.len());
                        self.by_validator.entry(signer).or_default().add_proof(extension, proof);
                    }
                }
            }
        }
        found.extend(self.review(signer, vote.validator));
        found
    }

    pub fn add_proposal(&mut self, judge: &Judge<'_>, proposal: Proposal) -> Vec<AnyEvidence> {
        if !std::mem::replace(&mut self.saw_proposal, true) && proposal.round == 0 {
            self.unattributed = Some(proposal);
            return Vec::new();
        }
        let known = self
            .by_validator
            .values()
            .flat_map(ValidatorMessages::proposals)
            .chain(self.unattributed);
        if { known }.any(|known| known == proposal) {
            return Vec::new();
        }
        let proposals = self.unattributed.take().into_iter().chain([proposal]);
        proposals.flat_map(|proposal| self.attribute(judge, proposal)).collect()
    }

    /// Whether somebody backs the block with this part-set hash, and it is not yet assembled.
    pub fn wants(&self, root: Hash) -> bool {
        let names = |block: BlockId| block.parts_hash == root;
        let backed = |signed: &ValidatorMessages| {
            signed.proposals().any(|p| names(p.block))
                || signed.votes().filter_map(|v| v.block).any(names)
        };
        self.blocks.iter().all(|block| block.root != root)
            && (self.unattributed.is_some_and(|p| names(p.block))
                || self.unchecked.values().flatten().filter_map(|vote| vote.block).any(names)
                || self.by_validator.values().any(backed))
    }

    pub fn add_block(
        &mut self,
        judge: &Judge<'_>,
        height: Height,
        root: Hash,
        bytes: &[u8],
    ) -> Vec<AnyEvidence> {
        let raw = engine::Block::decode(bytes).unwrap_or_default();
        let header = raw.header.filter(|header| header.encoded_len() < 4096);
        let header = header.and_then(|header| Header::try_from(header).ok());
        // This release cannot know what a later protocol allows in a block.
        let header = header.filter(|header| !judge.rules().is_later_version(header.version.app));
        let header = header.and_then(|header| Some((header.hash()?, header)));
        let txs = raw.data.filter(|_| header.is_some()).unwrap_or_default().txs;
        let invalid_tx = find_invalid_tx(judge, height, &txs);
        let invalid = invalid_tx.is_some();
        self.blocks.push_back(Block { root, header, invalid_tx });
        if self.blocks.len() > MAX_BLOCKS {
            self.blocks.pop_front();
        }
        let invalid_txs = self.blocks.iter_mut().rev().filter(|block| block.invalid_tx.is_some());
        invalid_txs.skip(MAX_INVALID_BLOCKS).for_each(|block| block.invalid_tx = None);

        let waiting = if invalid { self.unattributed.take() } else { None };
        let mut found = waiting.map(|proposal| self.attribute(judge, proposal)).unwrap_or_default();
        for signer in self.unchecked.keys().copied().filter(|_| invalid).collect::<Vec<_>>() {
            found.extend(self.check_waiting(judge, signer));
        }
        let validators = judge.ledger().registry();
        for signer in self.by_validator.keys().copied().collect::<Vec<_>>() {
            found.extend(self.review(signer, validators[signer].address()));
        }
        found
    }

    pub fn close(&mut self, validator: ValidatorIndex) {
        self.closed.insert(validator);
    }

    pub fn size(&self) -> usize {
        let invalid_txs = self.blocks.iter().filter_map(|block| block.invalid_tx.as_ref());
        self.by_validator.values().map(ValidatorMessages::size).sum::<usize>()
            + self.blocks.len() * size_of::<Block>()
            + invalid_txs.map(|(inclusion, _)| inclusion.tx.len()).sum::<usize>()
    }

    fn is_routine(&self, round: Round) -> bool {
        round == 0 && self.blocks.iter().all(|block| block.invalid_tx.is_none())
    }

    /// A proof may hold the only copy that this node gets of a prevote. Verifying the proof has
    /// checked each signature, whoever sent it.
    fn add_prevotes(&mut self, judge: &Judge<'_>, proof: &ValidProof) -> Vec<AnyEvidence> {
        let mut found = Vec::new();
        for polka in proof.releases.iter().chain([&proof.polka]) {
            let (height, round, block) = (proof.height, polka.round, polka.block);
            for &Ballot { signer, time, signature } in &polka.ballots {
                let signed = self.by_validator.entry(signer).or_default();
                if signed.has_prevote(round, block) || self.closed.contains(&signer) {
                    continue;
                }
                let validator = judge.ledger().registry().address(signer);
                let step = VoteType::Prevote;
                let vote = Vote { step, height, round, block, time, validator, signature };
                found.extend(signed.add_genuine(vote));
                if !self.is_routine(round) {
                    found.extend(self.check_waiting(judge, signer));
                }
                found.extend(self.review(signer, validator));
            }
        }
        found
    }

    /// Files a vote if it is genuine, and returns the double vote that it completes.
    fn record(&mut self, judge: &Judge<'_>, vote: Vote) -> Option<AnyEvidence> {
        let vote = judge.verifier().vote(vote)?;
        self.by_validator.entry(vote.signer()).or_default().add_vote(&vote)
    }

    /// From now on, none of this validator's votes waits.
    fn check_waiting(&mut self, judge: &Judge<'_>, signer: ValidatorIndex) -> Option<AnyEvidence> {
        let waiting = self.unchecked.insert(signer, None)??;
        self.record(judge, waiting)
    }

    fn make_room(&mut self, bytes: usize) {
        self.proof_bytes += bytes;
        if self.proof_bytes > MAX_PROOF_MEMORY {
            self.by_validator.values_mut().for_each(ValidatorMessages::forget_proofs);
            self.proof_bytes = bytes;
        }
    }

    fn attribute(&mut self, judge: &Judge<'_>, proposal: Proposal) -> Vec<AnyEvidence> {
        let validators = judge.ledger().validators_at(proposal.height);
        let signed =
            validators.signers().iter().find_map(|&key| judge.verifier().signed_by(key, proposal));
        let Some(proposal) = signed else { return Vec::new() };
        let (signer, address) =
            (proposal.signer(), validators.registry().address(proposal.signer()));
        let double = self.by_validator.entry(signer).or_default().add_proposal(address, &proposal);
        double
            .into_iter()
            .chain(self.check_waiting(judge, signer))
            .chain(self.review(signer, address))
            .collect()
    }

    /// The candidates that need more than two messages, whichever came last.
    fn review(&mut self, signer: ValidatorIndex, validator_address: Address) -> Vec<AnyEvidence> {
        let Some(signed) = self.by_validator.get_mut(&signer) else { return Vec::new() };
        signed.trim(self.round);
        if self.closed.contains(&signer) {
            return Vec::new();
        }
        let mut found: Vec<AnyEvidence> = signed.broken_lock().into_iter().collect();
        found.extend(
            signed.conflicting_parents(self.blocks.iter().filter_map(|it| it.header.as_ref())),
        );
        for block in &self.blocks {
            let Some((hash, header)) = &block.header else { continue };
            let proposals = || signed.proposals().filter(|proposal| proposal.block.hash == *hash);
            for proposal in proposals().filter(|proposal| proposal.pol_round.is_none()) {
                let mut locks = signed.locks();
                if let Some((precommit, _)) =
                    locks.find(|(v, on)| binds(v.round, proposal.round) && on != hash)
                {
                    found.push(
                        ProposalAfterLock { precommit, proposal, header: header.clone() }.into(),
                    );
                }
            }
            let Some((inclusion, baseless)) = &block.invalid_tx else { continue };
            let vote = signed.votes().find(|vote| vote.block.is_some_and(|id| id.hash == *hash));
            let endorsement =
                proposals().next().map(Endorsement::Proposal).or(vote.map(Endorsement::Vote));
            found.extend(endorsement.map(|endorsement| {
                let (header, inclusion) = (header.clone(), inclusion.clone());
                match endorsement {
                    Endorsement::Proposal(proposal) if *baseless => {
                        AnyEvidence::from(FalseProposal {
                            validator_address,
                            proposal,
                            header,
                            inclusion,
                        })
                    }
                    _ => InvalidValue { validator_address, endorsement, header, inclusion }.into(),
                }
            }));
        }
        found
    }
}

/// The first invalid transaction that is small enough to go into evidence.
fn find_invalid_tx(
    judge: &Judge<'_>,
    height: Height,
    txs: &[Vec<u8>],
) -> Option<(Inclusion, bool)> {
    let judge = Judge::for_block(judge.ledger(), judge.verifier(), height.min(judge.horizon() - 1));
    let provable = txs.iter().enumerate().filter(|(_, tx)| tx.len() < MAX_EVIDENCE_BYTES - 8192);
    { provable }.find_map(|(index, tx)| match judge.verify_tx(tx) {
        Ok(_) | Err(InvalidTx::Abstention) => None,
        Err(error) => {
            Some((Inclusion::new(txs, index), matches!(error, InvalidTx::Baseless { .. })))
        }
    })
}
