//! `tenderstake balance` and `tenderstake tx`.

use anyhow::{Context, Result};
use cosmrs::proto::cosmos::auth::v1beta1::{QueryAccountInfoRequest, QueryAccountInfoResponse};
use cosmrs::proto::cosmos::bank::v1beta1::{
    MsgSend, QueryAllBalancesRequest, QueryAllBalancesResponse,
};
use cosmrs::proto::cosmos::base::query::v1beta1::PageRequest;
use cosmrs::proto::cosmos::tx::v1beta1::Fee;
use serde_json::json;
use tenderstake_client::Answer;
use tenderstake_core::Height;
use tenderstake_core::account::{ACCOUNT_PREFIX, Account, Terms};
use tenderstake_core::code::Code;
use tenderstake_node::bank::{Coins, SEND};
use tenderstake_node::module::pack;

use crate::exit::{OrBadInput, bad_input};
use crate::keys::Keyring;
use crate::options::{NodeOption, Patience};
use crate::output::Output;

const GAS_LIMIT: u64 = 200_000;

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
        Ok(self.keyring.find(name)?.address)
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
        .await?;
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
        amount: Coins,
        /// Like 1token, where the chain asks for a fee
        #[arg(long, alias = "fees", value_name = "AMOUNT")]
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
    let request = QueryAccountInfoRequest { address: key.account().to_string() };
    let account = client
        .query::<QueryAccountInfoResponse>("/cosmos.auth.v1beta1.Query/AccountInfo", &request, None)
        .await;
    let sequence = match account {
        Err(error) if error.is(Code::NOT_FOUND) => anyhow::bail!("{} has no tokens", key.account()),
        account => account?.value.info.context("the node sent no account")?.sequence,
    };

    let send = MsgSend {
        from_address: request.address,
        to_address: to.to_string(),
        amount: amount.to_wire(),
    };
    let fee =
        Fee { amount: fee.unwrap_or_default().to_wire(), gas_limit: GAS_LIMIT, ..Fee::default() };
    let terms = Terms { sequence, fee, memo: memo.unwrap_or_default() };
    let tx = key.sign(client.chain().await?.genesis().chain_id(), vec![pack(SEND, &send)], terms);
    let sent = client.commit(&tx, patience.timeout).await?;
    common.output.show(&json!({"height": sent.height, "tx_hash": sent.hash}), || {
        format!("Sent {amount} to {to} in block {} (transaction {}).", sent.height, sent.hash)
    })
}
