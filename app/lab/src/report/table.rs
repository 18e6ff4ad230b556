//! Plain text, for a terminal.

use tenderstake_core::text::printable;

use super::sheets::{self, Sheet};
use super::words;
use crate::measure::Results;

/// What `--output table` prints.
pub fn table(results: &Results) -> String {
    let mut lines = vec![printable(&results.scenario.name)];
    lines.extend(words::setup(results));
    lines.push("Each ± is a 95% confidence interval over the seeds.".into());
    lines.extend(columns(&sheets::details(&results.main)));
    if !results.comparisons.is_empty() {
        lines.extend(sheets::overviews(results).iter().flat_map(columns));
    }
    for comparison in results.all() {
        lines.push(format!("\nUnder the {} rules", comparison.rules));
        let conclusions = words::conclusions(comparison);
        lines.extend(conclusions.map(|(label, names)| format!("  {label:<14} {names}")));
    }
    lines.push(format!("\n{}\n", words::checks(results)));
    lines.join("\n")
}

/// No cell holds users' text, so each character is one column wide.
fn columns(sheet: &Sheet) -> Vec<String> {
    let rows = || std::iter::once(&sheet.head).chain(&sheet.rows);
    let width = |column: usize| rows().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate().map(|(column, cell)| match column {
            0 => format!("{cell:<0$}", width(column)),
            _ => format!("  {cell:>0$}", width(column)),
        });
        cells.collect()
    };
    [format!("\n{}", sheet.title)].into_iter().chain(rows().map(line)).collect()
}
