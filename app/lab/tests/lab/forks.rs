//! What a fork costs under the live rules.

use serde_json::{Value, json};
use tenderstake_lab::{measure, report};

use crate::{example, scenario, study};

/// The example's JSON, and its table and page.
fn fork_by_locks(flags: &str) -> (Value, [String; 2]) {
    let study = study(&format!("--scenario {} --seeds 2 {flags}", example("fork-by-locks")));
    let json: Value = serde_json::from_str(&study.json()).unwrap();
    assert_eq!([&json["forks"], &json["honest_slashed"]], [2, 0]);
    (json, [study.table(), study.html().unwrap()])
}

fn aftermaths(json: &Value) -> impl Iterator<Item = &Value> {
    json["failures"].as_array().unwrap().iter().map(|failure| &failure["aftermath"])
}

#[test]
fn a_fork_by_broken_locks_convicts_its_coalition_once_both_blocks_are_final() {
    let (json, texts) = fork_by_locks("");
    for aftermath in aftermaths(&json) {
        let convicted = aftermath["convicted"].as_array().unwrap();
        assert_eq!(Vec::from_iter(convicted.iter().map(|it| &it["name"])), ["node0", "node1"]);
        let deed = convicted[0]["deed"].as_str().unwrap();
        assert!(deed.contains("height 2") && deed.contains("on both sides of a fork"), "{deed}");
        assert_eq!(aftermath["final"], true);
    }
    let words = "in 2 of 2 forks, and in 2 of those the judge convicts over a third";
    assert!(json["answer"][2].as_str().unwrap().contains(words));
    assert!(texts.iter().all(|text| text.contains(words)), "{}", texts[0]);
    assert!(texts[0].contains("goes free      none"), "{}", texts[0]);
}

#[test]
fn it_goes_free_on_protocol_2_and_while_a_side_has_no_child() {
    for (flags, is_final) in
        [("--protocol 2", true), ("--duration 39s --stable-after 38s --scheduler random", false)]
    {
        let (json, [table, page]) = fork_by_locks(flags);
        for aftermath in aftermaths(&json) {
            assert_eq!(
                [&aftermath["final"], &aftermath["convicted"]],
                [&json!(is_final), &json!([])]
            );
        }
        assert!(table.contains("goes free      broken-lock-fork"), "{table}");
        assert!(page.contains("the judge convicts nobody: the coalition goes free"));
    }
}

#[test]
fn nobody_honest_is_convicted_when_the_sides_meet_or_cannot_both_commit() {
    for flags in ["--stable-after 30s", "--stable-after 10s", "--stable-after 30s --coalition 0"] {
        let flags =
            format!("--scenario {} --seeds 2 --duration 45s {flags}", example("fork-by-locks"));
        let json = crate::json(&flags);
        assert_eq!(json["honest_slashed"], 0, "{flags}");
        assert!(aftermaths(&json).all(|it| it["final"] == false), "{flags}: {json}");
    }
}

#[test]
fn the_post_mortem_shows_the_fork_and_whom_it_convicts() {
    let flags = "--rules live --seeds 2 --duration 20s --stable-after 19s";
    let scenario = scenario(&format!("--scenario {} {flags}", example("over-a-third")));
    let text = report::post_mortem(&scenario, &measure::experiment(&scenario, || {}).failures[0]);
    for words in [
        "  <- fork\n",
        "Both sides committed one more block, and the judge convicts 40.00% of the power.",
        "node0 is guilty of double-",
    ] {
        assert!(text.contains(words), "{text}");
    }
}
