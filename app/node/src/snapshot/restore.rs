use prost::Message;
use tendermint_proto::v0_38::abci;
use tendermint_proto::v0_38::abci::response_apply_snapshot_chunk::Result as Applied;
use tendermint_proto::v0_38::abci::response_offer_snapshot::Result as Offered;
use tenderstake_core::{Hash, Height};
use tenderstake_proto::v1 as pb;

use super::FORMAT;
use crate::store::Writes;

/// A snapshot can be checked against the app hash only when it is whole, so until then it is held
/// in memory. This bounds what a lying peer can make a node hold.
const MAX_BYTES: usize = 2 << 30;

/// A snapshot on its way in. Nothing in it is trusted until its root is the trusted app hash.
pub struct Restore {
    pub height: Height,
    pub app_hash: Hash,
    pub entries: Writes,
    /// The hash of each chunk that is still to come.
    awaited: Vec<Option<Vec<u8>>>,
    size: usize,
}

impl Restore {
    pub fn begin(offer: &abci::RequestOfferSnapshot) -> Result<Self, Offered> {
        let snapshot = offer.snapshot.as_ref().ok_or(Offered::Reject)?;
        if snapshot.format != FORMAT {
            return Err(Offered::RejectFormat);
        }
        let manifest =
            pb::Manifest::decode(snapshot.metadata.as_ref()).map_err(|_| Offered::Reject)?;
        let chunks = manifest.chunk_hashes.len();
        if *snapshot.hash != Hash::of(&snapshot.metadata).0
            || chunks == 0
            || chunks != snapshot.chunks as usize
        {
            return Err(Offered::Reject);
        }
        Ok(Self {
            height: snapshot.height,
            app_hash: offer.app_hash.as_ref().try_into().map_err(|_| Offered::Reject)?,
            entries: Writes::new(),
            awaited: manifest.chunk_hashes.into_iter().map(Some).collect(),
            size: 0,
        })
    }

    /// `Retry` blames the chunk's sender, and `RejectSnapshot` the snapshot's maker.
    pub fn add(&mut self, index: u32, bytes: &[u8]) -> Applied {
        let Some(awaited) = self.awaited.get_mut(index as usize) else {
            return Applied::RejectSnapshot;
        };
        if awaited.as_ref().is_some_and(|hash| *hash != Hash::of(bytes).0) {
            return Applied::Retry;
        }
        if awaited.take().is_none() {
            return Applied::Accept;
        }
        self.size += bytes.len();
        match pb::Chunk::decode(bytes) {
            Ok(chunk) if self.size <= MAX_BYTES && !chunk.entries.is_empty() => {
                self.entries
                    .extend(chunk.entries.into_iter().map(|entry| (entry.key, Some(entry.value))));
                Applied::Accept
            }
            _ => Applied::RejectSnapshot,
        }
    }

    pub fn is_complete(&self) -> bool {
        self.awaited.iter().all(Option::is_none)
    }
}
