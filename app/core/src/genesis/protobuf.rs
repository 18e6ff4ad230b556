//! The genesis as the store holds it and queries return it.

use std::time::Duration;

use prost::Message;
use tenderstake_proto::{v1, v2};

use super::{Draft, Genesis, GenesisError, Staking, Validator};
use crate::Protocol;
use crate::account::Account;
use crate::wire::{self, ParseError};

impl Genesis {
    /// The value of the key `ledger/genesis`, which puts the protocol under the app hash.
    pub fn encode(&self) -> Vec<u8> {
        match self.protocol {
            Protocol::V1 => v1::Genesis::from(self).encode_to_vec(),
            Protocol::V2 => v2::Genesis::from(self).encode_to_vec(),
        }
    }

    /// Reads either package's `Genesis`. It refuses an unknown protocol by name, whatever else that
    /// has changed.
    pub fn decode(bytes: &[u8]) -> Result<Self, GenesisError> {
        match v2::GenesisVersion::decode(bytes).map_err(ParseError::from)?.protocol {
            0 => v1::Genesis::decode(bytes).map_err(ParseError::from)?.try_into(),
            number => {
                Protocol::try_from(number)?;
                v2::Genesis::decode(bytes).map_err(ParseError::from)?.try_into()
            }
        }
    }
}

impl From<&Genesis> for v2::Genesis {
    fn from(genesis: &Genesis) -> Self {
        let bytes = |account: Option<Account>| account.map_or(Vec::new(), |it| it.0.to_vec());
        let validators =
            genesis.validators().iter().enumerate().map(|(index, validator)| v2::Validator {
                name: validator.name.clone(),
                pub_key: validator.key.to_vec(),
                stake: validator.stake,
                reporter: bytes(validator.reporter),
                operator: bytes(genesis.operator(index)),
                jailed: genesis.starts_jailed(index),
            });
        Self {
            protocol: genesis.protocol.number(),
            chain_id: genesis.chain_id().into(),
            initial_height: genesis.initial_height().cast_signed(),
            reward: genesis.reward().to_string(),
            grace_millis: genesis.grace().as_millis() as u64,
            validators: validators.collect(),
            staking: genesis.staking().map(Into::into),
        }
    }
}

impl TryFrom<v2::Genesis> for Genesis {
    type Error = GenesisError;

    fn try_from(genesis: v2::Genesis) -> Result<Self, GenesisError> {
        let protocol: Protocol = genesis.protocol.try_into()?;
        let account = |bytes: &[u8]| (!bytes.is_empty()).then(|| bytes.try_into()).transpose();
        let staking = protocol.has_staking().then(|| {
            let all = || genesis.validators.iter();
            Ok::<_, ParseError>(Staking {
                params: wire::required("staking", genesis.staking.clone())?,
                operators: all().map(|it| account(&it.operator)).collect::<Result<_, _>>()?,
                jailed: all().map(|it| it.jailed).collect(),
            })
        });
        let validators = genesis.validators.into_iter().map(|validator| {
            Ok(Validator {
                key: wire::bytes("pub_key", &validator.pub_key)?,
                stake: validator.stake,
                reporter: account(&validator.reporter)?,
                name: validator.name,
            })
        });
        let draft = Draft {
            chain_id: genesis.chain_id,
            initial_height: wire::height(genesis.initial_height)?,
            reward: genesis.reward.parse()?,
            grace: Duration::from_millis(genesis.grace_millis),
            validators: validators.collect::<Result<_, ParseError>>()?,
        };
        Self::checked(draft, protocol, staking.transpose()?)
    }
}

/// This message cannot name a protocol, so it converts back as protocol 1; see [`Genesis::encode`].
impl From<&Genesis> for v1::Genesis {
    fn from(genesis: &Genesis) -> Self {
        let v2::Genesis { chain_id, initial_height, reward, grace_millis, validators, .. } =
            genesis.into();
        let validators = validators.into_iter().map(
            |v2::Validator { name, pub_key, stake, reporter, .. }| v1::Validator {
                name,
                pub_key,
                stake,
                reporter,
            },
        );
        Self { chain_id, initial_height, reward, grace_millis, validators: validators.collect() }
    }
}

impl TryFrom<v1::Genesis> for Genesis {
    type Error = GenesisError;

    fn try_from(genesis: v1::Genesis) -> Result<Self, GenesisError> {
        let v1::Genesis { chain_id, initial_height, reward, grace_millis, validators } = genesis;
        let validators =
            validators.into_iter().map(|v1::Validator { name, pub_key, stake, reporter }| {
                v2::Validator { name, pub_key, stake, reporter, ..Default::default() }
            });
        let (protocol, validators) = (Protocol::V1.number(), validators.collect());
        let staking = None;
        v2::Genesis {
            protocol,
            chain_id,
            initial_height,
            reward,
            grace_millis,
            validators,
            staking,
        }
        .try_into()
    }
}
