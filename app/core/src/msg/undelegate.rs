//! `MsgUndelegate`: begins to unbond an amount. Until it is paid, a slash can still burn it.

use cosmrs::Any;
use tenderstake_proto::frozen::cosmos::Coin;
use tenderstake_proto::frozen::staking::{MsgUndelegate, MsgUndelegateResponse};

use super::schema::{Schema, extensible};
use super::text::Text;
use super::{Staking, delegate, fields};
use crate::account::Account;
use crate::code::AbciError;
use crate::staking::{BOND_DENOM, type_url};

pub const FORM: Schema = extensible("MsgUndelegate", delegate::FORM.fields);

pub fn amino(bytes: &[u8]) -> Text {
    delegate::amino_named("cosmos-sdk/MsgUndelegate", bytes)
}

pub fn run(keeper: &mut dyn Staking, signer: Account, any: &Any) -> Result<Any, AbciError> {
    let message: MsgUndelegate = fields::decode(any)?;
    fields::require_signer(signer, &message.delegator_address)?;
    unbond(keeper, signer, &message.validator_address, Some(fields::tokens(message.amount)?))
}

pub fn unbond(
    keeper: &mut dyn Staking,
    owner: Account,
    validator: &str,
    tokens: Option<u128>,
) -> Result<Any, AbciError> {
    let validator = fields::validator(keeper.registry(), validator)?;
    let (paid, due) = keeper.undelegate(owner, validator, tokens)?;
    let amount = Some(Coin { denom: BOND_DENOM.into(), amount: paid.to_string() });
    let response = MsgUndelegateResponse { completion_time: Some(due.into()), amount };
    Ok(fields::pack(&format!("{}Response", type_url::UNDELEGATE), &response))
}
