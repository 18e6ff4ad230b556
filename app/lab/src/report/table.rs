//! Plain text, for a terminal.

use tenderstake_core::text::printable;
use tenderstake_support::table;

use super::sheets::{self, Sheet};
use super::words;
use crate::measure::Results;

/// What `--output table` prints.
pub fn table(results: &Results) -> String {
    let mut lines = vec![printable(&results.scenario.name)];
    lines.extend(words::setup(results));
    lines.push("Each ± is a 95% confidence interval over the seeds.".into());
    lines.push(columns(&sheets::details(&results.main)));
    if !results.comparisons.is_empty() {
        lines.extend(sheets::overviews(results).iter().map(columns));
    }
    for comparison in results.all() {
        lines.push(format!("\nUnder the {} rules", comparison.rules));
        let conclusions = words::conclusions(comparison);
        lines.extend(conclusions.map(|(label, names)| format!("  {label:<14} {names}")));
    }
    lines.push(format!("\n{}\n", words::checks(results)));
    lines.join("\n")
}

/// Names stand on the left, and figures on the right.
fn columns(sheet: &Sheet) -> String {
    let mut headings = sheet.head.clone();
    headings.iter_mut().skip(1).for_each(|heading| heading.insert(0, '>'));
    format!("\n{}\n{}", sheet.title, table::render(&headings, &sheet.rows))
}
