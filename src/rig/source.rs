//! Reads TOML as people type it, and remembers the line of every key for later messages.
//!
//! Keys and choices may have any letter case. A number outside a list may have a decimal comma.

pub mod advice;
mod repair;

use std::collections::HashMap;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue, Deserializer};

use crate::error::{Error, Place, Result};

/// The keys whose value is one of a few words. Their values are put into lower case.
const CHOICE_KEYS: [&str; 13] = [
    "head",
    "host",
    "kind",
    "layout",
    "method",
    "mode",
    "polarity",
    "positive",
    "procedure",
    "role",
    "route",
    "weights",
    "window",
];

/// A TOML file that has been read. It makes errors that point at the line of a key.
#[derive(Clone, Debug, Default)]
pub struct TomlFile {
    pub path: PathBuf,
    pub text: String,
    /// The line of each key, counted from 1. A key is written in full, as in `speaker.0.output`.
    lines: HashMap<String, usize>,
    /// The byte offset of each line in the repaired text, which is what the parser sees.
    line_starts: Vec<usize>,
}

impl TomlFile {
    /// Parses `text`, the content of `path`. Refuses a file that states another `format`.
    pub fn read<T: DeserializeOwned>(path: &Path, text: &str, format: i64) -> Result<(T, Self)> {
        let repaired = repair::repair(text);
        let mut line_starts = vec![0];
        line_starts.extend(repaired.match_indices('\n').map(|(offset, _)| offset + 1));
        let mut source = Self {
            path: path.to_owned(),
            text: text.to_owned(),
            lines: HashMap::new(),
            line_starts,
        };

        let mut root = DeTable::parse(&repaired).map_err(|error| source.explain(&error))?;
        source.index_table(root.get_mut(), "")?;
        source.check_format(root.get_ref(), format)?;
        let value =
            T::deserialize(Deserializer::from(root)).map_err(|error| source.explain(&error))?;
        Ok((value, source))
    }

    fn check_format(&self, root: &DeTable<'_>, format: i64) -> Result<()> {
        if let Some(value) = root.get("format")
            && let Some(stated) = value.get_ref().as_integer()
            && stated.as_str() != format.to_string()
        {
            let message = format!("this aurig reads format {format}, not {stated}");
            let error = self.error_at("format", message);
            return Err(error.help("a later format needs a later aurig"));
        }
        Ok(())
    }

    /// The line of `key`, or else of the nearest table around it that the file has.
    pub fn line(&self, mut key: &str) -> usize {
        loop {
            match (self.lines.get(key), key.rsplit_once('.')) {
                (Some(line), _) => return *line,
                (None, Some((table, _))) => key = table,
                (None, None) => return 1,
            }
        }
    }

    /// Whether the file states `key`.
    pub fn has(&self, key: &str) -> bool {
        self.lines.contains_key(key)
    }

    /// An error that points at `key`.
    pub fn error_at(&self, key: &str, message: impl Display) -> Error {
        self.locate(key, Error::input(message))
    }

    /// Fails unless the `value` of `key` lies in `range`. The message puts `unit` directly after
    /// the range, so a unit such as " Hz" begins with a space.
    pub fn within(
        &self,
        key: &str,
        value: impl Into<f64>,
        range: RangeInclusive<f64>,
        unit: &str,
    ) -> Result<()> {
        let value = value.into();
        if range.contains(&value) {
            return Ok(());
        }
        let name = key
            .rsplit('.')
            .find(|part| part.parse::<usize>().is_err())
            .unwrap_or(key);
        let shown = if value.abs() < 1e9 {
            format!("{value}")
        } else {
            format!("{value:e}")
        };
        let (low, high) = range.into_inner();
        let message = format!("`{name}` must be from {low} to {high}{unit}, not {shown}");
        Err(self.error_at(key, message))
    }

    /// Makes an existing error point at `key`.
    pub fn locate(&self, key: &str, error: Error) -> Error {
        error.at(self.place(self.line(key)))
    }

    fn place(&self, line: usize) -> Place {
        let text = self.text.lines().nth(line - 1).unwrap_or_default();
        Place {
            file: self.path.clone(),
            line,
            text: text.to_owned(),
        }
    }

    /// The line that holds a byte of the repaired text, counted from 1.
    fn line_at(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|start| *start <= offset)
    }

    fn explain(&self, error: &toml::de::Error) -> Error {
        let place = self.place(error.span().map_or(1, |span| self.line_at(span.start)));
        advice::reword(error.message(), &place.text).at(place)
    }

    /// Notes every key's line, and puts keys and choices in lower case.
    fn index_table(&mut self, table: &mut DeTable<'_>, prefix: &str) -> Result<()> {
        for (key, mut value) in std::mem::take(table) {
            let name = key.get_ref().to_lowercase();
            let path = format!("{prefix}{name}");
            let line = self.line_at(key.span().start);
            if let Some(other) = self.lines.insert(path.clone(), line) {
                let message = format!(
                    "`{name}` is also on line {}, in another letter case",
                    other.min(line)
                );
                return Err(Error::input(message).at(self.place(other.max(line))));
            }
            if CHOICE_KEYS.contains(&name.as_str()) {
                lower_case_choices(value.get_mut());
            }
            self.index_value(value.get_mut(), &path)?;
            table.insert(Spanned::new(key.span(), name.into()), value);
        }
        Ok(())
    }

    fn index_value(&mut self, value: &mut DeValue<'_>, path: &str) -> Result<()> {
        match value {
            DeValue::Table(table) => self.index_table(table, &format!("{path}."))?,
            DeValue::Array(items) => {
                for (index, item) in items.iter_mut().enumerate() {
                    let path = format!("{path}.{index}");
                    let line = self.line_at(item.span().start);
                    self.lines.insert(path.clone(), line);
                    self.index_value(item.get_mut(), &path)?;
                }
            }
            _ => {}
        }
        Ok(())
    }
}

fn lower_case_choices(value: &mut DeValue<'_>) {
    match value {
        DeValue::String(word) => *word = word.trim().to_lowercase().into(),
        DeValue::Array(items) => {
            for item in items.iter_mut() {
                lower_case_choices(item.get_mut());
            }
        }
        _ => {}
    }
}
