//! What the messages of both sides show. Validators 0 and 1 are a coalition of 40%.

use prost::Message as _;
use tendermint_proto::v0_38::types as engine;
use tenderstake_core::block::{Header, merkle};
use tenderstake_core::fork::{Fork, ForkSearch, NodeMessages};
use tenderstake_core::message::VoteType::{self, Precommit, Prevote};
use tenderstake_core::transition::Proof;
use tenderstake_core::watch::{Message, Part};
use tenderstake_core::{BlockId, Kind, Protocol, Round, Signature, Verdict};
use tenderstake_suite::every_protocol;

use crate::chain::{CHAIN, H, TestChain};

const LEFT: [usize; 3] = [0, 1, 2];
const RIGHT: [usize; 3] = [0, 1, 3];

fn chain(protocol: Protocol) -> TestChain {
    TestChain::under(protocol, &[20, 20, 30, 30])
}

/// What one validator's node received and signed.
struct Node<'a> {
    chain: &'a TestChain,
    own: usize,
    messages: NodeMessages,
}

impl<'a> Node<'a> {
    fn new(chain: &'a TestChain, own: usize) -> Self {
        Self { chain, own, messages: Vec::new() }
    }

    /// Receives the block of this maker, on a parent that one byte names.
    fn block(&mut self, maker: usize, parent: u8) -> Option<BlockId> {
        let (id, header, part) = self.chain.keys.signers[maker].block(CHAIN, H, &[]);
        let last_block_id = Some(engine::BlockId { hash: vec![parent; 32], ..Default::default() });
        let header = engine::Header { last_block_id, ..header.into() };
        let hash = Header::try_from(header.clone()).unwrap().hash().unwrap();
        let bytes = engine::Block { header: Some(header), ..Default::default() }.encode_to_vec();
        let id = BlockId { hash, parts_hash: merkle::leaf(&bytes), ..id };
        self.messages.push((Message::Part(Part { bytes, ..part }), false));
        Some(id)
    }

    fn votes(&mut self, step: VoteType, round: Round, block: Option<BlockId>, signers: &[usize]) {
        for &signer in signers {
            let vote = self.chain.keys.signers[signer].vote(step, H, round, block);
            self.messages.push((Message::Vote(vote, None), signer == self.own));
        }
    }

    /// Precommits whose proofs are the polka of `voters`, and hold no release.
    fn proven(&mut self, round: Round, block: Option<BlockId>, voters: &[usize], by: &[usize]) {
        let polka = self.chain.keys.polka(&self.chain.set(), round, block, voters.to_vec());
        let proof = Proof { height: H, polka, releases: vec![] }.encode(&self.chain.keys.genesis);
        for &signer in by {
            let key = &self.chain.keys.signers[signer];
            let extension = Some(key.extension(H, round, proof.clone()));
            let vote = key.vote(Precommit, H, round, block);
            self.messages.push((Message::Vote(vote, extension), signer == self.own));
        }
    }

    /// The node of the last of `side`, which commits its block.
    fn commit(chain: &'a TestChain, side: [usize; 3], round: Round, parent: u8) -> Self {
        let mut node = Self::new(chain, side[2]);
        let block = node.block(side[2], parent);
        node.proven(round, block, &side, &side);
        node
    }
}

fn examine<const N: usize>(nodes: [&Node<'_>; N]) -> Option<Fork> {
    let (chain, messages) = (nodes[0].chain, nodes.map(|node| node.messages.clone()));
    let fork = Fork::examine(&chain.ledger, &chain.verifier, H, &messages)?;
    for finding in &fork.findings {
        assert_eq!(chain.verdict(finding.evidence.clone()), Verdict::Guilty(finding.guilt.clone()));
    }
    Some(fork)
}

fn guilty(fork: &Fork) -> Vec<(usize, Kind)> {
    fork.findings.iter().map(|found| (found.guilt.offender, found.guilt.kind)).collect()
}

fn owing_and_excused(fork: Fork) -> (Vec<usize>, Vec<usize>) {
    fork.release.map(|release| (release.owed_by, release.excused)).unwrap()
}

#[every_protocol]
fn two_commits_in_one_round_convict_of_double_votes(protocol: Protocol) {
    let chain = chain(protocol);
    let (left, right) = (Node::commit(&chain, LEFT, 0, 1), Node::commit(&chain, RIGHT, 0, 1));
    assert!(examine([&left, &left]).is_none());
    let fork = examine([&left, &right]).unwrap();
    assert_eq!(guilty(&fork), [(0, Kind::DoubleVote), (1, Kind::DoubleVote)]);
    assert!(fork.is_first && fork.release.is_none());
}

#[every_protocol]
fn the_proofs_alone_convict_of_broken_locks_whichever_side_comes_first(protocol: Protocol) {
    let chain = chain(protocol);
    let (left, right) = (Node::commit(&chain, LEFT, 0, 1), Node::commit(&chain, RIGHT, 8, 1));
    for fork in [examine([&left, &right]).unwrap(), examine([&right, &left]).unwrap()] {
        assert_eq!(guilty(&fork), [(0, Kind::BrokenLock), (1, Kind::BrokenLock)]);
        assert_eq!(owing_and_excused(fork), (vec![], vec![]));
    }
}

#[every_protocol]
fn a_flood_of_rounds_hides_nothing(protocol: Protocol) {
    let chain = chain(protocol);
    let (left, mut right) = (Node::commit(&chain, LEFT, 0, 1), Node::new(&chain, 3));
    (2..200).for_each(|round| right.votes(Prevote, round, None, &[0, 1]));
    right.messages.extend(Node::commit(&chain, RIGHT, 1, 1).messages);
    assert_eq!(guilty(&examine([&left, &right]).unwrap()).len(), 2);
}

#[every_protocol]
fn who_abstains_or_outwaits_the_window_owes_a_release(protocol: Protocol) {
    let chain = chain(protocol);
    let (left, mut right) = (Node::commit(&chain, LEFT, 0, 1), Node::new(&chain, 3));
    let block = right.block(3, 1);
    right.proven(1, block, &RIGHT, &[0, 3]);
    right.votes(Precommit, 1, block, &[1]);
    let fork = examine([&left, &right]).unwrap();
    assert_eq!(guilty(&fork), [(0, Kind::BrokenLock)]);
    assert_eq!(owing_and_excused(fork), (vec![1], vec![]));

    let fork = examine([&left, &Node::commit(&chain, RIGHT, 9, 1)]).unwrap();
    assert_eq!(guilty(&fork), []);
    assert_eq!(owing_and_excused(fork), (vec![0, 1], vec![]));
}

#[every_protocol]
fn an_honest_node_that_a_nil_polka_unlocked_is_not_named(protocol: Protocol) {
    let chain = chain(protocol);
    let (left, mut right) = (Node::commit(&chain, LEFT, 0, 1), Node::new(&chain, 3));
    right.votes(Prevote, 1, None, &RIGHT);
    let block = right.block(3, 1);
    right.proven(9, block, &[0, 1, 2, 3], &[0, 1, 2, 3]);
    assert_eq!(owing_and_excused(examine([&left, &right]).unwrap()), (vec![0, 1], vec![]));
}

#[every_protocol]
fn a_prevote_for_nil_is_never_blamed(protocol: Protocol) {
    let chain = chain(protocol);
    let (left, mut right) = (Node::commit(&chain, LEFT, 0, 1), Node::new(&chain, 3));
    right.votes(Prevote, 1, None, &[0, 1, 2, 3]);
    let block = right.block(3, 1);
    right.votes(Precommit, 2, block, &RIGHT);
    assert_eq!(owing_and_excused(examine([&left, &right]).unwrap()), (vec![], vec![]));
    right.votes(Prevote, 2, block, &RIGHT);
    assert_eq!(owing_and_excused(examine([&left, &right]).unwrap()), (vec![0, 1], vec![]));
}

#[every_protocol]
fn within_the_window_a_polka_for_nil_releases_only_on_protocol_1(protocol: Protocol) {
    let chain = chain(protocol);
    let (left, mut right) = (Node::commit(&chain, LEFT, 0, 1), Node::new(&chain, 3));
    right.votes(Prevote, 1, None, &[1, 2, 3]);
    let block = right.block(3, 1);
    [Prevote, Precommit].into_iter().for_each(|step| right.votes(step, 2, block, &RIGHT));
    let owing = if protocol == Protocol::V1 { vec![1] } else { vec![0, 1] };
    assert_eq!(owing_and_excused(examine([&left, &right]).unwrap()), (owing, vec![]));
}

#[every_protocol]
fn precommits_of_the_next_height_convict_from_wals_even_without_a_commit(protocol: Protocol) {
    let chain = chain(protocol);
    let (mut left, mut right) =
        (Node::commit(&chain, LEFT, 0, 1), Node::commit(&chain, RIGHT, 9, 1));
    let commits = examine([&left, &right]).unwrap().commits;
    let sides = [(&mut left, &LEFT[..]), (&mut right, &[1, 3])];
    for (round, ((node, voters), commit)) in (0..).zip(sides.into_iter().zip(&commits)) {
        let (child, _, part) = chain.key().child(commit.block, CHAIN, H + 1, &[]);
        let votes = voters
            .iter()
            .map(|&it| chain.keys.signers[it].vote(Precommit, H + 1, round, Some(child)));
        let messages = votes.map(|vote| Message::Vote(vote, None)).chain([Message::Part(part)]);
        node.messages.extend(messages.map(|message| (message, false)));
    }
    let fork = examine([&left, &right]).unwrap();
    let guilty = Vec::from_iter(fork.guilty.iter().map(|found| found.guilt.offender));
    let spared = Vec::from_iter(fork.would_be_guilty.iter().map(|guilt| guilt.offender));
    assert_eq!(
        if protocol >= Protocol::V3 { [guilty, spared] } else { [spared, guilty] },
        [vec![1], vec![]]
    );
    assert_eq!(fork.final_blocks, [commits[0].block.unwrap().hash]);
}

#[every_protocol]
fn only_a_wal_with_the_polka_before_its_own_prevote_excuses(protocol: Protocol) {
    let chain = chain(protocol);
    let (left, mut right) = (Node::commit(&chain, LEFT, 0, 1), Node::new(&chain, 3));
    right.votes(Prevote, 1, None, &[0, 1, 2, 3]);
    let block = right.block(3, 1);
    right.proven(9, block, &[0, 1, 2, 3], &RIGHT);
    let with_wal = |order: [usize; 4]| {
        let mut node = Node::new(&chain, 2);
        node.votes(Prevote, 1, None, &order);
        node
    };
    let (late, early) = (with_wal([0, 1, 3, 2]), with_wal([0, 1, 2, 3]));
    let named = |fork: Option<Fork>| owing_and_excused(fork.unwrap());
    assert_eq!(named(examine([&left, &right, &late])), (vec![0, 1], vec![2]));
    assert_eq!(named(examine([&left, &right])), (vec![0, 1, 2], vec![]));
    assert_eq!(named(examine([&left, &right, &early])), (vec![0, 1, 2], vec![]));
    assert_eq!(named(examine([&left, &right, &early, &late])), (vec![0, 1, 2], vec![]));
}

#[every_protocol]
fn past_the_first_height_a_proof_from_another_validator_set_convicts_nobody(protocol: Protocol) {
    let chain = chain(protocol);
    let with_parent = |parent| {
        let mut right = Node::commit(&chain, RIGHT, 0, parent);
        // These two are a quorum on a side that has lost validator 2.
        let block = right.block(3, parent);
        right.proven(1, block, &[1, 3], &[3]);
        examine([&Node::commit(&chain, LEFT, 0, 1), &right]).unwrap()
    };
    assert!(guilty(&with_parent(1)).contains(&(3, Kind::InvalidTransition)));
    assert!(!with_parent(2).is_first);
    assert_eq!(guilty(&with_parent(2)), [(0, Kind::DoubleVote), (1, Kind::DoubleVote)]);
}

#[every_protocol]
fn a_forged_commit_is_worth_a_look_and_is_no_fork(protocol: Protocol) {
    let chain = chain(protocol);
    let (left, mut right) = (Node::commit(&chain, LEFT, 0, 1), Node::commit(&chain, RIGHT, 0, 1));
    if let Some((Message::Vote(vote, _), _)) = right.messages.last_mut() {
        vote.signature = Signature([1; 64]);
    }
    let mut search = ForkSearch::default();
    for (node, heights) in [(&left, vec![]), (&left, vec![]), (&right, vec![H])] {
        node.messages.iter().for_each(|(message, _)| search.add(&chain.judge(), message));
        assert_eq!(search.heights(), heights);
    }
    let genuine = Node::commit(&chain, RIGHT, 0, 1);
    for (nodes, heights) in [
        (vec![&left, &right], vec![]),
        (vec![&right, &left], vec![]),
        (vec![&right, &left, &genuine], vec![H]),
    ] {
        let run = |mut search: ForkSearch| {
            let messages = nodes.iter().flat_map(|node| &node.messages);
            messages.for_each(|(message, _)| search.add(&chain.judge(), message));
            search
        };
        assert_eq!(run(run(ForkSearch::default()).recheck()).heights(), heights);
    }
    assert!(examine([&left, &right]).is_none());
}
