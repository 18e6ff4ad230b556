//! Signals, their tally, the switch block, and the rules on each side of it.

use prost::Message as _;
use tendermint_proto::v0_38::types as engine;
use tenderstake_core::account::Terms;
use tenderstake_core::block::{ABSTENTION_TX, Inclusion, merkle};
use tenderstake_core::evidence::{Endorsement, FalseSlash, InvalidValue};
use tenderstake_core::judge::InvalidTx;
use tenderstake_core::message::VoteType::Prevote;
use tenderstake_core::upgrade::{Signal, Signals, Tally, switch_block, switch_in};
use tenderstake_core::verdict::Baseless;
use tenderstake_core::watch::{Message, Observer, Part};
use tenderstake_core::{
    AnyEvidence, BlockId, Evidence, EvidenceError, Genesis, Height, Judge, Kind, Ledger, Protocol,
    Verdict, msg, tx,
};
use tenderstake_proto::frozen::v1::MsgSlash;
use tenderstake_proto::v2;
use tenderstake_suite::every_protocol;

use crate::chain::{ACCUSED, CHAIN, H, TestChain};

/// The height of the switch block.
const S: Height = 20;

/// Nodes know the switch block by its bytes, so a library that signed otherwise would fork a replay.
const SWITCH_TX: &str = "\
    0a210a1f0a192f74656e6465727374616b652e76332e4d73675377697463681202080312520a4e0a460a1f2f636f\
    736d6f732e63727970746f2e736563703235366b312e5075624b657912230a2103df9406bb443d29218dd69bd654\
    28162b25601374bf091d0ef29da75faefce04b12040a02080112001a40eb76a9cf3018debef29339571e6b051c13\
    916e5d79a8dfc7ed82263b44c1972d328bf5b45cfe54e69e306792cf393cae7428aba1753a1a8cd26a67dd688472\
    c1";

fn signal(protocol: u32, height: Height) -> Signal {
    Signal { protocol, height }
}

/// The first validators signal for protocol 3, from these heights.
fn tally(stakes: &[u64], heights: &[Height]) -> Tally {
    let signals = heights.iter().map(|&height| signal(3, height)).enumerate().collect();
    Tally::new(3, TestChain::under(Protocol::V2, stakes).ledger.validators_at(1), &signals)
}

fn switched() -> TestChain {
    let mut chain = TestChain::new(Protocol::V2);
    chain.ledger.switch(Protocol::V3, S).unwrap();
    chain
}

fn judge(chain: &TestChain, block: Height) -> Judge<'_> {
    Judge::for_block(&chain.ledger, &chain.verifier, block)
}

fn parents(chain: &TestChain, height: Height) -> AnyEvidence {
    chain.keys.stage_conflicting_parents(0, height, 0).1
}

fn msg_slash(chain: &TestChain, evidence: &AnyEvidence) -> Vec<u8> {
    let key = &chain.keys.reporters[ACCUSED];
    let message =
        MsgSlash { reporter: key.account().to_string(), evidence: Some(evidence.to_any().into()) };
    key.sign(CHAIN, vec![msg::pack(tx::SLASH, &message)], Terms::default())
}

/// Accuses the proposer of a block for its transaction at `index`.
fn invalid_value(chain: &TestChain, height: Height, txs: &[Vec<u8>], index: usize) -> Evidence {
    let (block, header, _) = chain.key().block(CHAIN, height, txs);
    let endorsement = Endorsement::Proposal(chain.key().proposal(height, 0, None, block));
    let (validator_address, inclusion) = (chain.key().address(), Inclusion::new(txs, index));
    InvalidValue { validator_address, endorsement, header, inclusion }.into()
}

fn is_malformed(judge: Judge<'_>, tx: &[u8]) -> bool {
    matches!(judge.verify_tx(tx), Err(InvalidTx::Refused(EvidenceError::Malformed(_))))
}

#[test]
fn a_signal_is_the_first_whole_word_of_its_form() {
    for details in [
        "tenderstake-upgrade=3@40",
        "We are ready.\ntenderstake-upgrade=3@40\tThanks",
        "tenderstake-upgrade=soon tenderstake-upgrade=3@40 tenderstake-upgrade=4@50",
    ] {
        assert_eq!(Signal::find(details), Some(signal(3, 40)), "{details}");
    }
    for rest in ["", "3", "3@", "@40", "3@40.", "3@-1", "3 @40", "3@40@5", "4294967296@1", "٣@40"]
    {
        assert_eq!(Signal::find(&format!("tenderstake-upgrade={rest}")), None, "{rest}");
    }
    assert_eq!(Signal::find("no-tenderstake-upgrade=3@40"), None);
}

#[test]
fn replacing_a_signal_leaves_the_other_words() {
    let details = "One,\n two tenderstake-upgrade=3@1 three tenderstake-upgrade=3@2";
    assert_eq!(Signal::replace(details, None), "One,\n two three");
    let replaced = Signal::replace(details, Some(signal(4, 9)));
    assert_eq!(replaced, "One,\n two three tenderstake-upgrade=4@9");
    assert_eq!(Signal::replace("", Some(signal(3, 9))), "tenderstake-upgrade=3@9");
    assert_eq!(Signal::replace("tenderstake-upgrade=3@9", None), "");
}

#[test]
fn exactly_five_sixths_are_enough_and_over_a_third_is_credible() {
    let huge = 1 << 57;
    for (each, silent, is_due) in [
        (1, 1, true),
        (100, 100, true),
        (100, 101, false),
        (huge, huge, true),
        (huge, huge + 1, false),
    ] {
        let stakes = [each, each, each, each, each, silent];
        assert_eq!(tally(&stakes, &[1; 5]).is_due(1), is_due, "{stakes:?}");
    }
    let is_credible = |first| tally(&[first, 100, 100, 100, 100, 100], &[1; 2]).is_credible();
    assert!(!is_credible(100) && is_credible(101));
}

#[test]
fn the_switch_is_due_once_enough_of_the_heights_have_come() {
    let tally = tally(&[1; 6], &[95, 7, 900, 31, 7, 12]);
    assert!(!tally.is_due(94) && tally.is_due(95));
    let offers = [1, 100, 101, 102].map(|from| tally.next_offer(from).unwrap());
    assert_eq!(offers, [100, 100, 101, 110]);
}

#[test]
fn enough_power_always_has_a_next_offer() {
    let last = i64::MAX.cast_unsigned();
    for height in (last - 20..=last).chain([Height::MAX]) {
        let tally = tally(&[1; 4], &[1, 1, 1, height]);
        assert_eq!(tally.next_offer(1).is_some(), tally.power() >= tally.needed_power());
    }
}

#[test]
fn only_members_count_and_a_few_cannot_hide_the_plan() {
    let mut chain = TestChain::new(Protocol::V2);
    chain.ledger.convict(0, Kind::DoubleVote, 1).unwrap();
    let leading = |height, protocols: &[u32]| {
        let signals: Signals = protocols.iter().map(|&it| signal(it, 1)).enumerate().collect();
        let tally = Tally::leading(2, chain.ledger.validators_at(height), &signals);
        tally.map(|tally| (tally.protocol, tally.power()))
    };
    assert_eq!([leading(2, &[3, 3, 2]), leading(3, &[3, 3, 2])], [Some((3, 50)), Some((3, 25))]);
    assert_eq!([leading(2, &[99]), leading(2, &[99, 99, 3])], [None, Some((99, 50))]);
}

#[test]
fn the_switch_block_never_changes_and_protocol_2_punishes_none_of_it() {
    let (chain, txs) = (TestChain::new(Protocol::V2), switch_block(CHAIN, 3));
    assert_eq!((&*txs[0], &*hex::encode(&txs[1])), (&b"tenderstake/v1/abstain"[..], SWITCH_TX));
    chain.acquits(invalid_value(&chain, H, &txs, 0), Baseless::Abstained);
    chain.acquits(invalid_value(&chain, H, &txs, 1), Baseless::ValidTx);
}

#[test]
fn only_that_very_block_switches_and_only_from_protocol_2() {
    let genesis = |protocol| TestChain::new(protocol).keys.genesis;
    let ([first, second], [_, foreign]) = (switch_block(CHAIN, 3), switch_block("another", 3));
    let (first, second, second_protocol) = (&first, &second, genesis(Protocol::V2));
    assert_eq!(switch_in(&second_protocol, &[first, second]).unwrap(), Some(Protocol::V3));
    let misses: [&[&Vec<u8>]; 6] = [
        &[first],
        &[second],
        &[second, first],
        &[second, second],
        &[first, second, second],
        &[first, &foreign],
    ];
    misses.iter().for_each(|txs| assert_eq!(switch_in(&second_protocol, txs).unwrap(), None));

    let (later, first_protocol) = (switch_block(CHAIN, 99), genesis(Protocol::V1));
    for genesis in [&second_protocol, &genesis(Protocol::V3), switched().ledger.genesis()] {
        assert_eq!(switch_in(genesis, &later).unwrap_err().0, 99);
    }
    for genesis in [&first_protocol, &genesis(Protocol::V3), switched().ledger.genesis()] {
        assert_eq!(switch_in(genesis, &[first, second]).unwrap(), None);
    }
    assert_eq!(switch_in(&first_protocol, &switch_block(CHAIN, 2)).unwrap(), None);
    assert_eq!(switch_in(&first_protocol, &later).unwrap(), None);
}

#[test]
fn the_rules_begin_three_blocks_later_whatever_was_asked_before() {
    let mut chain = TestChain::new(Protocol::V2);
    // A set knows its rules, and is cached.
    let sets = |ledger: &Ledger| [1, S + 2, S + 3].map(|at| ledger.engine_set(at).rules().protocol);
    assert_eq!(sets(&chain.ledger), [Protocol::V2; 3]);
    let before = chain.ledger.clone();
    chain.ledger.switch(Protocol::V3, S).unwrap();
    assert_eq!(sets(&chain.ledger), [Protocol::V2, Protocol::V2, Protocol::V3]);
    assert_eq!(chain.ledger.validators_after(1).at(S + 3).rules().protocol, Protocol::V3);
    assert_eq!(sets(&before), [Protocol::V2; 3]);
    assert!(chain.ledger.switch(Protocol::V3, S + 10).is_err());
}

#[test]
fn conflicting_parents_are_an_offence_only_at_a_height_of_protocol_3() {
    let chain = switched();
    let verdict = |block, height| judge(&chain, block).judge_any(&parents(&chain, height)).unwrap();
    assert!(matches!(verdict(S + 1, S + 3), Verdict::Premature(_)));
    for block in [S + 2, S + 3, S + 100] {
        assert!(matches!(verdict(block, S + 2), Verdict::Baseless(_)));
        assert!(matches!(verdict(block, S + 3), Verdict::Guilty(_)));
    }
}

#[test]
fn new_evidence_in_an_earlier_block_is_malformed_for_ever() {
    let chain = switched();
    let txs = [tx::submit_any(CHAIN, &parents(&chain, S + 3), None)];
    // One verifier answers all, and in both orders.
    for block in [S + 3, S + 2, S + 3, S + 2] {
        assert_eq!(is_malformed(judge(&chain, block), &txs[0]), block == S + 2);
        let verdict = judge(&chain, S + 100).judge(&invalid_value(&chain, block, &txs, 0)).unwrap();
        match block == S + 2 {
            true => assert!(matches!(verdict, Verdict::Guilty(_)), "{verdict:?}"),
            false => assert_eq!(verdict, Verdict::Baseless(Baseless::ValidTx)),
        }
    }
}

#[test]
fn new_evidence_in_a_msg_slash_is_always_malformed_and_accuses_nobody() {
    let chain = switched();
    for (block, offence) in [(S - 1, 1), (S + 3, 1), (S + 3, S + 3), (S + 100, S + 3)] {
        let tx = msg_slash(&chain, &parents(&chain, offence));
        assert!(is_malformed(judge(&chain, block), &tx));
        let verdict = judge(&chain, block).judge(&FalseSlash { tx }.into());
        assert_eq!(verdict.unwrap(), Verdict::Baseless(Baseless::NotAnAccusation));
    }
}

#[test]
fn evidence_from_before_the_switch_keeps_its_verdict() {
    let (before, after) = (TestChain::new(Protocol::V2), switched());
    let mut pieces = Vec::from_iter(Kind::ALL.map(|kind| before.staged(kind, H)));
    pieces.push(before.keys.slander(0, H));
    let false_slash = |it: &Evidence| FalseSlash { tx: msg_slash(&before, &it.clone().into()) };
    pieces.extend(Vec::from_iter(pieces.iter().map(|piece| Evidence::from(false_slash(piece)))));
    for piece in pieces {
        let verdict = before.verdict(piece.clone());
        assert!(!matches!(verdict, Verdict::Premature(_)));
        for block in [S, S + 2, S + 3, S + 100] {
            assert_eq!(judge(&after, block).judge(&piece).unwrap(), verdict);
        }
    }
}

#[test]
fn a_client_learns_of_the_switch_from_the_genesis_or_from_the_changes() {
    let mut ledger = switched().ledger;
    let (change, stored) = (ledger.close_block().unwrap(), ledger.genesis().encode());
    let first = TestChain::new(Protocol::V2).ledger;
    assert_eq!(ledger.genesis().encode_after(S - 1), first.genesis().encode());
    // This is the field by which older releases refuse the chain.
    assert_eq!(v2::GenesisVersion::decode(&*stored).unwrap().protocol, 3);

    let newest_only = Genesis::try_from(v2::Genesis::decode(&*stored).unwrap()).unwrap();
    for genesis in [(**first.genesis()).clone(), Genesis::decode(&stored).unwrap(), newest_only] {
        let mut follower = Ledger::new(genesis.into());
        follower.replay(&change).unwrap();
        assert_eq!((follower.genesis().encode(), follower.head()), (stored.clone(), ledger.head()));
        let protocols = [S + 2, S + 3].map(|height| follower.rules(height).protocol);
        assert_eq!(protocols, [Protocol::V2, Protocol::V3]);
    }
}

#[every_protocol]
fn the_watcher_leaves_a_block_of_a_later_protocol_alone(protocol: Protocol) {
    let (chain, txs) = (TestChain::new(protocol), [ABSTENTION_TX.to_vec(), b"new".to_vec()]);
    let accused = |app_version| {
        let (_, mut header, part) = chain.key().block(CHAIN, H, &txs);
        header.version.app = app_version;
        let (hash, block) = (header.hash().unwrap(), engine::Block::decode(&*part.bytes).unwrap());
        let bytes = engine::Block { header: Some(header.into()), ..block }.encode_to_vec();
        let block = BlockId { hash, parts_hash: merkle::leaf(&bytes), parts_total: 1 };
        let mut observer = Observer::default();
        observer.advance(H, 0);
        let messages = [
            Message::Proposal(chain.key().proposal(H, 0, None, block)),
            Message::Part(Part { bytes, ..part }),
            Message::Vote(chain.keys.signers[0].vote(Prevote, H, 0, Some(block)), None),
        ];
        messages.into_iter().flat_map(|it| observer.observe_any(&chain.judge(), it)).count()
    };
    let latest = Protocol::LATEST.app_version();
    assert_eq!(accused(latest), 2);
    // On protocol 1 the version is the genesis file's, and names no protocol.
    assert_eq!(accused(latest + 1), if protocol == Protocol::V1 { 2 } else { 0 });
}
