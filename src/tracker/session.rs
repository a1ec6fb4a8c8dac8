//! Keeps up with a tracker during a job: tells of its loss, records it, and counts its poses.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{News, Sample, Tracker};
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::track::Recorder;
use crate::geometry::Pose;
use crate::monitor::Monitor;
use crate::progress::Progress;
use crate::stats::rounded;

/// The present rate and jitter are those of so many intervals.
const RECENT: usize = 100;

/// A pose, and how regularly poses come.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Reading {
    pub yaw: f64,
    pub pitch: f64,
    pub roll: f64,
    /// x, y and z in metres, if the tracker gives them.
    pub place: Option<[f64; 3]>,
    pub rate_hz: f64,
    /// The standard deviation of the time between poses.
    pub jitter_ms: f64,
    pub longest_gap_ms: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct Tracked {
    pub tracker: String,
    pub poses: u64,
    /// How often it was lost. Those gaps count neither for the rate nor for the jitter.
    pub losses: u64,
    /// With the last pose.
    #[serde(flatten)]
    pub reading: Reading,
}

/// Of the seconds between poses.
#[derive(Clone, Copy, Default)]
struct Intervals {
    count: f64,
    sum: f64,
    squares: f64,
    longest: f64,
}

impl Intervals {
    fn and(self, seconds: f64) -> Self {
        Self {
            count: self.count + 1.0,
            sum: self.sum + seconds,
            squares: self.squares + seconds * seconds,
            longest: self.longest.max(seconds),
        }
    }
}

pub struct TrackerSession {
    pub tracker: Tracker,
    recorder: Option<Recorder>,
    monitor: Option<Arc<Monitor>>,
    pose: Pose,
    poses: u64,
    pub losses: u64,
    /// When the last pose came, unless the tracker has been lost since.
    last: Option<f64>,
    all: Intervals,
    recent: VecDeque<f64>,
}

impl TrackerSession {
    pub fn new(
        tracker: Tracker,
        record: Option<&Path>,
        monitor: Option<Arc<Monitor>>,
    ) -> Result<Self> {
        Ok(Self {
            recorder: record.map(Recorder::create).transpose()?,
            tracker,
            monitor,
            pose: Pose::default(),
            poses: 0,
            losses: 0,
            last: None,
            all: Intervals::default(),
            recent: VecDeque::new(),
        })
    }

    /// The poses since the last call.
    pub fn update(&mut self, progress: &dyn Progress) -> Result<Vec<Sample>> {
        let mut samples = Vec::new();
        for news in self.tracker.news() {
            let name = &self.tracker.name;
            match news {
                News::Pose(sample) => samples.push(sample),
                News::Back => progress.warn(Code::TrackerBack, format!("{name} gives poses again")),
                News::Lost(why) => {
                    (self.last, self.losses) = (None, self.losses + 1);
                    let yaw = rounded(self.tracker.inlet.gaze.yaw(), 1);
                    progress.warn(
                        Code::TrackerLost,
                        format!("{name} gives no pose, so yaw {yaw} is held: {why}"),
                    );
                }
            }
        }

        let origin = self.tracker.origin();
        for Sample { time, pose } in &samples {
            let seconds = time.saturating_sub(origin).as_secs_f64();
            (self.pose, self.poses) = (*pose, self.poses + 1);
            if let Some(before) = self.last.replace(seconds) {
                self.all = self.all.and(seconds - before);
                self.recent.push_front(seconds - before);
                self.recent.truncate(RECENT);
            }
            self.recorder
                .iter_mut()
                .try_for_each(|own| own.add(seconds, pose))?;
        }
        if let Some(monitor) = &self.monitor {
            monitor.bearings().head = self.last.map(|_| self.pose);
        }
        self.recorder.iter_mut().try_for_each(Recorder::flush)?;
        Ok(samples)
    }

    pub fn is_lost(&self) -> bool {
        self.tracker.is_lost()
    }

    pub fn has_poses(&self) -> bool {
        self.poses > 0
    }

    /// The error for a tracker that has given none.
    pub fn no_pose(&self) -> Error {
        let (name, why) = (&self.tracker.name, self.tracker.inlet.trouble());
        Error::tracker(format!("{name} gave no pose: {why}"))
    }

    pub fn present(&self) -> Reading {
        self.reading(
            self.recent
                .iter()
                .copied()
                .fold(Intervals::default(), Intervals::and),
        )
    }

    pub fn summary(&self) -> Tracked {
        Tracked {
            tracker: self.tracker.name.clone(),
            poses: self.poses,
            losses: self.losses,
            reading: self.reading(self.all),
        }
    }

    fn reading(&self, intervals: Intervals) -> Reading {
        let Intervals {
            count,
            sum,
            squares,
            longest,
        } = intervals;
        let variance = (squares - sum * sum / count.max(1.0)) / (count - 1.0).max(1.0);
        let [yaw, pitch, roll] = self.pose.angles().map(|own| rounded(own, 3));
        Reading {
            yaw,
            pitch,
            roll,
            place: self
                .pose
                .place
                .map(|place| place.0.map(|own| rounded(own, 4))),
            rate_hz: if sum > 0.0 {
                rounded(count / sum, 1)
            } else {
                0.0
            },
            jitter_ms: rounded(1e3 * variance.max(0.0).sqrt(), 2),
            longest_gap_ms: rounded(1e3 * longest, 2),
        }
    }
}
