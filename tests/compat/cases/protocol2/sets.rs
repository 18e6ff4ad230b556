//! Evidence and proofs, judged by the set of their own height while validators come and go.

use prost::Message;
use tenderstake_core::evidence::{BrokenLock, ENGINE_TYPE_URL, FalseSlash};
use tenderstake_core::message::VoteType::{Precommit, Prevote};
use tenderstake_core::testkit::block_id;
use tenderstake_core::{Height, Kind, Round};
use tenderstake_proto::v1 as pb;

use super::{Recorder, operator};
use crate::cases::encodings::engine_form;
use crate::cases::history::{DUPLICATE_VOTE, LIGHT_CLIENT_ATTACK, report};
use crate::cases::proofs::ROUND;

/// A voter, and its place in a bitmap. The genesis validators keep their own for good, and the
/// members that joined follow.
type Voter = (usize, usize);

const NEWCOMER: usize = 8;

pub fn record(chain: &mut Recorder) {
    let early = chain.stage(NEWCOMER, Kind::DoubleVote, chain.height + 4);
    chain.evidence("a stranger's offence at a height to come", early.clone());
    let staked = FalseSlash { tx: chain.slash(0, early.clone()) };
    chain.evidence("a MsgSlash of it", staked.clone());
    let joined = chain.height;
    chain.play("node8 joins, and unseats node6", &[chain.create(NEWCOMER, 3000)]);
    chain.evidence("the same offence, of its first height", early);
    chain.evidence("the same MsgSlash", staked);
    around(chain, "node8 joined", joined, &[NEWCOMER, 6]);

    let changed = chain.height;
    chain.play(
        "node1 is jailed, and node9 joins",
        &[chain.undelegate(&operator(1), 1, 1500), chain.create(9, 2500)],
    );
    around(chain, "node9 took node1's place", changed, &[9, 1]);

    let slashed = chain.height;
    let evidence = chain.stage(NEWCOMER, Kind::BrokenLock, joined + 2);
    chain.keep("node8 is slashed, and node6 returns", &[chain.submit(evidence)], Vec::new());
    around(chain, "node8 was slashed", slashed, &[NEWCOMER, 6]);

    nesting(chain, joined);
    outsiders(chain);
    proofs(chain, "node8 joined, much later", joined + 2);
}

/// The engine follows a block's change two heights later.
fn around(chain: &mut Recorder, what: &str, block: Height, validators: &[usize]) {
    for after in [1, 2] {
        let when = format!("{after} blocks after {what}");
        for &validator in validators {
            for kind in Kind::ALL {
                let evidence = chain.stage(validator, kind, block + after);
                chain.evidence(&format!("{kind} by node{validator}, {when}"), evidence);
            }
            let votes = engine_form(chain.stage(validator, Kind::DoubleVote, block + after));
            let tx = chain.wallet("alice").submit(ENGINE_TYPE_URL, &votes);
            chain.tx(&format!("the engine's double vote by node{validator}, {when}"), tx);
        }
        proofs(chain, &when, block + after);
    }
}

fn polka(
    chain: &Recorder,
    (height, round): (Height, Round),
    block: &str,
    voters: &[Voter],
) -> pb::Polka {
    let block = block_id(block);
    let mut polka = pb::Polka {
        round: round.cast_signed(),
        block_id: Some(block.into()),
        ..Default::default()
    };
    for &(voter, bit) in voters {
        let vote = chain.test_validators.signers[voter].vote(Prevote, height, round, Some(block));
        polka.signers.resize(bit / 8 + 1, 0);
        polka.signers[bit / 8] |= 1 << (bit % 8);
        polka.signatures.extend(vote.signature.0);
        polka.seconds.push(0);
        polka.nanos.push(0);
    }
    polka
}

fn proofs(chain: &mut Recorder, when: &str, height: Height) {
    let old = |count| (0..count).map(|index| (index, index));
    let quorums: [Vec<Voter>; 7] = [
        old(4).collect(),
        old(8).collect(),
        old(3).chain([(8, 8)]).collect(),
        old(4).chain([(8, 8)]).collect(),
        old(5).chain([(9, 8)]).collect(),
        old(3).chain([(8, 8), (9, 9)]).collect(),
        old(5).chain([(8, 8), (9, 9)]).collect(),
    ];
    let proof = |polka, releases| {
        pb::TransitionProof { height: height.cast_signed(), polka: Some(polka), releases }
            .encode_to_vec()
    };
    for voters in quorums {
        let (name, own) =
            (format!("{voters:?}, {when}"), polka(chain, (height, ROUND), "other", &voters));
        for sender in [4, NEWCOMER] {
            chain.extension(
                &format!("node{sender}'s polka of {name}"),
                sender,
                height,
                proof(own.clone(), Vec::new()),
            );
        }
        let signer = &chain.test_validators.signers[4];
        let releases = vec![polka(chain, (height, 4), "third", &voters)];
        let evidence = BrokenLock {
            precommit: signer.vote(Precommit, height, 2, Some(block_id("one"))),
            prevote: signer.vote(Prevote, height, 5, Some(block_id("other"))),
            extension: signer.extension(height, ROUND, proof(own, releases)),
        };
        chain.evidence(&format!("node4's lock, released by {name}"), evidence);
    }
}

/// A block is judged with the sets that its own height knew, so true evidence of a height that was
/// still to come is premature in it, and never baseless.
fn nesting(chain: &mut Recorder, joined: Height) {
    for offence in [joined + 1, joined + 2] {
        let inner = chain.stage(NEWCOMER, Kind::DoubleVote, offence);
        let name = format!("node8's offence {} blocks after it joined", offence - joined);
        chain.evidence(
            &format!("a false MsgSlash of {name}"),
            FalseSlash { tx: chain.slash(0, inner.clone()) },
        );
        for height in joined - 1..=joined + 2 {
            let (tx, name) = (chain.submit(inner.clone()), format!("{name}, in block {height}"));
            chain.evidence(
                &format!("a vote for {name}"),
                chain.vote_for(std::slice::from_ref(&tx), 0, height),
            );
            let proposal = chain.proposal_of(tx, height);
            chain.evidence(&format!("a proposal of {name}"), proposal.clone());
            chain.evidence(
                &format!("a false MsgSlash of a proposal of {name}"),
                FalseSlash { tx: chain.slash(0, proposal) },
            );
        }
    }
}

/// Jailed from the start, never seated, jailed later, slashed, and a member that joined.
fn outsiders(chain: &mut Recorder) {
    for validator in [5, 7, 1, NEWCOMER, 9] {
        for kind in [Kind::DoubleVote, Kind::FalseAccusation] {
            chain.evidence(
                &format!("{kind} by node{validator}, now"),
                chain.stage(validator, kind, chain.height),
            );
        }
        for kind in [DUPLICATE_VOTE, LIGHT_CLIENT_ATTACK] {
            let reports = vec![report(chain, kind, validator)];
            chain.block(
                &format!("a report of type {kind} against node{validator}"),
                &[],
                reports,
                false,
            );
        }
    }
}
