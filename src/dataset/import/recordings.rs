//! Turns Impulcifer's recordings of sweeps into responses.
//!
//! A recording's name lists its loudspeakers, as `FL,FR.wav` does. Each pair of channels is a *track*
//! of both ears, in which some of these loudspeakers play the sweep one after another. The recorder
//! starts at an unknown time, so the sweeps are searched for in the deconvolved track.

mod faults;
mod folder;
mod sweep;
mod track;

use std::path::Path;

use self::faults::SweepCheck;
pub use self::folder::RecordingFolder;
use self::sweep::PlayedSweep;
use self::track::{Arrival, Track};
use super::found::FoundFile;
use crate::dataset::remarks::Remarks;
use crate::dsp::samples;
use crate::error::{Error, Result};
use crate::files::FileAccess;
use crate::finding::Code;
use crate::formats::sound::Sound;
use crate::formats::surround::{self, SurroundSpeaker};
use crate::geometry::SPEED_OF_SOUND;
use crate::progress::Progress;

/// The longest recording, which is 11 minutes at 48 kHz. The transforms need some 50 bytes per frame.
const MOST_FRAMES: usize = 1 << 25;

/// At least this much of a response lies before its direct sound, which needs time to rise.
const SHORTEST_FLIGHT_SECONDS: f64 = 0.002;

/// The loudspeakers of one track keep their difference in arrival up to this time, which is 7 m of
/// path. A larger difference comes from the way in which the sweeps were played.
const LONGEST_DIFFERENCE_SECONDS: f64 = 0.02;

/// A difference in arrival of this size moves a phantom source far towards one loudspeaker.
const AUDIBLE_DIFFERENCE_SECONDS: f64 = 0.0005;

#[derive(Clone, Copy)]
pub struct Reading<'a> {
    /// The loudspeakers' distance in metres, which gives the time of the direct sound.
    pub distance: f64,
    pub file_access: &'a FileAccess,
    pub remarks: &'a Remarks<'a>,
    pub progress: &'a dyn Progress,
}

/// The responses of every loudspeaker that the recordings hold at both ears.
pub fn deconvolve(
    folder: &RecordingFolder,
    sweep_path: &Path,
    reading: Reading,
) -> Result<Vec<FoundFile>> {
    reading.file_access.check(sweep_path)?;
    let sweep = PlayedSweep::read(sweep_path)?;
    folder.warn_of_unused_files(sweep_path, reading.remarks);

    let mut found = Vec::new();
    for (done, path) in folder.recordings.iter().enumerate() {
        let total = folder.recordings.len();
        reading.progress.advance("deconvolving", done, total)?;
        reading.file_access.check(path)?;
        let speakers = surround::recorded_speakers(path).unwrap_or_default();
        let sound = read_recording(path, speakers.len(), &sweep)?;
        let (tracks, _) = sound.channels.as_chunks();
        let speakers_by_track = speakers.chunks(speakers.len() / tracks.len());
        for (ears, speakers) in tracks.iter().zip(speakers_by_track) {
            if speakers.iter().any(Option::is_some) {
                let track = Track::new(ears, &sweep);
                found.extend(responses_of_track(path, &track, speakers, reading)?);
            }
        }
    }
    Ok(found)
}

/// Reads a recording whose name lists this many `sweeps`.
fn read_recording(path: &Path, sweeps: usize, sweep: &PlayedSweep) -> Result<Sound> {
    let sound = Sound::read(path)?;
    let name = path.display();
    let channels = sound.channels.len();
    if channels % 2 == 1 || !sweeps.is_multiple_of(channels / 2) {
        let message = format!("{name} has {channels} channels, and its name lists {sweeps} sweeps");
        return Err(Error::input(message).help(
            "a recording has both ears in each pair of channels, and as many sweeps in each pair; \
             X in the name stands for a sweep that is missing or not wanted",
        ));
    }
    if sound.rate != sweep.rate {
        let message = format!(
            "{name} is at {} Hz, and the sweep at {} Hz",
            sound.rate, sweep.rate
        );
        return Err(Error::input(message).help("give the sweep that was played with --sweep"));
    }
    if sound.frames() > MOST_FRAMES {
        let message = format!("{name} is longer than the limit of {MOST_FRAMES} frames");
        return Err(Error::input(message));
    }
    Ok(sound)
}

fn responses_of_track(
    path: &Path,
    track: &Track,
    speakers: &[Option<SurroundSpeaker>],
    reading: Reading,
) -> Result<Vec<FoundFile>> {
    let arrivals = track.arrival_of_each(speakers.len(), path)?;
    let mut usable = Vec::new();
    for (speaker, arrival) in speakers.iter().zip(arrivals) {
        let Some(speaker) = speaker else { continue };
        let check = SweepCheck {
            subject: format!("{} in {}", speaker.name, path.display()),
            track,
            remarks: reading.remarks,
        };
        if let Some(arrival) = check.usable(arrival) {
            usable.push((*speaker, arrival));
        }
    }

    let flight = (reading.distance / SPEED_OF_SOUND).max(SHORTEST_FLIGHT_SECONDS);
    let delays = relative_delays(path, &usable, track.rate(), reading.remarks);
    let mut found = Vec::new();
    for ((speaker, arrival), delay) in usable.into_iter().zip(delays) {
        let ears = track.responses(arrival, samples(flight, track.rate()) + delay);
        found.push(FoundFile::of_surround(path, speaker, ears));
    }
    Ok(found)
}

/// How many samples each loudspeaker of a track arrives after the earliest. They share the
/// recording's latency, so this much is known of their distances.
fn relative_delays(
    path: &Path,
    usable: &[(SurroundSpeaker, Arrival)],
    rate: u32,
    remarks: &Remarks,
) -> Vec<usize> {
    let latencies = usable.iter().map(|(_, arrival)| arrival.latency);
    let earliest = latencies.clone().min().unwrap_or(0);
    let delays: Vec<usize> = latencies.map(|time| time.abs_diff(earliest)).collect();
    let spread = delays.iter().copied().max().unwrap_or(0) as f64 / f64::from(rate);

    let path = path.display();
    if spread > LONGEST_DIFFERENCE_SECONDS {
        let message = format!(
            "the sweeps in {path} are not 2 s apart, as Impulcifer plays them; they are taken in \
             the order of the name, and as equally far away"
        );
        remarks.warn(Code::ArrivalsDiffer, message);
        return vec![0; usable.len()];
    }
    if spread > AUDIBLE_DIFFERENCE_SECONDS {
        let message = format!(
            "the loudspeakers in {path} arrive {:.2} ms apart, which is kept; either their \
             distances differ, or the player and the recorder had different clocks",
            1e3 * spread
        );
        remarks.warn(Code::ArrivalsDiffer, message);
    }
    delays
}
