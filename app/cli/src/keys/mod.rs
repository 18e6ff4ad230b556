//! `tenderstake keys`: BIP-39 phrases in files that their owner alone can read.

mod encryption;
mod keyring;
mod passphrase;

use std::fs;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
pub use keyring::Keyring;
use keyring::Stored;
use passphrase::Passphrase;
use serde_json::{Value, json};
use tenderstake_core::text;
use tenderstake_node::key_file::KeyFile;

use crate::exit::{OrBadInput, bad_input};
use crate::options::read_input;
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
        /// Encrypt it with a passphrase; giving one implies this
        #[arg(long)]
        encrypt: bool,
    },
    /// List the keys
    List,
    /// Print a key's address
    Show { name: String },
    /// Encrypt a key with a passphrase, or change its passphrase
    Encrypt {
        name: String,
        /// A file that holds the passphrase that replaces the key's own [default: ask]
        #[arg(long, value_name = "FILE")]
        new_passphrase_file: Option<PathBuf>,
    },
    /// Print a key's phrase, which is its secret
    Export { name: String },
    /// Remove a key for good
    Delete {
        name: String,
        /// Confirm it
        #[arg(long, required = true)]
        yes: bool,
    },
}

/// A key with a new phrase of 24 words.
pub fn generate(name: &str) -> Result<KeyFile> {
    KeyFile::new(name, &bip39::Mnemonic::from_entropy(&rand::random::<[u8; 32]>())?.to_string())
}

pub fn run(Args { command, keyring, output }: Args) -> Result<()> {
    match command {
        Command::Add { name, recover, encrypt } => {
            keyring.free(&name)?;
            let key = if recover { KeyFile::new(&name, &read_phrase()?) } else { generate(&name) }?;
            let encrypt = encrypt || keyring.passphrase.is_given();
            let passphrase = encrypt.then(|| keyring.passphrase.first()).transpose();
            let stored = Stored::new(&key, passphrase.or_bad_input()?.as_deref())?;
            // Typing takes a while, in which the name may have been taken.
            let path = keyring.free(&name)?;
            stored.write(&path)?;
            let (file, form) = (path.display(), form(&stored));
            note(format!("Saved in {file}, {form}. Whoever has its phrase has the account."));
            if recover {
                return output.show(&public(&stored), || key.address.to_string());
            }
            output.show(&key, || format!("{}\n\n{}", key.address, key.mnemonic))
        }
        Command::Show { name } => {
            let key = Stored::read(&keyring.locate(&name)?)?;
            output.show(&public(&key), || key.address.to_string())
        }
        Command::List => {
            let keys = keyring.all()?;
            if keys.is_empty() {
                let directory = keyring.directory();
                let directory = directory.display();
                note(format!("No keys in {directory}. Make one with: tenderstake keys add NAME"));
            }
            let rows = keys
                .iter()
                .map(|key| [key.name.clone(), key.address.to_string(), form(key).into()]);
            output.show(&keys.iter().map(public).collect::<Value>(), || {
                table(["NAME", "ADDRESS", "STORED"], rows)
            })
        }
        Command::Encrypt { name, new_passphrase_file } => {
            encrypt(&keyring, &name, new_passphrase_file.as_deref())
        }
        Command::Export { name } => {
            let key = keyring.find(&name)?;
            output.show(&key, || text::printable(&key.mnemonic))
        }
        Command::Delete { name, .. } => {
            let path = keyring.taken(&name)?;
            fs::remove_file(&path)
                .with_context(|| format!("cannot remove {}", path.display()))
                .or_bad_input()?;
            note(format!("Deleted {}.", path.display()));
            Ok(())
        }
    }
}

fn public(key: &Stored) -> Value {
    let mut fields = json!({"name": key.name, "address": key.address});
    if key.is_encrypted() {
        fields["encrypted"] = true.into();
    }
    fields
}

fn form(key: &Stored) -> &'static str {
    if key.is_encrypted() { "encrypted" } else { "unencrypted" }
}

fn encrypt(keyring: &Keyring, name: &str, new_passphrase: Option<&Path>) -> Result<()> {
    // Replacing a link would leave the plain file that it points to.
    let path = keyring.taken(name)?.canonicalize()?;
    let again = Stored::read(&path)?.is_encrypted();
    let key = keyring.find(name)?;
    let passphrase = if again || new_passphrase.is_some() {
        Passphrase::next(new_passphrase)
            .with_context(|| format!("cannot give {name} a new passphrase"))
    } else {
        keyring.passphrase.first()
    };
    Stored::new(&key, Some(&passphrase.or_bad_input()?)).or_bad_input()?.write(&path)?;
    let done = if again { "Changed the passphrase of" } else { "Encrypted" };
    note(format!("{done} {}. Earlier copies, as in backups, are as they were.", path.display()));
    Ok(())
}

fn read_phrase() -> Result<String> {
    let phrase = if std::io::stdin().is_terminal() {
        note("Type the phrase, then Enter:");
        std::io::stdin().lines().next().transpose()?.unwrap_or_default()
    } else {
        text::decode(&read_input(Path::new("-"))?).or_bad_input()?
    };
    let cause = match bip39::Mnemonic::parse(phrase.to_lowercase()) {
        Ok(_) => return Ok(phrase),
        Err(bip39::Error::BadWordCount(count)) => {
            format!("it has {count} words; give all 12, 15, 18, 21 or 24, with spaces between")
        }
        Err(bip39::Error::UnknownWord(index)) => {
            format!("word {} is not in the English word list; check its spelling", index + 1)
        }
        Err(_) => "its checksum fails; look for a wrong word, or for words out of order".into(),
    };
    Err(bad_input(format!("not a BIP-39 phrase: {cause}")))
}
