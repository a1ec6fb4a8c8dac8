//! Reads headphone responses from SOFA files and sound files, and checks that they fit together.

use std::path::{Path, PathBuf};

use crate::analysis::impulsiveness::{self, NotImpulsive};
use crate::dsp::{SAMPLE_RATES, peak};
use crate::error::{Error, Result};
use crate::formats::sofa::{self, SofaReader};
use crate::formats::sound::Sound;
use crate::progress::Progress;

/// These limits keep the memory and the time of a design small.
const MOST_SEATINGS: usize = 500;
const LONGEST_RESPONSE: usize = 1 << 19;

/// No measured response has a sample this large.
const LARGEST_SAMPLE: f32 = 1e10;

/// The SOFA conventions that can hold headphone responses.
const CONVENTIONS: [&str; 2] = ["SimpleHeadphoneIR", "GeneralFIR"];

/// The responses of headphones that were put on several times.
pub struct Seatings {
    pub rate: u32,
    /// Indexed by seating, then ear, then sample. The lengths may differ between seatings.
    responses: Vec<Vec<Vec<f32>>>,
}

impl Seatings {
    pub fn count(&self) -> usize {
        self.responses.len()
    }

    fn ears(&self) -> usize {
        self.responses.first().map_or(0, Vec::len)
    }

    /// For each ear, its response in every seating.
    pub fn by_ear(&self) -> Vec<Vec<&[f32]>> {
        let mut by_ear = Vec::new();
        for ear in 0..self.ears() {
            let seatings = self.responses.iter();
            by_ear.push(seatings.map(|seating| &seating[ear][..]).collect());
        }
        by_ear
    }
}

/// Joins the seatings of all files. There is at least one, and it has one ear or two.
pub fn read_all(paths: &[PathBuf], progress: &dyn Progress) -> Result<Seatings> {
    let mut all: Option<Seatings> = None;
    for path in paths {
        progress.control().check()?;
        let seatings = read_file(path)?;
        if let Some(why) = objection(&seatings, all.as_ref(), &paths[0]) {
            return Err(Error::input(format!("{} {why}", path.display())));
        }
        require_impulse_responses(&seatings, path)?;
        match &mut all {
            Some(all) => all.responses.extend(seatings.responses),
            None => all = Some(seatings),
        }
    }
    all.ok_or_else(|| Error::input("no responses are given"))
}

/// Why the seatings of a file cannot be used, or cannot join the `earlier` ones, which began with
/// `first_file`. The words follow the file's name.
fn objection(seatings: &Seatings, earlier: Option<&Seatings>, first_file: &Path) -> Option<String> {
    let rate = seatings.rate;
    let ears = seatings.ears();
    if !(1..=2).contains(&ears) {
        return Some(format!(
            "has {ears} channels, and headphones have one or two"
        ));
    }
    if let Some(earlier) = earlier
        && (rate != earlier.rate || ears != earlier.ears())
    {
        return Some(format!(
            "has {ears} channels at {rate} Hz, but {} has {} at {} Hz",
            first_file.display(),
            earlier.ears(),
            earlier.rate
        ));
    }
    if rate < SAMPLE_RATES[0] {
        return Some(format!("is at {rate} Hz, which is too low for headphones"));
    }

    let responses = || seatings.responses.iter().flatten();
    if responses().any(|response| response.len() > LONGEST_RESPONSE) {
        return Some(format!(
            "is longer than the limit of {LONGEST_RESPONSE} samples; if it is a recording, `aurig deconvolve` makes a response of it"
        ));
    }
    if !responses().all(|response| is_usable(response)) {
        return Some("has a response that is silent, or holds samples that are not numbers".into());
    }
    if earlier.map_or(0, Seatings::count) + seatings.count() > MOST_SEATINGS {
        return Some(format!(
            "brings the seatings above the limit of {MOST_SEATINGS}"
        ));
    }
    None
}

/// The spectrum of a recording is mostly that of the sound that was played, so its inverse would be
/// no equaliser for the headphones.
fn require_impulse_responses(seatings: &Seatings, path: &Path) -> Result<()> {
    for response in seatings.responses.iter().flatten() {
        let why = match impulsiveness::check(response, seatings.rate) {
            Ok(()) => continue,
            Err(NotImpulsive::Sweep) => "its frequencies arrive one after the other, as in a sweep",
            Err(NotImpulsive::Sustained) => "its sound does not die away quickly",
        };
        let message = format!(
            "{} is not an impulse response of headphones: {why}",
            path.display()
        );
        return Err(Error::input(message)
            .help("`aurig deconvolve` makes a response from the recording of a sweep"));
    }
    Ok(())
}

fn is_usable(response: &[f32]) -> bool {
    peak(response) != 0.0 && response.iter().all(|sample| sample.abs() < LARGEST_SAMPLE)
}

/// A sound file holds one seating, and a SOFA file holds one in each measurement.
fn read_file(path: &Path) -> Result<Seatings> {
    if sofa::is_sofa(path) {
        return read_sofa(path);
    }
    let sound = Sound::read(path)?;
    Ok(Seatings {
        rate: sound.rate,
        responses: vec![sound.channels],
    })
}

fn read_sofa(path: &Path) -> Result<Seatings> {
    let reader = SofaReader::open(path)?;
    let convention = reader.convention();
    if !CONVENTIONS.contains(&convention.as_str()) {
        return Err(Error::input(format!(
            "{} is {convention}, which does not hold headphone responses",
            path.display()
        )));
    }

    // One seating more than the limit is enough to have the file refused.
    let count = reader.length("M").min(MOST_SEATINGS + 1);
    let mut responses = Vec::new();
    for index in 0..count {
        let measurement = reader.measurement(index)?;
        if measurement.speakers() == 0 {
            responses.push(Vec::new());
        } else {
            responses.push(measurement.to_channels(0));
        }
    }
    Ok(Seatings {
        rate: reader.rate.round() as u32,
        responses,
    })
}
