//! The engine's own reports of misbehaviour, and what a chain risks by taking them.
//!
//! The engine checks a report against the header of its offence, which a node that joined by state
//! sync lacks. It also deletes a block's proofs only if reports of that block have expired by the
//! time it is pruned. Every watcher reports double votes in a transaction, so a chain needs none.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Height, Protocol, Rules, json};

/// No block is pruned sooner than this after it was made, however fast the chain.
const SHORT_AGE_NANOS: u64 = 1_000_000;

/// What `consensus_params.evidence` allows.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct EngineReports {
    max_bytes: u64,
    max_age_blocks: u64,
    max_age_nanos: u64,
}

impl EngineReports {
    /// Reads `consensus_params`. Without any, the engine's defaults take reports for two days.
    pub fn of(consensus_params: &Value) -> Self {
        let absent = if consensus_params.is_object() { 0 } else { u64::MAX };
        let number = |name: &str| {
            json::number::deserialize(&consensus_params["evidence"][name]).unwrap_or(absent)
        };
        Self {
            max_bytes: number("max_bytes"),
            max_age_blocks: number("max_age_num_blocks"),
            max_age_nanos: number("max_age_duration"),
        }
    }

    /// What a node risks by joining from a snapshot.
    pub fn state_sync_warning(&self) -> Option<String> {
        (self.max_bytes > 0).then(|| {
            "the genesis takes the engine's own reports (evidence.max_bytes is over 0): one report \
             from before its snapshot stops a node that joined by state sync, until it syncs again. \
             Validators should replay the chain instead"
                .into()
        })
    }

    /// What is lost on a node that keeps only so many blocks; 0 keeps all.
    pub fn pruning_warning(&self, retain_blocks: Height) -> Option<String> {
        let outlives = self.max_age_blocks >= retain_blocks || self.max_age_nanos > SHORT_AGE_NANOS;
        (retain_blocks > 0 && outlives).then(|| {
            "pruning leaves the proofs of every block that is younger than the genesis's \
             evidence.max_age, and the engine never comes back for them"
                .into()
        })
    }

    /// All that whoever approves the genesis should know.
    pub fn warnings(&self, protocol: Protocol) -> Vec<String> {
        let slashes = self.max_bytes > 0 && Rules::of(protocol).slashes_light_client_reports;
        let fork = "on protocol 1 a light-client report slashes every signer that it names, \
                    which after a fork includes honest ones";
        let all =
            [self.state_sync_warning(), self.pruning_warning(2), slashes.then(|| fork.into())];
        all.into_iter().flatten().collect()
    }
}
