//! How far a transaction has come. A block is final once it has a committed child: from protocol 3
//! on, undoing it then costs over a third of the stake.

use std::time::Duration;

use serde::Deserialize;
use tendermint_rpc::Method;
use tenderstake_core::json::quoted;
use tenderstake_core::limits::MAX_TX_BYTES;
use tenderstake_core::{Hash, Height};
use tokio::time::{Instant, sleep};

use crate::broadcaster::POLL;
use crate::receipt::{Indexed, Transactions};
use crate::{Client, Error};

/// How far back a transaction is looked for on a node without an index.
const SEARCHED_BLOCKS: Height = 100;

/// The most of its mempool that the engine lists.
const LISTED: usize = 100;

/// Where a node has a transaction.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Whereabouts {
    /// In its mempool.
    Pending,
    /// In this block, with what became of it there.
    InBlock(Height, Result<(), Error>),
    /// Nowhere that could be searched; with each place that could not.
    Unknown(Vec<String>),
}

impl Client {
    /// Looks for a transaction in the node's index or its newest blocks, and in its mempool.
    pub async fn locate(&self, hash: Hash) -> Result<Whereabouts, Error> {
        // The mempool comes first, so that a transaction which leaves it meanwhile is found in its block.
        let call = format!(
            r#"{{"jsonrpc":"2.0","id":0,"method":"unconfirmed_txs","params":{{"limit":"{LISTED}"}}}}"#
        );
        let mempool = self.post(call, 2 * LISTED * MAX_TX_BYTES).await?;
        let Mempool { total, listed } =
            mempool.ok_or_else(|| self.unexpected("its list of transactions has no end"))?;
        if listed.position(hash).is_some() {
            return Ok(Whereabouts::Pending);
        }
        let mut gaps = Vec::from_iter((total > LISTED as u64).then(|| {
            format!("the node shows only {LISTED} of the {total} transactions in its mempool")
        }));
        let found = match self.await_indexed(hash).await {
            Err(Error::Engine(_)) => {
                gaps.push(format!(
                    "the node has no index, so only its last {SEARCHED_BLOCKS} blocks were searched"
                ));
                self.search_blocks(hash).await?
            }
            found => found?,
        };
        Ok(found.map_or(Whereabouts::Unknown(gaps), |(height, outcome)| {
            Whereabouts::InBlock(height, outcome)
        }))
    }

    /// Whether the node has a child of the block at `height`.
    pub async fn is_final(&self, height: Height) -> Result<bool, Error> {
        Ok(self.held_blocks().await?.latest_block_height > height)
    }

    /// Waits for that, through errors of the RPC, and returns whether it came in time.
    pub async fn await_final(&self, height: Height, patience: Duration) -> bool {
        let start = Instant::now();
        while !self.is_final(height).await.unwrap_or(false) {
            if start.elapsed() > patience {
                return false;
            }
            sleep(POLL).await;
        }
        true
    }

    async fn search_blocks(&self, hash: Hash) -> Result<Option<Indexed>, Error> {
        let HeldBlocks { earliest_block_height: oldest, latest_block_height: newest } =
            self.held_blocks().await?;
        for height in (oldest.max(1)..=newest).rev().take(SEARCHED_BLOCKS as usize) {
            if let Some(index) = self.transactions(height).await?.position(hash) {
                return Ok(Some((height, self.outcome(height, index).await?)));
            }
        }
        Ok(None)
    }

    async fn held_blocks(&self) -> Result<HeldBlocks, Error> {
        Ok(self.call::<Status>(Method::Status, Nothing {}).await?.sync_info)
    }
}

#[derive(serde::Serialize, Deserialize)]
struct Nothing {}

#[derive(Deserialize)]
struct Mempool {
    #[serde(with = "quoted")]
    total: u64,
    #[serde(flatten)]
    listed: Transactions,
}

#[derive(Deserialize)]
struct Status {
    sync_info: HeldBlocks,
}

#[derive(Deserialize)]
struct HeldBlocks {
    #[serde(with = "quoted")]
    earliest_block_height: Height,
    #[serde(with = "quoted")]
    latest_block_height: Height,
}
