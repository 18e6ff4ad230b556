//! Conflicting parents: what convicts, and each thing that an honest engine may do.

use cosmrs::Any;
use prost::Message as _;
use serde_json::json;
use tenderstake_core::account::Terms;
use tenderstake_core::block::{Header, Inclusion};
use tenderstake_core::evidence::{
    ConflictingParents, Endorsement, FalseProposal, FalseSlash, InvalidValue, read_any, read_file,
};
use tenderstake_core::judge::InvalidTx;
use tenderstake_core::message::Vote;
use tenderstake_core::message::VoteType::{Precommit, Prevote};
use tenderstake_core::primitives::to_base64;
use tenderstake_core::testkit::{Signer, block_id};
use tenderstake_core::verdict::{Baseless, Premature};
use tenderstake_core::watch::Observer;
use tenderstake_core::{
    AnyEvidence, BlockId, Evidence, EvidenceError, Height, Judge, Kind, Protocol, Round, Timestamp,
    Verdict, tx,
};
use tenderstake_proto::frozen::v1::MsgSlash;
use tenderstake_suite::every_protocol;

use crate::chain::{ACCUSED, CHAIN, H, TestChain};
use crate::files::{rewrite, saved};

type Signed = (Vote, Header);

fn precommit(key: &Signer, height: Height, round: Round, parent: BlockId) -> Signed {
    let (block, header, _) = key.child(Some(parent), CHAIN, height, &[]);
    (key.vote(Precommit, height, round, Some(block)), header)
}

fn staged(chain: &TestChain, height: Height) -> AnyEvidence {
    chain.keys.stage_conflicting_parents(ACCUSED, height, 0).1
}

/// Two children of one parent.
fn innocent(chain: &TestChain) -> AnyEvidence {
    let later = chain.key().at(Timestamp::new(9, 9).unwrap());
    let [a, b] =
        [(chain.key(), 0), (&later, 1)].map(|(key, r)| precommit(key, H, r, block_id("p")));
    ConflictingParents::new(a, b).into()
}

/// The same in either order.
fn verdict(chain: &TestChain, a: &Signed, b: &Signed) -> Verdict {
    let judge = |a: &Signed, b: &Signed| {
        chain.judge().judge_any(&ConflictingParents::new(a.clone(), b.clone()).into()).unwrap()
    };
    let (forth, back) = (judge(a, b), judge(b, a));
    assert_eq!(std::mem::discriminant(&forth), std::mem::discriminant(&back));
    forth
}

/// A chain of protocol 2 whose first height of protocol 3 is `height`.
fn switched(height: Height) -> TestChain {
    let mut chain = TestChain::new(Protocol::V2);
    chain.ledger.switch(Protocol::V3, height - 3).unwrap();
    chain.ledger.close_block();
    chain.verifier = chain.verifier.for_ledger(&chain.ledger);
    chain
}

#[every_protocol(from = 3)]
fn precommits_on_two_parents_convict_in_any_rounds(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let one = precommit(chain.key(), H, 3, block_id("one"));
    for round in [0, 3, 4, 1000] {
        let another = precommit(chain.key(), H, round, block_id("another"));
        let Verdict::Guilty(guilt) = verdict(&chain, &one, &another) else { panic!("{round}") };
        assert_eq!((guilt.offender, guilt.kind), (ACCUSED, Kind::DoubleVote));
        assert_eq!(guilt.position, Some((H, round.max(3))));
    }
}

#[every_protocol(from = 3)]
fn what_an_honest_engine_may_sign_is_baseless(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let (key, parent, foreign) = (chain.key(), block_id("parent"), block_id("foreign"));
    let own = precommit(key, H, 0, parent);
    let other_parts = BlockId { parts_hash: foreign.parts_hash, parts_total: 2, ..parent };
    let (mut cured, (vote, header)) = (own.1.clone(), precommit(key, H, 1, foreign));
    cured.app_hash = vec![7; 32];
    let for_cured = Some(BlockId { hash: cured.hash().unwrap(), ..parent });
    for (other, why) in [
        (precommit(key, H, 1, other_parts), Baseless::SameValue),
        ((key.vote(Precommit, H, 1, for_cured), cured), Baseless::SameValue),
        ((key.vote(Prevote, H, 1, vote.block), header.clone()), Baseless::WrongStep(Precommit)),
        ((key.vote(Precommit, H, 1, None), header), Baseless::Nil(Precommit)),
        (precommit(key, H + 1, 0, foreign), Baseless::DifferentHeights(H, H + 1)),
    ] {
        assert_eq!(verdict(&chain, &own, &other), Verdict::Baseless(why));
    }
}

#[every_protocol(from = 3)]
fn an_accuser_cannot_supply_what_the_accused_did_not_sign(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let (key, parent, foreign) = (chain.key(), block_id("parent"), block_id("foreign"));
    let own = precommit(key, H, 0, parent);
    let (vote, header) = precommit(&chain.keys.signers[0], H, 1, foreign);
    let (of_other_height, misplaced, _) = key.child(Some(foreign), CHAIN, H - 1, &[]);
    for (other, why) in [
        ((own.0, header.clone()), Baseless::WrongHeader),
        ((key.vote(Precommit, H, 1, Some(of_other_height)), misplaced), Baseless::WrongHeader),
        ((vote, header.clone()), Baseless::DifferentSigners),
        ((Vote { validator: key.address(), ..vote }, header), Baseless::BadSignature("vote_b")),
        (precommit(&key.on("other"), H, 1, foreign), Baseless::BadSignature("vote_b")),
    ] {
        assert_eq!(verdict(&chain, &own, &other), Verdict::Baseless(why));
    }
    let stranger = Signer::new(CHAIN, [9; 32]);
    let [a, b] = [parent, foreign].map(|parent| precommit(&stranger, H, 0, parent));
    assert_eq!(verdict(&chain, &a, &b), Verdict::Baseless(Baseless::Stranger(stranger.address())));
}

#[every_protocol]
fn it_is_premature_first_and_then_judged_by_the_rules_of_its_height(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let verdict = |height| chain.judge().judge_any(&staged(&chain, height)).unwrap();
    assert_eq!(verdict(H + 2), Verdict::Premature(Premature { needed: H + 2, known: H + 1 }));
    match verdict(H + 1) {
        Verdict::Guilty(_) => assert!(protocol >= Protocol::V3),
        Verdict::Baseless(why) => {
            assert!(protocol < Protocol::V3);
            assert!(staged(&chain, H + 1).explain(&why).contains("not one of protocol 3"));
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_switch_leaves_the_earlier_heights_baseless() {
    let chain = switched(H);
    let verdict = |height| chain.judge().judge_any(&staged(&chain, height)).unwrap();
    assert!(matches!(verdict(H - 1), Verdict::Baseless(_)));
    assert!(matches!(verdict(H), Verdict::Guilty(_)));
}

fn msg_slash(chain: &TestChain, evidence: &AnyEvidence) -> Vec<u8> {
    let key = &chain.keys.reporters[0];
    let message =
        MsgSlash { reporter: key.account().to_string(), evidence: Some(evidence.to_any().into()) };
    let message = Any { type_url: tx::SLASH.into(), value: message.encode_to_vec() };
    key.sign(CHAIN, vec![message], Terms::default())
}

fn is_malformed(judge: Judge<'_>, tx: &[u8]) -> bool {
    matches!(judge.check_tx(tx), Err(InvalidTx::Refused(EvidenceError::Malformed(_))))
}

#[every_protocol]
fn it_is_malformed_in_a_msg_slash_and_before_protocol_3(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    for evidence in [staged(&chain, H), innocent(&chain)] {
        let (staked, unstaked) =
            (msg_slash(&chain, &evidence), tx::submit_any(CHAIN, &evidence, None));
        assert!(is_malformed(chain.judge(), &staked));
        chain.acquits(FalseSlash { tx: staked }, Baseless::NotAnAccusation);
        assert_eq!(is_malformed(chain.judge(), &unstaked), protocol < Protocol::V3);
    }
}

/// Both charges against the proposer of a block at `height` that holds this evidence.
fn charges(chain: &TestChain, height: Height, evidence: &AnyEvidence) -> [Evidence; 2] {
    let txs = [tx::submit_any(CHAIN, evidence, None)];
    let (block, header, _) = chain.key().block(CHAIN, height, &txs);
    let (validator_address, inclusion) = (chain.key().address(), Inclusion::new(&txs, 0));
    let proposal = chain.key().proposal(height, 0, None, block);
    let accusation = FalseProposal { validator_address, proposal, header, inclusion };
    let FalseProposal { header, inclusion, .. } = accusation.clone();
    let endorsement = Endorsement::Proposal(proposal);
    [InvalidValue { validator_address, endorsement, header, inclusion }.into(), accusation.into()]
}

#[test]
fn inside_other_evidence_it_is_read_as_its_block_read_it() {
    let chain = switched(H - 1);
    let convicts = |height, evidence: &AnyEvidence| {
        charges(&chain, height, evidence).map(|charge| {
            match chain.judge().judge(&charge).unwrap() {
                Verdict::Premature(why) => panic!("{why}"),
                verdict => matches!(verdict, Verdict::Guilty(_)),
            }
        })
    };
    assert_eq!(convicts(H, &staged(&chain, H)), [false, false]);
    assert_eq!(convicts(H, &innocent(&chain)), [true, true]);
    assert_eq!(convicts(H, &staged(&chain, H - 2)), [true, true], "an offence of protocol 2");
    assert_eq!(convicts(H - 1, &staged(&chain, H + 1)), [false, false], "premature in that block");
    assert_eq!(convicts(H - 2, &staged(&chain, H - 1)), [true, false], "malformed in that block");
}

#[test]
fn its_file_has_the_fixed_names_and_reads_however_it_is_saved() {
    let chain = TestChain::new(Protocol::V3);
    let evidence = staged(&chain, H);
    let file = json!(evidence);
    assert_eq!(file["type"], "tenderstake/ConflictingParents");
    let fields = Vec::from_iter(file["value"].as_object().unwrap().keys());
    assert_eq!(fields, ["vote_a", "header_a", "vote_b", "header_b"]);

    let mut from_rest = file.clone();
    rewrite(&mut from_rest, &|key, value| {
        (key == "last_block_id")
            .then(|| json!({"hash": value["hash"], "part_set_header": value["parts"]}))
    });
    let tx = to_base64(tx::submit_any(CHAIN, &evidence, None));
    let holders = [
        from_rest,
        json!({"fork": {"height": H - 1}, "evidence": [file]}),
        json!({"result": {"block": {"header": {}, "data": {"txs": [tx]}}}}),
    ];
    let holders = holders.map(|holder| holder.to_string().into_bytes());
    for file in saved(&evidence.to_json()).into_iter().chain(holders) {
        assert_eq!(read_any(&file).unwrap(), std::slice::from_ref(&evidence));
        assert!(read_file(&file).unwrap_err().to_string().contains("protocol 3"));
    }
    let mut cut = json!(evidence);
    cut["value"].as_object_mut().unwrap().remove("header_b");
    assert!(read_any(cut.to_string().as_bytes()).unwrap_err().to_string().contains("header_b"));
}

#[every_protocol]
fn a_watcher_finds_it_once_where_it_convicts(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let (messages, _) = chain.keys.stage_conflicting_parents(ACCUSED, H, 0);
    let later_first = [&messages[2..], &messages[..2]].concat();
    for messages in [messages, later_first] {
        let mut observer = Observer::default();
        observer.advance(H, 0);
        let twice = messages.iter().chain(&messages).cloned();
        let found = twice.flat_map(|message| observer.observe_any(&chain.judge(), message));
        let offenders = Vec::from_iter(found.map(|found| found.guilt.offender));
        assert_eq!(offenders, Vec::from_iter((protocol >= Protocol::V3).then_some(ACCUSED)));
    }
}
