//! Evidence through CheckTx, proposals and blocks.

use tendermint_proto::v0_38::abci::{
    Misbehavior, MisbehaviorType, RequestFinalizeBlock, ResponseFinalizeBlock, Validator,
};
use tenderstake_core::block::ABSTENTION_TX;
use tenderstake_core::code::Code;
use tenderstake_core::{Kind, Protocol, Verifier, tx};
use tenderstake_suite::every_protocol;

use crate::rig::{CHAIN, Rig, Setup, send, signed, user};

fn report(rig: &Rig, offender: usize, kind: MisbehaviorType) -> Misbehavior {
    let validator = Validator {
        address: rig.validators.signers[offender].address().to_vec().into(),
        power: 25,
    };
    Misbehavior { r#type: kind.into(), validator: Some(validator), height: 1, ..Default::default() }
}

fn codes(block: &ResponseFinalizeBlock) -> Vec<u32> {
    block.tx_results.iter().map(|result| result.code).collect()
}

#[every_protocol]
fn the_mempool_takes_one_guilty_piece_for_each_unconvicted_offender(protocol: Protocol) {
    let rig = Rig::new(protocol);
    let first = rig.accusation(1, Kind::DoubleVote);
    let second = rig.accusation(1, Kind::BrokenLock);
    assert_eq!([rig.check(&first).code, rig.check(&first).code], [0, 0]);
    assert_eq!(rig.check(&second).code, Code::ALREADY_PENDING.number);
    assert_eq!(rig.check(&rig.accusation(2, Kind::DoubleVote)).code, 0);
    assert_eq!(rig.check(ABSTENTION_TX).code, Code::ABSTENTION.number);
    let impostor = tx::slash(CHAIN, &rig.evidence(3, Kind::DoubleVote), &user(0));
    assert_eq!(rig.check(&impostor).code, Code::UNAUTHORIZED.number);
    rig.block(&[first]);
    let refusal = rig.check(&second);
    assert_eq!(
        (refusal.codespace.as_str(), refusal.code),
        ("tenderstake", Code::ALREADY_CONVICTED.number)
    );
}

#[every_protocol]
fn a_proposal_has_evidence_first_once_and_nothing_invalid(protocol: Protocol) {
    let rig = Rig::new(protocol);
    let [pending, listed] = [1, 2].map(|offender| rig.accusation(offender, Kind::DoubleVote));
    let transfers = [0, 1].map(|sequence| signed(0, sequence, vec![send(0, 1, "5")]));
    let invalid = [
        b"junk".to_vec(),
        ABSTENTION_TX.into(),
        tx::submit_evidence(CHAIN, &rig.validators.slander(0, 1), None),
    ];
    rig.check(&pending);
    let offered =
        [&invalid[..], &transfers, &[listed.clone(), rig.accusation(2, Kind::InvalidValue)]]
            .concat();

    let block = rig.propose(&offered, 1 << 20);
    assert_eq!(block, [pending, listed, transfers[0].clone(), transfers[1].clone()]);
    assert!(rig.accepts(&block) && invalid.iter().all(|tx| !rig.accepts(std::slice::from_ref(tx))));
    // The engine counts three bytes of framing for each of these.
    let size = block.iter().map(|tx| tx.len() as i64 + 3).sum::<i64>();
    assert_eq!([size, size - 1, 0].map(|room| rig.propose(&offered, room).len()), [4, 3, 0]);
}

#[every_protocol]
fn reports_come_first_each_removal_is_sent_once_and_the_last_validator_stays(protocol: Protocol) {
    let rig = Rig::new(protocol);
    let mut misbehavior = vec![
        report(&rig, 0, MisbehaviorType::DuplicateVote),
        report(&rig, 0, MisbehaviorType::DuplicateVote),
        report(&rig, 1, MisbehaviorType::LightClientAttack),
        report(&rig, 2, MisbehaviorType::Unknown),
        Misbehavior::default(),
    ];
    let mut events = vec!["slash", "slash", "slash", "spare"];
    if protocol >= Protocol::V2 {
        // The light-client report slashes nobody, so it takes another to leave one validator.
        misbehavior.push(report(&rig, 1, MisbehaviorType::DuplicateVote));
        events.insert(1, "light_client_attack");
    }
    let txs =
        [0, 3, 3, 2].map(|offender| rig.accusation(offender, Kind::InvalidValue).into()).into();
    let block = rig.finalize(RequestFinalizeBlock { misbehavior, txs, ..Default::default() });
    tendermint_abci::Application::commit(&rig.app);

    assert_eq!(codes(&block), [0; 4]);
    assert_eq!(
        block.validator_updates.iter().map(|update| update.power).collect::<Vec<_>>(),
        [0; 3]
    );
    assert_eq!(block.events.iter().map(|event| &event.r#type).collect::<Vec<_>>(), events);
    let convictions: Vec<_> =
        rig.ledger().convictions().iter().map(|c| (c.offender, c.kind)).collect();
    assert_eq!(
        convictions,
        [
            (0, Kind::DoubleVote),
            (1, Kind::DoubleVote),
            (3, Kind::InvalidValue),
            (2, Kind::InvalidValue)
        ]
    );
    assert!(
        rig.block(&[rig.accusation(0, Kind::DoubleVote), rig.accusation(2, Kind::DoubleVote)])
            .validator_updates
            .is_empty()
    );
}

#[every_protocol]
fn a_block_that_nobody_checked_changes_nothing_by_its_invalid_transactions(protocol: Protocol) {
    let rig = Rig::new(protocol);
    let before = rig.block(&[]).app_hash;
    let early = rig.validators.stage(1, Kind::DoubleVote, &rig.ledger().engine_set(99), 0).evidence;
    let slander = tx::slash(CHAIN, &rig.validators.slander(0, 1), &rig.validators.reporters[0]);
    let block = rig.block(&[
        vec![],
        vec![7; 1 << 20],
        ABSTENTION_TX.into(),
        slander,
        tx::submit_evidence(CHAIN, &early, None),
    ]);
    assert_eq!(codes(&block), [2, 21, 107, 103, 104]);
    assert_eq!(block.app_hash, before);
}

#[every_protocol]
fn caches_and_what_a_node_saw_before_change_no_result(protocol: Protocol) {
    let (warm, cold) = (
        Rig::new(protocol),
        Rig::with(Setup { verifier: Verifier::uncached, ..Setup::under(protocol) }),
    );
    let mut txs: Vec<_> = (0..60)
        .map(|sequence| signed(0, sequence, vec![send(0, sequence as usize % 7, "20")]))
        .collect();
    txs.extend([
        warm.accusation(1, Kind::BrokenLock),
        tx::submit_evidence(CHAIN, &warm.validators.slander(0, 1), None),
    ]);
    let mut forged = txs[0].clone();
    *forged.last_mut().unwrap() ^= 1;
    txs.push(forged);
    txs.iter().for_each(|tx| drop(warm.check(tx)));
    warm.accepts(&txs);
    warm.finalize(RequestFinalizeBlock {
        txs: vec![warm.accusation(2, Kind::DoubleVote).into()],
        ..Default::default()
    });
    assert_eq!(warm.block(&txs), cold.block(&txs));
    assert_eq!(warm.block(&txs), cold.block(&txs));
}
