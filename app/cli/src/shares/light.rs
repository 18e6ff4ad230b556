//! A chain's state that rests on no node's word.
//!
//! The genesis and the convictions, or where stake moves the newest change, fix the ledger at every
//! height. So a few ICS-23 proofs against one header, which a light client has verified, cover all
//! of it. From protocol 3 on the store also holds the present positions, which need no history.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use prost::Message;
use tendermint::block::header::Version;
use tendermint::block::signed_header::SignedHeader;
use tendermint::block::{Commit, Header};
use tendermint::{PublicKey, Time, account, validator};
use tendermint_light_client::builder::LightClientBuilder;
use tendermint_light_client::light_client::Options;
use tendermint_light_client::store::memory::MemoryStore;
use tendermint_light_client::types::{LightBlock, PeerId, TrustThreshold};
use tenderstake_client::{Chain, Client};
use tenderstake_core::ledger::Shares;
use tenderstake_core::text::abridged;
use tenderstake_core::upgrade::LaterProtocol;
use tenderstake_core::{Genesis, Hash, Height, Ledger, Protocol, Timestamp};
use tenderstake_node::store::verify_proof;
use tenderstake_proto::frozen::v3;
use tenderstake_proto::{key, path, v1 as pb, v2};

use crate::output::note;

const CLOCK_DRIFT: Duration = Duration::from_secs(10);

/// On protocol 1 stake never leaves but by a slash, so the genesis validators answer for ever.
const FOR_EVER: Duration = Duration::from_secs(1000 * 365 * 24 * 60 * 60);

/// What the light client starts from.
#[derive(Clone, Copy)]
pub enum TrustRoot<'a> {
    Block {
        height: Height,
        hash: Hash,
        period: Duration,
    },
    /// Where stake unbonds, it is trusted for `period` from its `time`, as a block is.
    Genesis {
        genesis: &'a Genesis,
        time: Timestamp,
        period: Duration,
    },
}

impl TrustRoot<'_> {
    fn period(&self) -> Duration {
        match self {
            Self::Genesis { genesis, .. } if !genesis.first_rules().has_staking() => FOR_EVER,
            Self::Block { period, .. } | Self::Genesis { period, .. } => *period,
        }
    }
}

/// The chain as of the newest state that the node can prove.
pub async fn verified_chain(client: &Client, root: TrustRoot<'_>) -> Result<Chain> {
    let (store, genesis) = ProvenStore::open(client, root).await?;
    let ledger = store.ledger(genesis).await?;
    store.announce();
    Ok(Chain::new(ledger, store.height))
}

/// The shares in that state, and the chain's protocol. From protocol 3 on they need no history.
pub async fn verified_shares(client: &Client, root: TrustRoot<'_>) -> Result<(Shares, Protocol)> {
    let (store, genesis) = ProvenStore::open(client, root).await?;
    let protocol = genesis.protocol();
    let shares = match Ledger::new(genesis.clone()).rules(store.height).stores_positions {
        true => store.present(genesis).await?,
        false => store.ledger(genesis).await?.shares(store.height),
    };
    store.announce();
    Ok((shares, protocol))
}

/// A node's store after the block at `height`, whose app hash the verified `header` holds.
struct ProvenStore<'a> {
    client: &'a Client,
    header: Header,
    height: Height,
}

impl<'a> ProvenStore<'a> {
    async fn open(client: &'a Client, root: TrustRoot<'_>) -> Result<(Self, Arc<Genesis>)> {
        let header = newest_header(client, root)?;
        let (height, version) = (header.height.value() - 1, header.version.app);
        ensure!(height > 0, "no header holds a block's app hash yet; wait for the next block");
        let store = Self { client, header, height };
        let genesis = Genesis::decode(&store.get(key::GENESIS).await?)?;
        ensure!(!genesis.first_rules().is_later_version(version), LaterProtocol(version));
        let unbonding = genesis.staking().map(|params| params.unbonding_time);
        if let Some(unbonding) = unbonding.filter(|&unbonding| root.period() > unbonding) {
            note(format!(
                "warning: stake unbonds in {} here, after which those who left can sign anything; \
                 give a shorter --trust-period",
                humantime::format_duration(unbonding)
            ));
        }
        Ok((store, genesis.into()))
    }

    async fn get(&self, key: &[u8]) -> Result<Vec<u8>> {
        let reply =
            self.client.query_bytes(path::STORE, key.to_vec(), Some(self.height), true).await?;
        let proof =
            reply.proof.as_ref().and_then(|proof| proof.ops.first()).context("it sent no proof")?;
        let app_hash = Hash::try_from(self.header.app_hash.as_bytes())?;
        ensure!(
            verify_proof(&proof.data, app_hash, key, &reply.value),
            "the proof of {} is false",
            key.escape_ascii()
        );
        Ok(reply.value)
    }

    async fn ledger(&self, genesis: Arc<Genesis>) -> Result<Ledger> {
        let convictions = pb::Convictions::decode(self.get(key::CONVICTIONS).await?.as_slice())?;
        if genesis.staking().is_none() {
            return Ok(Ledger::restore(genesis, &convictions)?);
        }
        let head = v2::Head::decode(self.get(key::HEAD).await?.as_slice())?;
        let ledger = self.client.replay(Ledger::new(genesis), Some(self.height)).await?.value;
        let is_proven = *ledger.head() == head
            && (ledger.has_moved(self.height) || ledger.stored(self.height) == convictions);
        ensure!(is_proven, "its changes of the ledger are not those that the header proves");
        Ok(ledger)
    }

    async fn present(&self, genesis: Arc<Genesis>) -> Result<Shares> {
        let totals = v3::Totals::decode(self.get(key::TOTALS).await?.as_slice())?;
        let mut positions = Vec::new();
        for validator in 0..totals.validators {
            positions
                .push(v3::Position::decode(self.get(&key::position(validator)).await?.as_slice())?);
        }
        Ok(Shares::from_present(genesis, self.height, &totals, &positions)?)
    }

    fn announce(&self) {
        let Header { height, time, .. } = &self.header;
        note(format!("Verified against the header of height {height}, made at {time}."));
    }
}

fn newest_header(client: &Client, root: TrustRoot<'_>) -> Result<Header> {
    let options = Options {
        trust_threshold: TrustThreshold::TWO_THIRDS,
        trusting_period: root.period(),
        clock_drift: CLOCK_DRIFT,
    };
    let (rpc, store) = (client.unpooled()?.rpc().clone(), Box::new(MemoryStore::new()));
    let builder = LightClientBuilder::prod(PeerId::new([0; 20]), rpc, store, options, None);
    let trusted = match root {
        TrustRoot::Block { height, hash, .. } => {
            builder.trust_primary_at(height.try_into()?, tendermint::Hash::Sha256(hash.0))
        }
        TrustRoot::Genesis { genesis, time, .. } => {
            builder.trust_light_block(first_block(genesis, time)?)
        }
    };
    let trusted = trusted.map_err(|e| failure("the trusted block", e.trace().root_cause()));
    let mut light = trusted?.build();
    let newest = light.light_client.verify_to_highest(&mut light.state);
    let newest = newest.map_err(|e| failure("the light client", e.trace().root_cause()))?;
    let header = newest.signed_header.header;
    if let TrustRoot::Genesis { genesis, .. } = root {
        let is_signed = header.height.value() > genesis.initial_height();
        ensure!(is_signed, "it has no block after the first; wait for the next");
    }
    Ok(header)
}

/// Only the innermost cause says more than "I/O error".
fn failure(what: &str, cause: impl ToString) -> anyhow::Error {
    anyhow!("{what}: {}", abridged(&cause.to_string()))
}

/// All that a light client reads of the first block, which the genesis fixes: its height, its time,
/// its chain and who signs the second. So a node that has pruned that block will do.
fn first_block(genesis: &Genesis, time: Timestamp) -> Result<LightBlock> {
    let ledger = Ledger::new(genesis.clone().into());
    let members = ledger.validators_after(0).members().map(|member| {
        let key = PublicKey::from_raw_ed25519(&member.key.0).context("a key is not Ed25519")?;
        Ok(validator::Info::new(key, member.power.try_into()?))
    });
    let set = validator::Set::without_proposer(members.collect::<Result<_>>()?);
    let height = genesis.initial_height().try_into()?;
    let header = Header {
        version: Version { block: 0, app: 0 },
        chain_id: genesis.chain_id().parse()?,
        height,
        time: Time::from_unix_timestamp(
            if genesis.first_rules().has_staking() { time.seconds() - 1 } else { 0 },
            0,
        )?,
        validators_hash: set.hash(),
        next_validators_hash: set.hash(),
        last_block_id: None,
        last_commit_hash: None,
        data_hash: None,
        consensus_hash: Default::default(),
        app_hash: Default::default(),
        last_results_hash: None,
        evidence_hash: None,
        proposer_address: account::Id::new([0; 20]),
    };
    let header = SignedHeader::new(header, Commit { height, ..Commit::default() })?;
    Ok(LightBlock::new(header, set.clone(), set, PeerId::new([0; 20])))
}
