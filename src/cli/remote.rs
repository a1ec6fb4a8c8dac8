//! The commands that a daemon carries out: any job with `--daemon`, `stop` and `jobs`.

mod paths;
mod watch;

use clap::ArgMatches;
use serde_json::json;

use self::watch::JobWatcher;
use super::daemon_client::DaemonClient;
use super::terminal::Terminal;
use crate::error::Result;
use crate::job::Ending;
use crate::present::text::Rows;
use crate::range::in_range;
use crate::server::{Invitation, JobRecord, Stopped};

/// The largest yaw in degrees that is sent to a daemon. The limit keeps out infinity and NaN, which
/// JSON cannot hold.
const MAX_YAW: f64 = 1e6;

#[derive(clap::Subcommand)]
pub enum JobAction {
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

/// Submits the job that was typed, and shows it as if it ran in this process.
pub fn run_job(client: &DaemonClient, matches: &ArgMatches, terminal: &Terminal) -> Result<Ending> {
    let rig = client.get("rig")?;
    let submission = paths::translate_for_daemon(matches, &rig, terminal)?;

    if submission.job.is_dry_run() {
        return client.post("estimate", &submission.json);
    }
    if submission.job.has_real_listener() {
        let invitation: Invitation = client.post("invitation", &json!({ "url": client.url }))?;
        terminal.say(&format!("the listener's page: {}", invitation.link));
    }
    // The watcher catches Ctrl-C, so it must exist before the job does.
    let watcher = JobWatcher::as_owner(client, terminal);
    let record: JobRecord = client.post("jobs", &submission.json)?;
    watcher.follow(record.id)
}

/// Carries out `aurig stop`.
pub fn stop(client: &DaemonClient) -> Result<Ending> {
    let stopped: Stopped = client.post("stop", &json!({}))?;
    let ids: Vec<String> = stopped.cancelled.iter().map(u64::to_string).collect();
    let mut rows = Rows::default();
    if ids.is_empty() {
        rows.add("Stopped", "no job was running");
    } else {
        rows.add("Stopped", format!("job {}", ids.join(", ")));
    }
    Ok(Ending::done(rows.0, &stopped))
}

/// Carries out `aurig jobs`.
pub fn jobs(
    client: &DaemonClient,
    action: Option<&JobAction>,
    terminal: &Terminal,
) -> Result<Ending> {
    match action {
        None => list(client),
        Some(JobAction::Pause { id }) => send_command(client, *id, "pause"),
        Some(JobAction::Cancel { id }) => send_command(client, *id, "cancel"),
        Some(JobAction::Watch { id }) => JobWatcher::as_observer(client, terminal).follow(*id),
        Some(JobAction::Resume { id, table_at }) => resume(client, *id, *table_at, terminal),
    }
}

/// Lists the jobs. The text has the newest job last, and the JSON has it first.
fn list(client: &DaemonClient) -> Result<Ending> {
    let records: Vec<JobRecord> = client.get("jobs")?;
    let lines: Vec<String> = records.iter().rev().map(summary_line).collect();
    let text = if lines.is_empty() {
        "no jobs".into()
    } else {
        lines.join("\n")
    };
    Ok(Ending::done(text, &json!({ "jobs": records })))
}

fn send_command(client: &DaemonClient, id: u64, command: &str) -> Result<Ending> {
    let record: JobRecord = client.post(&format!("jobs/{id}/{command}"), &json!({}))?;
    Ok(Ending::done(summary_line(&record), &record))
}

fn resume(
    client: &DaemonClient,
    id: u64,
    table_at: Option<f64>,
    terminal: &Terminal,
) -> Result<Ending> {
    if let Some(yaw) = table_at {
        in_range("--table-at", yaw, -MAX_YAW..=MAX_YAW)?;
    }
    let watcher = JobWatcher::as_owner(client, terminal);
    let body = json!({ "table_at": table_at });
    client.post::<JobRecord>(&format!("jobs/{id}/resume"), &body)?;
    watcher.follow(id)
}

/// A job's id, state and name, its folder or dataset, and its error or its current step.
fn summary_line(record: &JobRecord) -> String {
    let job = &record.job_json;
    let mut line = format!("{:>4}  {:<11}  {}", record.id, record.state, job.name());
    if let Some(path) = job.text("out").or(job.text("dataset")) {
        line += &format!(" {path}");
    }
    if let Some(ending) = &record.ending {
        if let Some(error) = &ending.error {
            line += &format!(": {error}");
        }
    } else if let Some(progress) = &record.progress {
        let current = progress.done + 1;
        line += &format!(": {} ({current} of {})", progress.step, progress.total);
    }
    line
}
