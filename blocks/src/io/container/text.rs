//! Samples as text or CSV: I and Q in two columns or two rows, or complex numbers.

use std::path::Path;

use num_complex::Complex64;

use super::super::layout::{Layout, MOST_BYTES_WHOLE, read_whole, too_large};
use super::array::{Array, choose};
use crate::prelude::*;

/// Lines of titles and settings that an instrument may put before the numbers.
const MOST_HEADER_LINES: usize = 200;
/// A table of more columns has time along its rows.
const MOST_COLUMNS: usize = 64;

/// How a line is cut into cells.
#[derive(Clone, Copy)]
struct Dialect {
    /// None for runs of white space.
    separator: Option<u8>,
}

impl Dialect {
    /// In the order tried. `0,5 1,5` has decimal commas, and `0.5, 1.5` has not.
    const ALL: [Self; 5] = [
        Self { separator: Some(b';') },
        Self { separator: Some(b'\t') },
        Self { separator: Some(b'|') },
        Self { separator: Some(b',') },
        Self { separator: None },
    ];

    fn cells(self, line: &str) -> Vec<String> {
        let mut cells: Vec<String> = match self.separator {
            None => line.split_whitespace().map(Into::into).collect(),
            Some(separator) if line.contains('"') => {
                let mut reader = csv::ReaderBuilder::new()
                    .delimiter(separator)
                    .has_headers(false)
                    .from_reader(line.as_bytes());
                let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
                record.iter().map(|cell| cell.trim().trim_matches('"').into()).collect()
            }
            Some(separator) => {
                line.split(char::from(separator)).map(|cell| cell.trim().into()).collect()
            }
        };
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        cells
    }

    /// The numbers on a line, each with whether it is written as complex.
    fn numbers(self, line: &str) -> Option<Vec<(Complex64, bool)>> {
        let fits = self.separator.is_none_or(|separator| line.contains(char::from(separator)));
        let cells = Some(self.cells(line)).filter(|cells| {
            !cells.is_empty() && (fits || self.separator == Some(b'|') && !line.contains(','))
        })?;
        cells.iter().map(|cell| number(cell)).collect()
    }
}

fn number(cell: &str) -> Option<(Complex64, bool)> {
    if let Ok(real) = cell.parse::<f64>() {
        return Some((real.into(), false));
    }
    // A spreadsheet's (1.5) is negative, and NumPy's is not.
    if cell.starts_with('(') && cell.ends_with(')') && !cell.contains(['j', 'i', 'J']) {
        return None;
    }
    let cell = cell.trim_matches(['(', ')', '[', ']']).replace('\u{2212}', "-").replace(',', ".");
    match cell.strip_suffix(['j', 'i', 'J']) {
        Some(rest) => Some(((rest.replace(' ', "").replace("+-", "-") + "i").parse().ok()?, true)),
        None => Some((cell.parse::<f64>().ok()?.into(), false)),
    }
}

/// UTF-8, UTF-16 with or without its mark, or any encoding that writes digits as ASCII does.
fn decoded(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    let encoding = match bytes {
        [(1..), 0, ..] => encoding_rs::UTF_16LE,
        [0, (1..), ..] => encoding_rs::UTF_16BE,
        _ => encoding_rs::UTF_8,
    };
    encoding.decode(bytes).0
}

fn is_comment(line: &str) -> bool {
    ["#", "%", "//"].iter().any(|mark| line.starts_with(mark))
}

/// `I (V)` and ` "Real"` name their columns `I` and `Real`.
fn column_name(cell: &str) -> String {
    cell.split(['(', '[']).next().unwrap_or("").trim_matches([' ', '\'', '"']).into()
}

pub fn look_into(path: &Path, variable: Option<&str>) -> Result<Layout, Error> {
    let bytes = read_whole(path)?;
    let text = decoded(&bytes).replace("\r\n", "\n");
    let lines = || {
        (1..)
            .zip(
                text.split(['\n', '\r']).map(|line| line.trim_matches([' ', '\u{feff}', '\u{1a}'])),
            )
            .filter(|(_, line)| !line.trim_matches([',', ';', ' ', '\t']).is_empty())
    };
    let dialect_of =
        |line: &str| Dialect::ALL.into_iter().find(|dialect| dialect.numbers(line).is_some());
    let first = lines()
        .take(MOST_HEADER_LINES)
        .enumerate()
        .find_map(|(place, (_, line))| Some((place, dialect_of(line)?)));
    let (header_lines, dialect) = first.ok_or_else(|| {
        Error::new(format!("{} has no line of numbers", path.display())).help(
            "write I and Q on each line, with no column of text; for raw samples in a file of this name, give --format",
        )
    })?;
    let (mut values, mut is_complex, mut columns) = (Vec::new(), Vec::new(), 0);
    for (place, line) in lines().skip(header_lines).filter(|(_, line)| !is_comment(line)) {
        let row = dialect.numbers(line).filter(|row| columns == 0 || row.len() == columns).ok_or_else(|| {
            Error::new(format!("{}:{place}: expected {columns} numbers as on the lines before, but found `{:.60}`", path.display(), line.escape_debug().to_string()))
        })?;
        columns = row.len();
        is_complex.resize(columns, false);
        is_complex.iter_mut().zip(&row).for_each(|(column, (_, cell))| *column |= cell);
        values
            .extend(row.iter().map(|(value, _)| Complex32::new(value.re as f32, value.im as f32)));
        if size_of_val(&values[..]) as u64 > MOST_BYTES_WHOLE {
            return Err(too_large(path));
        }
    }
    let (rows, values) = (values.len() / columns.max(1), &values);
    let titles = header_lines.checked_sub(1).and_then(|last| lines().nth(last));
    let titles =
        titles.map(|(_, line)| dialect.cells(line.trim_start_matches(['#', '%', ' ']))).filter(
            |titles| titles.len() == columns && titles.windows(2).all(|pair| pair[0] != pair[1]),
        );
    let array = |name: String, shape: Vec<usize>, is_complex, first: usize, step: usize| Array {
        name,
        shape,
        is_column_major: false,
        is_complex,
        scaling: (0.0, 1.0),
        element: Box::new(move |index| {
            let value = values[first + index * step];
            Complex64::new(value.re.into(), value.im.into())
        }),
    };
    let any_complex = is_complex.contains(&true);
    if columns > MOST_COLUMNS || rows == 1 && any_complex {
        return choose(
            path,
            &[array("its table".into(), vec![rows, columns], any_complex, 0, 1)],
            variable,
        );
    }
    let name = |column: usize| {
        let title = titles.as_ref().map(|titles| column_name(&titles[column]));
        title.filter(|title| !title.is_empty()).unwrap_or((column + 1).to_string())
    };
    let arrays: Vec<_> = (0..columns)
        .map(|column| array(name(column), vec![rows], is_complex[column], column, columns))
        .collect();
    // A column that only rises is the time or a count.
    let is_axis = |column: &usize| {
        !is_complex[*column]
            && rows > 8
            && (1..rows).all(|row| {
                values[row * columns + column].re >= values[(row - 1) * columns + column].re
            })
            && values[(rows - 1) * columns + column].re > values[*column].re
    };
    let signals: Vec<_> = (0..columns).filter(|column| !is_axis(column)).collect();
    let implied = match signals[..] {
        [only] => Some(name(only)),
        [i, q]
            if !any_complex
                && name(i) != name(q)
                && !name(i).eq_ignore_ascii_case("q")
                && !name(i).to_lowercase().starts_with("im") =>
        {
            Some(format!("{},{}", name(i), name(q)))
        }
        _ => None,
    };
    choose(path, &arrays, variable.or(implied.as_deref()))
}
