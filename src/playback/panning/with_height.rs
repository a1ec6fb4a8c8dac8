//! Panning on the whole sphere: VBAP on triangles, and Ambisonics by AllRAD.

use super::{
    PannedSource, Panning, PanningMethod, Warn, check_speakers, warn_of_ambisonic_options,
};
use crate::error::Result;
use crate::finding::Code;
use crate::geometry::{Direction, Point};
use crate::render::panning::{Allrad, Gains, Triangulation, natural_allrad_order};

pub struct HeightPanner {
    layout: Triangulation,
    /// The decoder and its order. VBAP has none.
    decoder: Option<(Allrad, u32)>,
    has_ambisonic_options: bool,
}

impl HeightPanner {
    pub(super) fn new(options: &Panning, speakers: &[Direction]) -> Result<Self> {
        let layout = triangulate(speakers)?;
        let mut decoder = None;
        if options.method() != PanningMethod::Vbap {
            let order = options
                .order
                .unwrap_or_else(|| natural_allrad_order(&unit_points(speakers)));
            let weights = options.weights_for(PanningMethod::Allrad);
            decoder = Some((Allrad::new(&layout, order, weights)?, order));
        }
        Ok(Self {
            layout,
            decoder,
            has_ambisonic_options: options.has_ambisonic_options(),
        })
    }

    /// Pans by azimuth and elevation, and warns if the loudspeakers do not cover the `source`.
    pub(super) fn pan(&self, source: Direction, warn: Warn) -> PannedSource {
        if !self.layout.covers(source.unit()) {
            let Direction { azimuth, elevation } = source;
            let message = format!(
                "these loudspeakers do not enclose azimuth {azimuth} at elevation {elevation}, so the source plays on those at the rim of the gap"
            );
            warn(Code::OutsideSpeakers, message);
        }

        if let Some((decoder, order)) = &self.decoder {
            return PannedSource {
                gains: decoder.gains(source.unit()),
                method: PanningMethod::Allrad,
                order: Some(*order),
            };
        }
        if self.has_ambisonic_options {
            warn_of_ambisonic_options(warn);
        }
        let gains = Gains {
            low: self.layout.gains(source.unit()),
            high: None,
        };
        PannedSource {
            gains,
            method: PanningMethod::Vbap,
            order: None,
        }
    }
}

pub(super) fn triangulate(speakers: &[Direction]) -> Result<Triangulation> {
    check_speakers(speakers)?;
    Triangulation::new(&unit_points(speakers))
}

fn unit_points(speakers: &[Direction]) -> Vec<Point> {
    speakers.iter().map(|speaker| speaker.unit()).collect()
}
