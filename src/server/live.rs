//! The live stream of server-sent events, and the ticks that drive it.
//!
//! At each tick the status and the meters are serialised once for all clients. A client that has
//! fallen behind skips to the newest status and meters, and gets the events it missed from the log.

use std::convert::Infallible;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use axum::body::{Body, Bytes};
use serde::Serialize;
use tokio::sync::watch;
use tokio::time::{Instant, MissedTickBehavior};
use utoipa::ToSchema;

use super::Daemon;
use super::body_limit::MAX_BODY_BYTES;
use super::error::ApiResult;
use super::job_queue::{MAX_QUEUED_JOBS, MAX_WATCHERS, QueueOverview};
use super::readings::Readings;
use crate::clock::JobControl;
use crate::error::{Error, Result};
use crate::monitor::CardRole;

/// The ticks come often enough for the meters to move smoothly.
const TICK_INTERVAL: Duration = Duration::from_millis(50);

/// When the daemon ends, a job has this long to halt its turntable.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(40);

/// This many ticks follow the end of the worker. They tell the clients how their jobs have ended.
const FINAL_TICKS: u32 = 3;

#[derive(Serialize, ToSchema)]
pub struct Status {
    /// The version of aurig.
    version: &'static str,
    /// The rig's name.
    rig: String,
    #[serde(flatten)]
    overview: QueueOverview,
    /// The true period of the sound card in frames. It is left out unless a real card runs.
    #[serde(skip_serializing_if = "Option::is_none")]
    period: Option<usize>,
    /// Likewise for the headphones' own card.
    #[serde(skip_serializing_if = "Option::is_none")]
    headphone_period: Option<usize>,
    limits: Limits,
}

#[derive(Serialize, ToSchema)]
struct Limits {
    body_bytes: usize,
    queue: usize,
    watchers: usize,
}

impl Status {
    pub fn of(daemon: &Daemon) -> Self {
        Self {
            version: env!("CARGO_PKG_VERSION"),
            rig: daemon.rig_name.clone(),
            overview: daemon.queue.overview(),
            period: daemon.queue.monitor.period(CardRole::Main),
            headphone_period: daemon.queue.monitor.period(CardRole::Headphones),
            limits: Limits {
                body_bytes: MAX_BODY_BYTES,
                queue: MAX_QUEUED_JOBS,
                watchers: MAX_WATCHERS,
            },
        }
    }
}

/// The messages of one tick, ready to be sent.
#[derive(Clone, Default)]
struct Tick {
    /// The revision of the queue that `status` describes.
    revision: u64,
    /// The cards' periods that `status` gives.
    periods: [Option<usize>; 2],
    status: Bytes,
    meters: Bytes,
}

/// Holds the latest tick, and wakes whoever waits for the next tick.
#[derive(Default)]
pub struct Ticker {
    latest: watch::Sender<Tick>,
}

impl Ticker {
    pub async fn next_tick(&self) {
        let _ = self.latest.subscribe().changed().await;
    }
}

/// Publishes ticks until the worker has ended. When `quit` is cancelled, it tells the worker to
/// end.
pub async fn tick_until_quit(
    daemon: &Daemon,
    quit: &JobControl,
    worker: &JoinHandle<()>,
) -> Result<()> {
    let mut interval = tokio::time::interval(TICK_INTERVAL);
    interval.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut shutdown_deadline = None;
    let mut final_ticks_left = FINAL_TICKS;
    while final_ticks_left > 0 {
        interval.tick().await;
        if quit.is_cancelled() && shutdown_deadline.is_none() {
            daemon.queue.quit();
            shutdown_deadline = Some(Instant::now() + SHUTDOWN_TIMEOUT);
        }
        if worker.is_finished() {
            final_ticks_left -= 1;
        } else if shutdown_deadline.is_some_and(|deadline| Instant::now() > deadline) {
            return Err(Error::daemon("a job has not stopped").help("look at the turntable"));
        }
        publish_tick(daemon);
    }
    if shutdown_deadline.is_none() {
        return Err(Error::daemon("the thread that runs the jobs has ended"));
    }
    Ok(())
}

fn publish_tick(daemon: &Daemon) {
    let revision = daemon.queue.refresh();
    let meters = server_sent_event("meters", &Readings::take(&daemon.queue));
    let monitor = &daemon.queue.monitor;
    let periods = [CardRole::Main, CardRole::Headphones].map(|card| monitor.period(card));
    daemon.ticker.latest.send_modify(|tick| {
        if tick.revision != revision || tick.periods != periods {
            tick.periods = periods;
            tick.revision = revision;
            tick.status = server_sent_event("status", &Status::of(daemon));
        }
        tick.meters = meters;
    });
}

fn server_sent_event(name: &str, value: &impl Serialize) -> Bytes {
    let json = serde_json::to_string(value).unwrap_or_default();
    format!("event: {name}\ndata: {json}\n\n").into()
}

/// One client of the live stream.
struct Watcher {
    daemon: Arc<Daemon>,
    ticks: watch::Receiver<Tick>,
    /// The revision of the last status that the client was sent.
    sent_revision: u64,
    /// The log's number up to which the client has been sent the events.
    sent_events_until: u64,
}

impl Watcher {
    /// Waits for a tick, and returns the status if it has changed, the new events, and the meters.
    async fn next_messages(&mut self) -> Option<Vec<u8>> {
        self.ticks.changed().await.ok()?;
        let tick = self.ticks.borrow_and_update().clone();
        let batch = self.daemon.queue.events_after(self.sent_events_until);
        self.sent_events_until = batch.next;

        let mut messages = Vec::new();
        if tick.revision != self.sent_revision {
            self.sent_revision = tick.revision;
            messages.push(tick.status);
        }
        for event in &batch.events {
            messages.push(server_sent_event("event", event));
        }
        messages.push(tick.meters);
        Some(messages.concat())
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        self.daemon.queue.remove_watcher();
    }
}

/// The body of one client's stream. Messages are made only when the connection has room for them.
pub fn stream(daemon: Arc<Daemon>) -> ApiResult<Body> {
    let watcher = Watcher {
        sent_events_until: daemon.queue.add_watcher()?,
        ticks: daemon.ticker.latest.subscribe(),
        sent_revision: 0,
        daemon,
    };
    let chunks = futures_util::stream::unfold(watcher, async |mut watcher| {
        let messages = watcher.next_messages().await?;
        Some((Ok::<_, Infallible>(messages), watcher))
    });
    Ok(Body::from_stream(chunks))
}
