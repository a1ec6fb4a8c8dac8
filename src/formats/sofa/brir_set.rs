//! A file seen as loudspeakers around a head that turns: which responses belong to which yaw.
//!
//! The loudspeakers are its emitters, or its distinct sources. Where the head stays and one source
//! circles it, as in a free-field set, they stand wherever they are wanted: a source that moves left
//! is a head that turns right.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use super::Catalogue;
use super::catalogue::SAME_PLACE;
use crate::dsp::Responses;
use crate::error::Result;
use crate::geometry::{Point, Position, Yaw, wrap};
use crate::stats;

const MOST_SPEAKERS: usize = 256;

/// In degrees. Closer angles are the same.
const SAME_ANGLE: f64 = 0.5;

/// Distances down to this share of the largest are on its sphere.
pub(super) const ONE_SPHERE: f64 = 0.9;

/// So many sources, so few degrees apart, are one that circles and not a ring of loudspeakers.
const DENSE: (usize, f64) = (7, 10.5);

/// In degrees: how far a circling source may have passed from where a loudspeaker is wanted.
const FARTHEST_STAND_IN: f64 = 25.0;

pub struct BrirSet {
    pub catalogue: Catalogue,
    /// Rising.
    pub yaws: Vec<Yaw>,
    /// Where each loudspeaker is, from the middle of them all.
    pub speakers: Vec<Point>,
    pub position: Position,
    /// Per yaw: the entry of each loudspeaker.
    pub rows: Vec<Vec<usize>>,
}

/// What is to be played, for a file that leaves open where its loudspeakers are.
#[derive(Clone, Default)]
pub struct LayoutHint {
    /// Without any: one ahead.
    pub azimuths: Vec<f64>,
    /// Of the sound, unless it is panned or its loudspeakers are named.
    pub channels: Option<usize>,
}

/// Entries by yaw and loudspeaker, and where those are.
pub(super) type Arrangement = (BTreeMap<Yaw, Vec<usize>>, Vec<Point>);

impl BrirSet {
    /// For a file of two ears.
    pub fn open(path: &Path, wish: &LayoutHint) -> Result<Self> {
        let catalogue = Catalogue::open(path)?;
        catalogue.require_ears()?;
        Self::of(catalogue, wish)
    }

    pub fn of(catalogue: Catalogue, wish: &LayoutHint) -> Result<Self> {
        let (reader, listener) = (&catalogue.reader, catalogue.entries[0].listener);
        if reader.is_of_headphones() {
            let error = reader.refusal("holds the responses of headphones, not of loudspeakers");
            return Err(error.help("`aurig hpeq` makes an equaliser of it"));
        }
        let (rows, speakers) = catalogue.arrange(wish)?;
        Ok(Self {
            yaws: rows.keys().copied().collect(),
            rows: rows.into_values().collect(),
            position: [listener.0[0], listener.0[1]].into(),
            catalogue,
            speakers,
        })
    }

    pub fn path(&self) -> &Path {
        self.catalogue.reader.path()
    }

    /// The rows and the loudspeakers that have any of these entries.
    pub fn part(&self, entries: &HashSet<usize>) -> (Vec<usize>, Vec<usize>) {
        let has = |row: usize, speaker: usize| entries.contains(&self.rows[row][speaker]);
        let (rows, speakers) = (0..self.rows.len(), 0..self.speakers.len());
        (
            rows.clone()
                .filter(|row| speakers.clone().any(|own| has(*row, own)))
                .collect(),
            speakers
                .filter(|speaker| rows.clone().any(|own| has(own, *speaker)))
                .collect(),
        )
    }

    /// The first `taps` samples for these loudspeakers, at the yaw of index `row`.
    pub fn responses(&self, row: usize, speakers: &[usize], taps: usize) -> Result<Responses> {
        let response = |speaker: &usize| self.catalogue.response(self.rows[row][*speaker], taps);
        let responses: Vec<_> = speakers.iter().map(response).collect::<Result<_>>()?;
        Ok(Responses::from_speakers(&responses, self.catalogue.rate()))
    }
}

impl Catalogue {
    pub fn require_ears(&self) -> Result<()> {
        let (reader, ears) = (&self.reader, self.receivers());
        if ears != 2 {
            return Err(reader.refusal(format!("has {ears} receivers, and not two ears")));
        }
        // Early tools wrote the ears' places the wrong way round, so the order is what counts.
        if matches!(reader.points("ReceiverPosition").as_deref(), Ok([first, second]) if first.0[1] < second.0[1] - SAME_PLACE)
        {
            tracing::warn!(
                "{} places its first ear on the right; it is taken as the left",
                reader.path().display()
            );
        }
        Ok(())
    }

    pub(super) fn arrange(&self, wish: &LayoutHint) -> Result<Arrangement> {
        let listener = self.entries[0].listener;
        if self
            .entries
            .iter()
            .any(|own| (own.listener - listener).length() > SAME_PLACE)
        {
            let error = self.reader.refusal("holds several listening positions");
            return Err(error.help("give one file for each"));
        }
        match self.circles(wish.channels) {
            true => self.place_speakers(&wish.azimuths),
            false => self.find_speakers(),
        }
    }

    /// Whether one source circles a head that stays. A few sources could as well be loudspeakers,
    /// which the `channels` of a sound then decide.
    pub fn circles(&self, channels: Option<usize>) -> bool {
        let view = self.entries[0].view;
        let is_still = self
            .entries
            .iter()
            .all(|own| own.view.degrees_from(view) < SAME_ANGLE);
        if self.reader.is_free_field() {
            return true;
        } else if !is_still || self.reader.emitters() > 1 || self.entries.len() == 1 {
            return false;
        }
        let azimuths: Vec<f64> = self.horizon().keys().map(|own| own.degrees()).collect();
        let gap = stats::median(azimuths.windows(2).map(|pair| pair[1] - pair[0]));
        match channels {
            Some(count) if count == self.entries.len() => false,
            Some(1) => azimuths.len() > 1,
            _ => azimuths.len() >= DENSE.0 && gap <= DENSE.1,
        }
    }

    /// Entries by their azimuth from the head. Of a sphere of directions only the circle nearest to
    /// the horizon serves, and of several spheres the largest.
    pub fn horizon(&self) -> BTreeMap<Yaw, usize> {
        let farthest = stats::max(self.entries.iter().map(|own| own.way.length()));
        let outer = || {
            let all = self.entries.iter().enumerate();
            all.filter(|(_, own)| own.way.length() >= ONE_SPHERE * farthest)
        };
        let least = stats::min(outer().map(|(_, own)| own.way.elevation().abs()));
        let level = outer().filter(|(_, own)| own.way.elevation().abs() <= least + SAME_ANGLE);
        // Of two in one direction, the first stays.
        level
            .rev()
            .map(|(n, own)| (own.bearing().azimuth().into(), n))
            .collect()
    }

    fn place_speakers(&self, azimuths: &[f64]) -> Result<Arrangement> {
        let azimuths = if azimuths.is_empty() {
            &[0.0]
        } else {
            azimuths
        };
        self.reader
            .within_limit(azimuths.len(), MOST_SPEAKERS, "loudspeakers")?;
        let horizon = self.horizon();
        let nearest = |azimuth: f64| {
            let after = horizon
                .range(Yaw::from(azimuth)..)
                .next()
                .or(horizon.first_key_value());
            let before = horizon
                .range(..Yaw::from(azimuth))
                .next_back()
                .or(horizon.last_key_value());
            let off = |(own, entry): (&Yaw, &usize)| (wrap(own.degrees() - azimuth).abs(), *entry);
            let both = after.into_iter().chain(before).map(off);
            both.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
        };

        // One loudspeaker gets the yaws at which it was measured, and several share those of one ahead.
        let anchor = match azimuths {
            [single] => *single,
            _ => match azimuths
                .iter()
                .find(|own| nearest(**own).0 > FARTHEST_STAND_IN)
            {
                Some(far) => {
                    return Err(self
                        .reader
                        .refusal(format!("has nothing near azimuth {far}")));
                }
                None => 0.0,
            },
        };
        let row = |measured: &Yaw| {
            let yaw = anchor - measured.degrees();
            (
                yaw.into(),
                azimuths.iter().map(|own| nearest(own - yaw).1).collect(),
            )
        };
        let distance = self.entries[nearest(0.0).1].way.length().max(SAME_PLACE);
        let place = |azimuth: &f64| Point::from_spherical(*azimuth, 0.0, distance);
        Ok((
            horizon.keys().map(row).collect(),
            azimuths.iter().map(place).collect(),
        ))
    }

    fn find_speakers(&self) -> Result<Arrangement> {
        let least = stats::min(self.entries.iter().map(|own| own.view.elevation().abs()));
        let all = self.entries.iter().enumerate();
        let mut speakers: Vec<(usize, Point)> = Vec::new();
        let mut rows: BTreeMap<Yaw, BTreeMap<usize, usize>> = BTreeMap::new();
        for (n, entry) in all.filter(|(_, own)| own.view.elevation().abs() <= least + SAME_ANGLE) {
            let is_it = |(emitter, place): &(usize, Point)| {
                *emitter == entry.emitter && (*place - entry.place).length() <= SAME_PLACE
            };
            let index = speakers.iter().position(is_it).unwrap_or_else(|| {
                speakers.push((entry.emitter, entry.place));
                speakers.len() - 1
            });
            self.reader
                .within_limit(speakers.len(), MOST_SPEAKERS, "loudspeakers")?;
            rows.entry(entry.yaw())
                .or_default()
                .entry(index)
                .or_insert(n);
        }

        if let Some((yaw, _)) = rows.iter().find(|(_, own)| own.len() < speakers.len()) {
            let count = speakers.len();
            return Err(self
                .reader
                .refusal(format!("lacks some of its {count} sources at yaw {yaw}")));
        }
        let rows = rows
            .into_iter()
            .map(|(yaw, own)| (yaw, own.into_values().collect()));
        Ok((
            rows.collect(),
            speakers.into_iter().map(|own| own.1).collect(),
        ))
    }
}
