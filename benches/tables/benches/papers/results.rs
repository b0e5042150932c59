//! Gathers one figure for each queue and case, and turns them into tables.

use tables::options::Options;
use tables::pages::Page;
use tables::report;
use tables::table::Table;

use crate::baselines::Kind;

pub fn show(options: &Options, name: &str, unit: &str, table: &Table) {
    report::show(options, Page::Papers, name, unit, table);
}

/// A row for each case and a column for each queue.
#[derive(Default)]
pub struct Grid {
    cases: Vec<String>,
    rows: Vec<Vec<(Kind, f64)>>,
}

impl Grid {
    pub fn row(&mut self, case: &str, kinds: &[Kind], figures: impl IntoIterator<Item = f64>) {
        self.cases.push(case.to_string());
        self.rows.push(kinds.iter().copied().zip(figures).collect());
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Ends with a column for each of `rivals`: cordless's figure divided by theirs.
    pub fn table(&self, case_heading: &str, decimals: usize, rivals: &[Kind]) -> Table {
        let columns: Vec<Kind> = self.columns();
        let ratio_headings: Vec<String> = rivals
            .iter()
            .map(|rival| format!("vs {}", rival.id()))
            .collect();
        let mut header: Vec<&str> = vec![case_heading];
        header.extend(columns.iter().map(|kind| kind.id()));
        header.extend(ratio_headings.iter().map(String::as_str));

        let mut table: Table = Table::new(&header);
        for (case, row) in self.cases.iter().zip(&self.rows) {
            let figures = columns
                .iter()
                .map(|&kind| Some(format!("{:.decimals$}", figure(row, kind)?)));
            let ratios = rivals.iter().map(|&rival| {
                let ratio: f64 = figure(row, Kind::Cordless)? / figure(row, rival)?;
                Some(format!("{ratio:.2}x"))
            });
            let mut cells: Vec<String> = vec![case.clone()];
            cells.extend(figures.chain(ratios).map(Option::unwrap_or_default));
            table.row(cells);
        }
        table
    }

    fn columns(&self) -> Vec<Kind> {
        let took_part = |&kind: &Kind| self.rows.iter().any(|row| figure(row, kind).is_some());
        Kind::ALL.into_iter().filter(took_part).collect()
    }
}

fn figure(row: &[(Kind, f64)], kind: Kind) -> Option<f64> {
    row.iter()
        .find_map(|&(owner, figure)| (owner == kind).then_some(figure))
}
