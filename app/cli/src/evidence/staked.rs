//! `evidence submit --staked`.
//!
//! A `MsgSlash` with baseless evidence costs its signer's validator everything, and whoever sees it
//! can replay it on any chain of that id. So nothing is signed on a node's word. A verdict depends on
//! the genesis, which is read from this machine, and on the ledger, which fixes each height's
//! set and is proven to a light client. A node that hides any of it fails the proof. A node that is
//! behind proves an older state, in which evidence may be premature but never has another verdict.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use tenderstake_client::{Assessment, Chain, Client, Outcome};
use tenderstake_core::account::AccountKey;
use tenderstake_core::genesis::GenesisFile;
use tenderstake_core::{Evidence, Genesis, Hash, Height, Ledger, Timestamp, tx};
use tenderstake_node::{Home, disk};

use crate::exit::{OrBadInput, bad_input};
use crate::options::{HomeOption, TRUST_PERIOD, duration};
use crate::shares::light::{TrustRoot, verified_chain};

#[derive(clap::Args)]
#[command(next_help_heading = "What --staked trusts")]
pub struct TrustOptions {
    /// Your own copy of the chain's genesis [default: that of the key's home, else of --home]
    #[arg(long, value_name = "FILE", requires = "staked")]
    genesis: Option<PathBuf>,
    #[command(flatten)]
    home: HomeOption,
    /// The height of a block that you trust, to verify from there [default: from the genesis]
    #[arg(long, value_name = "H", requires_all = ["staked", "trust_hash"])]
    trust_height: Option<Height>,
    /// That block's hash
    #[arg(long, value_name = "HEX", requires = "trust_height")]
    trust_hash: Option<Hash>,
    /// How long that block, or a genesis with staking, stays trusted
    #[arg(long, value_name = "DURATION", default_value = TRUST_PERIOD, value_parser = duration)]
    trust_period: Duration,
}

/// A reporter key that signs only what the verified chain finds guilty.
pub struct Reporter {
    key: AccountKey,
    verified: Chain,
}

impl Reporter {
    /// `from` names the key, and `claimed` is the chain as the node tells it.
    pub async fn new(
        key: AccountKey,
        from: &str,
        trust: &TrustOptions,
        client: &Client,
        claimed: &Chain,
    ) -> Result<Self> {
        if claimed.ledger.registry().find_reporter(&key.account()).is_none() {
            return Err(bad_input(format!(
                "{} is no validator's reporter on the chain of {}; give --from the validator's \
                 config/reporter_key.json, or leave out --staked",
                key.account(),
                client.url()
            )));
        }
        let path = trust.genesis_path(Path::new(from))?;
        let (genesis, time) = read_genesis(&path).or_bad_input()?;
        if **claimed.genesis() != genesis {
            return Err(bad_input(format!(
                "nothing was signed: {} runs another genesis than {}; name a node of your chain \
                 with --node, or your chain's genesis with --genesis",
                client.url(),
                path.display()
            )));
        }
        let verified =
            trust.verify(client, (genesis, time), claimed.height).await.map_err(|error| {
                anyhow::anyhow!(
                    "nothing was signed, because the node's state does not verify: {error:#}\nAsk \
                 another node with --node, give a recent block with --trust-height and \
                 --trust-hash, or leave out --staked."
                )
            })?;
        Ok(Self { key, verified })
    }

    /// A `MsgSlash`, or else the verdict that forbids one.
    pub fn sign(&self, evidence: &Evidence) -> Result<Result<Vec<u8>, Assessment>> {
        let assessment = self.verified.assess(evidence)?;
        Ok(match assessment.verdict {
            Outcome::Guilty => {
                Ok(tx::slash(self.verified.genesis().chain_id(), evidence, &self.key))
            }
            Outcome::Baseless | Outcome::Premature => Err(assessment),
        })
    }
}

impl TrustOptions {
    fn genesis_path(&self, key_file: &Path) -> Result<PathBuf> {
        if let Some(path) = &self.genesis {
            return Ok(path.clone());
        }
        // A reporter key lies in its home's `config`.
        let key_file = key_file.canonicalize().ok().filter(|path| path.is_file());
        let own_home = key_file.and_then(|path| Some(path.parent()?.parent()?.to_owned()));
        let mut homes = own_home.into_iter().chain([self.home.path()]);
        homes.find_map(|root| Some(Home::open(&root).ok()?.genesis)).ok_or_else(|| {
            bad_input(
                "--staked risks a whole stake, so it takes no genesis from a node: name your own \
                 copy with --genesis, or your node's home with --home",
            )
        })
    }

    async fn verify(
        &self,
        client: &Client,
        (genesis, time): (Genesis, Timestamp),
        latest: Height,
    ) -> Result<Chain> {
        let first = genesis.initial_height();
        // No header proves a state yet, and the genesis needs no proof.
        if latest <= first {
            return Ok(Chain::new(Ledger::new(Arc::new(genesis)), first - 1));
        }
        let root = match self.trust_height.zip(self.trust_hash) {
            Some((height, hash)) => TrustRoot::Block { height, hash, period: self.trust_period },
            None => TrustRoot::Genesis { genesis: &genesis, time, period: self.trust_period },
        };
        let chain = verified_chain(client, root).await?;
        ensure!(**chain.genesis() == genesis, "it proves another genesis than yours");
        Ok(chain)
    }
}

fn read_genesis(path: &Path) -> Result<(Genesis, Timestamp)> {
    let name = || path.display().to_string();
    let file = GenesisFile::parse(&disk::read(path)?).with_context(name)?;
    Ok((file.check().with_context(name)?, file.genesis_time))
}
