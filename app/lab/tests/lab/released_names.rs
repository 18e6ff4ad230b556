//! A program written against the released names still builds and runs.
#![allow(deprecated)]

use tenderstake_core::Ledger;
use tenderstake_core::certificate::{Entry, Gap};
use tenderstake_lab::measure::Verdict::*;
use tenderstake_lab::measure::{self, Findings, Rules, experiment, trials};
use tenderstake_lab::protocol::Regime::*;
use tenderstake_lab::protocol::Tag::Prevote;
use tenderstake_lab::protocol::{Care, Context, Court, Draft, Fault, Pen, Phase, Player, Standing};
use tenderstake_lab::sim::{Conditions, Failure, Millis, Scheduler, Trial};
use tenderstake_lab::{Strategy, report};

use crate::scenario;

#[test]
fn of_the_protocol() {
    let keyring = scenario("").keyring;
    let context =
        Context { regime: Paper, disabled: Vec::new(), verifier: keyring.verifier(), seed: 0 };
    let (ledger, player) = (Ledger::new(keyring.genesis.clone()), Player::new(&context, 0));
    assert_eq!(player.state().phase, Phase::Propose);
    assert_eq!(context.examiner(&ledger, 1).entry(&Entry::Genesis, 0), Ok(()));

    let draft = Draft { tag: Prevote, height: 1, round: 0, value: None, proof: None };
    let message = Pen::new(keyring.key(0)).sign(draft, &player, Care::Checked).unwrap();
    let standing = Court { context: &context, ledger: &ledger }.standing(&message);
    assert_eq!(standing, Standing::Faulty(Fault::Certificate(Gap::Missing)));
}

#[test]
fn of_an_experiment() {
    let scenario = scenario("--strategies silence --rules live --seeds 1 --duration 1s");
    let Conditions { min_delay_ms, scheduler, .. } = scenario.network;
    assert_eq!((min_delay_ms, scheduler), (Millis::from(10_u8), Scheduler::Adversary));
    let trial = Trial::new(Rules::Live.regime(), Strategy::Silence, 1);
    assert!(trials(&scenario).contains(&trial));
    assert_eq!(trial.run(&scenario).failure(false), None::<Failure>);

    let findings: Findings = experiment(&scenario, || {});
    let first: &measure::Player = &findings.scenario.players[0];
    assert_eq!((first.name.as_str(), findings.main.strategies[0].verdict), ("node0", Unknown));
    assert!(report::table(&findings).contains("silence"));
}
