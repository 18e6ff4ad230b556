//! `tx create-validator`, `tx edit-validator` and `tx unjail`.

use std::path::PathBuf;

use anyhow::{Result, bail};
use serde_json::json;
use tenderstake_client::{Chain, Committed};
use tenderstake_core::staking::{BOND_DENOM, type_url};
use tenderstake_core::text::printable;
use tenderstake_core::upgrade::Signal;
use tenderstake_core::{Amount, ValidatorIndex};
use tenderstake_node::module::pack;
use tenderstake_proto::frozen::cosmos::PubKey;
use tenderstake_proto::frozen::staking as pb;

use super::risks::warn_of_halt;
use super::sender::{Sender, TxOptions, show};
use super::staking::{Consent, coin, connect};
use crate::account::Common;
use crate::exit::bad_input;
use crate::genesis::names;
use crate::homes::Card;
use crate::options::tokens;
use crate::output::note;
use crate::seat::Seat;

/// The Cosmos SDK's mark for a text that stays as it is.
const UNCHANGED: &str = "[do-not-modify]";

#[derive(clap::Args)]
pub struct CreateArgs {
    /// The operator: a key's name, or a key file
    from: String,
    /// The node's home, or its config/validator.json
    card: PathBuf,
    /// The operator's own stake in whole tokens, like 25 or 25stake
    #[arg(value_parser = tokens)]
    amount: u128,
    #[command(flatten)]
    terms: Terms,
    #[command(flatten)]
    consent: Consent,
    #[command(flatten)]
    options: TxOptions,
}

#[derive(clap::Args)]
pub struct EditArgs {
    /// The operator: a key's name, or a key file
    from: String,
    #[command(flatten)]
    profile: Profile,
    #[command(flatten)]
    options: TxOptions,
}

#[derive(clap::Args)]
pub struct UnjailArgs {
    /// The operator, or the reporter of a validator that has none: a key's name, or a key file
    from: String,
    #[command(flatten)]
    consent: Consent,
    #[command(flatten)]
    options: TxOptions,
}

#[derive(Default, clap::Args)]
pub struct Terms {
    #[command(flatten)]
    profile: Profile,
    /// The most that the commission can ever be [default: 20%, or the commission if that is more]
    #[arg(long, value_name = "RATE", value_parser = rate)]
    commission_max_rate: Option<Amount>,
    /// The most by which it can rise in a day [default: 1%]
    #[arg(long, value_name = "RATE", value_parser = rate)]
    commission_max_change_rate: Option<Amount>,
}

#[derive(Default, PartialEq, clap::Args)]
pub struct Profile {
    /// The validator's name [default for a new one: its card's]
    #[arg(long, alias = "moniker")]
    name: Option<String>,
    /// The operator's part of its delegators' rewards, like 5% or 0.05 [default for a new one: 0]
    #[arg(long, alias = "commission", value_name = "RATE", value_parser = rate)]
    commission_rate: Option<Amount>,
    /// It is jailed if its operator unbonds to less than this, which can only rise
    #[arg(long, value_name = "N", value_parser = tokens)]
    min_self_delegation: Option<u128>,
    /// What explorers find its picture by, such as a Keybase key
    #[arg(long, value_name = "TEXT")]
    identity: Option<String>,
    /// Its website
    #[arg(long, value_name = "URL")]
    website: Option<String>,
    /// Whom to tell of a danger
    #[arg(long, value_name = "EMAIL")]
    security_contact: Option<String>,
    /// Up to 280 bytes about it
    #[arg(long, value_name = "TEXT")]
    details: Option<String>,
}

impl Profile {
    pub fn with_details(details: String) -> Self {
        Self { details: Some(details), ..Self::default() }
    }

    fn description(&self, absent: &str) -> pb::Description {
        let texts =
            [&self.name, &self.identity, &self.website, &self.security_contact, &self.details];
        let [moniker, identity, website, security_contact, details] =
            texts.map(|text| text.as_deref().unwrap_or(absent).to_owned());
        pb::Description { moniker, identity, website, security_contact, details }
    }
}

fn rate(text: &str) -> Result<Amount, String> {
    let (number, whole) = text.strip_suffix('%').map_or((text, 1), |percent| (percent, 100));
    let rate = number.parse::<Amount>().ok().map(|rate| &rate / &Amount::from(whole));
    rate.filter(|rate| *rate <= Amount::from(1)).ok_or("write it like 5% or 0.05".into())
}

fn digits(rate: &Amount) -> String {
    rate.attos().to_string()
}

pub async fn create(args: CreateArgs, common: &Common) -> Result<()> {
    let card = Card::read(&args.card)?;
    let sender = connect(common, &args.from, args.options).await?;
    let (sent, done) = register(&sender, &card, args.amount, args.terms, args.consent.yes).await?;
    let json = json!({"operator": sender.account().as_operator(), "address": card.key().address()});
    show(common, &sent, done, json)
}

/// Makes the node of `card` a validator that `sender` operates, and says so in words.
pub async fn register(
    sender: &Sender,
    card: &Card,
    tokens: u128,
    mut terms: Terms,
    yes: bool,
) -> Result<(Committed, String)> {
    let operator = sender.account();
    if card.reporter == Some(operator) {
        return Err(bad_input(
            "that is the node's reporter key, which lives on the node; sign as the operator",
        ));
    } else if let Some(named) = card.operator.filter(|&named| named != operator) {
        note(format!("warning: the card names the operator {named}, but {operator} will be it"));
    }
    check_owner(&sender.chain, card, sender)?;
    let name = terms.profile.name.get_or_insert(card.name.clone()).clone();
    check_name(&sender.chain, &name, None)?;

    let rate = terms.profile.commission_rate.clone().unwrap_or_default();
    let max_rate = terms.commission_max_rate.unwrap_or(Amount::ratio(1, 5).max(rate.clone()));
    let change =
        terms.commission_max_change_rate.unwrap_or(Amount::ratio(1, 100).min(max_rate.clone()));
    let [rate, max_rate, max_change_rate] = [&rate, &max_rate, &change].map(digits);
    let message = pb::MsgCreateValidator {
        description: Some(terms.profile.description("")),
        commission: Some(pb::CommissionRates { rate, max_rate, max_change_rate }),
        min_self_delegation: terms.profile.min_self_delegation.unwrap_or(1).to_string(),
        delegator_address: String::new(),
        validator_address: operator.as_operator(),
        pubkey: Some(pack(type_url::CONSENSUS_KEY, &PubKey { key: card.key().to_vec() }).into()),
        value: coin(tokens),
    };
    let message = pack(type_url::CREATE_VALIDATOR, &message);
    sender.simulate(&message).await?;
    warn_of_halt(sender, |ledger, next| {
        let index = ledger.join(&name, card.key(), operator, next)?;
        ledger.bond(index, &Amount::tokens(tokens), next)
    })
    .await;
    let name = printable(&name);
    Consent { yes }.ask(&sender.chain, &name, tokens)?;

    let sent = sender.stake(message).await;
    let later = sender.client.refresh(&sender.chain).await.ok();
    let index = later.as_ref().map(|chain| check_owner(chain, card, sender)).transpose()?.flatten();
    let (sent, next) = (sent?, outlook(later.as_ref(), index));
    Ok((sent, format!("{name} became a validator with {tokens}{BOND_DENOM}\n{next}")))
}

/// Registering a key proves no ownership of it, so anyone who saw the card can be first.
fn check_owner(chain: &Chain, card: &Card, sender: &Sender) -> Result<Option<ValidatorIndex>> {
    let registry = chain.ledger.registry();
    let index = registry.find(&card.key().address());
    if let Some(index) = index.filter(|&index| registry.operator(index) != sender.account()) {
        bail!(
            "this consensus key is registered already, as {}, by {}.\nIf that is not you, someone took \
             it first: stop the node, which would sign for their stake, and make a new home with \
             `tenderstake init`, and with it a new key.",
            registry[index].label(),
            registry.operator(index)
        );
    }
    Ok(index)
}

/// The chain refuses only an equal name, since what looks alike changes with Unicode's versions.
fn check_name(chain: &Chain, name: &str, own: Option<ValidatorIndex>) -> Result<()> {
    let others =
        chain.ledger.registry().iter().enumerate().filter(|&(index, _)| Some(index) != own);
    let alike =
        others.map(|(_, other)| other).find(|it| it.name != name && names::alike(&it.name, name));
    match alike {
        _ if names::is_blank(name) => Err(bad_input("a validator needs a name that can be seen")),
        Some(other) => Err(bad_input(format!(
            "that name looks like {}; choose another with --name",
            other.label()
        ))),
        None => Ok(()),
    }
}

pub async fn edit(EditArgs { from, profile, options }: EditArgs, common: &Common) -> Result<()> {
    if profile == Profile::default() {
        return Err(bad_input(
            "say what to change, like --commission-rate 5%; --help lists the rest",
        ));
    }
    let sender = connect(common, &from, options).await?;
    let index = own_validator(&sender)?;
    profile.name.iter().try_for_each(|name| check_name(&sender.chain, name, Some(index)))?;
    let mut done = format!("Changed {}", sender.chain.ledger.registry()[index].label());
    if profile.details.as_ref().is_some_and(|details| Signal::find(details).is_none())
        && let Some(signal) = Signal::find(&sender.client.details(&sender.chain, index).await?)
        && signal.protocol > sender.chain.genesis().protocol().number()
    {
        done += "\nThe old details held its signal, which is now withdrawn; `tenderstake tx signal` gives it again.";
    }
    show(common, &send_edit(&sender, &profile).await?, done, json!({}))
}

pub async fn send_edit(sender: &Sender, profile: &Profile) -> Result<Committed> {
    let message = pb::MsgEditValidator {
        description: Some(profile.description(UNCHANGED)),
        validator_address: sender.account().as_operator(),
        commission_rate: profile.commission_rate.as_ref().map(digits).unwrap_or_default(),
        min_self_delegation: profile
            .min_self_delegation
            .map(|it| it.to_string())
            .unwrap_or_default(),
    };
    let message = pack(type_url::EDIT_VALIDATOR, &message);
    sender.simulate(&message).await?;
    sender.stake(message).await
}

pub async fn unjail(args: UnjailArgs, common: &Common) -> Result<()> {
    let sender = connect(common, &args.from, args.options).await?;
    let registry = sender.chain.ledger.registry();
    let index =
        registry.find_reporter(&sender.account()).map_or_else(|| own_validator(&sender), Ok)?;
    let validator_addr = registry.operator(index).as_operator();
    let message = pack(type_url::UNJAIL, &pb::MsgUnjail { validator_addr });
    sender.simulate(&message).await?;
    if warn_of_halt(&sender, |ledger, next| ledger.unjail(index, next)).await {
        args.consent.confirm("Unjail all the same?", "unjailed")?;
    }
    let sent = sender.stake(message).await?;
    let later = sender.client.refresh(&sender.chain).await.ok();
    let next = outlook(later.as_ref(), Some(index));
    show(common, &sent, format!("Unjailed {}\n{next}", registry[index].label()), json!({}))
}

/// The transaction is done, so a node that no longer answers is no failure.
fn outlook(chain: Option<&Chain>, validator: Option<ValidatorIndex>) -> String {
    let seat = chain.zip(validator).map(|(chain, validator)| Seat::of(chain, validator));
    seat.map_or("See `tenderstake shares`.".into(), |seat| seat.to_string())
}

pub fn own_validator(sender: &Sender) -> Result<ValidatorIndex> {
    let account = sender.account();
    sender.chain.ledger.registry().find_operator(&account).ok_or_else(|| {
        bad_input(format!("{account} operates no validator; `tenderstake shares --output json` lists those that do"))
    })
}
