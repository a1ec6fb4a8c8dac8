//! Calibrations. Each one measures, checks its result, and only then replaces the stored one.

mod calibrator;
mod ears;
pub mod equaliser;
mod headphones;
mod latency;
mod levels;
mod noise;
mod routes;
mod spl;
#[cfg(test)]
mod tests;

use std::path::PathBuf;

use serde::Serialize;

pub use headphones::Seatings;

use crate::error::{Cause, Result};
use crate::finding::Code;
use crate::geometry::Position;
use crate::job::Context;
use crate::measure::recorder::TakeRecorder;
use crate::progress::Progress;
use crate::range::in_range;
use crate::rig::calibration::{
    self, BalanceMethod, Calibration, Ears, Latency, Levels, Noise, RoundTrip, Routes, Spl,
};
use crate::rig::{Devices, Rig};

#[derive(Clone, Debug, clap::Subcommand)]
pub enum Request {
    /// The round trip, gain and polarity of each loopback; no loudspeaker sounds
    Latency {
        /// The rig file
        rig: PathBuf,
        /// How often to measure it
        #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(2..=1000))]
        repeats: u32,
    },
    /// Gain and delay trims that make the loudspeakers alike at the centre
    Levels {
        /// The rig file
        rig: PathBuf,
    },
    /// The balance of the microphones
    Ears {
        /// The rig file
        rig: PathBuf,
        /// [default: the calibrator if one is sounding, and else a loudspeaker]
        #[arg(long, value_enum)]
        method: Option<BalanceMethod>,
        /// Seconds to wait for the calibrator on each microphone
        #[arg(
            long,
            value_name = "SECONDS",
            default_value_t = 60.0,
            allow_hyphen_values = true
        )]
        wait: f64,
    },
    /// Tie dBFS to dB SPL with a calibrator's tone
    Spl {
        /// The rig file
        rig: PathBuf,
        /// The calibrator's level in dB SPL
        #[arg(
            long,
            value_name = "DB",
            default_value_t = 94.0,
            allow_hyphen_values = true
        )]
        level: f64,
        /// Seconds to wait for its tone
        #[arg(
            long,
            value_name = "SECONDS",
            default_value_t = 30.0,
            allow_hyphen_values = true
        )]
        wait: f64,
    },
    /// The background noise per octave, and the sweep length that it calls for
    Noise {
        /// The rig file
        rig: PathBuf,
        /// The signal-to-noise ratio wanted in every octave
        #[arg(
            long,
            value_name = "DB",
            default_value_t = 50.0,
            allow_hyphen_values = true
        )]
        snr: f64,
        /// How long to listen
        #[arg(long, default_value_t = 5.0, allow_hyphen_values = true)]
        seconds: f64,
    },
    /// The headphones' responses over several seatings, for `aurig hpeq`
    Headphones {
        /// The rig file
        rig: PathBuf,
        /// How often they are put on
        #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..=200))]
        seatings: u32,
        /// Wait this long for each seating, in place of asking for Enter
        #[arg(long, value_name = "SECONDS", allow_hyphen_values = true)]
        pause: Option<f64>,
        /// The SOFA file to write [default: with the other calibrations]
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
    },
    /// Match the headphones to the loudspeakers in level and time, with them on the manikin
    Routes {
        /// The rig file
        rig: PathBuf,
        /// The dataset of the position at which the manikin stands
        #[arg(value_name = "SOFA")]
        dataset: PathBuf,
        /// The headphone equaliser [default: the rig's]
        #[arg(long, value_name = "FILE", visible_alias = "eq", alias = "equalizer")]
        equaliser: Option<PathBuf>,
    },
}

#[derive(Debug, Serialize)]
pub struct Calibrated {
    pub file: PathBuf,
    #[serde(flatten)]
    pub result: Results,
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum Results {
    Latency {
        /// That of the first loopback.
        #[serde(flatten)]
        first: RoundTrip,
        #[serde(flatten)]
        all: Latency,
    },
    Levels(Levels),
    Ears(Ears),
    Spl(Spl),
    Noise(Noise),
    Headphones(Seatings),
    Routes(Routes),
}

impl Request {
    pub fn rig(&self) -> Result<Rig> {
        let (Self::Latency { rig, .. }
        | Self::Levels { rig }
        | Self::Ears { rig, .. }
        | Self::Spl { rig, .. }
        | Self::Noise { rig, .. }
        | Self::Routes { rig, .. }
        | Self::Headphones { rig, .. }) = self;
        Rig::load(rig)
    }
}

pub fn run(rig: &Rig, request: &Request, context: &Context) -> Result<Calibrated> {
    calibrate(rig, request, context).map_err(|error| match error.cause {
        Cause::Input => error,
        _ => error.help("the stored calibration is untouched"),
    })
}

fn calibrate(rig: &Rig, request: &Request, context: &Context) -> Result<Calibrated> {
    match *request {
        Request::Latency { repeats, .. } => {
            let all = latency::measure(rig, repeats, context)?;
            keep(rig, all, |all| Results::Latency {
                first: all.loopbacks[0].clone(),
                all,
            })
        }
        Request::Levels { .. } => keep(rig, levels::measure(rig, context)?, Results::Levels),
        Request::Ears { method, wait, .. } => {
            let wait = in_range("--wait", wait, 0.0..=3600.0)?;
            keep(
                rig,
                ears::measure(rig, method, wait, context)?,
                Results::Ears,
            )
        }
        Request::Spl { level, wait, .. } => {
            let (level, wait) = (
                in_range("--level", level, 40.0..=160.0)?,
                in_range("--wait", wait, 0.0..=3600.0)?,
            );
            keep(rig, spl::measure(rig, level, wait, context)?, Results::Spl)
        }
        Request::Noise { snr, seconds, .. } => {
            let (snr, seconds) = (
                in_range("--snr", snr, 0.0..=150.0)?,
                in_range("--seconds", seconds, 1.0..=120.0)?,
            );
            keep(
                rig,
                noise::measure(rig, snr, seconds, context)?,
                Results::Noise,
            )
        }
        Request::Routes {
            ref dataset,
            ref equaliser,
            ..
        } => {
            let routes = routes::measure(rig, dataset, equaliser.as_deref(), context)?;
            keep(rig, routes, Results::Routes)
        }
        Request::Headphones {
            seatings,
            pause,
            ref out,
            ..
        } => {
            let pause = pause
                .map(|seconds| in_range("--pause", seconds, 0.0..=3600.0))
                .transpose()?;
            let file = out.clone().unwrap_or_else(|| rig.headphone_responses());
            let result =
                Results::Headphones(headphones::measure(rig, seatings, pause, &file, context)?);
            Ok(Calibrated { file, result })
        }
    }
}

fn keep<T: Calibration>(rig: &Rig, result: T, wrap: fn(T) -> Results) -> Result<Calibrated> {
    Ok(Calibrated {
        file: calibration::store(rig, &result)?,
        result: wrap(result),
    })
}

/// Calibrations are made at the centre. `played` is the rig whose takes are wanted.
fn station(played: &Rig, devices: &Devices) -> Result<TakeRecorder> {
    let centre = Position::default();
    TakeRecorder::start(played, centre, devices.card(centre)?, devices.clock())
}

fn require_wide_band(rig: &Rig) -> Result<()> {
    let [low, high] = crate::analysis::schedule::EDGE_BAND;
    if rig.schedule().shows_direct_sound() {
        return Ok(());
    }
    Err(rig.source.blame(
        "sweep.band",
        format!("this calibration needs a `band` that covers {low} to {high} Hz"),
    ))
}

/// The rig with only one of its loudspeakers, and a sweep that is no longer than need be.
fn solo(rig: &Rig, speaker: usize) -> Rig {
    const LONGEST_SWEEP: f64 = 3.0;
    let mut solo = rig.clone();
    solo.speakers = vec![rig.speakers[speaker].clone()];
    solo.sweep.seconds = rig.sweep.seconds.min(LONGEST_SWEEP);
    solo.quality.min_snr -= crate::dsp::energy_db(rig.sweep.seconds / solo.sweep.seconds);
    solo
}

/// The microphones' corrections, with a warning for each that is out of date.
fn microphones(rig: &Rig, context: &Context) -> Result<calibration::Corrections> {
    let corrections = calibration::Corrections::of_microphones(rig)?;
    corrections
        .stale
        .iter()
        .for_each(|message| context.warn(Code::CalibrationStale, message.to_owned()));
    Ok(corrections)
}
