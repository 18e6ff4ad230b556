use crate::ledger::ValidatorSet;
use crate::limits::ENGINE_LAG;
use crate::{Guilt, Height, Ledger, ValidatorIndex};

/// Who votes at `height` in Algorithm 1, where a slash takes effect at the very next height.
pub fn voters(ledger: &Ledger, height: Height) -> ValidatorSet<'_> {
    ledger.engine_set(height.saturating_add(ENGINE_LAG - 1))
}

/// Whether `power` is more than a third, and so includes an honest player's.
pub fn is_over_a_third(set: &ValidatorSet<'_>, power: u64) -> bool {
    u128::from(power) * 3 > u128::from(set.total_power())
}

/// Whether a vote counts for a value that names these deviators: their own votes do not.
pub fn counts_for(deviators: &[Guilt], voter: ValidatorIndex) -> bool {
    deviators.iter().all(|guilt| guilt.offender != voter)
}
