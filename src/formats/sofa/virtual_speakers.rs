//! Simulates fixed loudspeakers around a turning head, with the responses of a circling source.
//!
//! A level loudspeaker gets the responses of the set's horizon, and a raised one those that are
//! nearest to its elevation. The word "raised" also covers a loudspeaker below the horizontal plane.

use std::collections::{BTreeMap, BTreeSet};

use super::Catalogue;
use super::entry::SAME_PLACE;
use super::horizon::{NearestSource, Ring, SAME_ANGLE, nearest_source};
use super::raised::ElevationCircle;
use crate::error::Result;
use crate::geometry::{Direction, Point, Yaw};
use crate::stats::{self, rounded};

/// A circling source must have passed within this many degrees of each wanted loudspeaker.
const FARTHEST_STAND_IN: f64 = 25.0;

/// Fewer sources than this are no ring whose azimuths could serve as the yaws.
const FEWEST_IN_RING: usize = 7;

pub(super) struct VirtualSpeakers<'a> {
    catalogue: &'a Catalogue,
    directions: Vec<Direction>,
    horizon: Ring,
    /// The sources for each elevation at which a raised loudspeaker stands.
    circles: BTreeMap<Yaw, ElevationCircle>,
}

impl<'a> VirtualSpeakers<'a> {
    /// No `wanted` direction means one loudspeaker ahead. Fails if the set has nothing near a
    /// loudspeaker, except for a single level one.
    pub fn new(catalogue: &'a Catalogue, wanted: &[Direction]) -> Result<Self> {
        let mut directions = wanted.to_vec();
        if directions.is_empty() {
            directions.push(Direction::level(0.0));
        }
        let mut circles = BTreeMap::new();
        for direction in &mut directions {
            let elevation = direction.elevation;
            if elevation.abs() < SAME_ANGLE {
                direction.elevation = 0.0;
            } else {
                circles
                    .entry(elevation.into())
                    .or_insert_with(|| ElevationCircle::new(catalogue, elevation));
            }
        }
        let speakers = Self {
            catalogue,
            directions,
            horizon: catalogue.horizontal_entries(),
            circles,
        };
        if speakers.directions.len() > 1 || speakers.has_raised() {
            speakers.require_sources_near()?;
        }
        Ok(speakers)
    }

    /// All loudspeakers are as far away as the source ahead.
    pub fn places(&self) -> Vec<Point> {
        let ahead = &self.catalogue.entries[nearest_source(&self.horizon, 0.0).entry];
        let distance = ahead.from_listener.length().max(SAME_PLACE);
        self.directions
            .iter()
            .map(|wanted| Point::from_spherical(wanted.azimuth, wanted.elevation, distance))
            .collect()
    }

    /// For each yaw, the index of each loudspeaker's entry in the catalogue.
    pub fn rows(&self) -> BTreeMap<Yaw, Vec<usize>> {
        let yaws = match self.directions[..] {
            [single] if self.has_raised() => self.yaws_of_raised(single),
            [single] => self.yaws_of_horizon(single.azimuth),
            _ if self.directions.iter().all(|wanted| wanted.elevation != 0.0) => whole_degrees(),
            _ => self.yaws_of_horizon(0.0),
        };
        let row = |yaw: f64| {
            let entry_of = |wanted: &Direction| self.source_for(*wanted, yaw).entry;
            (yaw.into(), self.directions.iter().map(entry_of).collect())
        };
        yaws.into_iter().map(row).collect()
    }

    fn has_raised(&self) -> bool {
        !self.circles.is_empty()
    }

    /// The source that plays for a loudspeaker, to a head at `yaw`.
    fn source_for(&self, speaker: Direction, yaw: f64) -> NearestSource {
        let azimuth = speaker.azimuth - yaw;
        match self.circles.get(&speaker.elevation.into()) {
            Some(circle) => circle.nearest_source(azimuth),
            None => nearest_source(&self.horizon, azimuth),
        }
    }

    /// The yaws at which a level loudspeaker at `azimuth` has a response that was measured exactly.
    /// Several loudspeakers share the yaws of one ahead.
    fn yaws_of_horizon(&self, azimuth: f64) -> Vec<f64> {
        let measured = self.horizon.keys();
        let mut yaws: Vec<f64> = measured.map(|source| azimuth - source.degrees()).collect();

        // A set that has all wanted directions serves a head that faces the front, also if it has
        // no source ahead.
        let is_measured = |wanted: Direction| self.source_for(wanted, 0.0).degrees_off < SAME_ANGLE;
        let is_served = |wanted: &Direction| wanted.elevation != 0.0 || is_measured(*wanted);
        if !is_measured(Direction::level(azimuth)) && self.directions.iter().all(is_served) {
            yaws.push(0.0);
        }
        yaws
    }

    /// If one ring of sources serves the loudspeaker all around, the yaws are those at which it has
    /// the ring's azimuths. On any other grid, each whole degree gets its nearest source.
    fn yaws_of_raised(&self, speaker: Direction) -> Vec<f64> {
        let entries: BTreeSet<usize> = whole_degrees()
            .into_iter()
            .map(|yaw| self.source_for(speaker, yaw).entry)
            .collect();
        let sources: Vec<Direction> = entries
            .iter()
            .map(|entry| Direction::of(self.catalogue.entries[*entry].direction_from_head()))
            .collect();
        let elevations = || sources.iter().map(|source| source.elevation);
        let is_one_ring = stats::max(elevations()) - stats::min(elevations()) < SAME_ANGLE;
        if !is_one_ring || sources.len() < FEWEST_IN_RING {
            return whole_degrees();
        }
        sources
            .iter()
            .map(|source| speaker.azimuth - source.azimuth)
            .collect()
    }

    fn require_sources_near(&self) -> Result<()> {
        for wanted in &self.directions {
            let nearest = self.source_for(*wanted, 0.0);
            if nearest.degrees_off <= FARTHEST_STAND_IN {
                continue;
            }
            let mut why = format!("has nothing near azimuth {}", wanted.azimuth);
            if wanted.elevation != 0.0 {
                why += &format!(" and elevation {}", wanted.elevation);
            }
            let source = self.catalogue.entries[nearest.entry].direction_from_head();
            let help = format!(
                "its nearest source, at {}, is {}° off, and the limit is {FARTHEST_STAND_IN}°",
                Direction::of(source).rounded(1),
                rounded(nearest.degrees_off, 1)
            );
            return Err(self.catalogue.reader.error(why).help(help));
        }
        Ok(())
    }
}

fn whole_degrees() -> Vec<f64> {
    (0..360).map(f64::from).collect()
}
