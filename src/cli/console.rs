//! Results go to standard output and all else to standard error. Neither may panic on a closed pipe.

use std::fmt::Display;
use std::io::Write;

use crate::Error;
pub use crate::job::counted;

pub fn print(line: impl Display) -> Result<(), Error> {
    writeln!(std::io::stdout(), "{line}")
        .map_err(|cause| Error::io("cannot write to standard output", &cause))
}

pub fn note(line: impl Display) {
    writeln!(std::io::stderr(), "{line}").ok();
}

/// Rows with their columns lined up.
pub fn table(indent: &str, rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<_> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells: Vec<_> =
            row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
        format!("{indent}{}", cells.join("  ").trim_end())
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// A command's result with all that it has warned of, if anything.
pub fn with_warnings(mut result: serde_json::Value) -> serde_json::Value {
    let mut warnings = result["warnings"].as_array().cloned().unwrap_or_default();
    let logged = crate::logged_warnings().into_iter().map(Into::into);
    warnings.extend(logged.filter(|warning| !warnings.contains(warning)).collect::<Vec<_>>());
    if !warnings.is_empty() {
        result["warnings"] = warnings.into();
    }
    result
}
