//! What public commits prove. Validators 0 and 1 are a coalition of 40%.

use serde_json::{Value, json};
use tenderstake_core::fork::{ProvenFork, SignedHeader, Unproven};
use tenderstake_core::testkit::block_id;
use tenderstake_core::{BlockId, Height, Protocol, Round, Verdict};
use tenderstake_suite::every_protocol;

use crate::chain::{H, TestChain};

const LEFT: &[usize] = &[0, 1, 2];
const RIGHT: &[usize] = &[0, 1, 3];

fn chain(protocol: Protocol) -> TestChain {
    TestChain::under(protocol, &[20, 20, 30, 30])
}

/// The blocks that these voters commit from `H` on, in these rounds.
fn side(chain: &TestChain, voters: &[usize], rounds: &[Round]) -> Vec<SignedHeader> {
    let (mut parent, name) = (Some(block_id("common")), format!("{voters:?}"));
    let block = |(height, &round)| {
        let set = chain.ledger.engine_set(height);
        let header = chain.keys.signed_header(&set, (parent, &name), round, voters).unwrap();
        parent = header.block();
        header
    };
    (H..).zip(rounds).map(block).collect()
}

fn find(chain: &TestChain, sides: [&[SignedHeader]; 2]) -> Option<ProvenFork> {
    let fork = ProvenFork::find(&chain.ledger, &chain.verifier, sides.concat())?;
    for found in &fork.guilty {
        assert_eq!(
            chain.judge().judge_any(&found.evidence),
            Ok(Verdict::Guilty(found.guilt.clone()))
        );
    }
    Some(fork)
}

/// Each offender, the height of its offence, and whether that is by conflicting parents.
fn guilty(fork: &ProvenFork) -> Vec<(usize, Height, bool)> {
    let all = fork.guilty.iter();
    all.map(|it| (it.guilt.offender, it.guilt.offence_height(), it.evidence.v1().is_none()))
        .collect()
}

fn edited(header: &SignedHeader, edit: impl FnOnce(&mut Value)) -> SignedHeader {
    let mut value = json!(header);
    edit(&mut value);
    serde_json::from_value(value).unwrap()
}

#[every_protocol]
fn two_final_blocks_convict_the_coalition_or_name_it(protocol: Protocol) {
    let chain = chain(protocol);
    let (left, right) = (side(&chain, LEFT, &[0, 0, 0]), side(&chain, RIGHT, &[1, 20, 0]));
    let fork = find(&chain, [&left, &right]).unwrap();
    assert!(fork.height == H && fork.is_first && fork.is_final());
    let named = Vec::from_iter(fork.would_be_guilty.iter().map(|guilt| guilt.offender));
    match protocol >= Protocol::V3 {
        true => {
            assert_eq!((guilty(&fork), named), (vec![(0, H + 1, true), (1, H + 1, true)], vec![]))
        }
        false => assert_eq!((guilty(&fork), named), (vec![], vec![0, 1])),
    }

    let saved = serde_json::to_string(&Vec::from_iter(fork.headers())).unwrap();
    let again = find(&chain, [&serde_json::from_str::<Vec<_>>(&saved).unwrap(), &[]]).unwrap();
    assert_eq!((again.height, guilty(&again)), (H, guilty(&fork)));

    let unfinished = find(&chain, [&left, &right[..1]]).unwrap();
    assert!(!unfinished.is_final() && unfinished.guilty.is_empty());
    let late = find(&chain, [&left[1..], &right[1..]]).unwrap();
    assert!(late.height == H + 1 && !late.is_first && late.children.is_empty());
}

#[every_protocol]
fn each_offender_gets_the_piece_that_an_export_takes(protocol: Protocol) {
    let chain = chain(protocol);
    let left = side(&chain, LEFT, &[0, 0]);
    let pieces = |rounds| guilty(&find(&chain, [&left, &side(&chain, RIGHT, rounds)]).unwrap());
    assert_eq!(pieces(&[0, 0]), [(0, H, false), (1, H, false)]);
    assert_eq!(pieces(&[1, 0]), [0, 1].map(|it| (it, H + 1, protocol >= Protocol::V3)));
}

#[every_protocol]
fn one_hash_under_two_part_sets_is_no_fork(protocol: Protocol) {
    let chain = chain(protocol);
    let left = side(&chain, LEFT, &[0]);
    let block = BlockId { parts_total: 2, ..left[0].block().unwrap() };
    let other = chain.keys.commit(&chain.set(), (block, left[0].header.clone()), 1, RIGHT).unwrap();
    assert!(other.clone().verify(&chain.ledger, &chain.verifier).is_ok());
    assert!(find(&chain, [&left, &[other]]).is_none());
}

#[every_protocol]
fn only_a_genuine_quorum_for_that_very_header_proves_a_block(protocol: Protocol) {
    let chain = chain(protocol);
    let (left, real) = (side(&chain, LEFT, &[0]), side(&chain, RIGHT, &[0]).remove(0));
    let minority = side(&chain, &[0, 3], &[0]).remove(0);
    let repeated = edited(&minority, |it| {
        let entries = it["commit"]["signatures"].as_array_mut().unwrap();
        let signed = entries.iter().find(|entry| entry["block_id_flag"] == 2).unwrap().clone();
        entries.fill(signed);
    });
    let with_false_powers =
        side(&TestChain::under(protocol, &[49, 49, 1, 1]), &[0, 1], &[0]).remove(0);
    for (forged, why) in [
        (minority, Unproven::NoQuorum),
        (repeated, Unproven::NoQuorum),
        (edited(&real, |it| it["commit"]["round"] = json!(1)), Unproven::NoQuorum),
        (edited(&real, |it| it["header"]["app_hash"] = json!("AB")), Unproven::WrongHeader),
        (edited(&real, |it| it["commit"]["height"] = json!("9")), Unproven::WrongHeader),
        (edited(&real, |it| it["header"]["chain_id"] = json!("other")), Unproven::OtherChain),
        (with_false_powers, Unproven::OtherValidators),
    ] {
        assert_eq!(forged.clone().verify(&chain.ledger, &chain.verifier).err(), Some(why));
        assert!(find(&chain, [&left, &[forged]]).is_none());
    }
}

/// In that ledger the coalition alone is a quorum, and it did sign the honest block.
#[every_protocol]
fn a_false_ledger_makes_no_fork_of_an_honest_block(protocol: Protocol) {
    let (honest, liar) = (chain(protocol), TestChain::under(protocol, &[49, 48, 2, 1]));
    let real = edited(&side(&honest, LEFT, &[0])[0], |it| {
        let order = Vec::from_iter(honest.keys.signers.iter().map(|key| json!(key.address())));
        let entries = it["commit"]["signatures"].as_array_mut().unwrap();
        entries.sort_by_key(|entry| {
            order.iter().position(|it| *it == entry["validator_address"]).unwrap_or(3)
        });
    });
    assert!(find(&liar, [&[real], &side(&liar, &[0, 1], &[0])]).is_none());
}
