use super::Verified;
use crate::message::Vote;
use crate::{Signature, Timestamp, ValidatorIndex};

/// What one validator's prevote adds to a polka.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ballot {
    /// Who claims to have signed.
    pub signer: ValidatorIndex,
    /// The vote's timestamp, which the signature covers.
    pub time: Timestamp,
    /// Not yet checked.
    pub signature: Signature,
}

impl From<&Verified<Vote>> for Ballot {
    fn from(vote: &Verified<Vote>) -> Self {
        Self { signer: vote.signer(), time: vote.time, signature: vote.signature }
    }
}
