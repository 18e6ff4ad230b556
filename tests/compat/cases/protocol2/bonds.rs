//! Stake over time: places in the set, commission, payments, and what a slash burns.

use tenderstake_core::Kind;
use tenderstake_core::evidence::FalseSlash;

use super::message::percent;
use super::{DAY, Recorder, UNBONDING_TIME, operator};
use crate::abci::Report;
use crate::cases::history::{DUPLICATE_VOTE, LIGHT_CLIENT_ATTACK, report};

pub fn record(chain: &mut Recorder) {
    thresholds(chain);
    ties(chain);
    places(chain);
    commission(chain);
    payments(chain);
    burning(chain);
    flood(chain);
}

/// A unit still costs hardly more than a token, so these amounts lie around each threshold.
fn thresholds(chain: &mut Recorder) {
    for stake in 1800..1806 {
        chain.attempt(
            &format!("a bond of {stake}, near a third"),
            chain.delegate("alice", 0, stake),
        );
    }
    for stake in 200..205 {
        chain.attempt(
            &format!("a bond of {stake}, near a place"),
            chain.delegate("alice", 7, stake),
        );
    }
    for stake in 603..609 {
        chain.attempt(
            &format!("an unbonding of {stake}, near the operator's minimum"),
            chain.undelegate(&operator(1), 1, stake),
        );
    }
    for stake in (602..607).rev() {
        chain.attempt(
            &format!("an unbonding of {stake}, near all"),
            chain.undelegate(&operator(6), 6, stake),
        );
    }
}

fn ties(chain: &mut Recorder) {
    let join =
        |chain: &Recorder, stake| [9, 8].map(|it| chain.draft(&[chain.create(it, stake)]).direct());
    chain.block("two equal newcomers, and one place", &join(chain, 700), Vec::new(), false);
    let mut txs = join(chain, 500).to_vec();
    txs.push(chain.draft(&[chain.undelegate_all(&operator(6), 6)]).direct());
    chain.block("two equals wait, and a place falls free", &txs, Vec::new(), false);
}

fn places(chain: &mut Recorder) {
    let (first, second) = (operator(8), operator(9));
    let undone = chain.spend(&[chain.create(8, 700), chain.undelegate(&first, 8, 701)]);
    chain.keep("a joining that its second message undoes", &[undone], Vec::new());
    chain.play("node8 joins, and unseats node6", &[chain.create(8, 700)]);
    chain.play("node9 joins, and waits", &[chain.create(9, 300), chain.delegate("dana", 9, 50)]);
    chain.play("node9 nearly draws level with node6", &[chain.delegate("alice", 9, 255)]);
    chain.play("node8 shrinks, and gives up its place", &[chain.undelegate(&first, 8, 500)]);
    chain.play(
        "node9 enters and leaves in one block",
        &[chain.delegate("alice", 9, 900), chain.undelegate("alice", 9, 900)],
    );
    chain.play("node5 is unjailed, twice", &[chain.unjail(5), chain.unjail(5)]);
    chain.play(
        "node9 is jailed outside the set",
        &[chain.undelegate(&second, 9, 295), chain.unjail(9)],
    );
    chain.play("node9 bonds again, and is free", &[chain.delegate(&second, 9, 5), chain.unjail(9)]);
    let jailed = chain.spend(&[
        chain.undelegate(&operator(1), 1, 900),
        chain.delegate(&operator(1), 1, 900),
        chain.unjail(1),
    ]);
    chain.keep("node1 is jailed and back in one transaction", &[jailed], Vec::new());
    chain.play(
        "node8's operator leaves",
        &[chain.undelegate_all(&first, 8), chain.delegate("dana", 8, 5)],
    );
    chain.play(
        "it returns with too little, and with enough",
        &[
            chain.delegate(&first, 8, 5),
            chain.delegate(&first, 8, 10),
            chain.delegate("dana", 8, 5),
        ],
    );
    let named = |validator, name: &str| chain.edit(validator).with("/description/moniker", name);
    let names = [named(0, "zero"), named(1, "node0"), named(0, "node0"), named(1, "zero")];
    chain.play("a former name stays its validator's", &names);
}

fn commission(chain: &mut Recorder) {
    let rate = |chain: &Recorder, rate| chain.edit(0).with("/commission_rate", percent(rate));
    chain.set_time(DAY + 123_456_789);
    let changed = chain.time();
    chain.play("a commission rises, and again", &[rate(chain, 15), rate(chain, 16)]);
    chain.play("a bond settles it", &[chain.delegate("alice", 0, 333)]);
    chain.set_time(changed + DAY - 1);
    chain.play("it falls a nanosecond too soon", &[rate(chain, 1)]);
    chain.set_time(changed + DAY);
    chain.play("it falls after a day", &[rate(chain, 1)]);
    let least = chain.edit(0).with("/min_self_delegation", "1500");
    chain.play("a minimum rises, and stays", &[least.clone(), least]);
    chain.play(
        "a delegator takes all, twice",
        &[chain.undelegate_all("alice", 0), chain.undelegate_all("alice", 0)],
    );
}

fn payments(chain: &mut Recorder) {
    let due = chain.time() + UNBONDING_TIME;
    chain.play("an unbonding that waits for its time", &[chain.undelegate("dana", 0, 7)]);
    chain.idle("its blocks pass", 20);
    chain.set_time(due - 1);
    chain.idle("a nanosecond before it is due", 1);
    chain.set_time(due);
    chain.idle("it is due", 1);

    chain.play(
        "unbondings that wait for their blocks",
        &[chain.undelegate("dana", 1, 8), chain.undelegate("dana", 0, 9)],
    );
    chain.set_time(chain.time() + UNBONDING_TIME);
    chain.idle("their time has passed", 21);
}

fn burning(chain: &mut Recorder) {
    let first = chain.height;
    for stake in [1, 2, 4, 8] {
        chain.play(
            &format!("{stake} unbond from node2, and from node0"),
            &[chain.undelegate("dana", 2, stake), chain.undelegate("dana", 0, stake)],
        );
    }
    chain.idle("they wait", 3);
    for after in 1..=6 {
        let (name, height) =
            (format!("an offence {after} blocks after the first unbonding"), first + after);
        chain.evidence(&name, chain.stage(2, Kind::DoubleVote, height));
        let report = Report { height: height.cast_signed(), ..report(chain, DUPLICATE_VOTE, 2) };
        chain.block(&format!("a report of {name}"), &[], vec![report], false);
    }
    for kind in Kind::ALL {
        chain.evidence(&format!("{kind}, while stake unbonds"), chain.stage(2, kind, first + 4));
    }
    chain.block("a light-client attack", &[], vec![report(chain, LIGHT_CLIENT_ATTACK, 2)], false);

    let offence = |after| chain.submit(chain.stage(2, Kind::DoubleVote, first + after));
    let [late, earlier, earliest] = [6, 5, 4].map(offence);
    let [before, after] = [16, 32].map(|stake| chain.spend(&[chain.undelegate("dana", 2, stake)]));
    chain.keep("a slash between two unbondings", &[before, late.clone(), after], Vec::new());
    chain.keep("the same evidence again", &[late], Vec::new());
    chain.keep("earlier offences reach further", &[earlier.clone(), earliest, earlier], Vec::new());
    let false_slash = FalseSlash { tx: chain.slash(2, chain.test_validators.slander(2, 1)) };
    chain.evidence("a false MsgSlash reaches all", false_slash.clone());
    chain.set_time(chain.time() + UNBONDING_TIME);
    chain.idle("what is left is paid", 21);
    chain.evidence("evidence after the payment", false_slash);
    chain.evidence(
        "evidence against node6, long outside the set",
        chain.stage(6, Kind::DoubleVote, 1),
    );
}

/// One more than a block pays.
fn flood(chain: &mut Recorder) {
    let one = chain.undelegate(&operator(5), 5, 1);
    chain.play("a bond for them", &[chain.delegate(&operator(5), 5, 500)]);
    let txs = [500, 500, 500, 1].map(|count| chain.spend(&vec![one.clone(); count]));
    chain.keep("1,501 unbondings", &txs, Vec::new());
    chain.set_time(chain.time() + UNBONDING_TIME);
    chain.idle("they are paid in two blocks", 22);
}
