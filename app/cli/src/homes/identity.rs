//! A node's three keys: for consensus, for the peer-to-peer network, and for reporting.

use std::path::Path;

use anyhow::{Context, Result};
use ed25519_consensus::SigningKey;
use serde_json::json;
use tenderstake_core::account::Account;
use tenderstake_core::genesis::{EngineKey, ValidatorEntry};
use tenderstake_core::json;
use tenderstake_core::primitives::{PublicKey, from_base64, to_base64};
use tenderstake_node::disk;
use tenderstake_node::home::REPORTER_KEY;
use tenderstake_node::key_file::KeyFile;

use crate::keys;

const CONSENSUS_KEY: &str = "config/priv_validator_key.json";
const NODE_KEY: &str = "config/node_key.json";
const SIGNER_STATE: &str = "data/priv_validator_state.json";

/// The public halves.
pub struct Identity {
    pub key: PublicKey,
    pub node_id: String,
    pub reporter: Account,
}

impl Identity {
    /// Makes the keys that a home lacks. It never replaces one.
    pub fn ensure(home: &Path) -> Result<Self> {
        // A blank state beside a key that has signed could lead to double signing.
        if !home.join(CONSENSUS_KEY).exists() && !home.join(SIGNER_STATE).exists() {
            let state = json!({"height": "0", "round": 0, "step": 0});
            disk::write_secret(&home.join(SIGNER_STATE), format!("{state:#}\n"))?;
        }
        let reporter = home.join(REPORTER_KEY);
        if !reporter.exists() {
            keys::generate("reporter")?.write(&reporter)?;
        }
        Ok(Self {
            key: ensure_key(&home.join(CONSENSUS_KEY))?,
            node_id: ensure_key(&home.join(NODE_KEY))?.address().to_string().to_lowercase(),
            reporter: KeyFile::read(&reporter)?.address,
        })
    }

    pub fn entry(&self, name: &str, stake: u64) -> ValidatorEntry {
        ValidatorEntry {
            name: name.into(),
            pub_key: EngineKey::Ed25519(self.key),
            stake,
            reporter: Some(self.reporter),
        }
    }
}

/// Only a devnet reads this: the app itself never needs the consensus key.
pub fn consensus_secret(home: &Path) -> Result<[u8; 32]> {
    read_secret(&home.join(CONSENSUS_KEY))
}

fn ensure_key(path: &Path) -> Result<PublicKey> {
    let public =
        |secret: [u8; 32]| PublicKey(SigningKey::from(secret).verification_key().to_bytes());
    if !path.exists() {
        let secret = rand::random();
        let key = public(secret);
        let file = json!({
            "address": key.address(),
            "pub_key": EngineKey::Ed25519(key),
            "priv_key": {"type": "tendermint/PrivKeyEd25519", "value": to_base64([secret, key.0].concat())},
        });
        disk::write_secret(path, format!("{file:#}\n"))?;
    }
    read_secret(path).map(public)
}

fn read_secret(path: &Path) -> Result<[u8; 32]> {
    let file = json::parse(&disk::read(path)?).ok();
    let pair = file.and_then(|file| from_base64(file.pointer("/priv_key/value")?.as_str()?).ok());
    let secret = pair.filter(|pair| pair.len() == 64).and_then(|pair| pair.first_chunk().copied());
    secret.with_context(|| format!("{} does not hold an ed25519 key", path.display()))
}
