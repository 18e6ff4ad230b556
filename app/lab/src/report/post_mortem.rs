//! A failing run, played again in words.

use crate::Scenario;
use crate::measure::FailedRun;
use crate::sim::RunFailure;

const SHOWN: usize = 30;

/// The seed, the events around the failure, and how to see the rest.
pub fn post_mortem(scenario: &Scenario, run: &FailedRun) -> String {
    let mut lines = Vec::new();
    run.trial.trace(scenario, |line| lines.push(line));
    let label = |player: usize| scenario.genesis().validators()[player].label();
    let focus = match run.failure {
        RunFailure::Fork(_) => None,
        RunFailure::HonestSlashed(_) => lines.iter().position(|line| line.contains(" sends SLASH")),
        RunFailure::WentFree(player, deviation) => {
            let (sender, mark) = (format!("  {}", label(player)), format!("<- {}", deviation.kind));
            lines.iter().position(|line| line.contains(&sender) && line.ends_with(&mark))
        }
    };
    let end = focus.map_or(lines.len(), |focus| lines.len().min(focus + SHOWN / 2));
    let excerpt = lines[end.saturating_sub(SHOWN)..end].join("\n");
    let FailedRun { rules, strategy, seed, what, .. } = run;
    format!(
        "\nSeed {seed} fails with {strategy} under the {rules} rules: {what}.\n{excerpt}\n\
         For the whole run, repeat this scenario with: --trace --seed {seed} --strategies {strategy} --rules {rules}\n"
    )
}
