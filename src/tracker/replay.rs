//! Replays a recorded head track at its recorded pace, as if it came from a tracker.
//!
//! The replay begins when the tracker is first read.

use std::rc::Rc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::{PoseInput, Settings, Tracker};
use crate::clock::{POLL_INTERVAL, WallClock, uptime};
use crate::formats::track::Track;

pub struct Replay {
    track: Track,
    /// The index of the next pose to deliver.
    next: usize,
}

impl Replay {
    pub fn new(track: Track) -> Self {
        Self { track, next: 0 }
    }

    /// When the next pose is due. It is `None` before the replay has begun and after it has ended.
    fn next_due(&self, input: &PoseInput) -> Option<Duration> {
        let (seconds, _) = self.track.poses().get(self.next)?;
        Some(input.origin()? + Duration::from_secs_f64(*seconds))
    }

    /// Delivers the poses that are due by `now`. `arrival` maps the time at which a pose is due to
    /// the time that the pose is stamped with.
    pub fn deliver(&mut self, input: &PoseInput, now: Duration, arrival: fn(Duration) -> Duration) {
        while let Some(due) = self.next_due(input)
            && due <= now
        {
            let (_, pose) = self.track.poses()[self.next];
            input.accept(arrival(due), pose);
            self.next += 1;
        }
        if self.next == self.track.poses().len() {
            input.end();
        }
    }

    /// Replays the track in real time, on a new thread.
    pub fn open(mut self, name: String, settings: &Settings) -> Tracker {
        Tracker::new(name, settings, Rc::new(WallClock)).fed_by(move |input, closing| {
            while !closing.load(Ordering::Relaxed) {
                self.deliver(&input, uptime(), |_| uptime());
                let wait = self
                    .next_due(&input)
                    .map(|due| due.saturating_sub(uptime()));
                std::thread::sleep(wait.unwrap_or(POLL_INTERVAL).min(POLL_INTERVAL));
            }
        })
    }
}
