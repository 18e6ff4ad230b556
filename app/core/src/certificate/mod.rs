//! Algorithm 1's proofs of transition on every message: proposals, prevotes and nil precommits too.
//! The engine's wire format has no room for these, so only the lab sends them.

mod entry;
mod examiner;
mod seal;

use std::sync::Arc;

pub use entry::Entry;
pub use examiner::{Examiner, Gap};
pub use seal::{Act, Certified};

use crate::ledger::ValidatorSet;
use crate::limits::ENGINE_LAG;
use crate::message::Vote;
use crate::transition::Polka;
use crate::{Height, Ledger};

/// Votes that claim to hold enough stake. One quorum backs many messages, so it is shared.
pub type Votes = Arc<[Vote]>;

/// What entitles a player to send a message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Certificate {
    /// The paper's `prevoteProof`, on a proposal or a prevote: how the sender reached the round,
    /// and the polka of an earlier round on which it backs the block.
    Entry { entry: Entry, polka: Option<Polka> },
    /// On a nil precommit: prevotes of over two thirds in its round, for any values.
    Prevotes(Votes),
    /// On any precommit: a polka of its round. One for a block needs the polka for that block.
    Polka(Polka),
}

/// Who votes at `height` in Algorithm 1, where a slash takes effect at the very next height.
pub fn voters(ledger: &Ledger, height: Height) -> ValidatorSet<'_> {
    ledger.engine_set(height.saturating_add(ENGINE_LAG - 1))
}

/// Whether `power` is more than a third, and so includes an honest player's.
pub fn is_over_a_third(set: &ValidatorSet<'_>, power: u64) -> bool {
    u128::from(power) * 3 > u128::from(set.total_power())
}
