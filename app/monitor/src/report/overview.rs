//! The front page.

use std::collections::BTreeSet;

use serde::Serialize;
use tenderstake_client::Chain;
use tenderstake_core::ledger::{Share, Status};
use tenderstake_core::{Address, Amount, Height, Protocol, Timestamp, ValidatorIndex};

use super::blocks::RecentBlocks;
use super::round::RoundReport;
use super::slash::Slash;
use super::upgrade::UpgradeReport;
use crate::alerts::Alert;
use crate::follow::{CommitFlag, Fault, Followed, Health, Uptime, View, WINDOW};
use crate::fork::ForkReport;
use crate::margins::Margins;

#[derive(Serialize)]
pub struct Overview {
    nodes: Vec<NodeRow>,
    alerts: Vec<Alert>,
    fork: Option<ForkReport>,
    /// Set once the chain has switched to a protocol that the monitor lacks.
    later_protocol: Option<u64>,
    chain: Option<ChainReport>,
}

#[derive(Serialize)]
struct NodeRow {
    url: String,
    state: &'static str,
    catching_up: bool,
    fault: Option<Fault>,
    error: Option<String>,
    release: Option<String>,
}

#[derive(Serialize)]
struct ChainReport {
    id: String,
    fingerprint: String,
    height: Height,
    protocol: Protocol,
    upgrade: Option<UpgradeReport>,
    moved_at: Option<Timestamp>,
    block_time: Option<f64>,
    total_stake: Amount,
    /// Of those outside the set.
    idle_stake: Amount,
    reward_per_block: Amount,
    margins: Margins,
    round: Option<RoundReport>,
    recent: RecentBlocks,
    validators: Vec<ValidatorRow>,
    /// The height of the last flag in each strip.
    strip_end: Option<Height>,
    slashes: Vec<Slash>,
    history: Vec<Corner>,
}

#[derive(Serialize)]
struct ValidatorRow {
    name: String,
    address: Address,
    operator: String,
    status: Status,
    /// 0 for one that joined later.
    genesis_stake: u64,
    share: Amount,
    stake: Amount,
    /// What it and its delegators have earned, whatever became of it.
    rewards: Amount,
    slashed_at: Option<Height>,
    /// Whether it is in the set, and is not signing now.
    missing: bool,
    missed: usize,
    /// The recent heights at which its precommit had no proof.
    abstained_at: Vec<Height>,
    /// A letter a block: `s`igned, `n`il, `a`bsent or `-`, and a capital if it proposed the block.
    strip: String,
}

/// A height at which a slash bends the history, and the set's power after it. That gives every stake
/// only while none has moved; the charts read [`History`](super::History).
#[derive(Serialize)]
struct Corner {
    height: Height,
    total_stake: f64,
    surviving: u64,
}

impl Overview {
    pub fn new(view: &View, firing: &[Alert]) -> Self {
        let nodes = view.nodes.iter().enumerate().map(|(index, node)| {
            let (state, error) = match &node.health {
                Health::Unknown => ("connecting", None),
                Health::Up(_) if view.active == Some(index) => ("active", None),
                Health::Up(_) => ("standby", None),
                Health::Down { failure, .. } => ("down", Some(failure.why.clone())),
            };
            let catching_up = node.probe().is_some_and(|probe| probe.sync.catching_up);
            let fault = node.fault.map(|(fault, _)| fault);
            let release = node.release.as_ref().map(|it| it.release.clone());
            NodeRow { url: node.client.url().into(), state, catching_up, fault, error, release }
        });
        let chain = view.followed.as_ref().map(|followed| ChainReport::new(view, followed));
        Self {
            nodes: nodes.collect(),
            alerts: firing.to_vec(),
            fork: view.fork().map(|record| record.report.clone()),
            later_protocol: view.later_protocol(),
            chain,
        }
    }
}

impl ChainReport {
    fn new(view: &View, followed: &Followed) -> Self {
        let Followed { chain, uptime, moved_at, fingerprint, .. } = followed;
        let missing = view.missing();
        let (ledger, height) = (&chain.ledger, chain.height);
        let statement = ledger.shares(height);
        let validators = statement.validators.into_iter().enumerate().map(|(index, share)| {
            let Share { holding, operator, status, .. } = share;
            let validator = &chain.ledger.registry()[index];
            let slash = ledger.slashed(index, height);
            ValidatorRow {
                name: validator.label(),
                address: holding.address,
                operator,
                status,
                genesis_stake: validator.stake,
                share: holding.share,
                stake: holding.stake,
                rewards: followed.rewards.of(chain, index),
                slashed_at: slash.map(|slash| slash.height),
                missing: missing.contains(&index),
                abstained_at: uptime
                    .blocks
                    .iter()
                    .filter(|it| it.abstained(index))
                    .map(|it| it.height)
                    .collect(),
                missed: uptime.missed(index, WINDOW),
                strip: strip(uptime, index),
            }
        });
        Self {
            id: chain.genesis().chain_id().into(),
            fingerprint: fingerprint.short(),
            height,
            protocol: chain.genesis().protocol(),
            upgrade: UpgradeReport::new(followed),
            moved_at: moved_at.map(Timestamp::from),
            block_time: uptime.block_time(),
            total_stake: statement.total_stake,
            idle_stake: ledger.idle_stake(height),
            reward_per_block: statement.reward_per_block,
            margins: Margins::at(ledger, height, &missing),
            round: RoundReport::new(view),
            recent: RecentBlocks::new(uptime),
            validators: validators.collect(),
            strip_end: uptime.last_height(),
            slashes: ledger.convictions().iter().map(|found| Slash::new(ledger, found)).collect(),
            history: history(chain),
        }
    }
}

fn strip(uptime: &Uptime, validator: ValidatorIndex) -> String {
    let letters = uptime.blocks.iter().map(|block| {
        let letter = match block.flag(validator) {
            CommitFlag::Signed => 's',
            CommitFlag::Nil => 'n',
            CommitFlag::Absent => 'a',
            CommitFlag::Outside => '-',
        };
        if block.proposer == Some(validator) { letter.to_ascii_uppercase() } else { letter }
    });
    letters.collect()
}

fn history(Chain { ledger, height, .. }: &Chain) -> Vec<Corner> {
    let start = ledger.genesis().initial_height() - 1;
    let slashes = ledger.convictions().iter().flat_map(|slash| [slash.height - 1, slash.height]);
    let heights: BTreeSet<_> = slashes.chain([start, start.max(*height)]).collect();
    let corner = |height| {
        let surviving = ledger.validators_after(height).total_power();
        Corner { height, total_stake: ledger.total_stake(height).to_f64(), surviving }
    };
    heights.into_iter().map(corner).collect()
}
