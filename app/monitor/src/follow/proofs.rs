//! Reads which precommits of the recent blocks carried a proof. No commit holds that: only a node's
//! watcher knows, from its WAL, and so a little after the block.

use std::time::Duration;

use tenderstake_client::Error;
use tenderstake_proto::v1 as pb;
use tenderstake_proto::v1::seen_precommit::Status;
use tokio::time::{sleep, timeout};

use super::uptime::Proofs;
use super::view::Shared;
use crate::rpc;

/// A node verifies the proofs that it is asked for, so of a very fast chain only a sample is read.
const AT_ONCE: usize = 10;
const PAUSE: Duration = Duration::from_millis(500);
const PATIENCE: Duration = Duration::from_secs(5);

pub(super) async fn keep_reading(view: Shared) {
    loop {
        timeout(PATIENCE, read_some(&view)).await.ok();
        sleep(PAUSE).await;
    }
}

async fn read_some(view: &Shared) -> Option<()> {
    let (client, fingerprint, unread) = {
        let view = view.borrow();
        let (client, followed) = (view.active()?.0.clone(), view.followed.as_ref()?);
        let unread = followed.uptime.blocks.iter().rev().filter(|block| block.proofs.is_none());
        (client, followed.fingerprint, unread.map(|block| block.height).collect::<Vec<_>>())
    };
    unread.first()?;
    let newest = rpc::precommits(&client, 0).await.ok()?;
    let complete = newest.height.cast_unsigned();
    for height in unread.into_iter().filter(|&height| height <= complete).take(AT_ONCE) {
        let proofs = match height == complete {
            true => summarize(&newest),
            false => match rpc::precommits(&client, height).await {
                Ok(seen) => summarize(&seen),
                Err(Error::Unreachable { .. }) => return None,
                Err(_) => Proofs::default(),
            },
        };
        view.send_modify(|view| {
            if let Some(followed) = view.chain_mut(fingerprint) {
                followed.uptime.record_proofs(height, proofs);
            }
        });
    }
    Some(())
}

fn summarize(seen: &pb::QueryProofsResponse) -> Proofs {
    let senders = |status: Status| {
        let matching = seen.precommits.iter().filter(|precommit| precommit.status() == status);
        matching.map(|precommit| precommit.validator as usize).collect()
    };
    Proofs {
        proven: senders(Status::Proven),
        abstained: senders(Status::Abstained),
        false_proofs: senders(Status::FalseProof),
    }
}
