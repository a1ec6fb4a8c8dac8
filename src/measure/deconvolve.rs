//! Deconvolves a recording that was made elsewhere, with its sweep given as a file.

use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::dsp::deconvolve::{Deconvolver, band_of};
use crate::dsp::{amplitude_db, peak, peak_index};
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::sound::Sound;
use crate::progress::Progress;

/// 23 minutes at 48 kHz. The transforms need some 30 bytes per frame.
const MOST_FRAMES: usize = 1 << 26;

/// A share of the sweep's peak: a step or two of dither in 16 bits.
const TRAILING_SILENCE: f32 = 1e-4;

/// Fewer samples are no sweep.
const SHORTEST_SWEEP: usize = 64;

#[derive(Clone, Debug, clap::Args)]
pub struct Request {
    /// The signal that was played
    #[arg(long, value_name = "FILE")]
    pub sweep: PathBuf,

    /// What was recorded: WAV, AIFF or FLAC, with any number of channels
    pub recording: PathBuf,

    /// The WAV file to write. It is as long as the recording, and sample n is a delay of n samples
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,

    /// The band in Hz outside which the inverse is damped [default: the band of the sweep]
    #[arg(
        long,
        value_name = "LOW,HIGH",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    pub band: Vec<f64>,
}

#[derive(Debug, Serialize)]
pub struct Deconvolved {
    pub out: PathBuf,
    pub sample_rate: u32,
    pub samples: usize,
    pub band: [f64; 2],
    /// One per channel.
    pub peaks: Vec<Peak>,
}

#[derive(Debug, Serialize)]
pub struct Peak {
    pub sample: usize,
    pub level_db: f64,
    pub negative: bool,
}

pub fn run(request: &Request, progress: &dyn Progress) -> Result<Deconvolved> {
    files::refuse_overwriting(&request.out, [&request.sweep, &request.recording])?;
    let (rate, sweep) = read_sweep(&request.sweep)?;
    let mut sound = Sound::read(&request.recording)?;
    check(request, &sound, rate, sweep.len())?;
    let band = match request.band[..] {
        [] => band_of(&sweep, rate),
        [low, high] if 0.0 < low && low < high && high <= f64::from(rate) / 2.0 => [low, high],
        _ => {
            return Err(Error::input(format!(
                "--band needs LOW,HIGH, rising from above 0 to at most {} Hz",
                rate / 2
            )));
        }
    };

    let mut deconvolver = Deconvolver::new(&sweep, rate, band, sound.frames());
    let mut peaks = Vec::new();
    for (n, channel) in sound.channels.iter_mut().enumerate() {
        progress.control().check()?;
        match peak(channel) {
            0.0 => progress.warn(
                Code::MicrophoneSilent,
                format!("channel {} of the recording is silent", n + 1),
            ),
            0.999..=1.0 => progress.warn(
                Code::Clipping,
                format!("channel {} of the recording reaches full scale", n + 1),
            ),
            _ => {}
        }
        let response = deconvolver.response(channel);
        channel.copy_from_slice(response);

        let sample = peak_index(channel);
        peaks.push(Peak {
            sample,
            level_db: amplitude_db(channel[sample].into()),
            negative: channel[sample] < 0.0,
        });
    }

    sound.write(&request.out)?;
    Ok(Deconvolved {
        out: request.out.clone(),
        sample_rate: rate,
        samples: sound.frames(),
        band,
        peaks,
    })
}

/// Of several channels, all that are not silent must be the same.
fn read_sweep(path: &Path) -> Result<(u32, Vec<f32>)> {
    let Sound { rate, mut channels } = Sound::read(path)?;
    channels.retain(|channel| peak(channel) > 0.0);
    channels.dedup();
    // Silence after the sweep need not have been recorded.
    for channel in &mut channels {
        let floor = TRAILING_SILENCE * peak(channel);
        channel.truncate(
            channel
                .iter()
                .rposition(|x| x.abs() > floor)
                .map_or(0, |last| last + 1),
        );
    }
    match (channels.pop(), channels.is_empty()) {
        (Some(sweep), true) if sweep.len() >= SHORTEST_SWEEP => Ok((rate, sweep)),
        (Some(_), false) => Err(Error::input(format!(
            "{} has channels that differ, so which is the sweep is ambiguous",
            path.display()
        ))
        .help("give a file of one channel; are the sweep and the recording exchanged?")),
        _ => Err(Error::input(format!(
            "{} is silent, or too short for a sweep",
            path.display()
        ))),
    }
}

fn check(request: &Request, recording: &Sound, rate: u32, sweep_frames: usize) -> Result<()> {
    let (sweep, name) = (request.sweep.display(), request.recording.display());
    if recording.rate != rate {
        let error = Error::input(format!(
            "{sweep} is at {rate} Hz and {name} at {} Hz",
            recording.rate
        ));
        Err(error.help("give the sweep at the rate at which it was played"))
    } else if recording.frames() < sweep_frames {
        Err(
            Error::input(format!("{name} is shorter than the sweep {sweep}"))
                .help("are the two exchanged?"),
        )
    } else if recording.frames() > MOST_FRAMES {
        Err(Error::input(format!(
            "{name} is longer than the limit of {MOST_FRAMES} frames"
        )))
    } else if recording
        .channels
        .iter()
        .all(|channel| peak(channel) == 0.0)
    {
        Err(Error::input(format!("{name} is silent")))
    } else {
        Ok(())
    }
}
