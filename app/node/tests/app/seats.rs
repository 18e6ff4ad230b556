//! What a seat takes from protocol 3 on, who gets the next, and what a fee cannot buy.

use cosmrs::proto::cosmos::staking::v1beta1 as staking;
use prost::Message;
use tenderstake_core::evidence::InvalidTransition;
use tenderstake_core::ledger::Status::*;
use tenderstake_core::staking::type_url;
use tenderstake_core::upgrade::switch_block;
use tenderstake_core::{Amount, Evidence, Hash, Protocol, tx};
use tenderstake_node::module::pack;
use tenderstake_proto::frozen::v3::CaseExtension;
use tenderstake_proto::{path, v1};
use tenderstake_suite::every_protocol;

use crate::rig::{CHAIN, Setup, signed, user};
use crate::staked::*;

fn entry(chain: &Staked, validator: usize) -> Option<u64> {
    let changes = chain.ledger().status_changes(validator);
    changes.into_iter().find(|&(_, status)| status == Joining).map(|(height, _)| height)
}

#[test]
fn a_seat_is_asked_of_a_newcomer_and_of_a_member_that_is_unbonded_from() {
    let chain = Staked::plain(&[100_000; 4], |_| ());
    chain.refuses(4, create(4, 39, 0), "tenderstake 114", "takes 40 tokens");
    chain.run_all(vec![(4, create(4, 40, 0)), (5, delegate(5, 4, 10))]);
    chain.seat(4);
    chain.run(5, undelegate(5, 4, 9));
    assert_eq!(chain.status(4), Active);
    chain.run(4, undelegate(4, 4, 2));
    chain.idle(12);
    assert_eq!(chain.status(4), Inactive);
    chain.run(5, delegate(5, 4, 1));
    assert_eq!(chain.status(4), Joining);
}

#[test]
fn neither_the_growth_of_others_nor_a_bond_that_comes_and_goes_unseats_a_member() {
    let chain =
        Staked::plain(&[100, 100, 100, 40], |it| it.min_seat_share = Some(Amount::ratio(1, 10)));
    chain.run_all(
        [15, 25, 35].into_iter().zip(0..).map(|(n, to)| (4, delegate(4, to, n))).collect(),
    );
    chain.run(5, delegate(5, 3, 1));
    chain.run(5, undelegate(5, 3, 1));
    assert_eq!((chain.status(3), chain.ledger().seat_price(4)), (Active, 42.into()));
    chain.run(3, undelegate(3, 3, 3));
    assert_eq!(chain.status(3), Inactive);
}

#[test]
fn one_enters_in_ten_blocks_by_stake_times_wait_and_any_number_leave_at_once() {
    let chain = Staked::plain(&[25; 4], |_| ());
    chain.run_all(vec![(4, create(4, 10, 0)), (5, create(5, 20, 0))]);
    chain.idle_through(8);
    chain.run(6, create(6, 30, 0));
    chain.idle_through(24);
    assert_eq!([5, 4, 6].map(|it| entry(&chain, it)), [1, 11, 21].map(Some));
    let block = chain.run_all((4..7).map(|it| (it, undelegate_all(it, it))).collect());
    assert_eq!(Vec::from_iter(block.validator_updates.iter().map(|it| it.power)), [0; 3]);
}

#[test]
fn a_late_bond_does_not_inherit_an_old_wait() {
    let chain = Staked::plain(&[25; 4], |_| ());
    chain.run_all(vec![(4, create(4, 20, 0)), (5, create(5, 4, 0)), (6, create(6, 8, 0))]);
    chain.idle_through(10);
    chain.run(5, delegate(5, 5, 30));
    assert_eq!([5, 6].map(|it| chain.status(it)), [Inactive, Joining]);
}

#[every_protocol(from = 2)]
fn from_protocol_3_on_the_cap_counts_whole_units_at_the_transactions_end(protocol: Protocol) {
    let code = if protocol == Protocol::V2 { 0 } else { 109 };
    let loans = [1, 2, 3].map(|to| delegate(4, to, 10));
    let lent = [&loans[..], &[delegate(4, 0, 20)], &[1, 2, 3].map(|of| undelegate(4, of, 10))];
    let block = Staked::new(protocol).block_without(&[], &[signed(4, 0, lent.concat())]);
    assert_eq!(block.tx_results[0].code, code, "{}", block.tx_results[0].log);

    // Each of the four gets 0.98 of a unit, which the engine does not count.
    let chain = Staked::new(protocol);
    chain.idle(1);
    let rounded = [&[0, 1, 2, 3].map(|to| delegate(4, to, 1))[..], &[create(4, 53, 0)]].concat();
    assert_eq!(chain.block_without(&[], &[signed(4, 0, rounded)]).tx_results[0].code, code);
}

#[test]
fn a_jailing_lasts_ten_minutes() {
    let chain = Staked::plain(&[25; 4], |_| ());
    let unjails =
        |_| chain.block_without(&[3], &chain.sign(vec![(3, unjail(3))])).tx_results[0].code;
    let codes = Vec::from_iter((1..=31).map(unjails));
    assert_eq!(codes, [&[5; 20][..], &[4; 10], &[0]].concat());
    assert_eq!(chain.ledger().status_changes(3), [(0, Active), (21, Jailed), (31, Joining)]);
}

#[every_protocol(from = 2)]
fn from_protocol_3_on_a_case_keeps_only_the_hash_and_place_of_large_evidence(protocol: Protocol) {
    let chain = Staked::new(protocol);
    for (offender, bytes) in [(0, 16_000), (1, 16_384)] {
        let signer = &chain.validators.signers[offender];
        let (validator_address, extension) =
            (signer.address(), signer.extension(1, 0, vec![7; bytes]));
        let evidence = Evidence::from(InvalidTransition { validator_address, extension });
        chain.block_without(&[], &[tx::submit_evidence(CHAIN, &evidence, None)]);
        assert_eq!(chain.status(offender), Slashed);

        let request = v1::QueryCaseRequest { validator_address: validator_address.to_vec() };
        let case = chain.ask(path::CASE, &request, 0).value;
        let rest = CaseExtension::decode(case.clone()).unwrap();
        if protocol == Protocol::V2 || offender == 0 {
            assert!(case.len() > bytes && rest == CaseExtension::default());
        } else {
            let hash = Hash::of(tenderstake_core::AnyEvidence::from(evidence).to_any().value);
            assert_eq!(
                (case.len() < 200, rest.evidence_hash, rest.height),
                (true, hash.to_vec(), 2)
            );
        }
    }
}

#[every_protocol(from = 2)]
fn from_protocol_3_on_a_validator_is_renamed_once_a_day(protocol: Protocol) {
    let chain = Staked::new(protocol);
    let rename = |name: &str| {
        let description = Some(staking::Description { moniker: name.into(), ..<_>::default() });
        let edit = staking::MsgEditValidator {
            validator_address: valoper(0),
            description,
            ..<_>::default()
        };
        chain.attempt(0, pack(type_url::EDIT_VALIDATOR, &edit)).code
    };
    assert_eq!(rename("first"), 0);
    chain.delay.set(chain.delay.get() + 86_400 - 120);
    let early = if protocol == Protocol::V2 { 0 } else { 115 };
    assert_eq!([rename("second"), rename("third")], [early, 0]);
}

#[every_protocol(from = 2)]
fn from_protocol_3_on_an_undelegation_leaves_no_dust(protocol: Protocol) {
    let chain = Staked::new(protocol);
    chain.run_all(vec![(4, delegate(4, 0, 5)), (5, delegate(5, 0, 5))]);
    chain.run_all(vec![(4, undelegate(4, 0, 5)), (5, undelegate(5, 0, 4))]);
    let is_open = |who| chain.delegations(0).contains_key(&user(who).account().to_string());
    assert_eq!([4, 5].map(is_open), [protocol == Protocol::V2, true]);
    chain.idle(UNBONDING_BLOCKS);
    assert_eq!(chain.balance(user(4).account()), FUNDS);
}

#[test]
fn the_new_rules_begin_three_blocks_after_the_switch_and_move_nothing() {
    let chain = Staked::with(Setup { stakes: vec![100_000; 4], ..setup(Protocol::V2) });
    // It is under both the floor and its operator's share.
    chain.run_all(vec![(4, create(4, 2, 0)), (5, delegate(5, 4, 30))]);
    chain.block_without(&[], &switch_block(CHAIN, 3));
    chain.idle(1);
    chain.run(5, create(5, 2, 0));
    let before = chain.ledger();
    chain.refuses(6, create(6, 2, 0), "tenderstake 114", "a seat takes");
    for _ in 0..12 {
        let block = chain.block_without(&[], &[]);
        assert!(block.validator_updates.is_empty() && block.events.is_empty());
    }
    assert!(chain.ledger() == before && (0..6).all(|it| chain.status(it) == Active));
    chain.refuses(6, delegate(6, 4, 1), "staking 16", "only 0 more tokens");
}
