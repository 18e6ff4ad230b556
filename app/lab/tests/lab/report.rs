//! What the results say.

use serde_json::Value;
use tenderstake_core::Protocol;
use tenderstake_lab::measure::experiment;
use tenderstake_lab::{Command, Rules, report};

use crate::{example, json, number, parse, scenario, study};

#[test]
fn a_fork_rate_counts_only_the_runs_of_its_strategy() {
    let flags =
        format!("--scenario {} --seeds 3 --duration 6s --stable-after 4s", example("over-a-third"));
    let study = study(&flags);
    let json: Value = serde_json::from_str(&study.json()).unwrap();
    let (forks, row) = (number(&json["forks"]), &json["strategies"][0]);
    assert!(forks > 0.0 && json["runs"] == 6 && row["runs"] == 3);
    assert!((number(&row["fork_rate"]["mean"]) - forks / 3.0).abs() < 1e-9);
    let opening = format!("The strategy split-brain broke a guarantee in {forks} seed");
    assert!(json["answer"][0].as_str().unwrap().starts_with(&opening));

    let released = report::table(&experiment(&scenario(&flags), || {}));
    for text in [study.table(), study.html().unwrap(), released] {
        assert!(text.contains(&format!("split-brain forked {forks} of 3 seeds")), "{text}");
        assert!(!text.contains("is under"), "{text}");
    }
}

#[test]
fn the_answer_has_three_sentences_and_explains_each_rule_set_where_it_first_appears() {
    for flags in ["--seeds 1", "--seeds 3", "--seeds 2 --rules cosmos --reward 0 --price-idling"] {
        let study =
            study(&format!("--strategies omit-precommits --duration 3s --stable-after 0s {flags}"));
        let json: Value = serde_json::from_str(&study.json()).unwrap();
        let answer: [String; 3] = serde_json::from_value(json["answer"].clone()).unwrap();
        let page = study.html().unwrap();
        let body = page.split_once("</h1>").unwrap().1;
        assert!(body.starts_with(&format!("<div class=\"answer\"><p>{}</p>", answer[0])), "{body}");
        assert!(!page.contains("NaN"));

        let others = json["comparisons"].as_array().unwrap().iter();
        for table in others.chain([&json]) {
            let rules: Rules = serde_json::from_value(table["rules"].clone()).unwrap();
            let after = answer.concat().split_once(&format!("“{rules}”")).unwrap().1.to_owned();
            assert!(after.starts_with(" ("), "{answer:?}");
        }
    }
}

#[test]
fn every_released_json_field_is_still_there_with_its_value() {
    fn holds(new: &Value, old: &Value) -> bool {
        match old {
            Value::Object(old) => {
                old.iter().all(|(key, old)| new.get(key).is_some_and(|new| holds(new, old)))
            }
            Value::Array(old) => new.as_array().is_some_and(|new| {
                new.len() == old.len() && new.iter().zip(old).all(|(new, old)| holds(new, old))
            }),
            _ => new == old,
        }
    }
    let flags = "--strategy broken-lock,silence --seeds 2 --duration 2s --disable broken-lock";
    let released = serde_json::to_value(experiment(&scenario(flags), || {})).unwrap();
    assert_ne!(released["failures"], serde_json::json!([]));
    assert!(holds(&json(flags), &released));
}

#[test]
fn all_experiments_run_by_default_and_give_the_same_on_any_number_of_threads() {
    let flags = "--stakes 4,3,3,3 --rules live --seeds 1 --duration 700ms --stable-after 0s";
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| json(flags))
    });
    assert_eq!(one, three);
    assert_eq!(
        [&one["searches"][0]["tried"], &one["terms"]["protocol"]],
        [60, Protocol::LATEST.number()]
    );
    assert_eq!(one["idling"].as_array().unwrap().len(), 4);
}

#[test]
fn the_help_lists_the_names_and_the_choices() {
    let help = parse::<Command>("--help", &[]).unwrap_err().to_string();
    for words in ["broken-lock-no-proof:", "broken-lock-with-proof:", "commit=omit", "--node-cost"]
    {
        assert!(help.contains(words), "{help}");
    }
    let error = parse::<Command>("--strategies node=on", &[]).unwrap_err().to_string();
    assert!(error.contains("use honest, off, off-unjail, part-time"), "{error}");
}
