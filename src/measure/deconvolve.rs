//! Deconvolves a recording that was made elsewhere, with its sweep given as a file.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::analysis::sweep_fit::{ArrivalCheck, Misfit};
use crate::dsp::deconvolve::{Deconvolver, band_of};
use crate::dsp::{amplitude_db, peak, peak_index};
use crate::error::{Error, Result};

use crate::finding::Code;
use crate::formats::sound::Sound;
use crate::progress::Progress;

/// The longest recording, which is 23 minutes at 48 kHz. The transforms need some 40 bytes per frame.
const MOST_FRAMES: usize = 1 << 26;

/// Samples at the end of the sweep count as silence below this share of its peak, which is a step
/// or two of dither in 16 bits.
const TRAILING_SILENCE: f32 = 1e-4;

/// A signal with fewer samples is not a sweep.
const SHORTEST_SWEEP: usize = 64;

/// A peak in this range has probably been clipped. A higher one comes from a floating-point file,
/// which has no such limit.
const CLIPPED_PEAK: RangeInclusive<f32> = 0.999..=1.0;

/// The advice for a late recording leaves this much time for the direct sound to rise.
const SPARE_SECONDS: f64 = 0.01;

pub struct DeconvolutionFiles {
    /// The signal that was played.
    pub sweep: PathBuf,
    pub recording: PathBuf,
    /// The WAV file to write.
    pub out: PathBuf,
}

#[derive(Debug, Serialize)]
pub struct Deconvolved {
    pub out: PathBuf,
    pub sample_rate: u32,
    pub samples: usize,
    /// The band in Hz outside which the inverse was damped.
    pub band: [f64; 2],
    /// The peak of each channel's response.
    pub peaks: Vec<Peak>,
}

#[derive(Debug, Serialize)]
pub struct Peak {
    pub sample: usize,
    pub level_db: f64,
    pub negative: bool,
}

impl Peak {
    fn of(response: &[f32]) -> Self {
        let sample = peak_index(response);
        Self {
            sample,
            level_db: amplitude_db(response[sample].into()),
            negative: response[sample] < 0.0,
        }
    }
}

struct PlayedSweep {
    rate: u32,
    samples: Vec<f32>,
}

/// Writes the response of each channel of the recording. `band` holds the lower and the upper edge
/// in Hz, or is empty to use the band of the sweep.
pub fn run(
    paths: &DeconvolutionFiles,
    band: &[f64],
    progress: &dyn Progress,
) -> Result<Deconvolved> {
    let sweep = read_sweep(&paths.sweep)?;
    let mut sound = Sound::read(&paths.recording)?;
    check_recording(paths, &sound, &sweep)?;
    let band = choose_band(band, &sweep)?;

    // Each response replaces its recording, which saves memory.
    let mut deconvolver = Deconvolver::new(&sweep.samples, sweep.rate, band, sound.frames());
    let lead = sweep.samples.len();
    let check = ArrivalCheck::new(lead, sweep.rate, band);
    let mut peaks = Vec::new();
    for (index, channel) in sound.channels.iter_mut().enumerate() {
        progress.control().check()?;
        warn_of_level(index + 1, peak(channel), progress);
        let response = deconvolver.response_with_lead(channel, lead);
        if let Some(misfit) = check.misfit(&response) {
            warn_of_misfit(index + 1, misfit, progress);
        }
        channel.copy_from_slice(&response[lead..]);
        peaks.push(Peak::of(channel));
    }

    sound.write(&paths.out)?;
    Ok(Deconvolved {
        out: paths.out.clone(),
        sample_rate: sweep.rate,
        samples: sound.frames(),
        band,
        peaks,
    })
}

/// If the file has several channels, all that are not silent must be the same.
fn read_sweep(path: &Path) -> Result<PlayedSweep> {
    let Sound { rate, mut channels } = Sound::read(path)?;
    channels.retain(|channel| peak(channel) > 0.0);
    channels.dedup();
    if channels.len() > 1 {
        let message = format!(
            "{} has channels that differ, so which is the sweep is ambiguous",
            path.display()
        );
        return Err(Error::input(message)
            .help("give a file of one channel; are the sweep and the recording exchanged?"));
    }

    // Silence after the sweep need not have been recorded, so it is cut off.
    let mut samples = channels.pop().unwrap_or_default();
    let floor = TRAILING_SILENCE * peak(&samples);
    let last_sound = samples.iter().rposition(|sample| sample.abs() > floor);
    samples.truncate(last_sound.map_or(0, |last| last + 1));
    if samples.len() < SHORTEST_SWEEP {
        let message = format!("{} is silent, or too short for a sweep", path.display());
        return Err(Error::input(message));
    }
    Ok(PlayedSweep { rate, samples })
}

fn check_recording(
    paths: &DeconvolutionFiles,
    recording: &Sound,
    sweep: &PlayedSweep,
) -> Result<()> {
    let sweep_name = paths.sweep.display();
    let name = paths.recording.display();
    if recording.rate != sweep.rate {
        let message = format!(
            "{sweep_name} is at {} Hz and {name} at {} Hz",
            sweep.rate, recording.rate
        );
        return Err(Error::input(message).help("give the sweep at the rate at which it was played"));
    }
    if recording.frames() < sweep.samples.len() {
        let message = format!("{name} is shorter than the sweep {sweep_name}");
        return Err(Error::input(message)
            .help("are the two exchanged, or did the recorder miss a part of the sweep?"));
    }
    if recording.frames() > MOST_FRAMES {
        let message = format!("{name} is longer than the limit of {MOST_FRAMES} frames");
        return Err(Error::input(message));
    }
    let mut channels = recording.channels.iter();
    if channels.all(|channel| peak(channel) == 0.0) {
        return Err(Error::input(format!("{name} is silent")));
    }
    Ok(())
}

fn choose_band(given: &[f64], sweep: &PlayedSweep) -> Result<[f64; 2]> {
    let nyquist = f64::from(sweep.rate) / 2.0;
    match *given {
        [] => Ok(band_of(&sweep.samples, sweep.rate)),
        [low, high] if 0.0 < low && low < high && high <= nyquist => Ok([low, high]),
        _ => Err(Error::input(format!(
            "--band needs LOW,HIGH, rising from above 0 to at most {} Hz",
            sweep.rate / 2
        ))),
    }
}

/// `channel` counts from 1.
fn warn_of_level(channel: usize, peak: f32, progress: &dyn Progress) {
    if peak == 0.0 {
        let message = format!("channel {channel} of the recording is silent");
        progress.warn(Code::MicrophoneSilent, message);
    } else if CLIPPED_PEAK.contains(&peak) {
        let message = format!("channel {channel} of the recording reaches full scale");
        progress.warn(Code::Clipping, message);
    }
}

/// `channel` counts from 1.
fn warn_of_misfit(channel: usize, misfit: Misfit, progress: &dyn Progress) {
    let (code, problem) = match misfit {
        Misfit::NoSweep => (
            Code::NotAResponse,
            "does not seem to hold this sweep, since no response stands out from the noise; \
             check the files, the wiring and the level"
                .to_owned(),
        ),
        Misfit::OtherSweep => (
            Code::NotAResponse,
            "does not seem to hold this sweep, since its octaves arrive at different times; give \
             the very file that was played, and check that it was played and recorded at its own \
             sample rate"
                .to_owned(),
        ),
        Misfit::StartsLate { seconds } => (
            Code::RecordingLate,
            format!(
                "starts too late: the direct sound lies {:.2} ms before sample 0 and is missing \
                 from the response; start the recorder before the sweep, or put at least {:.0} ms \
                 of silence in front of every channel",
                1e3 * seconds,
                (1e3 * (seconds + SPARE_SECONDS)).ceil()
            ),
        ),
        Misfit::StopsEarly { seconds } => (
            Code::RecordingCut,
            format!(
                "stops {:.2} ms before the sweep has ended, so the response lacks the sweep's last \
                 frequencies; record until the room is silent again",
                1e3 * seconds
            ),
        ),
    };
    progress.warn(
        code,
        format!("channel {channel} of the recording {problem}"),
    );
}
