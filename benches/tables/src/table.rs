//! Tables, as they are printed and published.

use std::fmt;

/// A Markdown table.
#[derive(Debug, Clone)]
pub struct Table {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(header: &[&str]) -> Self {
        Self {
            header: header.iter().map(ToString::to_string).collect(),
            rows: Vec::new(),
        }
    }

    pub fn row(&mut self, cells: Vec<String>) {
        assert_eq!(cells.len(), self.header.len(), "one cell for each column");
        self.rows.push(cells);
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Reads back what `Display` wrote.
    pub fn parse(text: &str) -> Option<Self> {
        let cells = |line: &str| -> Vec<String> {
            let inner: &str = line.trim().strip_prefix('|').unwrap_or(line);
            inner
                .split_terminator('|')
                .map(|cell| cell.trim().to_owned())
                .collect()
        };
        let mut lines = text.lines().filter(|line| line.starts_with('|'));
        Some(Self {
            header: cells(lines.next()?),
            rows: lines.skip(1).map(cells).collect(),
        })
    }

    /// The name of each row that has a number under `heading`, and that number.
    pub fn numbers(&self, heading: &str) -> Vec<(&str, f64)> {
        let column: Option<usize> = self.header.iter().position(|own| own == heading);
        let number =
            |row: &[String]| -> Option<f64> { row[column?].split('x').next()?.parse().ok() };
        self.rows
            .iter()
            .filter_map(|row| Some((row[0].as_str(), number(row)?)))
            .collect()
    }

    /// The width of a column, and whether it is set flush right.
    fn layout_of(&self, column: usize) -> (usize, bool) {
        let cells = || self.rows.iter().map(|row| &row[column]);
        let width: usize = cells()
            .chain([&self.header[column]])
            .map(|cell| cell.chars().count())
            .fold(3, usize::max);
        let has_numbers: bool = cells().any(|cell| cell.starts_with(char::is_numeric));
        (width, column > 0 && has_numbers)
    }
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let layouts: Vec<(usize, bool)> = (0..self.header.len())
            .map(|column| self.layout_of(column))
            .collect();
        let rule: Vec<String> = layouts
            .iter()
            .map(|&(width, flush_right)| {
                "-".repeat(width - 1) + if flush_right { ":" } else { "-" }
            })
            .collect();
        for row in [&self.header, &rule].into_iter().chain(&self.rows) {
            for (cell, &(width, flush_right)) in row.iter().zip(&layouts) {
                if flush_right {
                    write!(out, "| {cell:>width$} ")?;
                } else {
                    write!(out, "| {cell:<width$} ")?;
                }
            }
            writeln!(out, "|")?;
        }
        Ok(())
    }
}

/// Three significant digits or so; empty for a contender that took no part.
pub fn figure(value: f64) -> String {
    match value {
        _ if value.is_nan() => String::new(),
        100.0.. => format!("{value:.0}"),
        _ => format!("{value:.1}"),
    }
}
