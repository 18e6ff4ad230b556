//! The genesis as the store holds it and queries return it.

use std::time::Duration;

use prost::Message;
use tenderstake_proto::frozen::v3;
use tenderstake_proto::{v1, v2};

use super::{Draft, Genesis, GenesisError, Staking, Validator};
use crate::account::Account;
use crate::staking::{Params, SeatTerms};
use crate::wire::{self, ParseError};
use crate::{Height, Protocol, Rules};

impl Genesis {
    /// The value of the key `ledger/genesis`, which puts the protocol under the app hash.
    pub fn encode(&self) -> Vec<u8> {
        self.encode_after(Height::MAX)
    }

    /// As that key held it after the block at `height`.
    #[doc(hidden)]
    pub fn encode_after(&self, height: Height) -> Vec<u8> {
        if !self.first_rules.has_staking() {
            return v1::Genesis::from(self).encode_to_vec();
        }
        let protocol = self.protocol_after(height).number();
        let made = self.switches().filter(|&(_, at)| at <= height);
        let switches =
            Vec::from_iter(made.map(|(to, height)| v3::Switch { protocol: to.number(), height }));
        let waiting = (0..self.validators().len()).filter(|&index| self.starts_waiting(index));
        let extension = v3::GenesisExtension {
            first_protocol: if switches.is_empty() {
                0
            } else {
                self.first_rules.protocol.number()
            },
            switches,
            seats: self.first_rules.seats.as_ref().map(Into::into),
            waiting: waiting.map(|index| index as u32).collect(),
        };
        [v2::Genesis { protocol, ..self.into() }.encode_to_vec(), extension.encode_to_vec()]
            .concat()
    }

    /// Reads any package's `Genesis`. It refuses an unknown protocol by name, whatever else that
    /// has changed.
    pub fn decode(bytes: &[u8]) -> Result<Self, GenesisError> {
        let newest = v2::GenesisVersion::decode(bytes).map_err(ParseError::from)?.protocol;
        if newest == 0 {
            return v1::Genesis::decode(bytes).map_err(ParseError::from)?.try_into();
        }
        Protocol::try_from(newest)?;
        let v3::GenesisExtension { first_protocol, switches, seats, waiting } =
            Message::decode(bytes).map_err(ParseError::from)?;
        let protocol = if switches.is_empty() { newest } else { first_protocol };
        let message = v2::Genesis::decode(bytes).map_err(ParseError::from)?;
        let seats = seats.map(SeatTerms::try_from).transpose()?;
        let mut genesis = Self::from_wire(v2::Genesis { protocol, ..message }, seats, &waiting)?;
        for v3::Switch { protocol, height } in switches {
            genesis.switch(protocol.try_into()?, height)?;
        }
        Ok(genesis)
    }
}

/// This message names only the newest protocol; see [`Genesis::encode`].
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
            protocol: genesis.protocol().number(),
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
        Self::from_wire(genesis, None, &[])
    }
}

impl Genesis {
    fn from_wire(
        genesis: v2::Genesis,
        seats: Option<SeatTerms>,
        waiting: &[u32],
    ) -> Result<Self, GenesisError> {
        let protocol: Protocol = genesis.protocol.try_into()?;
        let account = |bytes: &[u8]| (!bytes.is_empty()).then(|| bytes.try_into()).transpose();
        let staking = Rules::of(protocol).has_staking().then(|| {
            let all = || genesis.validators.iter();
            Ok::<_, ParseError>(Staking {
                params: wire::required::<_, Params>("staking", genesis.staking.clone())?
                    .with_seats(seats.as_ref()),
                operators: all().map(|it| account(&it.operator)).collect::<Result<_, _>>()?,
                jailed: all().map(|it| it.jailed).collect(),
                waiting: all().zip(0..).map(|(_, it)| waiting.binary_search(&it).is_ok()).collect(),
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
