//! Shows a finished table, with the command and the hardware that it comes from.

use std::env;
use std::path::PathBuf;

use workloads::cores;

use crate::options::Options;
use crate::overview;
use crate::pages::{self, Page};
use crate::table::Table;

/// Prints the table. For `--publish`, also puts it on `page` and redraws the chart.
pub fn show(options: &Options, page: Page, name: &str, unit: &str, table: &Table) {
    let section: String = format!("{table}\n{unit}, {}.\n", source(options));
    println!("\n{name}\n\n{section}");
    if options.publish {
        page.replace(name, &section);
        if let Some(svg) = overview::draw() {
            pages::write_chart(&svg);
        }
    }
}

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
