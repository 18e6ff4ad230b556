//! `tenderstake balance` and `tenderstake tx`.

use anyhow::{Context, Result, anyhow};
use cosmrs::proto::cosmos::bank::v1beta1::{
    MsgSend, QueryAllBalancesRequest, QueryAllBalancesResponse,
};
use cosmrs::proto::cosmos::base::query::v1beta1::PageRequest;
use cosmrs::proto::cosmos::tx::v1beta1::Fee;
use rand::Rng;
use serde_json::json;
use tenderstake_client::{Answer, Error, SendError};
use tenderstake_core::account::{ACCOUNT_PREFIX, Account, Terms};
use tenderstake_core::code::Code;
use tenderstake_core::{Hash, Height};
use tenderstake_node::bank::{Coins, SEND};
use tenderstake_node::module::pack;

use crate::exit::{OrBadInput, bad_input};
use crate::keys::Keyring;
use crate::options::{NodeOption, Patience, node_advice};
use crate::output::{Output, note};

/// Signing is deterministic, so two equal payments with one sequence would be one transaction, and
/// each sender would take its block for its own. A random gas limit tells them apart; nothing
/// charges for gas.
const GAS_LIMITS: std::ops::Range<u64> = 70_000..200_000;

#[derive(clap::Args)]
pub struct Common {
    #[command(flatten)]
    keyring: Keyring,
    #[command(flatten)]
    node: NodeOption,
    #[command(flatten)]
    output: Output,
}

impl Common {
    fn account(&self, name: &str) -> Result<Account> {
        if name.to_lowercase().starts_with(&format!("{ACCOUNT_PREFIX}1")) {
            return name.parse::<Account>().or_bad_input();
        }
        self.keyring.address(name).map_err(|error| {
            bad_input(format!(
                "{error:#}\nAn account is a key's name or a {ACCOUNT_PREFIX}1… address. For \
                 validators and their stakes, see `tenderstake shares`."
            ))
        })
    }
}

#[derive(clap::Args)]
pub struct BalanceArgs {
    /// An address, or a key's name
    account: String,
    /// The balance after this block [default: the latest]
    #[arg(long, value_name = "H")]
    height: Option<Height>,
    #[command(flatten)]
    common: Common,
}

pub async fn balance(BalanceArgs { account, height, common }: BalanceArgs) -> Result<()> {
    let address = common.account(&account)?.to_string();
    let pagination = Some(PageRequest { limit: u64::MAX, ..PageRequest::default() });
    let request =
        QueryAllBalancesRequest { address: address.clone(), pagination, resolve_denom: false };
    let Answer::<QueryAllBalancesResponse> { height, value } = common
        .node
        .client()?
        .query("/cosmos.bank.v1beta1.Query/AllBalances", &request, height)
        .await
        .map_err(node_advice)?;
    let coins = Coins::from_wire(&value.balances)?;
    let balances: Vec<_> =
        coins.iter().map(|(denom, n)| json!({"denom": denom, "amount": n.to_string()})).collect();
    let json = json!({"address": address, "height": height, "balances": balances});
    common.output.show(&json, || if coins.is_empty() { "0".into() } else { coins.to_string() })
}

#[derive(clap::Args)]
pub struct TxArgs {
    #[command(subcommand)]
    command: TxCommand,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Subcommand)]
enum TxCommand {
    /// Send tokens, and wait for the block
    Send {
        /// A key's name, or a key file
        from: String,
        /// An address, or a key's name
        to: String,
        /// Like 25token
        #[arg(value_parser = coins)]
        amount: Coins,
        /// Like 1token, where the chain asks for a fee; a transfer is one message, and owes it once
        #[arg(long, alias = "fees", value_name = "AMOUNT", value_parser = coins)]
        fee: Option<Coins>,
        /// A note of up to 256 bytes
        #[arg(long, value_name = "TEXT")]
        memo: Option<String>,
        #[command(flatten)]
        patience: Patience,
    },
}

pub async fn tx(TxArgs { command, common }: TxArgs) -> Result<()> {
    let TxCommand::Send { from, to, amount, fee, memo, patience } = command;
    let (key, to) = (common.keyring.find(&from)?.key()?, common.account(&to)?);
    if amount.is_empty() {
        return Err(bad_input("the amount to send must be positive"));
    }
    let client = common.node.client()?;
    let chain = client.chain().await.map_err(node_advice)?;
    let payer = key.account();
    let next = client.sequence(payer).await.map_err(node_advice)?;
    let sequence = next
        .with_context(|| format!("{payer} has no tokens on this chain; send it some first"))?
        .value;

    let send = MsgSend {
        from_address: payer.to_string(),
        to_address: to.to_string(),
        amount: amount.to_wire(),
    };
    let gas_limit = rand::thread_rng().gen_range(GAS_LIMITS);
    let fee = Fee { amount: fee.unwrap_or_default().to_wire(), gas_limit, ..Fee::default() };
    let terms = Terms { sequence, fee, memo: memo.unwrap_or_default() };
    let tx = key.sign(chain.genesis().chain_id(), vec![pack(SEND, &send)], terms);
    let hash = Hash::of(&tx);
    note(format!("Sending transaction {hash} ..."));
    let sent = client.send(&tx, patience.timeout).await;
    let sent = sent.map_err(|error| explain(&error, hash, payer))?;
    let done =
        format!("Sent {amount} to {to} in block {} (transaction {}).", sent.height, sent.hash);
    let json = json!({"height": sent.height, "tx_hash": sent.hash});
    common.output.show(&json, || done.clone()).inspect_err(|_| note(&done))
}

fn coins(text: &str) -> Result<Coins, String> {
    text.parse().map_err(|why| format!("{why}; write it like 25token, in whole tokens"))
}

/// Says whether the payment may have been made, and what to do.
fn explain(error: &SendError, hash: Hash, payer: Account) -> anyhow::Error {
    let balance = format!("`tenderstake balance {payer}`");
    let unless_paid = format!(
        "If that was not this same payment (see {balance}), send it again after the next block."
    );
    let advice = match error {
        SendError::NotSent(cause) | SendError::Failed { cause, .. } => match cause {
            Error::Refused { log, .. } if cause.is(Code::INSUFFICIENT_FEE) => {
                let required =
                    log.split_once("required: ").and_then(|(_, rest)| rest.split_once(": "));
                format!("Add --fee {}.", required.map_or("AMOUNT", |(fee, _)| fee))
            }
            _ if cause.is(Code::INSUFFICIENT_FUNDS) => format!("See {balance} for what it holds."),
            _ if cause.is(Code::MEMO_TOO_LARGE) => "Shorten --memo.".into(),
            _ if cause.is(Code::WRONG_SEQUENCE) => {
                format!("Another transaction of this account came first. {unless_paid}")
            }
            _ => "Send it again, or through another node with --node.".into(),
        },
        SendError::Superseded => unless_paid,
        _ => {
            return anyhow!(
                "transaction {hash} may have been paid, or may still be: {error}\nLook it up, or \
                 see {balance}, before you send it again."
            );
        }
    };
    anyhow!("transaction {hash} was not paid: {error}\n{advice}")
}
