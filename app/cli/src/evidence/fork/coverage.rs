//! Says what was read, and fails where "no fork" would claim more than that.

use anyhow::{Result, bail};
use serde::Serialize;
use tenderstake_client::fork::Relation;
use tenderstake_core::{Hash, Height};
use tenderstake_node::Home;
use tenderstake_node::home::ENGINE_CONFIG;

use super::search::Search;
use crate::exit::bad_input;
use crate::output::note;

pub fn check(homes: &[Home], search: &Search) -> Result<()> {
    check_homes(homes, search)?;
    let mut gaps = Vec::new();
    for (place, (source, heights)) in search.sources.iter().zip(&search.blocks.nodes).enumerate() {
        let name = &source.name;
        match heights {
            Ok(Some(it)) => note(format!("{name} has blocks {} to {}.", it.start(), it.end())),
            Ok(None) if place < homes.len() => {}
            Ok(None) => gaps.push(format!("{name} has no block yet")),
            Err(error) => gaps.push(format!("{name} was left out: {error}")),
        }
    }
    gaps.extend(disputes(search));
    if gaps.is_empty() {
        gaps.extend(uncompared(homes.len(), search));
    }
    let last = search.wals.heights.iter().flatten().map(|heights| *heights.end()).max();
    gaps.extend(last.filter(|&last| last > search.wals.horizon).map(|last| {
        format!(
            "no store here can judge the WALs from height {} to {last}; add the home of a node that \
             is further along",
            search.wals.horizon + 1
        )
    }));
    if search.fork.is_some() {
        gaps.iter().for_each(|gap| note(format!("warning: {gap}")));
        return Ok(());
    }
    check_one_chain(search)?;
    if !gaps.is_empty() {
        bail!("no fork is proven, but not everything could be compared:\n- {}", gaps.join("\n- "));
    }
    if !has_overlap(search) {
        note("warning: a fork shows only at a height that both sides' blocks or WALs cover.");
    }
    Ok(())
}

fn check_homes(homes: &[Home], search: &Search) -> Result<()> {
    for ((home, heights), blocks) in
        homes.iter().zip(&search.wals.heights).zip(&search.blocks.nodes)
    {
        let wal = home.log.display();
        let fault =
            if home.log.exists() { "holds no vote of this chain" } else { "does not exist" };
        match (heights, blocks) {
            (Some(it), _) => note(format!("Read heights {} to {} in {wal}.", it.start(), it.end())),
            (None, Ok(Some(_))) => {
                note(format!("The WAL {wal} {fault}, so only that home's blocks count."))
            }
            (None, _) => {
                return Err(bad_input(format!(
                    "the WAL {wal} {fault}, and that home has no blocks; see consensus.wal_file in \
                     {ENGINE_CONFIG}, or leave that home out"
                )));
            }
        }
    }
    Ok(())
}

fn check_one_chain(search: &Search) -> Result<()> {
    let mut known =
        search.sources.iter().filter_map(|it| Some((&it.name, it.chain.as_ref()?.genesis())));
    let Some((one, genesis)) = known.next() else { return Ok(()) };
    known.find(|(_, other)| *other != genesis).map_or(Ok(()), |(another, _)| {
        Err(bad_input(format!(
            "{one} and {another} have different geneses: they are two chains, not a fork"
        )))
    })
}

/// One for each source whose block differs from another's, and is not proven.
fn disputes(search: &Search) -> impl Iterator<Item = String> {
    search.sources.iter().enumerate().filter_map(|(place, source)| {
        search.blocks.pairs.iter().find_map(|(_, relation)| match relation {
            Relation::Disputed { height, node, why } if *node == place => {
                Some(format!("{} has another block {height}, but {why}", source.name))
            }
            _ => None,
        })
    })
}

/// The nodes that share a height with no other source.
fn uncompared(homes: usize, search: &Search) -> impl Iterator<Item = String> {
    let is_compared = |place| {
        let mut pairs = search.blocks.pairs.iter().filter(|(pair, _)| pair.contains(&place));
        pairs.any(|(_, relation)| !matches!(relation, Relation::Unknown))
    };
    let alone =
        search.sources.iter().enumerate().skip(homes).filter(move |(it, _)| !is_compared(*it));
    alone.map(|(_, source)| {
        format!(
            "{} has no height in common with the others; add a node that keeps older blocks",
            source.name
        )
    })
}

/// Whether there are two sources, and each two have a height in common.
fn has_overlap(search: &Search) -> bool {
    let wals_meet = |pair: &[usize; 2]| match pair.map(|it| search.wals.heights.get(it)) {
        [Some(Some(a)), Some(Some(b))] => a.start().max(b.start()) <= a.end().min(b.end()),
        _ => false,
    };
    let pairs = &search.blocks.pairs;
    !pairs.is_empty()
        && pairs.iter().all(|(pair, it)| !matches!(it, Relation::Unknown) || wals_meet(pair))
}

/// Two genuine commits of one block, which travelled under two part-set headers.
#[derive(Serialize)]
pub struct OtherParts {
    height: Height,
    block: Hash,
    nodes: [String; 2],
    /// The part-set hash that each of them committed.
    parts: [Hash; 2],
}

impl OtherParts {
    pub fn find(search: &Search) -> Option<Self> {
        search.blocks.pairs.iter().find_map(|(pair, relation)| {
            let Relation::OtherParts(commits) = relation else { return None };
            Some(Self {
                height: commits[0].signed.height(),
                block: commits[0].block.hash,
                nodes: pair.map(|place| search.sources[place].name.clone()),
                parts: commits.each_ref().map(|commit| commit.block.parts_hash),
            })
        })
    }

    pub fn explain(&self) -> String {
        let Self { height, block, nodes: [one, another], parts } = self;
        let [first, second] = parts.map(|hash| hash.short());
        format!(
            "At height {height}, {one} and {another} committed the same block {}, under different \
             parts: {first} and {second}. That is no fork, since both have the same header and the \
             same transactions. One faulty validator can bring it about, by encoding a block in two \
             ways.\nThe next block names one of the two, and a node with the other cannot follow it. \
             Run `tenderstake reset` on the node that is stuck, and let it fetch the chain again.",
            block.short()
        )
    }
}
