//! An experiment file that has been checked, with its lists multiplied out into conditions.

mod combinations;
mod condition;
mod limits;
mod rules;

use std::fmt::Display;
use std::path::{Path, PathBuf};

pub use condition::Condition;
pub use limits::MOST_OPTIONS;
pub use rules::ProcedureRules;

use super::file::{ExperimentFile, ProcedureName, Row};
use crate::error::{Cause, Error, Result};
use crate::files;
use crate::rig::{Route, TomlFile};

const FORMAT: i64 = 1;

/// In bytes.
const LARGEST_FILE: u64 = 256 * 1024;

pub struct Design {
    pub file: ExperimentFile,
    /// The text of the file, which errors point into.
    pub source: TomlFile,
    pub rules: ProcedureRules,
    /// Each `[[condition]]`, with the defaults filled in.
    pub rows: Vec<Row>,
    pub conditions: Vec<Condition>,
}

impl Design {
    /// `rules_of` gives the rules of the procedure that the file names.
    pub fn load(path: &Path, rules_of: fn(ProcedureName) -> ProcedureRules) -> Result<Self> {
        Self::parse(path, &files::read_text(path, LARGEST_FILE)?, rules_of)
    }

    pub fn parse(
        path: &Path,
        text: &str,
        rules_of: fn(ProcedureName) -> ProcedureRules,
    ) -> Result<Self> {
        let (mut file, source): (ExperimentFile, _) = TomlFile::read(path, text, FORMAT)?;
        let rules = rules_of(file.procedure);
        if file.stimuli.is_empty() {
            file.stimuli.push(rules.default_stimulus.clone());
        }
        let rows = match &file.conditions[..] {
            [] if source.has("defaults") => vec![file.defaults.clone()],
            [] => return Err(source.error_at("procedure", "the experiment has no [[condition]]")),
            rows => rows
                .iter()
                .map(|row| row.with_defaults(&file.defaults))
                .collect(),
        };

        let mut design = Self {
            file,
            source,
            rules,
            rows,
            conditions: Vec::new(),
        };
        limits::check(&design)?;
        for row in 0..design.rows.len() {
            for condition in combinations::of_row(&design, row)? {
                design.add(condition)?;
            }
        }
        Ok(design)
    }

    fn add(&mut self, condition: Condition) -> Result<()> {
        if self
            .conditions
            .iter()
            .any(|earlier| earlier.label == condition.label)
        {
            let message = format!("two conditions are called `{}`", condition.label);
            return Err(self.error_at(condition.row, "name", message));
        }
        self.conditions.push(condition);
        Ok(())
    }

    /// How often each task is done.
    pub fn repeats(&self) -> usize {
        self.file.repeats.unwrap_or(1) as usize
    }

    /// How often a trial may be heard.
    pub fn plays(&self) -> u32 {
        self.file.plays.unwrap_or(self.rules.default_plays)
    }

    /// The index of a condition's stimulus among those of the file.
    pub fn stimulus_index(&self, condition: &Condition) -> usize {
        let mut stimuli = self.file.stimuli.iter();
        stimuli
            .position(|settings| settings.name() == condition.stimulus)
            .unwrap_or(0)
    }

    /// The azimuth of the echo, if the procedure pans the echo apart from the source.
    pub fn echo_azimuth(&self) -> Option<f64> {
        let default = self.rules.default_echo_azimuth?;
        Some(self.file.threshold.from.unwrap_or(default))
    }

    /// The row that a condition comes from.
    pub fn row_of(&self, condition: &Condition) -> &Row {
        &self.rows[condition.row]
    }

    /// Whether any condition plays on this route.
    pub fn uses(&self, route: Route) -> bool {
        self.conditions
            .iter()
            .any(|condition| condition.route == route)
    }

    /// Whether the condition's sound follows the listener's head.
    pub fn is_tracked(&self, condition: &Condition) -> bool {
        condition.route == Route::Headphones && self.row_of(condition).tracked != Some(false)
    }

    /// Resolves a path in the experiment file, which is relative to that file.
    pub fn resolve(&self, path: &str) -> PathBuf {
        let folder = self.source.path.parent().unwrap_or(Path::new(""));
        folder.join(path)
    }

    /// The full name of a row's key: in the row itself, or in the defaults if it comes from there.
    fn full_key(&self, row: usize, key: &str) -> String {
        let in_row = format!("condition.{row}.{key}");
        let in_defaults = format!("defaults.{key}");
        if !self.source.has(&in_row) && self.source.has(&in_defaults) {
            in_defaults
        } else {
            in_row
        }
    }

    /// An error that points at the line of a row's key.
    pub fn error_at(&self, row: usize, key: &str, message: impl Display) -> Error {
        self.locate(row, key, Error::input(message))
    }

    /// Points an input error at the line of a row's key, unless it already points at a line.
    pub fn locate(&self, row: usize, key: &str, error: Error) -> Error {
        if error.place.is_some() || error.cause != Cause::Input {
            return error;
        }
        self.source.locate(&self.full_key(row, key), error)
    }
}
