//! Which rules hold at which height.

use super::Genesis;
use crate::limits::SWITCH_LAG;
use crate::parse_error::ParseError;
use crate::{Height, Protocol, Rules};

#[derive(Clone, Debug)]
pub(super) struct Switch {
    /// Of the switch block.
    height: Height,
    rules: Rules,
}

impl Genesis {
    /// The newest that the chain has begun with or switched to.
    pub fn protocol(&self) -> Protocol {
        self.protocol_after(Height::MAX)
    }

    /// That which the header after the block at `height` names.
    #[doc(hidden)]
    pub fn protocol_after(&self, height: Height) -> Protocol {
        self.rules(height.saturating_add(SWITCH_LAG)).protocol
    }

    /// Those that the chain began with.
    #[doc(hidden)]
    pub fn first_rules(&self) -> &Rules {
        &self.first_rules
    }

    /// Each protocol that the chain has switched to, with the height of that switch's block.
    #[doc(hidden)]
    pub fn switches(&self) -> impl Iterator<Item = (Protocol, Height)> {
        self.switches.iter().map(|switch| (switch.rules.protocol, switch.height))
    }

    pub(crate) fn rules(&self, height: Height) -> &Rules {
        let has_begun = |switch: &&Switch| switch.height.saturating_add(SWITCH_LAG) <= height;
        self.switches.iter().rfind(has_begun).map_or(&self.first_rules, |switch| &switch.rules)
    }

    /// Records a switch block, unless it is known. The chain keeps its terms.
    pub(crate) fn switch(&mut self, protocol: Protocol, height: Height) -> Result<(), ParseError> {
        if self.switches().any(|known| known == (protocol, height)) {
            return Ok(());
        }
        // A `v2::Genesis` names only the newest protocol, and the ledger's changes tell the rest.
        if self.switches.is_empty() && self.first_rules.protocol == protocol {
            self.first_rules = Rules::with_terms(Protocol::V2, self.staking().cloned());
        }
        let (latest, last) = (self.rules(Height::MAX), self.switches.last().map(|it| it.height));
        if latest.successor() != Some(protocol) || last.is_some_and(|last| last >= height) {
            let from = latest.protocol;
            let why = format!("block {height} cannot switch from protocol {from} to {protocol}");
            return Err(ParseError::new(why));
        }
        let rules = Rules::with_terms(protocol, latest.staking.clone());
        self.switches.push(Switch { height, rules });
        Ok(())
    }
}
