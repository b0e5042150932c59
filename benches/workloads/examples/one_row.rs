//! Runs one service row once on a current-thread runtime, for `scripts/cachegrind` to count.

use std::env;
use std::process::ExitCode;

use workloads::channels::BoundedMpsc;
use workloads::contender::Runner;
use workloads::tokio_channels::BoundedTokio;
use workloads::workload::{CURRENT_THREAD, Workload};
use workloads::{catalog, services};

fn main() -> ExitCode {
    let words: Vec<String> = env::args().skip(1).collect();
    match run(&words) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("one_row: {error}");
            ExitCode::from(2)
        }
    }
}

fn run(words: &[String]) -> Result<(), String> {
    let [name, channel, messages] = words else {
        return Err("the arguments are ROW cordless|tokio MESSAGES".to_owned());
    };
    let runner: Runner = match channel.as_str() {
        "cordless" => services::run::<BoundedMpsc>,
        "tokio" => services::run::<BoundedTokio>,
        _ => return Err(format!("no channel is called '{channel}'")),
    };
    let messages: u64 = messages
        .parse()
        .ok()
        .filter(|&count| count > 0)
        .ok_or(format!("'{messages}' is not a number above 0"))?;
    let row: Workload = catalog::services(CURRENT_THREAD)
        .into_iter()
        .find(|row| row.name == *name)
        .ok_or(format!("no service row is called '{name}'"))?;
    runner(&row.with_messages(messages)).ok_or(format!("this program cannot run '{name}'"))?;
    Ok(())
}
