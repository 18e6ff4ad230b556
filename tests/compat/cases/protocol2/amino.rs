//! Amino JSON: each message's text, and the one encoding that a text stands for.

use std::slice::from_ref;

use serde_json::{Value, json};

use super::message::{AMINO, DIRECT, Draft, Message, coin, percent};
use super::{JOINERS, Recorder};
use crate::cases::wallet::{mode, raw};
use crate::protobuf::{JUNK, blob, nested, number, surplus, sweep};

/// Every letter that Go or another writer of JSON escapes, and some that none does.
const AWKWARD: &str = "\"\\/\0\x08\t\n\x0b\x0c\r\x1f\x7f&<>'\u{85}\u{2028}\u{2029}\u{fffd}é😀";

pub fn record(chain: &mut Recorder) {
    for message in chain.samples() {
        texts(chain, &message);
        encodings(chain, &message);
    }
    rates_and_keys(chain);
    terms(chain);
    other_texts(chain);
    envelope(chain);
}

fn signed(chain: &mut Recorder, name: &str, message: &Message) {
    let tx = chain.draft(from_ref(message)).amino();
    chain.tx(&format!("{} in Amino, {name}", message.name()), tx);
}

fn texts(chain: &mut Recorder, message: &Message) {
    let tx = chain.draft(from_ref(message)).amino();
    chain.tx_and_vote(&format!("{} in Amino", message.name()), tx);
    signed(chain, "from another signer", &message.by("pauper"));
    for (pointer, _) in message.texts() {
        signed(chain, &format!("with {pointer} empty"), &message.with(&pointer, ""));
        if !pointer.starts_with("/commission") {
            signed(chain, &format!("with {pointer} awkward"), &message.with(&pointer, AWKWARD));
        }
    }
    for name in message.value.as_object().unwrap().keys() {
        signed(chain, &format!("without {name}"), &message.with(&format!("/{name}"), Value::Null));
    }
}

/// Other bytes under the same signature, as a relay could send them.
fn encodings(chain: &mut Recorder, message: &Message) {
    let (draft, bytes) = (chain.draft(from_ref(message)), message.encode());
    let (auth, signature) = (draft.auth(AMINO), draft.amino_signature());
    for (change, bytes) in [sweep(&bytes, 1), surplus(&bytes, 3)].concat() {
        let tx = raw(&message.holding(&bytes), &auth, &signature);
        chain.tx(&format!("{} in Amino: field {change}", message.name()), tx);
    }
}

fn rates_and_keys(chain: &mut Recorder) {
    let (create, edit) = (chain.create(JOINERS[0], 700), chain.edit(0));
    let long = "9".repeat(60);
    for rate in ["0", "00", "1", "01", "-1", "+1", "0.1", &percent(100), &percent(1234), &long] {
        let name = format!("with the rate {rate:?}");
        signed(chain, &name, &create.with("/commission/rate", rate));
        signed(chain, &name, &edit.with("/commission_rate", rate));
    }
    let zeros = json!({"rate": "0", "max_rate": "0", "max_change_rate": "0"});
    let draft = chain.draft(&[create.with("/commission", zeros)]);
    let body = chain.draft(&[create.with("/commission", Value::Null)]).body();
    chain.tx("a commission of zeros in Amino", draft.amino());
    chain.tx("the same, left out", raw(&body, &draft.auth(AMINO), &draft.amino_signature()));
    signed(
        chain,
        "with a secp256k1 key",
        &create.with("/pubkey/type", "/cosmos.crypto.secp256k1.PubKey"),
    );
    for length in [0, 31, 33] {
        signed(
            chain,
            &format!("with a key of {length} bytes"),
            &create.with("/pubkey/key", "fb".repeat(length)),
        );
    }
}

fn terms(chain: &mut Recorder) {
    let changes: [(_, fn(&mut Draft)); 12] = [
        ("an awkward memo", |it| it.memo = AWKWARD.into()),
        ("a long memo", |it| it.memo = "m".repeat(257)),
        ("a timeout ahead", |it| it.timeout = u64::MAX),
        ("a timeout long past", |it| it.timeout = 1),
        ("a sequence ahead", |it| it.sequence = u64::MAX),
        ("the largest gas limit", |it| it.fee["gas"] = u64::MAX.to_string().into()),
        ("a gas limit of 0, written out", |it| it.fee["gas"] = "0".into()),
        ("no coins in the fee", |it| it.fee["amount"] = json!([])),
        ("two coins in the fee", |it| {
            it.fee["amount"] = json!([coin(1, "stake"), coin(2, "token")])
        }),
        ("a payer", |it| it.fee["payer"] = it.wallet.address.clone().into()),
        ("a granter", |it| it.fee["granter"] = it.wallet.address.clone().into()),
        ("no message", |it| it.messages.clear()),
    ];
    for (name, change) in changes {
        let mut draft = chain.draft(&[chain.send()]);
        change(&mut draft);
        chain.tx_and_vote(&format!("Amino with {name}"), draft.amino());
    }
    let several = [chain.send(), chain.delegate("alice", 0, 9), chain.undelegate("alice", 0, 4)];
    chain.tx_and_vote("Amino with three messages", chain.draft(&several).amino());
}

fn other_texts(chain: &mut Recorder) {
    let mut draft = chain.draft(&[chain.send()]);
    draft.memo = "<\x08".into();
    let (body, auth, text) = (draft.body(), draft.auth(AMINO), draft.text());
    for (from, to) in [
        ("\\u003c", "<"),
        ("\\u003c", "\\u003C"),
        ("\\b", "\\u0008"),
        ("\":", "\": "),
        ("\"account_number\":\"0\"", "\"account_number\":\"1\""),
        ("\"messages\"", "\"other\""),
        ("\"sequence\":\"0\"", "\"sequence\":0"),
        ("\"sequence\":\"0\"", "\"sequence\":\"0\",\"timeout_height\":\"0\""),
        ("cosmos-sdk/MsgSend", "/cosmos.bank.v1beta1.MsgSend"),
    ] {
        assert!(text.contains(from), "no {from} in {text}");
        let signature = draft.wallet.signature_of(text.replace(from, to).as_bytes());
        chain.tx_and_vote(&format!("Amino with {to} for {from}"), raw(&body, &auth, &signature));
    }
    chain.tx_and_vote("a direct signature in Amino mode", draft.wallet.sign(&body, &auth));
    for sign_mode in [DIRECT, 191] {
        let tx = raw(&body, &draft.auth(sign_mode), &draft.amino_signature());
        chain.tx_and_vote(&format!("an Amino signature in mode {sign_mode}"), tx);
    }
}

fn envelope(chain: &mut Recorder) {
    let draft = chain.draft(&[chain.send()]);
    let (body, auth, signature) = (draft.body(), draft.auth(AMINO), draft.amino_signature());
    for (name, body) in surplus(&body, 2) {
        chain.tx(&format!("TxBody in Amino: field {name}"), raw(&body, &auth, &signature));
    }
    for (name, auth) in surplus(&auth, 4) {
        chain.tx(&format!("AuthInfo in Amino: field {name}"), raw(&body, &auth, &signature));
    }
    for (name, more) in [
        ("an empty memo", blob(2, "")),
        ("a timeout of 0", number(3, 0)),
        ("unordered, written as off", number(4, 0)),
        ("unordered", number(4, 1)),
        ("an extension option", blob(1023, "")),
        ("a non-critical field", blob(1024, JUNK)),
    ] {
        let tx = raw(&[&body[..], &more].concat(), &auth, &signature);
        chain.tx_and_vote(&format!("Amino with {name}, unsigned"), tx);
    }
    let tipped = [auth, nested(3, &[])].concat();
    chain.tx_and_vote("Amino with a tip, unsigned", raw(&body, &tipped, &signature));
    let text =
        draft.text().replace(r#"[{"amount":"2000","denom":"token"}]"#, "[]").replace("200000", "0");
    let (signer, signature) =
        (draft.wallet.signer(&mode(AMINO), 0), draft.wallet.signature_of(text.as_bytes()));
    for (name, fee) in [("an empty fee", blob(2, "")), ("no fee", Vec::new())] {
        chain.tx(
            &format!("Amino with {name}"),
            raw(&body, &[&signer[..], &fee].concat(), &signature),
        );
    }
}
