//! An honest engine at height 1, scripted call by call.
//!
//! It signs whatever the app returns, as an engine does, and then asks a watcher whether all that it
//! has signed convicts it.

use std::fs;

use tendermint_abci::Application;
use tendermint_proto::v0_38::abci::response_process_proposal::ProposalStatus;
use tendermint_proto::v0_38::abci::response_verify_vote_extension::VerifyStatus;
use tendermint_proto::v0_38::abci::{
    RequestExtendVote, RequestProcessProposal, RequestVerifyVoteExtension,
};
use tenderstake_core::block::ABSTENTION_TX;
use tenderstake_core::genesis::EngineKey;
use tenderstake_core::message::VoteType::{Precommit, Prevote};
use tenderstake_core::testkit::block_id;
use tenderstake_core::transition::Proof;
use tenderstake_core::watch::{Message, Observer};
use tenderstake_core::{Judge, Ledger, Protocol, Round, Verifier};
use tenderstake_node::Home;
use tenderstake_node::wal::WalEntry;

use crate::rig::{CHAIN, Rig, Setup};

pub const ME: usize = 3;
pub const OTHERS: [usize; 3] = [0, 1, 2];
pub const REMOTE_SIGNER: &str = "priv_validator_laddr = \"tcp://127.0.0.1:1\"";

pub struct Script {
    pub rig: Rig,
    /// Everything that the engine has signed, and so what an accuser may hold.
    signed: Vec<Message>,
}

impl Script {
    pub fn new(protocol: Protocol) -> Self {
        Self { rig: Rig::new(protocol), signed: Vec::new() }
    }

    pub fn with(setup: Setup) -> Self {
        Self { rig: Rig::with(setup), signed: Vec::new() }
    }

    pub fn with_remote_signer(protocol: Protocol) -> Self {
        Self::with(Setup { config: REMOTE_SIGNER, ..Setup::under(protocol) })
    }

    pub fn enter(&self, round: Round) {
        self.rig.append(WalEntry::Round(1, round));
    }

    pub fn hear(&self, round: Round, block: Option<&str>, voters: &[usize]) {
        for &voter in voters {
            let vote =
                self.rig.validators.signers[voter].vote(Prevote, 1, round, block.map(block_id));
            self.rig.append(WalEntry::received(Message::Vote(vote, None)));
        }
    }

    /// Signs a prevote, which is still in the engine's queue.
    pub fn sign_prevote(&mut self, round: Round, block: &str) -> Message {
        let message = Message::Vote(
            self.rig.validators.signers[ME].vote(Prevote, 1, round, Some(block_id(block))),
            None,
        );
        self.signed.push(message.clone());
        message
    }

    pub fn prevote(&mut self, round: Round, block: &str) {
        let message = Box::new(self.sign_prevote(round, block));
        self.rig.append(WalEntry::Message { message, own: true });
    }

    /// `round` is the engine's true round.
    pub fn precommit(&mut self, round: Round, block: &str) -> Vec<u8> {
        let request = RequestExtendVote {
            hash: block_id(block).hash.to_vec().into(),
            height: 1,
            ..Default::default()
        };
        let bytes = self.rig.app.extend_vote(request).vote_extension.to_vec();
        let key = &self.rig.validators.signers[ME];
        let extension = key.extension(1, round, bytes.clone());
        self.signed.push(Message::Vote(
            key.vote(Precommit, 1, round, Some(block_id(block))),
            Some(extension),
        ));
        self.assert_innocent();
        bytes
    }

    pub fn precommit_nil(&mut self, signer: usize, round: Round) {
        let message = Message::Vote(
            self.rig.validators.signers[signer].vote(Precommit, 1, round, None),
            None,
        );
        self.rig.append(WalEntry::Message { message: Box::new(message), own: true });
    }

    /// Locks on another machine, whose lock file and WAL stay behind.
    pub fn lock_elsewhere(&mut self, round: Round, block: &str) {
        let vote = self.rig.validators.signers[ME].vote(Precommit, 1, round, Some(block_id(block)));
        self.signed.push(Message::Vote(vote, None));
    }

    /// Restarts with this node's key, and a signer's state that stands at a round and step.
    pub fn resume(self, round: Round, step: u8) -> Self {
        let key = serde_json::json!({"pub_key": EngineKey::Ed25519(self.rig.validators.signers[ME].key())});
        self.restart(|home| {
            fs::write(home.consensus_key_file().unwrap().unwrap(), key.to_string()).unwrap();
            let state = format!(r#"{{"height": "1", "round": {round}, "step": {step}}}"#);
            fs::write(&home.signer_state, state).unwrap();
        })
    }

    /// A round in which the node's own prevote completes the polka.
    pub fn lock(&mut self, round: Round, block: &str) -> Vec<u8> {
        self.enter(round);
        self.prevote(round, block);
        self.hear(round, Some(block), &[0, 1]);
        self.precommit(round, block)
    }

    /// Returns whether the app offered the abstention block.
    pub fn propose(&mut self, round: Round) -> bool {
        let (txs, key) = (self.rig.propose(&[], 1000), &self.rig.validators.signers[ME]);
        let (block, _, part) = key.block(CHAIN, 1, &txs);
        self.signed
            .extend([Message::Proposal(key.proposal(1, round, None, block)), Message::Part(part)]);
        self.assert_innocent();
        txs == [ABSTENTION_TX]
    }

    pub fn restart(self, meanwhile: impl FnOnce(&Home)) -> Self {
        Self { rig: self.rig.crash(meanwhile), signed: self.signed }
    }

    pub fn assert_innocent(&self) {
        let (ledger, verifier) = (
            Ledger::new(self.rig.validators.genesis.clone()),
            Verifier::new(self.rig.validators.genesis.clone()),
        );
        let (judge, mut observer) = (Judge::for_block(&ledger, &verifier, 1), Observer::default());
        if let Some(found) =
            self.signed.iter().flat_map(|message| observer.observe(&judge, message.clone())).next()
        {
            panic!("an honest node is convicted of {}: {}", found.guilt.kind, found.guilt);
        }
    }

    #[track_caller]
    pub fn assert_abstained(&self, extension: &[u8], cause: &str) {
        let metrics = self.rig.app.metrics();
        assert!(
            extension.is_empty() && !metrics.contains(&format!("{{cause=\"{cause}\"}} 0")),
            "{metrics}"
        );
    }

    pub fn releases(&self, extension: &[u8]) -> Vec<Round> {
        Proof::decode(extension, &self.rig.validators.genesis)
            .unwrap()
            .releases
            .iter()
            .map(|polka| polka.round)
            .collect()
    }

    pub fn accepts(&self, block: &str) -> bool {
        let hash = block_id(block).hash.to_vec().into();
        let request = RequestProcessProposal { hash, height: 1, ..Default::default() };
        self.rig.app.process_proposal(request).status() == ProposalStatus::Accept
    }

    pub fn counts(&self, extension: &[u8], block: &str) -> bool {
        let request = RequestVerifyVoteExtension {
            hash: block_id(block).hash.to_vec().into(),
            validator_address: self.rig.validators.signers[ME].address().to_vec().into(),
            height: 1,
            vote_extension: extension.to_vec().into(),
        };
        self.rig.app.verify_vote_extension(request).status() == VerifyStatus::Accept
    }
}
