//! The cases of `tests/fixtures/protocol1` and `protocol2`. Only the questions are made here: each
//! answer is the released binary's.

mod accusations;
mod bank;
mod encodings;
mod evidence;
mod history;
mod proofs;
mod protocol2;
mod transactions;
mod votes;
pub mod wallet;

use std::collections::BTreeMap;
use std::mem::take;
use std::path::Path;
use std::time::Duration;

use serde_json::{Value, json};
use tenderstake_core::block::Inclusion;
use tenderstake_core::evidence::{Endorsement, InvalidValue};
use tenderstake_core::genesis::{AppState, Document, EngineKey, ValidatorEntry};
use tenderstake_core::message::VoteType;
use tenderstake_core::testkit::TestValidators;
use tenderstake_core::{Amount, Evidence, Height, Kind, Ledger, Protocol, Timestamp, tx};
use wallet::Wallet;

use crate::abci::{App, Call, Context, Hex, Report, SECOND};
use crate::fixture::{self, Case};

/// The validator whom most evidence names.
const ACCUSED: usize = 1;

/// Nine validators, so that a bitmap has two bytes. The last has no reporter.
const STAKES: [u64; 9] = [17, 20, 14, 12, 9, 9, 5, 3, 1];

/// Records one of [`fixture::chains`].
pub fn record(released: &Path, protocol: Protocol, id: &'static str) -> Recorder {
    let (setup, cases): (_, fn(&mut Recorder)) = match id {
        "rules" => (Setup::new(protocol, id, &STAKES, 1, "1token"), rules),
        "history" => (Setup::new(protocol, id, &STAKES, 1000, ""), history::record),
        _ => (protocol2::setup(id), protocol2::record),
    };
    let mut chain = Recorder::start(released, protocol, id, setup);
    cases(&mut chain);
    chain
}

/// Each case alone, on a state that none changes.
fn rules(chain: &mut Recorder) {
    chain.keep("an empty block", &[], Vec::new());
    transactions::record(chain);
    bank::record(chain);
    evidence::record(chain);
    votes::record(chain);
    proofs::record(chain);
    accusations::record(chain);
    encodings::record(chain);
}

/// A genesis, and its validators' keys.
struct Setup {
    genesis: Value,
    test_validators: TestValidators,
}

impl Setup {
    fn new(
        protocol: Protocol,
        id: &'static str,
        stakes: &[u64],
        height: Height,
        minimum_fee: &str,
    ) -> Self {
        let reward = Amount::ratio(5, 2);
        let test_validators = TestValidators::generate(id, stakes, reward.clone()).unwrap();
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
        let mut genesis: Value = serde_json::from_str(&genesis).unwrap();
        if protocol != Protocol::V1 {
            genesis["app_state"]["protocol"] = protocol.number().into();
            genesis["consensus_params"]["version"]["app"] = protocol.to_string().into();
        }
        Self { genesis, test_validators }
    }
}

pub struct Recorder {
    id: &'static str,
    protocol: Protocol,
    app: App,
    cases: Vec<Case>,
    test_validators: TestValidators,
    /// The height of the next block.
    height: Height,
    /// By how many nanoseconds its time is past the second that its height counts.
    delay: i64,
    /// The commit that it holds.
    last_commit: Vec<(Hex, i32)>,
    /// By each wallet's name, for the cases that do not count their own.
    sequences: BTreeMap<String, u64>,
}

impl Recorder {
    fn start(released: &Path, protocol: Protocol, id: &'static str, setup: Setup) -> Self {
        let Setup { genesis, test_validators } = setup;
        let mut chain = Self {
            id,
            protocol,
            app: App::start(released, &genesis),
            cases: Vec::new(),
            test_validators,
            height: genesis["initial_height"].as_str().unwrap().parse().unwrap(),
            delay: 0,
            last_commit: Vec::new(),
            sequences: BTreeMap::new(),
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
        let time = (self.delay != 0).then(|| self.time());
        let context = Context { time, last_commit: take(&mut self.last_commit) };
        self.ask(name, Call::Block { height: self.height, txs, reports, kept, context });
        self.height += 1;
    }

    /// Of the next block, in nanoseconds.
    fn time(&self) -> i64 {
        self.height.cast_signed() * SECOND + self.delay
    }

    fn set_time(&mut self, time: i64) {
        self.delay += time - self.time();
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
