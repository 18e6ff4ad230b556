//! The statistics, the reward rules, and the results that they give.

use tenderstake_core::{Hash, Kind};
use tenderstake_lab::measure::{Estimate, PayoffVerdict, Results, Row, experiment, run_specs};
use tenderstake_lab::sim::Block;
use tenderstake_lab::{Rules, Strategy, report};

use crate::scenario;

fn assert_near(found: &[f64], expected: &[f64]) {
    let near = found.len() == expected.len()
        && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-3);
    assert!(near, "{found:?} is not {expected:?}");
}

fn row(results: &Results, rules: Rules, name: Strategy) -> &Row {
    let comparison = results.all().find(|comparison| comparison.rules == rules).unwrap();
    comparison.strategies.iter().find(|row| row.name == name).unwrap()
}

#[test]
fn intervals_match_the_tables() {
    // Student's t for 4 degrees of freedom is 2.776.
    let five = Estimate::mean([1.0, 2.0, 3.0, 4.0, 5.0]).unwrap();
    assert_near(&[five.low(), five.mean, five.high()], &[1.037, 3.0, 4.963]);
    assert_eq!(Estimate::mean([2.0]), Some(Estimate { mean: 2.0, interval: None }));
    assert_eq!(Estimate::mean([]), None);
    assert_near(&Estimate::rate(0, 100).interval.unwrap(), &[0.0, 0.0362]);
    assert_near(&Estimate::rate(5, 10).interval.unwrap(), &[0.187, 0.813]);
}

#[test]
fn each_rule_pays_and_punishes_as_it_says() {
    let genesis = scenario("--stakes 40,30,20,10 --reward 10").keyring.genesis;
    let block = |author, signers: &[usize], deviators: &[(usize, Kind)]| Block {
        hash: Hash::of(""),
        time: 0,
        round: 0,
        author,
        signers: signers.into(),
        deviators: deviators.into(),
    };
    let chain = [block(0, &[], &[]), block(1, &[0, 2, 3], &[(3, Kind::DoubleVote)])];
    let after = |rules: Rules| rules.stakes(&genesis, &chain, &[0, 2]).remove(1);
    assert_near(&after(Rules::Paper), &[48.4, 36.3, 24.2, 0.0]);
    assert_near(&after(Rules::Signers), &[46.0, 30.0, 23.0, 0.0]);
    assert_near(&after(Rules::Proposer), &[50.0, 39.0, 20.0, 0.0]);
    assert_near(&after(Rules::Cosmos), &[48.444, 36.333, 24.222, 10.45]);
}

#[test]
fn paying_signers_rewards_censorship_and_the_paper_does_not() {
    let flags = "--strategies omit-precommits,double-vote,silence --rules paper,signers --seeds 6";
    let results =
        experiment(&scenario(&format!("{flags} --duration 10s --stable-after 0s")), || {});
    assert_eq!((results.runs, results.forks, results.honest_slashed), (24, 0, 0));

    let [fair, unfair] =
        [Rules::Paper, Rules::Signers].map(|rules| row(&results, rules, Strategy::OmitPrecommits));
    assert_eq!((fair.verdict, fair.gains_share()), (PayoffVerdict::Ties, false));
    assert_eq!((unfair.verdict, unfair.gains_share()), (PayoffVerdict::Beats, true));
    assert_eq!(row(&results, Rules::Paper, Strategy::Silence).verdict, PayoffVerdict::Loses);

    let slashed = row(&results, Rules::Paper, Strategy::DoubleVote);
    assert_eq!((slashed.payoff_vs_honest, slashed.deviators, slashed.went_free), (0.0, 12, 0));
    assert_near(&[slashed.share[0].mean, slashed.share.last().unwrap().mean], &[0.31, 0.0]);
    assert!(slashed.seconds_to_slash.unwrap().is_above(0.0));
}

#[test]
fn the_json_is_the_same_on_any_number_of_threads() {
    let scenario =
        scenario("--strategies no-wait,ignore-evidence --seeds 3 --duration 3s --seed 9");
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        report::json(&pool.install(|| experiment(&scenario, || {})))
    });
    assert_eq!(one, three);

    let json: serde_json::Value = serde_json::from_str(&one).unwrap();
    assert_eq!([&json["runs"], &json["forks"], &json["honest_slashed"]], [36, 0, 0]);
    assert_eq!(json["strategies"][0]["name"], "no-wait");
    assert!(json["strategies"][0]["payoff_vs_honest"].is_f64());
}

#[test]
fn the_default_makes_over_a_thousand_runs() {
    assert!(run_specs(&scenario("")).len() >= 1000);
}
