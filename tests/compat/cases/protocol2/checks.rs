//! Each result code of each staking message, and the order of its checks.

use serde_json::{Value, json};
use tenderstake_core::Kind;

use super::message::{Message, percent};
use super::{DAY, JOINERS, Recorder, STAKES, address, operator, reporter};

/// A JSON pointer, and what it is set to.
type Fault = (&'static str, Value);

pub fn record(chain: &mut Recorder) {
    numbers(chain);
    lengths(chain);
    identities(chain);
    every_validator(chain, "at genesis");
    creating(chain);
    editing(chain, "on the first day");
    chain.set_time(DAY);
    editing(chain, "a day later");

    chain.keep(
        "node2 is slashed",
        &[chain.submit(chain.stage(2, Kind::DoubleVote, 1))],
        Vec::new(),
    );
    chain.play(
        "operators leave node1, which has a delegator, and node6",
        &[chain.undelegate_all(&operator(1), 1), chain.undelegate_all(&operator(6), 6)],
    );
    every_validator(chain, "after a slash, a jailing and a leaving");
    bonding(chain);
    identities(chain);
}

/// Each fault alone, and with each later one of another field: the code tells which is checked first.
pub fn pairs(chain: &mut Recorder, message: &Message, faults: &[Fault]) {
    let label = |(pointer, value): &Fault| format!("{pointer} {:.24}", value.to_string());
    for (index, first) in faults.iter().enumerate() {
        let (faulty, name) = (
            message.with(first.0, first.1.clone()),
            format!("{} with {}", message.name(), label(first)),
        );
        chain.attempt(&name, faulty.clone());
        let is_apart = |it: &&Fault| it.0 != first.0 && faulty.value.pointer(it.0).is_some();
        for second in faults[index + 1..].iter().filter(is_apart) {
            chain.attempt(
                &format!("{name} and {}", label(second)),
                faulty.with(second.0, second.1.clone()),
            );
        }
    }
}

fn numbers(chain: &mut Recorder) {
    let (create, largest) = (chain.create(JOINERS[0], 700), u128::MAX.to_string());
    let fields = [
        (create.clone(), "/value/amount"),
        (create.clone(), "/min_self_delegation"),
        (create.clone(), "/commission/rate"),
        (create.clone(), "/commission/max_rate"),
        (create, "/commission/max_change_rate"),
        (chain.edit(0), "/commission_rate"),
        (chain.edit(0), "/min_self_delegation"),
        (chain.delegate("dana", 0, 5), "/amount/amount"),
        (chain.undelegate("dana", 0, 5), "/amount/amount"),
    ];
    for (message, pointer) in fields {
        for text in [
            "",
            "0",
            "1",
            "0010",
            "-1",
            "-",
            "+10",
            "1.0",
            "1e1",
            "٥",
            &largest,
            &format!("{largest}0"),
        ] {
            chain.attempt(
                &format!("{} with {pointer} {text:?}", message.name()),
                message.with(pointer, text),
            );
        }
    }
}

/// A name counts letters, and the other texts count bytes.
fn lengths(chain: &mut Recorder) {
    for message in [chain.create(JOINERS[0], 700), chain.edit(0)] {
        let limits = [
            ("moniker", 140),
            ("identity", 1500),
            ("website", 70),
            ("security_contact", 70),
            ("details", 140),
        ];
        for (field, letters) in limits {
            for more in ["", "e"] {
                let text = "é".repeat(letters) + more;
                let name = format!("{} with {} bytes of {field}", message.name(), text.len());
                chain.attempt(&name, message.with(&format!("/description/{field}"), text));
            }
        }
        for name in ["", " \t", "\u{a0}", "node0", "node1", "Node1", "node1 ", "[do-not-modify]"] {
            chain.attempt(
                &format!("{} named {name:?}", message.name()),
                message.with("/description/moniker", name),
            );
        }
    }
    chain.attempt(
        "MsgEditValidator with an empty description",
        chain.edit(0).with("/description", json!({})),
    );
}

/// Who may not operate a validator, beside each thing that is checked near that.
fn identities(chain: &mut Recorder) {
    for sender in [operator(2), reporter(chain.id, 0), "pauper".into(), "whale".into()] {
        let create = chain.create(JOINERS[0], 700).by(&sender).with("/delegator_address", "");
        let create = create.with("/validator_address", chain.valoper_of(&sender));
        for (name, message) in [
            ("nothing else", create.clone()),
            ("a taken key", create.with("/pubkey/key", chain.consensus_key(2))),
            ("a key of small order", create.with("/pubkey/key", "00".repeat(32))),
            ("a taken name", create.with("/description/moniker", "node2")),
            ("a third", create.with("/value/amount", "9000")),
            ("too much power", create.with("/value/amount", (1_u128 << 62).to_string())),
        ] {
            chain.attempt(&format!("MsgCreateValidator by {sender}, with {name}"), message);
        }
    }
}

/// Each message by each kind of sender, for each status that a validator has now.
fn every_validator(chain: &mut Recorder, when: &str) {
    for index in 0..=STAKES.len() {
        let mut messages = vec![
            chain.edit(index),
            chain.delegate("pauper", index, 5),
            chain.delegate("whale", index, 1 << 62),
        ];
        for owner in ["dana", &operator(index)] {
            messages.extend([
                chain.delegate(owner, index, 5),
                chain.delegate(owner, index, 9000),
                chain.undelegate(owner, index, 5),
                chain.undelegate(owner, index, 9000),
                chain.undelegate_all(owner, index),
                chain.unjail(index).by(owner),
            ]);
        }
        messages.push(chain.unjail(index).by(&reporter(chain.id, index)));
        for message in messages {
            let amount = message.value["amount"]["amount"].as_str().unwrap_or_default();
            chain.attempt(
                &format!(
                    "{when}: {} {amount} for node{index} by {}",
                    message.name(),
                    message.sender
                ),
                message.clone(),
            );
        }
    }
}

fn creating(chain: &mut Recorder) {
    let faults = [
        ("/validator_address", chain.wallet(&operator(JOINERS[0])).address.into()),
        ("/validator_address", chain.valoper(0).into()),
        ("/delegator_address", "nobody".into()),
        ("/delegator_address", chain.wallet("bob").address.into()),
        ("/commission/rate", "-1".into()),
        ("/commission/rate", percent(21).into()),
        ("/commission/max_rate", "x".into()),
        ("/commission/max_rate", percent(101).into()),
        ("/commission/max_change_rate", percent(21).into()),
        ("/min_self_delegation", "0".into()),
        ("/min_self_delegation", "701".into()),
        ("/pubkey/type", "/cosmos.crypto.secp256k1.PubKey".into()),
        ("/pubkey/key", "07".repeat(31).into()),
        ("/pubkey/key", "00".repeat(32).into()),
        ("/pubkey/key", chain.consensus_key(0).into()),
        ("/value/denom", "token".into()),
        ("/value/amount", "9000".into()),
        ("/value/amount", "1000001".into()),
        ("/description/website", "w".repeat(141).into()),
        ("/description/moniker", "".into()),
        ("/description/moniker", "node0".into()),
    ];
    let create = chain.create(JOINERS[0], 700);
    pairs(chain, &create, &faults);
    let all =
        json!({"rate": percent(100), "max_rate": percent(100), "max_change_rate": percent(100)});
    chain.attempt("MsgCreateValidator with a commission of all", create.with("/commission", all));
    chain.attempt(
        "MsgCreateValidator with just its minimum",
        create.with("/min_self_delegation", "700"),
    );
}

fn editing(chain: &mut Recorder, when: &str) {
    let faults = [
        ("/validator_address", "nobody".into()),
        ("/validator_address", chain.valoper(1).into()),
        ("/description/details", "d".repeat(281).into()),
        ("/description/moniker", "node1".into()),
        ("/commission_rate", "-1".into()),
        ("/commission_rate", percent(15).into()),
        ("/commission_rate", percent(16).into()),
        ("/commission_rate", percent(21).into()),
        ("/commission_rate", percent(101).into()),
        ("/min_self_delegation", "0".into()),
        ("/min_self_delegation", "1".into()),
        ("/min_self_delegation", "9000".into()),
    ];
    chain.idle(when, 1);
    pairs(chain, &chain.edit(0), &faults);
}

fn bonding(chain: &mut Recorder) {
    let validators = [
        chain.wallet("dana").address,
        address("cosmosvaloper", &[7; 32]),
        chain.valoper(JOINERS[0]),
        chain.valoper(2),
        chain.valoper(6),
    ];
    let mut faults: Vec<Fault> = vec![
        ("/delegator_address", "nobody".into()),
        ("/delegator_address", chain.wallet("bob").address.into()),
    ];
    faults.extend(validators.iter().map(|it| ("/validator_address", it.as_str().into())));
    pairs(chain, &chain.undelegate_all("dana", 0), &faults);
    faults.extend([
        ("/amount/denom", "token".into()),
        ("/amount/amount", "0".into()),
        ("/amount/amount", "1000001".into()),
    ]);
    pairs(chain, &chain.delegate("dana", 0, 5), &faults);
    pairs(chain, &chain.undelegate("dana", 0, 5), &faults);
    pairs(chain, &chain.unjail(5), &validators.map(|it| ("/address", it.into())));
    let slashed = [
        ("/commission_rate", "-1".into()),
        ("/description/moniker", "node1".into()),
        ("/min_self_delegation", "0".into()),
    ];
    pairs(chain, &chain.edit(2), &slashed);
}
