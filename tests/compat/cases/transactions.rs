//! A transaction's envelope, its signature and its terms.

use num_bigint::BigUint;
use tenderstake_core::account::PUBLIC_KEY_TYPE;
use tenderstake_core::block::ABSTENTION_TX;
use tenderstake_core::limits::MAX_TX_BYTES;
use tenderstake_node::bank::SEND;

use super::wallet::{Wallet, fee, mode, public_key, raw};
use super::{Recorder, of_size};
use crate::protobuf::{JUNK, any, blob, groups, key, nested, number, padded, varint};

/// The order of secp256k1.
const ORDER: &[u8] = b"FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFEBAAEDCE6AF48A03BBFD25E8CD0364141";

pub fn record(chain: &mut Recorder) {
    let alice = chain.wallet("alice");
    let body = alice.send(&chain.wallet("bob").address, &[("5", "token")]);
    envelopes(chain, &alice, &body);
    signatures(chain, &alice, &body);
    signers(chain, &alice, &body);
    bodies(chain, &alice, &body);
}

fn envelopes(chain: &mut Recorder, alice: &Wallet, body: &[u8]) {
    let (plain, auth) = (alice.tx(body), alice.auth(0));
    let [one, two, three] =
        [blob(1, body), blob(2, &auth), blob(3, alice.signature(body, &auth, &[]))];
    let length = varint(body.len() as u64);
    for (name, parts) in [
        ("a transfer", vec![&plain[..]]),
        ("no bytes", vec![]),
        ("text", vec![b"this is no transaction"]),
        ("the abstention transaction", vec![ABSTENTION_TX]),
        ("more than the abstention transaction", vec![ABSTENTION_TX, b" "]),
        ("a transfer cut short", vec![&plain[..plain.len() - 1]]),
        ("a transfer twice over", vec![&plain, &plain]),
        ("fields in reverse", vec![&three, &two, &one]),
        ("an overridden body", vec![&blob(1, JUNK), &plain]),
        ("an overriding body", vec![&plain, &blob(1, JUNK)]),
        ("no signature", vec![&one, &two]),
        ("two signatures", vec![&plain, &three]),
        ("a padded key", vec![&padded(key(1, 2)), &length, body, &two, &three]),
        ("a padded length", vec![&key(1, 2), &padded(length.clone()), body, &two, &three]),
    ] {
        chain.tx_and_vote(name, parts.concat());
    }
    let ten_bytes = |last| [key(15, 0), vec![0xff; 9], vec![last]].concat();
    for (name, more) in [
        ("an unknown number", number(15, 1)),
        ("unknown bytes", blob(15, JUNK)),
        ("an unknown fixed64", [key(15, 1), vec![1; 8]].concat()),
        ("an unknown fixed32", [key(15, 5), vec![1; 4]].concat()),
        ("a short fixed32", [key(15, 5), vec![1; 3]].concat()),
        ("wire type 6", key(15, 6)),
        ("wire type 7", key(15, 7)),
        ("tag 0", number(0, 0)),
        ("the largest tag", number((1 << 29) - 1, 1)),
        ("a tag past the largest", number(1 << 29, 1)),
        ("the largest number", ten_bytes(1)),
        ("a number of 65 bits", ten_bytes(2)),
        ("a number of eleven bytes", [key(15, 0), vec![0x80; 10], vec![0]].concat()),
        ("a length past the end", [key(15, 2), varint(u64::MAX)].concat()),
        ("a group with a field", [key(15, 3), number(1, 1), key(15, 4)].concat()),
        ("a group under a known tag", groups(1, 1)),
        ("an open group", key(15, 3)),
        ("the end of no group", key(15, 4)),
        ("the end of another group", [key(15, 3), key(14, 4)].concat()),
        ("99 nested groups", groups(15, 99)),
        ("100 nested groups", groups(15, 100)),
        ("101 nested groups", groups(15, 101)),
        ("10,000 nested groups", groups(15, 10_000)),
    ] {
        chain.tx_and_vote(&format!("{name} in TxRaw"), [&plain[..], &more].concat());
        chain.tx_and_vote(&format!("{name} in the body"), alice.tx(&[body, &more].concat()));
        chain.tx_and_vote(
            &format!("{name} in the fee"),
            alice.sign(body, &[alice.signer(&mode(1), 0), fee(&more)].concat()),
        );
    }
    for size in [MAX_TX_BYTES, MAX_TX_BYTES + 1] {
        let tx =
            of_size(size, Vec::len, |padding| [plain.clone(), blob(15, vec![0; padding])].concat());
        chain.tx(&format!("a transfer of {size} bytes"), tx);
    }
}

fn signatures(chain: &mut Recorder, alice: &Wallet, body: &[u8]) {
    let auth = alice.auth(0);
    let good = alice.signature(body, &auth, &[]);
    let ((r, s), order) = (good.split_at(32), BigUint::parse_bytes(ORDER, 16).unwrap());
    for (name, signature) in [
        ("a high S", [r, &(&order - BigUint::from_bytes_be(s)).to_bytes_be()].concat()),
        ("an S of the curve's order", [r, &order.to_bytes_be()].concat()),
        ("a signature of zeros", vec![0; 64]),
        ("an empty signature", Vec::new()),
        ("a short signature", good[..63].into()),
        ("a signature with a recovery byte", [&good[..], &[0]].concat()),
        ("another's signature", chain.wallet("bob").signature(body, &auth, &[])),
        (
            "a signature for another chain",
            Wallet::new("other", "alice").signature(body, &auth, &[]),
        ),
        ("a signature for account number 1", alice.signature(body, &auth, &number(4, 1))),
        ("a signature over a written 0", alice.signature(body, &auth, &number(4, 0))),
    ] {
        chain.tx_and_vote(name, raw(body, &auth, &signature));
    }
}

fn signers(chain: &mut Recorder, alice: &Wallet, body: &[u8]) {
    let mut case = |name: &str, signers: Vec<u8>| {
        chain.tx_and_vote(name, alice.sign(body, &[signers, fee(&[])].concat()));
    };
    for number in [0, 2, 3, 4, 127, 191, (1 << 32) + 1, u64::MAX] {
        case(&format!("sign mode {number}"), alice.signer(&mode(number), 0));
    }
    let multi = |inner: Vec<u8>| blob(2, blob(2, inner));
    case("an empty mode", alice.signer(&[], 0));
    case("a multisig's mode", alice.signer(&multi(mode(1)), 0));
    case("a direct mode, then a multisig's", alice.signer(&[mode(1), multi(mode(1))].concat(), 0));
    case("a direct mode, then an empty one", alice.signer(&[mode(1), blob(1, "")].concat(), 0));
    for depth in [1, 47, 48, 49, 50, 500] {
        let deep = (0..depth).fold(mode(1), |inner, _| multi(inner));
        case(
            &format!("{depth} multisig modes, then a direct one"),
            alice.signer(&[deep, mode(1)].concat(), 0),
        );
    }
    case("no signer", Vec::new());
    case("two signers", alice.signer(&mode(1), 0).repeat(2));
    case("a sequence ahead", alice.signer(&mode(1), 1));
    case("the largest sequence", alice.signer(&mode(1), u64::MAX));

    let own = public_key(PUBLIC_KEY_TYPE, &alice.key);
    let multisig = [number(1, 1), blob(2, any(PUBLIC_KEY_TYPE, blob(1, &alice.key)))].concat();
    for (name, key) in [
        ("no key", Vec::new()),
        ("an ed25519 key", public_key("/cosmos.crypto.ed25519.PubKey", &alice.key[1..])),
        ("a secp256r1 key", public_key("/cosmos.crypto.secp256r1.PubKey", &alice.key)),
        ("a multisig key", blob(1, any("/cosmos.crypto.multisig.LegacyAminoPubKey", multisig))),
        ("a key type without its slash", public_key(&PUBLIC_KEY_TYPE[1..], &alice.key)),
        ("a key of 32 bytes", public_key(PUBLIC_KEY_TYPE, &alice.key[1..])),
        ("a key of 65 bytes", public_key(PUBLIC_KEY_TYPE, &[4; 65])),
        ("a key off the curve", public_key(PUBLIC_KEY_TYPE, &[&[2][..], &[0xff; 32]].concat())),
        ("a key with prefix 4", public_key(PUBLIC_KEY_TYPE, &[&[4], &alice.key[1..]].concat())),
        ("a key that does not decode", blob(1, any(PUBLIC_KEY_TYPE, JUNK))),
        ("a key given twice", [public_key("/other", &[]), own].concat()),
    ] {
        case(name, nested(1, &[key, blob(2, mode(1))]));
    }
}

fn bodies(chain: &mut Recorder, alice: &Wallet, body: &[u8]) {
    let option = any("/cosmos.Option", "?");
    for (name, more) in [
        ("a memo of 256 bytes", blob(2, "m".repeat(256))),
        ("a memo of 257 bytes", blob(2, "m".repeat(257))),
        ("a memo of 129 two-byte letters", blob(2, "é".repeat(129))),
        ("a memo of 20,000 bytes", blob(2, "m".repeat(20_000))),
        ("a memo of control characters", blob(2, "\0\x1b[2J\u{202e}\u{feff}")),
        ("a memo that is no UTF-8", blob(2, JUNK)),
        ("a memo with a surrogate", blob(2, [0xed, 0xa0, 0x80])),
        ("a memo with an overlong letter", blob(2, [0xc0, 0xaf])),
        ("an overridden memo that is no UTF-8", [blob(2, JUNK), blob(2, "m")].concat()),
        ("an overridden long memo", [blob(2, "m".repeat(300)), blob(2, "m")].concat()),
        ("the largest timeout", number(3, u64::MAX)),
        ("unordered", number(4, 1)),
        ("a timeout_timestamp long past", blob(5, number(1, 1))),
        ("field 5 that is no Timestamp", blob(5, JUNK)),
        ("an extension option", blob(1023, &option)),
        ("an empty extension option", blob(1023, "")),
        ("an extension option that does not decode", blob(1023, JUNK)),
        ("a non-critical option", blob(2047, &option)),
        ("a non-critical option that does not decode", blob(2047, JUNK)),
        ("1,000 non-critical options", blob(2047, "").repeat(1000)),
        ("an unknown non-critical field", blob(1024, JUNK)),
        ("1,000 messages", body.repeat(999)),
        ("an empty message", blob(1, "")),
        ("an unknown message", blob(1, any("/cosmos.staking.v1beta1.MsgDelegate", ""))),
        ("a message of tenderstake.v2", blob(1, any("/tenderstake.v2.MsgUnknown", ""))),
        ("a type URL with a host", blob(1, any(&format!("type.googleapis.com{SEND}"), ""))),
        ("a type URL that is no UTF-8", blob(1, blob(1, JUNK))),
        ("a MsgSend that does not decode", blob(1, any(SEND, JUNK))),
    ] {
        chain.tx_and_vote(name, alice.tx(&[body, &more].concat()));
    }
    chain.tx_and_vote("no message", alice.tx(&blob(2, "memo")));
    for (name, offset) in [("the last block", -1), ("this block", 0), ("the next block", 1)] {
        let timeout = number(3, chain.height.saturating_add_signed(offset));
        chain.tx_and_vote(&format!("a timeout at {name}"), alice.tx(&[body, &timeout].concat()));
    }
    let (body, auth) = alice.full_transfer();
    chain.tx_and_vote("a transfer with a tip, and every other field", alice.sign(&body, &auth));
}
