//! `tenderstake keys`: BIP-39 phrases in files that their owner alone can read.

use std::fs;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::{Value, json};
use tenderstake_core::account::Account;
use tenderstake_core::text;
use tenderstake_node::key_file::KeyFile;

use crate::exit::{OrBadInput, bad_input};
use crate::options::{default_home, read_input};
use crate::output::{Output, note, table};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    keyring: Keyring,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Make a key, and print its phrase
    Add {
        name: String,
        /// Read an existing phrase from standard input instead
        #[arg(long)]
        recover: bool,
    },
    /// List the keys
    List,
    /// Print a key's address
    Show { name: String },
    /// Remove a key for good
    Delete {
        name: String,
        /// Confirm it
        #[arg(long, required = true)]
        yes: bool,
    },
}

#[derive(clap::Args)]
pub struct Keyring {
    /// The directory of key files [default: ~/.tenderstake/keys]
    #[arg(long, global = true, value_name = "DIR", env = "TENDERSTAKE_KEYRING")]
    keyring: Option<PathBuf>,
}

impl Keyring {
    fn directory(&self) -> PathBuf {
        self.keyring.clone().unwrap_or_else(|| default_home().join("keys"))
    }

    fn path(&self, name: &str) -> Result<PathBuf> {
        let plain = |c: char| c.is_alphanumeric() || c == '-' || c == '_';
        if name.is_empty() || name.len() > 64 || !name.chars().all(plain) {
            return Err(bad_input(
                "a key's name has 1 to 64 letters, digits, dashes and underscores",
            ));
        }
        Ok(self.directory().join(format!("{name}.json")))
    }

    /// The key of this name, or in this file.
    pub fn find(&self, name: &str) -> Result<KeyFile> {
        let is_file = name.contains('/') || Path::new(name).extension().is_some();
        let path = if is_file { name.into() } else { self.path(name)? };
        if !is_file && !path.exists() {
            return Err(bad_input(format!(
                "there is no key named {name} in {}",
                self.directory().display()
            )));
        }
        KeyFile::read(&path).or_bad_input()
    }

    /// The address of the key of this name, or in this file. It needs no passphrase.
    pub fn address(&self, name: &str) -> Result<Account> {
        Ok(self.find(name)?.address)
    }
}

/// A key with a new phrase of 24 words.
pub fn generate(name: &str) -> Result<KeyFile> {
    KeyFile::new(name, &bip39::Mnemonic::from_entropy(&rand::random::<[u8; 32]>())?.to_string())
}

pub fn run(Args { command, keyring, output }: Args) -> Result<()> {
    let public = |key: &KeyFile| json!({"name": key.name, "address": key.address});
    match command {
        Command::Add { name, recover } => {
            let path = keyring.path(&name)?;
            if path.exists() {
                return Err(bad_input(format!(
                    "{} exists already; choose another name",
                    path.display()
                )));
            }
            let key = if recover {
                KeyFile::new(&name, &read_phrase()?).or_bad_input()?
            } else {
                generate(&name)?
            };
            key.write(&path)?;
            note(format!("Saved in {}. Whoever has its phrase has the account.", path.display()));
            if recover {
                return output.show(&public(&key), || key.address.to_string());
            }
            output.show(&key, || format!("{}\n\n{}", key.address, key.mnemonic))
        }
        Command::Show { name } => {
            let key = keyring.find(&name)?;
            output.show(&public(&key), || key.address.to_string())
        }
        Command::List => {
            let files = fs::read_dir(keyring.directory())
                .into_iter()
                .flatten()
                .flatten()
                .map(|file| file.path());
            let mut paths: Vec<_> =
                files.filter(|path| path.extension().is_some_and(|end| end == "json")).collect();
            paths.sort();
            let keys = paths
                .iter()
                .map(|path| KeyFile::read(path))
                .collect::<Result<Vec<_>>>()
                .or_bad_input()?;
            let rows = keys.iter().map(|key| [key.name.clone(), key.address.to_string()]);
            output.show(&keys.iter().map(public).collect::<Value>(), || {
                table(["NAME", "ADDRESS"], rows)
            })
        }
        Command::Delete { name, .. } => {
            let path = keyring.path(&name)?;
            fs::remove_file(&path)
                .with_context(|| format!("cannot remove {}", path.display()))
                .or_bad_input()
        }
    }
}

fn read_phrase() -> Result<String> {
    if std::io::stdin().is_terminal() {
        note("Type the phrase, then Enter:");
        return Ok(std::io::stdin().lines().next().transpose()?.unwrap_or_default());
    }
    text::decode(&read_input(Path::new("-"))?).or_bad_input()
}
