//! Summarises what a file says about itself, and warns of what is known against it.

use std::path::Path;

use serde::Serialize;

use super::container::EARS;
use super::{Catalogue, SofaReader, is_sofa};
use crate::error::Result;
use crate::finding::Finding;
use crate::geometry::speakers::Loudspeaker;
use crate::geometry::{Point, Yaw, Yaws};
use crate::stats::rounded;
use crate::{input_warnings, stats};

/// The attributes that credit a dataset, each with its name for people.
const CREDITS: [(&str, &str); 5] = [
    ("AuthorContact", "Author"),
    ("Organization", "Organisation"),
    ("License", "Licence"),
    ("References", "References"),
    ("RoomDescription", "Room"),
];

/// Positions that differ by less than this many metres differ only by rounding.
const ROUNDING_METRES: f64 = 1e-6;

#[derive(Clone, Debug, Serialize)]
pub struct Info {
    pub convention: String,
    pub sample_rate: serde_json::Number,
    pub measurements: usize,
    pub receivers: usize,
    pub emitters: usize,
    pub samples: usize,
    pub title: Option<String>,
    pub created: Option<String>,
    /// The distinct directions of the listener's view.
    pub yaws: Yaws,
    /// Only datasets that aurig measured have this field and the following ones.
    pub time_zero: Option<String>,
    pub closing_check: Option<String>,
    pub missing_yaws: Option<String>,
    pub doubtful_yaws: Option<String>,
    pub unconfirmed_yaws: Option<String>,
    pub overruled: Option<String>,
    pub calibration: Option<String>,
    pub warnings: Option<String>,
    pub lowest_snr_db: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub references: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub room_size: Option<[f64; 3]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ear_height: Option<f64>,
    /// Each microphone's x, y and z in metres, if they were stated.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub microphones: Vec<[f64; 3]>,
    /// The JSON lists the loudspeakers only if one of them has a role or a band.
    #[serde(skip_serializing_if = "are_all_plain")]
    pub loudspeakers: Vec<SpeakerInfo>,
    /// The texts that credit the dataset, each with its name for people.
    #[serde(skip)]
    pub credits: Vec<(&'static str, String)>,
    /// What is known against the file. Reading the file has warned of it.
    #[serde(skip)]
    pub doubts: Vec<Finding>,
}

/// A loudspeaker as results list it. Angles are in degrees, and the distance is in metres.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct SpeakerInfo {
    pub name: String,
    pub azimuth: f64,
    pub elevation: f64,
    pub distance: f64,
    pub subwoofer: bool,
    pub band: Option<[f64; 2]>,
}

impl From<Loudspeaker> for SpeakerInfo {
    fn from(Loudspeaker { place, description }: Loudspeaker) -> Self {
        Self {
            name: description.name,
            azimuth: Yaw::from(place.azimuth()).degrees(),
            elevation: rounded(place.elevation(), 3),
            distance: rounded(place.length(), 3),
            subwoofer: description.is_subwoofer,
            band: description.band,
        }
    }
}

impl SpeakerInfo {
    pub fn place(&self) -> Point {
        Point::from_spherical(self.azimuth, self.elevation, self.distance)
    }
}

fn are_all_plain(speakers: &[SpeakerInfo]) -> bool {
    let mut speakers = speakers.iter();
    speakers.all(|speaker| !speaker.subwoofer && speaker.band.is_none())
}

impl Info {
    /// Describes a file, and warns of what is known against it.
    pub fn read(path: &Path) -> Result<Self> {
        let reader = SofaReader::open(path)?;
        if !is_sofa(path) {
            return reader.info();
        }
        if let Ok(catalogue) = Catalogue::of(reader) {
            return catalogue.info();
        }
        // A file that is unfit to be played can still be described, with the doubts that it stores.
        let info = SofaReader::open(path)?.info()?;
        for doubt in &info.doubts {
            input_warnings::warn(doubt.code, doubt.message.clone());
        }
        Ok(info)
    }
}

impl Catalogue {
    pub fn info(&self) -> Result<Info> {
        let mut info = self.reader.info()?;
        info.doubts = self.doubts();
        // With a single emitter that has no name, the file's sources may be anywhere.
        let emitters = self.emitters();
        if emitters.len() > 1 || self.has_roles() || !self.description(0).name.is_empty() {
            info.loudspeakers = emitters.into_iter().map(SpeakerInfo::from).collect();
        }
        Ok(info)
    }
}

impl SofaReader {
    /// What the file's header says. This lists no loudspeakers, and gives no warning.
    pub fn info(&self) -> Result<Info> {
        let room = self.room_shape();
        let is_measured = self.text("RigFile").is_some();
        let microphones = self.microphones()?.into_iter();
        let credit = |(attribute, label)| Some((label, self.text(attribute)?));
        let snrs = self.values("SignalToNoise")?;
        Ok(Info {
            convention: self.convention(),
            sample_rate: self.rate_as_json(),
            measurements: self.length("M"),
            receivers: self.length("R"),
            emitters: self.length("E"),
            samples: self.length("N"),
            title: self.text("Title"),
            created: self.text("DateCreated"),
            yaws: self.yaws()?,
            time_zero: self.text("TimeZero"),
            closing_check: self.text("ClosingCheck"),
            missing_yaws: self.text("MissingYaws"),
            doubtful_yaws: self.text("DoubtfulYaws"),
            unconfirmed_yaws: self.text("UnconfirmedYaws"),
            overruled: self.text("Overruled"),
            calibration: self.text("Calibration"),
            warnings: self.text("Warnings"),
            lowest_snr_db: (!snrs.is_empty()).then(|| stats::min(snrs)),
            references: self.text("References").filter(|_| is_measured),
            room_size: room.size,
            ear_height: room.ear_height,
            microphones: microphones
                .map(|place| place.0.map(|metres| rounded(metres, 6)))
                .collect(),
            loudspeakers: Vec::new(),
            credits: CREDITS.into_iter().filter_map(credit).collect(),
            doubts: self.stored_doubts(),
        })
    }

    /// Where each microphone is, in a file that aurig wrote. The list is empty unless the positions
    /// were stated: such a file otherwise has zeros, or a nominal pair of ears.
    pub fn microphones(&self) -> Result<Vec<Point>> {
        if self.text("AurigFormat").is_none() {
            return Ok(Vec::new());
        }
        let places = self.points("ReceiverPosition")?;
        let (ears, _) = EARS.as_chunks::<3>();
        let is_at =
            |place: &Point, other: [f64; 3]| (*place - Point(other)).length() < ROUNDING_METRES;
        let are_zeros = places.iter().all(|place| is_at(place, [0.0; 3]));
        let are_nominal_ears = places.len() == ears.len()
            && places
                .iter()
                .zip(ears)
                .all(|(place, ear)| is_at(place, *ear));
        if are_zeros || are_nominal_ears {
            return Ok(Vec::new());
        }
        Ok(places)
    }

    /// A whole sample rate is written without a decimal point.
    fn rate_as_json(&self) -> serde_json::Number {
        if self.rate.fract() == 0.0 {
            return (self.rate as u64).into();
        }
        serde_json::Number::from_f64(self.rate).unwrap_or(0.into())
    }

    fn yaws(&self) -> Result<Yaws> {
        let views = self.points("ListenerView")?;
        Ok(views.iter().map(|view| Yaw::from(view.azimuth())).collect())
    }
}
