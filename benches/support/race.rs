//! Races contenders over workloads, in turns, and tabulates the medians.

use std::time::Duration;

use super::chart;
use super::contenders::Contender;
use super::report::{Options, Table, geometric_mean, round_robin};
use super::workload::Workload;

pub const ROUNDS: usize = 11;
/// Enough for one round of the largest burst.
pub const SMOKE_MESSAGES: u64 = 4096;

pub fn nanos_each(elapsed: Duration, messages: u64) -> f64 {
    elapsed.as_nanos() as f64 / messages as f64
}

pub fn rounds(options: &Options, full: usize) -> usize {
    if options.smoke { 1 } else { full }
}

/// Three significant digits or so; empty for a contender that took no part.
pub fn figure(value: f64) -> String {
    match value {
        _ if value.is_nan() => String::new(),
        100.0.. => format!("{value:.0}"),
        _ => format!("{value:.1}"),
    }
}

fn ratio(value: f64) -> String {
    if value.is_nan() {
        String::new()
    } else {
        format!("{value:.2}x")
    }
}

/// Prints the table, and in a whole run also puts it in the docs.
pub fn show(options: &Options, name: &str, table: &Table) {
    println!("\n{name}\n\n{table}");
    if options.publishes() {
        table.publish(name);
    }
}

/// Nanoseconds a message: a row for each workload, a column for each contender.
pub struct Race {
    contenders: Vec<Contender>,
    rows: Vec<(String, Vec<f64>)>,
}

impl Race {
    /// Runs the workloads whose `group/name` the options select.
    pub fn run(
        options: &Options,
        group: &str,
        full_rounds: usize,
        contenders: Vec<Contender>,
        workloads: Vec<Workload>,
    ) -> Self {
        let mut rows = Vec::new();
        for mut workload in workloads {
            if !options.selects(&format!("{group}/{}", workload.name)) {
                continue;
            }
            eprintln!("{group}/{}", workload.name);
            if options.smoke {
                workload.messages = workload.messages.min(SMOKE_MESSAGES);
            }
            let times = round_robin(rounds(options, full_rounds), contenders.len(), |index| {
                let elapsed = contenders[index].run(&workload);
                elapsed.map_or(f64::NAN, |elapsed| nanos_each(elapsed, workload.messages))
            });
            rows.push((workload.name, times));
        }
        Self { contenders, rows }
    }

    /// The fastest peer's time over that of our faster handle type.
    fn lead(&self, times: &[f64]) -> f64 {
        let best = |ours: bool| {
            let side = self
                .contenders
                .iter()
                .zip(times)
                .filter(|(who, _)| who.is_ours() == ours);
            side.map(|(_, &time)| time).fold(f64::NAN, f64::min)
        };
        best(false) / best(true)
    }

    /// tokio's time over that of our handle type that replaces it, which is listed just before.
    fn lead_over_tokio(&self, times: &[f64]) -> f64 {
        let tokio = self.contenders.iter().position(|who| who.name == "tokio");
        tokio.map_or(f64::NAN, |tokio| times[tokio] / times[tokio - 1])
    }

    /// The contenders that ran at least one workload.
    fn columns(&self) -> Vec<usize> {
        let took_part =
            |&column: &usize| self.rows.iter().any(|(_, times)| !times[column].is_nan());
        (0..self.contenders.len()).filter(took_part).collect()
    }

    pub fn show(&self, options: &Options, name: &str) {
        if self.rows.is_empty() {
            return;
        }
        let columns = self.columns();
        let names = columns.iter().map(|&column| self.contenders[column].name);
        let header: Vec<&str> = ["workload"]
            .into_iter()
            .chain(names)
            .chain(["vs tokio", "vs fastest"])
            .collect();
        let mut table = Table::new(&header);
        let leads: Vec<f64> = self
            .rows
            .iter()
            .map(|(_, times)| self.lead(times))
            .collect();
        for ((workload, times), lead) in self.rows.iter().zip(&leads) {
            let cells = columns.iter().map(|&column| figure(times[column]));
            table.row(
                [workload.clone()]
                    .into_iter()
                    .chain(cells)
                    .chain([self.lead_over_tokio(times), *lead].map(ratio))
                    .collect(),
            );
        }
        let mut last = vec![String::new(); header.len()];
        last[0] = "geometric mean".to_owned();
        last[header.len() - 1] = format!("**{:.2}x**", geometric_mean(&leads));
        table.row(last);
        show(options, name, &table);
    }

    /// Draws each contender's speed as a share of the fastest one's.
    pub fn draw(&self, options: &Options, name: &str, title: &str) {
        if !options.publishes() {
            return;
        }
        let share = |times: &[f64], column: usize| {
            let fastest = times.iter().copied().fold(f64::NAN, f64::min);
            Some(100.0 * fastest / times[column]).filter(|share| !share.is_nan())
        };
        let series = self.columns().into_iter().map(|column| {
            let shares = self.rows.iter().map(|(_, times)| share(times, column));
            (self.contenders[column].name.to_owned(), shares.collect())
        });
        let groups: Vec<String> = self
            .rows
            .iter()
            .map(|(workload, _)| workload.clone())
            .collect();
        chart::bars(
            name,
            title,
            "throughput, % of the fastest",
            &groups,
            &series.collect::<Vec<_>>(),
        );
    }
}
