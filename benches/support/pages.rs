//! The pages under `docs/`, whose tables stand between markers.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::options::Options;
use crate::table::Table;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Page {
    Benchmarks,
    Papers,
}

pub fn docs() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs")
}

impl Page {
    /// Prints the table, and for `--publish` also puts it on this page.
    pub fn show(self, options: &Options, name: &str, table: &Table) {
        println!("\n{name}\n\n{table}");
        if options.publish {
            let mut text: String = self.read();
            // Some renderers take a table that touches a comment for part of it.
            text.replace_range(self.place_of(name, &text), &format!("\n\n{table}\n"));
            fs::write(self.path(), text)
                .unwrap_or_else(|error| panic!("cannot write {}: {error}", self.path().display()));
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
