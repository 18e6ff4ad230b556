//! Proofs of transition: how a node builds one, when it abstains instead, and how others check it;
//! and the guard that holds its engine to the lock rule.

mod guard;
mod justify;
mod parent;
mod polka;
mod pool;
mod precommit;
mod proof;
mod release;

pub use guard::{Answer, Guard, LastSigned};
pub use justify::{Abstention, Lock, Situation, may_propose_fresh};
#[doc(hidden)]
pub use parent::{ParentDoubt, check_parent};
pub use polka::Polka;
pub use pool::PrevotePool;
pub use precommit::{PrecommitError, check_precommit};
pub use proof::{Proof, ProofError, ValidProof};

use crate::Round;
pub use crate::deprecated::transition::*;
use crate::limits::LOCK_WINDOW;
pub use crate::verifier::ballot::Ballot;

/// Whether a lock taken in round `locked` binds in `round`: whether that is in (r, r + W].
pub fn binds(locked: Round, round: Round) -> bool {
    locked < round && round - locked <= LOCK_WINDOW
}
