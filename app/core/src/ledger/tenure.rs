//! How long each validator has waited for a seat, and how small it has been in its seat. Both follow
//! from the changes of the ledger, and are brought up to date as each is closed or replayed.

use rpds::RedBlackTreeMapSync;

use super::{Ledger, Position, Units};
use crate::{Amount, Height, ValidatorIndex};

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Tenures {
    /// For each that is inactive. A bond moves it forward, so that only the stake which has waited
    /// counts as having done so.
    waiting_since: RedBlackTreeMapSync<ValidatorIndex, Height>,
    /// For each that is active: the least that it has held since it entered.
    pub least_units: RedBlackTreeMapSync<ValidatorIndex, Units>,
    /// The last block in which one became the joiner.
    pub last_entry: Option<Height>,
}

impl Tenures {
    pub fn new(positions: &[Position], first: Height) -> Self {
        let mut tenures = Self {
            waiting_since: Default::default(),
            least_units: Default::default(),
            last_entry: None,
        };
        for (validator, position) in positions.iter().enumerate() {
            match position {
                Position::Active(units) => tenures.least_units.insert_mut(validator, *units),
                Position::Inactive(_) => tenures.waiting_since.insert_mut(validator, first),
                _ => {}
            }
        }
        tenures
    }
}

impl Ledger {
    /// For one that is inactive with these tokens in the block at `height`.
    pub(super) fn waiting_since(
        &self,
        validator: ValidatorIndex,
        tokens: &Amount,
        height: Height,
    ) -> Height {
        let since = self.tenures.waiting_since.get(&validator).copied().unwrap_or(height);
        match self.history.position(validator, height - 1) {
            Some(Position::Inactive(before)) if **before < *tokens => {
                let waited = &(&Amount::from(height - since) * before) / tokens;
                height - Height::try_from(waited.whole()).unwrap_or(0)
            }
            _ => since,
        }
    }

    /// Call it once the block at `height` has changed all that it will.
    pub(super) fn settle_tenures(&mut self, height: Height) {
        for &validator in &self.changes.moved.clone() {
            let position = self.history.position(validator, height).cloned();
            if let Some(Position::Inactive(tokens)) = &position {
                let since = self.waiting_since(validator, tokens, height);
                self.tenures.waiting_since.insert_mut(validator, since);
            } else {
                self.tenures.waiting_since.remove_mut(&validator);
            }
            if let Some(Position::Active(units)) = position {
                let least =
                    self.tenures.least_units.get(&validator).map_or(units, |&it| it.min(units));
                self.tenures.least_units.insert_mut(validator, least);
            } else {
                self.tenures.least_units.remove_mut(&validator);
            }
        }
        if self.joiner(height).is_some_and(|joiner| self.joiner(height - 1) != Some(joiner)) {
            self.tenures.last_entry = Some(height);
        }
    }
}
