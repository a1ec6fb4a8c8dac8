//! What the daemon knows of one job. Clients are sent this record, and it is stored on disk.

use std::fmt;
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::error::{Error, Result};
use crate::finding::Finding;
use crate::job::json::JobJson;
use crate::job::{Ending, Event};
use crate::operator::Control;
use crate::playback::Playing;

/// A record keeps only this many warnings, the earliest. The events contain all warnings.
const MAX_WARNINGS: usize = 20;

/// The keys of the options `--table-at` and `--redo`, which are valid for one start only.
const TABLE_AT_KEY: &str = "table_at";
const REDO_KEY: &str = "redo";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = State)]
pub enum JobState {
    #[default]
    Queued,
    Running,
    /// The job pauses when its current take or move is over.
    Pausing,
    Paused,
    /// The job has been cancelled, and is coming to rest.
    Stopping,
    /// The job has ended with exit status 0.
    Done,
    /// The job has ended with an exit status other than 0.
    Failed,
    Cancelled,
    /// The daemon ended before the job did.
    Interrupted,
}

impl fmt::Display for JobState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[schema(as = Job)]
pub struct JobRecord {
    pub id: u64,
    #[serde(rename = "form")]
    pub job_json: JobJson,
    pub state: JobState,
    #[schema(value_type = String, format = DateTime)]
    pub submitted: Timestamp,
    /// When the job last began to run.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub started: Option<Timestamp>,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub ended: Option<Timestamp>,
    pub progress: Option<CurrentStep>,
    pub warnings: Vec<Finding>,
    /// What a person is asked to do now.
    pub prompt: Option<Prompt>,
    /// The controls that the job takes now.
    pub controls: Vec<Control>,
    /// The controls that move the job's source, if it can be moved. Each has the angles that may change.
    // They have their own list, because released clients fail on a control that they do not know.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub moves: Vec<Control>,
    pub playing: Option<Playing>,
    pub pausable: bool,
    /// Whether the job has ended early, and can be resumed.
    pub resumable: bool,
    /// How the job has ended. Lists of jobs leave out the ending's text and result.
    #[schema(value_type = Option<Ending>)]
    pub ending: Option<Arc<Ending>>,
}

/// Step `done` + 1 of `total` is under way.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Progress)]
pub struct CurrentStep {
    pub step: String,
    pub done: usize,
    pub total: usize,
    pub seconds_left: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Prompt {
    /// A confirmation must name this number, so that a second tap does not confirm the next prompt.
    /// A prompt has no number if the job notices by itself that the person has done what it asks.
    pub number: Option<u64>,
    pub text: String,
}

impl JobRecord {
    /// A copy without the text and the result of the ending, which may be long.
    pub fn brief(&self) -> Self {
        Self {
            ending: self.ending.as_ref().map(|ending| Arc::new(ending.brief())),
            ..self.clone()
        }
    }

    pub fn all_controls(&self) -> Vec<Control> {
        [&self.controls[..], &self.moves].concat()
    }

    /// Whether the job was interrupted, and waits for somebody to resume or dismiss it.
    pub fn awaits_resume(&self) -> bool {
        self.state == JobState::Interrupted && self.resumable
    }

    /// Updates the record with one of the job's events. Returns whether the record has changed.
    pub fn apply(&mut self, event: &Event) -> bool {
        match event.clone() {
            Event::Progress {
                step,
                done,
                total,
                seconds_left,
            } => {
                self.prompt = None;
                self.progress = Some(CurrentStep {
                    step,
                    done,
                    total,
                    seconds_left,
                });
            }
            Event::Warning(finding) if self.warnings.len() < MAX_WARNINGS => {
                self.warnings.push(finding)
            }
            Event::Request(text) => self.prompt = Some(Prompt { number: None, text }),
            Event::Playing(playing) => self.playing = Some(playing),
            _ => return false,
        }
        true
    }

    pub fn end(&mut self, state: JobState, ending: Ending) {
        self.resumable = state != JobState::Done && self.can_start_again();
        self.state = state;
        self.ending = Some(Arc::new(ending));
        self.ended = Some(Timestamp::now());
        self.prompt = None;
        self.playing = None;
        self.controls = Vec::new();
        self.moves = Vec::new();
        self.pausable = false;
    }

    /// A job can start again if it has never started, or if its journal tells where it stopped.
    fn can_start_again(&self) -> bool {
        if self.started.is_none() {
            return true;
        }
        let job = self.job_json.outline();
        job.is_some_and(|job| job.resumes_from_journal())
    }

    /// Ends the job because the daemon is ending, or has ended.
    pub fn interrupt(&mut self) {
        let error = Error::daemon("the daemon ended before the job did");
        self.end(JobState::Interrupted, error.clone().into());
        if self.resumable {
            let advice = format!(
                "nothing is lost, and `aurig jobs resume {}` goes on",
                self.id
            );
            self.ending = Some(Arc::new(error.help(advice).into()));
        }
    }

    /// A fresh record of the same job, which goes on where the job stopped. `table_at` is the yaw
    /// at which the turntable stands now.
    pub fn resumed(&self, table_at: Option<f64>) -> Result<Self> {
        let mut job_json = self.job_json.clone();
        if self.progress.is_some() {
            // By the first step the journal holds the table's yaw and the yaws to measure again.
            // It has kept both up to date, so the options are now stale.
            job_json.remove(TABLE_AT_KEY);
            job_json.remove(REDO_KEY);
        } else if self.started.is_some() && job_json.has(TABLE_AT_KEY) && table_at.is_none() {
            let error = Error::daemon("the table may have moved since its yaw was given");
            return Err(error.help("give `table_at` again"));
        }
        if let Some(yaw) = table_at {
            job_json.set(TABLE_AT_KEY, yaw);
        }
        Ok(Self {
            id: self.id,
            submitted: self.submitted,
            job_json,
            ..Self::default()
        })
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn queued(job: Value) -> JobRecord {
        JobRecord {
            job_json: serde_json::from_value(job).unwrap(),
            ..JobRecord::default()
        }
    }

    #[test]
    fn a_resumed_run_is_not_told_an_old_yaw_of_the_table() {
        let job = json!({"job": "measure", "out": "n", "table_at": 40, "redo": "all"});
        let mut record = queued(job);
        assert_eq!(record.resumed(None).unwrap().job_json, record.job_json);

        record.started = Some(Timestamp::now());
        assert!(record.resumed(None).is_err());
        let with_new_yaw = record.resumed(Some(10.0)).unwrap().job_json;
        assert!(json!(with_new_yaw)["table_at"] == 10.0 && with_new_yaw.has("redo"));

        record.apply(&Event::Progress {
            step: "yaw 0".into(),
            done: 0,
            total: 2,
            seconds_left: None,
        });
        let resumed = record.resumed(None).unwrap().job_json;
        assert_eq!(json!(resumed), json!({"job": "measure", "out": "n"}));
    }

    #[test]
    fn an_interrupted_job_is_resumable_if_it_has_a_journal_or_never_started() {
        let resumes_after_start = |job: Value| {
            let mut record = queued(job);
            record.started = Some(Timestamp::now());
            record.interrupt();
            record.resumable
        };
        assert!(resumes_after_start(json!({"job": "measure", "out": "n"})));
        assert!(resumes_after_start(
            json!({"job": "measure", "option_of_another_version": 1})
        ));
        assert!(!resumes_after_start(json!({"job": "check"})));
        assert!(!resumes_after_start(json!({"job": "no such job"})));

        let mut never_started = queued(json!({"job": "check"}));
        never_started.interrupt();
        assert!(never_started.resumable);
    }
}
