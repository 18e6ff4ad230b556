//! Evidence that the watcher found, kept on disk and sent again until a block has made it moot.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::Result;
use parking_lot::Mutex;
use prost::bytes::Bytes;
use tenderstake_client::Client;
use tenderstake_core::account::AccountKey;
use tenderstake_core::evidence::read_any;
use tenderstake_core::watch::AnyFinding;
use tenderstake_core::{AnyEvidence, Genesis, Height, Ledger, ValidatorIndex, tx};

use crate::home::REPORTER_KEY;
use crate::key_file::KeyFile;
use crate::state::State;
use crate::{Home, disk};

const RESEND: Duration = Duration::from_secs(3);

struct Pending {
    tx: Bytes,
    offence: Height,
    due: Instant,
}

pub struct Outbox {
    directory: PathBuf,
    /// This node's validator and its reporter key, if the genesis names that key.
    reporter: Option<(ValidatorIndex, AccountKey)>,
    pending: Mutex<BTreeMap<ValidatorIndex, Pending>>,
    /// What was on disk at the start. It is judged again before anything is signed.
    recovered: Mutex<Vec<AnyEvidence>>,
}

impl Outbox {
    pub fn open(home: &Home, genesis: &Genesis) -> Result<Self> {
        let path = home.root.join(REPORTER_KEY);
        let key = path.exists().then(|| KeyFile::read(&path)?.key()).transpose()?;
        Ok(Self {
            directory: home.outbox(),
            reporter: key.and_then(|key| Some((genesis.find_reporter(&key.account())?, key))),
            pending: Mutex::default(),
            recovered: Mutex::new(held_evidence(home)),
        })
    }

    pub fn take_recovered(&self) -> Vec<AnyEvidence> {
        std::mem::take(&mut self.recovered.lock())
    }

    /// Whether this node holds that validator's reporter key.
    pub fn reports_for(&self, validator: ValidatorIndex) -> bool {
        self.reporter.as_ref().is_some_and(|(own, _)| *own == validator)
    }

    pub fn add(&self, ledger: &Ledger, AnyFinding { guilt, evidence, .. }: &AnyFinding) {
        let chain_id = ledger.genesis().chain_id();
        let tx = match self.reporter.as_ref().zip(evidence.v1()) {
            Some(((_, key), evidence)) => tx::slash(chain_id, evidence, key),
            None => tx::submit_any(chain_id, evidence, None),
        };
        if let Err(error) = disk::write(&self.path(ledger, guilt.offender), evidence.to_json()) {
            tracing::error!("the evidence will not survive a restart: {error:#}");
        }
        let pending =
            Pending { tx: tx.into(), offence: guilt.offence_height(), due: Instant::now() };
        self.pending.lock().insert(guilt.offender, pending);
    }

    /// For this node's own proposals.
    pub fn transactions(&self) -> Vec<Bytes> {
        self.pending.lock().values().map(|pending| pending.tx.clone()).collect()
    }

    /// Drops the evidence that can take nothing more, and returns how much is left.
    pub fn settle(&self, state: &State) -> usize {
        let (ledger, mut pending) = (&state.ledger, self.pending.lock());
        pending.retain(|&offender, piece| state.reach(offender, piece.offence).is_some());
        let is_over =
            |offender| ledger.conviction(offender).is_some() && !pending.contains_key(&offender);
        let files =
            fs::read_dir(&self.directory).into_iter().flatten().flatten().map(|file| file.path());
        for path in files {
            let address = path.file_stem().and_then(|stem| stem.to_str()?.parse().ok());
            let offender = address.and_then(|address| ledger.registry().find(&address));
            if offender.is_some_and(is_over) {
                fs::remove_file(path).ok();
            }
        }
        pending.len()
    }

    /// Broadcasts whatever is due.
    pub async fn send(&self, client: &Client) {
        let now = Instant::now();
        let mut due = Vec::new();
        for pending in self.pending.lock().values_mut().filter(|pending| pending.due <= now) {
            pending.due = now + RESEND;
            due.push(pending.tx.clone());
        }
        for tx in due {
            if let Err(error) = client.report(&tx).await {
                tracing::warn!("cannot submit evidence yet: {error}");
            }
        }
    }

    fn path(&self, ledger: &Ledger, offender: ValidatorIndex) -> PathBuf {
        self.directory.join(format!("{}.json", ledger.registry().address(offender)))
    }
}

/// What a home has on disk. It may be of another chain, or moot by now.
pub fn held_evidence(home: &Home) -> Vec<AnyEvidence> {
    let files = fs::read_dir(home.outbox()).into_iter().flatten().flatten();
    files.filter_map(|file| read_any(&disk::read(&file.path()).ok()?).ok()).flatten().collect()
}
