//! Finds the columns of a head track by their names, and reads its rows.

use crate::formats::placeholder::{is_filler, is_placeholder};
use crate::geometry::Pose;

/// The column separators, in the order in which they are tried.
const SEPARATORS: [char; 4] = ['\t', ';', ',', ' '];

/// The words that name each quantity: time, yaw, pitch, roll, x, y and z. A column's name may have
/// further words.
const QUANTITIES: [&[&str]; 7] = [
    &[
        "seconds",
        "time",
        "timestamp",
        "t",
        "s",
        "sec",
        "secs",
        "ms",
        "milliseconds",
    ],
    &["yaw", "azimuth", "heading"],
    &["pitch"],
    &["roll"],
    &["x"],
    &["y"],
    &["z"],
];

/// The words that name a unit, each with the factor that converts to seconds, metres or degrees.
const UNITS: [(&[&str], f64); 5] = [
    (&["ms", "msec", "millis", "milliseconds", "mm"], 1e-3),
    (&["us", "µs", "usec", "micros", "microseconds"], 1e-6),
    (&["ns", "nsec", "nanos", "nanoseconds"], 1e-9),
    (&["cm"], 1e-2),
    (&["rad", "radians"], 180.0 / std::f64::consts::PI),
];

/// The words for units that need no conversion.
const BASE_UNITS: [&str; 3] = ["deg", "degrees", "m"];

/// Splits a line into cells. Separators within quotes are text. A space as `separator` stands for
/// any run of white space.
pub fn split(line: &str, separator: char) -> Vec<&str> {
    let mut quoted = false;
    let separates = |c: char| {
        quoted ^= c == '"';
        !quoted && (c == separator || separator == ' ' && c.is_whitespace())
    };
    line.split(separates)
        .map(|cell| cell.trim_matches(|c: char| c.is_whitespace() || c == '"'))
        .filter(|cell| separator != ' ' || !cell.is_empty())
        .collect()
}

/// Whether a row is blank or a comment. A spreadsheet's error, such as `#VALUE!`, is not a comment.
pub fn is_remark(cells: &[&str]) -> bool {
    if cells.iter().all(|cell| cell.is_empty()) {
        return true;
    }
    let first = cells[0];
    let only_numbers_follow =
        cells.len() > 1 && cells[1..].iter().all(|cell| number(cell).is_some());
    let is_spreadsheet_error = is_placeholder(first) || (is_filler(first) && only_numbers_follow);
    first.starts_with(['#', '%']) && !is_spreadsheet_error
}

/// Names and units may be commented out. The `#` of a spreadsheet's error is kept.
fn without_comment_mark(line: &str) -> &str {
    let first_cell = line.split(SEPARATORS).next().unwrap_or_default();
    if is_placeholder(first_cell) {
        return line;
    }
    line.trim_start_matches(['#', '%'])
}

fn number(cell: &str) -> Option<f64> {
    let value: f64 = cell.trim_end_matches('°').replace(',', ".").parse().ok()?;
    value.is_finite().then_some(value)
}

pub fn count_numbers(line: &str, separator: char) -> usize {
    split(line, separator)
        .into_iter()
        .filter_map(number)
        .count()
}

/// The separator that splits `line` into exactly two numbers, if there is one.
fn separator_of_pair(line: &str) -> Option<char> {
    SEPARATORS.into_iter().find(|separator| {
        count_numbers(line, *separator) == 2 && split(line, *separator).len() == 2
    })
}

/// The words of a column's name, in lower case. A capital after a small letter begins a new word,
/// as in `timeMs`.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut follows_small_letter = false;
    for letter in name.chars() {
        if follows_small_letter && letter.is_uppercase() {
            spaced.push(' ');
        }
        spaced.extend(letter.to_lowercase());
        follows_small_letter = letter.is_lowercase();
    }
    spaced
        .split(|c: char| !c.is_alphabetic())
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

fn has_word(name: &str, wanted: &[&str]) -> bool {
    words(name)
        .iter()
        .any(|word| wanted.contains(&word.as_str()))
}

/// The index in [`QUANTITIES`] of what a column of this name holds.
fn quantity_of(name: &str) -> Option<usize> {
    // "yaw rate (deg/s)" is neither a yaw nor a time.
    if name.contains('/') || has_word(name, &["rate", "speed", "velocity"]) {
        return None;
    }
    QUANTITIES.iter().position(|words| has_word(name, words))
}

fn unit_factor(name: &str) -> f64 {
    let unit = UNITS.iter().find(|(words, _)| has_word(name, words));
    unit.map_or(1.0, |(_, factor)| *factor)
}

fn is_unit(word: &str) -> bool {
    BASE_UNITS.contains(&word) || UNITS.iter().any(|(words, _)| words.contains(&word))
}

/// Where the rows hold one quantity.
#[derive(Clone, Copy)]
struct Column {
    index: usize,
    /// The factor that converts the column's numbers to seconds, degrees or metres.
    factor: f64,
}

impl Column {
    /// Finds the column of a quantity. If several names fit, the one with the fewest other words is
    /// chosen, so "yaw (deg)" is preferred to "target yaw".
    fn find(names: &[&str], quantity: usize) -> Option<Self> {
        let is_other = |word: &str| !is_unit(word) && !QUANTITIES[quantity].contains(&word);
        let other_words = |name: &str| words(name).iter().filter(|word| is_other(word)).count();
        let index = (0..names.len())
            .filter(|index| quantity_of(names[*index]) == Some(quantity))
            .min_by_key(|index| other_words(names[*index]))?;
        Some(Self {
            index,
            factor: unit_factor(names[index]),
        })
    }

    /// The converted number in this column of a row, unless the cell is empty or missing.
    fn read(self, cells: &[&str]) -> Result<Option<f64>, String> {
        let Some(cell) = cells.get(self.index).filter(|cell| !cell.is_empty()) else {
            return Ok(None);
        };
        let value = number(cell).ok_or_else(|| format!("`{cell:.40}` is not a number"))?;
        Ok(Some(self.factor * value))
    }
}

pub struct Header {
    pub separator: char,
    /// The number of names, including those of columns that are not used.
    pub width: usize,
    /// The column of each of the [`QUANTITIES`], if the file has it.
    columns: [Option<Column>; 7],
}

impl Header {
    /// Finds the last line of names above the first line of numbers. Also returns the number of
    /// lines up to and including the header.
    ///
    /// A file with two columns of numbers needs no names. It is refused if it has two unknown
    /// names.
    pub fn find(text: &str) -> Option<(Self, usize)> {
        let mut found: Option<Self> = None;
        let mut header_lines = 0;
        let mut line_of_names = "";
        let mut line_above = "";
        for (index, line) in text.lines().enumerate() {
            if let Some(header) = &found {
                if count_numbers(line, header.separator) >= 2 {
                    break;
                }
            } else if let Some(separator) = separator_of_pair(line) {
                let has_unknown_names = split(line_above, separator).len() == 2;
                if has_unknown_names {
                    return None;
                }
                return Some((Self::from_names(&["t", "yaw"], separator)?, index));
            }

            let line = without_comment_mark(line);
            if !line.trim().is_empty() {
                line_above = line;
            }
            if let Some(header) = Self::from_line(line) {
                found = Some(header);
                line_of_names = line;
                header_lines = index + 1;
            } else if let Some(header) = &found
                && let Some(with_units) = header.with_units(line_of_names, line)
            {
                found = Some(with_units);
                header_lines = index + 1;
            }
        }
        Some((found?, header_lines))
    }

    fn from_line(line: &str) -> Option<Self> {
        SEPARATORS
            .into_iter()
            .find_map(|separator| Self::from_names(&split(line, separator), separator))
    }

    /// A header, if these names include a time and a yaw.
    fn from_names(names: &[&str], separator: char) -> Option<Self> {
        let columns = std::array::from_fn(|quantity| Column::find(names, quantity));
        let [Some(_time), Some(_yaw), ..]: [Option<Column>; 7] = columns else {
            return None;
        };
        Some(Self {
            separator,
            width: names.len(),
            columns,
        })
    }

    /// The header that two lines make together, if `units` gives a unit for each of the `names`.
    fn with_units(&self, names: &str, units: &str) -> Option<Self> {
        let names = split(names, self.separator);
        let units = split(units, self.separator);
        let has_number = units.iter().any(|cell| number(cell).is_some());
        let is_row = has_number || units.iter().all(|cell| is_placeholder(cell));
        if units.len() != names.len() || is_remark(&units) || is_row {
            return None;
        }
        let joined: Vec<String> = names
            .iter()
            .zip(units)
            .map(|(name, unit)| format!("{name} {unit}"))
            .collect();
        let joined: Vec<&str> = joined.iter().map(String::as_str).collect();
        Self::from_names(&joined, self.separator)
    }

    /// The time in seconds and the pose that a row gives.
    pub fn read(&self, cells: &[&str]) -> Result<(f64, Pose), String> {
        if cells.iter().skip(self.width).any(|cell| !cell.is_empty()) {
            let why = "this row has more cells than there are names: if commas mark decimals, put \
                semicolons between the columns";
            return Err(why.into());
        }
        let mut values = [None; 7];
        for (value, column) in values.iter_mut().zip(self.columns) {
            if let Some(column) = column {
                *value = column.read(cells)?;
            }
        }
        let [Some(time), Some(yaw), pitch, roll, x, y, z] = values else {
            return Err("expected a time and a yaw".into());
        };

        let too_large = "a number here is a million or more";
        let angles = [yaw, pitch.unwrap_or(0.0), roll.unwrap_or(0.0)];
        let mut pose = Pose::from_angles(angles).ok_or(too_large)?;
        if x.is_some() || y.is_some() || z.is_some() {
            let [.., x_column, y_column, _] = self.columns;
            if x.is_some() != x_column.is_some() || y.is_some() != y_column.is_some() {
                return Err("this row has only a part of a position".into());
            }
            let position = [x, y, z].map(|metres| metres.unwrap_or(0.0));
            pose = pose.at(position).ok_or(too_large)?;
        }
        Ok((time, pose))
    }
}
