//! A chain's state that rests on no node's word.
//!
//! The genesis and the convictions, or where stake moves the newest change, fix the ledger at every
//! height. So a few ICS-23 proofs against one header, which a light client has verified, cover all
//! of it.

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
use tenderstake_core::text::abridged;
use tenderstake_core::upgrade::LaterProtocol;
use tenderstake_core::{Genesis, Hash, Height, Ledger, Timestamp};
use tenderstake_node::store::verify_proof;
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
    let header = newest_header(client, root)?;
    // A header holds the app hash of the block before it.
    let height = header.height.value() - 1;
    ensure!(height > 0, "no header holds a block's app hash yet; wait for the next block");
    let app_hash = Hash::try_from(header.app_hash.as_bytes())?;
    let fetch = async |key: &[u8]| {
        let reply = client.query_bytes(path::STORE, key.to_vec(), Some(height), true).await?;
        let proof =
            reply.proof.as_ref().and_then(|proof| proof.ops.first()).context("it sent no proof")?;
        let name = String::from_utf8_lossy(key);
        ensure!(
            verify_proof(&proof.data, app_hash, key, &reply.value),
            "the proof of {name} is false"
        );
        Ok(reply.value)
    };
    let genesis = Genesis::decode(&fetch(key::GENESIS).await?)?;
    let version = header.version.app;
    ensure!(!genesis.first_rules().is_later_version(version), LaterProtocol(version));
    let convictions = pb::Convictions::decode(fetch(key::CONVICTIONS).await?.as_slice())?;
    let ledger = match genesis.staking().map(|params| params.unbonding_time) {
        None => Ledger::restore(Arc::new(genesis), &convictions)?,
        Some(unbonding) => {
            if root.period() > unbonding {
                note(format!(
                    "warning: stake unbonds in {} here, after which those who left can sign anything; \
                     give a shorter --trust-period",
                    humantime::format_duration(unbonding)
                ));
            }
            let head = v2::Head::decode(fetch(key::HEAD).await?.as_slice())?;
            let ledger = client.replay(Ledger::new(Arc::new(genesis)), Some(height)).await?.value;
            let is_proven = *ledger.head() == head
                && (ledger.has_moved(height) || ledger.stored(height) == convictions);
            ensure!(is_proven, "its changes of the ledger are not those that the header proves");
            ledger
        }
    };
    note(format!(
        "Verified against the header of height {}, made at {}.",
        header.height, header.time
    ));
    Ok(Chain::new(ledger, height))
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
