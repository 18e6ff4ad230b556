//! The signals for the next protocol.

use serde::Serialize;
use tenderstake_client::Signaller;
use tenderstake_core::{Amount, Height, ValidatorIndex};

use crate::follow::Followed;

#[derive(Serialize)]
pub struct UpgradeReport {
    protocol: u32,
    /// Parts of the power: that which has signalled, and that which still must.
    signalled: Amount,
    lacking: Amount,
    /// The next height at which the switch is offered; `None` while too few have signalled.
    height: Option<Height>,
    /// The set in two parts, each by falling power.
    ready: Vec<ValidatorIndex>,
    waiting: Vec<ValidatorIndex>,
}

impl UpgradeReport {
    /// `None` while nobody has signalled.
    pub fn new(Followed { chain, upgrade, .. }: &Followed) -> Option<Self> {
        let plan = upgrade.as_ref()?.next.as_ref()?;
        // The signals are read less often than the ledger, which may show their switch already.
        if plan.power == 0 || plan.protocol <= chain.genesis().protocol().number() {
            return None;
        }
        let those = |signalled: bool| {
            let matches = |it: &&Signaller| it.signal_height.is_some() == signalled;
            let found = plan.validators.iter().filter(matches);
            found.filter_map(|it| chain.ledger.registry().find(&it.address)).collect()
        };
        Some(Self {
            protocol: plan.protocol,
            signalled: Amount::ratio(plan.power, plan.total_power),
            lacking: Amount::ratio(plan.needed_power.saturating_sub(plan.power), plan.total_power),
            height: plan.height,
            ready: those(true),
            waiting: those(false),
        })
    }
}
