//! Runs the examples as a user would.
#![cfg(not(any(loom, shuttle, sanitizer, miri)))]

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::mpsc;
use std::time::Duration;
use std::{fs, thread};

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

/// A `--wait` that no test outlasts.
const A_DAY: &str = "86400000";

fn start(command: &mut Command) -> Child {
    command.stdin(Stdio::piped()).stdout(Stdio::piped());
    command.stderr(Stdio::piped()).spawn().unwrap()
}

fn output_for(input: &[u8], command: &mut Command) -> Output {
    let mut child = start(command);
    let mut stdin = child.stdin.take().unwrap();
    thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input).unwrap());
        child.wait_with_output().unwrap()
    })
}

/// Turns a hang into a failure. The limit leaves cargo time to build the example.
#[track_caller]
fn in_time<R: Send + 'static>(work: impl FnOnce() -> R + Send + 'static) -> R {
    let (tx, rx) = mpsc::channel();
    thread::spawn(move || tx.send(work()));
    rx.recv_timeout(Duration::from_secs(300)).unwrap()
}

/// Gives `lines` to a running batcher, and insists that they come back while its input is open.
#[track_caller]
fn assert_echoes(child: &mut Child, lines: &[u8]) {
    child.stdin.as_mut().unwrap().write_all(lines).unwrap();
    let (mut stdout, mut echo) = (child.stdout.take().unwrap(), vec![0; lines.len()]);
    let (echo, stdout) =
        in_time(move || stdout.read_exact(&mut echo).map(|()| (echo, stdout))).unwrap();
    assert_eq!(echo, lines);
    child.stdout = Some(stdout);
}

/// The lines, the batches, the sends that waited and their seconds, from a run that succeeded.
#[track_caller]
fn batcher_figures(output: &Output) -> [f64; 4] {
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{stderr}");
    let report = stderr.lines().last().unwrap_or_default();
    let figures: Vec<f64> = report.split_whitespace().flat_map(str::parse).collect();
    figures.try_into().expect(&stderr)
}

#[test]
fn batcher_writes_its_input_byte_for_byte() {
    let long_line = [vec![b'x'; 3 << 20], b"\nshort\n".to_vec()].concat();
    let numbers: String = (0..5000).map(|number| format!("{number}\n")).collect();
    let inputs: [&[u8]; 8] = [
        b"",
        b"\n\n\n",
        b"no final newline",
        b"\xef\xbb\xbfone\r\ntwo\rthree\r\n",
        b"caf\xe9\n\xff\xfe\n\xe2\x82",
        b"\0one\0\n\0",
        &long_line,
        numbers.as_bytes(),
    ];
    let mut files = Vec::new();
    for (index, input) in inputs.into_iter().enumerate() {
        let output = output_for(input, &mut example("batcher"));
        let lines = input.split_inclusive(|&byte| byte == b'\n').count();
        assert_eq!(batcher_figures(&output)[0], lines as f64, "input {index}");
        assert!(output.stdout == input, "input {index}");
        files.push(file_with(&format!("batcher-{index}"), input));
    }
    for options in [["--size=1", "--wait=0"], ["--size=7", "--"]] {
        let output = output_for(b"", example("batcher").args(options).args(&files));
        assert!(output.status.success(), "{options:?}");
        assert!(output.stdout == inputs.concat(), "{options:?}");
    }
}

#[test]
fn batcher_reads_standard_input_in_the_place_of_a_dash() {
    let file = file_with("batcher-around", b"file\n");
    let output = output_for(
        b"piped\n",
        example("batcher").arg(&file).arg("-").arg(&file),
    );
    assert!(output.status.success());
    assert_eq!(output.stdout, b"file\npiped\nfile\n");
}

#[test]
fn batcher_writes_full_batches_at_once_and_the_rest_at_the_end() {
    let mut child = start(example("batcher").args(["--size", "3", "--wait", A_DAY]));
    assert_echoes(&mut child, b"1\n2\n3\n");
    assert_echoes(&mut child, b"4\n5\n6\n");
    child
        .stdin
        .take()
        .unwrap()
        .write_all(b"7\n8\n9\n10\n")
        .unwrap();
    let output = in_time(|| child.wait_with_output()).unwrap();
    assert_eq!(output.stdout, b"7\n8\n9\n10\n");
    assert_eq!(batcher_figures(&output), [10.0, 4.0, 0.0, 0.0]);
}

#[test]
fn batcher_writes_a_lone_line_by_time_while_its_input_is_open() {
    let mut child = start(example("batcher").args(["--size", "100", "--wait", "5"]));
    assert_echoes(&mut child, b"one\n");
    assert_echoes(&mut child, b"two\n");
    let output = child.wait_with_output().unwrap();
    assert_eq!(batcher_figures(&output), [2.0, 2.0, 0.0, 0.0]);
}

#[test]
fn batcher_reports_that_its_reader_was_held_up() {
    // Each line costs the writer a system call, and the reader can be only two lines ahead.
    let file = file_with("batcher-many", "line\n".repeat(20_000).as_bytes());
    let output = output_for(b"", example("batcher").args(["--size", "1"]).arg(file));
    let [lines, batches, waited, seconds] = batcher_figures(&output);
    assert_eq!([lines, batches], [20_000.0; 2]);
    assert!(waited > 0.0 && seconds > 0.0, "{waited} in {seconds} s");
}

#[test]
fn batcher_names_what_it_cannot_read_and_writes_the_rest() {
    let file = file_with("batcher-readable", b"one\ntwo");
    for unreadable in ["no such file.txt", "examples"] {
        let output = output_for(
            b"",
            example("batcher").arg(&file).arg(unreadable).arg(&file),
        );
        assert_eq!(output.status.code(), Some(1));
        assert!(
            String::from_utf8_lossy(&output.stderr).contains(&format!("batcher: {unreadable}: "))
        );
        assert_eq!(output.stdout, b"one\ntwoone\ntwo");
    }
}

#[test]
fn batcher_ends_quietly_when_its_output_closes_while_its_input_is_open() {
    let mut child = start(&mut example("batcher"));
    assert_echoes(&mut child, b"one\n");
    drop(child.stdout.take());
    let mut stdin = child.stdin.take().unwrap();
    // A process that another test is starting may hold a copy of the pipe for a moment, and a write
    // would then succeed. This line is more than a pipe holds, so its write outlasts that.
    stdin
        .write_all(&[vec![b'x'; 3 << 20], vec![b'\n']].concat())
        .unwrap();
    let output = in_time(|| child.wait_with_output()).unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{stderr}");
    assert!(!stderr.contains("batcher: "), "{stderr}");
}

#[test]
fn batcher_explains_its_options_and_refuses_bad_ones() {
    assert!(stdout_of(example("batcher").arg("--help")).starts_with("Usage: batcher [--size"));
    let cases: [(&[&str], &str); 7] = [
        (&["--size", "0"], "lines from 1 to 1000000, not '0'"),
        (&["--size=1000001"], "not '1000001'"),
        (&["--size", "many"], "not 'many'"),
        (
            &["--wait", "-1"],
            "milliseconds from 0 to 86400000, not '-1'",
        ),
        (&["--wait", "1.5"], "not '1.5'"),
        (&["--wait"], "--wait needs a whole number"),
        (&["--sise", "3"], "there is no option '--sise'"),
    ];
    for (args, complaint) in cases {
        let output = output_for(b"", example("batcher").arg("LICENSE-MIT").args(args));
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "{args:?}");
        assert!(
            stderr.contains(complaint) && output.stdout.is_empty(),
            "{stderr}"
        );
    }
}
