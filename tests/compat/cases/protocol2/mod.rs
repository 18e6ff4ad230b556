//! What protocol 2 adds, on chains whose validators have owners.

mod amino;
mod bonds;
mod checks;
mod downtime;
mod foreign;
mod form;
mod message;
mod payments;
mod schema;
mod sets;

use bech32::{Bech32, Hrp};
use message::{Draft, Message};
use serde_json::{Value, json};
use tenderstake_core::testkit::Signer;
use tenderstake_core::{Hash, Protocol};

use super::wallet::Wallet;
use super::{Recorder, Setup};
use crate::abci::SECOND;

/// The set holds six. With node5 jailed, node6 is its smallest member and node7 waits.
const STAKES: [u64; 8] = [2000, 1900, 1800, 1700, 1600, 1500, 600, 400];
/// These have no operator, and the second no reporter either.
const UNOWNED: [usize; 2] = [3, 4];
/// The indices of the validators that can join.
const JOINERS: [usize; 2] = [8, 9];

const DAY: i64 = 24 * 3600 * SECOND;
const UNBONDING_TIME: i64 = 3600 * SECOND;
/// The smallest in which a short absence excuses the next.
const WINDOW: u64 = 256;

pub(super) fn setup(id: &'static str) -> Setup {
    let mut setup = Setup::new(Protocol::V2, id, &STAKES, 1, "2token");
    let joiner = |index| Signer::new(id, Hash::of(format!("{id}/validator/{index}")).0);
    setup.test_validators.signers.extend(JOINERS.map(joiner));
    setup.genesis.as_object_mut().unwrap().remove("validators");

    let state = &mut setup.genesis["app_state"];
    state["staking"] = json!({
        "unbonding_time": format!("{}s", UNBONDING_TIME / SECOND),
        "max_validators": 6,
        "signed_blocks_window": WINDOW,
        "min_signed_per_window": "0.5",
    });
    state["modules"]["bank"]["accounts"] = accounts(id);
    give_owners(id, &mut state["validators"]);
    setup
}

fn accounts(id: &'static str) -> Value {
    let plain = "1000000stake,1000000000token";
    let many: String = (0..17).map(|number| format!("9coin{number:02},")).collect();
    let mut funds = vec![
        ("alice".to_owned(), format!("{many}{plain}")),
        ("dana".into(), plain.into()),
        ("whale".into(), format!("{}stake,1000000token", 1_u128 << 100)),
        ("pauper".into(), "1000000token".into()),
    ];
    for index in 0..STAKES.len() + JOINERS.len() {
        funds.extend([operator(index), reporter(id, index)].map(|name| (name, plain.into())));
    }
    let account = |(name, coins): (String, String)| json!({"address": Wallet::new(id, &name).address, "coins": coins});
    funds.into_iter().map(account).collect()
}

fn give_owners(id: &'static str, validators: &mut Value) {
    for index in (0..STAKES.len()).filter(|index| !UNOWNED.contains(index)) {
        validators[index]["operator"] = Wallet::new(id, &operator(index)).address.into();
    }
    let dana = Wallet::new(id, "dana").address;
    for (index, stake) in [(0, "500"), (1, "300"), (2, "200"), (5, "100"), (7, "100")] {
        validators[index]["delegations"] = json!([{"delegator": dana, "stake": stake}]);
    }
    validators[0]["commission"] =
        json!({"rate": "0.1", "max_rate": "0.2", "max_change_rate": "0.05"});
    validators[1]["min_self_delegation"] = "1000".into();
    validators[4].as_object_mut().unwrap().remove("reporter");
    validators[5]["jailed"] = true.into();
}

pub(super) fn record(chain: &mut Recorder) {
    chain.idle("an empty block", 1);
    match chain.id {
        "messages" => {
            form::record(chain);
            amino::record(chain);
            payments::record(chain);
            foreign::record(chain);
            checks::record(chain);
        }
        "bonds" => bonds::record(chain),
        "sets" => sets::record(chain),
        "downtime" => downtime::record(chain),
        other => panic!("no chain is called {other}"),
    }
}

/// The name of a validator's operator's wallet.
fn operator(validator: usize) -> String {
    format!("operator{validator}")
}

fn reporter(id: &str, validator: usize) -> String {
    format!("{id}/reporter/{validator}")
}

fn address(prefix: &str, bytes: &[u8]) -> String {
    bech32::encode::<Bech32>(Hrp::parse_unchecked(prefix), bytes).unwrap()
}

impl Recorder {
    /// A transaction of the first message's sender, with its next sequence.
    fn draft(&self, messages: &[Message]) -> Draft {
        let sender = &messages[0].sender;
        let sequence = self.sequences.get(sender).copied().unwrap_or(0);
        Draft::new(self.id, self.wallet(sender), sequence, messages)
    }

    /// A block of one message, which is not kept.
    fn attempt(&mut self, name: &str, message: Message) {
        self.tx(name, self.draft(&[message]).direct());
    }

    /// For a block that is kept: it uses up the sequence.
    fn spend(&mut self, messages: &[Message]) -> Vec<u8> {
        let tx = self.draft(messages).direct();
        *self.sequences.entry(messages[0].sender.clone()).or_default() += 1;
        tx
    }

    /// Keeps a block with a transaction for each message.
    fn play(&mut self, name: &str, messages: &[Message]) {
        let txs: Vec<_> = messages.chunks(1).map(|message| self.spend(message)).collect();
        self.keep(name, &txs, Vec::new());
    }

    fn idle(&mut self, name: &str, blocks: usize) {
        (0..blocks).for_each(|_| self.keep(name, &[], Vec::new()));
    }

    /// The address by which messages name a validator.
    fn valoper(&self, validator: usize) -> String {
        if UNOWNED.contains(&validator) {
            let consensus = self.test_validators.signers[validator].address();
            return address("cosmosvaloper", &consensus.to_vec());
        }
        self.valoper_of(&operator(validator))
    }

    fn valoper_of(&self, name: &str) -> String {
        address("cosmosvaloper", &bech32::decode(&self.wallet(name).address).unwrap().1)
    }
}
