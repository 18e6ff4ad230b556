//! Proofs of transition: as vote extensions, as invalid transitions, and as answers for a lock.

use prost::Message;
use tenderstake_core::evidence::{BrokenLock, InvalidTransition};
use tenderstake_core::limits::MAX_PROOF_BYTES;
use tenderstake_core::message::VoteType::{Precommit, Prevote};
use tenderstake_core::testkit::block_id;
use tenderstake_core::transition::{Polka, Proof};
use tenderstake_core::{Height, Protocol, Round};
use tenderstake_proto::v1 as pb;

use super::{ACCUSED, Recorder};
use crate::abci::{Call, Hex};
use crate::protobuf::{blob, nested, number};

/// The round that each extension is signed for.
pub const ROUND: Round = 10;

/// These hold 61 of 90 with the accused, and a quorum is over 60.
const BARELY: [usize; 5] = [ACCUSED, 0, 2, 4, 8];
const OTHERS: [usize; 8] = [0, 2, 3, 4, 5, 6, 7, 8];

impl Recorder {
    pub(super) fn polka(
        &self,
        height: Height,
        round: Round,
        block: Option<&str>,
        voters: &[usize],
    ) -> Polka {
        let ledger = self.ledger();
        self.test_validators.polka(
            &ledger.engine_set(height),
            round,
            block.map(block_id),
            voters.to_vec(),
        )
    }

    fn release(&self, height: Height, round: Round, voters: &[usize]) -> Polka {
        let block = Some("third").filter(|_| self.protocol != Protocol::V1);
        self.polka(height, round, block, voters)
    }

    /// A proof of height 1 for the block "other", with releases in these rounds: for nil, where the
    /// protocol takes that.
    pub(super) fn proof(&self, round: Round, voters: &[usize], releases: &[Round]) -> Proof {
        let releases = releases.iter().map(|&round| self.release(1, round, &OTHERS)).collect();
        Proof { height: 1, polka: self.polka(1, round, Some("other"), voters), releases }
    }

    /// Whether a precommit for "other" counts with these bytes, and whether they convict.
    pub(super) fn extension(&mut self, name: &str, sender: usize, height: Height, bytes: Vec<u8>) {
        let signer = self.test_validators.signers[sender].clone();
        self.verify(name, &signer.address().to_vec(), height, "other", &bytes);
        let extension = signer.extension(height, ROUND, bytes);
        let evidence = InvalidTransition { validator_address: signer.address(), extension };
        self.evidence(&format!("signing {name}"), evidence);
    }

    fn verify(&mut self, name: &str, sender: &[u8], height: Height, block: &str, bytes: &[u8]) {
        let (sender, block) = (Hex(sender.into()), Hex(block_id(block).hash.to_vec()));
        self.ask(
            name,
            Call::VerifyVoteExtension { height, sender, block, extension: Hex(bytes.into()) },
        );
    }
}

pub fn record(chain: &mut Recorder) {
    extensions(chain);
    locks(chain);
}

fn extensions(chain: &mut Recorder) {
    let (genesis, valid) =
        (chain.test_validators.genesis.clone(), chain.proof(ROUND, &BARELY, &[]));
    let with = |releases| Proof { releases, ..valid.clone() };
    for (name, proof) in [
        ("the least quorum", valid.clone()),
        ("exactly two thirds", chain.proof(ROUND, &BARELY[..4], &[])),
        ("no voter", chain.proof(ROUND, &[], &[])),
        ("a quorum without its sender", chain.proof(ROUND, &OTHERS, &[])),
        ("another round", chain.proof(ROUND - 1, &BARELY, &[])),
        ("another height", Proof { height: 2, ..valid.clone() }),
        ("a polka for nil", Proof { polka: chain.polka(1, ROUND, None, &BARELY), ..valid.clone() }),
        ("a release that needs its sender", with(vec![chain.release(1, 5, &BARELY)])),
        ("a release of another height", with(vec![chain.release(2, 5, &OTHERS)])),
    ] {
        chain.extension(&format!("a proof with {name}"), ACCUSED, 1, proof.encode(&genesis));
    }
    let releases: [&[Round]; 8] = [&[0], &[2], &[3], &[10], &[11], &[7, 4, 7], &[5; 8], &[5; 9]];
    for rounds in releases {
        let bytes = chain.proof(ROUND, &BARELY, rounds).encode(&genesis);
        chain.extension(&format!("a proof with releases of rounds {rounds:?}"), ACCUSED, 1, bytes);
    }

    let plain = valid.encode(&genesis);
    let wire = pb::TransitionProof::decode(plain.as_slice()).unwrap();
    let changes: [(_, fn(&mut pb::Polka)); 7] = [
        ("a padded bitmap", |polka| polka.signers.push(0)),
        ("a signer past the genesis", |polka| polka.signers[1] <<= 1),
        ("a forged prevote", |polka| polka.signatures[70] ^= 1),
        ("a spare byte of signature", |polka| polka.signatures.push(0)),
        ("a time too few", |polka| _ = polka.nanos.pop()),
        ("a second of nanoseconds", |polka| polka.nanos[0] = 1_000_000_000),
        ("seconds that overflow", |polka| polka.seconds.fill(i64::MAX)),
    ];
    for (name, change) in changes {
        let mut wire = wire.clone();
        change(wire.polka.as_mut().unwrap());
        chain.extension(&format!("a proof with {name}"), ACCUSED, 1, wire.encode_to_vec());
    }
    let polka = wire.polka.unwrap().encode_to_vec();
    for (name, bytes) in [
        ("an empty extension", Vec::new()),
        ("a proof in reverse order", [blob(2, &polka), number(1, 1)].concat()),
        ("a proof with an unknown field", [plain.clone(), number(15, 1)].concat()),
        ("a proof with an empty second polka", [plain.clone(), nested(2, &[])].concat()),
        ("an extension past the limit", vec![0; MAX_PROOF_BYTES + 1]),
    ] {
        chain.extension(name, ACCUSED, 1, bytes);
    }
    let sender = chain.test_validators.signers[ACCUSED].address().to_vec();
    chain.verify("a proof on another block's precommit", &sender, 1, "one", &plain);
    chain.verify("a stranger's proof", &[7; 20], 1, "other", &plain);
    chain.verify("a proof from a short address", &sender[1..], 1, "other", &plain);
}

fn locks(chain: &mut Recorder) {
    let (genesis, signer) =
        (chain.test_validators.genesis.clone(), chain.test_validators.signers[ACCUSED].clone());
    let precommit = signer.vote(Precommit, 1, 2, Some(block_id("one")));
    let prevote = |round| signer.vote(Prevote, 1, round, Some(block_id("other")));
    let signed = |proof: Proof| signer.extension(1, proof.polka.round, proof.encode(&genesis));
    for (left, shown) in [(2, 3), (3, 3), (5, 4), (5, 5), (5, 6), (10, 10), (10, 11), (11, 11)] {
        for (name, voters) in [("with", &BARELY[..]), ("without", &OTHERS)] {
            let extension = signed(chain.proof(shown, voters, &[]));
            let name = format!(
                "a lock of round 2 left in {left}, and a polka of {shown} {name} the accused"
            );
            chain.evidence(&name, BrokenLock { precommit, prevote: prevote(left), extension });
        }
    }
    let bare = chain.proof(7, &BARELY, &[]);
    let guilty = BrokenLock { precommit, prevote: prevote(5), extension: signed(bare.clone()) };
    for round in [2, 3, 5, 6] {
        for block in [None, Some("one"), Some("other"), Some("third")] {
            let releases = vec![chain.polka(1, round, block, &OTHERS)];
            let extension = signed(Proof { releases, ..bare.clone() });
            let name =
                format!("a lock of round 2 left in 5, and a release of {round} for {block:?}");
            chain.evidence(&name, BrokenLock { extension, ..guilty.clone() });
        }
    }
    let neighbour = chain.test_validators.signers[0].clone();
    for (name, extension) in [
        ("an abstention", signer.extension(1, 7, Vec::new())),
        ("junk for a proof", signer.extension(1, 7, vec![0xff])),
        ("a release in a false proof", signed(chain.proof(7, &[ACCUSED], &[4]))),
        ("a proof of another height", signer.extension(2, 7, vec![0xff])),
        ("another's proof", neighbour.extension(1, 7, vec![0xff])),
    ] {
        chain.evidence(&format!("a lock and {name}"), BrokenLock { extension, ..guilty.clone() });
    }
    for (name, prevote) in [
        ("a prevote for nil", signer.vote(Prevote, 1, 5, None)),
        ("a prevote for its block", signer.vote(Prevote, 1, 5, precommit.block)),
        ("a later precommit", signer.vote(Precommit, 1, 5, Some(block_id("other")))),
        ("another's prevote", neighbour.vote(Prevote, 1, 5, Some(block_id("other")))),
    ] {
        chain.evidence(&format!("a lock and {name}"), BrokenLock { prevote, ..guilty.clone() });
    }
}
