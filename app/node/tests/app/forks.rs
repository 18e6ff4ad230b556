//! The search for a fork in WALs.

use tenderstake_core::message::VoteType::Precommit;
use tenderstake_core::testkit::block_id;
use tenderstake_core::watch::Message;
use tenderstake_core::{Height, Kind, Protocol};
use tenderstake_node::wal::WalEntry;
use tenderstake_node::watcher::{UnfitHomes, scan_for_fork};
use tenderstake_suite::every_protocol;

use crate::rig::{Rig, Setup};

fn commit(rig: &Rig, height: Height, block: &str, chain_id: &str) {
    rig.append(WalEntry::Round(height, 0));
    for key in &rig.validators.signers[..3] {
        let vote = key.on(chain_id).vote(Precommit, height, 0, Some(block_id(block)));
        rig.append(WalEntry::received(Message::Vote(vote, None)));
    }
}

#[every_protocol]
fn forged_commits_do_not_hide_the_first_fork(protocol: Protocol) {
    let (left, right) = (Rig::new(protocol), Rig::blank(Setup::under(protocol)));
    let chain_id = left.validators.genesis.chain_id().to_owned();
    for height in 1..=30 {
        commit(&left, height, "left", &chain_id);
        commit(&right, height, "right", if height < 25 { "forged" } else { &chain_id });
    }
    left.block(&[]);
    right.crash(|right| {
        left.crash(|left| {
            let scan = scan_for_fork(&[right.clone(), left.clone()]).unwrap();
            assert_eq!(scan.heights, [Some(1..=30), Some(1..=30)]);
            let fork = scan.fork.unwrap();
            let kinds: Vec<_> = fork.findings.iter().map(|found| found.guilt.kind).collect();
            assert_eq!((fork.height, kinds), (25, vec![Kind::DoubleVote; 3]));

            let without_store = scan_for_fork(std::slice::from_ref(right));
            assert!(without_store.is_err_and(|error| error.is::<UnfitHomes>()));
        });
    });
}

#[every_protocol]
fn homes_of_two_chains_are_refused(protocol: Protocol) {
    let (one, another) =
        (Rig::new(protocol), Rig::with(Setup { stakes: vec![30; 4], ..Setup::under(protocol) }));
    [&one, &another].iter().for_each(|rig| drop(rig.block(&[])));
    one.crash(|one| {
        another.crash(|another| {
            let error = scan_for_fork(&[one.clone(), another.clone()]).err().unwrap();
            assert!(error.to_string().contains("two chains"), "{error}");
        });
    });
}

#[every_protocol]
fn a_store_judges_only_as_far_as_its_own_engine_came(protocol: Protocol) {
    let scan = |reached: [Height; 2]| {
        let (ahead, behind, side) =
            (Rig::new(protocol), Rig::new(protocol), Rig::blank(Setup::under(protocol)));
        let chain_id = side.validators.genesis.chain_id().to_owned();
        ["left", "right"].iter().for_each(|block| commit(&side, 10, block, &chain_id));
        for (rig, height) in [&ahead, &behind].into_iter().zip(reached) {
            rig.block(&[]);
            rig.append(WalEntry::Round(height, 0));
        }
        ahead.block(&[ahead.accusation(3, Kind::DoubleVote)]);
        let mut found = None;
        ahead.crash(|ahead| {
            behind.crash(|behind| {
                side.crash(|side| {
                    let scan = scan_for_fork(&[ahead, behind, side].map(Clone::clone)).unwrap();
                    found = Some((scan.horizon, scan.fork.map(|fork| fork.height)));
                });
            });
        });
        found.unwrap()
    };
    assert_eq!(scan([3, 2]), (4, None));
    assert_eq!(scan([3, 10]), (10, Some(10)));
    assert_eq!(scan([3, 500]), (67, Some(10)));
}
