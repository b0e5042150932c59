//! The pages under `docs/`, whose tables stand between markers.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::table::Table;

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

pub(crate) fn write_chart(svg: &str) {
    write(&docs().join("charts/overview.svg"), svg);
}

impl Page {
    /// Replaces what stands between the markers of the table `name`.
    pub(crate) fn replace(self, name: &str, section: &str) {
        let mut text: String = self.read();
        // Some renderers take a table that touches a comment for part of it.
        text.replace_range(self.place_of(name, &text), &format!("\n\n{section}\n"));
        write(&self.path(), &text);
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
