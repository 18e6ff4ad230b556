//! The paper's `invalid-transition` and `false-accusation`: a signed message that is not valid.
//!
//! An honest player sends only what the votes that it holds entitle it to, and judges every value
//! and every proof of deviation before it backs one.

use std::fmt::Display;

use super::CertificateError;
use crate::{Guilt, Height, Kind, Round, ValidatorIndex};

/// Why Algorithm 1's `valid()` fails for a message, or for the value that it backs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Violation {
    /// Its proof of transition fails.
    #[error(transparent)]
    Certificate(#[from] CertificateError),
    /// It is a proposal from another player than the round's proposer.
    #[error("it is not that player's turn to propose")]
    OutOfTurn,
    /// Its value does not follow a decided block.
    #[error("its value holds no commit of the block before")]
    Commit,
    /// The transaction at this index breaks the validity rule.
    #[error("transaction {0} of its value is invalid")]
    Transaction(usize),
    /// It is a SLASH with a false proof of deviation, or backs a value with one.
    #[error("it holds a false proof of deviation")]
    FalseCharge,
}

impl Violation {
    /// What the message proves against `sender`, who signed it at `position`, if that is the
    /// deviation `alleged`. An invalid transaction is for [`crate::Judge`], and proves nothing here.
    pub fn prove(
        self,
        alleged: Kind,
        sender: ValidatorIndex,
        position: (Height, Round),
        message: impl Display,
    ) -> Option<Guilt> {
        let (kind, deed) = match self {
            Self::Certificate(_) | Self::OutOfTurn | Self::Commit => {
                (Kind::InvalidTransition, format!("sent {message}, but {self}"))
            }
            Self::FalseCharge => (Kind::FalseAccusation, "backed a false charge".into()),
            Self::Transaction(_) => return None,
        };
        (kind == alleged).then_some(Guilt {
            offender: sender,
            kind,
            position: Some(position),
            deed,
        })
    }
}
