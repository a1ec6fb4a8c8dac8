//! Reads TOML as people type it, and remembers the line of every key for later messages.
//!
//! Keys and choices may have any letter case. A lone number may have a decimal comma.

pub mod advice;

use std::collections::HashMap;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue, Deserializer};

use crate::error::{Error, Place, Result};

/// The keys whose value is one of a few words.
const CHOICES: [&str; 13] = [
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

#[derive(Clone, Debug, Default)]
pub struct Source {
    pub path: PathBuf,
    pub text: String,
    /// From a key such as `speaker.0.output` to its line, counted from 1.
    lines: HashMap<String, usize>,
    /// Where each line begins in the text as it is parsed.
    starts: Vec<usize>,
}

impl Source {
    /// Refuses a file whose `format` is not the given one.
    pub fn read<T: DeserializeOwned>(path: &Path, text: &str, format: i64) -> Result<(T, Self)> {
        let mut is_quoted = false;
        let mend = |line: &str| {
            let was_quoted = is_quoted;
            is_quoted ^= is_odd_in_long_quotes(line, was_quoted);
            if was_quoted {
                line.to_owned()
            } else {
                mend(line)
            }
        };
        let mended: String = text.split_inclusive('\n').map(mend).collect();
        let ends = mended.match_indices('\n').map(|(at, _)| at + 1);
        let mut source = Self {
            path: path.to_owned(),
            text: text.to_owned(),
            lines: HashMap::new(),
            starts: [0].into_iter().chain(ends).collect(),
        };

        let mut root = DeTable::parse(&mended).map_err(|error| source.explain(&error))?;
        source.survey_table(root.get_mut(), "")?;
        let stated = root
            .get_ref()
            .get("format")
            .and_then(|value| value.get_ref().as_integer());
        if let Some(stated) = stated.filter(|stated| stated.as_str() != format.to_string()) {
            let message = format!("this aurig reads format {format}, not {stated}");
            return Err(source
                .blame("format", message)
                .help("a later format needs a later aurig"));
        }

        let value =
            T::deserialize(Deserializer::from(root)).map_err(|error| source.explain(&error))?;
        Ok((value, source))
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

    pub fn has(&self, key: &str) -> bool {
        self.lines.contains_key(key)
    }

    /// An error that points at `key`.
    pub fn blame(&self, key: &str, message: impl Display) -> Error {
        self.point(key, Error::input(message))
    }

    /// Fails unless the value of `key` lies in its range.
    pub fn within(
        &self,
        key: &str,
        value: impl Into<f64>,
        range: RangeInclusive<f64>,
        unit: &str,
    ) -> Result<()> {
        let (value, low, high) = (value.into(), range.start(), range.end());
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
        Err(self.blame(
            key,
            format!("`{name}` must be from {low} to {high}{unit}, not {shown}"),
        ))
    }

    pub fn point(&self, key: &str, error: Error) -> Error {
        error.at(self.place(self.line(key)))
    }

    fn place(&self, line: usize) -> Place {
        Place {
            file: self.path.clone(),
            line,
            text: self
                .text
                .lines()
                .nth(line - 1)
                .unwrap_or_default()
                .to_owned(),
        }
    }

    fn line_at(&self, offset: usize) -> usize {
        self.starts.partition_point(|start| *start <= offset)
    }

    fn explain(&self, error: &toml::de::Error) -> Error {
        let place = self.place(error.span().map_or(1, |span| self.line_at(span.start)));
        advice::reword(error.message(), &place.text).at(place)
    }

    /// Notes every key's line, and puts keys and choices in lower case.
    fn survey_table(&mut self, table: &mut DeTable<'_>, prefix: &str) -> Result<()> {
        for (key, mut value) in std::mem::take(table) {
            let name = key.get_ref().to_lowercase();
            let (path, line) = (format!("{prefix}{name}"), self.line_at(key.span().start));
            if let Some(other) = self.lines.insert(path.clone(), line) {
                let message = format!(
                    "`{name}` is also on line {}, in another letter case",
                    other.min(line)
                );
                return Err(Error::input(message).at(self.place(other.max(line))));
            }
            if CHOICES.contains(&name.as_str()) {
                lower(value.get_mut());
            }
            self.survey(value.get_mut(), &path)?;
            table.insert(Spanned::new(key.span(), name.into()), value);
        }
        Ok(())
    }

    fn survey(&mut self, value: &mut DeValue<'_>, path: &str) -> Result<()> {
        match value {
            DeValue::Table(table) => self.survey_table(table, &format!("{path}.")),
            DeValue::Array(items) => items.iter_mut().enumerate().try_for_each(|(n, item)| {
                let path = format!("{path}.{n}");
                self.lines
                    .insert(path.clone(), self.line_at(item.span().start));
                self.survey(item.get_mut(), &path)
            }),
            _ => Ok(()),
        }
    }
}

fn lower(value: &mut DeValue<'_>) {
    match value {
        DeValue::String(word) => *word = word.trim().to_lowercase().into(),
        DeValue::Array(items) => items.iter_mut().for_each(|own| lower(own.get_mut())),
        _ => {}
    }
}

/// Whether it begins or ends a text of several lines, which must stay as it is.
fn is_odd_in_long_quotes(line: &str, is_quoted: bool) -> bool {
    let is_remark = !is_quoted && line.trim_start().starts_with('#');
    !is_remark && (line.matches("\"\"\"").count() + line.matches("'''").count()) % 2 == 1
}

/// Rewrites what TOML refuses and can have only one meaning: a table's name in capitals, `True`,
/// a typographic minus, and `2,1`. `48,000` and `1,250` have two meanings, and stay.
fn mend(line: &str) -> String {
    let (code, comment) = line.split_at(line.find(['#', '\n']).unwrap_or(line.len()));
    if code.contains(['"', '\'', '{']) {
        return line.to_owned();
    }
    let mut code = code
        .replace('\u{2212}', "-")
        .replace('\u{a0}', " ")
        .to_lowercase();

    let digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let value = code
        .split_once('=')
        .map(|(_, value)| value.trim().trim_start_matches(['-', '+']));
    if let Some((whole, fraction)) = value.and_then(|value| value.split_once(','))
        && digits(whole)
        && digits(fraction)
        && (fraction.len() != 3 || whole == "0")
    {
        code = code.replace(',', ".");
    }
    code + comment
}
