//! A validator's way into the set from protocol 3 on: a power of 1, until it is seen to vote.

use tendermint_proto::v0_38::abci::ResponseFinalizeBlock;
use tendermint_proto::v0_38::types::BlockIdFlag;
use tenderstake_core::genesis::GenesisState;
use tenderstake_core::ledger::Status::*;
use tenderstake_core::{Amount, Protocol};
use tenderstake_node::{Modules, export};

use crate::rig::Setup;
use crate::staked::*;

fn powers(block: &ResponseFinalizeBlock) -> Vec<i64> {
    block.validator_updates.iter().map(|update| update.power).collect()
}

fn without(chain: &Staked, absent: usize, blocks: u64) {
    (0..blocks).for_each(|_| drop(chain.block_without(&[absent], &[])));
}

#[test]
fn a_joiner_has_a_power_of_1_earns_nothing_and_can_be_slashed() {
    let chain = Staked::new(Protocol::V3);
    let block = chain.run_all(vec![(4, create(4, 20, 0))]);
    assert_eq!((powers(&block), kinds(&block.events)), (vec![1], vec!["join"]));
    without(&chain, 4, 8);
    let ledger = chain.ledger();
    assert_eq!((ledger.stake(4, 9), ledger.share(4, 9)), (20.into(), Amount::zero()));
    assert_eq!([2, 3].map(|height| ledger.engine_set(height).total_power()), [100, 101]);

    let block = chain.block_without(&[4], &[chain.accuse(&signer(4), 3)]);
    assert_eq!((powers(&block), chain.status(4)), (vec![0], Slashed));
    assert_eq!(chain.ledger().stake(4, 10), Amount::zero());
}

#[test]
fn its_first_vote_seats_it_also_for_nil_and_only_then_is_a_member_displaced() {
    let chain = Staked::plain(&[25, 25, 25, 10], |it| it.max_validators = 4);
    chain.run(4, create(4, 20, 0));
    without(&chain, 4, 8);
    assert_eq!([3, 4].map(|it| chain.status(it)), [Active, Joining]);
    assert_eq!(powers(&chain.block_with(|_| BlockIdFlag::Nil, &[])), [0, 20]);
    assert_eq!([3, 4].map(|it| chain.status(it)), [Inactive, Active]);
}

#[test]
fn a_vote_from_before_it_left_does_not_seat_it() {
    let chain = Staked::plain(&[25; 4], |_| ());
    chain.run(4, delegate(4, 0, 5));
    chain.run(0, undelegate(0, 0, 10));
    chain.idle(UNBONDING_BLOCKS);
    let left = chain.height() + 1;
    chain.run_all(vec![(0, undelegate_all(0, 0)), (0, delegate(0, 0, 10)), (0, unjail(0))]);
    chain.seat(0);
    assert_eq!(chain.ledger().status_changes(0)[1..], [(left, Joining), (left + 3, Active)]);
}

#[test]
fn a_joiner_that_has_lost_its_rank_or_the_floor_waits_again() {
    let full = Staked::plain(&[25, 25, 25, 10], |it| it.max_validators = 4);
    let grown =
        Staked::plain(&[25, 25, 25, 30], |it| it.min_seat_share = Some(Amount::ratio(1, 10)));
    for (chain, to, tokens) in [(full, 3, 1), (grown, 0, 6)] {
        chain.run(4, create(4, 11, 0));
        chain.run(5, delegate(5, to, tokens));
        chain.idle(20);
        assert_eq!(chain.ledger().status_changes(4), [(1, Joining), (4, Inactive)]);
        assert_eq!(chain.status(3), Active);
    }
}

#[test]
fn a_silent_joiner_holds_the_door_until_both_100_blocks_and_a_minute_have_passed() {
    for (has_stopped_clock, jailed) in [(false, 101), (true, 104)] {
        let chain = Staked::plain(&[25; 4], |_| ());
        chain.run_all(vec![(4, create(4, 20, 0)), (5, create(5, 10, 0))]);
        for height in 2..=jailed {
            let stands_still = has_stopped_clock && height < jailed;
            chain.delay.set(chain.delay.get() - 60 * i64::from(stands_still));
            chain.block_without(&[4], &[]);
        }
        let ledger = chain.ledger();
        assert_eq!(ledger.status_changes(4), [(1, Joining), (jailed, Jailed)]);
        assert_eq!(ledger.status_changes(5), [(1, Inactive), (jailed, Joining)]);
        chain.refuses(4, unjail(4), "slashing 4", "still jailed");
    }
}

#[test]
fn three_validators_take_a_fourth_but_nobody_joins_beside_a_power_of_2() {
    let chain = Staked::plain(&[1; 3], |_| ());
    chain.run(4, create(4, 1, 0));
    chain.seat(3);
    assert_eq!(chain.ledger().engine_set(6).total_power(), 4);

    let chain = Staked::plain(&[1; 3], |_| ());
    chain.run(4, create(4, 1, 0));
    assert_eq!(powers(&chain.run_all(vec![(0, undelegate_all(0, 0))])), [0, 0]);
    chain.idle(20);
    assert_eq!(chain.status(3), Inactive);
}

#[test]
fn a_joiner_does_not_let_the_last_validator_leave() {
    let chain = Staked::plain(&[25; 4], |_| ());
    chain.run(4, create(4, 5, 0));
    chain.run_all((0..3).map(|it| (it, undelegate_all(it, it))).collect());
    assert!(chain.attempt(3, undelegate_all(3, 3)).log.contains("last"));
    chain.block_without(&[4], &[chain.accuse(&chain.validators.signers[3], 1)]);
    assert_eq!([3, 4].map(|it| chain.status(it)), [Active, Joining]);
    assert_eq!(powers(&chain.block_without(&[], &[])), [0, 5]);
}

#[test]
fn the_room_in_a_block_counts_a_joiner() {
    let room = |protocol| {
        let mut state = GenesisState::new(protocol, 1.into(), Default::default());
        state.staking.as_mut().unwrap().max_validators = 20;
        state.largest_set()
    };
    assert_eq!([Protocol::V2, Protocol::V3].map(room), [20, 21]);
}

#[test]
fn each_block_changes_the_state_while_one_joins_or_is_due_to_and_then_none() {
    let chain = Staked::plain(&[25; 4], |_| ());
    let first = chain.run_all(vec![(4, create(4, 20, 0)), (5, create(5, 10, 0))]).app_hash;
    let mut hashes = vec![first];
    hashes.extend((0..30).map(|_| chain.block_without(&[], &[]).app_hash));
    hashes.dedup();
    assert_eq!((hashes.len(), chain.ledger().status_changes(5).pop()), (14, Some((14, Active))));
}

#[test]
fn an_exports_joining_and_waiting_validators_wait_on_the_new_chain() {
    let chain = Staked::plain(&[25; 4], |_| ());
    chain.run_all(vec![(4, create(4, 20, 0)), (5, create(5, 10, 0))]);
    let mut state = None;
    chain.rig.crash(|home| state = Some(export(home, &Modules::default(), None).unwrap().state));
    let state = state.unwrap();
    let waiting = Vec::from_iter(state.validators.iter().map(|it| it.waiting));
    assert_eq!(waiting, [false, false, false, false, true, true]);

    let genesis = Box::new(move |it: &mut GenesisState| *it = state.clone());
    let mut new = Staked::with(Setup { genesis, ..setup(Protocol::V3) });
    assert_eq!(new.ledger().engine_set(1).total_power(), 100);
    new.idle(1);
    new.rig = new.rig.crash(|_| ());
    new.seat(5);
    assert_eq!(new.ledger().status_changes(4), [(0, Inactive), (1, Joining), (4, Active)]);
    assert_eq!(new.ledger().status_changes(5), [(0, Inactive), (11, Joining), (14, Active)]);
}
