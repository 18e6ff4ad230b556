//! Messages that succeed until a case changes a field, and transactions of them in either mode.

use serde_json::{Value, json};

use super::schema::{self, Schema};
use super::{JOINERS, Recorder, operator};
use crate::cases::wallet::{Wallet, mode, raw};
use crate::protobuf::{any, blob, number};

pub const DIRECT: u64 = 1;
pub const AMINO: u64 = 127;
pub const CONSENSUS_KEY: &str = "/cosmos.crypto.ed25519.PubKey";
const UNCHANGED: &str = "[do-not-modify]";

#[derive(Clone)]
pub struct Message {
    pub schema: &'static Schema,
    /// The name of the wallet that signs it.
    pub sender: String,
    pub value: Value,
}

impl Message {
    pub fn new(schema: &'static Schema, sender: &str, value: Value) -> Self {
        Self { schema, sender: sender.into(), value }
    }

    /// With another value at a JSON pointer.
    pub fn with(&self, pointer: &str, value: impl Into<Value>) -> Self {
        let mut changed = self.clone();
        *changed.value.pointer_mut(pointer).unwrap_or_else(|| panic!("no {pointer}")) =
            value.into();
        changed
    }

    pub fn by(&self, sender: &str) -> Self {
        Self { sender: sender.into(), ..self.clone() }
    }

    pub fn name(&self) -> &'static str {
        self.schema.url.rsplit('.').next().unwrap()
    }

    pub fn encode(&self) -> Vec<u8> {
        schema::protobuf(self.schema.fields, &self.value)
    }

    /// A body's `messages` field: this message's type, and any bytes.
    pub fn holding(&self, bytes: &[u8]) -> Vec<u8> {
        let url = self.schema.url;
        blob(1, if bytes.is_empty() { blob(1, url) } else { any(url, bytes) })
    }

    /// Each text outside a key, after its pointer.
    pub fn texts(&self) -> Vec<(String, String)> {
        fn walk(pointer: String, value: &Value) -> Vec<(String, String)> {
            let inner = |(step, value): (String, _)| walk(format!("{pointer}/{step}"), value);
            match value {
                Value::String(text) => vec![(pointer, text.clone())],
                Value::Array(items) => {
                    (0..).map(|n: usize| n.to_string()).zip(items).flat_map(inner).collect()
                }
                Value::Object(map) if pointer != "/pubkey" => {
                    map.keys().cloned().zip(map.values()).flat_map(inner).collect()
                }
                _ => Vec::new(),
            }
        }
        walk(String::new(), &self.value)
    }
}

pub fn coin(amount: impl ToString, denom: &str) -> Value {
    json!({"denom": denom, "amount": amount.to_string()})
}

/// A rate as protobuf holds it.
pub fn percent(rate: u64) -> String {
    (u128::from(rate) * 10_u128.pow(16)).to_string()
}

pub struct Draft {
    chain_id: &'static str,
    pub wallet: Wallet,
    pub messages: Vec<Message>,
    pub sequence: u64,
    pub fee: Value,
    pub memo: String,
    pub timeout: u64,
}

impl Draft {
    /// Its fee pays for 1,000 messages.
    pub fn new(
        chain_id: &'static str,
        wallet: Wallet,
        sequence: u64,
        messages: &[Message],
    ) -> Self {
        let fee = json!({"amount": [coin(2000, "token")], "gas": "200000"});
        Self {
            chain_id,
            wallet,
            messages: messages.into(),
            sequence,
            fee,
            memo: String::new(),
            timeout: 0,
        }
    }

    pub fn body(&self) -> Vec<u8> {
        let mut body: Vec<_> = self.messages.iter().map(|it| it.holding(&it.encode())).collect();
        body.extend((!self.memo.is_empty()).then(|| blob(2, &self.memo)));
        body.extend((self.timeout > 0).then(|| number(3, self.timeout)));
        body.concat()
    }

    pub fn fee(&self) -> Vec<u8> {
        blob(2, schema::protobuf(schema::FEE, &self.fee))
    }

    pub fn auth(&self, sign_mode: u64) -> Vec<u8> {
        [self.wallet.signer(&mode(sign_mode), self.sequence), self.fee()].concat()
    }

    pub fn direct(&self) -> Vec<u8> {
        self.direct_with(&self.body())
    }

    pub fn direct_with(&self, body: &[u8]) -> Vec<u8> {
        self.wallet.sign(body, &self.auth(DIRECT))
    }

    /// What Amino signs, as the Cosmos SDK writes it.
    pub fn text(&self) -> String {
        let typed = |it: &Message| json!({"type": it.schema.amino, "value": schema::amino(it.schema.fields, &it.value)});
        let mut document = json!({
            "account_number": "0",
            "chain_id": self.chain_id,
            "fee": schema::amino(schema::FEE, &self.fee),
            "memo": self.memo,
            "msgs": self.messages.iter().map(typed).collect::<Value>(),
            "sequence": self.sequence.to_string(),
        });
        if self.timeout > 0 {
            document["timeout_height"] = self.timeout.to_string().into();
        }
        document.sort_all_objects();
        let escape =
            |text: String, letter| text.replace(letter, &format!("\\u{:04x}", u32::from(letter)));
        ['&', '<', '>', '\u{2028}', '\u{2029}'].into_iter().fold(document.to_string(), escape)
    }

    pub fn amino_signature(&self) -> Vec<u8> {
        self.wallet.signature_of(self.text().as_bytes())
    }

    pub fn amino(&self) -> Vec<u8> {
        raw(&self.body(), &self.auth(AMINO), &self.amino_signature())
    }
}

impl Recorder {
    /// One of each message but evidence. Each succeeds on the genesis state.
    pub(super) fn samples(&self) -> [Message; 8] {
        [
            self.send(),
            self.multi_send(2),
            self.create(JOINERS[0], 700),
            self.edit(0).with("/description/moniker", "zero").with("/min_self_delegation", "2"),
            self.delegate("dana", 0, 5),
            self.undelegate("dana", 0, 5),
            self.undelegate_all("dana", 0),
            self.unjail(5),
        ]
    }

    pub(super) fn send(&self) -> Message {
        let [from, to] = ["alice", "bob"].map(|name| self.wallet(name).address);
        let value = json!({"from_address": from, "to_address": to, "amount": [coin(5, "token")]});
        Message::new(&schema::SEND, "alice", value)
    }

    pub(super) fn multi_send(&self, outputs: usize) -> Message {
        let party = |name, amount: usize| json!({"address": self.wallet(name).address, "coins": [coin(amount, "token")]});
        let value = json!({"inputs": [party("alice", 5 * outputs)], "outputs": vec![party("bob", 5); outputs]});
        Message::new(&schema::MULTI_SEND, "alice", value)
    }

    pub(super) fn consensus_key(&self, validator: usize) -> String {
        hex::encode(self.test_validators.signers[validator].key().0)
    }

    pub(super) fn create(&self, validator: usize, stake: u128) -> Message {
        let sender = operator(validator);
        let value = json!({
            "description": {
                "moniker": format!("node{validator}"),
                "identity": "ABCD",
                "website": "https://example.org/?a&b",
                "security_contact": "<me@example.org>",
                "details": "A \"newcomer\"",
            },
            "commission": {"rate": percent(10), "max_rate": percent(20), "max_change_rate": percent(5)},
            "min_self_delegation": "10",
            "delegator_address": self.wallet(&sender).address,
            "validator_address": self.valoper(validator),
            "pubkey": {"type": CONSENSUS_KEY, "key": self.consensus_key(validator)},
            "value": coin(stake, "stake"),
        });
        Message::new(&schema::CREATE, &sender, value)
    }

    /// It changes the details alone.
    pub(super) fn edit(&self, validator: usize) -> Message {
        let value = json!({
            "description": {
                "moniker": UNCHANGED,
                "identity": UNCHANGED,
                "website": UNCHANGED,
                "security_contact": UNCHANGED,
                "details": "Edited",
            },
            "validator_address": self.valoper(validator),
            "commission_rate": null,
            "min_self_delegation": null,
        });
        Message::new(&schema::EDIT, &operator(validator), value)
    }

    pub(super) fn undelegate_all(&self, owner: &str, validator: usize) -> Message {
        let value = json!({
            "delegator_address": self.wallet(owner).address,
            "validator_address": self.valoper(validator),
        });
        Message::new(&schema::UNDELEGATE_ALL, owner, value)
    }

    pub(super) fn delegate(&self, owner: &str, validator: usize, stake: u128) -> Message {
        let mut value = self.undelegate_all(owner, validator).value;
        value["amount"] = coin(stake, "stake");
        Message::new(&schema::DELEGATE, owner, value)
    }

    pub(super) fn undelegate(&self, owner: &str, validator: usize, stake: u128) -> Message {
        Message { schema: &schema::UNDELEGATE, ..self.delegate(owner, validator, stake) }
    }

    pub(super) fn unjail(&self, validator: usize) -> Message {
        let value = json!({"address": self.valoper(validator)});
        Message::new(&schema::UNJAIL, &operator(validator), value)
    }
}
