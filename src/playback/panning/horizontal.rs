//! Panning in the horizontal plane: VBAP on pairs, and Ambisonics by the pseudo-inverse.

use super::{PannedSource, Panning, PanningMethod, Warn, check_speakers};
use crate::dsp::energy_db;
use crate::error::Result;
use crate::finding::Code;
use crate::geometry::Direction;
use crate::render::panning::{self, Gains, HIGHEST_ORDER, LEVEL_DEGREES};

impl Panning {
    /// Pans by the azimuths alone, and warns if the `source` has height.
    pub(super) fn pan_horizontally(
        &self,
        speakers: &[Direction],
        source: Direction,
        warn: Warn,
    ) -> Result<PannedSource> {
        check_speakers(speakers)?;
        let azimuths: Vec<f64> = speakers.iter().map(|speaker| speaker.azimuth).collect();
        let Direction { azimuth, elevation } = source;
        if elevation.abs() > LEVEL_DEGREES {
            let message = format!(
                "these loudspeakers are level, so the source at azimuth {azimuth} and elevation {elevation} plays in the horizontal plane"
            );
            warn(Code::OutsideSpeakers, message);
        }

        let method = self.method();
        if method == PanningMethod::Vbap {
            return Ok(PannedSource {
                gains: self.vbap(&azimuths, azimuth, warn)?,
                method,
                order: None,
            });
        }
        let order = self
            .order
            .unwrap_or_else(|| panning::natural_order(&azimuths))
            .min(HIGHEST_ORDER);
        Ok(PannedSource {
            gains: self.ambisonics(&azimuths, azimuth, order, warn)?,
            method,
            order: Some(order),
        })
    }

    fn vbap(&self, speakers: &[f64], azimuth: f64, warn: Warn) -> Result<Gains> {
        self.warn_of_ambisonic_options(warn);
        let (gains, is_enclosed) = panning::vbap(speakers, azimuth)?;
        if !is_enclosed {
            let message = format!(
                "no pair of loudspeakers less than 180° apart encloses azimuth {azimuth}, so the nearest one plays"
            );
            warn(Code::OutsideSpeakers, message);
        }
        Ok(gains)
    }

    fn ambisonics(&self, speakers: &[f64], azimuth: f64, order: u32, warn: Warn) -> Result<Gains> {
        let needed_speakers = 2 * order as usize + 1;
        if speakers.len() < needed_speakers {
            let message = format!(
                "order {order} needs {needed_speakers} loudspeakers, so these cannot reproduce all of it"
            );
            warn(Code::OrderTooHigh, message);
        }
        let weights = self.weights_for(PanningMethod::Ambisonics);
        let gains = panning::ambisonics(speakers, azimuth, order, weights)?;
        let energy: f64 = gains.low.iter().map(|gain| gain * gain).sum();
        if energy > panning::LOUD {
            let message = format!(
                "these loudspeakers lie too unevenly for order {order}: together they play {:.0} dB above the source",
                energy_db(energy)
            );
            warn(Code::LargeGains, message);
        }
        Ok(gains)
    }
}
