use prost::Message;
use serde::{Deserialize, Serialize};
use tenderstake_proto::frozen::engine;
use tenderstake_proto::v1 as pb;

use super::Signed;
use super::json::ExtensionJson;
use crate::wire::{self, ParseError};
use crate::{Height, Round, Signature};

/// A vote extension. Its signature covers no block: a relay can move it to another precommit of
/// the same round, so no rule may rely on the precommit that it came with.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "ExtensionJson", into = "ExtensionJson")]
pub struct Extension {
    /// That of its precommit, which the signature covers.
    pub height: Height,
    /// That of its precommit, which the signature covers too.
    pub round: Round,
    /// A proof of transition; empty if the sender abstained.
    pub bytes: Vec<u8>,
    /// Made with the consensus key, apart from the precommit's.
    pub signature: Signature,
}

impl Signed for Extension {
    fn sign_bytes(&self, chain_id: &str) -> Vec<u8> {
        engine::CanonicalVoteExtension {
            extension: self.bytes.clone(),
            height: self.height.cast_signed(),
            round: self.round.into(),
            chain_id: chain_id.into(),
        }
        .encode_length_delimited_to_vec()
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }
}

impl TryFrom<pb::Extension> for Extension {
    type Error = ParseError;

    fn try_from(extension: pb::Extension) -> Result<Self, ParseError> {
        Ok(Self {
            height: wire::height(extension.height)?,
            round: wire::round(extension.round)?,
            signature: wire::bytes("signature", &extension.signature)?,
            bytes: extension.extension,
        })
    }
}

impl From<Extension> for pb::Extension {
    fn from(extension: Extension) -> Self {
        Self {
            height: extension.height.cast_signed(),
            round: extension.round.cast_signed(),
            signature: extension.signature.to_vec(),
            extension: extension.bytes,
        }
    }
}
