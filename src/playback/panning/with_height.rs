//! Panning on the whole sphere: VBAP on triangles, and Ambisonics by AllRAD.

use super::{PannedSource, Panning, PanningMethod, Warn, check_speakers};
use crate::error::Result;
use crate::finding::Code;
use crate::geometry::{Direction, Point};
use crate::render::panning::{Allrad, Gains, Triangulation, natural_allrad_order};

impl Panning {
    /// Pans by azimuth and elevation, and warns if the `speakers` do not cover the `source`.
    pub(super) fn pan_with_height(
        &self,
        speakers: &[Direction],
        source: Direction,
        warn: Warn,
    ) -> Result<PannedSource> {
        let layout = triangulate(speakers)?;
        if !layout.covers(source.unit()) {
            let Direction { azimuth, elevation } = source;
            let message = format!(
                "these loudspeakers do not enclose azimuth {azimuth} at elevation {elevation}, so the source plays on those at the rim of the gap"
            );
            warn(Code::OutsideSpeakers, message);
        }

        if self.method() == PanningMethod::Vbap {
            self.warn_of_ambisonic_options(warn);
            let gains = Gains {
                low: layout.gains(source.unit()),
                high: None,
            };
            return Ok(PannedSource {
                gains,
                method: PanningMethod::Vbap,
                order: None,
            });
        }
        let order = self
            .order
            .unwrap_or_else(|| natural_allrad_order(&unit_points(speakers)));
        let decoder = Allrad::new(&layout, order, self.weights_for(PanningMethod::Allrad))?;
        Ok(PannedSource {
            gains: decoder.gains(source.unit()),
            method: PanningMethod::Allrad,
            order: Some(order),
        })
    }
}

pub(super) fn triangulate(speakers: &[Direction]) -> Result<Triangulation> {
    check_speakers(speakers)?;
    Triangulation::new(&unit_points(speakers))
}

fn unit_points(speakers: &[Direction]) -> Vec<Point> {
    speakers.iter().map(|speaker| speaker.unit()).collect()
}
