//! Algorithm 1's proofs of transition on every message: proposals, prevotes and nil precommits too.
//! The engine's wire format has no room for these, so only the lab sends them.
//!
//! [`PaperJudge`] holds the rules that they allow, beside those of [`crate::Judge`].

mod judge;
mod message;
mod quorum;
mod round_entry;
mod verifier;
mod violation;

pub use judge::PaperJudge;
pub use message::{Act, Certificate, Certified};
pub use quorum::{counts_for, is_over_a_third, voters};
pub use round_entry::{RoundEntry, Votes};
pub use verifier::{CertificateError, CertificateVerifier};
pub use violation::Violation;

pub use crate::deprecated::certificate::*;
