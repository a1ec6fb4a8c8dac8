//! Every response of a file, with where its loudspeaker stood and where the head looked.

use std::cell::RefCell;
use std::fmt::Display;
use std::path::Path;

use serde::Serialize;

use super::Reader;
use super::read::Table;
use crate::dsp::Responses;
use crate::dsp::convolve::convolve;
use crate::dsp::delay::{self, HALF_WIDTH};
use crate::error::{Error, Result};
use crate::geometry::{Point, Yaw};
use crate::stats::{self, rounded};

/// Each is one loudspeaker at one yaw, for all receivers.
const MOST_ENTRIES: usize = 1 << 20;
const MOST_RECEIVERS: usize = 256;

/// With their delays: 87 s at 48 kHz.
const LONGEST_RESPONSE: usize = 1 << 22;

/// In metres. Closer places are the same.
pub(super) const SAME_PLACE: f64 = 0.02;

/// In metres. Emitters that all lie farther from their source are not the drivers of one box.
const LARGEST_BOX: f64 = 0.5;

const AHEAD: Point = Point([1.0, 0.0, 0.0]);

pub struct Catalogue {
    pub reader: Reader,
    /// In the file's order.
    pub entries: Vec<Entry>,
    /// Whether the file says where its sound came from. Headphones and sound files do not.
    pub is_directed: bool,
    /// The samples of a response, with its delay.
    pub taps: usize,
    /// Samples by which all responses are late, which a short fractional delay needs.
    pub lead: usize,
    delays: Table,
    is_fractional: bool,
    /// The last measurement that was read, with its number and its taps.
    last: RefCell<([usize; 2], Responses)>,
}

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub measurement: usize,
    pub emitter: usize,
    pub listener: Point,
    pub view: Point,
    /// The loudspeaker, from the middle of its ring, or else from the listener.
    pub place: Point,
    /// The loudspeaker from the listener, along the room's axes.
    pub way: Point,
}

/// An entry as users name it, in degrees. Yaw and azimuth are within [0, 360).
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Label {
    pub yaw: f64,
    pub azimuth: Option<f64>,
    pub elevation: Option<f64>,
}

impl Label {
    /// For a table.
    pub fn cells(&self) -> [String; 3] {
        [Some(self.yaw), self.azimuth, self.elevation]
            .map(|own| own.map_or("-".into(), |own| rounded(own, 1).to_string()))
    }
}

impl Display for Label {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (self.azimuth, self.elevation) {
            (Some(azimuth), Some(0.0)) => write!(f, "azimuth {azimuth} at ")?,
            (Some(azimuth), Some(up)) => write!(f, "azimuth {azimuth}, elevation {up} at ")?,
            _ => {}
        }
        write!(f, "yaw {}", self.yaw)
    }
}

impl Entry {
    pub fn yaw(&self) -> Yaw {
        self.view.azimuth().into()
    }

    /// The loudspeaker as the head sees it.
    pub fn bearing(&self) -> Point {
        let [x, y, z] = self.way.seen_at(self.view.azimuth()).0;
        let (sin, cos) = self.view.elevation().to_radians().sin_cos();
        Point([x * cos + z * sin, y, z * cos - x * sin])
    }

    /// Where a [`Table`] has its value for a receiver.
    pub fn cell(&self, receiver: usize) -> [usize; 3] {
        [self.measurement, receiver, self.emitter]
    }
}

/// The `n`th of a list that has one each, or one for all.
fn nth(points: &[Point], n: usize) -> Option<Point> {
    points.get(n).or(points.first()).copied()
}

impl Reader {
    pub fn refusal(&self, why: impl Display) -> Error {
        Error::input(format!("{} {why}", self.path().display()))
    }

    pub(super) fn within_limit(&self, count: usize, limit: usize, what: &str) -> Result<()> {
        match count {
            0 => Err(self.refusal(format!("holds no {what}"))),
            _ if count > limit => Err(self.refusal(format!("exceeds the limit of {limit} {what}"))),
            _ => Ok(()),
        }
    }

    pub fn is_of_headphones(&self) -> bool {
        self.convention().to_lowercase().contains("headphone")
    }

    pub fn is_free_field(&self) -> bool {
        self.convention().to_lowercase().contains("freefield") && self.emitters() == 1
    }
}

impl Catalogue {
    pub fn open(path: &Path) -> Result<Self> {
        let reader = Reader::open(path)?;
        let [count, receivers, samples] = ["M", "R", "N"].map(|name| reader.length(name));
        reader.within_limit(
            count.saturating_mul(reader.emitters()),
            MOST_ENTRIES,
            "responses",
        )?;
        reader.within_limit(samples, LONGEST_RESPONSE, "samples in a response")?;
        reader
            .within_limit(receivers, MOST_RECEIVERS, "receivers")
            .map_err(|own| own.help("`aurig import` reads the BRS files of SSR"))?;
        if reader
            .values("Data.SamplingRate")?
            .iter()
            .any(|own| *own != reader.rate)
        {
            return Err(reader.refusal("has several sample rates"));
        }

        let delays = reader.table("Data.Delay")?;
        let all = || delays.values.iter().copied();
        if !all().all(|own| (0.0..LONGEST_RESPONSE as f64).contains(&own)) {
            return Err(reader.refusal("has a `Data.Delay` that is negative, huge or no number"));
        }
        let is_fractional = all().any(|own| own.fract() != 0.0);
        let ringing = if is_fractional { HALF_WIDTH } else { 0 };
        let lead = ringing.saturating_sub(stats::min(all()) as usize);

        let entries = entries(&reader)?;
        let is_placed = entries.iter().any(|own| own.way.length() > 0.0);
        Ok(Self {
            is_directed: is_placed && !reader.is_of_headphones(),
            taps: lead + samples + stats::max(all()).max(0.0).ceil() as usize + ringing,
            last: RefCell::new(([0, 0], Responses::empty(0))),
            reader,
            entries,
            lead,
            delays,
            is_fractional,
        })
    }

    pub fn receivers(&self) -> usize {
        self.reader.length("R")
    }

    /// To the nearest hertz.
    pub fn rate(&self) -> u32 {
        self.reader.rate.round() as u32
    }

    pub fn label(&self, entry: usize) -> Label {
        let (own, place) = (&self.entries[entry], self.entries[entry].place);
        Label {
            yaw: own.yaw().degrees(),
            azimuth: self
                .is_directed
                .then(|| Yaw::from(place.azimuth()).degrees()),
            elevation: self.is_directed.then(|| rounded(place.elevation(), 3)),
        }
    }

    /// The first `taps` samples at each receiver, with the file's delays.
    pub fn response(&self, entry: usize, taps: usize) -> Result<Vec<Vec<f32>>> {
        let (taps, own) = (taps.min(self.taps), &self.entries[entry]);
        // A delay's ringing reaches back from later samples.
        let key = [own.measurement, taps + HALF_WIDTH];
        let mut last = self.last.borrow_mut();
        if last.0 != key {
            *last = (key, self.reader.beginning(key[0], key[1])?);
        }

        let mut responses: Vec<Vec<f32>> = Vec::new();
        if own.emitter < last.1.speakers() {
            responses = last.1.to_channels(own.emitter);
        }
        let is_sound = |own: &Vec<f32>| own.iter().fold(true, |all, x| all & (x.abs() < 1e10));
        if responses.len() != self.receivers() || !responses.iter().all(is_sound) {
            let azimuth = rounded(own.place.azimuth(), 1);
            return Err(self.reader.refusal(format!(
                "has samples that are missing or not numbers, for the loudspeaker at {azimuth}° at yaw {}",
                own.yaw()
            )));
        }
        for (receiver, response) in responses.iter_mut().enumerate() {
            self.delay(response, self.delays.at(own.cell(receiver)).unwrap_or(0.0));
            response.resize(taps, 0.0);
        }
        Ok(responses)
    }

    fn delay(&self, response: &mut Vec<f32>, delay: f64) {
        let mut zeros = self.lead + delay as usize;
        if self.is_fractional {
            let mut taps = [0.0; 2 * HALF_WIDTH + 2];
            delay::add_impulse(&mut taps, HALF_WIDTH as f64 + delay.fract(), 1.0);
            *response = convolve(response, &taps);
            zeros -= HALF_WIDTH;
        }
        response.splice(..0, std::iter::repeat_n(0.0, zeros));
    }
}

fn entries(reader: &Reader) -> Result<Vec<Entry>> {
    let [listeners, views, sources, offsets] = [
        "ListenerPosition",
        "ListenerView",
        "SourcePosition",
        "EmitterPosition",
    ]
    .map(|name| reader.points(name));
    let (listeners, views, mut sources, offsets) = (listeners?, views?, sources?, offsets?);

    // Writers put the loudspeakers into the emitters, and leave the source at its default.
    let is_default = |own: &Point| [AHEAD, Point([0.0, 0.0, 1.0])].contains(own);
    if !sources.is_empty()
        && sources.iter().all(is_default)
        && !offsets.is_empty()
        && offsets.iter().all(|own| own.length() > LARGEST_BOX)
    {
        let name = reader.path().display();
        tracing::warn!(
            "{name} has the default `SourcePosition`, so its emitters count from the origin"
        );
        sources.clear();
    }

    let entry = |measurement: usize, emitter: usize| {
        let [listener, source] =
            [&listeners, &sources].map(|all| nth(all, measurement).unwrap_or(Point::ORIGIN));
        let offset = nth(&offsets, emitter).unwrap_or(Point::ORIGIN);
        let way = source + offset - listener;
        // Emitters around the origin are a ring, in which the listener may sit off centre.
        let is_ring = source.length() == 0.0 && offset.length() > 0.0;
        Entry {
            view: nth(&views, measurement).unwrap_or(AHEAD),
            place: if is_ring { offset } else { way },
            measurement,
            emitter,
            listener,
            way,
        }
    };
    let emitters = reader.emitters();
    let all = 0..reader.length("M") * emitters;
    Ok(all.map(|n| entry(n / emitters, n % emitters)).collect())
}
