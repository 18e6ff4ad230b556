//! Reads the chain's own count of missed blocks, by which it jails.

use std::time::Duration;

use tokio::time::{sleep, timeout};

use super::uptime::{Downtime, JailRule};
use super::view::Shared;
use crate::sdk;

const PAUSE: Duration = Duration::from_secs(1);
const PATIENCE: Duration = Duration::from_secs(5);

pub(super) async fn keep_reading(view: Shared) {
    let mut read = None;
    loop {
        let due = {
            let view = view.borrow();
            view.active().zip(view.followed.as_ref()).and_then(|((client, _), followed)| {
                let (rule, height) = (JailRule::of(followed.chain.rules())?, followed.chain.height);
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
