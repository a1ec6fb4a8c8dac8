//! The median of each quantity in each band, over all responses and receivers.
//!
//! A loudspeaker counts only in the bands that it plays.

use super::quantity::{BROADBAND, IACC, OF_EARS, OF_ROOM, Quantity, T30};
use super::response::AnalysedResponse;
use crate::analysis::figures::{RoomFigures, usable};
use crate::dsp::octaves::CENTRES;
use crate::stats;

/// The medians of one quantity.
pub struct BandMedians {
    /// The quantity's name for people, with its unit.
    pub heading: &'static str,
    /// The decimals with which a single response reports the quantity.
    pub decimals: i32,
    /// One median for each band. A band has none if most responses have no value in it.
    pub medians: Vec<Option<f64>>,
}

pub fn band_medians(responses: &[AnalysedResponse]) -> Vec<BandMedians> {
    let bands = responses.first().map_or(0, AnalysedResponse::bands);
    let ears_in = |band: usize| {
        counting_in(responses, band)
            .into_iter()
            .map(|response| response.figures.ears.get(band))
            .collect()
    };
    // ITD and ILD depend on the direction, so their median over several responses means nothing.
    let interaural: &[_] = if responses.len() == 1 {
        &OF_EARS
    } else {
        &[IACC]
    };

    let mut all = Vec::new();
    for quantity in &OF_ROOM {
        all.push(medians_of(quantity, bands, |band| {
            rooms_in(responses, band)
        }));
    }
    for quantity in interaural {
        all.push(medians_of(quantity, bands, ears_in));
    }
    all
}

/// The median T30 in each band, in seconds.
pub fn median_t30(responses: &[AnalysedResponse]) -> Vec<Option<f64>> {
    let bands = responses.first().map_or(0, AnalysedResponse::bands);
    medians_of(&T30, bands, |band| rooms_in(responses, band)).medians
}

fn rooms_in(responses: &[AnalysedResponse], band: usize) -> Vec<Option<&RoomFigures>> {
    counting_in(responses, band)
        .into_iter()
        .flat_map(|response| &response.figures.receivers)
        .map(|receiver| receiver.rooms.get(band))
        .collect()
}

/// The responses that are pooled in a band. Without a broadband loudspeaker, all count as broadband.
pub(super) fn counting_in(responses: &[AnalysedResponse], band: usize) -> Vec<&AnalysedResponse> {
    let has_broadband = responses
        .iter()
        .any(|response| usable::is_broadband(&response.speaker));
    let counts = |response: &&AnalysedResponse| match band {
        BROADBAND => !has_broadband || usable::is_broadband(&response.speaker),
        octave => usable::plays(&response.speaker, CENTRES[octave - 1].into()),
    };
    responses.iter().filter(counts).collect()
}

fn medians_of<'a, T: 'a>(
    quantity: &Quantity<T>,
    bands: usize,
    figures_in: impl Fn(usize) -> Vec<Option<&'a T>>,
) -> BandMedians {
    let mut medians = Vec::new();
    for band in 0..bands {
        let figures = figures_in(band);
        let values: Vec<f64> = figures
            .iter()
            .filter_map(|figures| figures.and_then(quantity.read))
            .collect();
        let has_enough = !values.is_empty() && 2 * values.len() >= figures.len();
        medians.push(has_enough.then(|| stats::median(values)));
    }
    BandMedians {
        heading: quantity.heading,
        decimals: quantity.decimals,
        medians,
    }
}
