//! An app that makes its validator commit one deviation. It runs only on a devnet's homes.
//!
//! Some deviations need it to run twice. The twin's engine has a remote signer that signs nothing but
//! the one kind of message, so that the pair commits no other deviation.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use tendermint_abci::Application;
use tendermint_proto::v0_38::abci::response_process_proposal::ProposalStatus;
use tendermint_proto::v0_38::abci::response_verify_vote_extension::VerifyStatus;
use tendermint_proto::v0_38::abci::*;
use tenderstake_core::account::Terms;
use tenderstake_core::block::ABSTENTION_TX;
use tenderstake_core::message::VoteType;
use tenderstake_core::testkit::TestValidators;
use tenderstake_core::transition::Proof;
use tenderstake_core::{Kind, ValidatorIndex, tx};
use tenderstake_node::module::pack;
use tenderstake_node::transport::Connect;
use tenderstake_node::{App, Home, Modules, serve};

use super::bare_proof;
use super::byzantine::{Byzantine, check_index};
use super::create::SIGNER_SOCKET;
use super::delegate::delegate;
use super::layout::Devnet;
use super::rendezvous::Rendezvous;
use super::steering::Steered;
use crate::privval::{self, Request};

#[derive(clap::Args)]
pub struct Args {
    role: Byzantine,
    #[arg(long)]
    twin: bool,
    /// Run on this node, and steer its rounds; unless it is the offender's, its app is honest
    #[arg(long, conflicts_with = "twin")]
    steer: Option<ValidatorIndex>,
}

pub async fn run(&Args { role, twin, steer }: &Args, dir: &Path, modules: Modules) -> Result<()> {
    let devnet = Devnet::open(dir)?;
    check_index(role.index, &devnet.spec)?;
    if let Some(node) = steer.filter(|&node| node != role.index) {
        let app = App::open(Home::open(&devnet.home(node))?, modules)?;
        return serve(app.clone(), Steered::new(app.clone(), app, &devnet, role, node)?).await;
    }
    let validators = Arc::new(devnet.test_validators()?);
    let (first, second) = (devnet.home(role.index), devnet.twin_home(role.index));
    let (own, other) = if twin { (second, first) } else { (first, second) };
    let (home, rendezvous) = (Home::open(&own)?, Rendezvous::new(&own, &other));
    if twin {
        let key = validators.signers[role.index].clone();
        std::thread::spawn(move || {
            privval::serve(Path::new(SIGNER_SOCKET), &key, |request| match request {
                Request::Vote(vote) => {
                    role.kind == Kind::DoubleVote && vote.step == VoteType::Prevote
                }
                Request::Proposal(proposal) if role.kind == Kind::ProposalAfterLock => {
                    proposal.round == 1 && proposal.pol_round.is_none()
                }
                Request::Proposal(_) => role.kind == Kind::DoubleProposal,
            })
        });
    }
    let wal = home.log.clone();
    let honest = App::open(home, modules)?;
    honest.allow_twin();
    let app = ByzantineApp { honest: honest.clone(), validators, role, twin, rendezvous, wal };
    match steer {
        Some(node) => serve(honest.clone(), Steered::new(app, honest, &devnet, role, node)?).await,
        None => serve(honest, app).await,
    }
}

#[derive(Clone)]
struct ByzantineApp {
    honest: App,
    validators: Arc<TestValidators>,
    role: Byzantine,
    twin: bool,
    rendezvous: Rendezvous,
    wal: PathBuf,
}

impl Connect for ByzantineApp {
    fn connect(&self) -> Self {
        Self { honest: self.honest.connect(), ..self.clone() }
    }
}

impl Application for ByzantineApp {
    delegate! { honest:
        info(request: RequestInfo) -> ResponseInfo;
        init_chain(request: RequestInitChain) -> ResponseInitChain;
        query(request: RequestQuery) -> ResponseQuery;
        check_tx(request: RequestCheckTx) -> ResponseCheckTx;
        finalize_block(request: RequestFinalizeBlock) -> ResponseFinalizeBlock;
        commit() -> ResponseCommit;
        list_snapshots() -> ResponseListSnapshots;
        load_snapshot_chunk(request: RequestLoadSnapshotChunk) -> ResponseLoadSnapshotChunk;
    }

    fn prepare_proposal(&self, request: RequestPrepareProposal) -> ResponsePrepareProposal {
        let (height, index) = (request.height.cast_unsigned(), self.role.index);
        let chain_id = self.validators.genesis.chain_id();
        let mut response = self.honest.prepare_proposal(request);
        // The twin's signer lets nothing through from which its app could rule out a lock.
        response.txs.retain(|tx| !self.twin || *tx != ABSTENTION_TX);
        let extra = match self.role.kind {
            Kind::InvalidValue => Some(b"this is no transaction".to_vec()),
            Kind::FalseAccusation => {
                Some(tx::submit_evidence(chain_id, &self.validators.slander(index, height), None))
            }
            Kind::DoubleProposal => {
                // A transaction that is valid, and merely fails, makes the twin's block another.
                let message = pack("/tenderstake.devnet.Twin", &());
                self.twin.then(|| {
                    self.validators.reporters[index].sign(chain_id, vec![message], Terms::default())
                })
            }
            _ => None,
        };
        response.txs.extend(extra.map(Into::into));
        if matches!(self.role.kind, Kind::DoubleVote | Kind::DoubleProposal) {
            self.rendezvous.meet(height);
        }
        response
    }

    fn process_proposal(&self, request: RequestProcessProposal) -> ResponseProcessProposal {
        if self.twin && self.role.kind == Kind::DoubleVote {
            return ResponseProcessProposal { status: ProposalStatus::Reject.into() };
        }
        if self.role.kind == Kind::BrokenLock {
            return ResponseProcessProposal { status: ProposalStatus::Accept.into() };
        }
        self.honest.process_proposal(request)
    }

    fn extend_vote(&self, request: RequestExtendVote) -> ResponseExtendVote {
        if self.twin {
            return ResponseExtendVote::default();
        }
        if self.role.kind == Kind::BrokenLock {
            let block = (request.height.cast_unsigned(), &*request.hash);
            let ledger = self.honest.ledger();
            let proof =
                ledger.and_then(|it| bare_proof::build(&self.wal, &it, self.role.index, block));
            return ResponseExtendVote { vote_extension: proof.unwrap_or_default().into() };
        }
        let response = self.honest.extend_vote(request);
        match Proof::decode(&response.vote_extension, &self.validators.genesis) {
            Ok(mut proof) if self.role.kind == Kind::InvalidTransition => {
                // A polka has no signer to spare.
                proof.polka.ballots.pop();
                ResponseExtendVote { vote_extension: proof.encode(&self.validators.genesis).into() }
            }
            _ => response,
        }
    }

    fn verify_vote_extension(
        &self,
        request: RequestVerifyVoteExtension,
    ) -> ResponseVerifyVoteExtension {
        // A v0.40 engine halts if its app rejects its own extension.
        if *request.validator_address == self.validators.signers[self.role.index].address().0 {
            return ResponseVerifyVoteExtension { status: VerifyStatus::Accept.into() };
        }
        self.honest.verify_vote_extension(request)
    }
}
