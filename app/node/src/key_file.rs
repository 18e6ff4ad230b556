//! An account's key on disk.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use tenderstake_core::account::{Account, AccountKey};
use tenderstake_core::json;

use crate::disk;

#[derive(Clone, Serialize, Deserialize)]
pub struct KeyFile {
    pub name: String,
    pub address: Account,
    /// A BIP-39 phrase.
    pub mnemonic: String,
}

impl KeyFile {
    pub fn new(name: &str, mnemonic: &str) -> Result<Self> {
        let mnemonic = mnemonic.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
        let address = AccountKey::from_mnemonic(&mnemonic)?.account();
        Ok(Self { name: name.into(), address, mnemonic })
    }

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

    pub fn write(&self, path: &Path) -> Result<()> {
        disk::write_secret(path, serde_json::to_string_pretty(self)? + "\n")
    }

    pub fn key(&self) -> Result<AccountKey> {
        Ok(AccountKey::from_mnemonic(&self.mnemonic)?)
    }
}
