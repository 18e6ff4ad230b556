//! The validity rule, `invalid-value` and `false-accusation`.

use cosmrs::Any;
use cosmrs::proto::cosmos::tx::v1beta1::TxRaw;
use prost::Message;
use tenderstake_core::account::{AccountKey, Terms};
use tenderstake_core::block::{ABSTENTION_TX, Inclusion, data_hash};
use tenderstake_core::code::{AbciError, Code};
use tenderstake_core::evidence::{Endorsement, FalseProposal, FalseSlash, InvalidValue};
use tenderstake_core::limits::{MAX_EVIDENCE_BYTES, MAX_EVIDENCE_DEPTH, MAX_TX_BYTES};
use tenderstake_core::message::VoteType::{Precommit, Prevote};
use tenderstake_core::verdict::Baseless;
use tenderstake_core::{Evidence, EvidenceError, Height, Kind, Protocol, Verdict, tx};
use tenderstake_suite::every_protocol;

use crate::chain::{ACCUSED, CHAIN, H, TestChain};

fn unknown_message(chain_id: &str, bytes: usize) -> Vec<u8> {
    let message = Any { type_url: "/no.such.Message".into(), value: vec![0; bytes] };
    AccountKey::well_known("anyone").sign(
        chain_id,
        vec![message],
        Terms { sequence: 99, ..Terms::default() },
    )
}

/// The accused proposes a block with `tx` in the middle of five.
fn proposed(chain: &TestChain, height: Height, tx: &[u8]) -> InvalidValue {
    let mut txs = vec![unknown_message(CHAIN, 1); 5];
    txs[3] = tx.into();
    let (block, header, _) = chain.key().block(CHAIN, height, &txs);
    let endorsement = Endorsement::Proposal(chain.key().proposal(height, 0, None, block));
    InvalidValue {
        validator_address: chain.key().address(),
        endorsement,
        header,
        inclusion: Inclusion::new(&txs, 3),
    }
}

fn as_accusation(evidence: InvalidValue) -> FalseProposal {
    let InvalidValue {
        validator_address,
        endorsement: Endorsement::Proposal(proposal),
        header,
        inclusion,
    } = evidence
    else {
        panic!("not a proposal")
    };
    FalseProposal { validator_address, proposal, header, inclusion }
}

#[every_protocol]
fn each_way_to_break_the_rule_has_its_code_and_convicts_the_proposer(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let good = TxRaw::decode(unknown_message(CHAIN, 1).as_slice()).unwrap();
    let edited = |edit: fn(&mut TxRaw)| {
        let mut raw = good.clone();
        edit(&mut raw);
        raw.encode_to_vec()
    };
    let garbled = Any { type_url: tx::SUBMIT_EVIDENCE.into(), value: Vec::new() };
    let anyone =
        |messages| AccountKey::well_known("anyone").sign(CHAIN, messages, Terms::default());
    let cases = [
        (Vec::new(), Code::TX_DECODE),
        (vec![0xFF; 40], Code::TX_DECODE),
        (vec![0x7B; 5000], Code::TX_DECODE),
        (good.encode_to_vec()[..50].to_vec(), Code::TX_DECODE),
        (unknown_message("another-chain", 1), Code::UNAUTHORIZED),
        (edited(|raw| raw.signatures.clear()), Code::UNAUTHORIZED),
        (edited(|raw| raw.signatures[0][5] ^= 1), Code::UNAUTHORIZED),
        (anyone(vec![garbled.clone()]), Code::MALFORMED_EVIDENCE),
        (anyone(vec![garbled, Any::default()]), Code::INVALID_REQUEST),
        (tx::submit_evidence(CHAIN, &chain.keys.slander(0, H), None), Code::BASELESS),
    ];
    for (tx, code) in cases {
        assert_eq!(AbciError::from(chain.judge().check_tx(&tx).unwrap_err()).code, code);
        chain.convicts(proposed(&chain, H, &tx), Kind::InvalidValue);
    }
    let oversized = unknown_message(CHAIN, MAX_TX_BYTES);
    assert_eq!(
        AbciError::from(chain.judge().check_tx(&oversized).unwrap_err()).code,
        Code::TX_TOO_LARGE
    );
}

#[every_protocol]
fn a_transaction_that_merely_fails_convicts_nobody(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let submitted =
        |height| tx::submit_evidence(CHAIN, &chain.staged(Kind::DoubleVote, height), None);
    for tx in [unknown_message(CHAIN, 1), submitted(1), submitted(H + 100)] {
        chain.acquits(proposed(&chain, H, &tx), Baseless::ValidTx);
        chain.acquits(as_accusation(proposed(&chain, H, &tx)), Baseless::NotFalse);
    }
    chain.acquits(proposed(&chain, H, ABSTENTION_TX), Baseless::Abstained);
    chain.acquits(as_accusation(proposed(&chain, H, b"junk")), Baseless::NotFalse);
}

#[every_protocol]
fn a_block_is_judged_by_what_it_could_know(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    // Baseless, but only the set of height 7 shows that.
    let Evidence::BrokenLock(staged) = chain.staged(Kind::BrokenLock, 7) else { panic!() };
    let valid = tenderstake_core::evidence::InvalidTransition {
        validator_address: chain.key().address(),
        extension: staged.extension,
    };
    chain.acquits(valid.clone(), Baseless::ValidProof);
    let tx = tx::submit_evidence(CHAIN, &valid.into(), None);
    chain.acquits(proposed(&chain, 5, &tx), Baseless::ValidTx);
    chain.convicts(proposed(&chain, 6, &tx), Kind::InvalidValue);
    chain.convicts(as_accusation(proposed(&chain, 6, &tx)), Kind::FalseAccusation);
}

#[every_protocol]
fn the_transaction_must_be_in_the_very_block_that_the_accused_signed(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let guilty = proposed(&chain, H, b"junk");
    let Endorsement::Proposal(proposal) = guilty.endorsement else { panic!() };
    let backed = |endorsement| InvalidValue { endorsement, ..guilty.clone() };
    for step in [Prevote, Precommit] {
        chain.convicts(
            backed(Endorsement::Vote(chain.key().vote(step, H, 0, Some(proposal.block)))),
            Kind::InvalidValue,
        );
        chain.acquits(
            backed(Endorsement::Vote(chain.key().vote(step, H, 0, None))),
            Baseless::Nil(step),
        );
    }
    // The header names the accused as its proposer, and another signed it.
    let relayed = chain.keys.signers[0].proposal(H, 0, None, proposal.block);
    chain.acquits(backed(Endorsement::Proposal(relayed)), Baseless::BadSignature("the proposal"));
    chain.acquits(
        backed(Endorsement::Vote(chain.keys.signers[0].vote(Prevote, H, 0, Some(proposal.block)))),
        Baseless::DifferentSigners,
    );

    let clean = proposed(&chain, H, &unknown_message(CHAIN, 2));
    chain.acquits(
        InvalidValue { inclusion: guilty.inclusion.clone(), ..clean.clone() },
        Baseless::NotIncluded,
    );
    chain.acquits(InvalidValue { endorsement: clean.endorsement, ..guilty }, Baseless::WrongHeader);
}

#[test]
fn merkle_paths_lead_to_the_data_hash_from_their_own_place_only() {
    for total in 1..12 {
        let txs: Vec<_> = (0..total).map(|byte| vec![byte]).collect();
        let hashes: Vec<_> = txs.iter().map(|tx| tenderstake_core::Hash::of(tx).0).collect();
        assert_eq!(
            data_hash(&txs).0,
            tendermint::merkle::simple_hash_from_byte_vectors::<sha2::Sha256>(&hashes)
        );
        for index in 0..txs.len() {
            let path = Inclusion::new(&txs, index);
            assert_eq!(path.data_hash(), Some(data_hash(&txs)));
            assert_ne!(
                Inclusion { index: path.index + 1, ..path }.data_hash(),
                Some(data_hash(&txs))
            );
        }
    }
}

#[every_protocol]
fn only_a_reporters_baseless_msg_slash_is_a_false_accusation(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let (reporter, slander) = (&chain.keys.reporters[ACCUSED], chain.keys.slander(ACCUSED, H));
    let slash = |chain_id: &str, evidence: &Evidence, key: &AccountKey| FalseSlash {
        tx: tx::slash(chain_id, evidence, key),
    };
    chain.convicts(slash(CHAIN, &slander, reporter), Kind::FalseAccusation);
    chain.acquits(slash(CHAIN, &chain.staged(Kind::DoubleVote, H), reporter), Baseless::NotFalse);
    chain.acquits(slash("another-chain", &slander, reporter), Baseless::NotAnAccusation);
    chain.acquits(
        slash(CHAIN, &slander, &AccountKey::well_known("anyone")),
        Baseless::NotAnAccusation,
    );
    chain.acquits(
        FalseSlash { tx: tx::submit_evidence(CHAIN, &slander, Some(reporter)) },
        Baseless::NotAnAccusation,
    );
    assert!(matches!(
        chain.verdict(slash(CHAIN, &chain.staged(Kind::DoubleVote, H + 2), reporter)),
        Verdict::Premature(_)
    ));
}

#[every_protocol]
fn a_limit_refuses_the_outermost_evidence_and_convicts_nobody_inside(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let wrap = |evidence: &Evidence| {
        Evidence::from(FalseSlash {
            tx: tx::slash(CHAIN, evidence, &chain.keys.reporters[ACCUSED]),
        })
    };
    let levels: Vec<_> =
        std::iter::successors(Some(chain.keys.slander(0, H)), |inner| Some(wrap(inner)))
            .take(40)
            .collect();
    let deepest = &levels[MAX_EVIDENCE_DEPTH - 1];
    chain.convicts(deepest.clone(), Kind::FalseAccusation);

    // An honest proposer may include the deepest evidence. Wrapping that must not convict it.
    let framing = proposed(&chain, H, &tx::submit_evidence(CHAIN, deepest, None)).into();
    for evidence in levels[MAX_EVIDENCE_DEPTH..].iter().chain([&framing]) {
        assert_eq!(chain.judge().judge(evidence), Err(EvidenceError::TooDeep));
    }
    let large = proposed(&chain, H, &unknown_message(CHAIN, MAX_EVIDENCE_BYTES)).into();
    assert!(matches!(chain.judge().judge(&large), Err(EvidenceError::TooLarge(_))));
}

#[test]
fn accounts_derive_as_in_cosmos_wallets() {
    let phrase = format!("{}about", "abandon ".repeat(11));
    let account = AccountKey::from_mnemonic(&phrase).unwrap().account();
    assert_eq!(account.to_string(), "cosmos19rl4cm2hmr8afy4kldpxz3fka4jguq0auqdal4");
    assert!(AccountKey::from_mnemonic(&"abandon ".repeat(12)).is_err());
}
