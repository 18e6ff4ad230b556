//! What the monitor reads from the engine's own endpoints.

use serde::Deserialize;
use serde_json::{Value, json};
use tendermint_rpc::Method;
use tenderstake_client::{Client, Error};
use tenderstake_core::json::quoted;
use tenderstake_core::{Address, Height, Timestamp};

/// The most that the engine puts on a page.
const PER_PAGE: usize = 100;

#[derive(Clone, Debug, Deserialize)]
pub struct SyncInfo {
    #[serde(with = "quoted")]
    pub latest_block_height: Height,
    pub latest_block_time: Timestamp,
    /// The node has pruned every block below it.
    #[serde(with = "quoted")]
    pub earliest_block_height: Height,
    pub catching_up: bool,
}

#[derive(Deserialize)]
pub struct SignedHeader {
    pub header: Header,
    pub commit: Commit,
}

#[derive(Deserialize)]
pub struct Header {
    #[serde(with = "quoted")]
    pub height: Height,
    pub time: Timestamp,
    pub validators_hash: String,
    pub proposer_address: Address,
}

#[derive(Deserialize)]
pub struct Commit {
    /// In the order of [`validators`]; an absent validator's entry has no address.
    pub signatures: Vec<CommitSig>,
}

#[derive(Deserialize)]
pub struct CommitSig {
    pub block_id_flag: u8,
}

pub async fn status(client: &Client) -> Result<SyncInfo, Error> {
    #[derive(Deserialize)]
    struct Status {
        sync_info: SyncInfo,
    }
    Ok(client.call::<Status>(Method::Status, json!({})).await?.sync_info)
}

pub async fn commit(client: &Client, height: Height) -> Result<SignedHeader, Error> {
    #[derive(Deserialize)]
    struct Signed {
        signed_header: SignedHeader,
    }
    let params = json!({"height": height.to_string()});
    Ok(client.call::<Signed>(Method::Commit, params).await?.signed_header)
}

/// The engine's validator set, from every page.
pub async fn validators(client: &Client, height: Height) -> Result<Vec<Address>, Error> {
    #[derive(Deserialize)]
    struct Page {
        validators: Vec<Member>,
        #[serde(with = "quoted")]
        total: usize,
    }
    #[derive(Deserialize)]
    struct Member {
        address: Address,
    }
    let mut addresses = Vec::new();
    for number in 1_u32.. {
        let params = json!({
            "height": height.to_string(),
            "page": number.to_string(),
            "per_page": PER_PAGE.to_string(),
        });
        let page: Page = client.call(Method::Validators, params).await?;
        addresses.extend(page.validators.iter().map(|member| member.address));
        if page.validators.is_empty() || addresses.len() >= page.total {
            break;
        }
    }
    Ok(addresses)
}

/// The deviations that the engine itself reported in a block.
pub async fn reports(client: &Client, height: Height) -> Result<Vec<Value>, Error> {
    #[derive(Deserialize)]
    struct Found {
        block: Block,
    }
    #[derive(Deserialize)]
    struct Block {
        evidence: Reports,
    }
    #[derive(Deserialize)]
    struct Reports {
        evidence: Option<Vec<Value>>,
    }
    let found: Found = client.call(Method::Block, json!({"height": height.to_string()})).await?;
    Ok(found.block.evidence.evidence.unwrap_or_default())
}
