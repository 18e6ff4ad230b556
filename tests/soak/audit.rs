//! Holds one node's answers to the model.

use cosmrs::proto::cosmos::bank::v1beta1 as bank;
use num_rational::BigRational as Q;
use tenderstake_harness::algorithm1::figures;
use tenderstake_harness::ledger_model::{decimal, whole};
use tenderstake_harness::{Network, Rpc};

use crate::model::{Books, STAKE};

/// The node must have the model's last block.
pub fn audit(network: &Network, node: usize, books: &Books) {
    let (rpc, height, ledger) = (network.rpc(node), books.height, &books.ledger);
    let place = format!("on node {node} at height {height}");
    let line = format!("shares --height {height} --node {} --output json", rpc.url);
    let shares = network.run(&line).ok().json();
    assert_eq!(figures(&shares), ledger.figures(), "`shares` is not the model's, {place}");
    for (who, validator) in ledger.validators.iter().enumerate() {
        assert_eq!(shares["validators"][who]["status"], validator.status, "of {who}, {place}");
    }

    for ((owner, denom), &modelled) in &books.balances {
        let request =
            bank::QueryBalanceRequest { address: owner.to_string(), denom: denom.clone() };
        let reply: bank::QueryBalanceResponse =
            rpc.query("/cosmos.bank.v1beta1.Query/Balance", &request, Some(height)).unwrap();
        let told = reply.balance.unwrap().amount;
        assert_eq!(told, modelled.to_string(), "the {denom} of {owner}, {place}");
    }
    let held = |wanted: &str| {
        let balances = books.balances.iter().filter(|((_, denom), _)| denom == wanted);
        whole(balances.map(|(_, amount)| amount).sum::<u128>())
    };
    assert_eq!(supply(&rpc, "token", books), held("token"), "the supply of token, {place}");

    // No stake is made but by a reward, and none is lost but by a slash or in the 18th place.
    let bonded = ledger.total_units() * &ledger.price;
    let unbonding = whole(books.unbondings.iter().map(|it| it.tokens).sum::<u128>());
    let outside = ledger.all().map(|who| ledger.stake(who)).sum::<Q>() - &bonded + unbonding;
    let lost = &books.issued - held(STAKE) - &bonded - &outside;
    assert!(lost >= whole(0), "{} stake came from nowhere, {place}", decimal(&-&lost));
    assert!(lost < whole(1) / whole(10_u64.pow(12)), "{} stake is lost, {place}", decimal(&lost));
    if books.staking.is_some() {
        let all = held(STAKE) + bonded.floor() + outside.floor();
        assert_eq!(supply(&rpc, STAKE, books), all, "the supply of stake, {place}");
    }
}

fn supply(rpc: &Rpc, denom: &str, books: &Books) -> Q {
    let request = bank::QuerySupplyOfRequest { denom: denom.into() };
    let reply: bank::QuerySupplyOfResponse =
        rpc.query("/cosmos.bank.v1beta1.Query/SupplyOf", &request, Some(books.height)).unwrap();
    whole(reply.amount.unwrap().amount.parse::<u128>().unwrap())
}
