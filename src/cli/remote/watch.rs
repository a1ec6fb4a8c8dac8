//! Shows a daemon's job in the terminal, and passes on what the person there answers.

use std::sync::mpsc::{self, SyncSender};
use std::time::{Duration, Instant};

use serde_json::json;
use signal_hook::consts;

use crate::cli::link::Link;
use crate::cli::raised_by;
use crate::cli::terminal::Terminal;
use crate::clock::{GLANCE, JobControl};
use crate::error::{Cause, Error, Result};
use crate::job::Ending;
use crate::operator::Operator;
use crate::server::{News, Record, State};

/// For a wireless network to come back, or a daemon to restart.
const PATIENCE: Duration = Duration::from_secs(15);
const RETRY: Duration = Duration::from_millis(500);

/// Seconds that the daemon may hold a request for news.
const WAIT: u32 = 10;

pub struct Watch<'a> {
    link: &'a Link,
    terminal: &'a Terminal,
    /// Whether this command has started the job, and so may end it.
    is_own: bool,
    interrupt: JobControl,
    leave: JobControl,
    /// The job as it was last shown.
    shown: Record,
    /// The prompt that waits for Enter.
    asked: Option<u64>,
    /// Why this side has cancelled the job, unless that was asked for.
    failure: Option<Error>,
}

impl<'a> Watch<'a> {
    /// Ctrl-C cancels the job, as it would without a daemon. Other signals leave it running.
    pub fn of_own_job(link: &'a Link, terminal: &'a Terminal) -> Self {
        Self {
            is_own: true,
            ..Self::of_any_job(link, terminal)
        }
    }

    pub fn of_any_job(link: &'a Link, terminal: &'a Terminal) -> Self {
        Self {
            is_own: false,
            interrupt: raised_by(&[consts::SIGINT]),
            leave: raised_by(&[consts::SIGTERM]),
            shown: Record::default(),
            asked: None,
            failure: None,
            link,
            terminal,
        }
    }

    pub fn follow(mut self, id: u64) -> Result<Ending> {
        let ((sender, news), link) = (mpsc::sync_channel(1), self.link.clone());
        std::thread::spawn(move || fetch(&link, id, &sender));
        let advice = format!(
            "`aurig jobs watch {id} --daemon {}` shows how it goes on",
            self.link.url
        );

        let mut has_cancelled = false;
        loop {
            if let Ok(news) = news.recv_timeout(GLANCE) {
                let is_known = self.is_own || self.shown.id == id;
                let news =
                    news.map_err(|error| if is_known { error.help(&advice) } else { error })?;
                if let Some(ending) = self.show(news) {
                    return self.failure.map_or(Ok(ending), Err);
                }
            }
            self.listen(id);

            let is_unwanted = self.interrupt.is_raised() || self.failure.is_some();
            if self.leave.is_raised() || (is_unwanted && !self.is_own) {
                return Err(Error::daemon(format!("job {id} is left running")).help(advice));
            } else if is_unwanted && !std::mem::replace(&mut has_cancelled, true) {
                let cancelled = self
                    .link
                    .post::<Record>(&format!("jobs/{id}/cancel"), &json!({}));
                cancelled.map_err(|error| error.help(format!("job {id} has NOT been stopped")))?;
            }
        }
    }

    /// Returns how the job has ended, once it has and every event is shown.
    fn show(
        &mut self,
        News {
            events, more, job, ..
        }: News,
    ) -> Option<Ending> {
        if job.controls != self.shown.controls && !job.controls.is_empty() {
            self.terminal.attend(&job.controls);
        }
        events.iter().for_each(|own| self.terminal.show(&own.event));
        match (self.shown.state, job.state) {
            (_, State::Queued) if self.shown.id != job.id => self.tell_of_queue(job.id),
            (before, State::Paused) if before != State::Paused => self.terminal.say("paused"),
            _ => {}
        }
        if job.prompt != self.shown.prompt {
            self.asked = job.prompt.as_ref().and_then(|own| own.number);
            if let Some(prompt) = job.prompt.as_ref().filter(|own| own.number.is_some()) {
                self.terminal.ask(&prompt.text);
            }
        }
        self.shown = job;
        self.shown.ending.as_deref().filter(|_| !more).cloned()
    }

    fn tell_of_queue(&self, id: u64) {
        let status: serde_json::Value = self.link.get("status").unwrap_or_default();
        if let Some(ahead) = status["current"]["id"].as_u64().filter(|own| *own != id) {
            self.terminal
                .say(&format!("job {id} waits: job {ahead} has the rig"));
        }
    }

    fn listen(&mut self, id: u64) {
        let mut sent = Ok(Record::default());
        if let Some(control) = self.terminal.control(Duration::ZERO) {
            sent = self.link.post(&format!("jobs/{id}/control"), &control);
        }
        match self
            .asked
            .map(|number| (number, self.terminal.is_answered(Duration::ZERO)))
        {
            None | Some((_, Ok(false))) => {}
            Some((number, Ok(true))) => {
                sent = self
                    .link
                    .post(&format!("jobs/{id}/confirm"), &json!({ "number": number }));
                self.asked.take_if(|_| sent.is_ok());
            }
            Some((_, Err(error))) => {
                (self.asked, self.failure) = (None, self.is_own.then_some(error))
            }
        }
        if let Err(error) = sent {
            self.terminal.say(&format!("warning: {error}"));
        }
    }
}

/// Passes on the news of a job until nobody takes them, or the daemon is gone for good.
fn fetch(link: &Link, id: u64, sender: &SyncSender<Result<News>>) {
    let (mut after, mut lost) = (0, None);
    loop {
        let answer = link.get::<News>(&format!("jobs/{id}/events?after={after}&wait={WAIT}"));
        match &answer {
            Ok(news) => (after, lost) = (news.next, None),
            Err(error) if error.cause == Cause::Daemon && after > 0 => {
                if lost.get_or_insert_with(Instant::now).elapsed() < PATIENCE {
                    std::thread::sleep(RETRY);
                    continue;
                }
            }
            Err(_) => {}
        }
        if sender.send(answer).is_err() {
            return;
        }
    }
}
