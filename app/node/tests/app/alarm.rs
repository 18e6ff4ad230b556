//! A commit over a foreign parent. The node has block 1, and its engine is at height 2.

use std::fs;

use tendermint_abci::Application;
use tendermint_proto::v0_38::abci::RequestFinalizeBlock;
use tenderstake_core::message::Vote;
use tenderstake_core::message::VoteType::{self, Precommit, Prevote};
use tenderstake_core::testkit::block_id;
use tenderstake_core::watch::Message;
use tenderstake_core::{BlockId, Height, Protocol, Round, Signature};
use tenderstake_node::wal::WalEntry;
use tenderstake_node::watcher::{Watcher, foreign_commit};
use tenderstake_node::{Modules, export};
use tenderstake_proto::path;
use tenderstake_proto::v3::QueryForeignCommitResponse;
use tenderstake_suite::every_protocol;

use crate::rig::{CHAIN, Rig};

fn node(protocol: Protocol) -> Rig {
    let rig = Rig::new(protocol);
    let hash = block_id("own").hash.to_vec().into();
    rig.finalize(RequestFinalizeBlock { hash, ..Default::default() });
    rig.app.commit();
    rig.append(WalEntry::Round(2, 0));
    rig
}

fn child(rig: &Rig, parent: BlockId) -> (BlockId, Message) {
    let (block, _, part) = rig.validators.signers[0].child(Some(parent), CHAIN, 2, &[]);
    (block, Message::Part(part))
}

fn votes(
    rig: &Rig,
    step: VoteType,
    round: Round,
    block: BlockId,
    voters: &[usize],
) -> Vec<Message> {
    let vote = |&it: &usize| rig.validators.signers[it].vote(step, 2, round, Some(block));
    voters.iter().map(|it| Message::Vote(vote(it), None)).collect()
}

fn forged(messages: Vec<Message>) -> Vec<Message> {
    let forge = |message| match message {
        Message::Vote(vote, _) => {
            Message::Vote(Vote { signature: Signature([1; 64]), ..vote }, None)
        }
        other => other,
    };
    messages.into_iter().map(forge).collect()
}

/// The height that the metric, the query and the home's file all give, after these messages.
fn alarm(rig: &Rig, watcher: &mut Watcher, messages: Vec<Message>) -> Height {
    messages.into_iter().for_each(|message| rig.append(WalEntry::received(message)));
    watcher.look().unwrap();
    let height = rig.query::<QueryForeignCommitResponse>(path::FOREIGN_COMMIT, &()).height;
    assert!(rig.app.metrics().contains(&format!("\ntenderstake_foreign_commit_height {height}\n")));
    assert_eq!(
        foreign_commit(&rig.home, &rig.validators.genesis).map_or(0, |it| it.height),
        height
    );
    height
}

#[every_protocol]
fn a_commit_over_a_foreign_parent_raises_it_whatever_else_a_peer_sends(protocol: Protocol) {
    for is_live in [false, true] {
        let rig = node(protocol);
        assert!(!is_live || rig.accepts(&[]));
        let (mut watcher, (block, part)) =
            (Watcher::new(&rig.app).unwrap(), child(&rig, block_id("foreign")));
        let commit = votes(&rig, Precommit, 3, block, &[1, 2, 3]);
        let noise =
            (0..20).flat_map(|round| forged(votes(&rig, Precommit, round, block, &[1, 2, 3])));
        let noise = Vec::from_iter(noise);
        assert_eq!(alarm(&rig, &mut watcher, [noise.clone(), commit, noise].concat()), 0);
        assert_eq!(alarm(&rig, &mut watcher, vec![part]), 2);
        let found = foreign_commit(&rig.home, &rig.validators.genesis).unwrap();
        assert_eq!(
            [found.parent, found.own_parent],
            ["foreign", "own"].map(|it| block_id(it).hash)
        );
    }
}

#[every_protocol]
fn nothing_less_raises_it(protocol: Protocol) {
    let rig = node(protocol);
    let mut watcher = Watcher::new(&rig.app).unwrap();
    let (foreign, part) = child(&rig, block_id("foreign"));
    let (own, own_part) = child(&rig, BlockId { parts_total: 2, ..block_id("own") });
    for messages in [
        vec![part, own_part],
        forged(votes(&rig, Precommit, 0, foreign, &[0, 1, 2, 3])),
        votes(&rig, Prevote, 0, foreign, &[0, 1, 2, 3]),
        votes(&rig, Precommit, 0, foreign, &[1, 2, 1, 2]),
        votes(&rig, Precommit, 1, foreign, &[3]),
        votes(&rig, Precommit, 2, own, &[0, 1, 2, 3]),
    ] {
        assert_eq!(alarm(&rig, &mut watcher, messages), 0);
    }
    assert_eq!(alarm(&rig, &mut watcher, votes(&rig, Precommit, 0, foreign, &[0])), 2);
}

#[every_protocol]
fn it_stops_an_export_of_one_sides_latest_block(protocol: Protocol) {
    let rig = node(protocol);
    let (block, part) = child(&rig, block_id("foreign"));
    let messages = [vec![part], votes(&rig, Precommit, 0, block, &[1, 2, 3])].concat();
    assert_eq!(alarm(&rig, &mut Watcher::new(&rig.app).unwrap(), messages), 2);
    rig.crash(|home| {
        let error = export(home, &Modules::default(), None).unwrap_err();
        assert!(error.to_string().contains("another side of a fork"), "{error}");
        assert_eq!(export(home, &Modules::default(), Some(1)).unwrap().height, 1);
    });
}

#[every_protocol]
fn it_outlasts_a_restart_and_the_wal_but_not_a_reset(protocol: Protocol) {
    let rig = node(protocol);
    let (block, part) = child(&rig, block_id("foreign"));
    let messages = [vec![part], votes(&rig, Precommit, 0, block, &[1, 2, 3])].concat();
    assert_eq!(alarm(&rig, &mut Watcher::new(&rig.app).unwrap(), messages), 2);

    let rig = rig.crash(|home| fs::remove_file(&home.log).unwrap());
    assert_eq!(alarm(&rig, &mut Watcher::new(&rig.app).unwrap(), vec![]), 2);

    let genesis = rig.validators.genesis.clone();
    let rig = rig.crash(|home| {
        fs::remove_file(home.store()).unwrap();
        assert_eq!(foreign_commit(home, &genesis), None);
    });
    rig.init_chain();
    assert_eq!(alarm(&rig, &mut Watcher::new(&rig.app).unwrap(), vec![]), 0);
}

#[every_protocol(from = 3)]
fn a_node_that_has_restarted_raises_it_without_its_engine(protocol: Protocol) {
    let rig = node(protocol).crash(|_| {});
    let (block, part) = child(&rig, block_id("foreign"));
    let messages = [vec![part], votes(&rig, Precommit, 0, block, &[1, 2, 3])].concat();
    assert_eq!(alarm(&rig, &mut Watcher::new(&rig.app).unwrap(), messages), 2);
}
