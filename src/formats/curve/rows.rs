//! Finds the rows of numbers in the text of a curve, and reads a frequency and a level from each.

use super::REFERENCE_HZ;
use super::header::Header;
use crate::formats::line_error::LineError;
use crate::formats::placeholder::{is_filler, is_placeholder};

/// A line that has any of these is split at them, and its commas are decimal marks.
const SEPARATORS: [char; 3] = ['\t', ';', '|'];

pub struct CurvePoint {
    /// The line of the file, counted from 1.
    pub line: usize,
    pub hertz: f64,
    pub db: f64,
}

pub struct CurveTable {
    /// The points in the order of the file.
    pub points: Vec<CurvePoint>,
    /// The lines that seem to have been meant as points, and that could not be read.
    pub skipped_lines: Vec<usize>,
}

/// One line of the file.
struct Row<'a> {
    /// The number of the line, counted from 1.
    line: usize,
    text: &'a str,
    cells: Vec<&'a str>,
}

impl Row<'_> {
    fn number(&self, column: usize) -> Option<f64> {
        parse_number(self.cells.get(column)?)
    }

    fn begins_with_two_numbers(&self) -> bool {
        self.number(0).is_some() && self.number(1).is_some()
    }

    fn has_in_cell(&self, mark: char) -> bool {
        self.cells.iter().any(|cell| cell.contains(mark))
    }

    fn is_marked_as_remark(&self) -> bool {
        let first = self.cells.first();
        first.is_none_or(|cell| cell.starts_with(['*', '/', '%']))
    }

    /// Whether a cell is empty, although a later one is not.
    fn has_gap(&self) -> bool {
        let is_separator = |c: char| c == ',' || SEPARATORS.contains(&c);
        let filled = self.text.trim_end().trim_end_matches(is_separator);
        filled
            .split(is_separator)
            .any(|cell| cell.trim().is_empty())
    }

    /// Whether the line has only numbers and stand-ins for missing numbers, such as `#N/A`. Its `#`
    /// then begins no remark.
    fn has_missing_number(&self) -> bool {
        let words: Vec<&str> = self
            .text
            .split(|c: char| c.is_whitespace() || ",;|\"'".contains(c))
            .filter(|word| !word.is_empty() && !is_unit(word) && parse_number(word).is_none())
            .collect();
        let has_digits = self.text.contains(|c: char| c.is_ascii_digit());
        let is_missing = |word: &&str| is_placeholder(word) || (has_digits && is_filler(word));
        !words.is_empty() && words.iter().all(is_missing)
    }

    /// Whether a line that gives no point seems to have been meant as one. `first` and `last` are the
    /// rows of the first and the last point.
    fn is_lost_point(&self, first: &Row, last: &Row) -> bool {
        if self.has_missing_number() {
            return true;
        }
        if self.is_marked_as_remark() || self.begins_with_two_numbers() {
            return false;
        }
        let fits_table = self.cells.len() <= first.cells.len();
        if self.line < first.line {
            let begins_with_digit = self.cells[0].starts_with(|c: char| c.is_ascii_digit());
            fits_table && begins_with_digit && self.number(0).or(self.number(1)).is_some()
        } else if self.line > last.line {
            fits_table && self.number(1).is_some()
        } else {
            self.text.contains(char::is_alphanumeric)
        }
    }

    /// Whether the line is meant as data, even if it is faulty. Remarks may come between the rows
    /// of data, which end at `last_data_line`, and after them.
    fn is_meant_as_data(&self, last_data_line: usize) -> bool {
        let Some(first) = self.cells.first() else {
            return false;
        };
        let unsigned = first.trim_start_matches(['+', '-', '.']);
        if unsigned.starts_with(|c: char| c.is_ascii_digit()) {
            return true;
        }
        let is_remark = self.is_marked_as_remark() || self.line > last_data_line;
        !is_remark && self.cells.iter().any(|cell| parse_number(cell).is_some())
    }
}

pub fn read_table(text: &str) -> Result<CurveTable, LineError> {
    let rows: Vec<Row> = text
        .lines()
        .zip(1..)
        .map(|(text, line)| Row {
            line,
            text,
            cells: split_cells(text),
        })
        .collect();
    let numeric: Vec<&Row> = rows
        .iter()
        .filter(|row| row.begins_with_two_numbers())
        .collect();
    let Some(last) = numeric.last() else {
        return Err(LineError::new(1, "no line has a frequency and a level"));
    };
    let first = if begins_with_sensitivity(&numeric) {
        numeric[1]
    } else {
        numeric[0]
    };

    let (titles, body) = rows.split_at(first.line - 1);
    let (data, remarks): (Vec<&Row>, Vec<&Row>) =
        body.iter().partition(|row| row.is_meant_as_data(last.line));
    refuse_ambiguous_commas(&data)?;
    refuse_missing_cells(first, &data)?;

    let (lost_first, titles): (Vec<&Row>, Vec<&Row>) = titles
        .iter()
        .partition(|row| row.is_lost_point(first, last));
    let lost_later = remarks.iter().filter(|row| row.is_lost_point(first, last));
    let skipped_lines = lost_first
        .iter()
        .chain(lost_later)
        .map(|row| row.line)
        .collect();

    let header = Header::read(titles.iter().map(|row| row.text));
    if header.has_linear_levels {
        let why = "the header says that these levels are linear, and they must be in dB";
        return Err(LineError::new(first.line, why));
    }
    let points = data.iter().map(|row| read_point(row, &header));
    Ok(CurveTable {
        points: points.collect::<Result<_, _>>()?,
        skipped_lines,
    })
}

/// Fails if a row lacks a cell, since the next cell would be read in its place.
fn refuse_missing_cells(first: &Row, data: &[&Row]) -> Result<(), LineError> {
    if let Some(short) = data.iter().find(|row| row.cells.len() < first.cells.len()) {
        let why = "expected a frequency and a level, in as many cells as the first row has";
        return Err(LineError::new(short.line, why));
    }
    if first.has_gap() && data.iter().any(|row| row.cells.len() > first.cells.len()) {
        let why = "expected a frequency and a level, in as many cells as the later rows have";
        return Err(LineError::new(first.line, why));
    }
    Ok(())
}

fn read_point(row: &Row, header: &Header) -> Result<CurvePoint, LineError> {
    match (
        row.number(header.frequency_column),
        row.number(header.level_column),
    ) {
        (Some(frequency), Some(db)) => Ok(CurvePoint {
            line: row.line,
            hertz: frequency * header.hertz_per_unit,
            db,
        }),
        _ => Err(LineError::new(row.line, "expected a frequency and a level")),
    }
}

/// Some makers put a row with the sensitivity at 1 kHz before the curve, which then starts lower.
fn begins_with_sensitivity(numeric: &[&Row]) -> bool {
    let frequencies: Vec<f64> = numeric
        .iter()
        .take(3)
        .filter_map(|row| row.number(0))
        .collect();
    let [first, second, third] = frequencies[..] else {
        return false;
    };
    first == REFERENCE_HZ && second < third.min(REFERENCE_HZ)
}

/// Fails if a comma might be a thousands mark, or might be either a decimal mark or a separator.
fn refuse_ambiguous_commas(data: &[&Row]) -> Result<(), LineError> {
    let has_points = data.iter().any(|row| row.has_in_cell('.'));
    if has_points && let Some(row) = data.iter().find(|row| row.has_in_cell(',')) {
        let why = "numbers here have both points and commas, so one may mark thousands: write none";
        return Err(LineError::new(row.line, why));
    }
    if !has_points
        && let Some(row) = data.iter().find(|row| row.cells.len() > 2)
        && !row.text.contains(SEPARATORS)
        && !row.text.contains([' ', '"'])
    {
        let why = "these commas may separate columns or decimals: use decimal points, or \
            semicolons between columns";
        return Err(LineError::new(row.line, why));
    }
    Ok(())
}

/// The cells of a line, without remarks, quotes, and cells that hold only a unit. A comma separates
/// cells unless something else does, and is otherwise a decimal mark.
fn split_cells(line: &str) -> Vec<&str> {
    let line = without_remark(line).trim();
    let parts: Vec<&str> = if line.contains(SEPARATORS) {
        line.split(SEPARATORS).collect()
    } else if line.contains('"') {
        split_at_unquoted_commas(line)
    } else if line.contains(", ") || line.contains(" ,") || !line.contains(char::is_whitespace) {
        line.split(',').collect()
    } else {
        line.split_whitespace().collect()
    };
    parts
        .into_iter()
        .map(|cell| cell.trim_matches(|c: char| c.is_whitespace() || "\"'".contains(c)))
        .filter(|cell| !cell.is_empty() && !is_unit(cell))
        .collect()
}

/// A `#` begins a remark, unless it is part of a number such as `1.#INF`.
fn without_remark(line: &str) -> &str {
    let mut marks = line.match_indices('#').map(|(index, _)| index);
    let start = marks.find(|index| !line[..*index].ends_with("1."));
    &line[..start.unwrap_or(line.len())]
}

fn is_unit(cell: &str) -> bool {
    ["hz", "db"].contains(&cell.to_lowercase().as_str())
}

fn split_at_unquoted_commas(line: &str) -> Vec<&str> {
    let mut cells = Vec::new();
    for (index, part) in line.split('"').enumerate() {
        let is_quoted = index % 2 == 1;
        if is_quoted {
            cells.push(part);
        } else {
            cells.extend(part.split(','));
        }
    }
    cells
}

/// Reads a finite number, which may have a decimal comma and may end in `Hz` or `dB`.
fn parse_number(cell: &str) -> Option<f64> {
    let lower = cell.to_lowercase();
    let bare = lower.trim_end_matches("hz").trim_end_matches("db").trim();
    let value: f64 = bare.replace(',', ".").parse().ok()?;
    value.is_finite().then_some(value)
}
