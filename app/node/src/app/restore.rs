//! OfferSnapshot and ApplySnapshotChunk.

use std::time::SystemTime;

use anyhow::Result;
use tendermint_proto::v0_38::abci;
use tendermint_proto::v0_38::abci::response_apply_snapshot_chunk::Result as Applied;
use tendermint_proto::v0_38::abci::response_offer_snapshot::Result as Offered;

use super::Node;
use crate::snapshot::Restore;
use crate::store::Tip;

impl Node {
    pub(super) fn offer_snapshot(&self, request: &abci::RequestOfferSnapshot) -> Offered {
        match Restore::begin(request) {
            Ok(restore) => {
                *self.restore.lock() = Some(restore);
                Offered::Accept
            }
            Err(refusal) => refusal,
        }
    }

    pub(super) fn apply_chunk(
        &self,
        request: abci::RequestApplySnapshotChunk,
    ) -> Result<abci::ResponseApplySnapshotChunk> {
        let reply = |result: Applied| abci::ResponseApplySnapshotChunk {
            result: result.into(),
            ..Default::default()
        };
        let mut slot = self.restore.lock();
        let Some(restore) = slot.as_mut() else { return Ok(reply(Applied::Abort)) };
        match restore.add(request.index, &request.chunk) {
            Applied::Accept => {}
            Applied::Retry => {
                tracing::warn!(
                    "snapshot chunk {} is not the one promised; fetching it again",
                    request.index
                );
                let (refetch_chunks, reject_senders) = (vec![request.index], vec![request.sender]);
                return Ok(abci::ResponseApplySnapshotChunk {
                    refetch_chunks,
                    reject_senders,
                    ..reply(Applied::Retry)
                });
            }
            refusal => return Ok(reply(refusal)),
        }
        let Some(restore) = slot.take_if(|restore| restore.is_complete()) else {
            return Ok(reply(Applied::Accept));
        };

        let update = self.store.blank()?.update(restore.entries)?;
        if update.root != restore.app_hash {
            tracing::warn!(
                "the snapshot of height {} does not have the trusted app hash",
                restore.height
            );
            return Ok(reply(Applied::RejectSnapshot));
        }
        // The app hash covers no time. Until the next block, the grace runs from now.
        self.store
            .replace(Tip { height: restore.height, time: SystemTime::now().into() }, &update)?;
        self.reload()?;
        Ok(reply(Applied::Accept))
    }
}
