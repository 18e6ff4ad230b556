//! What validation says of a message.

use tenderstake_core::certificate::{CertificateError, Violation};

/// What a message is worth, taken by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Validity {
    /// It counts.
    Valid,
    /// Not its sender's, so it proves nothing.
    Forged,
    /// On the live chain, a precommit with an empty proof: it counts once the grace has ended.
    Unproven,
    /// Its sender signed it, and should not have.
    Faulty(InvalidMessage),
}

/// Why a signed message is invalid: one of core's [`Violation`]s, or a false live proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum InvalidMessage {
    /// Its certificate fails.
    #[error(transparent)]
    Certificate(#[from] CertificateError),
    /// It is a proposal from another player than the round's proposer.
    #[error("{}", Violation::OutOfTurn)]
    OutOfTurn,
    /// On the live chain, a precommit that a node would never count.
    #[error("its extension does not prove it")]
    Extension,
    /// Its value does not follow a decided block.
    #[error("{}", Violation::Commit)]
    Commit,
    /// The transaction at this index breaks the validity rule.
    #[error("{}", Violation::Transaction(*.0))]
    Transaction(usize),
    /// It is a SLASH with a false charge or, in the paper, backs a value with one.
    #[error("{}", Violation::FalseCharge)]
    Slander,
}

impl From<Violation> for InvalidMessage {
    fn from(violation: Violation) -> Self {
        match violation {
            Violation::Certificate(error) => Self::Certificate(error),
            Violation::OutOfTurn => Self::OutOfTurn,
            Violation::Commit => Self::Commit,
            Violation::Transaction(index) => Self::Transaction(index),
            _ => Self::Slander,
        }
    }
}

/// All that is kept of a message's validation.
#[derive(Clone, Copy)]
pub(super) struct Validation {
    pub validity: Validity,
    pub violation: Option<Violation>,
    /// Its live proof fails as evidence reads it. One that names another round counts all the same.
    pub false_proof: bool,
}

impl From<Validity> for Validation {
    fn from(validity: Validity) -> Self {
        Self { validity, violation: None, false_proof: false }
    }
}

impl From<Result<(), Violation>> for Validation {
    fn from(checked: Result<(), Violation>) -> Self {
        let violation = checked.err();
        let validity = violation.map_or(Validity::Valid, |why| Validity::Faulty(why.into()));
        Self { violation, ..validity.into() }
    }
}
