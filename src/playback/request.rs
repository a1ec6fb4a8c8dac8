//! What `play` is asked to do.

use std::path::PathBuf;

use super::SourceOptions;
use crate::dsp::seeded;
use crate::error::{Error, Result};
use crate::files;
use crate::range::{LONGEST_SECONDS, in_range};
use crate::rig::{Rig, Route};

const MOST_POSITIONS: usize = 64;
const MOST_SOUNDS: usize = 64;

/// In seconds. Switches any closer would never finish their fades.
const SHORTEST_SWITCH: f64 = 0.02;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "play")]
pub struct Request {
    /// The rig file
    pub rig: PathBuf,

    /// Where the sound goes at first [default: headphones]
    #[arg(long, value_enum, ignore_case = true)]
    pub route: Option<Route>,

    /// Repeat the sound until stopped
    #[arg(long = "loop")]
    pub looped: bool,

    /// Stop after this time at the latest
    #[arg(long, allow_hyphen_values = true)]
    pub seconds: Option<f64>,

    /// The dataset of a further position to switch to; may be repeated
    #[arg(long, value_name = "SOFA")]
    pub also: Vec<PathBuf>,

    /// A further sound to switch to, with as many channels as the first; may be repeated
    #[arg(long, value_name = "SOUND")]
    pub also_sound: Vec<PathBuf>,

    /// Switch the route at these times
    #[arg(
        long,
        value_name = "SECONDS",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    pub switch_at: Vec<f64>,

    /// Switch the route at this interval
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true)]
    pub switch_every: Option<f64>,

    /// Call the routes A and B, by lot, and tell which was which only at the end
    #[arg(long, conflicts_with = "route")]
    pub blind: bool,

    /// Draw that lot repeatably
    #[arg(long, requires = "blind")]
    pub seed: Option<u64>,

    /// Take controls over OSC on this port, or at this IP:PORT
    #[arg(long, value_name = "PORT")]
    pub control: Option<String>,

    /// Hold the head at this yaw, and leave the tracker closed
    #[arg(long, value_name = "DEGREES", allow_hyphen_values = true, conflicts_with_all = ["zero", "record_track"])]
    pub yaw: Option<f64>,

    /// Take the tracker's first pose as level and straight ahead
    #[arg(long)]
    pub zero: bool,

    /// Keep large filters as floats: twice the memory, for an error of -130 dB in place of -90
    #[arg(long)]
    pub exact: bool,

    /// Record the tracker's poses to this CSV file
    #[arg(long, value_name = "FILE")]
    pub record_track: Option<PathBuf>,

    /// Record the receiver's microphones to this WAV file
    #[arg(long, value_name = "FILE")]
    pub record: Option<PathBuf>,

    #[command(flatten)]
    pub programme: SourceOptions,
}

impl Request {
    pub(super) fn check(&self, rig: &Rig) -> Result<()> {
        self.programme.mixing_seconds()?;
        in_range("--yaw", self.yaw.unwrap_or(0.0), -1e6..=1e6)?;
        in_range(
            "--seconds",
            self.seconds.unwrap_or(0.0),
            0.0..=LONGEST_SECONDS,
        )?;
        let times = self.switch_at.iter().map(|own| ("--switch-at", *own));
        for (name, time) in times.chain(self.switch_every.map(|own| ("--switch-every", own))) {
            in_range(name, time, SHORTEST_SWITCH..=LONGEST_SECONDS)?;
        }
        if self.also.len() >= MOST_POSITIONS {
            return Err(Error::input(format!(
                "the limit is {MOST_POSITIONS} positions"
            )));
        } else if self.also_sound.len() >= MOST_SOUNDS {
            return Err(Error::input(format!("the limit is {MOST_SOUNDS} sounds")));
        } else if let Some((sound, track)) = self.record.as_ref().zip(self.record_track.as_ref()) {
            files::require_apart(sound, track)?;
        }
        let inputs = [
            rig.files(),
            self.programme.files(),
            self.also.clone(),
            self.also_sound.clone(),
        ]
        .concat();
        let mut outputs = self.record.iter().chain(&self.record_track);
        outputs.try_for_each(|out| {
            files::refuse_overwriting(out, &inputs).and_then(|()| files::require_writable(out))
        })
    }

    pub(super) fn sounds(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.programme.sound].into_iter().chain(&self.also_sound)
    }

    pub(super) fn needs_both_routes(&self) -> bool {
        self.blind || self.switch_every.is_some() || !self.switch_at.is_empty()
    }

    /// A blind test draws it by lot, so without a seed two calls may differ.
    pub(super) fn first_route(&self) -> Route {
        let lot = || self.seed.map_or_else(fastrand::Rng::new, seeded).bool();
        match self.route {
            Some(route) => route,
            None if self.blind && lot() => Route::Speakers,
            None => Route::Headphones,
        }
    }
}
