//! The search for a fork among nodes that prune, lag, fail and lie. Validators 0 and 1 hold 40%.

use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use tenderstake_client::fork::{BlockSource, Comparison, Relation, compare, prove};
use tenderstake_client::{Chain, Error};
use tenderstake_core::fork::{SignedHeader, Unproven};
use tenderstake_core::testkit::TestValidators;
use tenderstake_core::{Amount, BlockId, Height, Ledger, Protocol};

const LEFT: &[usize] = &[0, 1, 2];
const RIGHT: &[usize] = &[0, 1, 3];
const STAKES: [u64; 4] = [20, 20, 30, 30];
const TIP: Height = 70;

struct Node {
    /// From height 1.
    blocks: Vec<SignedHeader>,
    claims: Result<RangeInclusive<Height>, Error>,
    /// It may have pruned more than it claims.
    oldest: Height,
    chain: Chain,
    requests: AtomicUsize,
}

fn validators(stakes: [u64; 4]) -> (TestValidators, Chain) {
    let mut keys = TestValidators::generate("compared", &stakes, Amount::from(1)).unwrap();
    keys.genesis = (*keys.genesis).clone().with_protocol(Protocol::LATEST).into();
    let chain = Chain::new(Ledger::new(keys.genesis.clone()), TIP);
    (keys, chain)
}

impl Node {
    /// From `fork` on, it has the blocks of these voters, each side's in a round of its own.
    fn on(voters: &[usize], fork: Height) -> Self {
        let ((keys, chain), mut blocks) = (validators(STAKES), Vec::<SignedHeader>::new());
        for height in 1..=TIP {
            let voters = if height < fork { LEFT } else { voters };
            let block = (blocks.last().and_then(SignedHeader::block), &*format!("{voters:?}"));
            let (set, round) = (chain.ledger.engine_set(height), (voters != LEFT).into());
            blocks.push(keys.signed_header(&set, block, round, voters).unwrap());
        }
        Self { blocks, claims: Ok(1..=TIP), oldest: 1, chain, requests: 0.into() }
    }

    fn left() -> Self {
        Self::on(LEFT, 1)
    }

    fn with(self, heights: RangeInclusive<Height>) -> Self {
        Self { oldest: *heights.start(), claims: Ok(heights), ..self }
    }
}

impl BlockSource for Node {
    async fn heights(&self) -> Result<Option<RangeInclusive<Height>>, Error> {
        self.claims.clone().map(Some)
    }

    async fn signed_header(&self, height: Height) -> Result<SignedHeader, Error> {
        self.requests.fetch_add(1, Relaxed);
        let header = self.blocks.get(height as usize - 1).filter(|_| height >= self.oldest);
        header.cloned().ok_or(Error::Engine("no such block".into()))
    }

    async fn ledger(&self) -> Option<Chain> {
        Some(self.chain.clone())
    }
}

/// By the first node's ledger.
async fn compared(nodes: &[Node]) -> Comparison {
    compare(&nodes[0].chain, nodes).await
}

/// The fork's height, whether it is first, and the guilty.
async fn found(nodes: &[Node]) -> Option<(Height, bool, Vec<usize>)> {
    let (fork, _) = compared(nodes).await.fork?;
    Some((fork.height, fork.is_first, fork.guilty.iter().map(|it| it.guilt.offender).collect()))
}

#[tokio::test]
async fn the_first_forked_height_takes_few_requests() {
    for height in [1, 2, 3, 17, 36, 66, 68, 69] {
        let nodes = [Node::left(), Node::on(RIGHT, height)];
        assert_eq!(found(&nodes).await, Some((height, true, vec![0, 1])));
        let most = 2 * (TIP - height + 1).ilog2() as usize + 3;
        assert!(nodes.iter().all(|node| node.requests.load(Relaxed) <= most), "at {height}");
    }
    assert_eq!(found(&[Node::left(), Node::on(RIGHT, TIP)]).await, Some((TIP, true, vec![])));
}

#[tokio::test]
async fn nodes_that_agree_are_asked_for_each_tip_once() {
    let nodes = [Node::left(), Node::left(), Node::on(RIGHT, 50).with(1..=49)];
    let comparison = compared(&nodes).await;
    assert!(comparison.fork.is_none());
    assert!(matches!(
        comparison.pairs[..],
        [(_, Relation::Agree(TIP)), (_, Relation::Agree(49)), _]
    ));
    assert_eq!(nodes.map(|node| node.requests.into_inner()), [2, 2, 1]);
}

#[tokio::test]
async fn pruned_lagging_and_unreachable_nodes_each_add_what_they_have() {
    let right = || Node::on(RIGHT, 20);
    let down = Node { claims: Err(Error::Engine("down".into())), ..right() };
    let nodes = [down, right().with(21..=TIP), Node::left(), right().with(1..=20)];
    assert_eq!(found(&nodes).await, Some((20, true, vec![0, 1])));
    assert!(compared(&nodes).await.nodes[0].is_err());

    for pruned in [right().with(30..=TIP), Node { oldest: 30, ..right() }] {
        assert_eq!(found(&[Node::left(), pruned]).await, Some((30, false, vec![0, 1])));
    }
    let apart = compared(&[Node::left().with(1..=25), right().with(30..=TIP)]).await;
    assert!(apart.fork.is_none() && matches!(apart.pairs[..], [(_, Relation::Unknown)]));
}

#[tokio::test]
async fn a_lying_node_neither_fakes_a_fork_nor_hides_one() {
    let liar = || Node::on(&[0, 1], 5);
    let faked = compared(&[Node::left(), liar()]).await;
    assert!(faked.fork.is_none());
    let why = Unproven::NoQuorum;
    assert!(
        matches!(faked.pairs[0].1, Relation::Disputed { height: 5, node: 1, why: it } if it == why)
    );

    let with_false_ledger = Node { chain: validators([49, 49, 1, 1]).1, ..liar() };
    let boasting = Node { claims: Ok(1..=Height::MAX), ..Node::left() };
    for liar in [liar(), with_false_ledger, boasting] {
        let nodes = [liar, Node::left(), Node::on(RIGHT, 20)];
        assert_eq!(found(&nodes).await, Some((20, true, vec![0, 1])));
    }
}

/// Its own child is genuine in that ledger, whose powers are false from height 21 on.
#[tokio::test]
async fn a_ledger_that_is_false_from_the_next_height_on_hides_no_culprit() {
    let (keys, mut chain) = validators(STAKES);
    chain.ledger.bond(0, &5.into(), 19).unwrap();
    let mut liar = Node { chain, ..Node::left().with(1..=21) };
    let (set, parent) = (liar.chain.ledger.engine_set(21), liar.blocks[19].block());
    liar.blocks[20] = keys.signed_header(&set, (parent, "false"), 0, LEFT).unwrap();
    let nodes = [liar, Node::left(), Node::on(RIGHT, 20)];
    assert_eq!(found(&nodes).await, Some((20, true, vec![0, 1])));

    let headers = Vec::from_iter(nodes.iter().flat_map(|it| it.blocks[19..21].to_vec()));
    let (fork, _) = prove([&nodes[0].chain], &headers).unwrap();
    assert_eq!((fork.height, fork.children.len()), (20, 0));
}

#[tokio::test]
async fn a_ledger_of_another_protocol_neither_spares_nor_convicts() {
    let chain = |protocol| {
        let genesis = (*validators(STAKES).0.genesis).clone().with_protocol(protocol);
        Chain::new(Ledger::new(genesis.into()), TIP)
    };
    let (old, new) = (chain(Protocol::V2), chain(Protocol::LATEST));
    let nodes = [Node { chain: old.clone(), ..Node::left() }, Node::on(RIGHT, 20)];
    assert_eq!(found(&nodes).await, Some((20, true, vec![0, 1])));

    let (keys, mut headers) = (validators(STAKES).0, Vec::new());
    for (round, voters) in [(0, LEFT), (1, RIGHT)] {
        let mut parent = nodes[0].blocks[18].block();
        for set in [20, 21].map(|height| old.ledger.engine_set(height)) {
            let header = keys.signed_header(&set, (parent, &round.to_string()), round, voters);
            headers.push(header.unwrap());
            parent = headers.last().and_then(SignedHeader::block);
        }
    }
    let (fork, _) = prove([&new, &old], &headers).unwrap();
    assert_eq!((fork.guilty.len(), fork.would_be_guilty.len()), (0, 2));
}

#[tokio::test]
async fn one_block_under_other_parts_is_told_from_a_fork() {
    let ((keys, chain), mut other) = (validators(STAKES), Node::left().with(1..=9));
    let last = other.blocks[8].clone();
    let block = BlockId { parts_total: 2, ..last.block().unwrap() };
    other.blocks[8] =
        keys.commit(&chain.ledger.engine_set(9), (block, last.header), 1, RIGHT).unwrap();
    let comparison = compared(&[Node::left(), other]).await;
    assert!(comparison.fork.is_none());
    assert!(matches!(comparison.pairs[..], [(_, Relation::OtherParts(_))]));
}
