//! Races contenders over workloads, in turns.

use std::env;
use std::process::{Command, Stdio};

use crate::contender::Contender;
use crate::cores;
use crate::options::Options;
use crate::pages::Page;
use crate::results::{Ratio, Results};
use crate::stats::round_robin;
use crate::workload::Workload;

/// Everything that makes one table.
#[derive(Debug, Clone)]
pub struct Race {
    pub name: &'static str,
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
        if self.workloads.is_empty() {
            return;
        }
        if let Some(name) = &options.sample {
            let contender = self
                .contenders
                .iter()
                .find(|who| who.name == name)
                .expect("a contender of this table");
            let workload: &Workload = &self.workloads[0];
            // A new process has a cold heap, and no runtime yet.
            contender.run(workload);
            return println!("{}", contender.run(workload).unwrap_or(f64::NAN));
        }
        let run = |_| {
            self.workloads
                .iter()
                .map(|workload| self.row(options, workload))
                .collect()
        };
        let results = Results {
            race: &self,
            runs: (0..options.runs).map(run).collect(),
        };
        Page::Benchmarks.show(options, table, &results.table());
        if options.all_cores {
            println!("Nanoseconds for each message, on {}.", cores::hardware());
        }
    }

    /// Each contender's median, or NaN if it cannot take part.
    fn row(&self, options: &Options, workload: &Workload) -> Vec<f64> {
        let name: String = format!("{}/{}", self.name, workload.name);
        options.announce(&name);
        if options.smoke {
            return self
                .contenders
                .iter()
                .map(|who| who.run(&workload.tiny()).unwrap_or(f64::NAN))
                .collect();
        }
        round_robin(self.rounds, self.contenders.len(), |index| {
            let contender: &Contender = &self.contenders[index];
            match workload.cores {
                None => contender.run(workload).unwrap_or(f64::NAN),
                Some(count) if cores::CAN_PIN && count <= cores::count() => {
                    let count: String = count.to_string();
                    let mut child = Command::new(env::current_exe().unwrap());
                    // A new process, because some channels count the cores once and remember.
                    child.args([
                        "--bench",
                        "--exact",
                        &name,
                        "--sample",
                        contender.name,
                        "--cores",
                        &count,
                    ]);
                    figure_from(&mut child)
                }
                Some(_) => f64::NAN,
            }
        })
    }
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
