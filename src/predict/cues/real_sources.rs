//! The cues of real sources around the head, which a panned source is compared with.

use std::array::from_fn;
use std::cmp::Ordering;

use crate::analysis::cues::Cues;
use crate::dataset::directions::{Directions, KnownDirection};
use crate::error::{Error, Result};
use crate::geometry::{circular, speakers, wrap};
use crate::playback::panning::Panning;
use crate::stats::rounded;

/// Azimuths are rounded to hundredths of a degree, and count as equal within this many degrees.
const ROUNDING: f64 = 0.01;

pub struct RealSource {
    /// In degrees to the left, from −180 to 180.
    pub azimuth: f64,
    pub cues: Cues,
}

pub struct RealSources {
    /// In order of rising azimuth.
    sources: Vec<RealSource>,
    /// The direction that `--azimuth` names, if that is given.
    only_target: Option<KnownDirection>,
}

/// How badly a real source matches a panned one. The fields are compared in their order.
#[derive(PartialEq, PartialOrd)]
struct Mismatch {
    cue_difference: f64,
    degrees_from_target: f64,
}

impl RealSources {
    /// Takes directions of the `head` that are at least `step` degrees apart, and also the one that
    /// `panning` names.
    pub fn new(head: &Directions, panning: &Panning, step: f64, rate: u32) -> Result<Self> {
        let only_target = named_direction(head, panning)?;
        let mut directions = head.thinned(step - ROUNDING);
        if let Some(target) = only_target
            && !directions.contains(&target)
        {
            directions.push(target);
        }

        let responses = head.ears(directions.iter().map(|direction| direction.entry), rate)?;
        let mut sources = Vec::new();
        for (direction, ears) in directions.iter().zip(&responses) {
            sources.push(RealSource {
                // The two negations make the direction straight behind +180°, and not −180°.
                azimuth: rounded(-wrap(-direction.azimuth), 2),
                cues: Cues::of(ears, rate),
            });
        }
        sources.sort_by(|a, b| a.azimuth.total_cmp(&b.azimuth));
        Ok(Self {
            sources,
            only_target,
        })
    }

    /// The sources in whose directions a source is to be panned.
    pub fn targets(&self) -> impl Iterator<Item = &RealSource> {
        self.sources.iter().filter(|source| match self.only_target {
            Some(target) => wrap(source.azimuth - target.azimuth).abs() < ROUNDING,
            None => true,
        })
    }

    /// In each band, the azimuth of the real source whose `cue` is nearest to the panned source's.
    /// Only sources in the target's half, front or back, count. Of two that match equally well, the
    /// one nearer to the target is taken.
    pub fn estimate(&self, target: f64, panned: &Cues, cue: fn(&Cues) -> [f64; 3]) -> [f64; 3] {
        let is_in_same_half = |source: &&RealSource| {
            let (_, is_mirrored) = circular::unconfused(source.azimuth, target);
            !is_mirrored
        };
        from_fn(|band| {
            let mismatch = |source: &RealSource| Mismatch {
                cue_difference: (cue(&source.cues)[band] - cue(panned)[band]).abs(),
                degrees_from_target: wrap(source.azimuth - target).abs(),
            };
            self.sources
                .iter()
                .filter(is_in_same_half)
                .min_by(|a, b| {
                    mismatch(a)
                        .partial_cmp(&mismatch(b))
                        .unwrap_or(Ordering::Equal)
                })
                .map_or(target, |source| source.azimuth)
        })
    }
}

fn named_direction(head: &Directions, panning: &Panning) -> Result<Option<KnownDirection>> {
    if panning.azimuth.is_none() {
        return Ok(None);
    }
    let wanted = panning.require_azimuth()?;
    let nearest = head.nearest(wanted);
    if wrap(nearest.azimuth - wanted).abs() > speakers::SAME_DIRECTION {
        let error = Error::input(format!("the dataset has no real source at {wanted}°"));
        return Err(error.help(format!("the nearest is at {}°", nearest.azimuth)));
    }
    Ok(Some(nearest))
}
