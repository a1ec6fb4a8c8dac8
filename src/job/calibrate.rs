//! `aurig calibrate`: one calibration of the rig.

use std::path::{Path, PathBuf};

use super::{Context, Outcome};
use crate::calibrate::{self, Calibrated, CalibrationSession};
use crate::error::Result;
use crate::geometry::speakers::SpeakerChoice;
use crate::present::text;
use crate::range::in_range;
use crate::rig::Rig;
use crate::rig::calibration::BalanceMethod;
use crate::units::{DbSpl, Decibels, Seconds};

#[derive(Clone, Debug, clap::Subcommand)]
pub enum Request {
    /// The round trip, gain and polarity of each loopback; no loudspeaker sounds
    Latency {
        /// The rig file
        rig: PathBuf,
        /// How often to measure the round trip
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
        /// The loudspeaker to use, as a name, an azimuth or AZIMUTH@ELEVATION [default: the most frontal main]
        #[arg(long, allow_hyphen_values = true)]
        speaker: Option<SpeakerChoice>,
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
        /// Seconds to wait for the calibrator's tone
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
        /// How often the headphones are put on
        #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..=200))]
        seatings: u32,
        /// Wait this long for each seating, in place of asking for Enter
        #[arg(long, value_name = "SECONDS", allow_hyphen_values = true)]
        pause: Option<f64>,
        /// The SOFA file to write [default: with the other calibrations]
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
    },
    /// Match the headphones to the loudspeakers in level and time, while the manikin wears them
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

impl Request {
    fn rig_file(&self) -> &Path {
        match self {
            Self::Latency { rig, .. }
            | Self::Levels { rig }
            | Self::Ears { rig, .. }
            | Self::Spl { rig, .. }
            | Self::Noise { rig, .. }
            | Self::Routes { rig, .. }
            | Self::Headphones { rig, .. } => rig,
        }
    }

    fn require_equipment(&self, rig: &Rig) -> Result<()> {
        match self {
            Self::Latency { .. } => Ok(()),
            Self::Levels { .. }
            | Self::Noise { .. }
            | Self::Routes { .. }
            | Self::Ears {
                method: Some(BalanceMethod::Loudspeaker),
                ..
            } => rig.require_speakers_and_receiver(),
            Self::Ears { .. } | Self::Spl { .. } | Self::Headphones { .. } => {
                rig.require_receiver().map(drop)
            }
        }
    }
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let rig = Rig::load(request.rig_file())?;
    let calibrated = calibrate_rig(&rig, request, context)?;
    Outcome::new(&calibrated, text::calibration::calibrated)
}

/// Checks the ranges of the options, and makes the calibration that `request` names.
pub fn calibrate_rig(rig: &Rig, request: &Request, context: &Context) -> Result<Calibrated> {
    request.require_equipment(rig)?;
    let session = CalibrationSession {
        rig,
        devices: context.devices(rig),
        person: &*context.person,
        progress: context,
    };
    match request {
        Request::Latency { repeats, .. } => calibrate::latency(&session, *repeats),
        Request::Levels { .. } => calibrate::levels(&session),
        Request::Ears {
            method,
            speaker,
            wait,
            ..
        } => calibrate::ears(
            &session,
            *method,
            speaker.as_ref(),
            waiting_time("--wait", *wait)?,
        ),
        Request::Spl { level, wait, .. } => {
            let level = DbSpl(in_range("--level", *level, 40.0..=160.0)?);
            calibrate::spl(&session, level, waiting_time("--wait", *wait)?)
        }
        Request::Noise { snr, seconds, .. } => {
            let wanted_snr = Decibels(in_range("--snr", *snr, 0.0..=150.0)?);
            let duration = Seconds(in_range("--seconds", *seconds, 1.0..=120.0)?);
            calibrate::noise(&session, wanted_snr, duration)
        }
        Request::Routes {
            dataset, equaliser, ..
        } => calibrate::routes(&session, dataset, equaliser.as_deref()),
        Request::Headphones {
            seatings,
            pause,
            out,
            ..
        } => {
            let pause = pause.map(|seconds| waiting_time("--pause", seconds));
            calibrate::headphones(&session, *seatings, pause.transpose()?, out.clone())
        }
    }
}

/// A time that is left to a person, which is at most an hour.
fn waiting_time(option: &str, seconds: f64) -> Result<Seconds> {
    in_range(option, seconds, 0.0..=3600.0).map(Seconds)
}
