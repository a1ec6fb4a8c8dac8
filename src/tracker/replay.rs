//! A recorded head track, given out again at its own pace. It begins when it is first asked for.

use std::rc::Rc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::{PoseInput, Settings, Tracker};
use crate::clock::{GLANCE, WallClock, uptime};
use crate::formats::track::Track;

pub struct Replay {
    track: Track,
    next: usize,
}

impl Replay {
    pub fn new(track: Track) -> Self {
        Self { track, next: 0 }
    }

    fn due(&self, inlet: &PoseInput) -> Option<Duration> {
        let (seconds, _) = self.track.poses().get(self.next)?;
        Some(inlet.origin()? + Duration::from_secs_f64(*seconds))
    }

    /// Gives out what is due by `now`. `arrival` tells the time of arrival from the time due.
    pub fn deliver(&mut self, inlet: &PoseInput, now: Duration, arrival: fn(Duration) -> Duration) {
        while let Some(due) = self.due(inlet).filter(|due| *due <= now) {
            inlet.accept(arrival(due), self.track.poses()[self.next].1);
            self.next += 1;
        }
        if self.next == self.track.poses().len() {
            inlet.end();
        }
    }

    /// On a thread of its own, by the wall clock.
    pub fn open(mut self, name: String, settings: &Settings) -> Tracker {
        Tracker::new(name, settings, Rc::new(WallClock)).fed_by(move |inlet, closing| {
            while !closing.load(Ordering::Relaxed) {
                self.deliver(&inlet, uptime(), |_| uptime());
                let wait = self.due(&inlet).map(|due| due.saturating_sub(uptime()));
                std::thread::sleep(wait.unwrap_or(GLANCE).min(GLANCE));
            }
        })
    }
}
