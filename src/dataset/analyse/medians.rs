//! The median of each quantity in each band, over all responses and receivers.

use super::quantity::{IACC, OF_EARS, OF_ROOM, Quantity};
use super::response::AnalysedResponse;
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
    let rooms_in = |band: usize| {
        responses
            .iter()
            .flat_map(|response| &response.figures.receivers)
            .map(|receiver| receiver.rooms.get(band))
            .collect()
    };
    let ears_in = |band: usize| {
        responses
            .iter()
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
        all.push(medians_of(quantity, bands, rooms_in));
    }
    for quantity in interaural {
        all.push(medians_of(quantity, bands, ears_in));
    }
    all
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
        let has_enough = 2 * values.len() >= figures.len();
        medians.push(has_enough.then(|| stats::median(values)));
    }
    BandMedians {
        heading: quantity.heading,
        decimals: quantity.decimals,
        medians,
    }
}
