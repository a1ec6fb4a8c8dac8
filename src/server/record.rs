//! What is known of a job, and the file in which that outlasts the daemon.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, fs};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::error::{Error, Result};
use crate::files;
use crate::finding::Finding;
use crate::job::json::Form;
use crate::job::{Ending, Event};
use crate::operator::Control;
use crate::playback::Playing;

const FORMAT: u64 = 1;
const LARGEST_FILE: u64 = 64 << 20;

/// A record keeps the first so many. Events tell of them all.
const MOST_WARNINGS: usize = 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum State {
    #[default]
    Queued,
    Running,
    /// It finishes the take or the move that it is in.
    Pausing,
    Paused,
    /// It has been cancelled, and is coming to rest.
    Stopping,
    /// With exit status 0.
    Done,
    /// With another exit status.
    Failed,
    Cancelled,
    /// The daemon ended before the job did.
    Interrupted,
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[schema(as = Job)]
pub struct Record {
    pub id: u64,
    pub form: Form,
    pub state: State,
    #[schema(value_type = String, format = DateTime)]
    pub submitted: Timestamp,
    /// When it last began to run.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub started: Option<Timestamp>,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub ended: Option<Timestamp>,
    pub progress: Option<Progress>,
    pub warnings: Vec<Finding>,
    /// What a person is asked to do now.
    pub prompt: Option<Prompt>,
    /// Those that it takes now.
    pub controls: Vec<Control>,
    pub playing: Option<Playing>,
    pub pausable: bool,
    /// Whether it has ended early, and could go on.
    pub resumable: bool,
    /// Once it has ended. Lists leave out its text and its result.
    #[schema(value_type = Option<Ending>)]
    pub ending: Option<Arc<Ending>>,
}

/// Step `done` + 1 of `total` is under way.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Progress {
    pub step: String,
    pub done: usize,
    pub total: usize,
    pub seconds_left: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Prompt {
    /// To confirm it with, so that a second tap does not confirm the next one. It has none if the
    /// job notices by itself when the thing is done.
    pub number: Option<u64>,
    pub text: String,
}

impl Record {
    pub fn brief(&self) -> Self {
        Self {
            ending: self.ending.as_ref().map(|own| Arc::new(own.brief())),
            ..self.clone()
        }
    }

    /// Returns whether the record has changed.
    pub fn note(&mut self, event: &Event) -> bool {
        match event.clone() {
            Event::Progress {
                step,
                done,
                total,
                seconds_left,
            } => {
                self.prompt = None;
                self.progress = Some(Progress {
                    step,
                    done,
                    total,
                    seconds_left,
                });
            }
            Event::Warning(finding) if self.warnings.len() < MOST_WARNINGS => {
                self.warnings.push(finding)
            }
            Event::Request(text) => self.prompt = Some(Prompt { number: None, text }),
            Event::Playing(playing) => self.playing = Some(playing),
            _ => return false,
        }
        true
    }

    pub fn end(&mut self, state: State, ending: Ending) {
        let has_journal = ["measure", "demo"].contains(&self.form.name()) || self.form.is_sitting();
        self.resumable = state != State::Done && (has_journal || self.started.is_none());
        (self.state, self.ending) = (state, Some(Arc::new(ending)));
        (self.prompt, self.playing, self.controls) = (None, None, Vec::new());
        (self.pausable, self.ended) = (false, Some(Timestamp::now()));
    }

    pub fn interrupt(&mut self) {
        let error = Error::daemon("the daemon ended before the job did");
        self.end(State::Interrupted, error.clone().into());
        if self.resumable {
            let advice = format!(
                "nothing is lost, and `aurig jobs resume {}` goes on",
                self.id
            );
            self.ending = Some(Arc::new(error.help(advice).into()));
        }
    }

    /// The same job, to be run again from where it was.
    pub fn resumed(&self, table_at: Option<f64>) -> Result<Self> {
        let mut form = self.form.clone();
        if self.progress.is_some() {
            // The journal has both by then, and knows better what is left of them.
            form.0
                .retain(|key, _| !["table_at", "redo"].contains(&key.as_str()));
        } else if self.started.is_some() && form.has("table_at") && table_at.is_none() {
            let error = Error::daemon("the table may have moved since its yaw was given");
            return Err(error.help("give `table_at` again"));
        }
        form.0
            .extend(table_at.map(|yaw| ("table_at".to_owned(), yaw.into())));
        Ok(Self {
            id: self.id,
            submitted: self.submitted,
            form,
            ..Self::default()
        })
    }
}

#[derive(Serialize, Deserialize)]
struct Content {
    format: u64,
    job: Record,
}

/// A folder with a file for each record.
pub struct Shelf(PathBuf);

impl Shelf {
    pub fn open(folder: PathBuf) -> Result<Self> {
        files::create_folder(&folder).map(|()| Self(folder))
    }

    fn path(&self, id: u64) -> PathBuf {
        self.0.join(format!("{id}.json"))
    }

    /// The records, and the highest id that a file has. One that cannot be read is left alone.
    pub fn read(&self) -> (Vec<Record>, u64) {
        let id = |entry: fs::DirEntry| {
            entry
                .file_name()
                .to_str()?
                .strip_suffix(".json")?
                .parse()
                .ok()
        };
        let entries = fs::read_dir(&self.0).into_iter().flatten().flatten();
        let ids: Vec<u64> = entries.filter_map(id).map(|id: u32| id.into()).collect();
        let record = |id: &u64| {
            let read = read(&self.path(*id)).inspect_err(|why| tracing::warn!("{why}"));
            read.ok().map(|own| Record { id: *id, ..own })
        };
        (
            ids.iter().filter_map(record).collect(),
            ids.iter().copied().fold(0, u64::max),
        )
    }

    /// A run has its own journal, so a record that cannot be written stops nothing.
    pub fn write(&self, job: Record) {
        let path = self.path(job.id);
        let json = serde_json::to_vec(&Content {
            format: FORMAT,
            job,
        })
        .map_err(Error::storage);
        if let Err(why) = json.and_then(|json| files::replace(&path, &json)) {
            tracing::warn!("a job's record will not outlast the daemon: {why}");
        }
    }

    pub fn remove(&self, id: u64) {
        let _ = fs::remove_file(self.path(id));
    }
}

fn read(path: &Path) -> Result<Record> {
    match serde_json::from_str(&files::read_text(path, LARGEST_FILE)?) {
        Ok(Content {
            format: FORMAT,
            job,
        }) => Ok(job),
        _ => Err(Error::unreadable(
            path,
            "it is damaged, or from a later aurig",
        )),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_resumed_run_is_not_told_an_old_yaw_of_the_table() {
        let form = json!({"job": "measure", "out": "n", "table_at": 40, "redo": "all"});
        let mut record = Record {
            form: serde_json::from_value(form).unwrap(),
            ..Record::default()
        };
        assert_eq!(record.resumed(None).unwrap().form, record.form);

        record.started = Some(Timestamp::now());
        assert!(record.resumed(None).is_err());
        let told = record.resumed(Some(10.0)).unwrap().form;
        assert!(told.0["table_at"] == 10.0 && told.has("redo"));

        record.note(&Event::Progress {
            step: "yaw 0".into(),
            done: 0,
            total: 2,
            seconds_left: None,
        });
        let form = record.resumed(None).unwrap().form;
        assert_eq!(json!(form), json!({"job": "measure", "out": "n"}));
    }
}
