//! One page that needs no script and no network. Maud escapes all text; only the style sheet and
//! the plots, which hold no users' text, go in as they are.

use maud::{DOCTYPE, Markup, PreEscaped, html};
use tenderstake_core::text::printable;

use super::sheets::{self, Sheet};
use super::{plots, words};
use crate::Error;
use crate::measure::Results;

const LISTED_FAILURES: usize = 10;

/// The page of `--report`.
pub fn html(results: &Results) -> Result<String, Error> {
    let title = printable(&results.scenario.name);
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                h1 { (title) }
                @for line in words::setup(results) { p { (line) } }
                (checks(results))
                (conclusions(results))

                h2 { "Does honesty pay?" }
                p.note {
                    "The coalition's stake at the end, over its stake when it follows the protocol with the "
                    "same seed. Bars, bands and ± are 95% confidence intervals."
                }
                (PreEscaped(plots::payoffs(results)?))

                h2 { "Does the adversary's share grow?" }
                p.note {
                    "One line for each strategy. Those that end furthest above honest play are named. "
                    "Under ignore-evidence the outsider that votes twice is part of the adversary."
                }
                (PreEscaped(plots::shares(results)?))

                h2 { "How soon is a deviator slashed?" }
                p.note { "From its first deviation to the block that slashes it. No mark: never slashed." }
                @match plots::waits(results)? {
                    Some(plot) => (PreEscaped(plot)),
                    None => p { "Nobody was slashed." },
                }

                h2 { "The figures" }
                @for (index, comparison) in results.all().enumerate() {
                    (figures(&sheets::details(comparison), index == 0))
                }
                (background(results))
            }
        }
    };
    Ok(page.into_string())
}

fn checks(results: &Results) -> Markup {
    html! {
        div.check.failed[!results.failures.is_empty()] {
            p { (words::checks(results)) }
            @for run in results.failures.iter().take(LISTED_FAILURES) {
                p { "Seed " (run.seed) ", " (run.strategy) ", " (run.rules) " rules: " (run.what) "." }
            }
        }
    }
}

fn conclusions(results: &Results) -> Markup {
    html! {
        div.scroll { table {
            thead { tr {
                th { "rules" }
                @for (label, _) in words::conclusions(&results.main) { th { (label) } }
            } }
            tbody { @for comparison in results.all() { tr {
                th title=(comparison.rules.description()) { (comparison.rules) }
                @for (_, names) in words::conclusions(comparison) { td { @for name in names.split_inclusive(", ") { span.name { (name.trim()) } " " } } }
            } } }
        } }
    }
}

fn figures(sheet: &Sheet, open: bool) -> Markup {
    html! {
        details open[open] {
            summary { (sheet.title) }
            div.scroll { table.figures {
                thead { tr { @for cell in &sheet.head { th { (cell) } } } }
                tbody { @for row in &sheet.rows { tr {
                    th { (row[0]) }
                    @for cell in &row[1..] { td { (cell) } }
                } } }
            } }
        }
    }
}

fn background(results: &Results) -> Markup {
    html! {
        h2 { "The strategies" }
        table { tbody { @for row in &results.main.strategies {
            tr { th { (row.name) } td { (row.name.description()) } }
        } } }
        details {
            summary { "The scenario in full" }
            pre { (format!("{:#}", serde_json::json!(results.scenario))) }
        }
    }
}
