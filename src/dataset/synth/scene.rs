//! A model with its defaults filled in. What cannot be built is refused here.

use std::sync::Arc;

use super::Model;
use crate::dsp::SAMPLE_RATES;
use crate::error::{Error, Result};
use crate::formats::sofa::{Attributes, Reader, read_head};
use crate::geometry::{Point, Position, SPEED_OF_SOUND, Yaw, Yaws, speakers};
use crate::model::head::{Head, Shape};
use crate::model::room::{MIXING, Room};
use crate::range::in_range;
use crate::stats::{self, rounded};

/// The ring and the room of Satongar (2016).
const RING: [f64; 12] = [
    0., 30., 45., 90., 110., 135., 180., 225., 250., 270., 315., 330.,
];
const DISTANCE: f64 = 2.1;
const ROOM: ([f64; 3], f64) = ([6.6, 5.8, 2.8], 0.27);

/// In metres: of a seated listener, and the least that a head keeps from a wall and a loudspeaker.
const EAR_HEIGHT: f64 = 1.2;
const CLEARANCE: [f64; 2] = [0.15, 0.3];

/// The direct sound lasts so long.
const DIRECT_SECONDS: f64 = 0.003;

const MOST_SPEAKERS: usize = 256;
const MOST_POSITIONS: usize = 900;

/// In samples, over the loudspeakers of one yaw.
const LARGEST_ROW: f64 = 6e7;

/// A model that can be built.
pub struct Scene {
    pub rate: u32,
    pub head: Arc<dyn Head>,
    pub room: Option<Room>,
    pub has_tail: bool,
    pub speakers: Vec<Point>,
    pub yaws: Vec<Yaw>,
    pub positions: Vec<Position>,
    pub length: Option<f64>,
    /// Those of a measured head.
    pub credits: Attributes,
}

/// None if the option is not given.
fn exactly<const N: usize>(name: &str, values: &[f64]) -> Result<Option<[f64; N]>> {
    let wrong = || {
        Error::input(format!(
            "{name} takes {N} numbers with decimal points, not {}",
            values.len()
        ))
    };
    (!values.is_empty())
        .then(|| values.try_into().map_err(|_| wrong()))
        .transpose()
}

impl Model {
    pub fn scene(&self, positions: &[Position], rate: u32) -> Result<Scene> {
        in_range(
            "--rate",
            rate.into(),
            SAMPLE_RATES[0].into()..=SAMPLE_RATES[1].into(),
        )?;
        let yaws: Yaws = self
            .yaw
            .as_deref()
            .unwrap_or("0:5:355")
            .parse()
            .map_err(|why| Error::input(format!("--yaw: {why}")))?;
        let (speakers, room, positions) =
            (self.speakers()?, self.room()?, self.positions(positions)?);
        check_places(&speakers, room.as_ref(), &positions)?;
        let length = self
            .length
            .map(|own| in_range("--length", own, 0.002..=30.0))
            .transpose()?;
        let ways = positions
            .iter()
            .flat_map(|at| speakers.iter().map(|own| (*own - at.point()).length()));
        let arrival = stats::max(ways) / SPEED_OF_SOUND + DIRECT_SECONDS;
        if length.is_some_and(|own| own < arrival) {
            return Err(Error::input(format!(
                "--length must be {arrival:.3} s at least, or the direct sound is cut off"
            )));
        }
        let seconds = length
            .or(room.map(|own| own.reverberation_time + (own.high - own.low).length() / 100.0))
            .unwrap_or(0.3);
        if seconds * f64::from(rate) * speakers.len() as f64 > LARGEST_ROW {
            return Err(
                Error::input("these responses are too many and too long to hold")
                    .help("give --length, or fewer --speakers"),
            );
        }

        let credits = |source: Reader| {
            let kept = [
                "AuthorContact",
                "Organization",
                "License",
                "References",
                "ListenerShortName",
            ];
            kept.into_iter()
                .filter_map(|name| Some((name, source.text(name)?)))
                .collect()
        };
        Ok(Scene {
            head: self.head(rate)?,
            credits: self
                .hrir
                .as_deref()
                .map(Reader::open)
                .transpose()?
                .map(credits)
                .unwrap_or_default(),
            has_tail: !self.no_tail,
            yaws: yaws.0,
            rate,
            room,
            speakers,
            positions,
            length,
        })
    }

    fn head(&self, rate: u32) -> Result<Arc<dyn Head>> {
        let shape = Shape {
            kind: self.head.unwrap_or_default(),
            radius: self.head_radius,
            size: exactly("--head-size", &self.head_size)?,
            ears: exactly("--ear-offset", &self.ear_offset)?,
            torso_radius: self.torso_radius,
            neck: self.neck,
            other_pinna: self.other_pinna,
        };
        let built = shape
            .build(rate)
            .map_err(|(key, why)| Error::input(format!("--{}: {why}", key.replace('_', "-"))))?;
        match &self.hrir {
            None => Ok(built),
            Some(_) if self.head.is_some() || self.head_radius.is_some() => Err(Error::input(
                "--hrir is the whole head, so it takes no --head and no measures",
            )),
            Some(path) => Ok(Arc::new(read_head(path, rate)?)),
        }
    }

    fn speakers(&self) -> Result<Vec<Point>> {
        let azimuths = if self.speakers.is_empty() {
            RING.to_vec()
        } else {
            speakers::checked(&self.speakers)?
        };
        let count = in_range(
            "the number of --speakers",
            azimuths.len() as f64,
            1.0..=MOST_SPEAKERS as f64,
        )? as usize;
        let each = |name: &str, values: &[f64], usual: f64, range: [f64; 2]| -> Result<Vec<f64>> {
            if ![0, 1, count].contains(&values.len()) {
                return Err(Error::input(format!(
                    "{name} takes one number with a decimal point, or one for each of {count} loudspeakers"
                )));
            }
            (0..count)
                .map(|n| {
                    in_range(
                        name,
                        *values.get(n).or(values.first()).unwrap_or(&usual),
                        range[0]..=range[1],
                    )
                })
                .collect()
        };
        let distances = each(
            "--distance",
            &self.distance,
            DISTANCE,
            [CLEARANCE[1], 100.0],
        )?;
        let elevations = each("--elevation", &self.elevation, 0.0, [-90.0, 90.0])?;
        let places: Vec<Point> = (0..count)
            .map(|n| Point::from_spherical(azimuths[n], elevations[n], distances[n]))
            .collect();
        match (0..count).find(|n| {
            places[..*n]
                .iter()
                .any(|own| (*own - places[*n]).length() < 0.03)
        }) {
            Some(twice) => Err(Error::input(format!(
                "two loudspeakers stand at the same place, at azimuth {}",
                azimuths[twice]
            ))),
            None => Ok(places),
        }
    }

    fn room(&self) -> Result<Option<Room>> {
        let (size, centre) = (
            exactly("--room", &self.room)?,
            exactly("--centre", &self.centre)?,
        );
        if size.is_none() && self.reverberation_time.is_none() {
            let has_detail = centre.is_some()
                || self.reflections.is_some()
                || self.walls.or(self.tail_after).is_some()
                || self.plan;
            return if has_detail {
                Err(Error::input("these options need a --room"))
            } else {
                Ok(None)
            };
        }
        let size = size.unwrap_or(ROOM.0);
        for side in size {
            in_range("each side of --room, in metres,", side, 1.0..=200.0)?;
        }
        let time = in_range(
            "--reverberation-time",
            self.reverberation_time.unwrap_or(ROOM.1),
            0.05..=20.0,
        )?;
        let mut room = Room {
            walls: self
                .walls
                .map(|own| in_range("--walls", own, 0.0..=1.0))
                .transpose()?,
            order: in_range(
                "--reflections",
                self.reflections.unwrap_or(3).into(),
                0.0..=10.0,
            )? as i32,
            is_plan: self.plan,
            mixing: self
                .tail_after
                .map(|own| in_range("--tail-after", own, 0.0..=500.0))
                .transpose()?
                .map_or(MIXING, |own| [own / 1e3; 2]),
            ..Room::new(size, EAR_HEIGHT.min(size[2] / 2.0), time)
        };
        if let Some(centre) = centre {
            (room.low, room.high) = (Point::ORIGIN - Point(centre), Point(size) - Point(centre));
        }
        Ok(Some(room))
    }

    fn positions(&self, named: &[Position]) -> Result<Vec<Position>> {
        let mut all = named.to_vec();
        if let Some(corners) = exactly::<4>("--area", &self.area)? {
            let spacing = in_range("--spacing", self.spacing.unwrap_or(0.5), 0.05..=40.0)?;
            let line = |axis: usize| -> Result<Vec<f64>> {
                let [a, b] = [
                    in_range("--area", corners[axis], -40.0..=40.0)?,
                    in_range("--area", corners[axis + 2], -40.0..=40.0)?,
                ];
                Ok((0..=((a - b).abs() / spacing + 1e-6) as u32)
                    .map(|n| a.min(b) + spacing * f64::from(n))
                    .collect())
            };
            let (xs, ys) = (line(0)?, line(1)?);
            all.extend(
                xs.iter()
                    .flat_map(|x| ys.iter().map(|y| Position::from([*x, *y])))
                    .take(MOST_POSITIONS + 1),
            );
        } else if self.spacing.is_some() {
            return Err(Error::input("--spacing needs an --area"));
        }
        all.sort_unstable();
        all.dedup();
        all.resize(all.len().max(1), Position::default());
        match all.len() > MOST_POSITIONS {
            true => Err(Error::input(format!(
                "the limit is {MOST_POSITIONS} positions"
            ))),
            false => Ok(all),
        }
    }
}

fn check_places(speakers: &[Point], room: Option<&Room>, positions: &[Position]) -> Result<()> {
    let named = |own: &Point| {
        format!(
            "the loudspeaker at azimuth {}, {} m away,",
            rounded(own.azimuth(), 1),
            rounded(own.length(), 2)
        )
    };
    if let Some(room) = room {
        let span = |n: usize| {
            format!(
                "{} to {}",
                rounded(room.low.0[n], 2),
                rounded(room.high.0[n], 2)
            )
        };
        let outside = |what: String| {
            let advice = format!(
                "it reaches from {} m forward, {} m to the left and {} m up",
                span(0),
                span(1),
                span(2)
            );
            Err(Error::input(format!("{what} lies outside the room")).help(advice))
        };
        if let Some(own) = positions
            .iter()
            .find(|own| !room.holds(own.point(), CLEARANCE[0]))
        {
            return outside(format!("the head at {own}"));
        } else if let Some(own) = speakers.iter().find(|own| !room.holds(**own, 0.0)) {
            return outside(named(own));
        }
    }
    for position in positions {
        if let Some(own) = speakers
            .iter()
            .find(|own| (**own - position.point()).length() < CLEARANCE[1] - 1e-9)
        {
            return Err(Error::input(format!(
                "{} is within {} m of the head at {position}",
                named(own),
                CLEARANCE[1]
            )));
        }
    }
    Ok(())
}
