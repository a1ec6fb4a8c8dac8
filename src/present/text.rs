//! Outcomes and errors as text for people.

pub mod calibration;
pub mod dataset;
pub mod devices;
pub mod experiment;
pub mod measure;
pub mod playback;
pub mod prediction;

use std::fmt::Display;

pub use experiment::screen;
pub use playback::{pace, pose};

use crate::error::Error;
use crate::geometry::Yaws;

/// Characters shown of a line of a file.
const LONGEST_QUOTE: usize = 160;

/// Lines of a label and a value.
#[derive(Default)]
pub struct Rows(pub String);

impl Rows {
    pub fn add(&mut self, label: &str, value: impl Display) -> &mut Self {
        self.0 += &format!(
            "{label:<15} {}\n",
            value.to_string().replace('\n', &format!("\n{:16}", ""))
        );
        self
    }

    pub fn add_some(&mut self, label: &str, value: Option<impl Display>) -> &mut Self {
        if let Some(value) = value {
            self.add(label, value);
        }
        self
    }

    /// Columns that line up, and an empty line. Names stand to the left, and numbers to the right.
    fn table(&mut self, rows: Vec<Vec<String>>) -> &mut Self {
        let width = |column: usize| {
            rows.iter()
                .map(|own| own[column].chars().count())
                .max()
                .unwrap_or(0)
        };
        let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
        let has_names = rows
            .last()
            .is_some_and(|own| own[0].parse::<f64>().is_err());
        for row in &rows {
            let cell = |(n, (text, width)): (usize, (&String, &usize))| match n {
                0 if has_names => format!("{text:<width$}"),
                _ => format!("{text:>width$}"),
            };
            self.0 += &(row
                .iter()
                .zip(&widths)
                .enumerate()
                .map(cell)
                .collect::<Vec<_>>()
                .join("  ")
                + "\n");
        }
        self.0 += "\n";
        self
    }
}

pub fn error(error: &Error) -> String {
    let mut text = match &error.place {
        Some(place) => {
            let quote: String = place.text.chars().take(LONGEST_QUOTE).collect();
            format!(
                "error: {}:{}: {error}\n{:>5} | {quote}",
                place.file.display(),
                place.line,
                place.line
            )
        }
        None => format!("error: {error}"),
    };
    if let Some(help) = &error.help {
        text += &format!("\nhelp: {help}");
    }
    text
}

pub fn duration(seconds: f64) -> String {
    match seconds.round() as u64 {
        seconds @ ..60 => format!("{seconds} s"),
        seconds @ ..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        seconds => format!("{} h {} min", seconds / 3600, seconds / 60 % 60),
    }
}

fn counted(yaws: &Yaws) -> String {
    match yaws.0.len() {
        0 => "none".into(),
        count => format!("{count} ({yaws})"),
    }
}
