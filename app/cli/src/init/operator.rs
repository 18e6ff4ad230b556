//! The account that owns a validator's stake. Its key need never be on the node.

use anyhow::Result;
use tenderstake_core::Genesis;
use tenderstake_core::account::Account;

use crate::exit::bad_input;
use crate::homes::Card;
use crate::keys::Keyring;
use crate::output::note;

#[derive(clap::Args)]
pub struct OperatorOptions {
    /// The account that is to own the validator's stake: an address, or a key's name [default for a
    /// new home: a new key in the keyring]
    #[arg(long, value_name = "ACCOUNT")]
    operator: Option<String>,
    #[command(flatten)]
    keyring: Keyring,
}

impl OperatorOptions {
    /// The operator that was asked for, if any.
    pub fn given(&self, reporter: Option<Account>) -> Result<Option<Account>> {
        let given = self.operator.as_deref().map(|text| self.keyring.account(text)).transpose()?;
        if given.is_some() && given == reporter {
            return Err(bad_input(
                "--operator names the reporter key, which lives on the node; give another",
            ));
        }
        Ok(given)
    }

    /// For a new home: the operator that its genesis names, or else a new key.
    pub fn first(&self, card: &Card, genesis: Option<&Genesis>) -> Option<Account> {
        let listed = genesis.and_then(|it| Some((it, it.find(&card.key().address())?)));
        if let Some((genesis, index)) = listed {
            return genesis.operator(index);
        } else if genesis.is_some_and(|genesis| !genesis.first_rules().has_staking()) {
            return None;
        }
        let made = self.keyring.create(&card.name).inspect_err(|error| {
            note(format!(
                "warning: made no operator key: {error:#}. Name an account with --operator"
            ));
        });
        let (path, account) = made.ok()?;
        note(format!(
            "Made the operator's key, {}. If this node becomes a validator, that key owns its stake: \
             back it up, and keep it off the node.",
            path.display()
        ));
        Some(account)
    }
}

/// Whoever holds a validator's operator key can take its stake.
pub fn warn_of_another(genesis: &Genesis, card: &Card) {
    let listed = genesis.find(&card.key().address()).and_then(|index| genesis.operator(index));
    if let Some((listed, own)) = listed.zip(card.operator).filter(|(listed, own)| listed != own) {
        note(format!(
            "warning: the genesis gives this validator's stake to {listed}, and not to the card's \
             operator, {own}. If that account is not yours, ask for a corrected genesis"
        ));
    }
}
