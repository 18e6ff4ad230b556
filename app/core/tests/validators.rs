//! The validator set of each height.
#![allow(clippy::unwrap_used)]

use tenderstake_core::ledger::Validators;
use tenderstake_core::message::VoteType;
use tenderstake_core::testkit::{TestValidators, block_id};
use tenderstake_core::transition::Proof;
use tenderstake_core::{Genesis, Judge, Kind, Ledger, Protocol, Verdict, Verifier};
use tenderstake_suite::every_protocol;

fn keys(protocol: Protocol, stakes: &[u64]) -> TestValidators {
    keys_of("validators", protocol, stakes)
}

fn keys_of(chain_id: &str, protocol: Protocol, stakes: &[u64]) -> TestValidators {
    let mut keys = TestValidators::generate(chain_id, stakes, 1.into()).unwrap();
    keys.genesis = Genesis::clone(&keys.genesis).with_protocol(protocol).into();
    keys
}

fn powers(validators: &Validators) -> Vec<(usize, u64)> {
    validators.members().map(|member| (member.index, member.power)).collect()
}

#[every_protocol]
fn members_are_in_the_engines_order(protocol: Protocol) {
    let keys = keys(protocol, &[5, 9, 5, 5, 7]);
    let validators = Ledger::new(keys.genesis.clone()).validators_at(1).clone();
    let members = Vec::from_iter(validators.members());
    assert_eq!(Vec::from_iter(members.iter().map(|m| m.power)), [9, 7, 5, 5, 5]);
    assert!(members[2..].is_sorted_by_key(|member| member.address));
    for (rank, member) in members.iter().enumerate() {
        let signer = &keys.signers[member.index];
        assert_eq!(
            (member.rank, member.key, member.address),
            (rank, signer.key(), signer.address())
        );
        assert_eq!(member.name, format!("node{}", member.index));
    }
}

#[every_protocol]
fn a_slashed_validator_leaves_two_blocks_later_and_stays_a_signer(protocol: Protocol) {
    let keys = keys(protocol, &[10, 40, 30, 20]);
    let mut ledger = Ledger::new(keys.genesis.clone());
    let before = ledger.validators_at(7).clone();
    ledger.convict(2, Kind::DoubleVote, 5);
    assert_eq!(powers(ledger.validators_after(5)), [(1, 40), (3, 20), (0, 10)]);
    ledger.convict(1, Kind::DoubleVote, 5);

    assert_eq!(powers(&before), [(1, 40), (2, 30), (3, 20), (0, 10)]);
    assert_eq!(powers(ledger.validators_at(6)), powers(&before));
    let after = ledger.validators_at(7);
    assert_eq!((powers(after), after.total_power()), (vec![(3, 20), (0, 10)], 30));
    assert_eq!((after.member(1), after.member(0).unwrap().rank), (None, 1));
    assert_eq!(after.find_signer(&keys.signers[1].address()), Some(1));
    let changes = [4, 5, 6].map(|height| Vec::from_iter(ledger.power_changes(height)));
    assert_eq!(changes, [vec![], vec![(2, 0), (1, 0)], vec![]]);

    let polka = keys.polka(&after.at(7), 0, Some(block_id("block")), [0, 1, 3]);
    let proof = Proof { height: 7, polka, releases: Vec::new() };
    assert_eq!(proof.encode_in(after), proof.encode(&keys.genesis));
    assert_eq!(Proof::decode_in(&proof.encode(&keys.genesis), after), Ok(proof));
}

#[every_protocol]
fn a_slash_moves_no_bit_and_the_slashed_stay_guilty(protocol: Protocol) {
    let keys = keys(protocol, &[10, 40, 30, 20]);
    let (mut ledger, verifier) =
        (Ledger::new(keys.genesis.clone()), Verifier::new(keys.genesis.clone()));
    let evidence = keys.stage(2, Kind::InvalidTransition, &ledger.engine_set(4), 0).evidence;
    let verdict = Judge::for_block(&ledger, &verifier, 5).judge(&evidence).unwrap();
    assert!(matches!(verdict, Verdict::Guilty(_)));
    ledger.convict(2, Kind::DoubleVote, 5);
    assert_eq!(Judge::for_block(&ledger, &verifier, 50).judge(&evidence).unwrap(), verdict);

    for height in [6, 7] {
        let set = ledger.engine_set(height);
        let polka = keys.polka(&set, 0, Some(block_id("block")), [0, 1, 3]);
        let bytes = Proof { height, polka, releases: Vec::new() }.encode_in(set.validators());
        let wire: tenderstake_proto::v1::TransitionProof = prost::Message::decode(&*bytes).unwrap();
        assert_eq!(wire.polka.unwrap().signers, [0b1101]);
        assert!(Proof::verify(&bytes, 0, Some(0), &set, &verifier).is_ok());
    }
}

#[every_protocol]
fn every_past_set_stays_readable_and_the_last_validator_stays(protocol: Protocol) {
    let mut ledger = Ledger::new(keys(protocol, &[1; 20]).genesis);
    for (offender, height) in (0..20).zip(1..) {
        assert_eq!(ledger.validators_after(height).total_power(), 21 - height);
        ledger.convict(offender, Kind::DoubleVote, height);
    }
    for height in 0..20 {
        assert_eq!(ledger.validators_after(height).total_power(), 20 - height);
    }
    assert_eq!(powers(ledger.validators_at(u64::MAX)), [(19, 1)]);
    assert_eq!(ledger.power_changes(20).count(), 0);
    assert_eq!(Ledger::restore(ledger.genesis().clone(), &ledger.stored(20)).unwrap(), ledger);
}

#[every_protocol]
fn blocks_that_change_no_power_share_one_set(protocol: Protocol) {
    let ledger = Ledger::new(keys(protocol, &[1; 4]).genesis);
    let (first, later) = (ledger.validators_at(1).clone(), ledger.validators_at(1_000_000));
    assert!(std::ptr::eq(first.signers(), later.signers()));
}

#[every_protocol]
fn a_verifier_carries_nothing_over_to_another_chain(protocol: Protocol) {
    let (ours, theirs) = (keys(protocol, &[1; 4]), keys_of("other", protocol, &[1; 4]));
    let (verifier, mut vote) =
        (Verifier::new(ours.genesis.clone()), ours.signers[0].vote(VoteType::Prevote, 1, 0, None));
    assert!(verifier.for_ledger(&Ledger::new(ours.genesis)).vote(vote).is_some());
    vote.validator = theirs.signers[0].address();
    assert!(verifier.for_ledger(&Ledger::new(theirs.genesis)).vote(vote).is_none());
}
