//! Copies lines to standard output in batches, as a log shipper would: a batch is written when it
//! is full, or when its first line has waited long enough. The output is the input, byte for byte.
//!
//!     cargo run --release --example batcher -- --size 100 --wait 50 FILE...
//!
//! With no files it reads standard input. At the end it reports how long the reader was held up.

use std::ffi::OsString;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;
use std::{env, thread};

use cordless::mpsc::{self, Receiver, Sender};

const HELP: &str = "\
Usage: batcher [--size LINES] [--wait MILLISECONDS] [FILE]...

Copies the files to standard output in batches of lines, and then reports the
channel's back-pressure on standard error. With no FILE, or for -, it reads
standard input.

  --size LINES         the most lines in a batch (default 256)
  --wait MILLISECONDS  how long a batch may wait to fill (default 10)
  -h, --help           print this help
  --                   take the remaining arguments for files
";

const SIZES: RangeInclusive<u32> = 1..=1_000_000;
/// Up to a day.
const WAITS: RangeInclusive<u32> = 0..=86_400_000;

struct Options {
    size: usize,
    wait: Duration,
    files: Vec<PathBuf>,
}

impl Options {
    /// `None` means that help was asked for.
    fn parse(mut args: impl Iterator<Item = OsString>) -> Result<Option<Self>, String> {
        let (mut size, mut wait, mut files) = (256, 10, Vec::new());
        while let Some(arg) = args.next() {
            let text = arg.to_string_lossy();
            let (name, attached) = match text.split_once('=') {
                Some((name, value)) => (name, Some(value.into())),
                None => (&*text, None),
            };
            let value = || attached.or_else(|| args.next());
            match name {
                "--size" => size = number(name, value(), "lines", SIZES)?,
                "--wait" => wait = number(name, value(), "milliseconds", WAITS)?,
                "-h" | "--help" => return Ok(None),
                _ if text == "--" => files.extend(args.by_ref().map(PathBuf::from)),
                _ if text == "-" || !text.starts_with('-') => files.push(PathBuf::from(&arg)),
                _ => return Err(format!("there is no option '{text}'")),
            }
        }
        if files.is_empty() {
            files.push(PathBuf::from("-"));
        }
        Ok(Some(Self {
            size: size as usize,
            wait: Duration::from_millis(wait.into()),
            files,
        }))
    }
}

fn number(
    option: &str,
    value: Option<OsString>,
    unit: &str,
    range: RangeInclusive<u32>,
) -> Result<u32, String> {
    let (least, most) = (range.start(), range.end());
    let need = format!("{option} needs a whole number of {unit} from {least} to {most}");
    let value = value.ok_or_else(|| need.clone())?;
    let value = value.to_string_lossy();
    let number = value.parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| format!("{need}, not '{value}'"))
}

/// Not `eprintln!`, which panics if a pipe's reader has gone.
fn report(message: impl Display) {
    _ = writeln!(io::stderr(), "batcher: {message}");
}

/// Stops early, with no error, if the receiver has gone.
fn send_lines(path: &Path, lines: &Sender<Vec<u8>>) -> io::Result<()> {
    let mut input: Box<dyn BufRead> = if path.as_os_str() == "-" {
        Box::new(io::stdin().lock())
    } else {
        Box::new(BufReader::new(File::open(path)?))
    };
    loop {
        let mut line = Vec::new();
        // What was read before an error is sent too.
        let outcome = input.read_until(b'\n', &mut line);
        let is_last = !line.ends_with(b"\n");
        if line.is_empty() || lines.blocking_send(line).is_err() || is_last {
            return outcome.map(drop);
        }
    }
}

/// Returns whether every file could be read.
fn read(paths: &[PathBuf], lines: &Sender<Vec<u8>>) -> bool {
    let mut all_read = true;
    for path in paths {
        if let Err(error) = send_lines(path, lines) {
            report(format_args!("{}: {error}", path.display()));
            all_read = false;
        }
    }
    all_read
}

/// Returns the number of batches.
async fn write(lines: &mut Receiver<Vec<u8>>, size: usize, wait: Duration) -> io::Result<u64> {
    let (mut batch, mut batches) = (Vec::new(), 0);
    while lines.recv_batch(&mut batch, size, wait).await > 0 {
        // This may block, which is harmless only because the runtime has no other task.
        let mut output = io::stdout().lock();
        output.write_all(&batch.concat())?;
        output.flush()?;
        batch.clear();
        batches += 1;
    }
    Ok(batches)
}

fn failed_to_write(error: &io::Error) -> ExitCode {
    // A reader that has seen enough, such as `head`, is no cause for complaint.
    if error.kind() != io::ErrorKind::BrokenPipe {
        report(format_args!("standard output: {error}"));
    }
    ExitCode::FAILURE
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let Options { size, wait, files } = match Options::parse(env::args_os().skip(1)) {
        Ok(Some(options)) => options,
        Ok(None) => {
            let printed = io::stdout().write_all(HELP.as_bytes());
            return printed.map_or_else(|error| failed_to_write(&error), |()| ExitCode::SUCCESS);
        }
        Err(error) => {
            report(format_args!("{error} (try --help)"));
            return ExitCode::from(2);
        }
    };

    // A full channel ends a batch's wait, so it must hold at least one batch.
    let (tx, mut rx) = mpsc::channel(2 * size);
    // Back-pressure is timed from the first call.
    _ = rx.stats();
    // A read of standard input cannot be cancelled. The runtime would wait for one on its own
    // blocking threads before it shut down, but the process does not wait for this thread.
    let reader = thread::spawn(move || read(&files, &tx));
    let batches = match write(&mut rx, size, wait).await {
        Ok(batches) => batches,
        Err(error) => return failed_to_write(&error),
    };

    let stats = rx.stats();
    let (lines, waited) = (stats.received, stats.sends_waited);
    let seconds = stats.backpressure.as_secs_f64();
    report(format_args!(
        "{lines} lines in {batches} batches; back-pressure: {waited} sends waited, {seconds:.6} s in all"
    ));
    if reader.join().is_ok_and(|all_read| all_read) {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}
