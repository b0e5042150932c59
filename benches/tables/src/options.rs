//! The benchmarks' command line.

use std::{env, process};

use workloads::cores;

const USAGE: &str = "\
usage: cargo bench -p cordless-benches [--bench NAME] -- [OPTION...] [FILTER...]

A filter selects the rows that have it in their TABLE/ROW name. Join words with commas to ask
for all of them at once, as in 'service/,actor'.

  --list          name the rows, and run nothing
  --skip FILTER   leave these rows out
  --exact         filters are whole names
  --only CHANNEL  run only the column with this heading; may be given more than once
  --runs N        give the median of N runs
  --all-cores     scale workers and threads to this machine, and print tables to send in
  --publish       also rewrite the tables and the chart under docs/, by default from 3 runs";

/// What the command line asks of a benchmark.
#[derive(Debug, Clone, Default)]
pub struct Options {
    filters: Vec<String>,
    skips: Vec<String>,
    only: Vec<String>,
    exact: bool,
    list: bool,
    /// Only ignored tests are wanted, and there are none.
    ignored: bool,
    /// Run at a tiny size, only to show that the benchmark works.
    pub smoke: bool,
    pub publish: bool,
    pub all_cores: bool,
    pub runs: usize,
    /// Set in a child process, which prints one figure and may use only this many cores.
    pub sample_on_cores: Option<usize>,
}

impl Options {
    /// Call this first: it confines a child process before any channel has counted the cores.
    pub fn from_args() -> Self {
        let options: Self = Self::parse(env::args().skip(1)).unwrap_or_else(|error| {
            eprintln!("error: {error}\n\n{USAGE}");
            process::exit(2)
        });
        if let Some(count) = options.sample_on_cores {
            cores::confine_to(count);
        }
        options
    }

    fn parse(mut words: impl Iterator<Item = String>) -> Result<Self, String> {
        let mut options = Self::default();
        let mut runs: Option<usize> = None;
        let (mut bench, mut test): (bool, bool) = (false, false);
        while let Some(word) = words.next() {
            let (flag, attached): (&str, Option<&str>) = match word.split_once('=') {
                Some((flag, value)) => (flag, Some(value)),
                None => (&word, None),
            };
            let mut value = || {
                attached
                    .map(str::to_owned)
                    .or_else(|| words.next())
                    .ok_or(format!("{flag} needs a value"))
            };
            match flag {
                "--bench" => bench = true,
                "--test" => test = true,
                "--list" => options.list = true,
                "--exact" => options.exact = true,
                "--ignored" => options.ignored = true,
                "--publish" => options.publish = true,
                "--all-cores" => options.all_cores = true,
                "--skip" => options.skips.push(value()?),
                "--only" => options.only.push(value()?),
                "--runs" => runs = Some(positive(flag, &value()?)?),
                "--sample-on-cores" => options.sample_on_cores = Some(positive(flag, &value()?)?),
                "--help" | "-h" => {
                    println!("{USAGE}");
                    process::exit(0);
                }
                // What `cargo test` and nextest may pass to any test program.
                "--nocapture" | "--no-capture" | "--show-output" | "--include-ignored"
                | "--quiet" | "-q" => {}
                "--format" | "--color" | "--test-threads" | "-Z" => drop(value()?),
                _ if flag.starts_with('-') => return Err(format!("unknown flag {flag}")),
                _ => options.filters.push(word),
            }
        }
        // `cargo bench` passes `--bench`, and `cargo test --benches` does not.
        options.smoke = test || !bench;
        options.runs = runs.unwrap_or(if options.publish { 3 } else { 1 });
        let whole_tables: bool = !options.picks_channels()
            && options
                .filters
                .iter()
                .chain(&options.skips)
                .all(|filter| filter.ends_with('/'));
        if options.publish && (options.smoke || options.all_cores || !whole_tables) {
            return Err(
                "--publish takes only whole tables at full size, as in 'service/'".to_owned(),
            );
        }
        Ok(options)
    }

    /// Whether to run the row `name`. For `--list`, prints the name instead.
    pub fn selects(&self, name: &str) -> bool {
        let hits = |filter: &String| {
            if self.exact {
                name == filter
            } else {
                matches(filter, name)
            }
        };
        let selected: bool = !self.ignored
            && (self.filters.is_empty() || self.filters.iter().any(hits))
            && !self.skips.iter().any(hits);
        if selected && self.list {
            println!("{name}: benchmark");
        }
        selected && !self.list
    }

    /// As `selects`, and says that the row is starting.
    pub fn begins(&self, name: &str) -> bool {
        let selected: bool = self.selects(name);
        if selected {
            self.announce(name);
        }
        selected
    }

    pub fn announce(&self, name: &str) {
        if !self.smoke {
            eprintln!("running {name}");
        }
    }

    pub fn picks_channels(&self) -> bool {
        !self.only.is_empty()
    }

    /// Whether to run the column with this heading.
    pub fn includes(&self, channel: &str) -> bool {
        !self.picks_channels() || self.only.iter().any(|only| only == channel)
    }

    /// Whether any of a table's columns is to run. If none is, says which there are.
    pub fn includes_any(&self, table: &str, channels: &[&str]) -> bool {
        let any: bool = channels.iter().any(|channel| self.includes(channel));
        if !any {
            eprintln!("skipping {table}, whose channels are {channels:?}");
        }
        any
    }

    /// The rounds of an experiment that pools the samples of all its runs.
    pub fn rounds(&self, each_run: usize) -> usize {
        if self.smoke { 1 } else { each_run * self.runs }
    }
}

/// Whether `name` has every one of the comma-separated words of `filter` in it.
pub fn matches(filter: &str, name: &str) -> bool {
    filter.split(',').all(|word| name.contains(word))
}

pub fn positive(flag: &str, value: &str) -> Result<usize, String> {
    let number: Option<usize> = value.parse().ok().filter(|&number| number > 0);
    number.ok_or(format!("{flag} needs a number above 0, not '{value}'"))
}
