//! An app in a scratch home, with the test in the engine's place.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use cosmrs::proto::cosmos::bank::v1beta1::MsgSend;
use cosmrs::proto::cosmos::base::v1beta1::Coin;
use prost::Message;
use serde_json::json;
use tempfile::TempDir;
use tendermint_abci::Application;
use tendermint_proto::v0_38::abci::*;
use tenderstake_core::account::{AccountKey, Terms};
use tenderstake_core::genesis::{EngineKey, GenesisFile, GenesisState, GenesisValidator};
use tenderstake_core::testkit::TestValidators;
use tenderstake_core::{
    Amount, Evidence, Genesis, Height, Kind, Ledger, Protocol, Timestamp, Verifier, tx,
};
use tenderstake_node::bank::SEND;
use tenderstake_node::module::{Any, pack};
use tenderstake_node::transport::Connect;
use tenderstake_node::wal::WalEntry;
use tenderstake_node::{App, Home, Modules, disk};
use tenderstake_proto::{path, v2};

pub const CHAIN: &str = "rig";
pub const FUNDS: u128 = 1000;

/// Accounts 0 to 2 are funded.
pub fn user(number: usize) -> AccountKey {
    AccountKey::well_known(&format!("user {number}"))
}

pub fn send(from: usize, to: usize, amount: &str) -> Any {
    let amount = vec![Coin { denom: "token".into(), amount: amount.into() }];
    pack(
        SEND,
        &MsgSend {
            from_address: user(from).account().to_string(),
            to_address: user(to).account().to_string(),
            amount,
        },
    )
}

pub fn signed(from: usize, sequence: u64, messages: Vec<Any>) -> Vec<u8> {
    user(from).sign(CHAIN, messages, Terms { sequence, ..Terms::default() })
}

pub struct Setup {
    pub config: &'static str,
    pub settings: &'static str,
    pub modules: Modules,
    pub verifier: fn(Arc<Genesis>) -> Verifier,
    pub stakes: Vec<u64>,
    pub accounts: usize,
    pub grace: Duration,
    pub protocol: Protocol,
    pub minimum_fee: &'static str,
    /// Has the last word on `app_state`.
    pub genesis: Box<dyn Fn(&mut GenesisState)>,
}

impl Setup {
    pub fn under(protocol: Protocol) -> Self {
        Self {
            config: "",
            settings: "",
            modules: Modules::default(),
            verifier: Verifier::new,
            stakes: vec![25; 4],
            accounts: 3,
            grace: Duration::from_secs(20),
            protocol,
            minimum_fee: "",
            genesis: Box::new(|_| ()),
        }
    }
}

pub struct Rig {
    pub app: App,
    pub validators: TestValidators,
    pub home: Home,
    setup: Setup,
    scratch: TempDir,
}

impl Rig {
    pub fn new(protocol: Protocol) -> Self {
        Self::with(Setup::under(protocol))
    }

    pub fn with(setup: Setup) -> Self {
        let rig = Self::blank(setup);
        rig.init_chain();
        rig
    }

    /// Before InitChain. The genesis time is long past, so the grace is over and no abstainer waits.
    pub fn blank(setup: Setup) -> Self {
        let scratch = tempfile::tempdir().unwrap();
        let mut validators =
            TestValidators::generate(CHAIN, &setup.stakes, Amount::ratio(5, 2)).unwrap();
        validators.genesis =
            Arc::unwrap_or_clone(validators.genesis).with_protocol(setup.protocol).into();
        let entries = validators.genesis.validators().iter().map(|v| {
            GenesisValidator::new(v.name.clone(), EngineKey::Ed25519(v.key), v.stake, v.reporter)
        });
        let accounts: Vec<_> = (0..setup.accounts)
            .map(|i| json!({"address": user(i).account(), "coins": FUNDS.to_string()}))
            .collect();
        let bank = json!({"minimum_fee": setup.minimum_fee, "accounts": accounts});
        let mut state = GenesisState::new(setup.protocol, Amount::ratio(5, 2), setup.grace);
        state.validators = entries.collect();
        state.modules.insert("bank".into(), bank);
        (setup.genesis)(&mut state);
        validators.genesis = state.genesis(CHAIN, 1).unwrap().into();
        let write = |name: &str, text: &str| {
            disk::write(&scratch.path().join("config").join(name), text).unwrap()
        };
        write("genesis.json", &GenesisFile::new(CHAIN, Timestamp::default(), 1, state).to_json());
        write("config.toml", setup.config);
        write("tenderstake.toml", setup.settings);
        let home = Home::open(scratch.path()).unwrap();
        fs::create_dir_all(home.log.parent().unwrap()).unwrap();
        Self::open(validators, home, setup, scratch)
    }

    fn open(validators: TestValidators, home: Home, setup: Setup, scratch: TempDir) -> Self {
        let app = App::open_with(home.clone(), setup.modules.clone(), setup.verifier).unwrap();
        Self { app, validators, home, setup, scratch }
    }

    pub fn init_chain(&self) -> ResponseInitChain {
        let app_state_bytes =
            serde_json::to_vec(&self.home.genesis_file().unwrap().app_state).unwrap().into();
        self.app.init_chain(RequestInitChain {
            chain_id: CHAIN.into(),
            initial_height: 1,
            app_state_bytes,
            ..Default::default()
        })
    }

    /// Drops the app without warning, lets `meanwhile` happen, and opens it again.
    pub fn crash(self, meanwhile: impl FnOnce(&Home)) -> Self {
        let Self { app, validators, home, setup, scratch } = self;
        drop(app);
        meanwhile(&home);
        Self::open(validators, home, setup, scratch)
    }

    /// A new engine connects to the running app.
    pub fn reconnect(&mut self) {
        self.app = self.app.connect();
    }

    pub fn height(&self) -> Height {
        self.app.info(RequestInfo::default()).last_block_height.cast_unsigned()
    }

    pub fn finalize(&self, request: RequestFinalizeBlock) -> ResponseFinalizeBlock {
        self.app.finalize_block(RequestFinalizeBlock {
            height: self.height().cast_signed() + 1,
            ..request
        })
    }

    pub fn block(&self, txs: &[Vec<u8>]) -> ResponseFinalizeBlock {
        let response = self.finalize(RequestFinalizeBlock {
            txs: txs.iter().cloned().map(Into::into).collect(),
            ..Default::default()
        });
        self.app.commit();
        response
    }

    pub fn check(&self, tx: &[u8]) -> ResponseCheckTx {
        self.app.check_tx(RequestCheckTx { tx: tx.to_vec().into(), r#type: 0 })
    }

    pub fn propose(&self, txs: &[Vec<u8>], max_tx_bytes: i64) -> Vec<Vec<u8>> {
        let (txs, height) =
            (txs.iter().cloned().map(Into::into).collect(), self.height().cast_signed() + 1);
        let response = self.app.prepare_proposal(RequestPrepareProposal {
            txs,
            height,
            max_tx_bytes,
            ..Default::default()
        });
        response.txs.into_iter().map(Into::into).collect()
    }

    pub fn accepts(&self, txs: &[Vec<u8>]) -> bool {
        let txs = txs.iter().cloned().map(Into::into).collect();
        let response =
            self.app.process_proposal(RequestProcessProposal { txs, ..Default::default() });
        response.status() == response_process_proposal::ProposalStatus::Accept
    }

    pub fn ask(&self, path: &str, request: &impl Message, height: i64) -> ResponseQuery {
        self.app.query(RequestQuery {
            path: path.into(),
            data: request.encode_to_vec().into(),
            height,
            prove: false,
        })
    }

    #[track_caller]
    pub fn query<R: Message + Default>(&self, path: &str, request: &impl Message) -> R {
        let response = self.ask(path, request, 0);
        assert_eq!(response.code, 0, "{}", response.log);
        R::decode(response.value).unwrap()
    }

    pub fn ledger(&self) -> Ledger {
        let genesis = self.validators.genesis.clone();
        if genesis.staking().is_none() {
            return Ledger::restore(genesis, &self.query(path::CONVICTIONS, &())).unwrap();
        }
        let mut ledger = Ledger::new(genesis);
        loop {
            let request = v2::QueryChangesRequest { skip: ledger.head().count };
            let page: v2::QueryChangesResponse = self.query(path::CHANGES, &request);
            if page.changes.is_empty() {
                return ledger;
            }
            page.changes.iter().for_each(|change| ledger.replay(change).unwrap());
        }
    }

    pub fn evidence(&self, offender: usize, kind: Kind) -> Evidence {
        self.validators.stage(offender, kind, &self.ledger().engine_set(1), 0).evidence
    }

    /// A transaction that convicts `offender`.
    pub fn accusation(&self, offender: usize, kind: Kind) -> Vec<u8> {
        tx::submit_evidence(CHAIN, &self.evidence(offender, kind), None)
    }

    pub fn append_bytes(&self, bytes: &[u8]) {
        OpenOptions::new()
            .create(true)
            .append(true)
            .open(&self.home.log)
            .unwrap()
            .write_all(bytes)
            .unwrap();
    }

    pub fn append(&self, entry: WalEntry) {
        self.append_bytes(&entry.encode());
    }
}
