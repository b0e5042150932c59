//! Counts lines and words as `wc -lw` does: reader tasks send every line through one channel to
//! a pool of worker tasks.
//!
//!     cargo run --release --example pipeline -- FILE...
//!
//! With no arguments it reads the crate's own sources.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;
use std::{env, fs, io};

use cordless::{Receiver, Sender};
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::task::JoinSet;

const READERS: usize = 4;
const WORKERS: usize = 4;

#[derive(Default)]
struct Totals {
    messages: u64,
    lines: u64,
    words: u64,
}

/// Like `wc`, takes text for UTF-8 only if the locale says so.
fn locale_is_utf8() -> bool {
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"]
        .into_iter()
        .flat_map(env::var)
        .find(|name| !name.is_empty());
    locale.is_some_and(|name| name.to_lowercase().replace('-', "").contains("utf8"))
}

/// A word is what lies between spaces and has something printable in it. Bytes that are not text
/// neither make a word nor end one.
fn count_words(line: &[u8], utf8: bool) -> u64 {
    const WORD_JOINER: char = '\u{2060}';
    let (mut words, mut in_word) = (0, false);
    let text = line.utf8_chunks().flat_map(|chunk| chunk.valid().chars());
    for character in text.filter(|character| utf8 || character.is_ascii()) {
        match character {
            // Unicode's own line breaks, which `wc` takes for control characters.
            '\u{85}' | '\u{2028}' | '\u{2029}' => {}
            _ if character.is_whitespace() || character == WORD_JOINER => in_word = false,
            _ if character.is_control() || in_word => {}
            _ => (words, in_word) = (words + 1, true),
        }
    }
    words
}

async fn send_lines(path: &Path, lines: &Sender<Vec<u8>>) -> io::Result<()> {
    let mut file = BufReader::with_capacity(256 << 10, tokio::fs::File::open(path).await?);
    loop {
        let mut line = Vec::new();
        if file.read_until(b'\n', &mut line).await? == 0 {
            return Ok(());
        }
        lines.send(line).await.map_err(io::Error::other)?;
    }
}

/// Returns whether every file that it took could be read.
async fn read(paths: Receiver<PathBuf>, lines: Sender<Vec<u8>>) -> bool {
    let mut all_read = true;
    while let Ok(path) = paths.recv().await {
        if let Err(error) = send_lines(&path, &lines).await {
            eprintln!("pipeline: {}: {error}", path.display());
            all_read = false;
        }
    }
    all_read
}

async fn count(lines: Receiver<Vec<u8>>, utf8: bool) -> Totals {
    let mut totals = Totals::default();
    while let Ok(line) = lines.recv().await {
        totals.messages += 1;
        totals.lines += u64::from(line.ends_with(b"\n"));
        totals.words += count_words(&line, utf8);
    }
    totals
}

fn find_files(folder: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            find_files(&path, found)?;
        } else {
            found.push(path);
        }
    }
    Ok(())
}

#[tokio::main]
async fn main() -> ExitCode {
    let mut files: Vec<PathBuf> = env::args_os().skip(1).map(PathBuf::from).collect();
    if files.is_empty() {
        let sources = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        if let Err(error) = find_files(&sources, &mut files) {
            eprintln!("pipeline: {}: {error}", sources.display());
            return ExitCode::FAILURE;
        }
    }

    let start = Instant::now();
    let (path_tx, path_rx) = cordless::unbounded();
    path_tx
        .send_many(&mut files)
        .await
        .expect("the receiver is alive");
    drop(path_tx);
    let (line_tx, line_rx) = cordless::unbounded();
    let readers: JoinSet<bool> = (0..READERS)
        .map(|_| read(path_rx.clone(), line_tx.clone()))
        .collect();
    let workers: JoinSet<Totals> = (0..WORKERS)
        .map(|_| count(line_rx.clone(), locale_is_utf8()))
        .collect();
    // The workers stop when the last reader drops its sender.
    drop(line_tx);

    let all_read = readers
        .join_all()
        .await
        .into_iter()
        .all(|all_read| all_read);
    let totals = workers.join_all().await;
    let sum = |field: fn(&Totals) -> u64| totals.iter().map(field).sum::<u64>();
    let (messages, seconds) = (sum(|totals| totals.messages), start.elapsed().as_secs_f64());
    let (lines, words) = (sum(|totals| totals.lines), sum(|totals| totals.words));
    let rate = messages as f64 / seconds;
    let report = format!(
        "{lines} lines, {words} words\n{messages} messages in {seconds:.3} s: {rate:.0} messages/s\n"
    );
    // Not `println!`, which panics if a pipe's reader has gone.
    let printed = io::stdout().write_all(report.as_bytes()).is_ok();
    if all_read && printed {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}
