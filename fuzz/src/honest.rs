//! An accuser that has everything an honest validator signed, and not its key.

use std::sync::LazyLock;

use tenderstake_core::block::{ABSTENTION_TX, Header, Inclusion};
use tenderstake_core::evidence::{
    BrokenLock, ConflictingParents, DoubleProposal, DoubleVote, Endorsement, FalseProposal,
    FalseSlash, InvalidTransition, InvalidValue, ProposalAfterLock,
};
use tenderstake_core::message::VoteType::{Precommit, Prevote};
use tenderstake_core::message::{Extension, Proposal, Vote};
use tenderstake_core::testkit::block_id;
use tenderstake_core::transition::Proof;
use tenderstake_core::{AnyEvidence, BlockId, Kind, Timestamp, Verdict, tx};

use crate::chain::{CHAINS, Chain, HEIGHT, PROTOCOLS};

const HONEST: usize = 0;

#[derive(Default)]
struct Signed {
    votes: Vec<Vote>,
    proposals: Vec<Proposal>,
    extensions: Vec<Extension>,
    headers: Vec<Header>,
    inclusions: Vec<Inclusion>,
}

static SIGNED: LazyLock<[Signed; PROTOCOLS]> = LazyLock::new(|| CHAINS.each_ref().map(sign));

/// A height in which it proposes, locks, is released, locks again, abstains, and replays.
fn sign(chain: &Chain) -> Signed {
    let (keys, set, key) = (&chain.keys, chain.set(), &chain.keys.signers[HONEST]);
    let evidence = chain.stage(Kind::DoubleVote, 0).evidence;
    let accusation = tx::slash(chain.id(), &evidence, &keys.reporters[HONEST]);
    let contents = [
        vec![accusation.clone()],
        vec![accusation; 3],
        vec![ABSTENTION_TX.into()],
        vec![b"junk".into()],
    ];
    // It sees its parent under two part sets, and an offender's block over another parent.
    let (parent, foreign) = (block_id("parent"), block_id("foreign"));
    let parents = [parent, BlockId { parts_total: 2, ..parent }, parent, foreign];
    let blocks: [_; 4] =
        std::array::from_fn(|i| key.child(Some(parents[i]), chain.id(), HEIGHT, &contents[i]));
    let [v, w, abstention, _invalid] = blocks.each_ref().map(|(id, ..)| *id);
    let polka = |round, block| keys.polka(&set, round, block, [1, 2, 3]);
    let proof = |round, block, releases| {
        Proof { height: HEIGHT, polka: polka(round, Some(block)), releases }
            .encode_in(set.validators())
    };

    let mut signed = Signed::default();
    for key in [key.clone(), key.at(Timestamp::new(9, 9).unwrap())] {
        let steps = [
            (0, Some(v), Some(v)),
            (1, Some(v), None),
            (2, Some(w), Some(w)),
            (3, None, None),
            (4, Some(w), Some(w)),
            (13, Some(v), Some(v)),
        ];
        for (round, prevote, precommit) in steps {
            signed.votes.extend([
                key.vote(Prevote, HEIGHT, round, prevote),
                key.vote(Precommit, HEIGHT, round, precommit),
            ]);
        }
        let proposals =
            [(0, None, v), (1, Some(0), v), (3, None, abstention), (4, Some(2), w), (13, None, v)];
        signed
            .proposals
            .extend(proposals.map(|(round, pol, block)| key.proposal(HEIGHT, round, pol, block)));
    }
    let release = keys.genesis.first_rules().strict_releases.then_some(w);
    let proofs = [
        (0, proof(0, v, vec![])),
        (2, proof(2, w, vec![polka(1, release)])),
        (4, vec![]),
        (13, proof(13, v, vec![])),
    ];
    signed.extensions.extend(proofs.map(|(round, bytes)| key.extension(HEIGHT, round, bytes)));
    signed.headers.extend(blocks.map(|(_, header, _)| header));
    signed.inclusions.extend(contents.map(|txs| Inclusion::new(&txs, 0)));
    signed
}

/// The first four bytes choose a kind of evidence and its parts; each later three change a byte of it.
pub fn judge(input: &[u8]) {
    CHAINS.iter().zip(&*SIGNED).for_each(|(chain, signed)| accuse(chain, signed, input));
}

fn accuse(chain: &Chain, signed: &Signed, input: &[u8]) {
    let Some((&[kind, a, b, c], changes)) = input.split_first_chunk() else { return };
    fn pick<T: Clone>(all: &[T], byte: u8) -> T {
        all[usize::from(byte) % all.len()].clone()
    }
    let Signed { votes, proposals, extensions, headers, inclusions } = signed;
    let validator_address = chain.keys.signers[HONEST].address();
    let (vote, proposal, header) = (pick(votes, a), pick(proposals, a), pick(headers, c));
    let (extension, inclusion) = (pick(extensions, c), pick(inclusions, b));
    let evidence: AnyEvidence = match kind % 10 {
        0 => DoubleVote { vote_a: vote, vote_b: pick(votes, b) }.into(),
        1 => DoubleProposal {
            validator_address,
            proposal_a: proposal,
            proposal_b: pick(proposals, b),
        }
        .into(),
        2 => ProposalAfterLock { precommit: pick(votes, b), proposal, header }.into(),
        3 => BrokenLock { precommit: vote, prevote: pick(votes, b), extension }.into(),
        4 => InvalidTransition { validator_address, extension }.into(),
        5 => InvalidValue {
            validator_address,
            endorsement: Endorsement::Vote(vote),
            header,
            inclusion,
        }
        .into(),
        6 => InvalidValue {
            validator_address,
            endorsement: Endorsement::Proposal(proposal),
            header,
            inclusion,
        }
        .into(),
        7 => FalseProposal { validator_address, proposal, header, inclusion }.into(),
        8 => FalseSlash { tx: inclusion.tx }.into(),
        _ => ConflictingParents::new((vote, header), (pick(votes, b), pick(headers, c / 4))).into(),
    };
    let mut any = evidence.to_any();
    for &[high, low, byte] in changes.as_chunks().0 {
        let place = usize::from(u16::from_be_bytes([high, low])) % any.value.len();
        any.value[place] = byte;
    }
    let verdict = crate::decode(&any).map(|evidence| chain.judge().judge_any(&evidence));
    assert!(!matches!(verdict, Some(Ok(Verdict::Guilty(_)))), "{verdict:?}");
}
