//! What depends on earlier blocks: sequences, balances, validator sets and the reward.

use tenderstake_core::Kind;
use tenderstake_core::evidence::FalseSlash;
use tenderstake_core::transition::Proof;

use super::Recorder;
use super::proofs::ROUND;
use super::wallet::mode;
use crate::abci::{Hex, Report};
use crate::protobuf::{JUNK, blob, number};

const UNKNOWN: i32 = 0;
pub const DUPLICATE_VOTE: i32 = 1;
pub const LIGHT_CLIENT_ATTACK: i32 = 2;

pub fn record(chain: &mut Recorder) {
    let first = chain.height;
    for (name, height) in [("before the first block", first - 1), ("of the first block", first)] {
        chain.evidence(&format!("evidence {name}"), chain.stage(0, Kind::DoubleVote, height));
    }
    transfers(chain);
    reports(chain);

    let accuse =
        |chain: &Recorder, offender, kind| chain.submit(chain.stage(offender, kind, first));
    // 61 of 90 at first. Without node1 and node8 they hold 40 of 69, and the others 52.
    let voters: [&[usize]; 2] = [&[0, 1, 2, 4, 8], &[2, 3, 4, 5, 6, 7]];
    let txs = [accuse(chain, 1, Kind::BrokenLock), accuse(chain, 1, Kind::DoubleVote)];
    let slashed = chain.height;
    chain.keep(
        "two pieces against one offender, and a report of another",
        &txs,
        vec![report(chain, DUPLICATE_VOTE, 8)],
    );
    for height in slashed..slashed + 4 {
        for voters in voters {
            let polka = chain.polka(height, ROUND, Some("other"), voters);
            let bytes = Proof { height, polka, releases: Vec::new() }
                .encode(&chain.test_validators.genesis);
            let name =
                format!("a polka of {voters:?}, {} blocks after the slash", height - slashed);
            chain.extension(&name, 2, height, bytes);
        }
    }
    chain.keep("evidence against the convicted", &txs[1..], vec![report(chain, DUPLICATE_VOTE, 1)]);
    chain.evidence(
        "a deviation after leaving the set",
        chain.stage(1, Kind::DoubleVote, chain.height),
    );
    let tx = chain.slash(1, chain.test_validators.slander(1, first));
    chain.evidence("a false MsgSlash by the convicted", FalseSlash { tx });

    let early = [chain.slash(1, chain.stage(7, Kind::DoubleProposal, chain.height + 2))];
    chain.keep("a premature MsgSlash by the convicted", &early, Vec::new());
    chain.keep("the same MsgSlash, in time", &early, Vec::new());
    let txs = [accuse(chain, 6, Kind::InvalidValue)];
    chain.keep(
        "a report and evidence of one offender",
        &txs,
        vec![report(chain, LIGHT_CLIENT_ATTACK, 6)],
    );
    let txs = [accuse(chain, 5, Kind::ProposalAfterLock), accuse(chain, 0, Kind::FalseAccusation)];
    chain.keep("two offenders in one block", &txs, Vec::new());
    chain.keep("an invalid transition", &[accuse(chain, 4, Kind::InvalidTransition)], Vec::new());
    let txs = [accuse(chain, 3, Kind::InvalidValue), accuse(chain, 2, Kind::DoubleVote)];
    chain.keep("the last two validators", &txs, Vec::new());
    chain.keep("the spared validator again", &txs[1..], vec![report(chain, DUPLICATE_VOTE, 2)]);
    chain.keep("an empty block", &[], Vec::new());
}

fn transfers(chain: &mut Recorder) {
    let [alice, bob] = ["alice", "bob"].map(|name| chain.wallet(name));
    let pay = |sequence, amount| {
        alice.sign(&alice.send(&bob.address, &[(amount, "token")]), &alice.auth(sequence))
    };
    let back = bob.send(&alice.address, &[("9", "token")]);
    let free = bob.sign(&back, &bob.signer(&mode(1), 1));
    let timed_out = alice.sign(
        &[alice.send(&bob.address, &[("1", "token")]), number(3, 1)].concat(),
        &alice.auth(4),
    );
    for (name, txs) in [
        ("an account that is funded and spends in one block", vec![pay(0, "10"), bob.tx(&back)]),
        (
            "a replay, and a copy with another hash",
            vec![pay(0, "10"), [pay(0, "10"), blob(15, "")].concat()],
        ),
        ("an emptied account, without a fee", vec![free]),
        ("sequences out of order", vec![pay(2, "1"), pay(1, "1"), pay(2, "1")]),
        ("a failure that uses its sequence", vec![pay(3, "9999999"), pay(3, "1")]),
        ("a failure that leaves its sequence", vec![timed_out, pay(4, "1")]),
        ("junk between two transfers", vec![pay(5, "1"), JUNK.into(), pay(6, "1")]),
        ("forty transfers", (7..47).map(|sequence| pay(sequence, "2")).collect()),
    ] {
        chain.keep(name, &txs, Vec::new());
    }
}

pub fn report(chain: &Recorder, kind: i32, offender: usize) -> Report {
    let offender = Some(Hex(chain.test_validators.signers[offender].address().to_vec()));
    Report { kind, offender, height: chain.height.cast_signed() - 1 }
}

fn reports(chain: &mut Recorder) {
    let plain = || report(chain, DUPLICATE_VOTE, 0);
    let against =
        |offender: Option<&[u8]>| Report { offender: offender.map(|o| Hex(o.into())), ..plain() };
    for (name, reports) in [
        ("a double vote", vec![plain()]),
        ("a double vote, twice", vec![plain(), plain()]),
        ("a light-client attack", [3, 0].map(|i| report(chain, LIGHT_CLIENT_ATTACK, i)).into()),
        ("everyone", (0..9).map(|i| report(chain, LIGHT_CLIENT_ATTACK, i)).collect()),
        ("an unknown deviation", vec![report(chain, UNKNOWN, 0)]),
        ("a deviation of a later engine", vec![report(chain, 3, 0)]),
        ("a stranger", vec![against(Some(&[7; 20]))]),
        ("a short address", vec![against(Some(&[7; 19]))]),
        ("nobody", vec![against(None)]),
        ("a negative height", vec![Report { height: -1, ..plain() }]),
        ("a height far ahead", vec![Report { height: i64::MAX, ..plain() }]),
    ] {
        chain.block(&format!("a report of {name}"), &[], reports, false);
    }
}
