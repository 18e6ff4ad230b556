//! Reads the chain's own count of missed blocks, by which it jails.

use std::collections::HashMap;
use std::time::Duration;

use serde::Serialize;
use tenderstake_core::{Amount, Genesis, Height, ValidatorIndex};
use tokio::time::{sleep, timeout};

use super::view::Shared;
use crate::sdk;

const PAUSE: Duration = Duration::from_secs(1);
const PATIENCE: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Serialize)]
pub struct JailRule {
    pub window: Height,
    /// So many missed blocks in the window get a validator jailed.
    pub limit: Height,
}

pub struct Downtime {
    pub rule: JailRule,
    /// The counts are of this block, or of a later one.
    pub height: Height,
    missed: HashMap<ValidatorIndex, Height>,
}

impl JailRule {
    /// `None` on a chain that jails nobody.
    pub fn of(genesis: &Genesis) -> Option<Self> {
        let params = genesis.staking()?;
        let window = params.signed_blocks_window;
        let allowed = &Amount::from(window) * &(&Amount::from(1) - &params.min_signed_per_window);
        let limit = Height::try_from(allowed.whole()).ok()? + 1;
        (limit <= window).then_some(Self { window, limit })
    }
}

impl Downtime {
    pub fn missed(&self, validator: ValidatorIndex) -> Height {
        self.missed.get(&validator).copied().unwrap_or(0)
    }
}

pub(super) async fn keep_reading(view: Shared) {
    let mut read = None;
    loop {
        let due = {
            let view = view.borrow();
            view.active().zip(view.followed.as_ref()).and_then(|((client, _), followed)| {
                let (rule, height) =
                    (JailRule::of(followed.chain.genesis())?, followed.chain.height);
                Some((client.clone(), rule, (followed.fingerprint, height)))
            })
        };
        if let Some((client, rule, state)) = due.filter(|(.., state)| Some(*state) != read)
            && let Ok(Ok(counts)) = timeout(PATIENCE, sdk::missed_blocks(&client)).await
        {
            read = Some(state);
            view.send_modify(|view| {
                let Some(followed) = view.chain_mut(state.0) else { return };
                let registry = followed.chain.ledger.registry();
                let known =
                    counts.iter().filter_map(|(who, missed)| Some((registry.find(who)?, *missed)));
                followed.downtime =
                    Some(Downtime { rule, height: state.1, missed: known.collect() });
            });
        }
        sleep(PAUSE).await;
    }
}
