use tendermint_proto::v0_38::abci;
use tendermint_proto::v0_38::abci::response_apply_snapshot_chunk::Result as Applied;
use tendermint_proto::v0_38::abci::response_offer_snapshot::Result as Offered;
use tenderstake_core::{Hash, Height};

use super::Download;
use crate::store::Writes;

/// Reads a snapshot into memory, for a program that wants its entries; a node streams them to disk.
/// Nothing in it is trusted until its root is the trusted app hash.
pub struct Restore {
    /// The block after which the snapshot claims to have been taken.
    pub height: Height,
    /// The root that the entries must have, from the engine's light client.
    pub app_hash: Hash,
    /// Those of the chunks so far.
    pub entries: Writes,
    download: Download,
}

impl Restore {
    /// Checks an offer's format and manifest. The error is the answer for the engine.
    pub fn begin(offer: &abci::RequestOfferSnapshot) -> Result<Self, Offered> {
        let download @ Download { height, app_hash, .. } = Download::begin(offer)?;
        Ok(Self { height, app_hash, entries: Writes::new(), download })
    }

    /// `Retry` blames the chunk's sender, and `RejectSnapshot` the snapshot's maker.
    pub fn add(&mut self, index: u32, bytes: &[u8]) -> Applied {
        match self.download.receive(index, bytes) {
            Ok(entries) => {
                self.entries.extend(entries.map(|(key, value)| (key, Some(value))));
                Applied::Accept
            }
            Err(refusal) => refusal,
        }
    }

    /// Whether every chunk of the manifest has come. The root is still to be checked.
    pub fn is_complete(&self) -> bool {
        self.download.is_complete()
    }
}
