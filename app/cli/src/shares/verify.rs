//! `shares --verify`: believes nothing that the node says without a proof.
//!
//! The genesis and the convictions fix the ledger at every height, so two ICS-23 proofs against one
//! verified header cover any range.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use prost::Message;
use tendermint::block::Header;
use tendermint_light_client::builder::LightClientBuilder;
use tendermint_light_client::light_client::Options;
use tendermint_light_client::store::memory::MemoryStore;
use tendermint_light_client::types::{PeerId, TrustThreshold};
use tenderstake_client::{Chain, Client};
use tenderstake_core::{Genesis, Hash, Height, Ledger};
use tenderstake_node::store::verify_proof;
use tenderstake_proto::{key, path, v1 as pb};

use crate::options::duration;
use crate::output::note;

const CLOCK_DRIFT: Duration = Duration::from_secs(10);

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
    #[arg(long, value_name = "DURATION", default_value = "14days", value_parser = duration)]
    trust_period: Duration,
}

impl Trust {
    pub async fn chain(&self, client: &Client) -> Result<Chain> {
        self.prove(client).await.context("the node's answer does not verify")
    }

    async fn prove(&self, client: &Client) -> Result<Chain> {
        let header = self.newest_header(client)?;
        // A header holds the app hash of the block before it.
        let height = header.height.value() - 1;
        ensure!(height > 0, "no header holds a block's app hash yet");
        let root = Hash::try_from(header.app_hash.as_bytes())?;
        let fetch = async |key: &[u8]| {
            let reply = client.query_bytes(path::STORE, key.to_vec(), Some(height), true).await?;
            let proof = reply
                .proof
                .as_ref()
                .and_then(|proof| proof.ops.first())
                .context("it sent no proof")?;
            let name = String::from_utf8_lossy(key);
            ensure!(
                verify_proof(&proof.data, root, key, &reply.value),
                "the proof of {name} is false"
            );
            Ok(reply.value)
        };
        let genesis =
            Genesis::try_from(pb::Genesis::decode(fetch(key::GENESIS).await?.as_slice())?)?;
        let convictions = pb::Convictions::decode(fetch(key::CONVICTIONS).await?.as_slice())?;
        let ledger = Ledger::restore(Arc::new(genesis), &convictions)?;
        note(format!(
            "Verified against the header of height {}, made at {}.",
            header.height, header.time
        ));
        Ok(Chain::new(ledger, height))
    }

    fn newest_header(&self, client: &Client) -> Result<Header> {
        let (height, hash) = self.trust_height.zip(self.trust_hash).context("no trusted block")?;
        let options = Options {
            trust_threshold: TrustThreshold::TWO_THIRDS,
            trusting_period: self.trust_period,
            clock_drift: CLOCK_DRIFT,
        };
        let rpc = client.unpooled()?.rpc().clone();
        let builder = LightClientBuilder::prod(
            PeerId::new([0; 20]),
            rpc,
            Box::new(MemoryStore::new()),
            options,
            None,
        );
        let trusted =
            builder.trust_primary_at(height.try_into()?, tendermint::Hash::Sha256(hash.0));
        let mut light =
            trusted.map_err(|error| anyhow!("the trusted block: {}", error.detail()))?.build();
        let newest = light.light_client.verify_to_highest(&mut light.state);
        Ok(newest
            .map_err(|error| anyhow!("the light client: {}", error.detail()))?
            .signed_header
            .header)
    }
}
