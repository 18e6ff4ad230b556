//! The results in rows and columns, the same in the terminal and on the page.

use crate::Strategy;
use crate::measure::{Comparison, Estimate, PayoffVerdict, Results, Row};

pub(super) struct Sheet {
    pub title: String,
    pub head: Vec<String>,
    /// Each opens with its strategy's name.
    pub rows: Vec<Vec<String>>,
}

/// Everything about one set of rules.
pub(super) fn details(comparison: &Comparison) -> Sheet {
    let head = [
        "strategy",
        "stake vs honest",
        "verdict",
        "blocks",
        "share gain, points",
        "unpunished",
        "slashed after, s",
    ];
    let cells = |row: &Row| {
        let verdict = match row.verdict {
            _ if row.name == Strategy::Honest => "-",
            PayoffVerdict::Loses => "loses",
            PayoffVerdict::Ties => "ties",
            PayoffVerdict::Beats => "BEATS",
            PayoffVerdict::Unknown => "?",
        };
        let unpunished =
            (row.deviators > 0).then(|| format!("{} of {}", row.went_free, row.deviators));
        vec![
            row.name.to_string(),
            figure(row.payoff(), 1.0, 4),
            verdict.into(),
            figure(row.blocks, 1.0, 1),
            figure(row.share_gain, 100.0, 2),
            unpunished.unwrap_or_else(|| "-".into()),
            row.seconds_to_slash.map_or_else(|| "-".into(), |wait| figure(wait, 1.0, 2)),
        ]
    };
    Sheet {
        title: format!("{}: {}", comparison.rules, comparison.rules.description()),
        head: head.map(String::from).into(),
        rows: comparison.strategies.iter().map(cells).collect(),
    }
}

/// One measure under every set of rules.
pub(super) fn overviews(results: &Results) -> [Sheet; 2] {
    let across = |title: &str, cell: fn(&Row) -> String| {
        let row = |(index, row): (usize, &Row)| {
            let cells = results.all().map(|comparison| cell(&comparison.strategies[index]));
            [row.name.to_string()].into_iter().chain(cells).collect()
        };
        let rules = results.all().map(|comparison| comparison.rules.to_string());
        Sheet {
            title: title.into(),
            head: ["strategy".into()].into_iter().chain(rules).collect(),
            rows: results.main.strategies.iter().enumerate().map(row).collect(),
        }
    };
    [
        across("Stake against honesty, by rules", |row| figure(row.payoff(), 1.0, 3)),
        across("The adversary's gain in share, in points, by rules", |row| {
            figure(row.share_gain, 100.0, 2)
        }),
    ]
}

fn figure(estimate: Estimate, scale: f64, places: usize) -> String {
    let (mean, reach) = (estimate.mean * scale, (estimate.high() - estimate.mean) * scale);
    // What rounds to zero is printed without a sign.
    let mean = if mean.abs() < 0.5 / 10_f64.powi(places as i32) { 0.0 } else { mean };
    match estimate.interval {
        Some(_) => format!("{mean:.places$} ±{reach:.places$}"),
        None => format!("{mean:.places$}"),
    }
}
