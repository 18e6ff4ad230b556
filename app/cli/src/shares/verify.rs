//! `shares --verify`: believes nothing that the node says without a proof.

use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use tenderstake_client::{Chain, Client};
use tenderstake_core::ledger::Shares;
use tenderstake_core::{Hash, Height, Protocol};
use tenderstake_proto::{key, path};

use super::light::{TrustRoot, verified_chain, verified_shares};
use crate::options::{TRUST_PERIOD, duration, node_advice};

#[derive(clap::Args)]
#[command(next_help_heading = "Verification")]
pub struct Trust {
    /// Check the shares against a header that a light client has verified
    #[arg(long, requires_all = ["trust_height", "trust_hash"])]
    pub verify: bool,
    /// The height of a block that you trust
    #[arg(long, alias = "trusted-height", value_name = "H", requires = "verify")]
    trust_height: Option<Height>,
    /// That block's hash
    #[arg(long, alias = "trusted-hash", value_name = "HEX", requires = "verify")]
    trust_hash: Option<Hash>,
    /// How long a trusted block stays trusted
    #[arg(long, value_name = "DURATION", default_value = TRUST_PERIOD, value_parser = duration)]
    trust_period: Duration,
}

impl Trust {
    pub async fn chain(&self, client: &Client) -> Result<Chain> {
        self.check(client, async |root| verified_chain(client, root).await).await
    }

    pub async fn present(&self, client: &Client) -> Result<(Shares, Protocol)> {
        self.check(client, async |root| verified_shares(client, root).await).await
    }

    async fn check<T>(
        &self,
        client: &Client,
        verify: impl AsyncFnOnce(TrustRoot<'static>) -> Result<T>,
    ) -> Result<T> {
        let any = client.query_bytes(path::STORE, key::GENESIS.into(), None, false).await;
        let latest = any.map_err(node_advice)?.height.value();
        let (height, hash) = self.trust_height.zip(self.trust_hash).context("no trusted block")?;
        ensure!(
            height <= latest,
            "--trust-height {height} is above this node's latest block, {latest}; check it, or ask \
             another node"
        );
        let root = TrustRoot::Block { height, hash, period: self.trust_period };
        verify(root).await.map_err(|error| {
            anyhow!(
                "the node's answer does not verify: {error:#}\nCheck that --trust-hash is the hash \
                 of block {height}, and that the block is younger than --trust-period; else ask \
                 another node."
            )
        })
    }
}
