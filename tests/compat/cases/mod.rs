//! The cases of `tests/fixtures/protocol1`. Only the questions are made here: each answer is the
//! released binary's.

mod accusations;
mod bank;
mod encodings;
mod evidence;
mod history;
mod proofs;
mod transactions;
mod votes;
pub mod wallet;

use std::path::Path;
use std::time::Duration;

use serde_json::{Value, json};
use tenderstake_core::block::Inclusion;
use tenderstake_core::evidence::{Endorsement, InvalidValue};
use tenderstake_core::genesis::{AppState, Document, EngineKey, ValidatorEntry};
use tenderstake_core::message::VoteType;
use tenderstake_core::testkit::TestValidators;
use tenderstake_core::{Amount, Evidence, Height, Kind, Ledger, Timestamp, tx};
use wallet::Wallet;

use crate::abci::{App, Call, Hex, Report};
use crate::fixture::{self, Case};

/// The validator whom most evidence names.
const ACCUSED: usize = 1;

/// Each case alone, on a state that none changes.
pub fn rules(released: &Path) -> Recorder {
    let mut chain = Recorder::start(released, "rules", 1, "1token");
    chain.keep("an empty block", &[], Vec::new());
    transactions::record(&mut chain);
    bank::record(&mut chain);
    evidence::record(&mut chain);
    votes::record(&mut chain);
    proofs::record(&mut chain);
    accusations::record(&mut chain);
    encodings::record(&mut chain);
    chain
}

/// Blocks that build on each other, until the last validator is convicted.
pub fn history(released: &Path) -> Recorder {
    let mut chain = Recorder::start(released, "history", 1000, "");
    history::record(&mut chain);
    chain
}

pub struct Recorder {
    id: &'static str,
    app: App,
    cases: Vec<Case>,
    test_validators: TestValidators,
    /// The height of the next block.
    height: Height,
}

impl Recorder {
    /// Nine validators, so that a bitmap has two bytes. The last has no reporter.
    fn start(released: &Path, id: &'static str, height: Height, minimum_fee: &str) -> Self {
        let reward = Amount::ratio(5, 2);
        let test_validators =
            TestValidators::generate(id, &[17, 20, 14, 12, 9, 9, 5, 3, 1], reward.clone()).unwrap();
        let validators = test_validators.genesis.validators().iter().map(|v| ValidatorEntry {
            name: v.name.clone(),
            pub_key: EngineKey::Ed25519(v.key),
            stake: v.stake,
            reporter: v.reporter.filter(|_| v.stake > 1),
        });
        let funds = [
            ("alice", "1000000token,50other".into()),
            ("whale", format!("{}big,9token", u128::MAX)),
        ];
        let accounts = funds.map(|(name, coins): (_, String)| {
            json!({"address": Wallet::new(id, name).address, "coins": coins})
        });
        let bank = json!({"minimum_fee": minimum_fee, "accounts": accounts});
        let state = AppState {
            reward,
            grace: Duration::from_secs(20),
            validators: validators.collect(),
            modules: [("bank".to_owned(), bank)].into_iter().collect(),
        };
        let genesis = Document::new(id, Timestamp::default(), height, state).to_json();
        let genesis: Value = serde_json::from_str(&genesis).unwrap();
        let mut chain = Self {
            id,
            app: App::start(released, &genesis),
            cases: Vec::new(),
            test_validators,
            height,
        };
        chain.ask("the genesis", Call::InitChain { genesis });
        chain
    }

    pub fn save(self, directory: &Path) {
        fixture::write(directory, self.id, &self.cases);
        println!("{}: {} cases", self.id, self.cases.len());
    }

    fn ask(&mut self, name: &str, call: Call) {
        let answer = self.app.answer(&call);
        self.cases.push(Case { name: name.into(), call, answer });
    }

    fn block(&mut self, name: &str, txs: &[Vec<u8>], reports: Vec<Report>, kept: bool) {
        let txs = txs.iter().cloned().map(Hex).collect();
        self.ask(name, Call::Block { height: self.height, txs, reports, kept });
        self.height += 1;
    }

    fn keep(&mut self, name: &str, txs: &[Vec<u8>], reports: Vec<Report>) {
        self.block(name, txs, reports, true);
    }

    /// A block of one transaction, which is not kept.
    fn tx(&mut self, name: &str, tx: Vec<u8>) {
        self.block(name, &[tx], Vec::new(), false);
    }

    /// A transaction, and then the verdict on a vote for a block that holds it.
    fn tx_and_vote(&mut self, name: &str, tx: Vec<u8>) {
        self.tx(name, tx.clone());
        self.evidence(&format!("a vote for: {name}"), self.vote_for(&[tx], 0, 1));
    }

    fn evidence(&mut self, name: &str, evidence: impl Into<Evidence>) {
        self.tx(name, self.submit(evidence));
    }

    fn submit(&self, evidence: impl Into<Evidence>) -> Vec<u8> {
        tx::submit_evidence(self.id, &evidence.into(), None)
    }

    fn slash(&self, reporter: usize, evidence: impl Into<Evidence>) -> Vec<u8> {
        tx::slash(self.id, &evidence.into(), &self.test_validators.reporters[reporter])
    }

    fn wallet(&self, name: &str) -> Wallet {
        Wallet::new(self.id, name)
    }

    /// The ledger before any slash.
    fn ledger(&self) -> Ledger {
        Ledger::new(self.test_validators.genesis.clone())
    }

    fn stage(&self, offender: usize, kind: Kind, height: Height) -> Evidence {
        self.test_validators.stage(offender, kind, &self.ledger().engine_set(height), 0).evidence
    }

    /// Accuses a prevote for a block of `txs`, by the one at `index`.
    fn vote_for(&self, txs: &[Vec<u8>], index: usize, height: Height) -> InvalidValue {
        let signer = &self.test_validators.signers[ACCUSED];
        let (block, header, _) = signer.block(self.id, height, txs);
        InvalidValue {
            validator_address: signer.address(),
            endorsement: Endorsement::Vote(signer.vote(VoteType::Prevote, height, 0, Some(block))),
            header,
            inclusion: Inclusion::new(txs, index),
        }
    }
}

/// What `make` gives for the padding that brings it to exactly `size` bytes.
fn of_size<T>(size: usize, measure: impl Fn(&T) -> usize, make: impl Fn(usize) -> T) -> T {
    let guess = size - measure(&make(0));
    (guess - 32..=guess).map(make).find(|made| measure(made) == size).unwrap()
}
