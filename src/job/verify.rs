//! `aurig verify`: proves a figure of the whole system.

use std::path::PathBuf;

use super::{Context, Outcome};
use crate::audio::Channel;
use crate::error::{Error, Result};
use crate::files;
use crate::geometry::speakers::SpeakerChoice;
use crate::present::{latency_plot, plot, text};
use crate::range::in_range;
use crate::rig::Rig;
use crate::units::Milliseconds;
use crate::verify::{self, FEWEST_REPEATS, LatencyMethod, MethodOptions, Verdict};

#[derive(Clone, Debug, clap::Subcommand)]
pub enum Request {
    /// How late the sound follows the head; status 3 above the limit
    Latency(LatencyRequest),
}

#[derive(Clone, Debug, clap::Args)]
#[group(id = "verify-latency")]
pub struct LatencyRequest {
    /// The rig file
    #[arg(required_unless_present = "recording")]
    pub rig: Option<PathBuf>,

    /// [default: tap with an accelerometer, else hands-free with a turntable, else software]
    #[arg(long, value_enum, ignore_case = true)]
    pub method: Option<LatencyMethod>,

    /// How often to measure it [default: 13, and 100 for software]
    #[arg(long, value_parser = clap::value_parser!(u32).range(FEWEST_REPEATS as i64..=200))]
    pub repeats: Option<u32>,

    /// The longest mean that passes; the default is the lowest threshold of Lindau (2009)
    #[arg(
        long,
        value_name = "MS",
        default_value_t = 53.0,
        allow_hyphen_values = true
    )]
    pub limit: f64,

    /// Measure the latency of `play --interpolate`, which is longer
    #[arg(long)]
    pub interpolate: bool,

    /// The loudspeaker of hands-free, as a name, an azimuth or AZIMUTH@ELEVATION [default: the most frontal main]
    #[arg(long, allow_hyphen_values = true, conflicts_with = "recording")]
    pub speaker: Option<SpeakerChoice>,

    /// Find the taps in this sound file, and open no device
    #[arg(long, value_name = "FILE", conflicts_with_all = ["repeats", "record", "interpolate"])]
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

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let Request::Latency(request) = request;
    let verdict = verify_latency(request, context)?;
    Outcome::checked(&verdict, text::playback::verdict, verdict.passed)
}

/// Measures the latency, judges it and writes the plot.
pub fn verify_latency(request: &LatencyRequest, context: &Context) -> Result<Verdict> {
    let limit = Milliseconds(in_range("--limit", request.limit, 0.0..=1e4)?);
    let rig = request.rig.as_deref().map(Rig::load).transpose()?;
    check_outputs(request, rig.as_ref())?;

    let options = MethodOptions {
        method: request.method,
        repeats: request.repeats.map(|repeats| repeats as usize),
        interpolate: request.interpolate,
        speaker: request.speaker.as_ref(),
        accelerometer: request.accelerometer.map(Channel),
        microphone: request.microphone.map(Channel),
        record: request.record.as_deref(),
    };
    let allows_taps = matches!(request.method, None | Some(LatencyMethod::Tap));
    let series = match (&request.recording, &rig) {
        (Some(recording), _) if allows_taps => verify::from_recording(recording, &options)?,
        (None, Some(rig)) => verify::measure(rig, &context.devices(rig), &options, context)?,
        _ => {
            return Err(Error::input(
                "give a rig file, or a --recording of the tap method",
            ));
        }
    };

    let verdict = verify::judge(&series, limit, &request.plot, context)?;
    let panels = latency_plot::panels(&verdict, series.evidence.as_ref());
    plot::write(&request.plot, &panels)?;
    Ok(verdict)
}

/// The plot and the recording must be writable, and must not overwrite each other or an input.
fn check_outputs(request: &LatencyRequest, rig: Option<&Rig>) -> Result<()> {
    let mut inputs = rig.map(Rig::files).unwrap_or_default();
    inputs.extend(request.recording.clone());
    for output in request.record.iter().chain([&request.plot]) {
        files::refuse_overwriting(output, &inputs)?;
        files::require_writable(output)?;
    }
    if let Some(record) = &request.record {
        files::require_different(record, &request.plot)?;
    }
    Ok(())
}
