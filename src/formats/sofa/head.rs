//! A free-field set as a head for the models.

use std::path::Path;

use super::Catalogue;
use crate::dsp::resample::Resampler;
use crate::dsp::samples;
use crate::error::Result;
use crate::model::head::Measured;
use crate::stats;

/// In seconds. A longer response holds a room.
const LONGEST: f64 = 0.05;

/// In samples over all responses: 1 GiB.
const LARGEST: usize = 1 << 28;

/// Of several distances, the largest serves.
pub fn read_head(path: &Path, rate: u32) -> Result<Measured> {
    let catalogue = Catalogue::open(path)?;
    catalogue.require_ears()?;
    let (reader, taps) = (
        &catalogue.reader,
        catalogue.taps.min(samples(LONGEST, catalogue.rate())),
    );
    if !catalogue.circles(None) {
        return Err(reader
            .refusal("is no set of free-field responses")
            .help("`aurig export --format hrir` makes one"));
    } else if !(8000..=384_000).contains(&catalogue.rate()) {
        return Err(reader.refusal(format!("has a sample rate of {} Hz", catalogue.rate())));
    }
    let mut resampler = Resampler::new(catalogue.rate(), rate);
    reader.within_limit(
        2 * catalogue.entries.len() * resampler.length(taps),
        LARGEST,
        "samples",
    )?;

    let farthest = stats::max(catalogue.entries.iter().map(|own| own.way.length()));
    let mut set = Vec::new();
    for (n, entry) in catalogue.entries.iter().enumerate() {
        if entry.way.length() >= super::brir_set::ONE_SPHERE * farthest {
            let ears = catalogue.response(n, taps)?.into_iter();
            set.push((
                entry.bearing(),
                ears.map(|own| resampler.response(own, 64)).collect(),
            ));
        }
    }
    Measured::new(set, rate).ok_or_else(|| reader.refusal("is silent"))
}
