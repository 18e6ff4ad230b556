//! The messages that bring evidence, and evidence about evidence.

use tenderstake_core::block::Inclusion;
use tenderstake_core::evidence::{FalseProposal, FalseSlash, TYPE_URL};
use tenderstake_core::limits::{MAX_EVIDENCE_BYTES, MAX_EVIDENCE_DEPTH};
use tenderstake_core::tx::{SLASH, SUBMIT_EVIDENCE};
use tenderstake_core::{Evidence, Height, Kind};

use super::wallet::{accusation, fee, mode};
use super::{ACCUSED, Recorder, of_size};
use crate::protobuf::{JUNK, any, blob, number};

/// Puts evidence into a transaction, and accuses whoever backs that.
type Wrap = fn(&Recorder, Evidence) -> Evidence;

impl Recorder {
    pub(super) fn proposal_of(&self, tx: Vec<u8>, height: Height) -> FalseProposal {
        let (signer, txs) = (&self.test_validators.signers[ACCUSED], [tx]);
        let (block, header, _) = signer.block(self.id, height, &txs);
        let (proposal, inclusion) =
            (signer.proposal(height, 0, None, block), Inclusion::new(&txs, 0));
        FalseProposal { validator_address: signer.address(), proposal, header, inclusion }
    }
}

pub fn record(chain: &mut Recorder) {
    messages(chain);
    nesting(chain);
}

fn messages(chain: &mut Recorder) {
    let guilty = chain.stage(3, Kind::DoubleVote, 1).to_any().value;
    let evidence = any(TYPE_URL, &guilty);
    for (message, phrase) in [(SUBMIT_EVIDENCE, "alice"), (SLASH, "rules/reporter/0")] {
        let wallet = chain.wallet(phrase);
        let body = accusation(message, &wallet.address, &evidence);
        let bringing = |evidence: Vec<u8>| accusation(message, &wallet.address, &evidence);
        let and = |more: Vec<u8>| [body.clone(), more].concat();
        for (name, body) in [
            ("true evidence", body.clone()),
            ("no evidence", blob(1, any(message, blob(1, &wallet.address)))),
            ("junk for a message", blob(1, any(message, JUNK))),
            ("junk for evidence", bringing(any(TYPE_URL, JUNK))),
            ("evidence of no kind", bringing(any(TYPE_URL, ""))),
            ("the SDK's evidence", bringing(any("/cosmos.evidence.v1beta1.Equivocation", ""))),
            ("no sender", accusation(message, "", &evidence)),
            ("another sender", accusation(message, &chain.wallet("bob").address, &evidence)),
            (
                "a sender in capitals",
                accusation(message, &wallet.address.to_uppercase(), &evidence),
            ),
            ("a second accusation", body.repeat(2)),
            ("a transfer", and(wallet.send(&wallet.address, &[("1", "token")]))),
            ("a long memo", and(blob(2, "m".repeat(20_000)))),
            ("a timeout long past", and(number(3, 1))),
            ("an extension option", and(blob(1023, ""))),
        ] {
            chain.tx_and_vote(&format!("{message} with {name}"), wallet.tx(&body));
        }
        let odd_terms = [wallet.signer(&mode(1), 99), fee(&blob(4, "granter"))].concat();
        chain.tx_and_vote(
            &format!("{message} with a sequence and a granter"),
            wallet.sign(&body, &odd_terms),
        );
        chain.tx_and_vote(
            &format!("{message} in Amino mode"),
            wallet.sign(&body, &wallet.signer(&mode(127), 0)),
        );
    }
    let alice = chain.wallet("alice");
    let memo =
        [accusation(SUBMIT_EVIDENCE, &alice.address, &evidence), blob(2, "m".repeat(600_000))];
    chain.tx("evidence with a memo of 600 KB", alice.tx(&memo.concat()));
    for size in [MAX_EVIDENCE_BYTES, MAX_EVIDENCE_BYTES + 1] {
        let padded = of_size(size, Vec::len, |n| [guilty.clone(), blob(15, vec![0; n])].concat());
        chain.tx(&format!("evidence padded to {size} bytes"), alice.submit(TYPE_URL, &padded));
    }
}

fn nesting(chain: &mut Recorder) {
    let inner = [
        ("true evidence", chain.stage(3, Kind::DoubleVote, 1)),
        ("baseless evidence", chain.test_validators.slander(3, 1)),
        ("premature evidence", chain.stage(3, Kind::DoubleVote, 1 << 40)),
        ("evidence of height 2", chain.stage(3, Kind::DoubleVote, 2)),
        ("evidence of height 3", chain.stage(3, Kind::DoubleVote, 3)),
        ("evidence of a negative height", chain.stage(3, Kind::DoubleVote, u64::MAX)),
    ];
    let wrappers: [(_, Wrap); 3] = [
        ("a MsgSlash", |chain, e| FalseSlash { tx: chain.slash(ACCUSED, e) }.into()),
        ("a proposal", |chain, e| chain.proposal_of(chain.submit(e), 1).into()),
        ("a vote", |chain, e| chain.vote_for(&[chain.submit(e)], 0, 1).into()),
    ];
    for (name, evidence) in inner {
        for (wrapper, wrap) in wrappers {
            let mut evidence = evidence.clone();
            for depth in 1..=MAX_EVIDENCE_DEPTH + 1 {
                evidence = wrap(chain, evidence);
                chain.evidence(&format!("{name} in {wrapper}, {depth} deep"), evidence.clone());
            }
        }
        let tx = chain.slash(8, evidence.clone());
        chain.tx(&format!("{name} in a MsgSlash of no reporter"), tx.clone());
        chain.evidence(&format!("accusing no reporter of {name}"), FalseSlash { tx });
        chain.tx(&format!("{name} in a reporter's MsgSlash"), chain.slash(ACCUSED, evidence));
    }

    for (inner, wrap) in wrappers {
        for (outer, wrap_again) in wrappers {
            let evidence = wrap_again(chain, wrap(chain, chain.test_validators.slander(3, 1)));
            chain.evidence(&format!("baseless evidence in {inner} in {outer}"), evidence);
        }
    }

    let (slander, reporter) =
        (chain.test_validators.slander(3, 1), chain.test_validators.reporters[ACCUSED].clone());
    let slash = chain.slash(ACCUSED, slander.clone());
    for (name, tx) in [
        ("junk", JUNK.to_vec()),
        ("a padded MsgSlash", [slash, number(15, 1)].concat()),
        ("another chain's MsgSlash", tenderstake_core::tx::slash("other", &slander, &reporter)),
        (
            "a reporter's MsgSubmitEvidence",
            tenderstake_core::tx::submit_evidence(chain.id, &slander, Some(&reporter)),
        ),
    ] {
        chain.evidence(&format!("{name} as a false MsgSlash"), FalseSlash { tx: tx.clone() });
        chain.evidence(&format!("{name} as a false proposal"), chain.proposal_of(tx, 1));
    }
    for ahead in [0, 1] {
        let evidence = chain.proposal_of(chain.submit(slander.clone()), chain.height + ahead);
        chain.evidence(&format!("a false proposal, {ahead} blocks ahead"), evidence);
    }
    let tx = chain.slash(ACCUSED, chain.stage(3, Kind::DoubleVote, chain.height + 2));
    chain.evidence("a MsgSlash that is still premature", FalseSlash { tx: tx.clone() });
    chain.evidence("the same MsgSlash a block later", FalseSlash { tx });
}
