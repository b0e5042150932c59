//! Compares two builds of this program, each with its own version of the library.
//!
//! `scripts/against` builds both and starts the new one, which takes samples from the two in
//! turns. Each sample is a new process, so that the luck of one heap layout counts as noise.

mod change;
mod rows;

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

use change::Change;
use rows::Row;
use tables::options::{matches, positive};
use tables::race::figure_from;
use tables::table::{Table, figure};
use workloads::stats::{geometric_mean, median};

/// Without `--rounds`, rounds go on while another fits into `BUDGET`, within these limits.
const ROUNDS: (usize, usize) = (7, 15);
const BUDGET: Duration = Duration::from_secs(180);

/// For each round, the old build's figure and the new one's.
type Samples = Vec<[f64; 2]>;

fn main() -> ExitCode {
    let words: Vec<String> = env::args().skip(1).collect();
    let outcome: Result<(), String> = match &words[..] {
        [flag, name] if flag == "--sample" => {
            let row: Option<Row> = rows::all().into_iter().find(|row| row.name == *name);
            println!("{}", row.map_or(f64::NAN, |row| row.sample()));
            Ok(())
        }
        [old, rest @ ..] => compare(Path::new(old), rest),
        [] => Err("run this through scripts/against".to_owned()),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("against: {error}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}

fn compare(old: &Path, words: &[String]) -> Result<(), String> {
    let (mut filters, mut rounds, mut list): (Vec<&str>, _, bool) = (Vec::new(), ROUNDS, false);
    let mut words = words.iter().map(String::as_str);
    while let Some(word) = words.next() {
        match word {
            "--list" => list = true,
            "--rounds" => {
                rounds = positive(word, words.next().unwrap_or("")).map(|count| (count, count))?
            }
            _ if word.starts_with('-') => return Err(format!("unknown flag {word}")),
            _ => filters.push(word),
        }
    }
    let selects = |filter: &str, row: &Row| {
        matches(filter, &row.name) && (row.group != rows::ON_REQUEST || filter.contains(row.group))
    };
    if filters.is_empty() {
        filters.push("");
    }
    let mut rows: Vec<Row> = rows::all();
    rows.retain(|row| filters.iter().any(|filter| selects(filter, row)) && row.can_run());
    if let Some(idle) = filters
        .iter()
        .find(|filter| !rows.iter().any(|row| selects(filter, row)))
    {
        return Err(format!("no row matches '{idle}'; see --list"));
    }
    if list {
        rows.iter().for_each(|row| println!("{}", row.name));
    } else {
        let programs: [PathBuf; 2] = [
            old.to_owned(),
            env::current_exe().map_err(|error| error.to_string())?,
        ];
        report(&rows, &measure(&programs, &rows, rounds));
    }
    Ok(())
}

/// A round visits every row, so that one disturbance of the host spoils few samples of any row.
fn measure(programs: &[PathBuf; 2], rows: &[Row], (least, most): (usize, usize)) -> Vec<Samples> {
    let mut samples: Vec<Samples> = vec![Vec::new(); rows.len()];
    let start = Instant::now();
    for round in 0..most {
        if round >= least && start.elapsed() + start.elapsed() / round as u32 > BUDGET {
            break;
        }
        for (row, own) in rows.iter().zip(&mut samples) {
            let mut pair: [f64; 2] = [0.0; 2];
            for side in [round % 2, 1 - round % 2] {
                pair[side] =
                    figure_from(Command::new(&programs[side]).args(["--sample", &row.name]));
            }
            own.push(pair);
        }
        eprint!(".");
    }
    eprintln!(" {} rounds in {:.0?}", samples[0].len(), start.elapsed());
    samples
}

fn report(rows: &[Row], samples: &[Samples]) {
    let cells = |change: &Change| -> [String; 3] {
        let (low, high): (f64, f64) = change.interval;
        [
            format!("{:.2}x", change.speed),
            format!("{low:.2}–{high:.2}"),
            change.verdict().to_owned(),
        ]
    };
    let mut each = Table::new(&["row", "old", "new", "speed", "interval", "moved"]);
    let mut groups: Vec<(&str, Vec<Vec<f64>>)> = Vec::new();
    for (row, own) in rows.iter().zip(samples) {
        let figures = [0, 1].map(|side| {
            figure(median(
                &mut own.iter().map(|pair| pair[side]).collect::<Vec<f64>>(),
            ))
        });
        let ratios: Vec<f64> = own.iter().map(|[old, new]| old / new).collect();
        each.row(
            [
                &[row.name.clone()][..],
                &figures,
                &cells(&Change::of(ratios.clone())),
            ]
            .concat(),
        );
        for group in row.means() {
            match groups.iter_mut().find(|(own, _)| *own == group) {
                Some((_, members)) => members.push(ratios.clone()),
                None => groups.push((group, vec![ratios.clone()])),
            }
        }
    }
    let mut means = Table::new(&["geometric mean", "rows", "speed", "interval", "moved"]);
    for (group, members) in groups {
        let mean = |round: usize| {
            geometric_mean(
                &members
                    .iter()
                    .map(|ratios| ratios[round])
                    .collect::<Vec<f64>>(),
            )
        };
        let change = Change::of((0..members[0].len()).map(mean).collect());
        means.row(
            [
                &[group.to_owned(), members.len().to_string()][..],
                &cells(&change),
            ]
            .concat(),
        );
    }
    println!(
        "{each}\n{means}\nAbove 1, the working tree is faster. Up to one unchanged row in fifty moves by chance."
    );
}
