//! Signs drafts, with the proofs that the rule set has room for.

use std::collections::BTreeMap;
use std::rc::Rc;

use tenderstake_core::certificate::{Act, Certificate, Certified};
use tenderstake_core::limits::MAX_PROOF_BYTES;
use tenderstake_core::message::{Extension, Proposal, Vote, VoteType};
use tenderstake_core::transition::{Lock, Proof, Situation};
use tenderstake_core::{Height, Round, Timestamp, tx};

use super::keys::{CHAIN_ID, UNSIGNED};
use super::message::{Accusation, SlashTx};
use super::{
    Charge, Content, Grounds, Key, Message, MessageType, Player, RuleSet, UnsignedMessage,
};

/// How a live proof is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProofMode {
    /// As a node does: with its releases, or empty if it would convict its sender.
    Checked,
    /// The draft's polka, as it is.
    Reckless,
}

/// Signs one player's messages, whatever they say.
pub struct Signer {
    key: Key,
    /// Its votes of the height at which it last signed.
    signed: Vec<Vote>,
}

impl Signer {
    /// A signer that has signed nothing yet.
    pub fn new(key: Key) -> Self {
        Self { key, signed: Vec::new() }
    }

    /// The key that it signs with.
    pub fn key(&self) -> &Key {
        &self.key
    }

    /// `None` for a proposal of nothing.
    pub fn sign(
        &mut self,
        draft: UnsignedMessage,
        player: &Player<'_>,
        proof_mode: ProofMode,
    ) -> Option<Rc<Message>> {
        let (height, round, rules) = (draft.height, draft.round, player.context().regime);
        let block = draft.value.as_ref().map(|value| value.id());
        self.signed.retain(|vote| vote.height == height);
        let act = match draft.tag {
            MessageType::Prevote => {
                Act::Vote(self.key.vote(VoteType::Prevote, height, round, block))
            }
            MessageType::Precommit => {
                Act::Vote(self.key.vote(VoteType::Precommit, height, round, block))
            }
            MessageType::Proposal(pol_round) => {
                let (block, time, signature) = (block?, Timestamp::default(), UNSIGNED);
                let proposal = Proposal { height, round, pol_round, block, time, signature };
                Act::Proposal(Proposal { signature: self.key.sign(&proposal), ..proposal })
            }
        };
        let extended =
            rules == RuleSet::Live && draft.tag == MessageType::Precommit && block.is_some();
        let extension = extended.then(|| {
            let bytes = self.live_proof(&draft, player, proof_mode).unwrap_or_default();
            let extension = Extension { height, round, bytes, signature: UNSIGNED };
            Extension { signature: self.key.sign(&extension), ..extension }
        });
        if let Act::Vote(vote) = act {
            self.signed.push(vote);
        }

        let mut certified = Box::new(Certified { act, certificate: None, seal: UNSIGNED });
        if rules == RuleSet::Paper {
            certified.certificate = draft.proof;
            certified.seal = self.key.sign(&&*certified);
        }
        let content = Content::Consensus { certified, value: draft.value, extension };
        Some(Message::new(self.key.owner, (height, round), content))
    }

    /// A SLASH at this height and round. It stakes the player on the charge.
    pub fn slash(&self, charge: Rc<Charge>, at: (Height, Round)) -> Rc<Message> {
        let signature = self.key.sign(&Accusation { at, charge: &charge, signature: UNSIGNED });
        let slash_tx = match &charge.grounds {
            Grounds::Evidence(evidence) => {
                let (evidence, reporter) = (evidence.clone(), self.key.reporter.clone());
                Some(SlashTx::new(Box::new(move || tx::slash(CHAIN_ID, &evidence, &reporter))))
            }
            _ => None,
        };
        Message::with_slash_tx(self.key.owner, at, Content::Slash { charge, signature }, slash_tx)
    }

    fn live_proof(
        &self,
        draft: &UnsignedMessage,
        player: &Player<'_>,
        proof_mode: ProofMode,
    ) -> Option<Vec<u8>> {
        let Some(Certificate::Polka(polka)) = &draft.proof else { return None };
        let (height, verifier) = (draft.height, &player.context().verifier);
        if proof_mode == ProofMode::Reckless {
            let proof = Proof { height, polka: polka.clone(), releases: Vec::new() };
            return Some(proof.encode_in(player.state().ledger.validators_at(height)));
        }
        let prevotes = player.prevote_pool(height, draft.round)?;
        let signed = |step| self.signed.iter().filter(move |vote| vote.step == step);
        let own: BTreeMap<_, _> = signed(VoteType::Prevote)
            .filter_map(|vote| Some((vote.round, verifier.vote(*vote)?)))
            .collect();
        let lock = |vote: &Vote| {
            Some(Lock { round: Some(vote.round), block: vote.block?.hash, witnessed: true })
        };
        let locks: Vec<_> = signed(VoteType::Precommit).filter_map(lock).collect();
        let situation = Situation {
            set: player.state().ledger.engine_set(height),
            verifier,
            prevotes: &prevotes,
            own: &own,
            locks: &locks,
            max_bytes: MAX_PROOF_BYTES,
        };
        situation.justify(Some(draft.round), polka.block?.hash).ok()
    }
}
