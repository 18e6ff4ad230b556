//! `MsgMultiSend`, recipients of 32 bytes, and the fee for each message.

use bech32::{Bech32, Bech32m, ByteIterExt, Fe32, Fe32IterExt, Hrp};
use serde_json::{Value, json};
use tenderstake_core::Hash;

use super::checks::pairs;
use super::message::coin;
use super::{Recorder, address};
use crate::cases::bank::coins;

pub fn record(chain: &mut Recorder) {
    for (name, recipient) in recipients() {
        chain.attempt(&format!("MsgSend to {name}"), chain.send().with("/to_address", &*recipient));
        chain.attempt(
            &format!("MsgMultiSend to {name}"),
            chain.multi_send(2).with("/outputs/1/address", recipient),
        );
    }
    chain.attempt(
        "MsgSend from 32 bytes",
        chain.send().with("/from_address", address("cosmos", &[7; 32])),
    );
    multi_sends(chain);
    fees(chain);
}

fn module(name: &str) -> String {
    address("cosmos", &Hash::of(name).0[..20])
}

fn recipients() -> Vec<(String, String)> {
    let (cosmos, long) = (Hrp::parse_unchecked("cosmos"), address("cosmos", &[7; 32]));
    let mut letters: Vec<_> = [7; 32].into_iter().bytes_to_fes().collect();
    *letters.last_mut().unwrap() += Fe32::P;
    let spellings = [
        ("in capitals", long.to_uppercase()),
        ("in mixed case", long.replacen('c', "C", 1)),
        ("in bech32m", bech32::encode::<Bech32m>(cosmos, &[7; 32]).unwrap()),
        (
            "with a bit of padding set",
            letters.into_iter().with_checksum::<Bech32>(&cosmos).chars().collect(),
        ),
        ("under another prefix", address("cosmosvaloper", &[7; 32])),
    ];
    let modules =
        ["fee_collector", "bonded_tokens_pool", "not_bonded_tokens_pool", "gov", "distribution"];
    let lengths = [0, 20, 21, 31, 32, 33];
    let mut all = Vec::from(spellings.map(|(name, text)| (format!("32 bytes {name}"), text)));
    all.extend(modules.map(|name| (name.to_owned(), module(name))));
    all.extend(
        lengths.map(|length| (format!("{length} bytes"), address("cosmos", &vec![7; length]))),
    );
    all
}

fn multi_sends(chain: &mut Recorder) {
    let message = chain.multi_send(2);
    let input = message.value["inputs"][0].clone();
    for (name, coins) in coins() {
        let coins: Value = coins.iter().map(|(amount, denom)| coin(amount, denom)).collect();
        let both = chain
            .multi_send(1)
            .with("/inputs/0/coins", coins.clone())
            .with("/outputs/0/coins", coins);
        chain.attempt(&format!("MsgMultiSend of {name}"), both);
    }
    chain.attempt("MsgMultiSend of two inputs", message.with("/inputs", json!([input, input])));
    let largest = u128::MAX.to_string();
    let overflow =
        message.with("/outputs/0/coins/0/amount", largest).with("/outputs/1/coins/0/amount", "11");
    chain.attempt("MsgMultiSend whose outputs overflow to its input", overflow);
    pairs(
        chain,
        &message,
        &[
            ("/inputs/0/address", chain.wallet("bob").address.into()),
            ("/inputs/0/coins/0/amount", "11".into()),
            ("/inputs/0/coins/0/amount", "0".into()),
            ("/outputs/0/coins/0/denom", "stake".into()),
            ("/outputs/0/coins", json!([])),
            ("/outputs/0/address", module("fee_collector").into()),
            ("/outputs/1/address", "nobody".into()),
            ("/outputs", json!([])),
            ("/inputs", json!([])),
        ],
    );
}

fn fees(chain: &mut Recorder) {
    let (send, delegate) = (chain.send(), chain.delegate("alice", 0, 5));
    for (name, messages, owed) in [
        ("a transfer", vec![send.clone()], 2),
        ("three transfers", vec![send.clone(); 3], 6),
        ("no output", vec![chain.multi_send(0)], 2),
        ("three outputs", vec![chain.multi_send(3)], 6),
        ("a bond", vec![delegate.clone()], 2),
        ("a transfer, two outputs and a bond", vec![send, chain.multi_send(2), delegate], 8),
    ] {
        for paid in [owed - 1, owed] {
            let mut draft = chain.draft(&messages);
            draft.fee["amount"] = json!([coin(paid, "token")]);
            chain.tx(&format!("a fee of {paid} for {name}"), draft.direct());
        }
    }
}
