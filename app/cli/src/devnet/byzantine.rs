//! `--byzantine`: which validator commits which deviation, and how.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use anyhow::{Context, Result};
use tenderstake_core::{Amount, Kind, Round, ValidatorIndex};

use super::spec::Spec;
use crate::exit::bad_input;
use crate::output::note;

/// Staged messages take rounds that the chain never reaches, so that they contradict no real one.
pub const STAGED_ROUND: Round = 1_000_000;

#[derive(Clone, Copy, Debug)]
pub struct Byzantine {
    pub index: ValidatorIndex,
    pub kind: Kind,
}

impl Byzantine {
    /// Whether engines commit it, as one of `roles`. If not, it is staged.
    pub fn is_live(&self, roles: &[Self], spec: &Spec) -> bool {
        !self.needs_lock() || steered(roles, spec).is_some()
    }

    pub fn has_twin(&self) -> bool {
        matches!(self.kind, Kind::DoubleVote | Kind::DoubleProposal | Kind::ProposalAfterLock)
    }

    fn needs_lock(&self) -> bool {
        matches!(self.kind, Kind::ProposalAfterLock | Kind::BrokenLock)
    }
}

/// The role for which rounds are steered. That takes all the other nodes, and they must be a quorum.
pub fn steered(roles: &[Byzantine], spec: &Spec) -> Option<Byzantine> {
    let &[role] = roles else { return None };
    let is_under_a_third = spec.stakes[role.index] * 3 < spec.stakes.iter().sum();
    (role.needs_lock() && is_under_a_third).then_some(role)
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
        spec.check_not_forked()?;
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
