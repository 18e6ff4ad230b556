//! A failing run, played again in words.

use crate::Scenario;
use crate::measure::Failure;
use crate::sim::{FORK_MARK, RunFailure};

const SHOWN: usize = 30;

impl Failure {
    /// The seed, the events around the failure, and how to see the rest.
    pub(crate) fn post_mortem(&self, scenario: &Scenario) -> String {
        let mut lines = Vec::new();
        let aftermath = self.run.trace(scenario, |line| lines.push(line)).aftermath;
        let label = |player: usize| scenario.genesis().validators()[player].label();
        let focus = match self.failure {
            RunFailure::Fork(_) => lines.iter().position(|line| line.ends_with(FORK_MARK)),
            RunFailure::HonestSlashed(_) => {
                lines.iter().position(|line| line.contains(" sends SLASH"))
            }
            RunFailure::WentFree(player, deviation) => {
                let (sender, mark) =
                    (format!("  {}", label(player)), format!("<- {}", deviation.kind));
                lines.iter().position(|line| line.contains(&sender) && line.ends_with(&mark))
            }
        };
        let end = focus.map_or(lines.len(), |focus| lines.len().min(focus + SHOWN / 2));
        let events = lines.drain(end.saturating_sub(SHOWN)..end);
        let excerpt =
            Vec::from_iter(events.chain(aftermath.iter().flat_map(|it| it.lines()))).join("\n");
        let Self { rules, strategy, seed, what, run, .. } = self;
        let setting = run.setting(scenario);
        let (idler, window) = (setting.coalition[0], setting.staking.signed_blocks_window);
        let alone = run.idler.map(|_| format!(" --coalition {idler} --signed-window {window}"));
        let alone = alone.unwrap_or_default();
        format!(
            "\nSeed {seed} fails with {strategy} under the {rules} rules: {what}.\n{excerpt}\n\
         For the whole run, repeat this scenario with: --trace --seed {seed} --strategies {strategy} --rules {rules}{alone}\n"
        )
    }
}
