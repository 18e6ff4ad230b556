//! Addresses, amounts and fees.

use bech32::{Bech32, Bech32m, ByteIterExt, Fe32, Fe32IterExt, Hrp};
use tenderstake_node::bank::fee_collector;

use super::Recorder;
use super::wallet::{coin, fee, mode, send};
use crate::protobuf::{blob, nested, number};

pub fn record(chain: &mut Recorder) {
    let [alice, bob, whale] = ["alice", "bob", "whale"].map(|name| chain.wallet(name));
    let five = [("5", "token")];
    let body = alice.send(&bob.address, &five);
    let paying = |fee: Vec<u8>| alice.sign(&body, &[alice.signer(&mode(1), 0), fee].concat());

    for (name, address) in addresses(&alice.address) {
        chain.tx(&format!("to {name}"), alice.tx(&alice.send(&address, &five)));
        chain.tx(&format!("from {name}"), alice.tx(&send(&address, &bob.address, &five)));
        chain.tx(&format!("a fee paid by {name}"), paying(fee(&blob(3, &address))));
    }
    for (name, coins) in coins() {
        let coins: Vec<_> = coins.iter().map(|(amount, denom)| (&**amount, &**denom)).collect();
        chain.tx(&format!("sending {name}"), alice.tx(&alice.send(&bob.address, &coins)));
        let amounts: Vec<_> = coins.iter().map(|(amount, denom)| coin(1, amount, denom)).collect();
        chain.tx(&format!("a fee of {name}"), paying(nested(2, &amounts)));
    }
    chain.tx("no fee at all", paying(Vec::new()));
    chain.tx("a fee in two fields", paying([fee(&[]), blob(2, coin(1, "2", "other"))].concat()));
    chain.tx("a fee with a granter", paying(fee(&blob(4, &alice.address))));
    for gas in [0, 1, i64::MAX.cast_unsigned(), 1 << 63, u64::MAX] {
        chain.tx(&format!("a gas limit of {gas}"), paying(fee(&number(2, gas))));
    }

    let everything = u128::MAX.to_string();
    chain.tx("the largest supply", whale.tx(&whale.send(&bob.address, &[(&everything, "big")])));
    chain.tx("from an unknown account", bob.tx(&bob.send(&alice.address, &five)));
    let too_much = alice.send(&bob.address, &[("51", "other")]);
    chain.tx_and_vote("a second message that fails", alice.tx(&[&body[..], &too_much].concat()));
    let faults =
        [send("?", "?", &[("x", "?")]), blob(2, "m".repeat(300)), number(3, 1), blob(1023, "")];
    for count in 1..=faults.len() {
        let body = [&faults[..1], &faults[faults.len() + 1 - count..]].concat().concat();
        chain.tx(&format!("{count} faults at once"), alice.tx(&body));
    }
}

fn addresses(own: &str) -> Vec<(&'static str, String)> {
    let (cosmos, bytes) = (Hrp::parse_unchecked("cosmos"), bech32::decode(own).unwrap().1);
    let plain = |prefix, bytes: &[u8]| bech32::encode::<Bech32>(prefix, bytes).unwrap();
    let spare_bits = |last| {
        let letters = bytes.iter().copied().bytes_to_fes().chain([last]);
        letters.with_checksum::<Bech32>(&cosmos).chars().collect()
    };
    vec![
        ("the signer", own.into()),
        ("the signer in capitals", own.to_uppercase()),
        ("the signer in mixed case", own.replacen('c', "C", 1)),
        ("the signer between spaces", format!(" \t{own}\r\n")),
        ("the signer between wide spaces", format!("\u{a0}\u{3000}{own}\u{2028}\u{85}")),
        ("the signer after a byte order mark", format!("\u{feff}{own}")),
        ("the signer with spare zero bits", spare_bits(Fe32::Q)),
        ("the signer with spare one bits", spare_bits(Fe32::L)),
        ("the signer in bech32m", bech32::encode::<Bech32m>(cosmos, &bytes).unwrap()),
        ("the signer under another prefix", plain(Hrp::parse_unchecked("osmo"), &bytes)),
        ("a wrong checksum", format!("{}qqqqqq", &own[..own.len() - 6])),
        ("an address of 19 bytes", plain(cosmos, &[7; 19])),
        ("an address of 32 bytes", plain(cosmos, &[7; 32])),
        ("another account", plain(cosmos, &[7; 20])),
        ("the fee collector", fee_collector().to_string()),
        ("no address", String::new()),
    ]
}

pub fn coins() -> Vec<(String, Vec<(String, String)>)> {
    let largest = u128::MAX.to_string();
    let long = [format!("{:0>78}", 5), format!("{:0>79}", 5), format!("{largest}0"), largest];
    let amounts = [
        "0", "007", "", "-1", "+1", "1.0", "1e2", " 1", "0x1", "1_0", "٥", "999999", "1000000",
        "1000001",
    ];
    let amounts =
        amounts.map(String::from).into_iter().chain(long).map(|amount| (amount, "token".into()));
    let denoms =
        ["other", "stake", "Token", "ab", "abc", "", "1abc", "a/b:c.d_e-f", "a b", "tökén"];
    let denoms = denoms.map(String::from).into_iter().chain([128, 129].map(|n| "d".repeat(n)));
    let single = amounts.chain(denoms.map(|denom| ("1".into(), denom))).map(|coin| vec![coin]);
    let several: [&[(&str, &str)]; 6] = [
        &[],
        &[("1", "other"), ("1", "token")],
        &[("1", "token"), ("1", "other")],
        &[("1", "token"), ("1", "token")],
        &[("0", "token"), ("1", "token")],
        &[("1", "token"), ("0", "unheld")],
    ];
    let several = several.map(|coins| coins.iter().map(|&(a, d)| (a.into(), d.into())).collect());
    single.chain(several).map(|coins| (format!("{coins:?}"), coins)).collect()
}
