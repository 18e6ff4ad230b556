//! `--byzantine`: which validator commits which deviation, and how.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use anyhow::{Context, Result};
use tenderstake_client::{Chain, Client};
use tenderstake_core::staging::Cast;
use tenderstake_core::{Amount, Evidence, Height, Kind, Round, ValidatorIndex};
use tenderstake_node::log::Entry;
use tenderstake_node::{Home, disk};

use super::Devnet;
use super::spec::Spec;
use crate::exit::bad_input;
use crate::output::note;

/// Staged messages take rounds that the chain never reaches, so that they contradict no real one.
pub const STAGED_ROUND: Round = 1_000_000;

/// A live deviation needs a turn to propose, or a race to be won. After this many blocks without,
/// it is staged.
const LIVE_BLOCKS: Height = 12;

/// Staged messages that led to nothing in this many blocks are staged again.
const RETRY_BLOCKS: Height = 10;

#[derive(Clone, Copy, Debug)]
pub struct Byzantine {
    pub index: ValidatorIndex,
    pub kind: Kind,
}

impl Byzantine {
    /// An unmodified engine cannot be made to break its lock rules at will.
    pub fn is_live(&self) -> bool {
        !matches!(self.kind, Kind::ProposalAfterLock | Kind::BrokenLock)
    }

    pub fn has_twin(&self) -> bool {
        matches!(self.kind, Kind::DoubleVote | Kind::DoubleProposal)
    }
}

impl FromStr for Byzantine {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let (index, kind) = text.split_once(':').context("write it like 3:double-vote")?;
        Ok(Self { index: parse_index(index)?, kind: kind.parse()? })
    }
}

impl fmt::Display for Byzantine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.index, self.kind)
    }
}

/// A devnet's validator is named after its index.
pub fn parse_index(text: &str) -> Result<ValidatorIndex> {
    let index = text.strip_prefix("node").unwrap_or(text).parse().ok();
    index.context("name a validator like node3, or by its index, like 3")
}

pub fn check_index(index: ValidatorIndex, spec: &Spec) -> Result<()> {
    match spec.stakes.len() {
        count if index < count => Ok(()),
        count => Err(bad_input(format!(
            "there is no validator {index}; the indices are 0 to {0}, and the names node0 to node{0}",
            count - 1
        ))),
    }
}

pub fn check(roles: &[Byzantine], spec: &Spec) -> Result<()> {
    let mut seen = BTreeSet::new();
    for role in roles {
        check_index(role.index, spec)?;
        if !seen.insert(role.index) {
            return Err(bad_input(format!("--byzantine names validator {} twice", role.index)));
        }
    }
    if seen.len() == spec.stakes.len() {
        return Err(bad_input("--byzantine must leave one honest validator, to watch the others"));
    }
    let (stake, total) =
        (seen.iter().map(|&index| spec.stakes[index]).sum(), spec.stakes.iter().sum());
    if stake * 3 >= total {
        let share = Amount::ratio(stake, total).percent();
        note(format!(
            "warning: the misbehaving validators hold {share}; a third or more can halt the chain"
        ));
    }
    Ok(())
}

/// Signs the deviations that do not happen live, and hands them to an honest node.
pub struct Stagehand<'a> {
    devnet: &'a Devnet,
    cast: Option<Cast>,
    witness: ValidatorIndex,
    /// Each role, with the height at which it is staged next.
    roles: Vec<(Byzantine, Option<Height>)>,
}

impl<'a> Stagehand<'a> {
    pub fn new(devnet: &'a Devnet, roles: &[Byzantine]) -> Result<Self> {
        let witness =
            (0..devnet.size()).find(|&index| roles.iter().all(|role| role.index != index));
        Ok(Self {
            devnet,
            cast: (!roles.is_empty()).then(|| devnet.cast()).transpose()?,
            witness: witness.context("no validator is honest")?,
            roles: roles.iter().map(|&role| (role, None)).collect(),
        })
    }

    pub async fn tend(&mut self, chain: &Chain) -> Result<()> {
        let Some(cast) = &self.cast else { return Ok(()) };
        self.roles.retain(|(role, _)| chain.ledger.conviction(role.index).is_none());
        for (role, due) in &mut self.roles {
            if chain.height
                < *due.get_or_insert(chain.height + if role.is_live() { LIVE_BLOCKS } else { 0 })
            {
                continue;
            }
            *due = Some(chain.height + RETRY_BLOCKS);
            note(format!(
                "Staging node{}'s {}, for node{}'s watcher to find.",
                role.index, role.kind, self.witness
            ));
            let staged = cast.stage(
                role.index,
                role.kind,
                &chain.ledger.engine_set(chain.height),
                STAGED_ROUND,
            );
            if let Evidence::FalseSlash(slash) = &staged.evidence {
                // CheckTx refuses it, and tells the watcher.
                Client::new(&self.devnet.ports(self.witness).url())?
                    .broadcast(&slash.tx)
                    .await
                    .ok();
                continue;
            }
            let records: Vec<_> =
                staged.messages.into_iter().flat_map(|m| Entry::received(m).encode()).collect();
            let inbox = Home::open(&self.devnet.home(self.witness))?.inbox();
            disk::write(&inbox.join(format!("node{}-{}.wal", role.index, chain.height)), records)?;
        }
        Ok(())
    }
}
