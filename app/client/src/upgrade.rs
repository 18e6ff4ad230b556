//! Where a chain stands on its way to a later protocol. It works with a node of any release, since
//! an old one is the node that needs the warning.

use cosmrs::proto::cosmos::base::query::v1beta1::PageRequest;
use cosmrs::proto::cosmos::staking::v1beta1 as staking;
use serde::Serialize;
use tendermint_rpc::Client as _;
use tenderstake_core::account::Account;
use tenderstake_core::code::Code;
use tenderstake_core::text::abridged;
use tenderstake_core::upgrade::{Signal, Signals, Tally};
use tenderstake_core::{Address, Amount, Height, Protocol, ValidatorIndex};
use tenderstake_proto::{path, v3};

use crate::{Chain, Client, Error};

const VALIDATORS: &str = "/cosmos.staking.v1beta1.Query/Validators";
const VALIDATOR: &str = "/cosmos.staking.v1beta1.Query/Validator";

/// What `tenderstake upgrade` and the dashboard show.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Upgrade {
    /// The newest that the chain has begun with or switched to.
    pub protocol: Protocol,
    /// In the order of the chain.
    pub switches: Vec<Switched>,
    /// Of the node that was asked.
    pub node: Release,
    /// The later protocol with the most signals; `None` if there is no signal for one, and this
    /// release has none either.
    pub next: Option<Plan>,
}

/// A switch that a chain has made.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Switched {
    /// The protocol that it brought.
    pub protocol: Protocol,
    /// Of the switch block.
    pub height: Height,
}

/// What a node runs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Release {
    /// As the node says it; safe to print.
    pub release: String,
    /// The newest protocol that it has.
    pub latest_protocol: u32,
}

/// The signals for one protocol.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Plan {
    /// Its number, since this release may not have it.
    pub protocol: u32,
    /// The power that has signalled.
    pub power: u64,
    /// The power that must.
    pub needed_power: u64,
    /// Of the set that votes on the next block.
    pub total_power: u64,
    /// Whether over a third has signalled.
    pub is_credible: bool,
    /// The next height at which the switch is offered; `None` while too few have signalled.
    pub height: Option<Height>,
    /// The whole set, by falling power.
    pub validators: Vec<Signaller>,
}

/// A validator, and whether it has signalled.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Signaller {
    /// As its operator wrote it, so not yet safe to print.
    pub name: String,
    /// Its consensus address.
    pub address: Address,
    /// Its part of the power.
    pub share: Amount,
    /// The height that it has signalled; `None` if it has not.
    pub signal_height: Option<Height>,
    /// Without one, only each node's `config/upgrade.toml` can signal for it.
    pub has_operator: bool,
}

impl Upgrade {
    /// The protocol that over a third has signalled for, if a node of this release lacks it.
    pub fn leaves_behind(&self, node: &Release) -> Option<u32> {
        let plan = self.next.as_ref().filter(|plan| plan.is_credible);
        plan.map(|plan| plan.protocol).filter(|&protocol| protocol > node.latest_protocol)
    }
}

impl Client {
    /// Which release the node runs.
    #[doc(hidden)]
    pub async fn release(&self, chain: &Chain) -> Result<Release, Error> {
        Ok(self.ask_upgrade(chain).await?.0)
    }

    /// The chain's protocol, and the signals for the next.
    #[doc(hidden)]
    pub async fn upgrade(&self, chain: &Chain) -> Result<Upgrade, Error> {
        let (node, signals) = match self.ask_upgrade(chain).await? {
            (node, Some(signals)) => (node, signals),
            (node, None) if !chain.rules().has_staking() => (node, Signals::new()),
            (node, None) => (node, self.signals_in_details(chain).await?),
        };
        let switches =
            chain.genesis().switches().map(|(protocol, height)| Switched { protocol, height });
        let (protocol, next) = (chain.genesis().protocol(), plan(chain, &signals));
        Ok(Upgrade { protocol, switches: switches.collect(), node, next })
    }

    /// A validator's `details`, which hold its signal.
    #[doc(hidden)]
    pub async fn details(&self, chain: &Chain, validator: ValidatorIndex) -> Result<String, Error> {
        let validator_addr = chain.ledger.registry().operator(validator).as_operator();
        let request = staking::QueryValidatorRequest { validator_addr };
        let found: staking::QueryValidatorResponse =
            self.query(VALIDATOR, &request, None).await?.value;
        Ok(found.validator.and_then(|it| it.description).unwrap_or_default().details)
    }

    /// A release without this query gives no signals, and has no protocol past the one that it runs.
    async fn ask_upgrade(&self, chain: &Chain) -> Result<(Release, Option<Signals>), Error> {
        match self.query(path::UPGRADE, &(), None).await.map(|answer| answer.value) {
            Ok(v3::QueryUpgradeResponse { release, latest_protocol, signals }) => {
                let read = |v3::Signal { validator, protocol, height, .. }| {
                    (validator as usize, Signal { protocol, height })
                };
                let release = Release { release: abridged(&release), latest_protocol };
                Ok((release, Some(signals.into_iter().map(read).collect())))
            }
            Err(error) if error.is(Code::UNKNOWN_REQUEST) => {
                let info = self.rpc.abci_info().await.map_err(|error| self.explain(error))?;
                let latest_protocol = chain.genesis().first_rules().protocol.number();
                Ok((Release { release: abridged(&info.version), latest_protocol }, None))
            }
            Err(error) => Err(error),
        }
    }

    async fn signals_in_details(&self, chain: &Chain) -> Result<Signals, Error> {
        let limit = tenderstake_core::limits::MAX_VALIDATORS as u64;
        let (mut signals, mut page) = (Signals::new(), PageRequest { limit, ..Default::default() });
        // A node that pages for ever is cut off once it has named more than there are.
        let mut left = chain.ledger.registry().len() + 1;
        while left > 0 {
            let status = "BOND_STATUS_BONDED".into();
            let request =
                staking::QueryValidatorsRequest { status, pagination: Some(page.clone()) };
            let found: staking::QueryValidatorsResponse =
                self.query(VALIDATORS, &request, None).await?.value;
            page.key = found.pagination.unwrap_or_default().next_key;
            left = if page.key.is_empty() {
                0
            } else {
                left.saturating_sub(found.validators.len().max(1))
            };
            signals.extend(found.validators.into_iter().filter_map(|validator| {
                let operator = Account::from_operator(&validator.operator_address).ok()?;
                let signal = Signal::find(&validator.description?.details)?;
                Some((chain.ledger.registry().find_operator(&operator)?, signal))
            }));
        }
        Ok(signals)
    }
}

fn plan(chain: &Chain, signals: &Signals) -> Option<Plan> {
    let (height, rules) = (chain.height + 1, chain.ledger.rules(Height::MAX));
    let (set, registry) = (chain.ledger.validators_at(height), chain.ledger.registry());
    let tally =
        Tally::leading(rules.protocol.number(), set, signals).filter(|_| rules.has_staking());
    let tally = tally.or_else(|| Some(Tally::new(rules.successor()?.number(), set, signals)))?;
    let validators = set.members().map(|member| {
        let signal = signals.get(&member.index).filter(|signal| signal.protocol == tally.protocol);
        Signaller {
            name: registry[member.index].name.clone(),
            address: member.address,
            share: Amount::ratio(member.power, set.total_power()),
            signal_height: signal.map(|signal| signal.height),
            has_operator: registry.has_operator(member.index),
        }
    });
    Some(Plan {
        protocol: tally.protocol,
        power: tally.power(),
        needed_power: tally.needed_power(),
        total_power: set.total_power(),
        is_credible: tally.is_credible(),
        height: tally.next_offer(height),
        validators: validators.collect(),
    })
}
