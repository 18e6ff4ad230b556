//! Signs messages and stages deviations with keys that the caller holds: for the devnet, tests and
//! benchmarks. A node never has a consensus key, and uses none of this.

mod commits;
mod deviations;
mod rotation;
mod signer;

use std::sync::Arc;

pub use deviations::Staged;
#[doc(hidden)]
pub use rotation::Rotation;
pub use signer::Signer;

use crate::account::AccountKey;
use crate::genesis::{DEFAULT_GRACE, Draft, GenesisError, Validator};
use crate::ledger::ValidatorSet;
use crate::message::VoteType;
use crate::transition::{Ballot, Polka};
use crate::{Amount, BlockId, Genesis, Hash, Round, ValidatorIndex};

/// A chain's validators with their secret keys, in genesis order.
#[derive(Clone)]
pub struct TestValidators {
    /// Lists their public keys and stakes.
    pub genesis: Arc<Genesis>,
    /// Their consensus keys. Those of validators that join later may follow.
    pub signers: Vec<Signer>,
    /// The keys whose `MsgSlash` stakes them.
    pub reporters: Vec<AccountKey>,
}

impl TestValidators {
    /// Validators `node0`, `node1` and so on, whose keys follow from the chain id.
    pub fn generate(chain_id: &str, stakes: &[u64], reward: Amount) -> Result<Self, GenesisError> {
        let seed = |role: &str, index: usize| format!("{chain_id}/{role}/{index}");
        let indices = 0..stakes.len();
        let signers: Vec<_> = indices
            .clone()
            .map(|i| Signer::new(chain_id, Hash::of(seed("validator", i)).0))
            .collect();
        let reporters: Vec<_> =
            indices.clone().map(|i| AccountKey::well_known(&seed("reporter", i))).collect();
        let validators = indices.map(|i| Validator {
            name: format!("node{i}"),
            key: signers[i].key(),
            stake: stakes[i],
            reporter: Some(reporters[i].account()),
        });
        let genesis = Genesis::new(Draft {
            chain_id: chain_id.into(),
            initial_height: 1,
            reward,
            grace: DEFAULT_GRACE,
            validators: validators.collect(),
        })?;
        Ok(Self { genesis: Arc::new(genesis), signers, reporters })
    }

    /// The prevotes of `voters` for a value, whether or not they are a quorum.
    pub fn polka(
        &self,
        set: &ValidatorSet<'_>,
        round: Round,
        block: Option<BlockId>,
        voters: impl IntoIterator<Item = ValidatorIndex>,
    ) -> Polka {
        let ballot = |signer: ValidatorIndex| {
            let vote = self.signers[signer].vote(VoteType::Prevote, set.height(), round, block);
            Ballot { signer, time: vote.time, signature: vote.signature }
        };
        let mut ballots: Vec<_> = voters.into_iter().map(ballot).collect();
        ballots.sort_by_key(|ballot| set.validators().bit(ballot.signer));
        Polka { round, block, ballots }
    }
}

/// The id of a block that exists only by name.
pub fn block_id(name: &str) -> BlockId {
    let hash = Hash::of(name);
    BlockId { hash, parts_hash: Hash::of(hash.0), parts_total: 1 }
}
