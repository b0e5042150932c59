//! Runs the examples as a user would.
#![cfg(not(any(loom, shuttle, sanitizer, miri)))]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

fn example(name: &str) -> Command {
    let mut command = Command::new(env!("CARGO"));
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command.args(["run", "--quiet", "--example", name, "--"]);
    command
}

#[track_caller]
fn stdout_of(command: &mut Command) -> String {
    let Output {
        status,
        stdout,
        stderr,
    } = command.output().unwrap();
    assert!(status.success(), "{}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).unwrap()
}

fn file_with(name: &str, bytes: &[u8]) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    fs::write(&path, bytes).unwrap();
    path
}

#[test]
fn pipeline_counts_as_wc_does() {
    let files = [
        file_with("empty", b""),
        file_with(
            "plain",
            "one two\n\n  three\t four \n".repeat(1000).as_bytes(),
        ),
        file_with(
            "windows",
            b"\xef\xbb\xbfone\r\ntwo\x0bthree\x0cfour\r\nunfinished line",
        ),
        file_with(
            "unicode",
            "caf\u{e9} \u{2192} no\u{a0}break wide\u{3000}space\n".as_bytes(),
        ),
        file_with("latin-1", b"caf\xe9 ol\xe9\n"),
    ];
    // The figures of GNU wc 9.1.
    for (locale, totals) in [
        ("C.UTF-8", "3004 lines, 4014 words\n"),
        ("C", "3004 lines, 4011 words\n"),
    ] {
        let output = stdout_of(example("pipeline").args(&files).env("LC_ALL", locale));
        assert!(
            output.starts_with(totals) && output.contains("3005 messages"),
            "{locale}: {output}"
        );
    }
}

#[test]
fn pipeline_reads_the_sources_by_default() {
    fn text_under(path: &Path) -> String {
        match fs::read_dir(path) {
            Ok(entries) => entries
                .map(|entry| text_under(&entry.unwrap().path()))
                .collect(),
            Err(_) => fs::read_to_string(path).unwrap(),
        }
    }
    let text = text_under(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    let totals = format!(
        "{} lines, {} words\n",
        text.lines().count(),
        text.split_whitespace().count()
    );
    assert!(stdout_of(example("pipeline").env("LC_ALL", "C.UTF-8")).starts_with(&totals));
}

#[test]
fn pipeline_names_what_it_cannot_read_and_counts_the_rest() {
    for unreadable in ["no such file.txt", "examples"] {
        let output = example("pipeline")
            .arg(unreadable)
            .arg("LICENSE-MIT")
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(
            String::from_utf8_lossy(&output.stderr).contains(&format!("pipeline: {unreadable}: "))
        );
        assert!(output.stdout.starts_with(b"19 lines"));
    }
}

#[test]
fn service_answers_every_request() {
    let output = stdout_of(&mut example("service"));
    let numbers: Vec<usize> = output.split_whitespace().flat_map(str::parse).collect();
    assert!(
        matches!(numbers[..], [sent, 8, served] if sent >= 4000 && sent == served),
        "{output}"
    );
}

#[test]
fn hot_loop_delivers_in_order() {
    assert!(
        stdout_of(&mut example("hot_loop")).starts_with("2000000 messages in order, 20000 signals")
    );
}

#[test]
fn chat_drops_the_guest_who_stops_reading_and_goes_on() {
    let output = stdout_of(&mut example("chat"));
    let numbers: Vec<usize> = output.split_whitespace().flat_map(str::parse).collect();
    // The sleeper misses the line that did not fit, and the 100 that are said afterwards. It may
    // get those that were queued, because an aborted task runs on until it next waits.
    assert!(
        matches!(numbers[..], [4, all, sleeper] if all > sleeper + 100),
        "{output}"
    );
}
