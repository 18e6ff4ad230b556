//! The results in sentences, the same in the terminal and on the page.

use tenderstake_core::text::printable;

use crate::Strategy;
use crate::measure::{Comparison, PayoffVerdict, Results, Row};

const NAMED_MEMBERS: usize = 8;

pub(super) fn setup(results: &Results) -> Vec<String> {
    let setup = &results.scenario;
    let members: Vec<_> = setup.players.iter().filter(|player| player.in_coalition).collect();
    let mut names: Vec<_> =
        members.iter().take(NAMED_MEMBERS).map(|p| printable(&p.name)).collect();
    if members.len() > NAMED_MEMBERS {
        names.push(format!("and {} more", members.len() - NAMED_MEMBERS));
    }
    let [duration, stable, start] =
        [setup.timing.duration_ms, setup.network.stable_after_ms, setup.timing.start_ms]
            .map(|millis| millis as f64 / 1000.0);
    let (players, share) = (setup.players.len(), setup.coalition_share.percent());
    let mut lines = vec![
        format!("{players} players; the coalition ({}) holds {share}.", names.join(", ")),
        format!(
            "{} runs of {duration} s, seeds {} to {}. The network is stable from {stable} s; strategies start at {start} s.",
            results.runs,
            setup.seed,
            setup.seed + (setup.seeds as u64 - 1),
        ),
    ];
    lines.extend(setup.disabled.iter().map(|kind| format!("The {kind} rule is turned off.")));
    lines
}

pub(super) fn checks(results: &Results) -> String {
    format!(
        "Forks: {} (rate under {:.2}%). Honest players slashed: {} (rate under {:.2}%). Failed runs: {}.",
        results.forks,
        results.fork_rate.high() * 100.0,
        results.honest_slashed,
        results.honest_slash_rate.high() * 100.0,
        results.failures.len(),
    )
}

/// A label, and the strategies that it fits.
pub(super) fn conclusions(comparison: &Comparison) -> [(&'static str, String); 4] {
    let those = |fits: fn(&Row) -> bool| {
        let rows = comparison.strategies.iter().filter(|row| fits(row));
        let names: Vec<_> = rows.map(|row| row.name.to_string()).collect();
        if names.is_empty() { "none".into() } else { names.join(", ") }
    };
    [
        ("beats honesty", those(|row| row.verdict == PayoffVerdict::Beats)),
        (
            "ties with it",
            those(|row| row.verdict == PayoffVerdict::Ties && row.name != Strategy::Honest),
        ),
        ("gains share", those(Row::gains_share)),
        ("goes free", those(|row| row.went_free > 0)),
    ]
}
