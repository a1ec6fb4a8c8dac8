//! Where the head points and stands during offline rendering.

use std::path::PathBuf;

use crate::error::Result;
use crate::finding::Code;
use crate::formats::track::Track;
use crate::geometry::Position;
use crate::progress::Progress;
use crate::range::in_range;

/// A fixed yaw, or a track for the head to follow.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(skip)]
pub struct HeadOptions {
    /// Where the head points, in degrees to the left [default: 0]
    #[arg(
        long,
        value_name = "DEGREES",
        allow_hyphen_values = true,
        conflicts_with = "track"
    )]
    pub yaw: Option<f64>,

    /// Turn the head as this CSV file says
    #[arg(long, value_name = "FILE")]
    pub track: Option<PathBuf>,

    /// Glide from each pose of the track to the next, in place of holding it
    #[arg(long, requires = "track")]
    pub smooth: bool,
}

/// The head's pose at any time, in seconds from the start of the sound.
pub struct HeadMotion {
    track: Option<Track>,
    smooth: bool,
    /// The yaw when there is no track.
    yaw: f64,
    /// A position that overrules the places in the track.
    position: Option<Position>,
}

impl HeadMotion {
    pub fn read(options: &HeadOptions, position: Option<Position>) -> Result<Self> {
        let yaw = in_range("--yaw", options.yaw.unwrap_or(0.0), -1e6..=1e6)?;
        Ok(Self {
            track: options.track.as_deref().map(Track::read).transpose()?,
            smooth: options.smooth,
            yaw,
            position,
        })
    }

    /// The yaw of a head that follows no track.
    pub fn fixed_yaw(&self) -> Option<f64> {
        self.track.is_none().then_some(self.yaw)
    }

    /// Those of the `times` at which the head may have a new pose. A fixed head has only the first.
    pub fn times_of_poses(&self, times: impl Iterator<Item = f64>) -> impl Iterator<Item = f64> {
        times.take(if self.track.is_some() { usize::MAX } else { 1 })
    }

    pub fn yaw_at(&self, seconds: f64) -> f64 {
        match &self.track {
            Some(track) => track.yaw_at(seconds, self.smooth),
            None => self.yaw,
        }
    }

    /// x and y in metres, if they are known.
    pub fn place_at(&self, seconds: f64) -> Option<[f64; 2]> {
        match self.position {
            Some(position) => Some(position.into()),
            None => self.track.as_ref()?.place_at(seconds, self.smooth),
        }
    }

    /// Warns if the sound ends before the track's first movement.
    pub fn warn_if_track_is_too_late(&self, sound_seconds: f64, progress: &dyn Progress) {
        if let Some(track) = &self.track
            && let Some((moves_at, _)) = track.poses().get(1)
            && *moves_at > sound_seconds
        {
            let message = format!(
                "the head does not move: the track's second pose is at {moves_at} s, and the sound ends at {sound_seconds:.2} s"
            );
            progress.warn(Code::TrackTooLate, message);
        }
    }
}
