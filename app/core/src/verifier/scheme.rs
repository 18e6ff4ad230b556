use ed25519_consensus::{VerificationKey, VerificationKeyBytes, batch};

use crate::ledger::Registry;
use crate::{Genesis, Signature, ValidatorIndex};

/// That a validator signed these bytes.
pub struct Claim {
    /// Must be a validator that the chain has known.
    pub signer: ValidatorIndex,
    /// The message's [`sign_bytes`](crate::message::Signed::sign_bytes).
    pub bytes: Vec<u8>,
    /// Not yet checked.
    pub signature: Signature,
}

/// A signature scheme. A chain always uses [`Ed25519`]; a simulation may use a cheaper one.
pub trait Scheme: Send + Sync + 'static {
    /// Whether every claim is true.
    fn verify(&self, genesis: &Genesis, claims: &[Claim]) -> bool;

    /// The same, for any validator that the chain has known.
    fn verify_in(&self, registry: &Registry, claims: &[Claim]) -> bool {
        self.verify(registry.genesis(), claims)
    }
}

/// Ed25519 under ZIP 215, as in the engine. There a batch and single checks always agree.
pub struct Ed25519;

impl Scheme for Ed25519 {
    fn verify(&self, genesis: &Genesis, claims: &[Claim]) -> bool {
        verify(claims, |signer| genesis.verification_key(signer))
    }

    fn verify_in(&self, registry: &Registry, claims: &[Claim]) -> bool {
        verify(claims, |signer| registry.verification_key(signer))
    }
}

fn verify<'a>(claims: &[Claim], key: impl Fn(ValidatorIndex) -> &'a VerificationKey) -> bool {
    if let [claim] = claims {
        return key(claim.signer).verify(&claim.signature.0.into(), &claim.bytes).is_ok();
    }
    let mut batch = batch::Verifier::new();
    for claim in claims {
        let key = VerificationKeyBytes::from(*key(claim.signer));
        batch.queue((key, claim.signature.0.into(), &claim.bytes));
    }
    batch.verify(rand::thread_rng()).is_ok()
}
