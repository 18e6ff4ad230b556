//! The rule that a convicted validator broke, as far as the ledger tells.

use tenderstake_core::evidence::ConflictingParents;
use tenderstake_core::ledger::Conviction;
use tenderstake_core::{Kind, Ledger};

/// The ledger records only the kind, which two rules may share.
pub fn broken_rule(ledger: &Ledger, &Conviction { kind, height, .. }: &Conviction) -> String {
    match kind == Kind::DoubleVote && ledger.rules(height).conflicting_parents {
        true => format!("{} {}", kind.rule(), ConflictingParents::RULE),
        false => kind.rule().into(),
    }
}
