//! The Cosmos SDK's staking messages: decoded, checked, and handed to the keeper.

use tenderstake_core::account::Account;
use tenderstake_core::primitives::PublicKey;
use tenderstake_core::staking::{BOND_DENOM, Commission, Description, StakingError, type_url};
use tenderstake_core::text::abridged;
use tenderstake_core::{Amount, Protocol, ValidatorIndex};
use tenderstake_proto::frozen::cosmos::{Coin, PubKey};
use tenderstake_proto::frozen::{google, staking as pb};
use tenderstake_proto::v2::MsgUndelegateAll;

use super::Keeper;
use super::profile::Profile;
use super::validators::Edit;
use crate::events;
use crate::module::{AbciError, Any, Code, decode, pack, require_signer};

const COMPOUNDING: &str = "rewards and commission grow the stake itself; undelegate to spend them";

/// What wallets offer and this chain does not have, with what to do instead.
const UNSUPPORTED: [(&str, &str); 5] = [
    (
        "/cosmos.staking.v1beta1.MsgBeginRedelegate",
        "undelegate, and delegate to the other validator once the tokens are paid",
    ),
    (
        "/cosmos.staking.v1beta1.MsgCancelUnbondingDelegation",
        "wait until the tokens are paid, and delegate them again",
    ),
    ("/cosmos.distribution.v1beta1.MsgWithdrawDelegatorReward", COMPOUNDING),
    ("/cosmos.distribution.v1beta1.MsgWithdrawValidatorCommission", COMPOUNDING),
    ("/cosmos.distribution.v1beta1.MsgSetWithdrawAddress", COMPOUNDING),
];

/// What a `MsgEditValidator` sends for a text that it leaves as it is.
const UNCHANGED: &str = "[do-not-modify]";

/// For a message that no module takes: `unknown`, unless staking takes it or has advice.
pub fn check_supported(url: &str, protocol: Protocol, unknown: AbciError) -> Result<(), AbciError> {
    let advice = UNSUPPORTED.iter().find(|(unsupported, _)| *unsupported == url);
    match advice {
        None if !type_url::MESSAGES.contains(&url) => Err(unknown),
        _ if !protocol.has_staking() => Err(StakingError::FixedStake.into()),
        None => Ok(()),
        Some((_, advice)) => Err(unknown.code.because(format!("{url} is not supported: {advice}"))),
    }
}

impl Keeper<'_> {
    /// Executes a message that passed [`check_supported`], and returns its response.
    pub fn execute(&mut self, signer: Account, message: &Any) -> Result<Any, AbciError> {
        match message.type_url.as_str() {
            type_url::CREATE_VALIDATOR => self.on_create(signer, decode(message)?)?,
            type_url::EDIT_VALIDATOR => self.on_edit(signer, decode(message)?)?,
            type_url::DELEGATE => {
                let message: pb::MsgDelegate = decode(message)?;
                require_signer(signer, &message.delegator_address)?;
                let validator = self.named(&message.validator_address)?;
                let tokens = tokens(message.amount)?;
                self.delegate(signer, validator, tokens)?;
                let operator = self.ledger.registry().operator(validator);
                self.events.push(events::delegate(operator, signer, tokens));
            }
            type_url::UNDELEGATE => {
                let message: pb::MsgUndelegate = decode(message)?;
                require_signer(signer, &message.delegator_address)?;
                let tokens = tokens(message.amount)?;
                return self.on_undelegate(signer, &message.validator_address, Some(tokens));
            }
            type_url::UNDELEGATE_ALL => {
                let message: MsgUndelegateAll = decode(message)?;
                require_signer(signer, &message.delegator_address)?;
                return self.on_undelegate(signer, &message.validator_address, None);
            }
            _ => self.on_unjail(signer, decode(message)?)?,
        }
        Ok(pack(&format!("{}Response", message.type_url), &()))
    }

    fn on_create(
        &mut self,
        signer: Account,
        message: pb::MsgCreateValidator,
    ) -> Result<(), AbciError> {
        require_operator(signer, &message.validator_address)?;
        if !message.delegator_address.is_empty() {
            require_signer(signer, &message.delegator_address)?;
        }
        let texts = message.description.unwrap_or_default();
        let mut description = Description::default();
        description.identity = texts.identity;
        description.website = texts.website;
        description.security_contact = texts.security_contact;
        description.details = texts.details;
        let rates = message.commission.unwrap_or_default();
        let commission = Commission::new(
            rate(&rates.rate)?,
            rate(&rates.max_rate)?,
            rate(&rates.max_change_rate)?,
        );
        let min_self_delegation =
            positive("minimum self delegation", &message.min_self_delegation)?;
        let profile = Profile { description, commission, changed: self.time, min_self_delegation };
        let identity = (texts.moniker.as_str(), consensus_key(message.pubkey)?);
        self.create_validator(signer, identity, profile, tokens(message.value)?)
    }

    fn on_edit(&mut self, signer: Account, message: pb::MsgEditValidator) -> Result<(), AbciError> {
        require_operator(signer, &message.validator_address)?;
        let validator = self.named(&message.validator_address)?;
        let texts = message.description.filter(|texts| *texts != pb::Description::default());
        let texts =
            texts.map(|it| [it.moniker, it.identity, it.website, it.security_contact, it.details]);
        let changed = |text: String| Some(text).filter(|text| text != UNCHANGED);
        let [name, texts @ ..] = texts.map(|texts| texts.map(changed)).unwrap_or_default();
        let given = |text: String| Some(text).filter(|text| !text.is_empty());
        let least = |text: String| positive("minimum self delegation", &text);
        let edit = Edit {
            name,
            texts,
            rate: given(message.commission_rate).as_deref().map(rate).transpose()?,
            min_self_delegation: given(message.min_self_delegation).map(least).transpose()?,
        };
        self.edit_validator(validator, edit)
    }

    fn on_undelegate(
        &mut self,
        signer: Account,
        validator: &str,
        tokens: Option<u128>,
    ) -> Result<Any, AbciError> {
        let validator = self.named(validator)?;
        let (paid, due) = self.undelegate(signer, validator, tokens)?;
        self.events.push(events::unbond(
            self.ledger.registry().operator(validator),
            signer,
            paid,
            due,
        ));
        let time = google::Timestamp { seconds: due.seconds(), nanos: due.nanos().cast_signed() };
        let response = pb::MsgUndelegateResponse {
            completion_time: Some(time),
            amount: Some(Coin { denom: BOND_DENOM.into(), amount: paid.to_string() }),
        };
        Ok(pack(&format!("{}Response", type_url::UNDELEGATE), &response))
    }

    /// Without an operator, the reporter key on its node does it. If anyone could, dead validators
    /// that were jailed one by one could be returned together, and halt the chain.
    fn on_unjail(&mut self, signer: Account, message: pb::MsgUnjail) -> Result<(), AbciError> {
        let validator = self.named(&message.validator_addr)?;
        let registry = self.ledger.registry();
        if registry.has_operator(validator) {
            require_operator(signer, &message.validator_addr)?;
        } else if registry.find_reporter(&signer) != Some(validator) {
            let why = format!(
                "{} has no operator, so only its reporter key unjails it",
                self.label(validator)
            );
            return Err(Code::UNAUTHORIZED.because(why));
        }
        self.unjail(validator)
    }

    fn named(&self, address: &str) -> Result<ValidatorIndex, AbciError> {
        let found = self.ledger.registry().find_operator(&operator(address)?);
        Ok(found.ok_or_else(|| StakingError::NoValidator(abridged(address)))?)
    }
}

fn operator(address: &str) -> Result<Account, AbciError> {
    Account::from_operator(address).map_err(|error| Code::INVALID_ADDRESS.because(error))
}

fn require_operator(signer: Account, address: &str) -> Result<(), AbciError> {
    require_signer(signer, &operator(address)?.to_string())
}

fn consensus_key(key: Option<google::Any>) -> Result<PublicKey, AbciError> {
    let key = Any::from(key.unwrap_or_default());
    if key.type_url != type_url::CONSENSUS_KEY {
        return Err(StakingError::KeyType(abridged(&key.type_url)).into());
    }
    Ok(decode::<PubKey>(&key)?.key[..].try_into().map_err(|_| StakingError::UnusableKey)?)
}

fn tokens(coin: Option<Coin>) -> Result<u128, AbciError> {
    let Coin { denom, amount } = coin.unwrap_or_default();
    if denom != BOND_DENOM {
        let why = format!(
            "invalid coin denomination: got \"{}\", expected {BOND_DENOM}",
            abridged(&denom)
        );
        return Err(Code::INVALID_REQUEST.because(why));
    }
    positive("amount", &amount)
}

fn positive(what: &str, text: &str) -> Result<u128, AbciError> {
    digits(text).filter(|&number| number > 0).ok_or_else(|| {
        let text = abridged(text);
        Code::INVALID_REQUEST.because(format!(
            "the {what} must be a whole number from 1 to 2^128 - 1, not \"{text}\""
        ))
    })
}

/// A decimal as the SDK sends it: the digits of its 18 places. An empty one is 0.
fn rate(text: &str) -> Result<Amount, AbciError> {
    match digits(text).or(text.is_empty().then_some(0)) {
        Some(attos) => Ok(&Amount::tokens(attos) / &Amount::from(10_u64.pow(18))),
        None if text.starts_with('-') => Err(StakingError::CommissionNegative.into()),
        None => Err(Code::INVALID_REQUEST.because(format!(
            "the rate \"{}\" is not the digits of 18 places, like 50000000000000000 for 5%",
            abridged(text)
        ))),
    }
}

fn digits(text: &str) -> Option<u128> {
    text.parse().ok().filter(|_| text.bytes().all(|byte| byte.is_ascii_digit()))
}
