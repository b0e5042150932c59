//! What every benchmark needs to take its measurements and to report them.
#![allow(dead_code, reason = "each benchmark uses its own part")]

use std::path::{Path, PathBuf};
use std::{env, fmt, fs, io};

/// What the command line asks of a benchmark.
#[derive(Debug, Clone)]
pub struct Options {
    /// Run only what has one of these in its name; everything, if there are none.
    pub filters: Vec<String>,
    /// Run at a tiny size, only to show that the benchmark works.
    pub smoke: bool,
}

impl Options {
    /// `cargo bench` passes `--bench` and `cargo test --benches` does not.
    pub fn from_args() -> Self {
        let (flags, filters): (Vec<String>, Vec<String>) =
            env::args().skip(1).partition(|word| word.starts_with('-'));
        let smoke: bool = !flags.iter().any(|flag| flag == "--bench");
        Self { filters, smoke }
    }

    pub fn selects(&self, name: &str) -> bool {
        self.filters.is_empty() || self.filters.iter().any(|filter| name.contains(filter))
    }

    /// Only a whole run writes to the docs, so that they never mix two runs.
    pub fn publishes(&self) -> bool {
        !self.smoke && self.filters.is_empty()
    }
}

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

    /// Puts the table between its markers in `docs/benchmarks.md`, or at the end
    /// of that page if it has no markers for `name` yet.
    pub fn publish(&self, name: &str) {
        let docs: PathBuf = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
        let path: PathBuf = docs.join("benchmarks.md");
        let page: String = match fs::read_to_string(&path) {
            Ok(page) => page,
            Err(error) if error.kind() == io::ErrorKind::NotFound => String::new(),
            Err(error) => panic!("cannot read {}: {error}", path.display()),
        };
        fs::create_dir_all(&docs)
            .and_then(|()| fs::write(&path, self.placed_in(&page, name)))
            .unwrap_or_else(|error| panic!("cannot write {}: {error}", path.display()));
    }

    fn placed_in(&self, page: &str, name: &str) -> String {
        let opening: String = format!("<!-- table:{name} -->");
        let closing: String = format!("<!-- /table:{name} -->");
        // Some renderers take a table that touches a comment for part of it.
        let block: String = format!("{opening}\n\n{self}\n{closing}");
        let Some((before, rest)) = page.split_once(&opening) else {
            let gap: &str = if page.is_empty() { "" } else { "\n\n" };
            return format!("{}{gap}{block}\n", page.trim_end());
        };
        // Guessing where the table ends could delete the prose after it.
        let Some((_, after)) = rest.split_once(&closing) else {
            panic!("docs/benchmarks.md has {opening} but no {closing}");
        };
        format!("{before}{block}{after}")
    }

    /// The width of a column, and whether it is set flush right.
    fn layout_of(&self, column: usize) -> (usize, bool) {
        let cells = || self.rows.iter().map(|row| &row[column]);
        let width: usize = cells()
            .chain([&self.header[column]])
            .map(|cell| cell.chars().count())
            .fold(3, usize::max);
        let has_numbers: bool =
            cells().any(|cell| cell.trim_start_matches('*').starts_with(char::is_numeric));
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

/// Sorts `samples`, of which there must be at least one.
pub fn median(samples: &mut [f64]) -> f64 {
    assert!(!samples.is_empty(), "the median of no samples");
    samples.sort_by(f64::total_cmp);
    (samples[(samples.len() - 1) / 2] + samples[samples.len() / 2]) / 2.0
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// Calls `run` with the index of each contender in turn, for one warm-up round and
/// then `rounds` more, and returns each contender's median.
///
/// Taking turns spreads the machine's drift evenly over the contenders. Each round
/// starts with a different one, so that none is always first.
pub fn round_robin(
    rounds: usize,
    contenders: usize,
    mut run: impl FnMut(usize) -> f64,
) -> Vec<f64> {
    let mut samples: Vec<Vec<f64>> = vec![Vec::new(); contenders];
    for round in 0..=rounds {
        for turn in 0..contenders {
            let contender: usize = (round + turn) % contenders;
            let sample: f64 = run(contender);
            if round > 0 {
                samples[contender].push(sample);
            }
        }
    }
    samples.iter_mut().map(|own| median(own)).collect()
}
