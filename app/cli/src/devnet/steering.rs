//! Makes rounds fail so that one validator alone holds a lock. A validator under a third cannot
//! bring that about, so every node's app plays the part of a slow network. None deviates by it: an
//! engine may always prevote nil, or late.
//!
//! In round 0 a few nodes reject the block, so that a polka needs the offender's prevote. That is
//! held until all the others have precommitted nil, and then the offender locks. From there:
//!
//! - `proposal-after-lock`: its engine stays in round 0. Its twin left that round before the polka,
//!   and proposes a fresh block if round 1 is its turn.
//! - `broken-lock`: one node stays in round 0 to receive the late votes, and the others never hear
//!   of the polka. In round 1 all reject the block, and the polka for nil unlocks the offender's
//!   engine. It prevotes the fresh block of round 2, and its app sends a proof without a release.
//!
//! An attempt that misses costs a round or two, and the next height brings another.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::Result;
use serde::Deserialize;
use tendermint_abci::Application;
use tendermint_proto::v0_38::abci::response_process_proposal::ProposalStatus;
use tendermint_proto::v0_38::abci::*;
use tenderstake_core::ledger::ValidatorSet;
use tenderstake_core::{Height, Kind, Round, ValidatorIndex, json};
use tenderstake_node::transport::Connect;
use tenderstake_node::{App, Home};

use super::byzantine::Byzantine;
use super::delegate::delegate;
use super::layout::Devnet;

/// Longer than the others need to finish round 0.
const PATIENCE: Duration = Duration::from_secs(4);
const POLL: Duration = Duration::from_millis(5);

/// Between the devnet's `timeout_precommit` and that of the node which stays in round 0.
const LATE: Duration = Duration::from_millis(900);

/// The twin leaves round 0 before the offender's prevote can reach it.
pub const TWIN_TIMEOUT_PRECOMMIT: &str = "1ms";

/// The `timeout_precommit` that a node's engine needs for this role, if not the devnet's.
pub fn timeout_precommit(
    role: Byzantine,
    node: ValidatorIndex,
    nodes: usize,
) -> Option<&'static str> {
    let witness = (0..nodes).rfind(|&node| node != role.index);
    match role.kind {
        Kind::ProposalAfterLock if node == role.index => Some("10s"),
        Kind::BrokenLock if Some(node) == witness => Some("2s"),
        _ => None,
    }
}

/// Answers as `inner`, but for ProcessProposal until the offender is convicted.
#[derive(Clone)]
pub struct Steered<A> {
    inner: A,
    app: App,
    role: Byzantine,
    node: ValidatorIndex,
    signer_states: Arc<[PathBuf]>,
}

/// The last message that a node's key signed.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
struct LastSigned {
    #[serde(with = "json::quoted")]
    height: Height,
    round: Round,
    step: u8,
}

const PROPOSAL: u8 = 1;
const PRECOMMIT: u8 = 3;

impl<A> Steered<A> {
    pub fn new(
        inner: A,
        app: App,
        devnet: &Devnet,
        role: Byzantine,
        node: ValidatorIndex,
    ) -> Result<Self> {
        let states =
            (0..devnet.size()).map(|node| Ok(Home::open(&devnet.home(node))?.signer_state));
        Ok(Self { inner, app, role, node, signer_states: states.collect::<Result<_>>()? })
    }

    /// Waits for this node's moment, and says whether it then prevotes nil.
    fn rejects(&self, request: &RequestProcessProposal) -> Option<bool> {
        let (height, offender) = (request.height.cast_unsigned(), self.role.index);
        let ledger = self.app.ledger().filter(|ledger| ledger.conviction(offender).is_none())?;
        let set = ledger.engine_set(height);
        let rejecters = rejecters(&set, offender)?;
        let in_consensus = self.last_signed(offender).height >= (height - 1).max(1);
        // An engine that is held sends nothing, not even its block.
        let proposes = *request.proposer_address == ledger.registry().address(offender).0;
        match self.round(height) {
            _ if !in_consensus => None,
            0 if proposes => None,
            0 if self.node == offender => {
                let others = set.members().filter(|&member| member != offender);
                self.await_precommits(height, &others.collect::<Vec<_>>());
                None
            }
            0 => Some(rejecters.contains(&self.node)),
            1 => Some(self.role.kind == Kind::BrokenLock),
            _ => None,
        }
    }

    fn await_precommits(&self, height: Height, nodes: &[ValidatorIndex]) {
        let (precommit, start) = (LastSigned { height, round: 0, step: PRECOMMIT }, Instant::now());
        let nodes = || nodes.iter().filter(|&&node| node < self.signer_states.len());
        while nodes().any(|&node| self.last_signed(node) < precommit) && start.elapsed() < PATIENCE
        {
            sleep(POLL);
        }
        if self.role.kind == Kind::BrokenLock {
            sleep(LATE);
        }
    }

    /// ProcessProposal is not told the round. This is it, unless the engine skipped some.
    fn round(&self, height: Height) -> Round {
        match self.last_signed(self.node) {
            last if last.height < height => 0,
            last if last.step == PROPOSAL => last.round,
            last => last.round.saturating_add(1),
        }
    }

    fn last_signed(&self, node: ValidatorIndex) -> LastSigned {
        let bytes = std::fs::read(&self.signer_states[node]).unwrap_or_default();
        serde_json::from_slice(&bytes).unwrap_or_default()
    }
}

/// Nodes without which the rest are a quorum only with the offender, if there are such.
fn rejecters(set: &ValidatorSet<'_>, offender: ValidatorIndex) -> Option<Vec<ValidatorIndex>> {
    let (mut rejecters, mut rest) = (Vec::new(), set.total_power());
    for member in set.members().filter(|&member| member != offender) {
        if set.is_quorum(rest - set.power(member)) {
            rejecters.push(member);
            rest -= set.power(member);
        }
        if !set.is_quorum(rest - set.power(offender)) {
            return Some(rejecters);
        }
    }
    None
}

impl<A: Connect + Clone> Connect for Steered<A> {
    fn connect(&self) -> Self {
        Self { inner: self.inner.connect(), ..self.clone() }
    }
}

impl<A: Application> Application for Steered<A> {
    delegate! { inner:
        info(request: RequestInfo) -> ResponseInfo;
        init_chain(request: RequestInitChain) -> ResponseInitChain;
        query(request: RequestQuery) -> ResponseQuery;
        check_tx(request: RequestCheckTx) -> ResponseCheckTx;
        prepare_proposal(request: RequestPrepareProposal) -> ResponsePrepareProposal;
        extend_vote(request: RequestExtendVote) -> ResponseExtendVote;
        verify_vote_extension(request: RequestVerifyVoteExtension) -> ResponseVerifyVoteExtension;
        finalize_block(request: RequestFinalizeBlock) -> ResponseFinalizeBlock;
        commit() -> ResponseCommit;
        list_snapshots() -> ResponseListSnapshots;
        load_snapshot_chunk(request: RequestLoadSnapshotChunk) -> ResponseLoadSnapshotChunk;
    }

    fn process_proposal(&self, request: RequestProcessProposal) -> ResponseProcessProposal {
        match self.rejects(&request) {
            Some(true) => ResponseProcessProposal { status: ProposalStatus::Reject.into() },
            _ => self.inner.process_proposal(request),
        }
    }
}
