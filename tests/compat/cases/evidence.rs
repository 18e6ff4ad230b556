//! Each rule on each side of each of its conditions.

use prost::Message;
use tenderstake_core::block::{ABSTENTION_TX, Header, Inclusion};
use tenderstake_core::evidence::{
    DoubleProposal, DoubleVote, Endorsement, InvalidValue, ProposalAfterLock, TYPE_URL,
};
use tenderstake_core::limits::MAX_EVIDENCE_BYTES;
use tenderstake_core::message::Vote;
use tenderstake_core::message::VoteType::{Precommit, Prevote};
use tenderstake_core::testkit::{Signer, block_id};
use tenderstake_core::{BlockId, Evidence, Hash, Kind, Round, Timestamp};
use tenderstake_proto::frozen::{engine, v1 as pb};

use super::{ACCUSED, Recorder, of_size};

pub fn record(chain: &mut Recorder) {
    for kind in Kind::ALL {
        for offender in [0, ACCUSED, 8] {
            chain.evidence(&format!("{kind} by node{offender}"), chain.stage(offender, kind, 1));
        }
        chain.evidence(&format!("{kind} at height 0"), chain.stage(ACCUSED, kind, 0));
        for ahead in [0, 1, 2, 1 << 62] {
            let evidence = chain.stage(ACCUSED, kind, chain.height + ahead);
            chain.evidence(&format!("{kind}, {ahead} blocks ahead"), evidence);
        }
        let evidence = chain.stage(ACCUSED, kind, 1);
        chain.tx(&format!("{kind} in a MsgSlash"), chain.slash(0, evidence));
    }
    let signer = chain.test_validators.signers[ACCUSED].clone();
    double_votes(chain, &signer);
    double_proposals(chain, &signer);
    proposals_after_lock(chain, &signer);
    invalid_values(chain, &signer);
}

fn double_votes(chain: &mut Recorder, signer: &Signer) {
    let (one, other) = (block_id("one"), Some(block_id("other")));
    let vote_a = signer.vote(Prevote, 1, 0, Some(one));
    let prevote = |signer: &Signer, block| signer.vote(Prevote, 1, 0, block);
    let at = |seconds, nanos| signer.at(Timestamp::new(seconds, nanos).unwrap());
    let neighbour = prevote(&chain.test_validators.signers[0], other);
    for (name, vote_b) in [
        ("nil", prevote(signer, None)),
        ("itself", vote_a),
        ("itself at a later time", prevote(&at(9, 9), Some(one))),
        ("more parts", prevote(signer, Some(BlockId { parts_total: u32::MAX, ..one }))),
        ("no parts", prevote(signer, Some(BlockId { parts_total: 0, ..one }))),
        ("a vote of the year 1", prevote(&at(-62_135_596_800, 0), other)),
        ("a vote of the year 9999", prevote(&at(253_402_300_799, 999_999_999), other)),
        ("a precommit", signer.vote(Precommit, 1, 0, other)),
        ("another round", signer.vote(Prevote, 1, 1, other)),
        ("another height", signer.vote(Prevote, 2, 0, other)),
        ("another chain", prevote(&signer.on("other"), other)),
        ("another validator", neighbour),
        ("a forgery", Vote { validator: signer.address(), ..neighbour }),
    ] {
        chain.evidence(&format!("a prevote and {name}"), DoubleVote { vote_a, vote_b });
    }
    let stranger = Signer::new(chain.id, [7; 32]);
    for (name, signer, height, round) in [
        ("in the last round", signer, 1, i32::MAX as Round),
        ("in a negative round", signer, 1, Round::MAX),
        ("at the last height", signer, i64::MAX as u64, 0),
        ("at a negative height", signer, u64::MAX, 0),
        ("by a stranger", &stranger, 1, 0),
        ("by a stranger, far ahead", &stranger, 1 << 40, 0),
    ] {
        let [vote_a, vote_b] =
            [None, other].map(|block| signer.vote(Precommit, height, round, block));
        chain.evidence(&format!("two precommits {name}"), DoubleVote { vote_a, vote_b });
    }
    chain.evidence("a forged double vote, far ahead", chain.test_validators.slander(0, 1 << 40));
}

fn double_proposals(chain: &mut Recorder, signer: &Signer) {
    let (one, other) = (block_id("one"), block_id("other"));
    let proposal_a = signer.proposal(1, 3, None, one);
    for (name, proposal_b) in [
        (
            "itself at a later time",
            signer.at(Timestamp::new(9, 9).unwrap()).proposal(1, 3, None, one),
        ),
        ("POL round 0", signer.proposal(1, 3, Some(0), one)),
        ("a later POL round", signer.proposal(1, 3, Some(9), one)),
        ("POL round -2", signer.proposal(1, 3, Some(Round::MAX - 1), one)),
        ("more parts", signer.proposal(1, 3, None, BlockId { parts_total: 2, ..one })),
        ("another round", signer.proposal(1, 4, None, other)),
        ("another height", signer.proposal(2, 3, None, other)),
        ("another validator's", chain.test_validators.signers[0].proposal(1, 3, None, other)),
    ] {
        let evidence =
            DoubleProposal { validator_address: signer.address(), proposal_a, proposal_b };
        chain.evidence(&format!("a proposal and {name}"), evidence);
    }
}

fn proposals_after_lock(chain: &mut Recorder, signer: &Signer) {
    let (fresh, header, _) = signer.block(chain.id, 1, &[]);
    let lock = signer.vote(Precommit, 1, 2, Some(block_id("one")));
    let mut case = |name: &str, precommit, proposal, header: &Header| {
        let evidence = ProposalAfterLock { precommit, proposal, header: header.clone() };
        chain.evidence(&format!("a proposal after {name}"), evidence);
    };
    for round in [1, 2, 3, 10, 11] {
        case(
            &format!("a lock of round 2, in round {round}"),
            lock,
            signer.proposal(1, round, None, fresh),
            &header,
        );
    }
    let proposal = signer.proposal(1, 3, None, fresh);
    for (name, precommit) in [
        ("a prevote", signer.vote(Prevote, 1, 2, lock.block)),
        ("a precommit for nil", signer.vote(Precommit, 1, 2, None)),
        ("a lock on it", signer.vote(Precommit, 1, 2, Some(BlockId { parts_total: 2, ..fresh }))),
        ("a lock of another height", signer.vote(Precommit, 2, 2, lock.block)),
        ("a lock on another chain", signer.on("other").vote(Precommit, 1, 2, lock.block)),
    ] {
        case(name, precommit, proposal, &header);
    }
    case("a lock, with a POL round", lock, signer.proposal(1, 3, Some(0), fresh), &header);
    case("a lock, with another header", lock, proposal, &full_header(header.clone()));
    for count in [1, 2] {
        let (block, header, _) = signer.block("rules", 1, &vec![ABSTENTION_TX.to_vec(); count]);
        case(
            &format!("a lock, of {count} abstention transactions"),
            lock,
            signer.proposal(1, 3, None, block),
            &header,
        );
    }
}

/// Gives a value to every field that a staged header leaves empty.
pub fn full_header(header: Header) -> Header {
    let mut json = serde_json::json!(header);
    for (name, value) in json.as_object_mut().unwrap() {
        if *value == "" {
            *value = Hash::of(name).to_string().into();
        }
    }
    let hash = Hash::of("last").to_string();
    json["last_block_id"] = serde_json::json!({"hash": hash, "parts": {"total": 3, "hash": hash}});
    json["version"] = serde_json::json!({"block": "11", "app": "2"});
    json["time"] = "2020-02-03T04:05:06.789Z".into();
    serde_json::from_value(json).unwrap()
}

/// Signs the evidence's header afresh.
pub fn endorse(signer: &Signer, evidence: InvalidValue) -> InvalidValue {
    let block =
        BlockId { hash: evidence.header.hash().unwrap_or(Hash([0; 32])), ..block_id("one") };
    InvalidValue {
        endorsement: Endorsement::Vote(signer.vote(Precommit, 1, 0, Some(block))),
        ..evidence
    }
}

fn invalid_values(chain: &mut Recorder, signer: &Signer) {
    let junk: Vec<_> = (0..7).map(|number| vec![0xff, number]).collect();
    for (total, index) in [(2, 0), (2, 1), (3, 2), (5, 3), (7, 0), (7, 6)] {
        let evidence = chain.vote_for(&junk[..total], index, 1);
        chain.evidence(&format!("invalid transaction {index} of {total}"), evidence);
    }
    let guilty = chain.vote_for(&junk, 2, 1);
    let paths: [(_, fn(&mut Inclusion)); 6] = [
        ("another index", |path| path.index = 3),
        ("an index past the total", |path| path.index = 10),
        ("a total of 8", |path| path.total = 8),
        ("a total of 0", |path| path.total = 0),
        ("the largest total", |path| path.total = u64::MAX),
        ("one aunt more", |path| path.aunts.push(Hash([0; 32]))),
    ];
    for (name, change) in paths {
        let mut evidence = guilty.clone();
        change(&mut evidence.inclusion);
        chain.evidence(&format!("a Merkle path with {name}"), evidence);
    }
    let headers: [(_, fn(&mut Header)); 6] = [
        ("every field", |header| *header = full_header(header.clone())),
        ("another chain id", |header| header.chain_id = "é".repeat(100)),
        ("another height", |header| header.height = 2),
        ("no validators' hash", |header| header.validators_hash.clear()),
        ("a short app hash", |header| header.app_hash = vec![1]),
        ("a long data hash", |header| header.data_hash.push(0)),
    ];
    for (name, change) in headers {
        let mut evidence = guilty.clone();
        change(&mut evidence.header);
        chain.evidence(&format!("a header with {name}"), endorse(signer, evidence));
    }
    let endorsement = Endorsement::Vote(signer.vote(Prevote, 1, 0, None));
    chain.evidence(
        "an invalid value and a vote for nil",
        InvalidValue { endorsement, ..guilty.clone() },
    );
    let validator_address = chain.test_validators.signers[0].address();
    chain.evidence(
        "an invalid value and another's vote",
        InvalidValue { validator_address, ..guilty },
    );

    for size in [MAX_EVIDENCE_BYTES, MAX_EVIDENCE_BYTES + 1] {
        let evidence =
            of_size(size, Evidence::size, |n| chain.vote_for(&[vec![0; n + 1]], 0, 1).into());
        chain.evidence(&format!("evidence of {size} bytes"), evidence.clone());
        let tx = chain.wallet("alice").submit(TYPE_URL, &shortened(evidence));
        chain.tx(&format!("evidence of {size} bytes, written in fewer"), tx);
    }
}

/// An invalid value whose header leaves out its empty version and last block id.
fn shortened(evidence: Evidence) -> Vec<u8> {
    let mut wire = pb::Evidence::from(evidence);
    let Some(pb::evidence::Kind::InvalidValue(value)) = &mut wire.kind else {
        panic!("another kind")
    };
    let header = engine::Header::decode(value.header.as_slice()).unwrap();
    value.header = engine::Header { version: None, last_block_id: None, ..header }.encode_to_vec();
    wire.encode_to_vec()
}
