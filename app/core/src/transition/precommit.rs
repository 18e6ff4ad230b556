//! Whether a precommit for a block counts: with a valid proof for that block, or with none once the
//! grace has ended. Rejecting every empty extension could halt the chain for good.

use super::{Proof, ProofError, ValidProof};
use crate::ledger::ValidatorSet;
use crate::{Round, ValidatorIndex, Verifier};

/// Why an extension does not prove the precommit that it came with.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PrecommitError {
    /// The extension is empty, which is never punished.
    #[error("it has no proof")]
    Abstained,
    /// The sender is no signer of that height.
    #[error("it is not a validator")]
    UnknownSender,
    /// Under its sender's signature, this is an `invalid-transition`.
    #[error(transparent)]
    FalseProof(#[from] ProofError),
    /// A relay can pair an honest extension with another block, so this accuses nobody.
    #[error("its proof is for another block")]
    OtherBlock,
}

impl PrecommitError {
    /// Whether the precommit counts all the same.
    pub fn is_excused(&self, grace_ended: bool) -> bool {
        grace_ended && *self == Self::Abstained
    }
}

/// Checks the extension of a precommit at the height of `set`, for the block with this header hash.
///
/// `sender` is `None` for an address that is no signer of the set. A precommit is counted with a
/// `round` of `None`, since VerifyVoteExtension is not told it; evidence also compares the round.
pub fn check_precommit(
    extension: &[u8],
    sender: Option<ValidatorIndex>,
    round: Option<Round>,
    block: &[u8],
    set: &ValidatorSet<'_>,
    verifier: &Verifier,
) -> Result<ValidProof, PrecommitError> {
    if extension.is_empty() {
        return Err(PrecommitError::Abstained);
    }
    let sender = sender.ok_or(PrecommitError::UnknownSender)?;
    let proof = Proof::verify(extension, sender, round, set, verifier)?;
    let fits = block.try_into().is_ok_and(|block| proof.polka.is_for(block));
    fits.then_some(proof).ok_or(PrecommitError::OtherBlock)
}
