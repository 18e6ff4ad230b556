//! OfferSnapshot and ApplySnapshotChunk.

use std::time::SystemTime;

use anyhow::{Context, Result};
use tendermint_proto::v0_38::abci;
use tendermint_proto::v0_38::abci::response_apply_snapshot_chunk::Result as Applied;
use tendermint_proto::v0_38::abci::response_offer_snapshot::Result as Offered;
use tenderstake_core::Height;

use super::Node;
use crate::snapshot::Download;
use crate::store::{Import, ImportError, Tip};

/// What a snapshot may take on disk before it is known to be true.
const MAX_DISK_BYTES: u64 = 32 << 30;

/// A snapshot on its way to the disk.
pub(super) struct Restoring {
    download: Download,
    /// `None` before the first chunk.
    import: Option<Import>,
}

impl Node {
    pub(super) fn offer_snapshot(&self, request: &abci::RequestOfferSnapshot) -> Offered {
        let mut slot = self.restore.lock();
        *slot = None;
        match Download::begin(request) {
            Ok(download) => {
                *slot = Some(Restoring { download, import: None });
                Offered::Accept
            }
            Err(refusal) => refusal,
        }
    }

    pub(super) fn apply_chunk(
        &self,
        request: abci::RequestApplySnapshotChunk,
    ) -> Result<abci::ResponseApplySnapshotChunk> {
        let result = self.restore_chunk(request.index, &request.chunk).with_context(|| {
            format!("cannot restore a snapshot into {}", self.home.store().display())
        })?;
        let mut response =
            abci::ResponseApplySnapshotChunk { result: result.into(), ..Default::default() };
        if result == Applied::Retry {
            tracing::warn!(
                "snapshot chunk {} is not the one promised; fetching it again",
                request.index
            );
            response.refetch_chunks.push(request.index);
            response.reject_senders.push(request.sender);
        }
        Ok(response)
    }

    /// A restore that is not put back in its slot is dropped, and its file with it.
    fn restore_chunk(&self, index: u32, chunk: &[u8]) -> Result<Applied> {
        let mut slot = self.restore.lock();
        let Some(Restoring { mut download, import }) = slot.take() else {
            return Ok(Applied::Abort);
        };
        let height = download.height;
        let entries = match download.receive(index, chunk) {
            Ok(entries) => entries,
            Err(Applied::Retry) => {
                *slot = Some(Restoring { download, import });
                return Ok(Applied::Retry);
            }
            Err(refusal) => {
                tracing::warn!("the snapshot of height {height} is malformed, or too large");
                return Ok(refusal);
            }
        };
        let mut import = import.map_or_else(|| self.store.import(MAX_DISK_BYTES), Ok)?;
        if let Err(error) = import.extend(entries)? {
            return Ok(reject(height, error));
        }
        if !download.is_complete() {
            *slot = Some(Restoring { download, import: Some(import) });
            return Ok(Applied::Accept);
        }

        tracing::info!("checking the snapshot of height {height} against the trusted app hash");
        // The app hash covers no time. Until the next block, the grace runs from now.
        let tip = Tip { height, time: SystemTime::now().into() };
        if let Err(error) = self.store.install(import, tip, download.app_hash)? {
            return Ok(reject(height, error));
        }
        self.reload()?;
        Ok(Applied::Accept)
    }
}

fn reject(height: Height, error: ImportError) -> Applied {
    let why = match error {
        ImportError::TooLarge => &format!("takes over {} GiB of disk", MAX_DISK_BYTES >> 30),
        ImportError::WrongRoot => "does not have the trusted app hash",
    };
    tracing::warn!("the snapshot of height {height} {why}");
    Applied::RejectSnapshot
}
