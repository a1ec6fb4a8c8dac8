//! A job as JSON: `{"job": "calibrate latency", "repeats": 5}`.
//!
//! The keys are the command's arguments, with `_` for `-`. The JSON is turned into a command line,
//! which the command line's parser then reads. So both have the same defaults and limits, and a
//! new option needs no code here. The HTTP API calls a job's JSON its form.

mod arguments;
mod command_line;
mod schema;

use std::path::PathBuf;

use clap::{ArgMatches, Command, FromArgMatches};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

pub use schema::schemas;

use super::Job;
use crate::error::{Error, Result};

/// The key whose value is the job's name.
const NAME_KEY: &str = "job";

/// The key whose value is the rig file.
pub const RIG_KEY: &str = "rig";

/// The key of the sound file. `play` requires it, unless the sound is live.
const SOUND_KEY: &str = "sound";

/// Stands for a value that does not matter in [`JobJson::outline`].
const PLACEHOLDER: &str = "placeholder";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[schema(as = Form, value_type = Object)]
pub struct JobJson(Map<String, Value>);

/// The job that a [`JobJson`] describes.
pub struct ParsedJob {
    pub job: Job,
    /// Every file and folder that the job names, including those that are defaults.
    pub paths: Vec<PathArgument>,
}

/// A file or folder that a job names, and the key under which the job names it.
#[derive(Debug, PartialEq)]
pub struct PathArgument {
    pub key: String,
    pub path: PathBuf,
}

impl JobJson {
    /// The job of this name, without any arguments.
    pub fn new(name: &str) -> Self {
        let mut json = Self::default();
        json.set(NAME_KEY, name);
        json
    }

    /// The job that was typed on the command line, without the defaults.
    ///
    /// `matches` are those of a command that has the jobs as its subcommands. Every path that was
    /// typed goes through `convert_path`.
    pub fn from_matches(
        matches: &ArgMatches,
        convert_path: &dyn Fn(&str) -> String,
    ) -> Result<Self> {
        command_line::to_json(matches, convert_path)
    }

    /// The command's words, such as `calibrate latency`. It is empty if the JSON names no job.
    pub fn name(&self) -> &str {
        self.text(NAME_KEY).unwrap_or_default()
    }

    /// The value of a key, if that value is a string.
    pub fn text(&self, key: &str) -> Option<&str> {
        self.0.get(key)?.as_str()
    }

    /// Whether the key has a value other than `null` or `false`.
    pub fn has(&self, key: &str) -> bool {
        self.0
            .get(key)
            .is_some_and(|value| !value.is_null() && *value != false)
    }

    pub fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.0.insert(key.to_owned(), value.into());
    }

    /// Removes a key, and keeps the order of the others.
    pub fn remove(&mut self, key: &str) {
        self.0.retain(|other, _| other != key);
    }

    pub fn parse(&self) -> Result<ParsedJob> {
        let command = arguments::find_command(self.name())?;
        let words = command_line::from_json(self, &command)?;
        let matches = arguments::parser()
            .try_get_matches_from(words)
            .map_err(one_line_error)?;
        Ok(ParsedJob {
            job: Job::from_arg_matches(&matches).map_err(one_line_error)?,
            paths: path_arguments(&command, &matches),
        })
    }

    /// Like [`JobJson::parse`], but uses `rig_file` if the job needs a rig file and names none.
    pub fn parse_with_default_rig(&self, rig_file: &str) -> Result<ParsedJob> {
        match self.parse() {
            Err(_) if self.accepts(RIG_KEY) && !self.has(RIG_KEY) => {
                let mut completed = self.clone();
                completed.set(RIG_KEY, rig_file);
                completed.parse()
            }
            parsed => parsed,
        }
    }

    /// A job that answers questions such as [`Job::can_pause`], but must not be run.
    ///
    /// A missing rig file is replaced by a placeholder. JSON that another version of aurig has
    /// stored may not parse at all. Its outline is the job of the same name, with the default
    /// options and placeholders for the required arguments.
    pub fn outline(&self) -> Option<Job> {
        if let Ok(parsed) = self.parse_with_default_rig(PLACEHOLDER) {
            return Some(parsed.job);
        }
        let command = arguments::find_command(self.name()).ok()?;
        let mut bare = Self::new(self.name());
        for key in arguments::required_keys(&command) {
            bare.set(&key, PLACEHOLDER);
        }
        if self.accepts(SOUND_KEY) {
            bare.set(SOUND_KEY, PLACEHOLDER);
        }
        Some(bare.parse().ok()?.job)
    }

    /// Whether the job's command has an argument with this key.
    fn accepts(&self, key: &str) -> bool {
        let Ok(command) = arguments::find_command(self.name()) else {
            return false;
        };
        command
            .get_arguments()
            .any(|argument| arguments::key(argument) == key)
    }
}

/// Keeps the first paragraph of clap's message, without its first word `error:`.
fn one_line_error(error: clap::Error) -> Error {
    let text = error.to_string();
    let reason = text.split("\n\n").next().unwrap_or_default();
    let words: Vec<&str> = reason.split_whitespace().skip(1).collect();
    Error::input(format!("{:.500}", words.join(" ")))
}

fn path_arguments(command: &Command, matches: &ArgMatches) -> Vec<PathArgument> {
    let matches = arguments::innermost(matches);
    let mut paths = Vec::new();
    for argument in command.get_arguments() {
        if !arguments::is_path(argument) {
            continue;
        }
        for path in arguments::raw_values(matches, argument) {
            paths.push(PathArgument {
                key: arguments::key(argument),
                path: path.into(),
            });
        }
    }
    paths
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::geometry::Direction;
    use crate::geometry::speakers::SpeakerChoice;

    fn parse(json: Value) -> Result<ParsedJob> {
        serde_json::from_value::<JobJson>(json).unwrap().parse()
    }

    #[test]
    fn a_typed_command_is_the_same_job_after_its_way_through_json() {
        for line in [
            "measure r.toml --out n --yaw -40,0:2:8 --position -0.5,1 --sequential --overrule ears-swapped",
            "play --loop --also b.sofa --also c,d.sofa --switch-at 1,2.5 --eq e.wav --speakers=-30,30 -- r -a.sofa s",
            "turn r.toml -30",
            "calibrate headphones r.toml --seatings 3",
            "verify latency --recording taps.wav",
            "hpeq a.wav b.wav --out e.wav --band 100,8000",
            "devices",
        ] {
            let matches = arguments::parser().get_matches_from(line.split(' '));
            let json = JobJson::from_matches(&matches, &str::to_owned).unwrap();
            let parsed = parse(serde_json::to_value(json).unwrap()).unwrap();
            let typed = Job::from_arg_matches(&matches).unwrap();
            assert_eq!(format!("{:?}", parsed.job), format!("{typed:?}"));
        }
    }

    #[test]
    fn numbers_and_lists_need_no_quotes_and_default_paths_are_listed() {
        let json = json!({"job": "measure", "rig": "r", "out": "--dry-run", "yaw": [0, -30.5], "position": [1, 0.5]});
        let Job::Measure(request) = parse(json).unwrap().job else {
            panic!();
        };
        assert_eq!(request.yaw.unwrap().to_string(), "0,329.5");
        assert_eq!(request.position.to_string(), "x1y0.5");
        assert!(!request.dry_run);

        let parsed = parse(json!({"job": "verify latency", "rig": "r", "repeats": 5.0})).unwrap();
        let argument = |key: &str, path: &str| PathArgument {
            key: key.into(),
            path: path.into(),
        };
        assert_eq!(
            parsed.paths,
            [argument("rig", "r"), argument("plot", "latency.svg")]
        );
    }

    #[test]
    fn loudspeakers_may_be_numbers_directions_and_names() {
        let json = json!({"job": "pan", "speakers": [-30.0, "45@40", "Top left"]});
        let Job::Pan(request) = parse(json).unwrap().job else {
            panic!();
        };
        let expected = [
            SpeakerChoice::Azimuth(-30.0),
            SpeakerChoice::Direction(Direction::new(45.0, 40.0)),
            SpeakerChoice::Name("Top left".into()),
        ];
        assert_eq!(request.panning.speakers, expected);
    }

    fn outline(json: Value) -> Option<Job> {
        serde_json::from_value::<JobJson>(json).unwrap().outline()
    }

    #[test]
    fn an_outline_needs_no_rig_and_keeps_the_options() {
        let json = json!({"job": "play", "dataset": "d", "sound": "s", "blind": true});
        assert!(outline(json).unwrap().is_blind());
    }

    #[test]
    fn a_job_with_options_from_another_version_still_has_an_outline() {
        for name in ["demo", "measure", "experiment run"] {
            let job = outline(json!({"job": name, "no_such_option": 1})).unwrap();
            assert!(job.resumes_from_journal() && job.can_pause(), "{name}");
        }
        assert!(outline(json!({"job": "no such job"})).is_none());
    }

    #[test]
    fn wrong_json_is_refused_with_the_cause() {
        for (json, expected) in [
            (json!({}), "must name a job"),
            (json!({"job": "mesure"}), "did you mean `measure`"),
            (
                json!({"job": "check", "rig": "r", "postion": 1}),
                "did you mean `position`",
            ),
            (
                json!({"job": "check", "rig": "r", "help": true}),
                "unknown key",
            ),
            (
                json!({"job": "check", "rig": ["a", "b"]}),
                "`rig` must be a path",
            ),
            (
                json!({"job": "turn", "rig": "r", "zero": "yes"}),
                "true or false",
            ),
            (
                json!({"job": "turn", "rig": "r", "yaw": {}}),
                "a number or a string",
            ),
            (
                json!({"job": "turn", "rig": "r", "yaw": "1,5"}),
                "invalid value '1,5'",
            ),
            (
                json!({"job": "play", "rig": "r", "sound": "s"}),
                "missing key `dataset`",
            ),
            (json!({"job": "measure", "rig": "r"}), "--out"),
        ] {
            let error = parse(json).err().unwrap();
            let message = format!("{error} {:?}", error.help);
            assert!(message.contains(expected), "{message}");
        }
    }
}
