//! The rules of form: each message's schema, and each limit from both sides.

use serde_json::{Value, json};
use tenderstake_core::Kind;
use tenderstake_core::evidence::TYPE_URL;
use tenderstake_core::tx::{SLASH, SUBMIT_EVIDENCE};

use super::message::{DIRECT, coin};
use super::{Recorder, reporter};
use crate::cases::of_size;
use crate::cases::wallet::{accusation, fee, mode};
use crate::protobuf::{JUNK, any, blob, key, number, surplus, sweep};

const ORDINARY_BYTES: usize = 128 * 1024;

pub fn record(chain: &mut Recorder) {
    schemas(chain);
    envelope(chain);
    terms(chain);
    limits(chain);
    accusations(chain);
}

fn schemas(chain: &mut Recorder) {
    for message in chain.samples() {
        let (draft, bytes, name) =
            (chain.draft(std::slice::from_ref(&message)), message.encode(), message.name());
        chain.tx_and_vote(name, draft.direct());
        let whole = [("all left out".to_owned(), Vec::new()), ("all junk".into(), JUNK.into())];
        for (change, bytes) in [sweep(&bytes, 3), surplus(&bytes, 3), whole.into()].concat() {
            chain.tx(
                &format!("{name}: field {change}"),
                draft.direct_with(&message.holding(&bytes)),
            );
        }
        for (pointer, text) in message.texts() {
            chain.attempt(
                &format!("{name}: {pointer} after a space"),
                message.with(&pointer, format!(" {text}")),
            );
            chain.attempt(
                &format!("{name}: {pointer} in capitals"),
                message.with(&pointer, text.to_uppercase()),
            );
        }
    }
}

fn envelope(chain: &mut Recorder) {
    let mut draft = chain.draft(&[chain.send()]);
    (draft.memo, draft.timeout) = ("memo".into(), 1 << 40);
    draft.fee["payer"] = draft.wallet.address.clone().into();
    let (body, auth) = (draft.body(), draft.auth(DIRECT));
    let variants = |bytes, depth| [sweep(bytes, depth), surplus(bytes, depth)].concat();
    for (name, body) in variants(&body, 2) {
        chain.tx(&format!("TxBody: field {name}"), draft.wallet.sign(&body, &auth));
    }
    for (name, auth) in variants(&auth, 4) {
        chain.tx(&format!("AuthInfo: field {name}"), draft.wallet.sign(&body, &auth));
    }
    for (name, tx) in surplus(&draft.direct(), 1) {
        chain.tx_and_vote(&format!("TxRaw: field {name}"), tx);
    }
    chain.tx("an empty body, written out", draft.wallet.sign(&[], &auth));
    chain.tx("an empty auth info, written out", draft.wallet.sign(&body, &[]));
    chain.tx_and_vote("a tip", draft.wallet.sign(&body, &[auth.clone(), blob(3, "")].concat()));
}

/// The first field that breaks a rule decides the code, so each pair comes in both orders.
fn terms(chain: &mut Recorder) {
    let draft = chain.draft(&[chain.send()]);
    let terms = [
        ("unordered", number(4, 1)),
        ("unordered, written as off", number(4, 0)),
        ("an empty timeout_timestamp", blob(5, "")),
        ("an extension option", blob(1023, "")),
        ("a non-critical option", blob(2047, "")),
        ("a long memo", blob(2, "m".repeat(257))),
        ("a timeout long past", number(3, 1)),
        ("field 1022", number(1022, 1)),
        ("field 3072 as a fixed32", [key(3072, 5), vec![1; 4]].concat()),
    ];
    for (first, bytes) in &terms {
        chain.tx_and_vote(first, draft.direct_with(&[&draft.body(), &bytes[..]].concat()));
        for (second, more) in &terms {
            let body = [&draft.body(), &bytes[..], more].concat();
            chain.tx(&format!("{first}, then {second}"), draft.direct_with(&body));
        }
    }
}

fn limits(chain: &mut Recorder) {
    let (send, multi_send) = (chain.send(), chain.multi_send(1));
    for count in [500, 501] {
        chain.tx(&format!("{count} messages"), chain.draft(&vec![send.clone(); count]).direct());
        chain.attempt(&format!("{count} outputs"), chain.multi_send(count));
    }
    for count in [16, 17] {
        let mut coins: Vec<_> = (1..count).map(|n| coin(1, &format!("coin{n:02}"))).collect();
        coins.push(coin(2, "token"));
        let coins = Value::from(coins);
        chain.attempt(&format!("sending {count} coins"), send.with("/amount", coins.clone()));
        let input = multi_send.with("/inputs/0/coins", coins.clone());
        chain.attempt(&format!("{count} coins in an input"), input.clone());
        chain.attempt(
            &format!("{count} coins in an output"),
            multi_send.with("/outputs/0/coins", coins.clone()),
        );
        chain.attempt(
            &format!("{count} coins in both"),
            input.with("/outputs/0/coins", coins.clone()),
        );
        let mut draft = chain.draft(&[chain.send()]);
        draft.fee = json!({"amount": coins});
        chain.tx(&format!("a fee of {count} coins"), draft.direct());
    }
    let draft = chain.draft(&[send]);
    for size in [ORDINARY_BYTES, ORDINARY_BYTES + 1] {
        let padded = |n| draft.direct_with(&[draft.body(), blob(1024, vec![0; n])].concat());
        let tx = of_size(size, Vec::len, padded);
        chain.tx_and_vote(&format!("a transfer of {size} bytes"), tx.clone());
        chain.tx(&format!("{size} bytes and an unknown field"), [tx, number(15, 1)].concat());
    }
}

fn accusations(chain: &mut Recorder) {
    let evidence = any(TYPE_URL, chain.stage(2, Kind::DoubleVote, 1).to_any().value);
    let wallet = chain.wallet(&reporter(chain.id, 0));
    for url in [SUBMIT_EVIDENCE, SLASH] {
        let body = accusation(url, &wallet.address, &evidence);
        for (name, body) in surplus(&body, 6) {
            chain.tx(&format!("{url}: field {name}"), wallet.tx(&body));
        }
        let spaced = accusation(url, &format!(" {}", wallet.address), &evidence);
        chain.tx(&format!("{url} from a sender after a space"), wallet.tx(&spaced));
        let large = [body.clone(), blob(1024, vec![0; ORDINARY_BYTES])].concat();
        chain.tx(&format!("{url}, larger than a transfer may be"), wallet.tx(&large));
        for behind in [0, 1] {
            let timed = [body.clone(), number(3, chain.height - behind)].concat();
            chain.tx(&format!("{url} with a timeout {behind} blocks ago"), wallet.tx(&timed));
        }
        for (role, tag) in [("payer", 3), ("granter", 4)] {
            for (name, account) in [("itself", &wallet), ("another", &chain.wallet("bob"))] {
                let auth = [wallet.signer(&mode(DIRECT), 7), fee(&blob(tag, &account.address))];
                chain.tx(
                    &format!("{url} with {name} as {role}"),
                    wallet.sign(&body, &auth.concat()),
                );
            }
        }
    }
}
