//! Races contenders over workloads, in turns.

use std::env;
use std::process::{Command, Stdio};

use workloads::contender::Contender;
use workloads::cores;
use workloads::workload::{Shape, Workload};

use crate::options::Options;
use crate::pages::Page;
use crate::report;
use crate::results::{Ratio, Results};
use crate::turns::take_turns;

pub const NANOS_EACH: &str = "Nanoseconds for each message";

/// Everything that makes one table.
#[derive(Debug, Clone)]
pub struct Race {
    pub name: &'static str,
    /// What the figures are, as the start of a sentence.
    pub unit: &'static str,
    pub workloads: Vec<Workload>,
    pub contenders: Vec<Contender>,
    pub rounds: usize,
    pub ratios: &'static [Ratio],
    /// Whether the rows are alike enough for their geometric mean to say something.
    pub averaged: bool,
}

impl Race {
    /// Runs the rows that the options select, and shows their table.
    pub fn run(mut self, options: &Options) {
        let table: &str = self.name;
        self.workloads
            .retain(|workload| options.selects(&format!("{table}/{}", workload.name)));
        let names: Vec<&str> = self.contenders.iter().map(|who| who.name).collect();
        if self.workloads.is_empty() || !options.includes_any(table, &names) {
            return;
        }
        self.contenders.retain(|who| options.includes(who.name));
        if options.sample_on_cores.is_some() {
            let (contender, workload) = (&self.contenders[0], &self.workloads[0]);
            contender.run(&workload.warm_up());
            return println!("{}", contender.run(workload).unwrap_or(f64::NAN));
        }
        let rows = |run: usize| -> Vec<Vec<f64>> {
            let row = |workload: &Workload| self.row(options, workload, run);
            self.workloads.iter().map(row).collect()
        };
        let results = Results {
            workloads: &self.workloads,
            contenders: &self.contenders,
            ratios: self.ratios,
            averaged: self.averaged,
            runs: (0..options.runs).map(rows).collect(),
        };
        report::show(
            options,
            Page::Benchmarks,
            table,
            self.unit,
            &results.table(),
        );
    }

    /// Each contender's median, or NaN if it cannot take part.
    fn row(&self, options: &Options, workload: &Workload, run: usize) -> Vec<f64> {
        let name: String = format!("{}/{}", self.name, workload.name);
        options.announce(&name);
        let once = |workload: Workload| -> Vec<f64> {
            let figure = |who: &Contender| who.run(&workload).unwrap_or(f64::NAN);
            self.contenders.iter().map(figure).collect()
        };
        if options.smoke {
            return once(workload.tiny());
        }
        once(workload.warm_up());
        // The timer's figure is a count that hardly varies, and a late timer makes it slow to take.
        let rounds: usize = if workload.shape == Shape::Timer {
            1
        } else {
            self.rounds
        };
        take_turns(
            run * rounds..(run + 1) * rounds,
            self.contenders.len(),
            |index| {
                let contender: &Contender = &self.contenders[index];
                match workload.cores {
                    None => contender.run(workload).unwrap_or(f64::NAN),
                    Some(count) => on_cores(count, &name, contender),
                }
            },
        )
    }
}

/// Takes one sample in a new process, because some channels count the cores once and remember.
fn on_cores(count: usize, row: &str, contender: &Contender) -> f64 {
    if !cores::CAN_PIN || count > cores::count() {
        return f64::NAN;
    }
    let mut child = Command::new(env::current_exe().expect("this program's path"));
    child.args(["--bench", "--exact", row, "--only", contender.name]);
    figure_from(child.args(["--sample-on-cores", &count.to_string()]))
}

/// Runs a program that prints one number.
pub fn figure_from(command: &mut Command) -> f64 {
    let output = command
        .stderr(Stdio::inherit())
        .output()
        .unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
    assert!(output.status.success(), "{command:?} failed");
    String::from_utf8_lossy(&output.stdout)
        .trim()
        .parse()
        .expect("a number")
}
