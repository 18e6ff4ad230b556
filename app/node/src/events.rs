//! Every event that the app emits.

use tendermint_proto::v0_38::abci::{Event, EventAttribute};
use tenderstake_core::account::Account;
use tenderstake_core::ledger::Conviction;
use tenderstake_core::{Address, Hash, Ledger};

/// Hardly anyone searches by these, and each indexed attribute costs the engine a write.
const UNINDEXED: [&str; 4] = ["msg_index", "amount", "fee", "fee_payer"];

pub fn attribute(key: &str, value: String) -> EventAttribute {
    EventAttribute { key: key.into(), value, index: !UNINDEXED.contains(&key) }
}

pub fn event<const N: usize>(kind: &str, attributes: [(&str, String); N]) -> Event {
    Event {
        r#type: kind.into(),
        attributes: attributes.map(|(key, value)| attribute(key, value)).into(),
    }
}

/// `slash`, or `spare` for the last validator. `ledger` holds the conviction.
pub fn conviction(ledger: &Ledger, conviction: &Conviction) -> Event {
    let offender = ledger.registry().address(conviction.offender);
    let attributes = [
        ("offender", offender.to_string()),
        ("kind", conviction.kind.to_string()),
        ("stake_burnt", ledger.burnt(conviction).to_string()),
        ("new_reward", ledger.reward(conviction.height).to_string()),
    ];
    event(if conviction.spared { "spare" } else { "slash" }, attributes)
}

/// A signer of a header that conflicts with the chain's, which they shared up to `height`.
pub fn light_client_attack(signer: Address, height: i64) -> Event {
    event("light_client_attack", [("signer", signer.to_string()), ("height", height.to_string())])
}

pub fn submit_evidence(hash: Hash) -> Event {
    event("submit_evidence", [("evidence_hash", hash.to_string())])
}

pub fn message(type_url: &str, sender: Account, module: &str) -> Event {
    event(
        "message",
        [("action", type_url.into()), ("sender", sender.to_string()), ("module", module.into())],
    )
}

/// What the ante handler emits: the fee, and the sequence that it used up.
pub fn ante(payer: Account, fee: String, sequence: u64) -> [Event; 2] {
    [
        event("tx", [("fee", fee), ("fee_payer", payer.to_string())]),
        event("tx", [("acc_seq", format!("{payer}/{sequence}"))]),
    ]
}

pub fn transfer(sender: Account, recipient: Account, amount: String) -> [Event; 3] {
    let (sender, recipient) = (sender.to_string(), recipient.to_string());
    [
        event("coin_spent", [("spender", sender.clone()), ("amount", amount.clone())]),
        event("coin_received", [("receiver", recipient.clone()), ("amount", amount.clone())]),
        event("transfer", [("recipient", recipient), ("sender", sender), ("amount", amount)]),
    ]
}
