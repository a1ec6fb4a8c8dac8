//! Equalises responses to the diffuse field. One filter serves all directions and receivers, so the
//! differences between them stay as they are.
//!
//! ```text
//! D(f)² = Σ area(i) · mean over the receivers of |H(i, f)|²        filter = minimum phase of 1 / D
//! ```

use super::options::InversionLimits;
use crate::analysis::diffuse_field::DiffuseField;
use crate::dataset::remarks::Remarks;
use crate::dataset::response_transform::{FilterStage, ResponseTransform};
use crate::dsp::convolve::convolve;
use crate::dsp::samples;
use crate::error::Result;
use crate::finding::Code;
use crate::geometry::Point;
use crate::geometry::areas::{COVERED_DEGREES, SphereAreas};
use crate::progress::Progress;

/// The mean is in doubt unless the directions cover this share of the sphere. A set that ends 40°
/// below the horizon covers 97 %. The horizontal and the median plane together cover 82 %, and miss
/// FABIAN's diffuse-field response by more than 3 dB.
const LEAST_COVERAGE: f64 = 0.9;

/// The filter is as long as the responses, within these limits in seconds.
const FILTER_SECONDS: [f64; 2] = [0.005, 0.1];

/// The filter for the responses that `transform` gives for these `entries`.
pub fn stage(
    transform: &mut ResponseTransform,
    entries: &[usize],
    limits: InversionLimits,
    remarks: &Remarks,
    progress: &dyn Progress,
) -> Result<FilterStage> {
    let catalogue = transform.catalogue;
    if !catalogue.has_directions {
        let problem = "does not say where its sound came from, so it has no diffuse field";
        return Err(catalogue.reader.error(problem));
    }
    let mut mains = entries.to_vec();
    mains.retain(|entry| !catalogue.description(*entry).is_subwoofer);
    if mains.is_empty() {
        let problem = "has only subwoofers in this selection, which make no diffuse field";
        return Err(catalogue.reader.error(problem));
    }
    let direction = |entry: &usize| catalogue.entries[*entry].direction_from_head();
    let directions: Vec<Point> = mains.iter().map(direction).collect();
    let areas = SphereAreas::of(&directions);

    let mut field = DiffuseField::new(transform.taps, transform.rate);
    for (done, (entry, share)) in mains.iter().zip(&areas.shares).enumerate() {
        progress.advance("averaging", done, mains.len())?;
        field.add(&transform.responses(*entry)?, *share);
    }
    let [shortest, longest] = FILTER_SECONDS.map(|seconds| samples(seconds, transform.rate));
    let taps = transform.taps.clamp(shortest, longest);
    let Some(filter) = field.equaliser(limits.band, limits.max_boost_db, taps) else {
        return Err(catalogue
            .reader
            .error("is silent, so it has no diffuse field"));
    };

    let percent = (100.0 * areas.coverage).round();
    if areas.coverage < LEAST_COVERAGE {
        let message = format!(
            "only {percent} % of the sphere lies within {COVERED_DEGREES}° of a direction, so the \
             diffuse-field filter is that of these directions, and not that of the whole head"
        );
        remarks.warn(Code::SphereUncovered, message);
    }
    Ok(FilterStage {
        description: format!(
            "equalised to the diffuse field of {} responses that cover {percent} % of the sphere, \
             {limits}",
            mains.len()
        ),
        taps: transform.taps + taps - 1,
        time_zero: None,
        apply: Box::new(move |_, response| convolve(response, &filter)),
    })
}
