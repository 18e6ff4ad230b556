//! Compares the blocks of several nodes.
//!
//! The nodes are compared in pairs, by what they claim, and only a difference is verified. So a lying
//! node spoils no pair but its own, and while all agree no signature is checked.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::time::Duration;

use futures_util::future::join_all;
use serde::{Deserialize, Serialize};
use tendermint_rpc::Method;
use tenderstake_core::Height;
use tenderstake_core::fork::{ProvenFork, SignedHeader, Unproven, VerifiedHeader};
use tenderstake_core::json::quoted;
use tokio::time::{Instant, timeout};

use crate::{Chain, Client, Error};

/// A commit takes about 250 bytes for each validator.
const MAX_REPLY: usize = 4 << 20;

/// How long one comparison waits for one node's headers in all, so that a slow one cannot hold it up.
const PATIENCE: Duration = Duration::from_secs(30);

/// A running node, or the block store of a home.
pub trait BlockSource: Sync {
    /// Its oldest and newest block; `None` while it has none.
    fn heights(&self)
    -> impl Future<Output = Result<Option<RangeInclusive<Height>>, Error>> + Send;

    /// [`Error::Engine`] means that it lacks this block.
    fn signed_header(
        &self,
        height: Height,
    ) -> impl Future<Output = Result<SignedHeader, Error>> + Send;

    /// Its ledger, which is asked for only once the nodes differ.
    fn ledger(&self) -> impl Future<Output = Option<Chain>> + Send;
}

impl BlockSource for Client {
    async fn heights(&self) -> Result<Option<RangeInclusive<Height>>, Error> {
        #[derive(Deserialize)]
        struct Status {
            sync_info: SyncInfo,
        }
        #[derive(Deserialize)]
        struct SyncInfo {
            #[serde(with = "quoted")]
            earliest_block_height: Height,
            #[serde(with = "quoted")]
            latest_block_height: Height,
        }
        let reply = self.call_bounded(Method::Status, BTreeMap::<String, ()>::new(), MAX_REPLY);
        let Status { sync_info: sync } = reply.await?.ok_or_else(|| too_long(self))?;
        let heights = sync.earliest_block_height.max(1)..=sync.latest_block_height;
        Ok(Some(heights).filter(|heights| !heights.is_empty()))
    }

    async fn signed_header(&self, height: Height) -> Result<SignedHeader, Error> {
        #[derive(Serialize, Deserialize)]
        struct Params {
            #[serde(with = "quoted")]
            height: Height,
        }
        #[derive(Deserialize)]
        struct Reply {
            signed_header: SignedHeader,
        }
        let reply = self.call_bounded(Method::Commit, Params { height }, MAX_REPLY);
        let Reply { signed_header } = reply.await?.ok_or_else(|| too_long(self))?;
        match signed_header.height() {
            given if given == height => Ok(signed_header),
            given => Err(self.unexpected(format!("it gave block {given} for height {height}"))),
        }
    }

    async fn ledger(&self) -> Option<Chain> {
        self.chain().await.ok()
    }
}

fn too_long(client: &Client) -> Error {
    client.unexpected(format!("its reply has over {MAX_REPLY} bytes"))
}

/// What several nodes' blocks show. A node is named by its place among those that were given.
#[derive(Default)]
#[non_exhaustive]
pub struct Comparison {
    /// The lowest fork that is proven, with a chain whose ledger has its validators.
    pub fork: Option<(ProvenFork, Chain)>,
    /// For each node, the blocks that it says it has, or why it could not be asked to the end.
    pub nodes: Vec<Result<Option<RangeInclusive<Height>>, Error>>,
    /// Each two nodes, the earlier first, and how they stand.
    pub pairs: Vec<([usize; 2], Relation)>,
}

/// How the blocks of two nodes stand to each other.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Relation {
    /// They have no height in common, or one of them failed.
    Unknown,
    /// They claim the same block at this height, the highest that both have.
    Agree(Height),
    /// Both have a genuine commit of one hash, under different parts. That is no fork.
    OtherParts(Box<[VerifiedHeader; 2]>),
    /// They have genuine commits of different blocks at this height, and were not seen to differ lower.
    Forked(Height),
    /// They claim different blocks at this height, and this node's claim is not proven.
    Disputed { height: Height, node: usize, why: Unproven },
}

/// Finds the first height at which two of `nodes` have committed different blocks.
///
/// Headers are checked in the ledger of `chain`, or else in that of a node with its chain id. While
/// all agree, a node is asked for its heights, and for its block at each tip that it has reached.
pub async fn compare(chain: &Chain, nodes: &[impl BlockSource]) -> Comparison {
    let mut probes = join_all(nodes.iter().map(Probe::open)).await;
    let tips = Vec::from_iter(probes.iter().filter_map(|it| Some(*it.heights()?.end())));
    join_all(probes.iter_mut().map(|probe| probe.fetch(&tips))).await;

    let (mut pairs, mut first) = (Vec::new(), None::<(Height, Chain)>);
    for pair in (0..nodes.len()).flat_map(|a| (a + 1..nodes.len()).map(move |b| [a, b])) {
        let Ok([a, b]) = probes.get_disjoint_mut(pair) else { continue };
        let (relation, chain) = relate(chain, pair, a, b).await;
        if let Relation::Forked(height) = relation
            && first.as_ref().is_none_or(|(lowest, _)| height < *lowest)
        {
            first = Some((height, chain));
        }
        pairs.push((pair, relation));
    }

    let mut fork = None;
    if let Some((height, chain)) = first {
        let heights = [height, height + 1];
        join_all(probes.iter_mut().map(|probe| probe.fetch(&heights))).await;
        let headers = probes.iter().flat_map(|it| it.headers.range(height..=height + 1));
        let headers = Vec::from_iter(headers.filter_map(|(_, header)| header.clone()));
        let others = join_all(nodes.iter().map(|node| ledger_of(node, &chain))).await;
        fork = prove([&chain].into_iter().chain(others.iter().flatten()), &headers);
    }
    Comparison { fork, nodes: probes.into_iter().map(|probe| probe.heights).collect(), pairs }
}

/// The lowest fork that `headers` prove in any of these ledgers, with the one that shows the most.
///
/// Each rests on a node's word, and may have the true validators of the fork's height while it lies
/// about the next height's, or about the protocol. Of equals, the earlier is taken.
pub fn prove<'a>(
    chains: impl IntoIterator<Item = &'a Chain>,
    headers: &[SignedHeader],
) -> Option<(ProvenFork, Chain)> {
    let forks = chains.into_iter().filter_map(|chain| {
        let (ledger, judge) = (&chain.ledger, chain.judge());
        Some((ProvenFork::find(ledger, judge.verifier(), headers.to_vec())?, chain))
    });
    let best = forks.min_by_key(|(fork, chain)| {
        let protocol = chain.genesis().protocol_after(fork.height.saturating_sub(1));
        let is_named = fork.commits[0].header().version.app == protocol.app_version();
        (fork.height, Reverse((fork.children.len(), is_named, fork.guilty.len())))
    });
    best.map(|(fork, chain)| (fork, chain.clone()))
}

/// A node's own ledger, if that is of the same chain id.
async fn ledger_of(node: &impl BlockSource, chain: &Chain) -> Option<Chain> {
    let own = timeout(PATIENCE, node.ledger()).await.ok()??;
    (own.genesis().chain_id() == chain.genesis().chain_id()).then_some(own)
}

/// Returns the chain that it judged by too.
async fn relate<'a, S: BlockSource>(
    chain: &Chain,
    pair: [usize; 2],
    a: &mut Probe<'a, S>,
    b: &mut Probe<'a, S>,
) -> (Relation, Chain) {
    let Some(headers) = lowest_difference(a, b).await else {
        return (Relation::Unknown, chain.clone());
    };
    let [one, other] = &headers;
    if one.header == other.header && one.block() == other.block() {
        return (Relation::Agree(one.height()), chain.clone());
    }
    let mut outcome = (judge(chain, pair, &headers), chain.clone());
    // If both name one set that the ledger lacks, the ledger may be behind, or a liar's.
    let name_one_set = one.header.validators_hash == other.header.validators_hash;
    for probe in [a, b] {
        if matches!(outcome.0, Relation::Disputed { why: Unproven::OtherValidators, .. })
            && name_one_set
            && let Some(own) = ledger_of(probe.node, chain).await
        {
            outcome = (judge(&own, pair, &headers), own);
        }
    }
    outcome
}

fn judge(chain: &Chain, pair: [usize; 2], headers: &[SignedHeader; 2]) -> Relation {
    let height = headers[0].height();
    match headers.clone().map(|header| header.verify(&chain.ledger, chain.judge().verifier())) {
        [Ok(a), Ok(b)] if a.block.hash == b.block.hash => Relation::OtherParts([a, b].into()),
        [Ok(_), Ok(_)] => Relation::Forked(height),
        [Err(why), _] => Relation::Disputed { height, node: pair[0], why },
        [_, Err(why)] => Relation::Disputed { height, node: pair[1], why },
    }
}

/// The headers of the lowest height at which two nodes differ, or else of the highest that both have.
///
/// A fork is usually recent, so the steps down from the top double, until they can halve what is left.
async fn lowest_difference<S: BlockSource>(
    a: &mut Probe<'_, S>,
    b: &mut Probe<'_, S>,
) -> Option<[SignedHeader; 2]> {
    let (one, other) = (a.heights()?, b.heights()?);
    let (mut floor, top) = (*one.start().max(other.start()), *one.end().min(other.end()));
    let (mut lowest, mut step) = (both(a, b, top).await?, 1);
    while lowest[0].header.parent() != lowest[1].header.parent() && floor < lowest[0].height() {
        let height = lowest[0].height() - step.min((lowest[0].height() - floor).div_ceil(2));
        match both(a, b, height).await {
            Some(headers) if headers[0].header != headers[1].header => lowest = headers,
            // They agree there, or one has pruned that block meanwhile.
            _ => floor = height + 1,
        }
        step = step.saturating_mul(2);
    }
    Some(lowest)
}

async fn both<S: BlockSource>(
    a: &mut Probe<'_, S>,
    b: &mut Probe<'_, S>,
    height: Height,
) -> Option<[SignedHeader; 2]> {
    let (a, b) = tokio::join!(a.header(height), b.header(height));
    Some([a?, b?])
}

/// One node during one comparison. It is asked nothing twice, and nothing more once it has failed.
struct Probe<'a, S> {
    node: &'a S,
    heights: Result<Option<RangeInclusive<Height>>, Error>,
    headers: BTreeMap<Height, Option<SignedHeader>>,
    waited: Duration,
}

impl<'a, S: BlockSource> Probe<'a, S> {
    async fn open(node: &'a S) -> Self {
        let heights = node.heights().await;
        Self { node, heights, headers: BTreeMap::new(), waited: Duration::ZERO }
    }

    fn heights(&self) -> Option<RangeInclusive<Height>> {
        self.heights.clone().ok()?
    }

    async fn fetch(&mut self, heights: &[Height]) {
        for &height in heights {
            self.header(height).await;
        }
    }

    async fn header(&mut self, height: Height) -> Option<SignedHeader> {
        if !self.headers.contains_key(&height) && self.heights()?.contains(&height) {
            let (start, left) = (Instant::now(), PATIENCE.saturating_sub(self.waited));
            let reply = timeout(left, self.node.signed_header(height)).await;
            self.waited += start.elapsed();
            match &reply {
                Ok(Ok(_) | Err(Error::Engine(_))) => {}
                Ok(Err(error)) => self.heights = Err(error.clone()),
                Err(_) => self.heights = Err(Error::Engine("too slowly to be compared".into())),
            }
            self.headers.insert(height, reply.ok().and_then(Result::ok));
        }
        self.headers.get(&height)?.clone()
    }
}
