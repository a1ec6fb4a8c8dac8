//! Follows a tracker during a job.
//!
//! A [`TrackerSession`] warns when the tracker is lost or back, records the poses to a file if that
//! is asked for, and measures how regularly they come.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{TimedPose, Tracker, TrackerEvent};
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::track::TrackWriter;
use crate::geometry::Pose;
use crate::monitor::Monitor;
use crate::progress::Progress;
use crate::stats::rounded;

/// The present rate and jitter are computed from this many of the latest intervals.
const RECENT_INTERVALS: usize = 100;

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

/// What a tracker did during a whole job.
#[derive(Clone, Debug, Serialize)]
pub struct TrackingSummary {
    pub tracker: String,
    pub poses: u64,
    /// How often the tracker was lost. Those gaps count neither for the rate nor for the jitter.
    pub losses: u64,
    /// The last pose, with the rate and jitter of the whole job.
    #[serde(flatten)]
    pub reading: Reading,
}

/// Running statistics of the time between poses, in seconds.
#[derive(Clone, Copy, Default)]
struct Intervals {
    count: f64,
    sum: f64,
    sum_of_squares: f64,
    longest: f64,
}

impl Intervals {
    fn add(&mut self, seconds: f64) {
        self.count += 1.0;
        self.sum += seconds;
        self.sum_of_squares += seconds * seconds;
        self.longest = self.longest.max(seconds);
    }

    fn rate_hz(self) -> f64 {
        if self.sum > 0.0 {
            self.count / self.sum
        } else {
            0.0
        }
    }

    fn standard_deviation(self) -> f64 {
        let squared_deviations = self.sum_of_squares - self.sum * self.sum / self.count.max(1.0);
        let variance = squared_deviations / (self.count - 1.0).max(1.0);
        variance.max(0.0).sqrt()
    }
}

pub struct TrackerSession {
    pub tracker: Tracker,
    recorder: Option<TrackWriter>,
    monitor: Option<Arc<Monitor>>,
    latest_pose: Pose,
    pose_count: u64,
    pub losses: u64,
    /// When the latest pose came, in seconds from the origin. It is `None` while the tracker is lost.
    latest_time: Option<f64>,
    all_intervals: Intervals,
    /// The latest intervals in seconds, newest first.
    recent_intervals: VecDeque<f64>,
}

impl TrackerSession {
    /// The poses are written to the file `record`, and shown on `monitor`, where those are given.
    pub fn new(
        tracker: Tracker,
        record: Option<&Path>,
        monitor: Option<Arc<Monitor>>,
    ) -> Result<Self> {
        Ok(Self {
            recorder: record.map(TrackWriter::create).transpose()?,
            tracker,
            monitor,
            latest_pose: Pose::default(),
            pose_count: 0,
            losses: 0,
            latest_time: None,
            all_intervals: Intervals::default(),
            recent_intervals: VecDeque::new(),
        })
    }

    /// Deals with all that has happened since the last call, and returns the new poses.
    pub fn update(&mut self, progress: &dyn Progress) -> Result<Vec<TimedPose>> {
        let mut samples = Vec::new();
        for event in self.tracker.take_events() {
            match event {
                TrackerEvent::Pose(sample) => samples.push(sample),
                TrackerEvent::Lost(why) => self.note_loss(&why, progress),
                TrackerEvent::Back => {
                    let message = format!("{} gives poses again", self.tracker.name);
                    progress.warn(Code::TrackerBack, message);
                }
            }
        }

        let origin = self.tracker.origin();
        for sample in &samples {
            let seconds = sample.time.saturating_sub(origin).as_secs_f64();
            self.note_pose(seconds, sample.pose)?;
        }
        if let Some(monitor) = &self.monitor {
            monitor.bearings().head = self.latest_time.is_some().then_some(self.latest_pose);
        }
        if let Some(recorder) = &mut self.recorder {
            recorder.flush()?;
        }
        Ok(samples)
    }

    fn note_loss(&mut self, why: &str, progress: &dyn Progress) {
        self.latest_time = None;
        self.losses += 1;
        let name = &self.tracker.name;
        let yaw = rounded(self.tracker.input.shared_pose.yaw(), 1);
        progress.warn(
            Code::TrackerLost,
            format!("{name} gives no pose, so yaw {yaw} is held: {why}"),
        );
    }

    fn note_pose(&mut self, seconds: f64, pose: Pose) -> Result<()> {
        if let Some(previous) = self.latest_time {
            let interval = seconds - previous;
            self.all_intervals.add(interval);
            self.recent_intervals.push_front(interval);
            self.recent_intervals.truncate(RECENT_INTERVALS);
        }
        self.latest_time = Some(seconds);
        self.latest_pose = pose;
        self.pose_count += 1;
        if let Some(recorder) = &mut self.recorder {
            recorder.add(seconds, &pose)?;
        }
        Ok(())
    }

    pub fn is_lost(&self) -> bool {
        self.tracker.is_lost()
    }

    pub fn has_poses(&self) -> bool {
        self.pose_count > 0
    }

    /// The error for a tracker that has given no pose at all.
    pub fn no_pose_error(&self) -> Error {
        let why = self.tracker.input.trouble();
        Error::tracker(format!("{} gave no pose: {why}", self.tracker.name))
    }

    /// The latest pose, with the rate and jitter of the latest intervals.
    pub fn current_reading(&self) -> Reading {
        let mut intervals = Intervals::default();
        for &seconds in &self.recent_intervals {
            intervals.add(seconds);
        }
        self.reading(intervals)
    }

    pub fn summary(&self) -> TrackingSummary {
        TrackingSummary {
            tracker: self.tracker.name.clone(),
            poses: self.pose_count,
            losses: self.losses,
            reading: self.reading(self.all_intervals),
        }
    }

    fn reading(&self, intervals: Intervals) -> Reading {
        let pose = self.latest_pose;
        let [yaw, pitch, roll] = pose.angles().map(|degrees| rounded(degrees, 3));
        Reading {
            yaw,
            pitch,
            roll,
            place: pose
                .place
                .map(|place| place.0.map(|metres| rounded(metres, 4))),
            rate_hz: rounded(intervals.rate_hz(), 1),
            jitter_ms: rounded(1e3 * intervals.standard_deviation(), 2),
            longest_gap_ms: rounded(1e3 * intervals.longest, 2),
        }
    }
}
