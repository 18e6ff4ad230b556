//! Checks a snapshot's chunks against its manifest, which is no more trusted than they are.

use prost::Message;
use tendermint_proto::v0_38::abci;
use tendermint_proto::v0_38::abci::response_apply_snapshot_chunk::Result as Applied;
use tendermint_proto::v0_38::abci::response_offer_snapshot::Result as Offered;
use tenderstake_core::{Hash, Height};
use tenderstake_proto::v1 as pb;

use super::FORMAT;

/// A snapshot can be checked against the app hash only when it is whole. This bounds what a lying
/// peer can make a node take in.
const MAX_BYTES: usize = 2 << 30;

/// The protobuf key of `Chunk.entries`.
const ENTRY_TAG: u8 = 0x0A;

pub struct Download {
    pub height: Height,
    pub app_hash: Hash,
    /// The hash of each chunk that is still to come.
    awaited: Vec<Option<Vec<u8>>>,
    size: usize,
}

impl Download {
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
            awaited: manifest.chunk_hashes.into_iter().map(Some).collect(),
            size: 0,
        })
    }

    /// A chunk's entries, or none if it came before. `Retry` blames the chunk's sender, and
    /// `RejectSnapshot` the snapshot's maker.
    pub fn receive<'a>(&mut self, index: u32, chunk: &'a [u8]) -> Result<Entries<'a>, Applied> {
        let awaited = self.awaited.get_mut(index as usize).ok_or(Applied::RejectSnapshot)?;
        match awaited {
            None => return Ok(Entries(&[])),
            Some(hash) if *hash != Hash::of(chunk).0 => return Err(Applied::Retry),
            Some(_) => {}
        }
        self.size += chunk.len();
        if self.size > MAX_BYTES || !is_well_formed(chunk) {
            return Err(Applied::RejectSnapshot);
        }
        *awaited = None;
        Ok(Entries(chunk))
    }

    pub fn is_complete(&self) -> bool {
        self.awaited.iter().all(Option::is_none)
    }
}

/// Decodes a chunk entry by entry: tiny entries, decoded all at once, take many times its size.
pub struct Entries<'a>(&'a [u8]);

impl Iterator for Entries<'_> {
    type Item = (Vec<u8>, Vec<u8>);

    fn next(&mut self) -> Option<Self::Item> {
        let mut rest = self.0.strip_prefix(&[ENTRY_TAG])?;
        let entry = pb::Entry::decode_length_delimited(&mut rest).ok()?;
        self.0 = rest;
        Some((entry.key, entry.value))
    }
}

fn is_well_formed(chunk: &[u8]) -> bool {
    let mut entries = Entries(chunk);
    entries.by_ref().for_each(drop);
    !chunk.is_empty() && entries.0.is_empty()
}
