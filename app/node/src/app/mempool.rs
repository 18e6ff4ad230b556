//! CheckTx. Evidence is free, so only one guilty piece for each unconvicted offender gets in.

use std::collections::BTreeMap;

use prost::bytes::Bytes;
use tenderstake_core::ValidatorIndex;
use tenderstake_core::code::{Code, Failure};
use tenderstake_core::evidence::FalseSlash;
use tenderstake_core::judge::InvalidTx;

use super::Node;
use crate::execute::{self, Execution};
use crate::state::State;

/// The effect of the transactions admitted since the last block. Commit empties it, and the
/// engine's recheck fills it again.
pub(super) struct Mempool {
    admitted: Execution,
    accused: BTreeMap<ValidatorIndex, Bytes>,
}

impl Mempool {
    fn new(state: State) -> Self {
        let height = state.next_height();
        Self {
            admitted: Execution::new(state.ledger, state.view, height),
            accused: BTreeMap::new(),
        }
    }

    pub fn evidence(&self) -> impl Iterator<Item = Bytes> {
        self.accused.values().cloned()
    }
}

impl Node {
    /// Returns the gas that the transaction asks for.
    pub(super) fn check_tx(&self, bytes: &Bytes) -> Result<i64, Failure> {
        let state = self.state()?;
        let valid = state.judge().check_tx(bytes).inspect_err(|invalid| {
            if let InvalidTx::Baseless { accuser: Some(_), .. } = invalid {
                self.desk.tip_off(FalseSlash { tx: bytes.to_vec() }.into());
            }
        })?;
        let mut mempool = self.mempool.lock();
        let latest = self.state()?;
        let mempool = mempool.get_or_insert_with(|| Mempool::new(latest));
        let Some(guilt) = execute::accusation(state.genesis(), &valid) else {
            mempool.admitted.admit(&self.modules, &valid.tx)?;
            return Ok(execute::gas_wanted(&valid.tx));
        };

        let offender = guilt?.offender;
        let name = state.ledger.registry()[offender].label();
        if let Some(conviction) = mempool.admitted.ledger.conviction(offender) {
            let why = format!("{name} was already convicted, in block {}", conviction.height);
            return Err(Code::ALREADY_CONVICTED.because(why));
        }
        if mempool.accused.entry(offender).or_insert_with(|| bytes.clone()) != bytes {
            return Err(Code::ALREADY_PENDING
                .because(format!("evidence against {name} is already pending")));
        }
        Ok(0)
    }
}
