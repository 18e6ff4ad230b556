//! An account's key on disk.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use tenderstake_core::account::{Account, AccountKey};
use tenderstake_core::json;

use crate::disk;

/// The file's JSON. It is not encrypted: whoever reads it has the key.
#[derive(Clone, Serialize, Deserialize)]
pub struct KeyFile {
    /// What people call the key; nothing on the chain depends on it.
    pub name: String,
    /// The account that the phrase gives, so that it can be shown without deriving the key.
    pub address: Account,
    /// A BIP-39 phrase.
    pub mnemonic: String,
}

impl KeyFile {
    /// Checks a phrase, in any case and spacing, and derives its address.
    pub fn new(name: &str, mnemonic: &str) -> Result<Self> {
        let mnemonic = mnemonic.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
        let address = AccountKey::from_mnemonic(&mnemonic)?.account();
        Ok(Self { name: name.into(), address, mnemonic })
    }

    /// Refuses an encrypted file, since a node asks for no passphrase.
    pub fn read(path: &Path) -> Result<Self> {
        let fault = || format!("{} is not a key file", path.display());
        let file = json::parse(&disk::read(path)?).with_context(fault)?;
        ensure!(
            file.get("encrypted").is_none(),
            "{} is encrypted, and a node asks for no passphrase; put a plain key file there",
            path.display()
        );
        json::read(&file).with_context(fault)
    }

    /// Replaces the file atomically, for its owner alone to read.
    pub fn write(&self, path: &Path) -> Result<()> {
        disk::write_secret(path, serde_json::to_string_pretty(self)? + "\n")
    }

    /// Derives the signing key from the phrase.
    pub fn key(&self) -> Result<AccountKey> {
        Ok(AccountKey::from_mnemonic(&self.mnemonic)?)
    }
}
