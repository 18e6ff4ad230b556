//! Columns that line up in a terminal.

use tenderstake_core::text::printable;
use unicode_width::UnicodeWidthStr;

/// The headings, then a line for each row. A heading that starts with `>` is aligned to the right.
/// A cell may hold any text.
pub fn render(
    headings: &[impl AsRef<str>],
    rows: impl IntoIterator<Item = impl AsRef<[String]>>,
) -> String {
    let headings = || headings.iter().map(AsRef::<str>::as_ref);
    let head = headings().map(|heading| printable(heading.trim_start_matches('>'))).collect();
    let body = rows.into_iter().map(|row| row.as_ref().iter().map(|c| printable(c)).collect());
    let rows: Vec<Vec<String>> = std::iter::once(head).chain(body).collect();
    let width = |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.width())).max();
    let columns: Vec<_> = headings()
        .enumerate()
        .map(|(column, heading)| (heading.starts_with('>'), width(column).unwrap_or(0)))
        .collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&columns).map(|(cell, &(to_the_right, width))| {
            let padding = " ".repeat(width - cell.width());
            if to_the_right { format!("{padding}{cell}") } else { format!("{cell}{padding}") }
        });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    #[test]
    fn wide_characters_and_controls_keep_the_columns() {
        let rows = [["東京", "7"], ["a\n", "1000"]].map(|row| row.map(String::from));
        assert_eq!(super::render(&["WHO", ">N"], rows), "WHO      N\n東京     7\na\\n   1000");
    }
}
