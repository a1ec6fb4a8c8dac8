//! Reads a set of free-field responses as a head for the simulator and the models.

use std::ops::RangeInclusive;
use std::path::Path;

use super::Catalogue;
use crate::dsp::resample::Resampler;
use crate::dsp::samples;
use crate::error::Result;
use crate::model::head::Measured;

/// Responses are cut to this length. Anything later comes from a room, not from the head.
const LONGEST_SECONDS: f64 = 0.05;

/// The limit for all responses together. This many samples take 1 GiB.
const MOST_SAMPLES: usize = 1 << 28;

/// The sample rates that a file may have, in Hz.
const RATES: RangeInclusive<u32> = 8000..=384_000;

/// The samples that are added at each end of a response, for the ringing of the resampler.
const RESAMPLING_MARGIN: usize = 64;

/// Reads the head at the sample rate `rate`. If the file has several distances, the largest is
/// used.
pub fn read_head(path: &Path, rate: u32) -> Result<Measured> {
    let catalogue = Catalogue::open(path)?;
    catalogue.require_ears()?;
    let reader = &catalogue.reader;
    let file_rate = catalogue.rate();
    if !catalogue.has_circling_source(None) {
        return Err(reader
            .error("is no set of free-field responses")
            .help("`aurig export --format hrir` makes one"));
    }
    if !RATES.contains(&file_rate) {
        return Err(reader.error(format!("has a sample rate of {file_rate} Hz")));
    }

    let taps = catalogue.taps.min(samples(LONGEST_SECONDS, file_rate));
    let mut resampler = Resampler::new(file_rate, rate);
    let total = 2 * catalogue.entries.len() * resampler.length(taps);
    reader.within_limit(total, MOST_SAMPLES, "samples")?;

    let mut directions = Vec::new();
    for entry in catalogue.outer_sphere() {
        let ears = catalogue
            .response(entry, taps)?
            .into_iter()
            .map(|response| resampler.response(response, RESAMPLING_MARGIN));
        directions.push((
            catalogue.entries[entry].direction_from_head(),
            ears.collect(),
        ));
    }
    Measured::new(directions, rate).ok_or_else(|| reader.error("is silent"))
}
