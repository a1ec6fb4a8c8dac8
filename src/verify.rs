//! Motion-to-sound latency, by one of three methods, against a limit.

mod probe;
mod software;
mod tap;
#[cfg(test)]
mod tests;
mod turning;

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::job::Context;
use crate::present::plot::{self, Panel};
use crate::progress::Progress;
use crate::range::in_range;
use crate::rig::Rig;
use crate::stats::{self, rounded};

/// Fewer repeats give no spread to speak of.
const FEWEST: usize = 3;

#[derive(Clone, Debug, clap::Subcommand)]
pub enum Subject {
    /// How late the sound follows the head; status 3 above the limit
    Latency(Request),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// A person taps the headphones, which carry an accelerometer (Satongar 2016)
    Tap,
    /// The turntable swings the manikin, which wears the tracker and the headphones
    #[value(alias = "turntable")]
    HandsFree,
    /// Only aurig's own share, from a pose's arrival to the output; silent
    Software,
}

#[derive(Clone, Debug, clap::Args)]
#[group(id = "verify-latency")]
pub struct Request {
    /// The rig file
    #[arg(required_unless_present = "recording")]
    pub rig: Option<PathBuf>,

    /// [default: tap with an accelerometer, else hands-free with a turntable, else software]
    #[arg(long, value_enum, ignore_case = true)]
    pub method: Option<Method>,

    /// How often to measure it [default: 13, and 100 for software]
    #[arg(long, value_parser = clap::value_parser!(u32).range(FEWEST as i64..=200))]
    pub repeats: Option<u32>,

    /// The longest mean that passes; the default is the lowest threshold of Lindau (2009)
    #[arg(
        long,
        value_name = "MS",
        default_value_t = 53.0,
        allow_hyphen_values = true
    )]
    pub limit: f64,

    /// Find the taps in this sound file, and open no device
    #[arg(long, value_name = "FILE", conflicts_with_all = ["repeats", "record"])]
    pub recording: Option<PathBuf>,

    /// The accelerometer's input, or its channel of the recording [default: the rig's, or 1]
    #[arg(long, value_name = "CHANNEL", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub accelerometer: Option<u16>,

    /// The same for the microphone at the headphones [default: the left ear, or 2]
    #[arg(long, value_name = "CHANNEL", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub microphone: Option<u16>,

    /// Keep what was recorded in this WAV file
    #[arg(long, value_name = "FILE")]
    pub record: Option<PathBuf>,

    /// The SVG picture to write
    #[arg(long, value_name = "FILE", default_value = "latency.svg")]
    pub plot: PathBuf,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Repeat {
    /// When it was, in the recording.
    pub seconds: f64,
    pub latency_ms: f64,
    /// The part of it from a motion to the arrival of the pose that shows it.
    pub tracker_ms: Option<f64>,
}

#[derive(Debug, Serialize)]
pub struct Verdict {
    pub method: Method,
    pub mean_ms: f64,
    /// The standard deviation of the repeats.
    pub spread_ms: f64,
    /// Of the mean: two standard errors, and what the method itself may be off by.
    pub uncertainty_ms: f64,
    pub tracker_ms: Option<f64>,
    pub limit_ms: f64,
    pub passed: bool,
    pub includes: &'static str,
    pub repeats: Vec<Repeat>,
    /// Tries that gave no latency.
    pub discarded: usize,
    pub plot: PathBuf,
}

/// What a method has measured.
struct Series {
    repeats: Vec<Repeat>,
    discarded: usize,
    /// What to check if too many were.
    advice: &'static str,
    /// A picture of the signals.
    evidence: Option<Panel>,
}

impl Method {
    fn includes(self) -> &'static str {
        match self {
            Self::Tap => {
                "the time to turn by 0.6°, the tracker and its link, aurig, the card's output and the headphones"
            }
            Self::HandsFree => {
                "the tracker and its link, aurig, the card's output and the headphones, in a steady turn"
            }
            Self::Software => {
                "the wait for the next block, and half of the fade; not the tracker, the card's output or the headphones"
            }
        }
    }

    /// The milliseconds by which it may be off, and how many repeats share each measurement.
    fn doubts(self) -> (f64, f64) {
        match self {
            Self::Tap => (1.0, 1.0),
            Self::HandsFree => (1.0, 2.0),
            Self::Software => (0.1, 1.0),
        }
    }
}

impl Request {
    fn method(&self, rig: &Rig) -> Method {
        let tracker = rig.tracker.as_ref();
        let can_swing =
            rig.turntable.kind.has_motor() && rig.is_binaural() && rig.headphones.is_some();
        self.method.unwrap_or(match tracker {
            _ if self.accelerometer.is_some() => Method::Tap,
            Some(own) if own.accelerometer.is_some() => Method::Tap,
            Some(_) if can_swing => Method::HandsFree,
            _ => Method::Software,
        })
    }
}

pub fn run(request: &Request, context: &Context) -> Result<Verdict> {
    let limit_ms = in_range("--limit", request.limit, 0.0..=1e4)?;
    let rig = request.rig.as_deref().map(Rig::load).transpose()?;
    let mut inputs: Vec<PathBuf> = rig.iter().flat_map(Rig::files).collect();
    inputs.extend(request.recording.clone());
    for out in request.record.iter().chain([&request.plot]) {
        files::refuse_overwriting(out, &inputs)?;
        files::require_writable(out)?;
    }
    if let Some(record) = &request.record {
        files::require_apart(record, &request.plot)?;
    }

    let (method, series) = match (&request.recording, &rig) {
        (Some(path), _) if request.method.is_none_or(|own| own == Method::Tap) => {
            (Method::Tap, tap::from_recording(path, request)?)
        }
        (None, Some(rig)) => {
            let (method, repeats) = (request.method(rig), request.repeats.map(|own| own as usize));
            let series = match method {
                Method::Tap => tap::measure(rig, request, repeats.unwrap_or(13), context),
                Method::HandsFree => turning::measure(rig, request, repeats.unwrap_or(13), context),
                Method::Software => {
                    software::measure(rig, request, repeats.unwrap_or(100), context)
                }
            };
            (method, series?)
        }
        _ => {
            return Err(Error::input(
                "give a rig file, or a --recording of the tap method",
            ));
        }
    };
    if method == Method::Software && request.method.is_none() {
        let message = "this is only aurig's own share: the whole needs a tracker, headphones, and an accelerometer or a turntable";
        context.warn(Code::SoftwareOnly, message.to_owned());
    }

    let (count, tries) = (
        series.repeats.len(),
        series.repeats.len() + series.discarded,
    );
    if count < FEWEST {
        let message = format!("{count} of {tries} tries gave a latency, and {FEWEST} are needed");
        return Err(Error::check(message).help(series.advice));
    } else if series.discarded > 0 {
        let message = format!(
            "{} of {tries} tries gave no latency: {}",
            series.discarded, series.advice
        );
        context.warn(Code::TriesDiscarded, message);
    }

    let verdict = judge(method, &series, limit_ms, request.plot.clone());
    let panels: Vec<Panel> = [crate::present::latency_plot::repeats(&verdict)]
        .into_iter()
        .chain(series.evidence)
        .collect();
    plot::write(&request.plot, &panels)?;
    Ok(verdict)
}

fn judge(method: Method, series: &Series, limit_ms: f64, plot: PathBuf) -> Verdict {
    let latencies: Vec<f64> = series.repeats.iter().map(|own| own.latency_ms).collect();
    let trackers: Vec<f64> = series
        .repeats
        .iter()
        .filter_map(|own| own.tracker_ms)
        .collect();
    let (mean_ms, spread) = (
        rounded(stats::mean(latencies.clone()), 2),
        stats::deviation(&latencies),
    );
    let (bias, sharing) = method.doubts();
    let tidy = |own: &Repeat| Repeat {
        seconds: rounded(own.seconds, 4),
        latency_ms: rounded(own.latency_ms, 2),
        tracker_ms: own.tracker_ms.map(|own| rounded(own, 2)),
    };
    Verdict {
        spread_ms: rounded(spread, 2),
        uncertainty_ms: rounded(
            bias + 2.0 * spread * (sharing / latencies.len() as f64).sqrt(),
            2,
        ),
        tracker_ms: (!trackers.is_empty()).then(|| rounded(stats::mean(trackers), 2)),
        passed: mean_ms <= limit_ms,
        includes: method.includes(),
        repeats: series.repeats.iter().map(tidy).collect(),
        discarded: series.discarded,
        method,
        mean_ms,
        limit_ms,
        plot,
    }
}
