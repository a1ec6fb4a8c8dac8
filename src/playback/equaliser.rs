//! A headphone equaliser from its file.

use std::path::Path;

use crate::analysis::equaliser::{Levels, Method};
use crate::dsp::minimum_phase::minimum_phase;
use crate::dsp::peak;
use crate::error::{Error, Result};
use crate::formats::sound::Sound;

const LONGEST_EQUALISER: usize = 1 << 17;

/// A filter that is made anew has at least so many taps.
const SHORTEST: usize = 64;

/// A filter for each ear.
#[derive(Clone)]
pub struct Equaliser(pub [Vec<f32>; 2]);

impl Equaliser {
    /// At another rate it is made anew from its gain, with minimum phase, so that it adds no delay.
    pub fn read(path: &Path, rate: u32) -> Result<Self> {
        let sound = Sound::read(path)?;
        let (own_rate, taps) = (sound.rate, sound.frames());
        let refuse = |why: String| {
            Err(Error::input(format!(
                "{} is no equaliser: {why}",
                path.display()
            )))
        };
        let filters = match &sound.channels[..] {
            [both] => [both.clone(), both.clone()],
            [left, right] => [left.clone(), right.clone()],
            more => {
                return refuse(format!(
                    "it has {} channels, and not one or two",
                    more.len()
                ));
            }
        };
        if taps > LONGEST_EQUALISER {
            return refuse(format!(
                "it is longer than the limit of {LONGEST_EQUALISER} samples"
            ));
        } else if filters.iter().any(|own| peak(own) == 0.0) {
            return refuse("it is silent".into());
        } else if own_rate == rate {
            return Ok(Self(filters));
        }

        let taps = crate::formats::sound::resampler(path, own_rate.into(), rate)?
            .length(taps)
            .max(SHORTEST);
        Ok(Self(filters.map(|filter| {
            let levels = Levels::of(&[&filter], Method::LogMean, own_rate);
            minimum_phase(|hertz| levels.at(hertz), taps, rate)
        })))
    }
}
