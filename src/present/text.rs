//! Results and errors as text for the terminal. Each family of commands has one file in `text/`.

pub mod calibration;
pub mod dataset;
pub mod devices;
pub mod experiment;
pub mod export;
pub mod folder;
pub mod measure;
pub mod playback;
pub mod prediction;
pub mod real_time;

use std::fmt::Display;

pub use experiment::screen;
pub use playback::{pose, pose_rate};

use super::dataset_tables;
use crate::error::Error;
use crate::geometry::Yaws;

/// An error quotes at most this many characters of a file's line.
const LONGEST_QUOTE: usize = 160;

/// The characters that a label is padded to. The value follows after one more space.
const LABEL_WIDTH: usize = 15;

/// Text that is built line by line, mostly from a label and a value.
#[derive(Default)]
pub struct Rows(pub String);

impl Rows {
    /// Adds a label and its value. The further lines of a value are indented to match its first.
    pub fn add(&mut self, label: &str, value: impl Display) -> &mut Self {
        let indented_break = format!("\n{:LABEL_WIDTH$} ", "");
        let value = value.to_string().replace('\n', &indented_break);
        self.0 += &format!("{label:<LABEL_WIDTH$} {value}\n");
        self
    }

    /// Like [`Rows::add`], but adds nothing if there is no value.
    pub fn add_some(&mut self, label: &str, value: Option<impl Display>) -> &mut Self {
        if let Some(value) = value {
            self.add(label, value);
        }
        self
    }

    /// Adds a table and an empty line. The columns are aligned to the right, except for a first
    /// column that holds names and not numbers, and for the columns that describe in words.
    fn table(&mut self, rows: Vec<Vec<String>>) -> &mut Self {
        let widths = column_widths(&rows);
        let starts_with_names = rows
            .last()
            .is_some_and(|row| row[0].parse::<f64>().is_err());
        for row in &rows {
            let mut cells = Vec::new();
            for (column, (text, width)) in row.iter().zip(&widths).enumerate() {
                let holds_words = dataset_tables::WORDY_COLUMNS.contains(&rows[0][column].as_str());
                if holds_words || (column == 0 && starts_with_names) {
                    cells.push(format!("{text:<width$}"));
                } else {
                    cells.push(format!("{text:>width$}"));
                }
            }
            self.0 += cells.join("  ").trim_end();
            self.0 += "\n";
        }
        self.0 += "\n";
        self
    }
}

/// The characters of the longest cell in each column.
fn column_widths(rows: &[Vec<String>]) -> Vec<usize> {
    let mut widths = vec![0; rows.first().map_or(0, Vec::len)];
    for row in rows {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.chars().count().max(*width);
        }
    }
    widths
}

/// An error with its advice, and with the line of the file that caused it if that is known.
pub fn error(error: &Error) -> String {
    let mut text = match &error.place {
        Some(place) => {
            let file = place.file.display();
            let line = place.line;
            let quote: String = place.text.chars().take(LONGEST_QUOTE).collect();
            format!("error: {file}:{line}: {error}\n{line:>5} | {quote}")
        }
        None => format!("error: {error}"),
    };
    if let Some(help) = &error.help {
        text += &format!("\nhelp: {help}");
    }
    text
}

/// A duration in its two largest units, such as `3 min 20 s`.
pub fn duration(seconds: f64) -> String {
    match seconds.round() as u64 {
        seconds @ ..60 => format!("{seconds} s"),
        seconds @ ..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        seconds => format!("{} h {} min", seconds / 3600, seconds / 60 % 60),
    }
}

/// The number of yaws, followed by the yaws themselves.
fn count_and_yaws(yaws: &Yaws) -> String {
    match yaws.0.len() {
        0 => "none".into(),
        count => format!("{count} ({yaws})"),
    }
}
