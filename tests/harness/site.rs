use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use cosmrs::proto::cosmos::bank::v1beta1::MsgSend;
use serde_json::Value;
use tempfile::TempDir;
use tenderstake_core::account::{Account, AccountKey, Terms};
use tenderstake_core::testkit::TestValidators;
use tenderstake_core::watch::Message;
use tenderstake_node::Home;
use tenderstake_node::bank::{Coins, SEND};
use tenderstake_node::key_file::KeyFile;
use tenderstake_node::module::pack;
use tenderstake_node::wal::{Cursor, WalEntry};

use crate::{Outcome, Ports, Rpc, http_get, run, tenderstake};

pub const CHAIN_ID: &str = "tenderstake-devnet";

/// A scratch directory with a devnet's homes in `devnet/`, and that devnet's ports.
pub struct Site {
    pub ports: Ports,
    scratch: TempDir,
}

impl Default for Site {
    fn default() -> Self {
        Self { ports: Ports::claim(), scratch: tempfile::tempdir().unwrap() }
    }
}

impl Site {
    pub fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    pub fn home(&self, node: usize) -> PathBuf {
        self.path(&format!("devnet/node{node}"))
    }

    pub fn open_home(&self, node: usize) -> Home {
        Home::open(&self.home(node)).unwrap()
    }

    pub fn rpc(&self, node: usize) -> Rpc {
        Rpc::on(self.ports.of(node, 1))
    }

    /// Runs in the scratch directory, against node 0 and the devnet's keys unless told otherwise.
    pub fn prepare<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command.current_dir(self.scratch.path()).env("TENDERSTAKE_NODE", self.rpc(0).url);
        command
            .env("TENDERSTAKE_KEYRING", self.path("devnet/keys"))
            .env("TENDERSTAKE_HOME", self.path("home"))
    }

    /// Runs `tenderstake` with the words of `line`.
    pub fn run(&self, line: &str) -> Outcome {
        run(self.prepare(&mut tenderstake(line)))
    }

    /// Gets a validator convicted through the command line, and returns the block's height.
    #[track_caller]
    pub fn slash(&self, offender: usize, kind: &str) -> u64 {
        self.run(&format!("devnet misbehave {offender} {kind} --out evidence.json")).ok();
        let report = self.run("evidence submit evidence.json --output json").ok().json();
        report["committed"]["height"].as_u64().unwrap()
    }

    /// The validators' secret keys.
    pub fn test_validators(&self) -> TestValidators {
        tenderstake::devnet::test_validators(&self.path("devnet")).unwrap()
    }

    /// One of the funded accounts: alice, bob, carol or dave.
    pub fn account(&self, name: &str) -> AccountKey {
        KeyFile::read(&self.path(&format!("devnet/keys/{name}.json"))).unwrap().key().unwrap()
    }

    /// A signed transfer.
    pub fn transfer(from: &AccountKey, to: Account, amount: u64, sequence: u64) -> Vec<u8> {
        let amount = amount.to_string().parse::<Coins>().unwrap().to_wire();
        let send = MsgSend {
            from_address: from.account().to_string(),
            to_address: to.to_string(),
            amount,
        };
        from.sign(CHAIN_ID, vec![pack(SEND, &send)], Terms { sequence, ..Terms::default() })
    }

    /// The consensus messages in a node's log, each with whether the node signed it itself.
    pub fn logged(&self, node: usize) -> Vec<(Message, bool)> {
        logged(&self.open_home(node).log)
    }

    /// One series of an app's metrics, like `tenderstake_proofs_built_total`.
    #[track_caller]
    pub fn metric(&self, node: usize, series: &str) -> f64 {
        let page =
            http_get(&format!("http://127.0.0.1:{}/metrics", self.ports.of(node, 3))).unwrap();
        let value = page.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' '));
        value.unwrap_or_else(|| panic!("no {series} in {page}")).parse().unwrap()
    }
}

pub(crate) fn logged(log: &Path) -> Vec<(Message, bool)> {
    let mut messages = Vec::new();
    let read = Cursor::whole(log).unwrap().read(|record| {
        if let Some(WalEntry::Message { message, own }) = record.entry() {
            messages.push((*message, own));
        }
    });
    // A log that is being repaired reads short, and whoever polls it asks again.
    read.ok();
    messages
}

impl Drop for Site {
    /// A failed test leaves its homes and logs behind.
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.scratch.disable_cleanup(true);
            eprintln!("homes and logs are kept in {}", self.scratch.path().display());
        }
    }
}

pub fn edit_json(path: &Path, edit: impl FnOnce(&mut Value)) {
    let mut value = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
    edit(&mut value);
    fs::write(path, format!("{value:#}\n")).unwrap();
}
