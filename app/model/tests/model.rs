//! Each check holds within a small bound, and fails once a safeguard is off.
#![allow(clippy::unwrap_used)]

use std::process::Command;

fn run(arguments: &str) -> (Option<i32>, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tenderstake-model"));
    let output = command.args(arguments.split_whitespace()).output().unwrap();
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[track_caller]
fn holds(arguments: &str) -> String {
    let (code, output) = run(arguments);
    assert!(code == Some(0) && output.starts_with("It holds in all"), "{arguments}: {output}");
    output
}

/// And some run comes to what the check is about.
#[track_caller]
fn holds_in_earnest(arguments: &str) {
    let output = holds(arguments);
    assert!(!output.contains("too small"), "{arguments}: {output}");
}

#[track_caller]
fn fails(arguments: &str, property: &str) {
    let (code, output) = run(arguments);
    let expected = format!("It is not always true that {property}:\n  ");
    assert!(code == Some(1) && output.starts_with(&expected), "{arguments}: {output}");
}

#[test]
fn an_honest_node_is_innocent_with_the_guard_and_without() {
    for rules in ["", "--without guard", "--protocol 1"] {
        holds_in_earnest(&format!("innocence --rounds 3 --faults 0 {rules}"));
        holds(&format!("innocence --rounds 2 --faults 1 {rules}"));
    }
}

#[test]
fn it_is_not_without_any_one_rule_for_abstaining() {
    for rule in ["unknown-round", "missing-polka", "locked-proposer"] {
        fails(&format!("innocence --rounds 2 --without {rule}"), "the node is innocent");
    }
    // These take a prevote that breaks a lock, which the guard would prevent.
    for (rule, rounds) in [
        ("prevote-not-logged", 2),
        ("unreleased-lock", 2),
        ("unknown-lock", 3),
        ("forgotten-lock", 3),
    ] {
        fails(
            &format!("innocence --rounds {rounds} --without guard,{rule}"),
            "the node is innocent",
        );
    }
}

#[test]
fn only_the_guard_holds_prevotes_to_the_rule() {
    holds_in_earnest("prevotes --rounds 3 --faults 0");
    holds("prevotes --rounds 2 --faults 1");
    fails("prevotes --rounds 2 --without guard", "its prevotes keep the rule");
}

#[test]
fn a_fork_convicts_on_the_latest_protocol_and_may_not_on_protocol_1() {
    holds_in_earnest("forks --rounds 2");
    fails("forks --rounds 2 --protocol 1", "a fork convicts a member");
}

#[test]
fn a_calm_network_decides_if_the_guard_lapses_and_repeats_itself() {
    holds_in_earnest("progress --rounds 2");
    fails("progress --rounds 1 --without lapse", "a calm network decides");
    fails("progress --rounds 2 --window 1 --faults 2 --without repeat", "a calm network decides");
}

#[test]
fn a_window_that_does_not_fit_cores_is_refused() {
    for window in ["0", "3", "16"] {
        let (code, output) = run(&format!("forks --window {window}"));
        assert!(code == Some(2) && output.contains("it must divide 8"), "{output}");
    }
}
