//! Shows a daemon's job in the terminal, and sends the daemon what the person there types.

use std::sync::mpsc::{self, Receiver, SyncSender};
use std::time::{Duration, Instant};

use serde::Serialize;
use serde_json::json;
use signal_hook::consts;

use crate::cli::daemon_client::DaemonClient;
use crate::cli::signals;
use crate::cli::terminal::Terminal;
use crate::clock::{JobControl, POLL_INTERVAL};
use crate::error::{Cause, Error, Result};
use crate::job::Ending;
use crate::operator::Operator;
use crate::server::{JobRecord, JobState, JobUpdate};

/// A lost daemon is tried again for this long, so that a wireless network can come back or the
/// daemon can restart.
const RECONNECT_TIMEOUT: Duration = Duration::from_secs(15);
const RECONNECT_INTERVAL: Duration = Duration::from_millis(500);

/// How long the daemon may hold back its response while it has nothing new to report.
const LONG_POLL_SECONDS: u32 = 10;

pub struct JobWatcher<'a> {
    client: &'a DaemonClient,
    terminal: &'a Terminal,
    /// Whether this command has started the job, and so may cancel it.
    is_owner: bool,
    /// Notes Ctrl-C.
    interrupt: JobControl,
    /// Notes SIGTERM.
    terminate: JobControl,
    /// The job as it was last shown.
    shown: JobRecord,
    /// The number of the prompt that waits for Enter.
    open_prompt: Option<u64>,
    /// An error in this process for which the job must be cancelled.
    failure: Option<Error>,
}

impl<'a> JobWatcher<'a> {
    /// Ctrl-C cancels the job, as it would without a daemon. Other signals leave the job running.
    pub fn as_owner(client: &'a DaemonClient, terminal: &'a Terminal) -> Self {
        Self {
            is_owner: true,
            ..Self::as_observer(client, terminal)
        }
    }

    /// Every signal leaves the job running.
    pub fn as_observer(client: &'a DaemonClient, terminal: &'a Terminal) -> Self {
        Self {
            client,
            terminal,
            is_owner: false,
            interrupt: signals::cancelled_by(&[consts::SIGINT]),
            terminate: signals::cancelled_by(&[consts::SIGTERM]),
            shown: JobRecord::default(),
            open_prompt: None,
            failure: None,
        }
    }

    /// Shows the job until it ends, and returns how it has ended.
    pub fn follow(mut self, id: u64) -> Result<Ending> {
        let updates = start_polling(self.client.clone(), id);
        let advice = format!(
            "`aurig jobs watch {id} --daemon {}` shows how it goes on",
            self.client.url
        );

        let mut has_cancelled = false;
        loop {
            let job_exists = self.is_owner || self.shown.id == id;
            match updates.recv_timeout(POLL_INTERVAL) {
                Ok(Ok(update)) => {
                    if let Some(ending) = self.show(update) {
                        return self.failure.map_or(Ok(ending), Err);
                    }
                }
                Ok(Err(error)) if job_exists => return Err(error.help(advice)),
                Ok(Err(error)) => return Err(error),
                Err(_) => {}
            }
            self.forward_input(id);

            let wants_to_stop = self.interrupt.is_cancelled() || self.failure.is_some();
            if self.terminate.is_cancelled() || (wants_to_stop && !self.is_owner) {
                return Err(Error::daemon(format!("job {id} is left running")).help(advice));
            }
            if wants_to_stop && !has_cancelled {
                has_cancelled = true;
                self.post(id, "cancel", &json!({}))
                    .map_err(|error| error.help(format!("job {id} has NOT been stopped")))?;
            }
        }
    }

    /// Returns the job's ending, once the job has ended and all of its events have been shown.
    fn show(&mut self, update: JobUpdate) -> Option<Ending> {
        let job = update.job;
        if job.controls != self.shown.controls && !job.controls.is_empty() {
            self.terminal.attend(&job.all_controls());
        }
        for logged in &update.events {
            self.terminal.show(&logged.event);
        }
        match job.state {
            JobState::Queued if self.shown.id != job.id => self.explain_wait(job.id),
            JobState::Paused if self.shown.state != JobState::Paused => self.terminal.say("paused"),
            _ => {}
        }
        if job.prompt != self.shown.prompt {
            self.open_prompt = None;
            if let Some(prompt) = &job.prompt
                && prompt.number.is_some()
            {
                self.open_prompt = prompt.number;
                self.terminal.ask(&prompt.text);
            }
        }
        self.shown = job;

        if update.more {
            return None;
        }
        self.shown.ending.as_deref().cloned()
    }

    /// Tells which job the queued job `id` is waiting for.
    fn explain_wait(&self, id: u64) {
        let status: serde_json::Value = self.client.get("status").unwrap_or_default();
        if let Some(running) = status["current"]["id"].as_u64()
            && running != id
        {
            self.terminal
                .say(&format!("job {id} waits: job {running} has the rig"));
        }
    }

    /// Sends the daemon a control that has been typed, and the confirmation of a prompt.
    fn forward_input(&mut self, id: u64) {
        let mut last_post = Ok(());
        if let Some(control) = self.terminal.control(Duration::ZERO) {
            last_post = self.post(id, "control", &control);
        }
        if let Some(number) = self.open_prompt {
            match self.terminal.is_answered(Duration::ZERO) {
                Ok(false) => {}
                Ok(true) => {
                    last_post = self.post(id, "confirm", &json!({ "number": number }));
                    if last_post.is_ok() {
                        self.open_prompt = None;
                    }
                }
                // Standard input has ended, so nobody can confirm the prompt here.
                Err(error) => {
                    self.open_prompt = None;
                    if self.is_owner {
                        self.failure = Some(error);
                    }
                }
            }
        }
        if let Err(error) = last_post {
            self.terminal.say(&format!("warning: {error}"));
        }
    }

    fn post(&self, id: u64, command: &str, body: &impl Serialize) -> Result<()> {
        self.client
            .post::<JobRecord>(&format!("jobs/{id}/{command}"), body)?;
        Ok(())
    }
}

/// Fetches the job's updates on another thread, so that keys and signals are handled meanwhile.
fn start_polling(client: DaemonClient, id: u64) -> Receiver<Result<JobUpdate>> {
    let (sender, updates) = mpsc::sync_channel(1);
    std::thread::spawn(move || poll(&client, id, &sender));
    updates
}

/// Sends the job's updates until the receiver is dropped. Once an update has arrived, a lost
/// connection is reported only if it does not come back in time.
fn poll(client: &DaemonClient, id: u64, sender: &SyncSender<Result<JobUpdate>>) {
    let mut after = 0;
    let mut lost_since = None;
    loop {
        let route = format!("jobs/{id}/events?after={after}&wait={LONG_POLL_SECONDS}");
        let response = client.get::<JobUpdate>(&route);
        match &response {
            Ok(update) => {
                after = update.next;
                lost_since = None;
            }
            Err(error) if error.cause == Cause::Daemon && after > 0 => {
                if lost_since.get_or_insert_with(Instant::now).elapsed() < RECONNECT_TIMEOUT {
                    std::thread::sleep(RECONNECT_INTERVAL);
                    continue;
                }
            }
            Err(_) => {}
        }
        if sender.send(response).is_err() {
            return;
        }
    }
}
