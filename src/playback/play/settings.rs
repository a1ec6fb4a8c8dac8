//! What `play` is asked to do, and the checks of that.

use std::path::PathBuf;

use super::feed_options::{FeedOptions, LIVE_SOUND};
use super::player::SwitchSchedule;
use crate::audio::Channel;
use crate::dsp::{samples, seeded};
use crate::error::{Error, Result};
use crate::files;
use crate::playback::SourceOptions;
use crate::playback::chain::FADE_SECONDS;
use crate::range::{LONGEST_SECONDS, in_range};
use crate::rig::{Rig, Route};

const MOST_POSITIONS: usize = 64;
const MOST_SOUNDS: usize = 64;

/// Switches that came any closer together would never finish their fades.
const SHORTEST_SWITCH_SECONDS: f64 = 0.02;

/// What plays first, what can be switched to, and when playback switches or ends by itself.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(skip)]
pub struct SequenceOptions {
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
}

/// How the head is tracked, how exact the filters are, and what is recorded.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(skip)]
pub struct LiveOptions {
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
}

pub struct PlaySettings<'a> {
    pub source: &'a SourceOptions,
    pub feed: &'a FeedOptions,
    pub sequence: &'a SequenceOptions,
    pub live: &'a LiveOptions,
    /// Whether the routes are called A and B, at random.
    pub blind: bool,
    /// Makes that random assignment reproducible.
    pub seed: Option<u64>,
    /// The port, or the IP:PORT, at which controls arrive over OSC.
    pub osc_address: Option<&'a str>,
}

impl SequenceOptions {
    fn check(&self) -> Result<()> {
        if let Some(seconds) = self.seconds {
            in_range("--seconds", seconds, 0.0..=LONGEST_SECONDS)?;
        }
        for seconds in &self.switch_at {
            in_range(
                "--switch-at",
                *seconds,
                SHORTEST_SWITCH_SECONDS..=LONGEST_SECONDS,
            )?;
        }
        if let Some(seconds) = self.switch_every {
            in_range(
                "--switch-every",
                seconds,
                SHORTEST_SWITCH_SECONDS..=LONGEST_SECONDS,
            )?;
        }
        if self.also.len() >= MOST_POSITIONS {
            return Err(Error::input(format!(
                "the limit is {MOST_POSITIONS} positions"
            )));
        }
        if self.also_sound.len() >= MOST_SOUNDS {
            return Err(Error::input(format!("the limit is {MOST_SOUNDS} sounds")));
        }
        Ok(())
    }

    pub(super) fn switch_schedule(&self, rate: u32) -> SwitchSchedule {
        let frame = |seconds: f64| samples(seconds, rate) as u64;
        let mut at: Vec<u64> = self.switch_at.iter().copied().map(frame).collect();
        at.sort_unstable();
        SwitchSchedule {
            at,
            every: self.switch_every.map(frame),
        }
    }

    /// The frame at which playback ends by itself. That is at `--seconds`, or one fade after the
    /// `audible_frames` of a sound that is neither looped nor live.
    pub(super) fn last_frame(&self, audible_frames: Option<usize>, rate: u32) -> u64 {
        let asked = self
            .seconds
            .map_or(u64::MAX, |seconds| samples(seconds, rate) as u64);
        match audible_frames {
            Some(frames) if !self.looped => {
                asked.min((frames + samples(FADE_SECONDS, rate)) as u64)
            }
            _ => asked,
        }
    }
}

impl PlaySettings<'_> {
    pub(super) fn check(&self, rig: &Rig) -> Result<()> {
        self.source.checked_mixing_time()?;
        if let Some(yaw) = self.live.yaw {
            in_range("--yaw", yaw, -1e6..=1e6)?;
        }
        self.sequence.check()?;
        self.refuse_files_if_live()?;
        self.feed.check(&self.source.mapping, rig)?;
        self.check_recordings(rig)
    }

    fn refuse_files_if_live(&self) -> Result<()> {
        if !self.feed.live {
            return Ok(());
        }
        if let Some(sound) = &self.source.sound {
            let message = format!("--live takes no sound file, and got {}", sound.display());
            return Err(Error::input(message).help("leave out one of the two"));
        }
        if self.sequence.looped {
            let error =
                Error::input("--loop does not go with --live: live sound cannot be repeated");
            return Err(error.help("it plays until it is stopped, or for --seconds"));
        }
        if !self.sequence.also_sound.is_empty() {
            let error = Error::input("--also-sound does not go with --live");
            return Err(error.help("switch between sounds in the program that sends them"));
        }
        Ok(())
    }

    pub(super) fn is_endless(&self) -> bool {
        (self.sequence.looped || self.feed.live) && self.sequence.seconds.is_none()
    }

    /// The inputs that `--record` records.
    pub(super) fn recorded_inputs(&self, rig: &Rig) -> Result<Vec<Channel>> {
        match self.live.record {
            Some(_) => Ok(rig.require_receiver()?.inputs.clone()),
            None => Ok(Vec::new()),
        }
    }

    /// The recordings must be writable, and must not overwrite each other or any input.
    fn check_recordings(&self, rig: &Rig) -> Result<()> {
        let LiveOptions {
            record,
            record_track,
            ..
        } = self.live;
        if let (Some(sound), Some(track)) = (record, record_track) {
            files::require_different(sound, track)?;
        }
        let inputs = [
            rig.files(),
            self.source.files(),
            self.sequence.also.clone(),
            self.sequence.also_sound.clone(),
        ]
        .concat();
        for output in record.iter().chain(record_track) {
            files::refuse_overwriting(output, &inputs)?;
            files::require_writable(output)?;
        }
        Ok(())
    }

    pub(super) fn sound_names(&self) -> Vec<String> {
        if self.feed.live {
            return vec![LIVE_SOUND.to_owned()];
        }
        let paths = self.source.sound.iter().chain(&self.sequence.also_sound);
        paths.map(|path| path.display().to_string()).collect()
    }

    pub(super) fn needs_both_routes(&self) -> bool {
        self.blind || self.sequence.switch_every.is_some() || !self.sequence.switch_at.is_empty()
    }

    /// Blind playback draws the route at random, so without a seed two calls may differ.
    pub(super) fn first_route(&self) -> Route {
        let coin_toss = || self.seed.map_or_else(fastrand::Rng::new, seeded).bool();
        match self.sequence.route {
            Some(route) => route,
            None if self.blind && coin_toss() => Route::Speakers,
            None => Route::Headphones,
        }
    }
}
