//! A validator whose chain may have forked, with the test as its engine, its signer and its operator.
//!
//! The signer never goes back, and repeats its last message. It fails the test as soon as it has
//! signed precommits on two parents.

use std::collections::BTreeSet;
use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use serde_json::json;
use tendermint_abci::Application;
use tendermint_proto::v0_38::abci::{RequestExtendVote, RequestFinalizeBlock};
use tenderstake_core::genesis::EngineKey;
use tenderstake_core::message::Signed;
use tenderstake_core::message::VoteType::{self, Precommit, Prevote};
use tenderstake_core::testkit::block_id;
use tenderstake_core::upgrade::switch_block;
use tenderstake_core::watch::Message;
use tenderstake_core::{BlockId, Height, Protocol, Round};
use tenderstake_node::signer::{self, Recovery, Restored};
use tenderstake_node::transport::Connect;
use tenderstake_node::wal::WalEntry;
use tenderstake_node::{App, Home};

use crate::rig::{CHAIN, Rig, Setup, send, signed};
use crate::script::{ME, REMOTE_SIGNER};

/// The guarded height, and the first of protocol 3 on a chain that switches in block 1.
pub const HEIGHT: Height = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    Local,
    Remote,
}

pub struct Validator {
    pub rig: Rig,
    engine: App,
    pub key: Key,
    pub index: usize,
    /// Names the block before [`HEIGHT`].
    side: &'static str,
    switches: bool,
    last: Option<((Round, VoteType), Option<BlockId>)>,
    parents: BTreeSet<&'static str>,
}

pub fn note(home: &Home) -> PathBuf {
    home.mark().with_extension("parent")
}

impl Validator {
    pub fn new(key: Key) -> Self {
        Self::with(key, ME, Protocol::V3, false)
    }

    /// It stands at the start of [`HEIGHT`], on side "a".
    pub fn with(key: Key, index: usize, protocol: Protocol, switches: bool) -> Self {
        let config = if key == Key::Remote { REMOTE_SIGNER } else { "" };
        let rig = Rig::with(Setup { config, ..Setup::under(protocol) });
        let public = json!({"pub_key": EngineKey::Ed25519(rig.validators.signers[index].key())});
        let card = rig.home.root.join("config/validator.json");
        let file = rig.home.consensus_key_file().unwrap().unwrap_or(card);
        fs::write(file, public.to_string()).unwrap();
        let (engine, parents) = (rig.app.connect(), BTreeSet::new());
        let this = Self { rig, engine, key, index, side: "a", switches, last: None, parents };
        this.sync();
        this
    }

    /// Fetches what the store lacks. The last block has a transaction, so that it is stored.
    fn sync(&self) {
        if self.rig.app.ledger().is_none() {
            self.rig.init_chain();
        }
        for height in self.rig.height() + 1..HEIGHT {
            let (name, txs) = match height {
                1 if self.switches => ("switch", switch_block(CHAIN, 3).to_vec()),
                _ if height + 1 < HEIGHT => ("shared", Vec::new()),
                _ => (self.side, vec![signed(0, 0, vec![send(0, 1, "1")])]),
            };
            self.commit(name, txs);
        }
    }

    pub fn commit(&self, name: &str, txs: Vec<Vec<u8>>) {
        let (hash, txs) = (block_id(name).hash.to_vec().into(), txs.into_iter().map(Into::into));
        self.rig.finalize(RequestFinalizeBlock { hash, txs: txs.collect(), ..Default::default() });
        self.rig.app.commit();
    }

    /// Stops cleanly, lets the operator act, and starts with peers on `side`.
    pub fn restart(self, side: &'static str, act: impl FnOnce(&Home)) -> Self {
        let Self { rig, engine, .. } = self;
        drop(engine);
        let rig = rig.crash(act);
        let this = Self { engine: rig.app.connect(), rig, side, ..self };
        this.sync();
        this
    }

    /// The same, but the app has no time to save anything.
    pub fn crash(self, side: &'static str, act: impl FnOnce(&Home)) -> Self {
        let files = [self.rig.home.mark(), note(&self.rig.home)].map(|it| (fs::read(&it).ok(), it));
        self.restart(side, |home| {
            for (bytes, path) in files {
                fs::remove_file(&path).ok();
                bytes.into_iter().for_each(|bytes| fs::write(&path, bytes).unwrap());
            }
            act(home);
        })
    }

    /// Stops, and goes on in `other`'s home, on its side, with the signer and these files.
    pub fn move_to(self, other: Self, files: &[fn(&Home) -> PathBuf]) -> (Self, Self) {
        let old = self.restart_in_place();
        let (from, side) = (old.rig.home.clone(), other.side);
        let state: fn(&Home) -> PathBuf = |home| home.signer_state.clone();
        let new = other.restart(side, |to| {
            for file in files.iter().chain([&state]).filter(|file| file(&from).exists()) {
                fs::copy(file(&from), file(to)).unwrap();
            }
        });
        (Self { last: old.last, parents: old.parents.clone(), ..new }, old)
    }

    pub fn restart_in_place(self) -> Self {
        let side = self.side;
        self.restart(side, |_| ())
    }

    pub fn restore(&self, recovery: Recovery) -> Result<Restored, String> {
        let outcome = signer::restore(&self.rig.home, &self.rig.validators.genesis, recovery);
        outcome.map_err(|error| error.to_string())
    }

    pub fn why_it_sits_out(&self) -> Option<String> {
        signer::sitting_out(&self.rig.home, &self.rig.validators.genesis)
    }

    /// Enters a round, and gets a block of its own side, which differs from round to round.
    pub fn enter(&self, round: Round) -> BlockId {
        let (parent, txs) = (Some(block_id(self.side)), [round.to_be_bytes().to_vec()]);
        let (block, _, part) = self.rig.validators.signers[0].child(parent, CHAIN, HEIGHT, &txs);
        self.rig.append(WalEntry::Round(HEIGHT, round));
        self.rig.append(WalEntry::received(Message::Part(part)));
        block
    }

    /// Asks the signer, and returns the record that the engine would log.
    pub fn sign(
        &mut self,
        step: VoteType,
        round: Round,
        block: Option<BlockId>,
    ) -> Option<WalEntry> {
        let next = ((round, step), block);
        if self.last.is_some_and(|last| last.0 >= next.0 && last != next) {
            return None;
        }
        self.last = Some(next);
        if step == Precommit && block.is_some() {
            self.parents.insert(self.side);
            assert_eq!(self.parents.len(), 1, "the key has precommitted on two parents");
        }
        let vote = self.rig.validators.signers[self.index].vote(step, HEIGHT, round, block);
        if self.key == Key::Local {
            let step = if step == Prevote { 2 } else { 3 };
            let signbytes = hex::encode_upper(vote.sign_bytes(CHAIN));
            let state = json!({"height": HEIGHT.to_string(), "round": round, "step": step, "signbytes": signbytes});
            fs::write(&self.rig.home.signer_state, state.to_string()).unwrap();
        }
        Some(WalEntry::Message { message: Box::new(Message::Vote(vote, None)), own: true })
    }

    pub fn vote(&mut self, step: VoteType, round: Round, block: Option<BlockId>) {
        self.sign(step, round, block).into_iter().for_each(|entry| self.rig.append(entry));
    }

    pub fn nil_round(&mut self, round: Round) {
        self.enter(round);
        self.vote(Prevote, round, None);
        self.vote(Precommit, round, None);
    }

    /// Whether ExtendVote gets an answer.
    pub fn extends(&self, height: Height, block: BlockId) -> bool {
        let asked = self.rig.app.next_sit_out();
        std::thread::spawn(|| drop(asked.blocking_recv()));
        let (hash, height) = (block.hash.to_vec().into(), height.cast_signed());
        let request = RequestExtendVote { hash, height, ..Default::default() };
        catch_unwind(AssertUnwindSafe(|| self.engine.extend_vote(request))).is_ok()
    }

    /// A round with a polka. Returns whether the app lets the precommit through.
    pub fn precommits(&mut self, round: Round) -> bool {
        let block = self.enter(round);
        self.vote(Prevote, round, Some(block));
        let is_answered = self.extends(HEIGHT, block);
        if is_answered {
            self.vote(Precommit, round, Some(block));
        }
        is_answered
    }
}
