//! What a validator hands to whoever builds the genesis. It holds no secret.

use std::path::Path;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use tenderstake_core::account::Account;
use tenderstake_core::genesis::EngineKey;
use tenderstake_core::json;
use tenderstake_core::primitives::PublicKey;
use tenderstake_node::disk;

use crate::exit::{OrBadInput, bad_input};
use crate::options::read_input;

pub const CARD: &str = "config/validator.json";

#[derive(Serialize, Deserialize)]
pub struct Card {
    pub name: String,
    /// The node's consensus key, which with a remote signer is the signer's.
    pub pub_key: EngineKey,
    #[serde(default)]
    pub reporter: Option<Account>,
    /// The account that is to own the validator's stake, from protocol 2 on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub operator: Option<Account>,
    #[serde(default)]
    pub node_id: String,
    /// Whatever the operator added.
    #[serde(flatten)]
    pub notes: Map<String, Value>,
}

impl Card {
    /// Reads a card, or that of a home.
    pub fn read(path: &Path) -> Result<Self> {
        let path = if path.is_dir() { path.join(CARD) } else { path.into() };
        let fault = || {
            format!("{} is not a validator's card, which `init` writes as {CARD}", path.display())
        };
        let file = json::parse(&read_input(&path)?).with_context(fault).or_bad_input()?;
        if ["priv_key", "mnemonic"].iter().any(|field| file.get(field).is_some()) {
            return Err(bad_input(format!(
                "{} holds a secret key, which must stay on its machine; the card is {CARD}",
                path.display()
            )));
        }
        json::read(&file).with_context(fault).or_bad_input()
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        disk::write(path, format!("{:#}\n", json!(self)))
    }

    pub fn key(&self) -> PublicKey {
        let EngineKey::Ed25519(key) = self.pub_key;
        key
    }
}
