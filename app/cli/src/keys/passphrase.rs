//! Where a passphrase comes from: a file, else the environment, else the terminal. It is never an
//! argument, which other users could see.

use std::env;
use std::io::{IsTerminal, stderr, stdin};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tenderstake_core::text;

use crate::options::read_input;

const VARIABLE: &str = "TENDERSTAKE_PASSPHRASE";

#[derive(clap::Args)]
pub struct Passphrase {
    /// A file that holds the key's passphrase [default: $TENDERSTAKE_PASSPHRASE, or else ask]
    #[arg(long, global = true, value_name = "FILE", env = "TENDERSTAKE_PASSPHRASE_FILE")]
    passphrase_file: Option<PathBuf>,
}

impl Passphrase {
    pub fn is_given(&self) -> bool {
        self.passphrase_file.is_some() || env::var_os(VARIABLE).is_some()
    }

    /// The passphrase that a key has.
    pub fn current(&self, name: &str) -> Result<String> {
        self.given()?.map_or_else(|| ask(&format!("Passphrase of {name}: "), Self::FLAGS), Ok)
    }

    /// The passphrase that a plain key is to get.
    pub fn first(&self) -> Result<String> {
        self.given()?.map_or_else(|| ask_twice(Self::FLAGS), Ok)
    }

    /// The passphrase that an encrypted key is to get instead of its own.
    pub fn next(file: Option<&Path>) -> Result<String> {
        file.map_or_else(|| ask_twice("--new-passphrase-file FILE"), read)
    }

    const FLAGS: &str = "--passphrase-file FILE, or set TENDERSTAKE_PASSPHRASE";

    fn given(&self) -> Result<Option<String>> {
        if let Some(path) = &self.passphrase_file {
            return read(path).map(Some);
        }
        let Some(value) = env::var_os(VARIABLE) else { return Ok(None) };
        let value = value.to_str().context("it is not UTF-8").and_then(one_line);
        value.context(VARIABLE).map(Some)
    }
}

fn read(path: &Path) -> Result<String> {
    let text = text::decode(&read_input(path)?).map_err(Into::into);
    text.and_then(|text| one_line(&text)).with_context(|| path.display().to_string())
}

/// Spaces at its ends do not count: nobody sees them, and editors add and remove them.
fn one_line(text: &str) -> Result<String> {
    let line = text.trim();
    ensure!(!line.is_empty(), "the passphrase is empty");
    ensure!(!line.contains(['\r', '\n']), "a passphrase has only one line");
    Ok(line.into())
}

fn ask(prompt: &str, otherwise: &str) -> Result<String> {
    let fault = || format!("a passphrase is needed, and there is no terminal; give {otherwise}");
    ensure!(stdin().is_terminal() || stderr().is_terminal(), fault());
    one_line(&rpassword::prompt_password(text::printable(prompt)).with_context(fault)?)
}

fn ask_twice(otherwise: &str) -> Result<String> {
    let passphrase = ask("New passphrase: ", otherwise)?;
    ensure!(
        ask("Again: ", otherwise)? == passphrase,
        "the two passphrases differ, so nothing was saved; try again"
    );
    Ok(passphrase)
}
