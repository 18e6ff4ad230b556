//! What the protocol promises, and that the lab notices when a promise is broken.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use tenderstake_core::Kind;
use tenderstake_lab::protocol::RuleSet;
use tenderstake_lab::sim::{Outcome, RunFailure, RunSpec};
use tenderstake_lab::{Strategy as Play, measure, report};

use crate::{args, example, resolve, scenario};

const SHORT: &str = "--duration 6s --stable-after 1s";

/// Rounds fail all the time, so players lock, skip ahead and propose again.
pub const STORM: &str = "--duration 25s --stable-after 24s --start 0s --timeout 200ms --timeout-step 10ms --build-time 20ms --partition 600ms";

const DEVIATIONS: [(Play, Kind); 7] = [
    (Play::DoubleVote, Kind::DoubleVote),
    (Play::DoubleProposal, Kind::DoubleProposal),
    (Play::ProposalAfterLock, Kind::ProposalAfterLock),
    (Play::BrokenLock, Kind::BrokenLock),
    (Play::InvalidTransition, Kind::InvalidTransition),
    (Play::InvalidValue, Kind::InvalidValue),
    (Play::FalseAccusation, Kind::FalseAccusation),
];

fn convictions(outcome: &Outcome) -> Vec<Kind> {
    outcome.chain.iter().flat_map(|block| &block.deviators).map(|(_, kind)| *kind).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn under_a_third_nothing_forks_and_only_deviators_are_slashed(
        stakes in prop::collection::vec(10..20_u64, 4..8),
        strategy in select(Play::all()),
        regime in select(&[RuleSet::Paper, RuleSet::Paper, RuleSet::Live, RuleSet::Plain][..]),
        peers in 2..5,
        seed: u64,
    ) {
        let stakes = stakes.iter().map(u64::to_string).collect::<Vec<_>>().join(",");
        let scenario = scenario(&format!("{STORM} --stakes {stakes} --peers {peers}"));
        let outcome = RunSpec::new(regime, strategy, seed).run(&scenario);
        prop_assert_eq!(outcome.failure(regime == RuleSet::Paper), None);
    }
}

#[test]
fn each_deviation_is_slashed_as_what_it_is_with_real_signatures() {
    let scenario =
        scenario("--duration 4s --stable-after 0s --stakes 9,8,7,6 --signatures ed25519");
    for (strategy, kind) in DEVIATIONS {
        let outcome = RunSpec::new(RuleSet::Paper, strategy, 1).run(&scenario);
        assert_eq!(
            (convictions(&outcome), outcome.failure(true)),
            (vec![kind], None),
            "{strategy}"
        );
    }
}

#[test]
fn the_stand_in_signatures_change_no_event() {
    let times = |signatures: &str| {
        let scenario =
            scenario(&format!("--duration 2s --stable-after 0s --signatures {signatures}"));
        let chain = RunSpec::new(RuleSet::Live, Play::DoubleVote, 1).run(&scenario).chain;
        Vec::from_iter(chain.into_iter().map(|block| (block.time, block.signers, block.deviators)))
    };
    let real = times("ed25519");
    assert!(real.len() > 2);
    assert_eq!(real, times("stand-in"));
}

#[test]
fn with_a_rule_turned_off_its_deviation_goes_free() {
    for (strategy, kind) in DEVIATIONS {
        let scenario = scenario(&format!("{SHORT} --disable {kind}"));
        let failure = RunSpec::new(RuleSet::Paper, strategy, 1).run(&scenario).failure(true);
        assert!(
            matches!(failure, Some(RunFailure::WentFree(_, free)) if free.kind == kind),
            "{strategy}"
        );
    }
}

#[test]
fn what_the_live_chain_cannot_prove_goes_free_there_alone() {
    let scenario = scenario(SHORT);
    for strategy in
        [Play::BrokenLock, Play::NoProof, Play::OutOfTurn, Play::FalsePolRound, Play::PrematureNil]
    {
        let [paper, live] = [RuleSet::Paper, RuleSet::Live]
            .map(|regime| RunSpec::new(regime, strategy, 1).run(&scenario));
        assert!(!convictions(&paper).is_empty() && paper.at_large().count() == 0, "{strategy}");
        assert!(convictions(&live).is_empty() && live.at_large().count() > 0, "{strategy}");
    }
}

#[test]
fn a_forgotten_lock_is_caught_by_the_papers_proofs_and_by_the_live_ones() {
    let scenario = scenario(STORM);
    for regime in [RuleSet::Paper, RuleSet::Live] {
        let mut runs = (1..40).map(|seed| RunSpec::new(regime, Play::Amnesia, seed).run(&scenario));
        assert!(
            runs.any(|outcome| convictions(&outcome).contains(&Kind::BrokenLock)),
            "{regime:?}"
        );
    }
}

#[test]
fn an_adversary_over_a_third_forks_and_the_failure_can_be_replayed() {
    let scenario = resolve(args("--seeds 2 --scenario", &[&example("over-a-third")])).unwrap();
    let results = measure::experiment(&scenario, || {});
    assert!(results.forks > 0);
    let text = report::post_mortem(&scenario, &results.failures[0]);
    assert!(
        text.contains("decided two blocks at height 1") && text.contains(" decides block "),
        "{text}"
    );
    assert!(text.contains("--trace --seed 1 --strategies split-brain"), "{text}");
}

#[test]
fn the_chain_moves_once_timeouts_outgrow_the_delays() {
    let scenario = scenario("--duration 20s --stable-after 2s --timeout 1ms --timeout-step 40ms");
    let chain = RunSpec::new(RuleSet::Paper, Play::Silence, 1).run(&scenario).chain;
    assert!(chain.len() > 2 && chain.iter().all(|block| block.round > 3), "{chain:?}");
}

#[test]
fn a_seed_repeats_its_run_and_another_does_not() {
    let scenario = scenario(SHORT);
    let trace = |seed| {
        let mut lines = Vec::new();
        RunSpec::new(RuleSet::Paper, Play::SplitBrain, seed)
            .trace(&scenario, |line| lines.push(line));
        lines
    };
    assert_eq!(trace(1), trace(1));
    assert_ne!(trace(1), trace(2));
}

#[test]
fn a_hundred_players_slash_their_deviators() {
    let flags = args("--duration 1s --stable-after 0s --scenario", &[&example("hundred-players")]);
    let scenario = resolve(flags).unwrap();
    let outcome = RunSpec::new(RuleSet::Paper, Play::DoubleVote, 1).run(&scenario);
    assert_eq!(scenario.genesis().validators().len(), 100);
    assert_eq!(
        (convictions(&outcome).len(), outcome.failure(true)),
        (scenario.coalition.len(), None)
    );
}
