//! Reads a headphone equaliser from its sound file.

use std::path::Path;

use super::sound::{self, Sound};
use crate::analysis::equaliser::{EqualiserMethod, LevelCurve};
use crate::dsp::minimum_phase::minimum_phase;
use crate::dsp::peak;
use crate::error::{Error, Result};

/// A longer file is more likely a piece of music than an equaliser.
const MOST_TAPS: usize = 1 << 17;

/// A filter that is designed anew for another sample rate has at least this many taps.
const FEWEST_REDESIGNED_TAPS: usize = 64;

/// The filters of the left and the right ear. They are equally long.
#[derive(Clone)]
pub struct Equaliser(pub [Vec<f32>; 2]);

impl Equaliser {
    /// If the file has another sample rate, the filters are designed anew from their magnitude.
    /// They then have minimum phase, so that they add no delay.
    pub fn read(path: &Path, rate: u32) -> Result<Self> {
        let sound = Sound::read(path)?;
        let refusal =
            |why: &str| Error::input(format!("{} is no equaliser: {why}", path.display()));
        let filters = match &sound.channels[..] {
            [both] => [both.clone(), both.clone()],
            [left, right] => [left.clone(), right.clone()],
            more => {
                let why = format!("it has {} channels, and not one or two", more.len());
                return Err(refusal(&why));
            }
        };
        if sound.frames() > MOST_TAPS {
            let why = format!("it is longer than the limit of {MOST_TAPS} samples");
            return Err(refusal(&why));
        }
        if filters.iter().any(|filter| peak(filter) == 0.0) {
            return Err(refusal("it is silent"));
        }
        if sound.rate == rate {
            return Ok(Self(filters));
        }

        let resampler = sound::resampler(path, sound.rate.into(), rate)?;
        let taps = resampler.length(sound.frames()).max(FEWEST_REDESIGNED_TAPS);
        Ok(Self(filters.map(|filter| {
            let levels = LevelCurve::of(&[&filter], EqualiserMethod::LogMean, sound.rate);
            minimum_phase(|hertz| levels.at(hertz), taps, rate)
        })))
    }
}
