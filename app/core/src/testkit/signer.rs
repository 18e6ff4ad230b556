use ed25519_consensus::SigningKey;

use crate::message::{Extension, Proposal, Signed, Vote, VoteType};
use crate::primitives::PublicKey;
use crate::{Address, BlockId, Height, Round, Signature, Timestamp};

const UNSIGNED: Signature = Signature([0; 64]);

/// A consensus key that signs whatever it is given.
#[derive(Clone)]
pub struct Signer {
    key: SigningKey,
    chain_id: String,
    time: Timestamp,
}

impl Signer {
    /// From an ed25519 seed. Its clock stands at 1970 until [`Self::at`] sets it.
    pub fn new(chain_id: &str, secret: [u8; 32]) -> Self {
        Self { key: secret.into(), chain_id: chain_id.into(), time: Timestamp::default() }
    }

    /// The same key, with its clock set to `time`.
    #[must_use]
    pub fn at(&self, time: Timestamp) -> Self {
        Self { time, ..self.clone() }
    }

    /// The same key, signing for another chain.
    #[must_use]
    pub fn on(&self, chain_id: &str) -> Self {
        Self { chain_id: chain_id.into(), ..self.clone() }
    }

    /// The public half, as a genesis lists it.
    pub fn key(&self) -> PublicKey {
        PublicKey(self.key.verification_key().to_bytes())
    }

    /// The consensus address that its votes name.
    pub fn address(&self) -> Address {
        self.key().address()
    }

    /// The timestamp on all that it signs.
    pub fn time(&self) -> Timestamp {
        self.time
    }

    /// A signature for `message`, whatever signature that carries now.
    pub fn sign(&self, message: &impl Signed) -> Signature {
        Signature(self.key.sign(&message.sign_bytes(&self.chain_id)).to_bytes())
    }

    /// A signed vote; a `block` of `None` is nil.
    pub fn vote(
        &self,
        step: VoteType,
        height: Height,
        round: Round,
        block: Option<BlockId>,
    ) -> Vote {
        let (time, validator) = (self.time, self.address());
        let vote = Vote { step, height, round, block, time, validator, signature: UNSIGNED };
        Vote { signature: self.sign(&vote), ..vote }
    }

    /// A signed proposal; a `pol_round` of `None` offers a fresh block.
    pub fn proposal(
        &self,
        height: Height,
        round: Round,
        pol_round: Option<Round>,
        block: BlockId,
    ) -> Proposal {
        let proposal =
            Proposal { height, round, pol_round, block, time: self.time, signature: UNSIGNED };
        Proposal { signature: self.sign(&proposal), ..proposal }
    }

    /// A signed extension, whether or not `bytes` are a proof.
    pub fn extension(&self, height: Height, round: Round, bytes: Vec<u8>) -> Extension {
        let extension = Extension { height, round, bytes, signature: UNSIGNED };
        Extension { signature: self.sign(&extension), ..extension }
    }
}
