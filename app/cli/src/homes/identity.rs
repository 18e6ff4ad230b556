//! A node's three keys: for consensus, for the peer-to-peer network, and for reporting.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use ed25519_consensus::SigningKey;
use serde_json::json;
use tenderstake_core::account::Account;
use tenderstake_core::genesis::{EngineKey, GenesisValidator};
use tenderstake_core::json;
use tenderstake_core::primitives::{PublicKey, from_base64, to_base64};
use tenderstake_node::disk;
use tenderstake_node::home::REPORTER_KEY;
use tenderstake_node::key_file::KeyFile;

use super::Config;
use crate::keys;

/// Where a home keeps its keys, as its `config.toml` has it.
pub struct KeyPaths {
    pub consensus: PathBuf,
    pub signer_state: PathBuf,
    pub node: PathBuf,
    pub reporter: PathBuf,
}

impl KeyPaths {
    pub fn of(home: &Path) -> Result<Self> {
        let config = Config::engine(home)?;
        let path = |key, default| home.join(config.text(key).unwrap_or(default));
        Ok(Self {
            consensus: path("priv_validator_key_file", "config/priv_validator_key.json"),
            signer_state: path("priv_validator_state_file", "data/priv_validator_state.json"),
            node: path("node_key_file", "config/node_key.json"),
            reporter: home.join(REPORTER_KEY),
        })
    }

    /// Makes the consensus key, unless there is one.
    pub fn ensure_consensus(&self) -> Result<PublicKey> {
        // A blank state beside a key that has signed could lead to double signing.
        if !self.consensus.exists() && !self.signer_state.exists() {
            let state = json!({"height": "0", "round": 0, "step": 0});
            disk::write_secret(&self.signer_state, format!("{state:#}\n"))?;
        }
        ensure_key(&self.consensus)
    }

    /// Makes the key of the peer-to-peer network unless there is one, and returns its id.
    pub fn ensure_node(&self) -> Result<String> {
        Ok(ensure_key(&self.node)?.address().to_string().to_lowercase())
    }

    /// Makes the reporter's key, unless there is one.
    pub fn ensure_reporter(&self) -> Result<Account> {
        if !self.reporter.exists() {
            keys::generate("reporter")?.write(&self.reporter)?;
        }
        Ok(KeyFile::read(&self.reporter)?.address)
    }
}

/// The public halves.
pub struct Identity {
    pub key: PublicKey,
    pub node_id: String,
    pub reporter: Account,
}

impl Identity {
    /// Makes the keys that a home lacks. It never replaces one.
    pub fn ensure(home: &Path) -> Result<Self> {
        let paths = KeyPaths::of(home)?;
        Ok(Self {
            key: paths.ensure_consensus()?,
            node_id: paths.ensure_node()?,
            reporter: paths.ensure_reporter()?,
        })
    }

    pub fn entry(&self, name: &str, stake: u64) -> GenesisValidator {
        GenesisValidator::new(name.into(), EngineKey::Ed25519(self.key), stake, Some(self.reporter))
    }
}

/// Only a devnet reads this: the app itself never needs the consensus key.
pub fn consensus_secret(home: &Path) -> Result<[u8; 32]> {
    read_secret(&KeyPaths::of(home)?.consensus)
}

/// The public half of one of the engine's key files.
pub fn public_key(path: &Path) -> Result<PublicKey> {
    read_secret(path).map(public)
}

fn public(secret: [u8; 32]) -> PublicKey {
    PublicKey(SigningKey::from(secret).verification_key().to_bytes())
}

fn ensure_key(path: &Path) -> Result<PublicKey> {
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
    public_key(path)
}

fn read_secret(path: &Path) -> Result<[u8; 32]> {
    let file = json::parse(&disk::read(path)?).ok();
    let pair = file.and_then(|file| from_base64(file.pointer("/priv_key/value")?.as_str()?).ok());
    let secret = pair.filter(|pair| pair.len() == 64).and_then(|pair| pair.first_chunk().copied());
    secret.with_context(|| {
        format!("{} does not hold a secret ed25519 key; restore it from a backup", path.display())
    })
}
