//! `tenderstake delegations`.

use anyhow::{Context, Result};
use cosmrs::proto::cosmos::base::query::v1beta1::{PageRequest, PageResponse};
use cosmrs::proto::cosmos::staking::v1beta1 as staking;
use serde::Serialize;
use serde_json::json;
use tenderstake_client::{Chain, Client};
use tenderstake_core::account::Account;
use tenderstake_core::ledger::Status;
use tenderstake_core::limits::UNBONDING_BLOCKS;
use tenderstake_core::{Amount, Height, Timestamp, ValidatorIndex};

use crate::account::Common;
use crate::options::node_advice;
use crate::output::table;

const DELEGATIONS: &str = "/cosmos.staking.v1beta1.Query/DelegatorDelegations";
const UNBONDINGS: &str = "/cosmos.staking.v1beta1.Query/DelegatorUnbondingDelegations";

#[derive(clap::Args)]
pub struct Args {
    /// An address, or a key's name
    account: String,
    /// After this block [default: the latest]
    #[arg(long, value_name = "H")]
    height: Option<Height>,
    #[command(flatten)]
    common: Common,
}

#[derive(Serialize)]
struct Delegation {
    validator: String,
    operator: String,
    status: Status,
    stake: Amount,
}

#[derive(Serialize)]
struct Unbonding {
    validator: String,
    operator: String,
    amount: String,
    creation_height: Height,
    completion_time: Timestamp,
    completion_height: Height,
}

pub async fn run(Args { account, height, common }: Args) -> Result<()> {
    let (owner, client) = (common.account(&account)?, common.node.client()?);
    let chain = client.chain().await.map_err(node_advice)?;
    let height = height.unwrap_or(chain.height);
    let bonded = bonded(&client, &chain, owner, height).await?;
    let unbonding = unbonding(&client, &chain, owner, height).await?;
    let json =
        json!({"address": owner, "height": height, "delegations": bonded, "unbonding": unbonding});
    common.output.show(&json, || {
        let rows = bonded
            .iter()
            .map(|it| [it.validator.clone(), it.stake.to_places(6), it.status.to_string()]);
        let mut text = match bonded.is_empty() {
            true => format!("{owner} has nothing bonded."),
            false => table(["VALIDATOR", ">STAKE", "STATUS"], rows),
        };
        let rows = unbonding.iter().map(|it| {
            let second =
                Timestamp::new(it.completion_time.seconds() + 1, 0).unwrap_or(it.completion_time);
            [
                it.validator.clone(),
                it.amount.clone(),
                format!("{second} and block {}", it.completion_height),
            ]
        });
        if !unbonding.is_empty() {
            text += &format!("\n\n{}", table(["UNBONDING FROM", ">AMOUNT", "PAID AFTER"], rows));
        }
        text
    })
}

async fn bonded(
    client: &Client,
    chain: &Chain,
    owner: Account,
    height: Height,
) -> Result<Vec<Delegation>> {
    let (mut all, mut pagination) = (Vec::new(), Some(PageRequest::default()));
    while pagination.is_some() {
        let request = staking::QueryDelegatorDelegationsRequest {
            delegator_addr: owner.to_string(),
            pagination,
        };
        let page: staking::QueryDelegatorDelegationsResponse =
            client.query(DELEGATIONS, &request, Some(height)).await.map_err(node_advice)?.value;
        for delegation in page.delegation_responses.into_iter().filter_map(|it| it.delegation) {
            let index = find(chain, &delegation.validator_address)?;
            let digits = format!("{:0>19}", delegation.shares);
            let (whole, part) = digits.split_at_checked(digits.len() - 18).unwrap_or_default();
            all.push(Delegation {
                validator: chain.ledger.registry()[index].name.clone(),
                operator: delegation.validator_address,
                status: chain.ledger.status(index, height),
                stake: format!("{whole}.{part}").parse()?,
            });
        }
        pagination = next(page.pagination);
    }
    Ok(all)
}

async fn unbonding(
    client: &Client,
    chain: &Chain,
    owner: Account,
    height: Height,
) -> Result<Vec<Unbonding>> {
    let (mut all, mut pagination) =
        (Vec::new(), chain.rules().has_staking().then(PageRequest::default));
    while pagination.is_some() {
        let request = staking::QueryDelegatorUnbondingDelegationsRequest {
            delegator_addr: owner.to_string(),
            pagination,
        };
        let page: staking::QueryDelegatorUnbondingDelegationsResponse =
            client.query(UNBONDINGS, &request, Some(height)).await.map_err(node_advice)?.value;
        for pair in page.unbonding_responses {
            let validator = &chain.ledger.registry()[find(chain, &pair.validator_address)?];
            for entry in pair.entries {
                let creation_height = entry.creation_height.cast_unsigned();
                all.push(Unbonding {
                    validator: validator.name.clone(),
                    operator: pair.validator_address.clone(),
                    amount: entry.balance,
                    creation_height,
                    completion_time: entry.completion_time.unwrap_or_default().try_into()?,
                    completion_height: creation_height.saturating_add(UNBONDING_BLOCKS),
                });
            }
        }
        pagination = next(page.pagination);
    }
    Ok(all)
}

fn next(page: Option<PageResponse>) -> Option<PageRequest> {
    let key = page.map(|page| page.next_key).filter(|key| !key.is_empty())?;
    Some(PageRequest { key, ..PageRequest::default() })
}

fn find(chain: &Chain, operator: &str) -> Result<ValidatorIndex> {
    let found = chain.ledger.registry().find_operator(&Account::from_operator(operator)?);
    found.context("the node names a validator that it had not listed; ask again")
}
