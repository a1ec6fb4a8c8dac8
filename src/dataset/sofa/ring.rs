//! A SOFA file seen as loudspeakers around a head that turns: which responses belong to which yaw.
//!
//! The loudspeakers are its emitters, or its distinct sources. A free-field set, in which the source
//! moves, counts as one loudspeaker: a source that moves left is a head that turns right.

use std::collections::BTreeMap;
use std::path::Path;

use super::Reader;
use crate::analysis::responses::Responses;
use crate::dsp::convolve::convolve;
use crate::dsp::delay::{self, HALF_WIDTH};
use crate::error::{Error, Result};
use crate::geometry::{Point, Position, Yaw};
use crate::stats;

const MOST_SPEAKERS: usize = 256;
const MOST_MEASUREMENTS: usize = 1 << 20;

/// With their delays: 87 s at 48 kHz.
const LONGEST_RESPONSE: usize = 1 << 22;

/// In degrees and metres. Closer angles and places are the same.
const SAME_ANGLE: f64 = 0.5;
const SAME_PLACE: f64 = 0.02;

/// Distances down to this share of the largest are on its sphere.
const ONE_SPHERE: f64 = 0.9;

pub struct Ring {
    pub reader: Reader,
    /// Rising.
    pub yaws: Vec<Yaw>,
    /// Where each loudspeaker is, from the middle of them all.
    pub speakers: Vec<Point>,
    pub position: Position,
    /// The samples of a response, with its delay.
    pub taps: usize,
    /// Samples by which all responses are late, which a fractional delay needs.
    pub lead: usize,
    /// Per yaw: the measurement of each source.
    rows: Vec<Vec<usize>>,
    /// With the lengths of its axes: measurement, ear and emitter. A length of 1 holds for all.
    delays: (Vec<f64>, [usize; 3]),
}

/// The `n`th of a list that has one each, or one for all.
fn nth(points: &[Point], n: usize) -> Option<Point> {
    points.get(n).or(points.first()).copied()
}

fn refusal(reader: &Reader, why: impl std::fmt::Display) -> Error {
    Error::input(format!("{} {why}", reader.path().display()))
}

fn within_limit(reader: &Reader, count: usize, limit: usize, what: &str) -> Result<()> {
    match count {
        0 => Err(refusal(reader, format!("holds no {what}"))),
        _ if count > limit => Err(refusal(
            reader,
            format!("exceeds the limit of {limit} {what}"),
        )),
        _ => Ok(()),
    }
}

impl Ring {
    /// `azimuth` is where the loudspeaker of a free-field set is to stand.
    pub fn open(path: &Path, azimuth: f64) -> Result<Self> {
        let reader = Reader::open(path)?;
        let [count, ears, emitters, samples] = ["M", "R", "E", "N"].map(|name| reader.length(name));
        if reader.convention().contains("Headphone") {
            return Err(refusal(
                &reader,
                "holds the responses of headphones, not of loudspeakers",
            )
            .help("`aurig hpeq` makes an equaliser of it"));
        } else if ears != 2 {
            return Err(refusal(
                &reader,
                format!("has {ears} receivers, and not two ears"),
            ));
        }
        within_limit(&reader, count, MOST_MEASUREMENTS, "measurements")?;
        within_limit(&reader, samples, LONGEST_RESPONSE, "samples in a response")?;

        let Arrangement {
            listener,
            sources,
            rows,
        } = Arrangement::of(&reader, azimuth)?;
        within_limit(
            &reader,
            sources.len().saturating_mul(emitters),
            MOST_SPEAKERS,
            "loudspeakers",
        )?;
        // Early tools wrote the ears' places the wrong way round, so the order is what counts.
        if matches!(reader.points("ReceiverPosition").as_deref(), Ok([first, second]) if first.0[1] < second.0[1] - SAME_PLACE)
        {
            tracing::warn!(
                "{} places its first ear on the right; it is played on the left",
                path.display()
            );
        }
        let offsets = reader.points("EmitterPosition")?;
        let mut speakers = Vec::new();
        for source in sources {
            for emitter in 0..emitters {
                let offset = nth(&offsets, emitter).unwrap_or(Point::ORIGIN);
                // Emitters around the origin are a ring, in which the listener may sit off centre.
                let is_ring = source.length() == 0.0 && offset.length() > 0.0;
                speakers.push(if is_ring {
                    offset
                } else {
                    source + offset - listener
                });
            }
        }

        let delays = reader.delays()?;
        if !delays
            .0
            .iter()
            .all(|own| (0.0..LONGEST_RESPONSE as f64).contains(own))
        {
            return Err(refusal(
                &reader,
                "has a `Data.Delay` that is negative, huge or no number",
            ));
        }
        let longest = stats::max(delays.0.iter().copied()).max(0.0).ceil() as usize;
        let is_whole = delays.0.iter().all(|own| own.fract() == 0.0);
        let lead = if is_whole { 0 } else { HALF_WIDTH };
        Ok(Self {
            yaws: rows.keys().copied().collect(),
            rows: rows.into_values().collect(),
            position: [listener.0[0], listener.0[1]].into(),
            taps: samples + longest + 2 * lead,
            reader,
            speakers,
            lead,
            delays,
        })
    }

    /// The first `taps` samples for these distinct loudspeakers, at the yaw of index `row`.
    pub fn responses(&self, row: usize, speakers: &[usize], taps: usize) -> Result<Responses> {
        let (taps, emitters) = (taps.min(self.taps), self.reader.length("E"));
        let mut responses = vec![Vec::new(); speakers.len()];
        for (source, measurement) in self.rows[row].iter().enumerate() {
            let is_own = |speaker: &usize| speaker / emitters == source;
            if !speakers.iter().any(is_own) {
                continue;
            }
            let mut all = self.reader.beginning(*measurement, taps)?;
            for (pair, speaker) in responses
                .iter_mut()
                .zip(speakers)
                .filter(|(_, own)| is_own(own))
            {
                let emitter = speaker % emitters;
                *pair = all.get_mut(emitter).map(std::mem::take).unwrap_or_default();
                let is_sound =
                    |own: &Vec<f32>| own.iter().fold(true, |all, x| all & (x.abs() < 1e10));
                if pair.len() != 2 || !pair.iter().all(is_sound) {
                    let (number, yaw) = (speaker + 1, self.yaws[row]);
                    let why = format!(
                        "has samples that are missing or not numbers, for loudspeaker {number} at yaw {yaw}"
                    );
                    return Err(refusal(&self.reader, why));
                }
                for (ear, response) in pair.iter_mut().enumerate() {
                    self.delay(response, [*measurement, ear, emitter]);
                    response.resize(taps, 0.0);
                }
            }
        }
        Ok(responses)
    }

    fn delay(&self, response: &mut Vec<f32>, place: [usize; 3]) {
        let (delays, lengths) = &self.delays;
        let index = (0..3).fold(0, |index, n| {
            index * lengths[n] + place[n].min(lengths[n] - 1)
        });
        let delay = delays.get(index).copied().unwrap_or(0.0);
        if self.lead > 0 {
            let mut taps = [0.0; 2 * HALF_WIDTH + 2];
            delay::add_impulse(&mut taps, self.lead as f64 + delay.fract(), 1.0);
            *response = convolve(response, &taps);
        }
        response.splice(..0, std::iter::repeat_n(0.0, delay as usize));
    }
}

struct Arrangement {
    listener: Point,
    sources: Vec<Point>,
    /// Per yaw: the measurement of each source.
    rows: BTreeMap<Yaw, Vec<usize>>,
}

impl Arrangement {
    fn of(reader: &Reader, azimuth: f64) -> Result<Self> {
        let [listeners, views, places] =
            ["ListenerPosition", "ListenerView", "SourcePosition"].map(|name| reader.points(name));
        let (listeners, views, places) = (listeners?, views?, places?);
        let listener = nth(&listeners, 0).unwrap_or(Point::ORIGIN);
        if listeners
            .iter()
            .any(|own| (*own - listener).length() > SAME_PLACE)
        {
            return Err(
                refusal(reader, "holds several listening positions").help("give one file for each")
            );
        }

        let view = |n: usize| nth(&views, n).unwrap_or(Point([1.0, 0.0, 0.0]));
        let place = |n: usize| nth(&places, n).unwrap_or(Point::ORIGIN);
        let free_field = reader.convention().contains("FreeField") && reader.length("E") == 1;

        // Of a sphere of directions only the circle nearest to the horizon serves, and of several
        // spheres the largest.
        let tilt = |n: usize| match free_field {
            true => (place(n) - listener).elevation().abs(),
            false => view(n).elevation().abs(),
        };
        let distance = |n: usize| (place(n) - listener).length();
        let farthest = stats::max((0..reader.length("M")).map(distance));
        let all = (0..reader.length("M"))
            .filter(|n| !free_field || distance(*n) >= ONE_SPHERE * farthest);
        let least = stats::min(all.clone().map(tilt));
        let mut sources: Vec<Point> = Vec::new();
        let mut rows: BTreeMap<Yaw, BTreeMap<usize, usize>> = BTreeMap::new();
        for n in all.filter(|n| tilt(*n) <= least + SAME_ANGLE) {
            let (mut yaw, mut source) = (view(n).azimuth(), place(n));
            if free_field {
                yaw += azimuth - (source - listener).azimuth();
                let wanted =
                    listener + Point::from_spherical(azimuth, 0.0, distance(n).max(SAME_PLACE));
                source = sources.first().copied().unwrap_or(wanted);
            }
            let known = sources
                .iter()
                .position(|own| (*own - source).length() <= SAME_PLACE);
            let index = known.unwrap_or_else(|| {
                sources.push(source);
                sources.len() - 1
            });
            within_limit(reader, sources.len(), MOST_SPEAKERS, "sources")?;
            rows.entry(yaw.into())
                .or_default()
                .entry(index)
                .or_insert(n);
        }

        if let Some((yaw, _)) = rows.iter().find(|(_, own)| own.len() < sources.len()) {
            return Err(refusal(
                reader,
                format!("lacks some of its {} sources at yaw {yaw}", sources.len()),
            ));
        }
        let rows = rows
            .into_iter()
            .map(|(yaw, own)| (yaw, own.into_values().collect()));
        Ok(Self {
            listener,
            sources,
            rows: rows.collect(),
        })
    }
}
