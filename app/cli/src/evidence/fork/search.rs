//! Finds the first forked height, in the blocks of all sources and in the WALs of the homes.

use std::cmp::Reverse;

use anyhow::{Result, bail};
use tenderstake_client::fork::{BlockSource, Comparison, compare};
use tenderstake_client::{Chain, Client};
use tenderstake_core::Height;
use tenderstake_core::fork::{Fork, SignedHeader};
use tenderstake_node::Home;
use tenderstake_node::watcher::{ForkScan, UnfitHomes, furthest_ledger, scan_wals, wal_messages};

use super::sources::Source;
use crate::exit::bad_input;

pub struct Search {
    /// The homes, and then the nodes.
    pub sources: Vec<Source>,
    pub blocks: Comparison,
    pub wals: ForkScan,
    /// Its ledger has the validators of the fork.
    pub chain: Chain,
    pub fork: Option<Fork>,
}

pub async fn search(homes: &[Home], nodes: Vec<Client>) -> Result<Search> {
    let stored = stored_chain(homes)?;
    let sources = homes.iter().map(|home| Source::home(home, stored.clone()));
    let mut sources = sources.collect::<Result<Vec<_>>>()?;
    for node in Vec::from_iter(nodes.iter().map(|it| tokio::spawn(Source::node(it.clone())))) {
        sources.push(node.await?);
    }
    let chains = chains(&sources, stored.as_ref());
    let Some(likeliest) = chains.first() else { return Err(without_ledger(&nodes).await) };
    let mut blocks = compare(likeliest, &sources).await;
    for other in &chains[1..] {
        if blocks.fork.is_none() {
            blocks = Some(compare(other, &sources).await)
                .filter(|it| it.fork.is_some())
                .unwrap_or(blocks);
        }
    }

    let own = stored.as_ref().unwrap_or(likeliest);
    let wals = scan_wals(homes, own.ledger.clone(), own.judge().horizon())?;
    let (chain, first) = match (&blocks.fork, &wals.fork) {
        (Some((proven, chain)), logged)
            if logged.as_ref().is_none_or(|it| proven.height <= it.height) =>
        {
            (chain.clone(), Some((proven.height, proven.headers().cloned().collect())))
        }
        (_, Some(logged)) => {
            (own.clone(), Some((logged.height, headers(&sources, logged.height).await)))
        }
        _ => (own.clone(), None),
    };
    let fork = first.map(|first| examine(&chain, homes, first)).transpose()?.flatten();
    Ok(Search { sources, blocks, wals, chain, fork })
}

fn stored_chain(homes: &[Home]) -> Result<Option<Chain>> {
    match furthest_ledger(homes) {
        // A chain's judge knows the validators through two past its last block.
        Ok(found) => Ok(found.map(|(ledger, horizon)| Chain::new(ledger, horizon - 2))),
        Err(error) if error.is::<UnfitHomes>() => Err(bad_input(error)),
        Err(error) => {
            bail!("{error:#}\nName a node that is running with --node URL, and not by its home.")
        }
    }
}

/// The furthest chain of each genesis. A lying node may give any, so that of most nodes comes first.
fn chains(sources: &[Source], stored: Option<&Chain>) -> Vec<Chain> {
    let all = || sources.iter().filter_map(|source| source.chain.as_ref());
    let mut chains = Vec::from_iter(all());
    chains.retain(|chain| stored.is_none_or(|it| it.genesis() == chain.genesis()));
    chains.sort_by_cached_key(|chain| {
        Reverse((all().filter(|it| it.genesis() == chain.genesis()).count(), chain.height))
    });
    let mut distinct = Vec::<Chain>::new();
    for chain in chains {
        if distinct.iter().all(|known| known.genesis() != chain.genesis()) {
            distinct.push(chain.clone());
        }
    }
    distinct
}

async fn without_ledger(nodes: &[Client]) -> anyhow::Error {
    let Some(node) = nodes.first() else {
        return bad_input(
            "no home has a store, to tell the validators; add that of a node that has run, or a --node",
        );
    };
    match node.heights().await {
        Err(error) => crate::options::node_advice(error),
        Ok(_) => anyhow::anyhow!(
            "no node gave its ledger; try `tenderstake shares --node {}`",
            node.url()
        ),
    }
}

/// Whatever the sources have of this height and the next.
async fn headers(sources: &[Source], height: Height) -> Vec<SignedHeader> {
    let mut headers = Vec::new();
    for source in sources {
        headers.extend(source.signed_header(height).await);
        headers.extend(source.signed_header(height + 1).await);
    }
    headers
}

fn examine(
    chain: &Chain,
    homes: &[Home],
    (height, headers): (Height, Vec<SignedHeader>),
) -> Result<Option<Fork>> {
    let (ledger, judge) = (&chain.ledger, chain.judge());
    let stored = headers.into_iter().filter_map(|it| it.verify(ledger, judge.verifier()).ok());
    let heights = Vec::from_iter(height..=judge.horizon().min(height + 1));
    let logged = wal_messages(homes, &heights)?;
    Ok(Fork::examine_with(ledger, judge.verifier(), height, &logged, &Vec::from_iter(stored)))
}
