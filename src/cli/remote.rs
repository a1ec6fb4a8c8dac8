//! Commands that a daemon carries out.

mod watch;

use std::path::Path;

use clap::ArgMatches;
use serde_json::json;

use self::watch::Watch;
use super::link::Link;
use super::terminal::Terminal;
use crate::error::{Error, Result};
use crate::job::Ending;
use crate::job::json::Form;
use crate::present::text::Rows;
use crate::rig::Rig;
use crate::server::{Invitation, Layout, Record, Stopped};

#[derive(clap::Subcommand)]
pub enum Action {
    /// Show a job until it ends, and then its result; Ctrl-C leaves it running
    Watch { id: u64 },
    /// Pause a job once its take or move is over
    Pause { id: u64 },
    /// Go on with a job that is paused or has ended early, and watch it
    Resume {
        id: u64,
        /// The yaw at which the turntable stands now, for when aurig cannot know it
        #[arg(long, value_name = "YAW", allow_hyphen_values = true)]
        table_at: Option<f64>,
    },
    /// End a job in good order, or dismiss one that was interrupted
    Cancel { id: u64 },
}

/// Submits the job that was typed, and shows it as if it ran here.
pub fn run(link: &Link, matches: &ArgMatches, terminal: &Terminal) -> Result<Ending> {
    let layout: Layout = link.get("rig")?;
    let here = std::env::current_dir().and_then(|own| own.canonicalize());
    let here = here.ok().filter(|own| own.starts_with(&layout.data));
    // From within the data folder, paths mean what they would mean without a daemon.
    let respell = |path: &str| match &here {
        Some(here) if *here != layout.data => here.join(path).to_string_lossy().into_owned(),
        _ => path.to_owned(),
    };
    let mut form = Form::typed(matches, &respell)?;

    if let Some(rig) = Form::typed(matches, &str::to_owned)?.text("rig") {
        let is_original = require_same_rig(rig.as_ref(), &layout)?;
        if !(is_original && (here.is_some() || Path::new(rig).is_absolute())) {
            form.0.insert("rig".into(), json!(layout.file));
        }
    }
    let paths = form.parse()?.paths;
    if here.is_none()
        && paths
            .iter()
            .any(|(key, path)| key != "rig" && path.is_relative())
    {
        terminal.say(&format!(
            "paths are in the daemon's data folder, {}",
            layout.data.display()
        ));
    }
    // The daemon would take a default path as lying at the top of its folder.
    for (key, path) in paths {
        let path = path.to_string_lossy();
        if !form.has(&key) && respell(&path) != path {
            form.0.insert(key, respell(&path).into());
        }
    }

    if form.has("dry_run") {
        return link.post("estimate", &form);
    }
    if form.is_sitting() && !form.has("simulate") {
        let invitation: Invitation = link.post("invitation", &json!({ "url": link.url }))?;
        terminal.say(&format!("the listener's page: {}", invitation.link));
    }
    let watch = Watch::of_own_job(link, terminal);
    watch.follow(link.post::<Record>("jobs", &form)?.id)
}

/// The daemon has one rig. It may be named by its file, by a copy, or on another computer by the
/// file's name alone. Returns whether `path` is that very file.
fn require_same_rig(path: &Path, layout: &Layout) -> Result<bool> {
    let served = layout.data.join(&layout.file);
    let why = match path.exists() {
        true if Rig::load(path)?.source.text.as_ref() as &str == layout.text => {
            let folder = crate::files::folder_of(path)
                .canonicalize()
                .unwrap_or_default();
            return Ok(path
                .file_name()
                .is_some_and(|name| folder.join(name) == served));
        }
        true => "differs from it",
        false if path.file_name() == served.file_name() => return Ok(false),
        false => "is not its name",
    };
    Err(Error::input(format!(
        "the daemon serves {}, and {} {why}",
        served.display(),
        path.display()
    )))
}

pub fn stop(link: &Link) -> Result<Ending> {
    let stopped: Stopped = link.post("stop", &json!({}))?;
    let ids: Vec<String> = stopped.cancelled.iter().map(u64::to_string).collect();
    let mut rows = Rows::default();
    match ids.is_empty() {
        true => rows.add("Stopped", "no job was running"),
        false => rows.add("Stopped", format!("job {}", ids.join(", "))),
    };
    Ok(Ending::done(rows.0, &stopped))
}

pub fn jobs(link: &Link, action: Option<&Action>, terminal: &Terminal) -> Result<Ending> {
    let steer = |id: &u64, verb: &str| {
        let record: Record = link.post(&format!("jobs/{id}/{verb}"), &json!({}))?;
        Ok(Ending::done(line(&record), &record))
    };
    match action {
        None => {
            let records: Vec<Record> = link.get("jobs")?;
            let lines: Vec<String> = records.iter().rev().map(line).collect();
            let text = if lines.is_empty() {
                "no jobs".into()
            } else {
                lines.join("\n")
            };
            Ok(Ending::done(text, &json!({ "jobs": records })))
        }
        Some(Action::Pause { id }) => steer(id, "pause"),
        Some(Action::Cancel { id }) => steer(id, "cancel"),
        Some(Action::Watch { id }) => Watch::of_any_job(link, terminal).follow(*id),
        Some(Action::Resume { id, table_at }) => {
            table_at
                .map(|own| crate::range::in_range("--table-at", own, -1e6..=1e6))
                .transpose()?;
            let watch = Watch::of_own_job(link, terminal);
            link.post::<Record>(
                &format!("jobs/{id}/resume"),
                &json!({ "table_at": table_at }),
            )?;
            watch.follow(*id)
        }
    }
}

fn line(record: &Record) -> String {
    let (form, ending) = (&record.form, record.ending.as_ref());
    let place = form
        .text("out")
        .or(form.text("dataset"))
        .map(|own| format!(" {own}"));
    let step = record.progress.as_ref().filter(|_| ending.is_none());
    let remark = match ending.and_then(|own| own.error.as_ref()) {
        Some(error) => Some(format!(": {error}")),
        None => step.map(|own| format!(": {} ({} of {})", own.step, own.done + 1, own.total)),
    };
    let rest: String = place.into_iter().chain(remark).collect();
    format!(
        "{:>4}  {:<11}  {}{rest}",
        record.id,
        record.state,
        form.name()
    )
}
