//! Plain text, for a terminal.

use tenderstake_core::text::printable;

use super::sheets::{self, Sheet};
use super::words;
use crate::measure::Findings;

pub fn table(findings: &Findings) -> String {
    let mut lines = vec![printable(&findings.scenario.name)];
    lines.extend(words::setup(findings));
    lines.push("Each ± is a 95% confidence interval over the seeds.".into());
    lines.extend(columns(&sheets::details(&findings.main)));
    if !findings.comparisons.is_empty() {
        lines.extend(sheets::overviews(findings).iter().flat_map(columns));
    }
    for comparison in findings.all() {
        lines.push(format!("\nUnder the {} rules", comparison.rules));
        let conclusions = words::conclusions(comparison);
        lines.extend(conclusions.map(|(label, names)| format!("  {label:<14} {names}")));
    }
    lines.push(format!("\n{}\n", words::checks(findings)));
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
