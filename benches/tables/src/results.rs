//! Turns the figures of a race into its table.

use workloads::contender::Contender;
use workloads::ours::{MPSC, ROOT};
use workloads::stats::{geometric_mean, median};
use workloads::workload::Workload;

use crate::table::{Table, figure};

pub const MEAN: &str = "geometric mean";

/// A column that divides another channel's figure by ours, so that above 1 cordless is ahead.
#[derive(Debug, Clone, Copy)]
pub struct Ratio {
    pub heading: &'static str,
    /// `None` for the best of cordless's columns.
    pub ours: Option<&'static str>,
    /// `None` for the best of the peers.
    pub theirs: Option<&'static str>,
}

impl Ratio {
    pub const TOKIO: Self = Self::between("mpsc vs tokio", MPSC, "tokio");
    pub const ASYNC_CHANNEL: Self = Self::between("root vs async-channel", ROOT, "async-channel");
    pub const FASTEST: Self = Self {
        heading: "vs fastest",
        ours: None,
        theirs: None,
    };

    pub const fn between(heading: &'static str, ours: &'static str, theirs: &'static str) -> Self {
        Self {
            heading,
            ours: Some(ours),
            theirs: Some(theirs),
        }
    }
}

#[derive(Debug)]
pub struct Results<'a> {
    pub workloads: &'a [Workload],
    pub contenders: &'a [Contender],
    pub ratios: &'a [Ratio],
    /// Whether the table ends with the geometric mean of each ratio.
    pub averaged: bool,
    /// By run, row and contender. NaN where a contender took no part.
    pub runs: Vec<Vec<Vec<f64>>>,
}

impl Results<'_> {
    pub fn table(&self) -> Table {
        let &Self {
            contenders,
            workloads,
            ratios,
            ..
        } = self;
        let took_part = |&column: &usize| self.runs[0].iter().any(|row| !row[column].is_nan());
        let columns: Vec<usize> = (0..contenders.len()).filter(took_part).collect();
        let has_both_sides = |ratio: &&Ratio| !self.mean(ratio, &self.runs[0]).is_nan();
        let ratios: Vec<&Ratio> = ratios.iter().filter(has_both_sides).collect();
        let mut header: Vec<&str> = vec!["workload"];
        header.extend(columns.iter().map(|&column| contenders[column].name));
        header.extend(ratios.iter().map(|ratio| ratio.heading));
        let mut table = Table::new(&header);
        for (row, workload) in workloads.iter().enumerate() {
            let mut cells: Vec<String> = vec![workload.name.clone()];
            cells.extend(
                columns
                    .iter()
                    .map(|&column| figure(median(&mut self.over_runs(|run| run[row][column])))),
            );
            cells.extend(
                ratios
                    .iter()
                    .map(|ratio| spread(self.over_runs(|run| self.ratio(ratio, &run[row])))),
            );
            table.row(cells);
        }
        if self.averaged && workloads.len() > 1 && !ratios.is_empty() {
            let mut cells: Vec<String> = vec![String::new(); 1 + columns.len()];
            cells[0] = MEAN.to_owned();
            cells.extend(
                ratios
                    .iter()
                    .map(|ratio| spread(self.over_runs(|run| self.mean(ratio, run)))),
            );
            table.row(cells);
        }
        table
    }

    fn over_runs(&self, pick: impl Fn(&[Vec<f64>]) -> f64) -> Vec<f64> {
        self.runs.iter().map(|run| pick(run)).collect()
    }

    fn ratio(&self, ratio: &Ratio, row: &[f64]) -> f64 {
        let best = |name: Option<&str>, ours: bool| -> f64 {
            let all = self.contenders.iter().zip(row);
            let side =
                all.filter(|(who, _)| name.map_or(who.is_ours() == ours, |name| who.name == name));
            side.map(|(_, &figure)| figure).fold(f64::NAN, f64::min)
        };
        best(ratio.theirs, false) / best(ratio.ours, true)
    }

    fn mean(&self, ratio: &Ratio, run: &[Vec<f64>]) -> f64 {
        let ratios = run.iter().map(|row| self.ratio(ratio, row));
        geometric_mean(&ratios.filter(|ratio| !ratio.is_nan()).collect::<Vec<f64>>())
    }
}

/// The median of the runs' ratios, and their range if there are several.
fn spread(mut ratios: Vec<f64>) -> String {
    let middle: f64 = median(&mut ratios);
    match ratios[..] {
        _ if middle.is_nan() => String::new(),
        [lowest, .., highest] => format!("{middle:.2}x ({lowest:.2}–{highest:.2})"),
        _ => format!("{middle:.2}x"),
    }
}
