//! Signs the deviations that do not happen live, and hands them to an honest node.

use anyhow::{Context, Result};
use tenderstake_client::{Chain, Client};
use tenderstake_core::testkit::TestValidators;
use tenderstake_core::{Evidence, Height, ValidatorIndex};
use tenderstake_node::wal::WalEntry;
use tenderstake_node::{Home, disk};

use super::byzantine::{Byzantine, STAGED_ROUND};
use super::layout::Devnet;
use crate::output::note;

/// A live deviation needs a turn to propose, or a race to be won. After this many blocks without,
/// it is staged.
const LIVE_BLOCKS: Height = 12;

/// Staged messages that led to nothing in this many blocks are staged again.
const RETRY_BLOCKS: Height = 10;

pub struct FaultInjector<'a> {
    devnet: &'a Devnet,
    validators: Option<TestValidators>,
    witness: ValidatorIndex,
    /// Each role, with the blocks that it gets to happen live, and the height of its next staging.
    roles: Vec<(Byzantine, Height, Option<Height>)>,
}

impl<'a> FaultInjector<'a> {
    pub fn new(devnet: &'a Devnet, roles: &[Byzantine]) -> Result<Self> {
        let witness =
            (0..devnet.size()).find(|&index| roles.iter().all(|role| role.index != index));
        let patience =
            |role: Byzantine| if role.is_live(roles, &devnet.spec) { LIVE_BLOCKS } else { 0 };
        Ok(Self {
            devnet,
            validators: (!roles.is_empty()).then(|| devnet.test_validators()).transpose()?,
            witness: witness.context("no validator is honest")?,
            roles: roles.iter().map(|&role| (role, patience(role), None)).collect(),
        })
    }

    /// Stages each deviation that is due.
    pub async fn inject(&mut self, chain: &Chain) -> Result<()> {
        let Some(validators) = &self.validators else { return Ok(()) };
        self.roles.retain(|(role, ..)| chain.ledger.conviction(role.index).is_none());
        for (role, patience, due) in &mut self.roles {
            if chain.height < *due.get_or_insert(chain.height + *patience) {
                continue;
            }
            *due = Some(chain.height + RETRY_BLOCKS);
            note(format!(
                "Staging node{}'s {}, for node{}'s watcher to find.",
                role.index, role.kind, self.witness
            ));
            let staged = validators.stage(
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
                staged.messages.into_iter().flat_map(|m| WalEntry::received(m).encode()).collect();
            let inbox = Home::open(&self.devnet.home(self.witness))?.inbox();
            disk::write(&inbox.join(format!("node{}-{}.wal", role.index, chain.height)), records)?;
        }
        Ok(())
    }
}
