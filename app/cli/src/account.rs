//! What the commands about accounts share.

use anyhow::Result;
use tenderstake_core::account::{ACCOUNT_PREFIX, Account};

use crate::exit::{OrBadInput, bad_input};
use crate::keys::Keyring;
use crate::options::NodeOption;
use crate::output::Output;

#[derive(clap::Args)]
pub struct Common {
    #[command(flatten)]
    pub keyring: Keyring,
    #[command(flatten)]
    pub node: NodeOption,
    #[command(flatten)]
    pub output: Output,
}

impl Common {
    pub fn account(&self, name: &str) -> Result<Account> {
        if name.to_lowercase().starts_with(&format!("{ACCOUNT_PREFIX}1")) {
            return name.parse::<Account>().or_bad_input();
        }
        self.keyring.address(name).map_err(|error| {
            bad_input(format!(
                "{error:#}\nAn account is a key's name or a {ACCOUNT_PREFIX}1… address. For \
                 validators and their stakes, see `tenderstake shares`."
            ))
        })
    }
}
