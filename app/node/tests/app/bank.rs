use cosmrs::proto::cosmos::bank::v1beta1::{
    QueryBalanceRequest, QueryBalanceResponse, QuerySupplyOfRequest, QuerySupplyOfResponse,
};
use cosmrs::proto::cosmos::tx::v1beta1::Fee;
use proptest::prelude::*;
use tenderstake_core::Protocol;
use tenderstake_core::account::{Account, Terms};
use tenderstake_node::Modules;
use tenderstake_node::bank::{Coins, fee_collector};
use tenderstake_node::module::{AbciError, Any, Code, Context, Module, Storage, Value, pack};
use tenderstake_suite::{every_protocol, protocols};

use crate::cases::{seeded, split};
use crate::rig::{CHAIN, FUNDS, Rig, Setup, send, signed, user};

pub fn balance(rig: &Rig, account: Account) -> u128 {
    let request = QueryBalanceRequest { address: account.to_string(), denom: "token".into() };
    let response: QueryBalanceResponse = rig.query("/cosmos.bank.v1beta1.Query/Balance", &request);
    response.balance.unwrap().amount.parse().unwrap()
}

#[every_protocol]
fn each_failure_has_the_sdks_code(protocol: Protocol) {
    let memo = Terms { memo: "x".repeat(257), ..Terms::default() };
    for (tx, code, message) in [
        (
            user(0).sign("another-chain", vec![send(0, 1, "1")], Terms::default()),
            4,
            "chain-id (rig)",
        ),
        (signed(0, 3, vec![send(0, 1, "1")]), 32, "expected 0, got 3"),
        (signed(0, 0, vec![send(0, 1, "1001")]), 5, "1000token is smaller than 1001token"),
        (signed(0, 0, vec![send(0, 1, &"9".repeat(50))]), 5, "overflows"),
        (signed(0, 0, vec![send(0, 1, "-1")]), 10, "not a whole amount"),
        (signed(0, 0, vec![send(0, 1, "0")]), 10, "must be positive"),
        (signed(0, 0, vec![send(1, 0, "1")]), 8, "signed it"),
        (
            signed(0, 0, vec![send(0, 1, "1"), pack("/no.such.Message", &())]),
            6,
            "no message handler",
        ),
        (signed(0, 0, vec![send(0, 1, "600"), send(0, 2, "600")]), 5, "insufficient funds"),
        (signed(9, 0, vec![send(9, 1, "1")]), 9, "does not exist"),
        (user(0).sign(CHAIN, vec![send(0, 1, "1")], memo), 12, "the memo"),
    ] {
        let rig = Rig::new(protocol);
        // Only a false signature is the proposer's fault.
        assert_eq!(rig.accepts(std::slice::from_ref(&tx)), code != 4);
        let result = rig.block(&[tx]).tx_results.remove(0);
        assert_eq!((result.codespace.as_str(), result.code), ("sdk", code), "{}", result.log);
        assert!(result.log.contains(message), "{}", result.log);
        assert_eq!([0, 1].map(|i| balance(&rig, user(i).account())), [FUNDS; 2]);
    }
}

#[every_protocol]
fn a_replayed_transaction_does_nothing(protocol: Protocol) {
    let rig = Rig::new(protocol);
    let tx = signed(0, 0, vec![send(0, 1, "10")]);
    assert_eq!([rig.check(&tx).code, rig.check(&tx).code], [0, 32]);
    let first = rig.block(&[tx.clone(), tx.clone()]);
    assert_eq!(rig.block(&[tx]).app_hash, first.app_hash);
    assert_eq!(balance(&rig, user(1).account()), FUNDS + 10);
}

#[every_protocol]
fn no_token_is_made_or_lost(protocol: Protocol) {
    let cases = split(seeded(16, 7), protocol, &protocols!());
    proptest!(cases, |(
        transfers in prop::collection::vec(
            (0..5_usize, 0..5_usize, prop_oneof![4 => 0..900_u128, 1 => u128::MAX - 9..], 0..30_u128, prop::bool::weighted(0.1)),
            1..40,
        )
    )| {
        let rig = Rig::new(protocol);
        let (mut balances, mut sequences, mut fees) = ([FUNDS, FUNDS, FUNDS, 0, 0], [0; 5], 0);
        for block in transfers.chunks(7) {
            let mut txs = Vec::new();
            for &(from, to, amount, fee, out_of_turn) in block {
                let offered = Fee { amount: fee.to_string().parse::<Coins>().unwrap().to_wire(), ..Fee::default() };
                let terms = Terms { sequence: sequences[from] + 1000 * u64::from(out_of_turn), fee: offered, memo: String::new() };
                txs.push(user(from).sign(CHAIN, vec![send(from, to, &amount.to_string())], terms));
                if !out_of_turn && balances[from] >= fee && (balances[from] > 0 || sequences[from] > 0) {
                    (balances[from], fees, sequences[from]) = (balances[from] - fee, fees + fee, sequences[from] + 1);
                    if balances[from] >= amount {
                        balances[from] -= amount;
                        balances[to] += amount;
                    }
                }
            }
            rig.block(&txs);
        }
        prop_assert_eq!([0, 1, 2, 3, 4].map(|i| balance(&rig, user(i).account())), balances);
        let burnt = if matches!(protocol, Protocol::V1 | Protocol::V2) { 0 } else { fees };
        prop_assert_eq!(balance(&rig, fee_collector()), fees - burnt);
        let request = QuerySupplyOfRequest { denom: "token".into() };
        let supply: QuerySupplyOfResponse = rig.query("/cosmos.bank.v1beta1.Query/SupplyOf", &request);
        prop_assert_eq!(supply.amount.unwrap().amount, (3 * FUNDS - burnt).to_string());
        prop_assert_eq!(balances.iter().sum::<u128>() + fees, 3 * FUNDS);
    });
}

/// Writes where the ledger is, and then does as its message says.
struct Unruly;

impl Module for Unruly {
    fn name(&self) -> &'static str {
        "unruly"
    }

    fn messages(&self) -> &'static [&'static str] {
        &["/succeed", "/fail", "/panic"]
    }

    fn queries(&self) -> &'static [&'static str] {
        &["/unruly.Query/Written"]
    }

    fn genesis(&self, _: &mut Storage<'_>, _: &Value) -> Result<(), AbciError> {
        Ok(())
    }

    fn execute(&self, context: &mut Context<'_>, message: &Any) -> Result<Any, AbciError> {
        context.storage.set(tenderstake_proto::key::CONVICTIONS, message.type_url.clone().into());
        context.emit("slash", [("kind", "made up".into())]);
        match message.type_url.as_str() {
            "/succeed" => Ok(Any::default()),
            "/fail" => Err(Code { space: "unruly", number: 0 }.because("no")),
            _ => panic!("as asked"),
        }
    }

    fn query(&self, storage: &Storage<'_>, _: &str, _: &[u8]) -> Result<Vec<u8>, AbciError> {
        Ok(storage.get(tenderstake_proto::key::CONVICTIONS).unwrap())
    }
}

#[every_protocol]
fn a_module_can_neither_touch_the_ledger_nor_stop_the_chain_nor_blame_a_proposer(
    protocol: Protocol,
) {
    let rig =
        Rig::with(Setup { modules: Modules::default().with(Unruly), ..Setup::under(protocol) });
    assert_eq!(rig.ask("/unruly.Query/Written", &(), 0).code, Code::PANIC.number);
    let txs: Vec<_> = (0..)
        .zip(["/succeed", "/fail", "/panic"])
        .map(|(n, url)| signed(0, n, vec![pack(url, &())]))
        .collect();
    assert!(rig.accepts(&txs));
    let results = rig.block(&txs).tx_results;
    assert_eq!(
        results.iter().map(|result| result.code).collect::<Vec<_>>(),
        [0, 1, Code::PANIC.number]
    );
    assert!(results[0].events.iter().all(|event| event.r#type != "slash"));
    assert_eq!(rig.ask("/unruly.Query/Written", &(), 0).value, "/succeed");
    assert!(rig.crash(|_| ()).ledger().convictions().is_empty());
}
