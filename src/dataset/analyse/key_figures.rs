//! The few figures by which listening positions are compared. Each is a median over the yaws and the
//! broadband loudspeakers, unless it says otherwise.

use std::collections::BTreeMap;

use serde::Serialize;

use super::medians::counting_in;
use super::quantity::BROADBAND;
use super::response::AnalysedResponse;
use crate::analysis::figures::RoomFigures;
use crate::dsp::energy_db;
use crate::geometry::Yaw;
use crate::stats::{self, rounded};
use crate::units::Milliseconds;

#[derive(Clone, Debug, Serialize)]
pub struct KeyFigures {
    /// The mean energy at the receivers.
    pub level_db: Option<f64>,
    /// How much louder the loudest loudspeaker is than the quietest.
    pub level_spread_db: Option<f64>,
    /// How much later the sound of the last loudspeaker arrives than that of the first.
    pub arrival_spread_ms: Option<f64>,
    pub edt_s: Option<f64>,
    pub t30_s: Option<f64>,
    pub c50_db: Option<f64>,
    pub drr_db: Option<f64>,
    pub iacc: Option<f64>,
}

/// Reads one figure of a response. Not every response has every figure.
type Figure<'a> = &'a dyn Fn(&AnalysedResponse) -> Option<f64>;

impl KeyFigures {
    pub fn of(responses: &[AnalysedResponse]) -> Self {
        let responses = counting_in(responses, BROADBAND);
        let round = |value: Option<f64>, decimals| Some(rounded(value?, decimals));
        let of_room = |figure: fn(&RoomFigures) -> Option<f64>| {
            median(&responses, &|response| response.mean_over_receivers(figure))
        };
        let onset_ms = |response: &AnalysedResponse| Some(Milliseconds::from(response.onset()?).0);
        Self {
            level_db: round(median(&responses, &level_db), 2),
            level_spread_db: round(spread(&responses, &level_db), 2),
            arrival_spread_ms: round(spread(&responses, &onset_ms), 3),
            edt_s: round(of_room(|room| room.edt), 3),
            t30_s: round(of_room(|room| room.t30), 3),
            c50_db: round(of_room(|room| room.c50_db), 2),
            drr_db: round(of_room(|room| room.drr_db), 2),
            iacc: round(median(&responses, &AnalysedResponse::iacc), 3),
        }
    }
}

/// A silent response has no level.
fn level_db(response: &AnalysedResponse) -> Option<f64> {
    response.onset()?;
    let receivers = response.figures.receivers.iter();
    let energies = receivers.map(|receiver| 10f64.powf(receiver.level_db / 10.0));
    Some(energy_db(stats::mean(energies)))
}

/// There is no median if most responses lack the figure.
fn median(responses: &[&AnalysedResponse], figure: Figure) -> Option<f64> {
    let values: Vec<f64> = responses.iter().copied().filter_map(figure).collect();
    let has_enough = !values.is_empty() && 2 * values.len() >= responses.len();
    has_enough.then(|| stats::median(values))
}

/// The range of the loudspeakers' medians over the yaws. A single loudspeaker has none.
fn spread(responses: &[&AnalysedResponse], figure: Figure) -> Option<f64> {
    let mut by_direction: BTreeMap<_, Vec<&AnalysedResponse>> = BTreeMap::new();
    for response in responses {
        let angles = [response.label.azimuth, response.label.elevation];
        let direction = angles.map(|degrees| degrees.map(Yaw::from));
        by_direction.entry(direction).or_default().push(response);
    }
    let medians: Vec<f64> = by_direction
        .values()
        .filter_map(|of_speaker| median(of_speaker, figure))
        .collect();
    (medians.len() > 1).then(|| stats::max(medians.iter().copied()) - stats::min(medians))
}
