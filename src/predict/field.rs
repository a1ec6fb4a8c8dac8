//! The sound field of a panned source, and its comb filtering across the listening area. The
//! loudspeakers are monopoles in free field, with no head and no room.

mod colouration;
mod maps;

use std::ops::Range;
use std::path::Path;

use serde::Serialize;

pub use maps::{AreaMap, FieldMaps, FrequencyMaps};

use self::colouration::Colouration;
use crate::error::{Error, Result};
use crate::formats::sofa::{BrirSet, LayoutHint};
use crate::geometry::{Direction, Point, Position, speakers};
use crate::model::field::SoundField;
use crate::playback::panning::Panning;
use crate::progress::Progress;
use crate::range::in_range;
use crate::stats::{self, rounded};

/// The radius of the ring of Satongar (2016), in metres.
const DEFAULT_DISTANCE: f64 = 2.1;

/// The right ear of a listener at the centre of that ring, and at the next position to the right.
const DEFAULT_POSITIONS: [[f64; 2]; 2] = [[0.0, -0.08], [0.0, -0.58]];

/// The most frequencies, and also the most positions, that fit on one page.
const MOST_VALUES: usize = 16;

/// A frequency response has this many points, evenly spaced in octaves over this range.
const RESPONSE_POINTS: u32 = 2400;
pub const RESPONSE_HZ: Range<f64> = 50.0..20000.0;

/// What to predict.
pub struct FieldSetup<'a> {
    /// A dataset that says where the loudspeakers stand.
    pub dataset: Option<&'a Path>,
    pub panning: &'a Panning,
    /// The loudspeakers' distance in metres, where there is no dataset.
    pub distance: Option<f64>,
    /// The frequencies of the maps, in Hz.
    pub frequencies: &'a [f64],
    /// Where the field is probed. If there are none, two default positions are taken.
    pub positions: &'a [Position],
}

#[derive(Debug, Serialize)]
pub struct FieldPrediction {
    pub frequencies: Vec<f64>,
    pub positions: Vec<FieldProbe>,
    #[serde(skip)]
    pub speakers: Vec<Point>,
    /// The real source that the loudspeakers stand for.
    #[serde(skip)]
    pub source: Point,
    #[serde(skip)]
    pub maps: FieldMaps,
}

/// The field at one position.
#[derive(Debug, Serialize)]
pub struct FieldProbe {
    pub position: Position,
    /// The time from the first loudspeaker's sound to the last one's.
    pub arrival_spread_ms: f64,
    /// The standard deviation of the level over auditory bands.
    pub colouration_db: f64,
    /// The level at each frequency of the maps.
    pub response_db: Vec<f64>,
    /// The error against the real source, at each frequency of the maps.
    pub error_db: Vec<f64>,
    /// The whole frequency response, as pairs of Hz and dB.
    #[serde(skip)]
    pub response_curve: Vec<(f64, f64)>,
}

impl FieldSetup<'_> {
    /// Checks what can be checked without opening a file. Call it before [`Self::predict`].
    pub fn check(&self) -> Result<()> {
        self.panning.require_direction()?;
        if self.frequencies.len().max(self.positions.len()) > MOST_VALUES {
            return Err(Error::input(format!(
                "the limit is {MOST_VALUES} frequencies and {MOST_VALUES} positions"
            )));
        }
        for hertz in self.frequencies {
            in_range("--frequency", *hertz, 10.0..=24000.0)?;
        }
        Ok(())
    }

    pub fn predict(&self, progress: &dyn Progress) -> Result<FieldPrediction> {
        let Direction { azimuth, elevation } = self.panning.require_direction()?;
        let speakers = self.speaker_places()?;
        let directions: Vec<Direction> = speakers.iter().copied().map(Direction::of).collect();
        let gains = self.panning.pan(&directions, progress)?.gains;
        let radius = stats::mean(speakers.iter().map(|place| place.length()));
        let source = Point::from_spherical(azimuth, elevation, radius);
        let field = SoundField {
            speakers: &speakers,
            gains: &|speaker, hertz| gains.at(speaker, hertz),
            source,
        };
        let colouration = Colouration::of(&field);

        let positions = if self.positions.is_empty() {
            DEFAULT_POSITIONS.map(Position::from).to_vec()
        } else {
            self.positions.to_vec()
        };
        let probes = positions
            .into_iter()
            .map(|position| self.probe(&field, &colouration, position))
            .collect();
        let maps = FieldMaps::compute(&field, &colouration, self.frequencies, progress)?;
        Ok(FieldPrediction {
            frequencies: self.frequencies.to_vec(),
            positions: probes,
            speakers,
            source,
            maps,
        })
    }

    fn speaker_places(&self) -> Result<Vec<Point>> {
        let choices = &self.panning.speakers;
        let Some(dataset) = self.dataset else {
            let distance = self.distance.unwrap_or(DEFAULT_DISTANCE);
            in_range("--distance", distance, 0.3..=100.0)?;
            let place = |Direction { azimuth, elevation }| {
                Point::from_spherical(azimuth, elevation, distance)
            };
            let directions = speakers::require_directions(choices)?;
            return Ok(directions.into_iter().map(place).collect());
        };
        let hint = LayoutHint {
            directions: speakers::directions_of(choices)?,
            channels: None,
        };
        let brirs = BrirSet::open(dataset, &hint)?;
        let chosen =
            speakers::choose(choices, self.panning.speaker_group(), &brirs.loudspeakers())?;
        Ok(chosen
            .iter()
            .map(|speaker| brirs.speakers[*speaker])
            .collect())
    }

    fn probe(
        &self,
        field: &SoundField,
        colouration: &Colouration,
        position: Position,
    ) -> FieldProbe {
        let point = position.point();
        let mut response_db = Vec::new();
        let mut error_db = Vec::new();
        for hertz in self.frequencies {
            response_db.push(rounded(field.response_db(point, *hertz), 2));
            error_db.push(rounded(field.error_db(point, *hertz), 2));
        }
        FieldProbe {
            position,
            arrival_spread_ms: rounded(1e3 * field.arrival_spread(point), 3),
            colouration_db: rounded(colouration.at(point), 2),
            response_db,
            error_db,
            response_curve: response_curve(field, point),
        }
    }
}

fn response_curve(field: &SoundField, point: Point) -> Vec<(f64, f64)> {
    let ratio = RESPONSE_HZ.end / RESPONSE_HZ.start;
    let mut curve = Vec::new();
    for index in 0..RESPONSE_POINTS {
        let hertz = RESPONSE_HZ.start * ratio.powf(f64::from(index) / f64::from(RESPONSE_POINTS));
        curve.push((hertz, field.response_db(point, hertz)));
    }
    curve
}
