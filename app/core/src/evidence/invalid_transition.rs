//! `invalid-transition`: a signed, non-empty extension that does not verify, or that names another
//! height or round than it was signed for.
//!
//! An honest app verifies a proof before it hands it to its engine, and sends an empty extension
//! unless it is certain of the round. The rule ignores the precommit that the extension came with,
//! because a relay can swap that.

use serde::{Deserialize, Serialize};

use crate::message::Extension;
use crate::transition::Proof;
use crate::verdict::{Baseless, JudgeError, ensure};
use crate::{Address, Guilt, Judge, Kind};

/// A signed extension that is no valid proof for its height and round.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct InvalidTransition {
    /// The accused, since an extension does not name its signer.
    pub validator_address: Address,
    /// Not empty: an abstention is never punished.
    pub extension: Extension,
}

impl InvalidTransition {
    pub(super) fn prove(&self, judge: &Judge<'_>) -> Result<Guilt, JudgeError> {
        ensure(!self.extension.bytes.is_empty(), Baseless::Abstained)?;
        let offender = judge.accused(self.validator_address, self.extension.height)?;
        let extension = judge.signed("the extension", offender, self.extension.clone())?;
        let (height, round) = (extension.height, extension.round);

        let set = judge.set(height)?;
        let proof = Proof::verify(&extension.bytes, offender, Some(round), &set, judge.verifier());
        let error = proof.err().ok_or(Baseless::ValidProof)?;
        let deed = format!("signed a false proof of transition: {error}");
        Ok(Guilt { offender, kind: Kind::InvalidTransition, position: Some((height, round)), deed })
    }
}
