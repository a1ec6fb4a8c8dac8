//! The daemon's heartbeat, and the stream that clients watch it by.
//!
//! Each beat is written once for all. A client that is behind skips to the newest status and
//! meters, and takes its events from the log.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use axum::body::{Body, Bytes};
use serde::Serialize;
use tokio::sync::watch;
use tokio::time::{Instant, MissedTickBehavior};
use utoipa::ToSchema;

use super::error::Answer;
use super::job_queue::{LONGEST_QUEUE, MOST_WATCHERS, Overview};
use super::{Daemon, auth};
use crate::clock::JobControl;
use crate::dsp::amplitude_db;
use crate::error::{Error, Result};
use crate::monitor::{MOST_CHANNELS, Meters};
use crate::stats::rounded;

/// Often enough for meters to look alive.
const BEAT: Duration = Duration::from_millis(50);

/// What a job gets to halt its table when the daemon ends.
const SHUTDOWN_PATIENCE: Duration = Duration::from_secs(40);

/// The meters' reading of silence.
const FLOOR_DB: f64 = -140.0;

#[derive(Serialize, ToSchema)]
pub struct Status {
    /// aurig's.
    version: &'static str,
    /// The rig's name.
    rig: String,
    #[serde(flatten)]
    overview: Overview,
    limits: Limits,
}

#[derive(Serialize, ToSchema)]
struct Limits {
    body_bytes: usize,
    queue: usize,
    watchers: usize,
}

/// The room at one moment.
#[derive(Serialize, ToSchema)]
pub struct Readings {
    /// From a channel's number to its peak in dBFS since the last reading. A channel that has had
    /// no block since then is left out, and so are all while playback is blind.
    inputs: BTreeMap<usize, f64>,
    outputs: BTreeMap<usize, f64>,
    /// The yaw that the turntable last reported, not wrapped.
    table: Option<f64>,
    /// While the tracker gives poses.
    head: Option<Head>,
}

#[derive(Serialize, ToSchema)]
struct Head {
    yaw: f64,
    pitch: f64,
    roll: f64,
    /// x, y and z in metres, if the tracker gives them.
    place: Option<[f64; 3]>,
}

#[derive(Clone, Default)]
struct Beat {
    revision: u64,
    status: Bytes,
    meters: Bytes,
}

#[derive(Default)]
pub struct Live(watch::Sender<Beat>);

impl Live {
    pub async fn next_beat(&self) {
        let _ = self.0.subscribe().changed().await;
    }
}

pub fn status(daemon: &Daemon) -> Status {
    Status {
        version: env!("CARGO_PKG_VERSION"),
        rig: daemon.rig_name.clone(),
        overview: daemon.board.overview(),
        limits: Limits {
            body_bytes: auth::LARGEST_BODY,
            queue: LONGEST_QUEUE,
            watchers: MOST_WATCHERS,
        },
    }
}

fn readings(daemon: &Daemon) -> Readings {
    let (monitor, is_blind) = (&daemon.board.monitor, daemon.board.is_blind());
    let read = |meters: &Meters| {
        let level = |peak: f32| rounded(amplitude_db(peak.into()).max(FLOOR_DB), 1);
        let levels = (0..MOST_CHANNELS).filter_map(|n| Some((n + 1, level(meters.take(n)?))));
        levels.filter(|_| !is_blind).collect()
    };
    let bearings = *monitor.bearings();
    Readings {
        inputs: read(&monitor.inputs),
        outputs: read(&monitor.outputs),
        table: bearings.table.map(|yaw| rounded(yaw, 2)),
        head: bearings.head.map(|pose| {
            let [yaw, pitch, roll] = pose.angles().map(|own| rounded(own, 2));
            let place = pose.place.map(|place| place.0.map(|own| rounded(own, 3)));
            Head {
                yaw,
                pitch,
                roll,
                place,
            }
        }),
    }
}

/// One server-sent event.
fn message(name: &str, value: &impl Serialize) -> Bytes {
    let json = serde_json::to_string(value).unwrap_or_default();
    format!("event: {name}\ndata: {json}\n\n").into()
}

/// Beats until `quit` has been raised and the worker has ended.
pub async fn tick(daemon: &Daemon, quit: &JobControl, worker: &JoinHandle<()>) -> Result<()> {
    let mut beats = tokio::time::interval(BEAT);
    beats.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let (mut deadline, mut farewells) = (None, 3);
    // The last beats tell the clients how their jobs have ended.
    while farewells > 0 {
        beats.tick().await;
        if quit.is_raised() && deadline.is_none() {
            daemon.board.quit();
            deadline = Some(Instant::now() + SHUTDOWN_PATIENCE);
        }
        if worker.is_finished() {
            farewells -= 1;
        } else if deadline.is_some_and(|own| Instant::now() > own) {
            return Err(Error::daemon("a job has not stopped").help("look at the turntable"));
        }

        let (revision, meters) = (daemon.board.refresh(), message("meters", &readings(daemon)));
        daemon.live.0.send_modify(|beat| {
            if beat.revision != revision {
                (beat.revision, beat.status) = (revision, message("status", &status(daemon)));
            }
            beat.meters = meters;
        });
    }
    deadline
        .map(drop)
        .ok_or_else(|| Error::daemon("the thread that runs the jobs has ended"))
}

struct Watcher {
    daemon: Arc<Daemon>,
    beats: watch::Receiver<Beat>,
    /// Of the last status and the last event that it was sent.
    revision: u64,
    event: u64,
}

impl Watcher {
    async fn next(&mut self) -> Option<Vec<u8>> {
        self.beats.changed().await.ok()?;
        let beat = self.beats.borrow_and_update().clone();
        let (notices, next) = self.daemon.board.events(self.event);
        self.event = next;

        let is_new = std::mem::replace(&mut self.revision, beat.revision) != beat.revision;
        let mut parts: Vec<Bytes> = is_new.then_some(beat.status).into_iter().collect();
        parts.extend(notices.iter().map(|own| message("event", own)));
        parts.push(beat.meters);
        Some(parts.concat())
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        self.daemon.board.remove_watcher();
    }
}

/// It makes the next message only when the connection has room for it.
pub fn stream(daemon: Arc<Daemon>) -> Answer<Body> {
    let watcher = Watcher {
        event: daemon.board.add_watcher()?,
        beats: daemon.live.0.subscribe(),
        revision: 0,
        daemon,
    };
    Ok(Body::from_stream(futures_util::stream::unfold(
        watcher,
        async |mut own| Some((Ok::<_, Infallible>(own.next().await?), own)),
    )))
}
