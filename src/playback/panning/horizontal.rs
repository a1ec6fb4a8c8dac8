//! Panning in the horizontal plane: VBAP on pairs, and Ambisonics by the pseudo-inverse.

use super::{
    PannedSource, Panning, PanningMethod, Warn, check_speakers, warn_of_ambisonic_options,
};
use crate::dsp::energy_db;
use crate::error::Result;
use crate::finding::Code;
use crate::geometry::Direction;
use crate::render::panning::{self, Gains, HIGHEST_ORDER, HorizontalDecoder, LEVEL_DEGREES};

pub struct HorizontalPanner {
    /// The azimuth of each loudspeaker.
    speakers: Vec<f64>,
    /// VBAP has no decoder.
    decoder: Option<HorizontalDecoder>,
    has_ambisonic_options: bool,
}

impl HorizontalPanner {
    pub(super) fn new(options: &Panning, speakers: &[Direction]) -> Result<Self> {
        check_speakers(speakers)?;
        let azimuths: Vec<f64> = speakers.iter().map(|speaker| speaker.azimuth).collect();
        let mut decoder = None;
        if options.method() != PanningMethod::Vbap {
            let order = options
                .order
                .unwrap_or_else(|| panning::natural_order(&azimuths))
                .min(HIGHEST_ORDER);
            let weights = options.weights_for(PanningMethod::Ambisonics);
            decoder = Some(HorizontalDecoder::new(&azimuths, order, weights)?);
        }
        Ok(Self {
            speakers: azimuths,
            decoder,
            has_ambisonic_options: options.has_ambisonic_options(),
        })
    }

    /// Pans by the azimuths alone, and warns if the `source` has height.
    pub(super) fn pan(&self, source: Direction, warn: Warn) -> Result<PannedSource> {
        let Direction { azimuth, elevation } = source;
        if elevation.abs() > LEVEL_DEGREES {
            let message = format!(
                "these loudspeakers are level, so the source at azimuth {azimuth} and elevation {elevation} plays in the horizontal plane"
            );
            warn(Code::OutsideSpeakers, message);
        }

        Ok(match &self.decoder {
            None => PannedSource {
                gains: self.vbap(azimuth, warn)?,
                method: PanningMethod::Vbap,
                order: None,
            },
            Some(decoder) => PannedSource {
                gains: self.ambisonics(decoder, azimuth, warn),
                method: PanningMethod::Ambisonics,
                order: Some(decoder.order),
            },
        })
    }

    fn vbap(&self, azimuth: f64, warn: Warn) -> Result<Gains> {
        if self.has_ambisonic_options {
            warn_of_ambisonic_options(warn);
        }
        let (gains, is_enclosed) = panning::vbap(&self.speakers, azimuth)?;
        if !is_enclosed {
            let message = format!(
                "no pair of loudspeakers less than 180° apart encloses azimuth {azimuth}, so the nearest one plays"
            );
            warn(Code::OutsideSpeakers, message);
        }
        Ok(gains)
    }

    fn ambisonics(&self, decoder: &HorizontalDecoder, azimuth: f64, warn: Warn) -> Gains {
        let order = decoder.order;
        let needed_speakers = 2 * order as usize + 1;
        if self.speakers.len() < needed_speakers {
            let message = format!(
                "order {order} needs {needed_speakers} loudspeakers, so these cannot reproduce all of it"
            );
            warn(Code::OrderTooHigh, message);
        }
        let gains = decoder.gains(azimuth);
        let energy: f64 = gains.low.iter().map(|gain| gain * gain).sum();
        if energy > panning::LOUD {
            let message = format!(
                "these loudspeakers lie too unevenly for order {order}: together they play {:.0} dB above the source",
                energy_db(energy)
            );
            warn(Code::LargeGains, message);
        }
        gains
    }
}
