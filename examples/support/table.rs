//! Tables of numbers from CSV files, as people and spreadsheets save them.

use std::path::{Path, PathBuf};

use dcc_fleet::dcc::Matrix;
use dcc_fleet::input::{InputError, read_text};

const MAX_BYTES: u64 = 256 << 20;

/// The numeric columns of a file. Columns of text, such as dates or names, are left out.
#[derive(Debug, PartialEq)]
pub struct Table {
    /// Per column. A file without a header has its columns' numbers here.
    pub names: Vec<String>,
    pub values: Matrix,
    /// Per row: its first cell of text, or nothing, and its line in the file.
    pub labels: Vec<String>,
    pub lines: Vec<usize>,
    file: PathBuf,
}

/// A line's number and its cells.
type Row = (usize, Vec<String>);

impl Table {
    pub fn read(path: &Path) -> Result<Self, InputError> {
        let table = Self::parse(&read_text(path, MAX_BYTES)?);
        table
            .map(|table| Self { file: path.into(), ..table })
            .map_err(|error| InputError { file: Some(path.into()), ..error })
    }

    /// An error at one row, or in the table as a whole.
    pub fn error(&self, row: Option<usize>, key: &str, cause: impl Into<String>) -> InputError {
        InputError {
            file: Some(self.file.clone()),
            line: row.map(|row| self.lines[row]),
            ..InputError::new(key, cause)
        }
    }

    /// The columns called `names`, in that order.
    pub fn columns(&self, names: &[impl AsRef<str>]) -> Result<Matrix, InputError> {
        let find = |name: &str| self.names.iter().position(|own| own.eq_ignore_ascii_case(name));
        let index = |name: &str| {
            find(name).ok_or_else(|| self.error(None, name, "there is no such column of numbers"))
        };
        Ok(self
            .values
            .select_columns(&names.iter().map(|name| index(name.as_ref())).collect::<Result<Vec<_>, _>>()?))
    }

    pub fn parse(text: &str) -> Result<Self, InputError> {
        // A comma comes last, because it is also a decimal mark.
        let last_line = text.lines().rfind(|line| {
            line.contains(|c: char| c.is_ascii_digit()) && line.contains([';', '\t', '|', ','])
        });
        let delimiter = [b';', b'\t', b'|']
            .into_iter()
            .find(|&mark| last_line.is_some_and(|line| line.contains(mark as char)));
        let mut rows = split(text, delimiter.unwrap_or(b','))?;

        // Titles and the header are the rows above the first with a number that is no mere caption.
        let is_data =
            |(_, cells): &Row| 2 * cells.iter().filter(|cell| number(cell).is_some()).count() >= cells.len();
        let first =
            rows.iter().position(is_data).ok_or_else(|| InputError::new("", "has no rows of numbers"))?;
        let (above, data) = rows.split_at_mut(first);
        let header =
            above.iter().rfind(|(_, cells)| 2 * cells.len() > data[0].1.len()).map(|(_, cells)| cells);
        let width = header.unwrap_or(&data[0].1).len();
        let at = |line: usize, key: &str, cause: String| InputError {
            line: Some(line),
            ..InputError::new(key, cause)
        };
        if let Some((line, cells)) = data.iter().find(|(_, cells)| cells.len() > width) {
            return Err(at(
                *line,
                "",
                format!("has {} cells where the table has {width} columns", cells.len()),
            ));
        }

        data.iter_mut().for_each(|(_, cells)| cells.resize(width, String::new()));

        let name = |column: usize| {
            header.map_or_else(|| format!("column {}", column + 1), |names| names[column].clone())
        };
        // A named column with nothing in it counts as numbers, so that it is reported and not dropped.
        let is_blank = |column: usize| {
            !name(column).is_empty() && data.iter().all(|(_, cells)| cells[column].is_empty())
        };
        let has_numbers = |&column: &usize| {
            is_blank(column) || data.iter().any(|(_, cells)| number(&cells[column]).is_some())
        };
        let (numeric, textual): (Vec<usize>, Vec<usize>) = (0..width).partition(has_numbers);
        let mut values = Matrix::zeros(data.len(), numeric.len());
        for (row, (line, cells)) in data.iter().enumerate() {
            for (index, &column) in numeric.iter().enumerate() {
                let cell = &cells[column];
                let cause = || {
                    if cell.is_empty() {
                        "the value is missing".into()
                    } else {
                        format!("`{cell}` is not a number")
                    }
                };
                values[(row, index)] = number(cell).ok_or_else(|| at(*line, &name(column), cause()))?;
            }
        }
        let label = |cells: &[String]| {
            textual.iter().map(|&column| &cells[column]).find(|cell| !cell.is_empty()).cloned()
        };
        Ok(Self {
            names: numeric.iter().map(|&column| name(column)).collect(),
            values,
            labels: data.iter().map(|(_, cells)| label(cells).unwrap_or_default()).collect(),
            lines: data.iter().map(|(line, _)| *line).collect(),
            file: PathBuf::new(),
        })
    }
}

/// The rows that hold anything, without their empty cells at the end.
fn split(text: &str, delimiter: u8) -> Result<Vec<Row>, InputError> {
    let mut rows = Vec::new();
    for (index, line) in text.lines().enumerate().filter(|(_, line)| !line.starts_with('#')) {
        let mut reader =
            csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).from_reader(line.as_bytes());
        let record =
            reader.records().next().transpose().map_err(|error| InputError::new("", error.to_string()))?;
        let mut cells: Vec<String> =
            record.iter().flatten().map(|cell| cell.trim().trim_matches('"').into()).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        rows.extend((!cells.is_empty()).then_some((index + 1, cells)));
    }
    Ok(rows)
}

/// A finite number, with either decimal mark, and perhaps a typographic minus or a percent sign.
fn number(cell: &str) -> Option<f64> {
    let (digits, divisor) = cell.strip_suffix('%').map_or((cell, 1.0), |digits| (digits.trim_end(), 100.0));
    let value: f64 = digits.replace(',', ".").replace('−', "-").parse().ok()?;
    value.is_finite().then_some(value / divisor)
}
