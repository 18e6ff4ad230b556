//! The results in rows and columns, the same in the terminal and on the page.

use super::words;
use crate::measure::{Estimate, Idling, Measured, PayoffVerdict, Row, Search, Study, Table};
use crate::strategy::Play;

pub(super) struct Sheet {
    pub title: String,
    pub head: Vec<String>,
    /// How many columns hold names. The rest hold figures.
    pub names: usize,
    pub rows: Vec<Vec<String>>,
}

impl Sheet {
    pub fn new(title: String, head: &[&str], rows: impl Iterator<Item = Vec<String>>) -> Self {
        let head = head.iter().copied().map(String::from).collect();
        Self { title, head, names: 1, rows: rows.collect() }
    }
}

/// Everything about one set of rules.
pub(super) fn details(study: &Study, table: &Table) -> Sheet {
    let head = [
        "strategy",
        "stake vs honest",
        "verdict",
        "blocks",
        "share gain, points",
        "unpunished",
        "slashed after, s",
        "forks",
    ];
    let cells = |Measured { play, row, runs, forks, .. }: &Measured| {
        // A run that forks leaves no one chain to ask.
        let unpunished = (row.deviators > 0 && forks < runs)
            .then(|| format!("{} of {}", row.went_free, row.deviators));
        vec![
            play.to_string(),
            figure(row.payoff(), 1.0, 4),
            if *play == Play::HONEST { "-".into() } else { verdict(row.verdict) },
            figure(row.blocks, 1.0, 1),
            figure(row.share_gain, 100.0, 2),
            unpunished.unwrap_or_else(|| "-".into()),
            row.seconds_to_slash.map_or_else(|| "-".into(), |wait| figure(wait, 1.0, 2)),
            format!("{forks} of {runs}"),
        ]
    };
    let title = format!("{}: {}", table.rules, words::describe(study, table.rules));
    Sheet::new(title, &head, table.strategies.iter().map(cells))
}

/// One measure under every set of rules.
pub(super) fn overviews(study: &Study) -> [Sheet; 2] {
    let across = |title: &str, cell: fn(&Row) -> String| {
        let row = |(index, first): (usize, &Measured)| {
            let cells = study.tables().map(|table| cell(&table.strategies[index].row));
            [first.play.to_string()].into_iter().chain(cells).collect()
        };
        let rows = study.main.strategies.iter().enumerate().map(row);
        let mut sheet = Sheet::new(title.into(), &["strategy"], rows);
        sheet.head.extend(study.tables().map(|table| table.rules.to_string()));
        sheet
    };
    [
        across("Stake against honesty, by rules", |row| figure(row.payoff(), 1.0, 3)),
        across("The adversary's gain in share, in points, by rules", |row| {
            figure(row.share_gain, 100.0, 2)
        }),
    ]
}

/// The finalists of every search.
pub(super) fn searches(study: &Study) -> Option<Sheet> {
    let Search { tried, seeds, .. } = study.searches.first()?;
    let title = format!(
        "The best of {tried} strategies that were searched on {} seeds, measured on {} others",
        seeds.len(),
        study.scenario.seeds
    );
    let head =
        ["rules", "choices", "verdict", "stake vs honest", "in the search", "share gain, points"];
    let rows = study.searches.iter().flat_map(|search| {
        search.finalists.iter().map(|finalist| {
            let Measured { play, row, .. } = &finalist.confirmed;
            vec![
                search.rules.to_string(),
                play.to_string(),
                verdict(row.verdict),
                figure(row.payoff(), 1.0, 4),
                format!("{:.4}", finalist.score),
                figure(row.share_gain, 100.0, 2),
            ]
        })
    });
    Some(Sheet { names: 2, ..Sheet::new(title, &head, rows) })
}

/// Each way to idle, and the cost above which it pays.
pub(super) fn idling(study: &Study) -> Option<Sheet> {
    let terms = study.terms.as_ref().filter(|_| !study.idling.is_empty())?;
    let share = terms.idler_share.percent();
    let title = format!("The cost of a node above which idling pays, for one player with {share}");
    let cost = format!("at a cost of {}", terms.node_cost.to_f64());
    let head =
        ["rules", "idler", "% of its rewards", "tokens a second", "time off, %", "jailings", &cost];
    let cells = |idling: &Idling| {
        let rules = match idling.signed_window {
            0 => format!("{}, no jailing", idling.rules),
            window => format!("{}, window {window}", idling.rules),
        };
        let tokens = |cost: Estimate| figure(cost, 1.0, words::places(cost.mean));
        vec![
            rules,
            idling.strategy.to_string(),
            idling.break_even_share.map_or_else(|| "-".into(), |share| figure(share, 100.0, 1)),
            idling.break_even.map_or_else(|| "-".into(), tokens),
            format!("{:.0}", idling.offline.mean * 100.0),
            format!("{:.1}", idling.jailings.mean),
            verdict(idling.verdict),
        ]
    };
    Some(Sheet { names: 2, ..Sheet::new(title, &head, study.idling.iter().map(cells)) })
}

fn verdict(verdict: PayoffVerdict) -> String {
    String::from(match verdict {
        PayoffVerdict::Loses => "loses",
        PayoffVerdict::Ties => "ties",
        PayoffVerdict::Beats => "BEATS",
        PayoffVerdict::Unknown => "?",
    })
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
