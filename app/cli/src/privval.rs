//! The engine's protocol for remote signers, from the signer's side.

use std::io::{self, BufReader};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use tendermint_proto::v0_38::crypto::{PublicKey, public_key};
use tendermint_proto::v0_38::privval::message::Sum;
use tendermint_proto::v0_38::privval::{self, Message, RemoteSignerError};
use tendermint_proto::v0_38::types as engine;
use tenderstake_core::message::{Proposal, Vote, VoteType};
use tenderstake_core::testkit::Signer;
use tenderstake_node::transport::frame;

/// What the engine wants signed.
pub enum Request {
    /// A prevote or a precommit.
    Vote(Vote),
    /// A proposal.
    Proposal(Proposal),
}

/// Answers the engine that listens on `socket`, through its restarts, while that directory exists.
///
/// It signs whatever `allows` lets through, and remembers nothing, so it must never hold a real
/// validator's key.
pub fn serve(socket: &Path, key: &Signer, mut allows: impl FnMut(&Request) -> bool) {
    while std::path::absolute(socket).is_ok_and(|socket| socket.parent().is_some_and(Path::exists))
    {
        if let Ok(stream) = UnixStream::connect(socket) {
            converse(&stream, key, &mut allows).ok();
        }
        std::thread::sleep(Duration::from_millis(50));
    }
}

fn converse(
    mut stream: &UnixStream,
    key: &Signer,
    allows: &mut impl FnMut(&Request) -> bool,
) -> io::Result<()> {
    let mut input = BufReader::new(stream);
    let refusal = |signed: bool| {
        (!signed).then(|| RemoteSignerError { code: 1, description: "not signed".into() })
    };
    while let Some(Message { sum: Some(request) }) = frame::read(&mut input)? {
        let reply = match request {
            Sum::PubKeyRequest(_) => Sum::PubKeyResponse(privval::PubKeyResponse {
                pub_key: Some(PublicKey {
                    sum: Some(public_key::Sum::Ed25519(key.key().to_vec())),
                }),
                error: None,
            }),
            Sum::SignVoteRequest(request) => {
                let vote = request.vote.and_then(|vote| sign_vote(vote, key, allows));
                Sum::SignedVoteResponse(privval::SignedVoteResponse {
                    error: refusal(vote.is_some()),
                    vote,
                })
            }
            Sum::SignProposalRequest(request) => {
                let proposal =
                    request.proposal.and_then(|proposal| sign_proposal(proposal, key, allows));
                let error = refusal(proposal.is_some());
                Sum::SignedProposalResponse(privval::SignedProposalResponse { proposal, error })
            }
            _ => Sum::PingResponse(privval::PingResponse {}),
        };
        frame::write(&mut stream, &Message { sum: Some(reply) })?;
    }
    Ok(())
}

fn sign_vote(
    mut raw: engine::Vote,
    key: &Signer,
    allows: &mut impl FnMut(&Request) -> bool,
) -> Option<engine::Vote> {
    raw.signature = vec![0; 64];
    let vote = Vote::try_from(raw.clone()).ok().filter(|&vote| allows(&Request::Vote(vote)))?;
    raw.signature = key.sign(&vote).to_vec();
    if vote.step == VoteType::Precommit && vote.block.is_some() {
        raw.extension_signature =
            key.extension(vote.height, vote.round, raw.extension.clone()).signature.to_vec();
    }
    Some(raw)
}

fn sign_proposal(
    raw: engine::Proposal,
    key: &Signer,
    allows: &mut impl FnMut(&Request) -> bool,
) -> Option<engine::Proposal> {
    let proposal = Proposal::try_from(engine::Proposal { signature: vec![0; 64], ..raw }).ok();
    let proposal = proposal.filter(|&proposal| allows(&Request::Proposal(proposal)))?;
    Some(Proposal { signature: key.sign(&proposal), ..proposal }.into())
}
