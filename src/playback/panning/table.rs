//! The table of gains that `aurig pan` prints.

use serde::Serialize;

use super::{Panning, PanningMethod};
use crate::error::Result;
use crate::geometry::{Direction, speakers};
use crate::progress::Progress;
use crate::render::panning::Weights;
use crate::stats::rounded;

#[derive(Debug, Serialize)]
pub struct Panned {
    /// The azimuth of each loudspeaker.
    pub speakers: Vec<f64>,
    /// The elevation of each loudspeaker, unless all are 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub elevations: Option<Vec<f64>>,
    pub azimuth: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub elevation: Option<f64>,
    pub method: PanningMethod,
    pub order: Option<u32>,
    pub weights: Option<Weights>,
    /// One gain for each loudspeaker. With a dual-band decoder, these apply below the crossover.
    pub gains: Vec<f64>,
    /// The gains above the crossover of a dual-band decoder.
    pub high_gains: Option<Vec<f64>>,
}

impl Panned {
    /// The direction of each loudspeaker.
    pub fn directions(&self) -> impl Iterator<Item = Direction> {
        self.speakers.iter().enumerate().map(|(index, azimuth)| {
            let elevation = self.elevations.as_ref().map_or(0.0, |all| all[index]);
            Direction::new(*azimuth, elevation)
        })
    }
}

/// The gains for the loudspeakers and the direction that the `options` give.
pub fn run(options: &Panning, progress: &dyn Progress) -> Result<Panned> {
    let azimuth = options.require_azimuth()?;
    let speakers = speakers::require_directions(&options.speakers)?;
    let source = options.pan(&speakers, progress)?;

    let elevations: Vec<f64> = speakers.iter().map(|speaker| speaker.elevation).collect();
    let has_height = elevations.iter().any(|elevation| *elevation != 0.0);
    let without_rounding_errors =
        |gains: Vec<f64>| gains.iter().map(|gain| rounded(*gain, 12)).collect();
    Ok(Panned {
        speakers: speakers.iter().map(|speaker| speaker.azimuth).collect(),
        elevations: has_height.then_some(elevations),
        azimuth,
        elevation: options.elevation,
        method: source.method,
        order: source.order,
        weights: source.order.map(|_| options.weights_for(source.method)),
        gains: without_rounding_errors(source.gains.low),
        high_gains: source.gains.high.map(without_rounding_errors),
    })
}
