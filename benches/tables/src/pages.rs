//! The pages under `docs/`, whose tables stand between markers.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::options::Options;
use crate::overview;
use crate::table::Table;
use workloads::cores;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Page {
    Benchmarks,
    Papers,
}

fn docs() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs")
}

fn write(path: &Path, text: &str) {
    fs::write(path, text)
        .unwrap_or_else(|error| panic!("cannot write {}: {error}", path.display()));
}

/// The command and the hardware that a table comes from.
fn source(options: &Options) -> String {
    if options.smoke {
        return "at a size too small to mean anything".to_owned();
    }
    // Cargo calls the program NAME-HASH.
    let program: PathBuf = env::current_exe().unwrap_or_default();
    let file = program.file_name().unwrap_or_default().to_string_lossy();
    let bench: &str = file.split('-').next().unwrap_or_default();
    let all_cores: &str = if options.all_cores {
        " --all-cores"
    } else {
        ""
    };
    format!(
        "from `cargo bench -p cordless-benches --bench {bench} -- --runs {}{all_cores}`\non {}",
        options.runs,
        cores::hardware()
    )
}

impl Page {
    /// Prints the table. For `--publish`, also puts it on this page and redraws the chart.
    pub fn show(self, options: &Options, name: &str, unit: &str, table: &Table) {
        let section: String = format!("{table}\n{unit}, {}.\n", source(options));
        println!("\n{name}\n\n{section}");
        if options.publish {
            let mut text: String = self.read();
            // Some renderers take a table that touches a comment for part of it.
            text.replace_range(self.place_of(name, &text), &format!("\n\n{section}\n"));
            write(&self.path(), &text);
            if let Some(svg) = overview::draw() {
                write(&docs().join("charts/overview.svg"), &svg);
            }
        }
    }

    /// `None` if the table has not been published yet.
    pub fn table(self, name: &str) -> Option<Table> {
        let text: String = self.read();
        Table::parse(&text[self.place_of(name, &text)])
    }

    fn path(self) -> PathBuf {
        docs().join(match self {
            Self::Benchmarks => "benchmarks.md",
            Self::Papers => "papers.md",
        })
    }

    fn read(self) -> String {
        fs::read_to_string(self.path())
            .unwrap_or_else(|error| panic!("cannot read {}: {error}", self.path().display()))
    }

    fn place_of(self, name: &str, text: &str) -> Range<usize> {
        let (opening, closing) = (
            format!("<!-- table:{name} -->"),
            format!("<!-- /table:{name} -->"),
        );
        match (text.find(&opening), text.find(&closing)) {
            (Some(start), Some(end)) if start < end => start + opening.len()..end,
            _ => panic!(
                "{} needs {opening} and then {closing}",
                self.path().display()
            ),
        }
    }
}
