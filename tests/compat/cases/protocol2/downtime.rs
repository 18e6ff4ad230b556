//! Missed blocks and jailing, down to the last validator.

use tenderstake_core::Kind;

use super::{Recorder, STAKES, WINDOW, operator, reporter};
use crate::abci::Hex;
use crate::cases::history::{DUPLICATE_VOTE, report};

const UNKNOWN: i32 = 0;
const ABSENT: i32 = 1;
const COMMIT: i32 = 2;
const NIL: i32 = 3;

/// The validator that the others leave alone in the set.
const LAST: usize = 7;

pub fn record(chain: &mut Recorder) {
    for block in 0..WINDOW + 20 {
        commit(chain, |validator| habit(validator, block));
        chain.idle(&format!("commit {block} of mixed habits"), 1);
    }
    let keys = [
        (3, operator(3)),
        (3, reporter(chain.id, 0)),
        (3, reporter(chain.id, 3)),
        (4, reporter(chain.id, 4)),
        (1, reporter(chain.id, 1)),
    ];
    chain.play("who may unjail", &keys.map(|(validator, key)| chain.unjail(validator).by(&key)));

    for block in 0..WINDOW / 2 {
        commit(chain, |_| ABSENT);
        chain.idle(&format!("commit {block} of nobody"), 1);
    }
    commit(chain, |_| ABSENT);
    let unjail = chain.draft(&[chain.unjail(0)]).direct();
    chain.tx("an unjailing in the block that jails", unjail);
    // The empty block that took its place ended each absence, but forgot none.
    for _ in 0..10 {
        commit(chain, |_| ABSENT);
        chain.idle("all but the last are jailed", 1);
    }
    last_validator(chain);
}

fn habit(validator: usize, block: u64) -> i32 {
    let is_absent = match validator {
        0 => return if block < WINDOW / 2 + 5 { NIL } else { UNKNOWN },
        2 => !block.is_multiple_of(8),
        6 => block % 10 < 3 || block % 10 == 4 || block % 20 >= 12,
        LAST => false,
        _ => true,
    };
    if is_absent { ABSENT } else { COMMIT }
}

/// Those outside the set, and a stranger, are listed too.
fn commit(chain: &mut Recorder, flag: impl Fn(usize) -> i32) {
    let vote =
        |index: usize| (Hex(chain.test_validators.signers[index].address().to_vec()), flag(index));
    chain.last_commit = (0..=STAKES.len()).map(vote).collect();
}

fn last_validator(chain: &mut Recorder) {
    let owner = operator(LAST);
    chain.attempt(
        "the last validator's operator leaves its delegator",
        chain.undelegate_all(&owner, LAST),
    );
    chain.attempt("a bond to the last validator", chain.delegate("dana", LAST, 5));
    chain.attempt("a newcomer as large", chain.create(8, 400));
    chain.play(
        "its delegator leaves, and its operator cannot",
        &[chain.undelegate_all("dana", LAST), chain.undelegate_all(&owner, LAST)],
    );
    let evidence = chain.submit(chain.stage(LAST, Kind::DoubleVote, chain.height));
    chain.keep("it is spared, and its unbonding burnt", &[evidence], Vec::new());
    chain.keep("a report of it", &[], vec![report(chain, DUPLICATE_VOTE, LAST)]);
    for message in [
        chain.delegate("dana", LAST, 5),
        chain.undelegate(&owner, LAST, 5),
        chain.edit(LAST),
        chain.unjail(LAST),
    ] {
        chain.attempt(&format!("{} for the spared validator", message.name()), message);
    }
    chain.attempt("an unjailing lets it be slashed", chain.unjail(0));
    chain.play("a small newcomer lets it be slashed", &[chain.create(8, 10)]);
    chain.play("the others return", &[0, 1, 2, LAST].map(|validator| chain.unjail(validator)));
    chain.idle("an empty block", 1);
}
