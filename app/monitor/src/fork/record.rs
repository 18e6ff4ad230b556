//! What is known of one chain's fork. It needs no ledger to be shown, since operators stop their
//! nodes after a fork.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use tenderstake_core::fork::{ProvenFork, SignedHeader, VerifiedHeader};
use tenderstake_core::{Address, Amount, Guilt, Hash, Height, Ledger, Round, ValidatorIndex};

#[derive(Clone, Serialize, Deserialize)]
pub struct ForkRecord {
    /// Of the chain's genesis.
    pub fingerprint: Hash,
    /// The nodes that held this chain when they last answered. They keep the alarm up through a
    /// restart in which none answers.
    pub nodes: BTreeSet<String>,
    pub report: ForkReport,
    /// Of the fork's height and the next.
    pub commits: Vec<SignedHeader>,
    /// The text of an evidence file, once somebody is guilty.
    pub evidence: Option<String>,
}

/// Names are printable, and shares are decimal strings.
#[derive(Clone, Serialize, Deserialize)]
pub struct ForkReport {
    pub chain_id: String,
    pub height: Height,
    /// If not, the fork began at a height that the nodes have pruned.
    pub is_first: bool,
    /// Whether two sides have a committed child.
    pub is_final: bool,
    pub sides: Vec<Side>,
    pub guilty: Culprits,
    /// Those with conflicting parents at a height whose protocol lacks that rule.
    pub would_be_guilty: Culprits,
    pub next_step: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Side {
    pub block: Hash,
    round: Round,
    has_child: bool,
    /// Those that were seen to have this block.
    pub nodes: BTreeSet<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Culprits {
    /// Of the power at the fork's height.
    pub share: Amount,
    /// The largest first.
    pub validators: Vec<Culprit>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Culprit {
    pub name: String,
    address: Address,
    share: Amount,
    deed: String,
}

impl ForkRecord {
    /// `claims` pairs a node with a block that it has given for the fork's height.
    pub fn new(
        fingerprint: Hash,
        fork: &ProvenFork,
        ledger: &Ledger,
        claims: &[(String, Hash)],
    ) -> Self {
        let side = |commit: &VerifiedHeader| {
            let block = commit.block.hash;
            Side {
                block,
                round: commit.tally.round,
                has_child: fork.children.iter().any(|child| child.header().parent() == block.0),
                nodes: claims.iter().filter(|it| it.1 == block).map(|it| it.0.clone()).collect(),
            }
        };
        let report = ForkReport {
            chain_id: ledger.genesis().chain_id().into(),
            height: fork.height,
            is_first: fork.is_first,
            is_final: fork.is_final(),
            sides: fork.sides().into_iter().map(side).collect(),
            guilty: Culprits::new(fork.guilty.iter().map(|it| &it.guilt), ledger, fork.height),
            would_be_guilty: Culprits::new(&fork.would_be_guilty, ledger, fork.height),
            next_step: next_step(fork).into(),
        };
        let pieces = Vec::from_iter(fork.guilty.iter().map(|finding| &finding.evidence));
        // As `evidence fork` writes it: an export takes the height from there.
        let place = serde_json::json!({"height": fork.height, "is_first": fork.is_first});
        let file = serde_json::json!({"fork": place, "evidence": pieces});
        let evidence = (!pieces.is_empty()).then(|| format!("{file:#}\n"));
        let commits = fork.headers().cloned().collect();
        Self { fingerprint, nodes: BTreeSet::new(), report, commits, evidence }
    }

    /// Each node with the block that it was seen to have.
    pub fn claims(&self) -> impl Iterator<Item = (String, Hash)> {
        let sides = self.report.sides.iter();
        sides.flat_map(|side| side.nodes.iter().map(|node| (node.clone(), side.block)))
    }

    /// A record gives way only to one that shows more. So no node can take anything out of it, nor
    /// make it grow by giving one commit in ever new forms.
    pub fn shows_more_than(&self, other: &Self) -> bool {
        let extent = |record: &Self| {
            let ForkReport { height, guilty, would_be_guilty, sides, .. } = &record.report;
            let culprits = [guilty, would_be_guilty].map(|it| it.validators.len());
            let children = sides.iter().filter(|side| side.has_child).count();
            (Reverse(*height), culprits, children, record.claims().count())
        };
        extent(self) > extent(other)
    }
}

impl Culprits {
    fn new<'a>(
        found: impl IntoIterator<Item = &'a Guilt>,
        ledger: &Ledger,
        height: Height,
    ) -> Self {
        let (set, registry) = (ledger.engine_set(height), ledger.registry());
        let power = |validator: ValidatorIndex| set.power(validator);
        let mut found = Vec::from_iter(found);
        found.sort_by_key(|guilt| Reverse(power(guilt.offender)));
        let validators = found.iter().map(|&&Guilt { offender, ref deed, .. }| Culprit {
            name: registry[offender].label(),
            address: registry.address(offender),
            share: Amount::ratio(power(offender), set.total_power()),
            deed: deed.clone(),
        });
        let sum: u64 = found.iter().map(|guilt| power(guilt.offender)).sum();
        Self { share: Amount::ratio(sum, set.total_power()), validators: validators.collect() }
    }
}

fn next_step(fork: &ProvenFork) -> &'static str {
    if !fork.is_first {
        "The fork began below the blocks that these nodes still hold. Give `tenderstake evidence \
         fork` a node of each side that has kept them."
    } else if !fork.is_final() && fork.guilty.is_empty() {
        "Leave the nodes running while they make blocks, since one more on each side proves the \
         most. Then see the dashboard for the culprits. If a side has halted, stop its nodes and run \
         `tenderstake evidence fork HOME HOME` with a home of each side: their WALs may prove more."
    } else if !fork.guilty.is_empty() {
        "Stop the nodes, and keep their homes. Then write the next chain without the stake of the \
         guilty: `tenderstake genesis export --evidence evidence.json --chain-id NEW \
         --time TIME --home HOME`."
    } else {
        "Stop the nodes, and keep their homes. Then run `tenderstake evidence fork HOME HOME` with \
         a home of each side, since their WALs may prove more."
    }
}
