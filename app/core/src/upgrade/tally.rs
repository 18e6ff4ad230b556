//! Counts the signals for one protocol.

use std::collections::{BTreeMap, BTreeSet};

use super::Signal;
use crate::ledger::Validators;
use crate::{Height, ValidatorIndex};

/// A proposer offers the switch only at multiples of these, so that false signals cost few rounds.
/// Ten alone would not do: of ten equal validators the same one proposes every tenth block, and it
/// may be the one that has not upgraded.
const OFFER_EVERY: [Height; 2] = [10, 101];

/// The engine's heights are signed, and this is the last of them with an offer.
const LAST_OFFER: Height = i64::MAX.cast_unsigned() / OFFER_EVERY[0] * OFFER_EVERY[0];

/// Whether a proposer offers the switch at this height, once it is due.
pub fn is_offer_height(height: Height) -> bool {
    OFFER_EVERY.iter().any(|&period| height.is_multiple_of(period))
}

/// Each validator has at most one.
pub type Signals = BTreeMap<ValidatorIndex, Signal>;

/// The signals of one set for one protocol.
#[derive(Clone, Debug)]
pub struct Tally {
    /// The protocol's number.
    pub protocol: u32,
    total_power: u64,
    /// The height and the power of each signal, by rising height.
    signals: Vec<(Height, u64)>,
}

impl Tally {
    /// A validator outside the set counts for nothing, and nor does a height that never comes.
    pub fn new(protocol: u32, set: &Validators, signals: &Signals) -> Self {
        let counted =
            signals.iter().filter(|(_, it)| it.protocol == protocol && it.height <= LAST_OFFER);
        let mut signals =
            Vec::from_iter(counted.map(|(&it, signal)| (signal.height, set.power(it))));
        signals.sort_unstable();
        Self { protocol, total_power: set.total_power(), signals }
    }

    /// That of the protocol after `current` with the most power behind it, if any has a signal. One
    /// that skips a protocol must be credible, or any validator could hide the real plan.
    pub fn leading(current: u32, set: &Validators, signals: &Signals) -> Option<Self> {
        let later = signals.values().map(|signal| signal.protocol).filter(|&it| it > current);
        let tallies = BTreeSet::from_iter(later).into_iter().rev();
        let tallies = tallies.map(|protocol| Self::new(protocol, set, signals));
        tallies.filter(|it| it.protocol == current + 1 || it.is_credible()).max_by_key(Self::power)
    }

    /// The power that has signalled, for whatever height.
    pub fn power(&self) -> u64 {
        self.signals.iter().map(|(_, power)| power).sum()
    }

    /// Five sixths. If up to a sixth of the signals are false, over two thirds can still go on.
    pub fn needed_power(&self) -> u64 {
        (self.total_power * 5).div_ceil(6)
    }

    /// Whether over a third has signalled, so that the signal is not a coalition's alone.
    pub fn is_credible(&self) -> bool {
        self.power() * 3 > self.total_power
    }

    /// Whether the signals whose height has come are enough.
    pub fn is_due(&self, height: Height) -> bool {
        self.due_from().is_some_and(|from| from <= height)
    }

    /// The first height, from `height` on, at which a proposer offers the switch; `None` while too
    /// few have signalled.
    pub fn next_offer(&self, height: Height) -> Option<Height> {
        (self.due_from()?.max(height)..=LAST_OFFER).find(|&it| is_offer_height(it))
    }

    fn due_from(&self) -> Option<Height> {
        let mut sum = 0;
        self.signals.iter().find_map(|&(height, power)| {
            sum += power;
            (sum >= self.needed_power()).then_some(height)
        })
    }
}
