//! Checks a model, and fills in its defaults. Whatever cannot be synthesised is refused here.

mod descriptions;
mod head;
mod positions;
mod room;
mod speakers;

use std::sync::Arc;

use super::model::SceneModel;
use crate::dsp::SAMPLE_RATES;
use crate::error::{Error, Result};
use crate::formats::sofa::Attributes;
use crate::geometry::speakers::SpeakerDescription;
use crate::geometry::{Point, Position, SPEED_OF_SOUND, Yaw, Yaws};
use crate::model::head::Head;
use crate::model::loudspeaker::LoudspeakerModel;
use crate::model::room::Room;
use crate::range::in_range;
use crate::stats::{self, rounded};
use crate::units::Seconds;

const DEFAULT_YAWS: &str = "0:5:355";
const DEFAULT_SEED: u32 = 1;

/// The least distance in metres from the centre of the head to a wall, and to a loudspeaker.
const WALL_CLEARANCE: f64 = 0.15;
const SPEAKER_CLEARANCE: f64 = 0.3;

/// How long the direct sound lasts after it has arrived.
const DIRECT_SOUND: Seconds = Seconds(0.003);

/// The responses of one yaw are in memory together. They may have this many samples at each ear.
const MOST_SAMPLES_PER_YAW: f64 = 6e7;

/// For estimating that memory: the length of a response without a room, which allows for 100 m, and
/// the metres of a room's diagonal that add one second of image sources.
const ANECHOIC_ESTIMATE: Seconds = Seconds(0.3);
const DIAGONAL_METRES_PER_SECOND: f64 = 100.0;

/// A model that can be synthesised.
pub struct Scene {
    pub rate: u32,
    pub head: Arc<dyn Head>,
    pub room: Option<Room>,
    has_tail: bool,
    /// The seed of the tails' noise.
    pub seed: u32,
    pub speakers: Vec<Point>,
    /// The name and the role of each loudspeaker.
    pub speaker_descriptions: Vec<SpeakerDescription>,
    pub yaws: Vec<Yaw>,
    /// The listening positions, of which there is at least one.
    pub positions: Vec<Position>,
    /// The length of the responses, if the user gives one.
    pub length: Option<Seconds>,
    /// The model's options, for the file's `Comment`.
    pub description: String,
    /// The credits of a measured head, and what is known against it.
    pub head_attributes: Attributes,
}

impl Scene {
    /// The room, unless there is none or its diffuse tail is left out.
    pub fn room_with_tail(&self) -> Option<Room> {
        self.room.filter(|_| self.has_tail)
    }

    /// The filters of the loudspeaker with this index, if it is a subwoofer. A main is ideal.
    pub fn subwoofer(&self, speaker: usize) -> Option<LoudspeakerModel> {
        let description = &self.speaker_descriptions[speaker];
        description.is_subwoofer.then_some(LoudspeakerModel {
            is_subwoofer: true,
            band: description.band,
            ..LoudspeakerModel::default()
        })
    }
}

impl SceneModel {
    /// The scene for these positions and those of the model's area, at the sample rate `rate`.
    pub fn scene(&self, positions: &[Position], rate: u32) -> Result<Scene> {
        let [lowest_rate, highest_rate] = SAMPLE_RATES;
        in_range(
            "--rate",
            rate.into(),
            lowest_rate.into()..=highest_rate.into(),
        )?;
        let yaws: Yaws = self
            .yaw
            .as_deref()
            .unwrap_or(DEFAULT_YAWS)
            .parse()
            .map_err(|why| Error::input(format!("--yaw: {why}")))?;
        let speakers = speakers::places(self)?;
        let speaker_descriptions = descriptions::all(self, &speakers)?;
        let room = room::build(self)?;
        let positions = positions::all(self, positions)?;

        if let Some(room) = &room {
            require_inside(room, &speakers, &positions)?;
        }
        require_clearance(&speakers, &positions)?;
        let length = self.length.map(Seconds);
        if let Some(length) = length {
            check_length(length, &speakers, &positions)?;
        }
        check_memory(
            length.unwrap_or_else(|| estimated_length(room)),
            rate,
            speakers.len(),
        )?;

        Ok(Scene {
            rate,
            head: head::build(self, rate)?,
            room,
            has_tail: !self.no_tail,
            seed: self.seed.unwrap_or(DEFAULT_SEED),
            speakers,
            speaker_descriptions,
            yaws: yaws.0,
            positions,
            length,
            description: self.description(),
            head_attributes: head::attributes(self)?,
        })
    }
}

/// The `N` numbers of an option, or `None` if the option is not given.
fn exactly<const N: usize>(option: &str, values: &[f64]) -> Result<Option<[f64; N]>> {
    if values.is_empty() {
        return Ok(None);
    }
    match values.try_into() {
        Ok(numbers) => Ok(Some(numbers)),
        Err(_) => Err(Error::input(format!(
            "{option} takes {N} numbers with decimal points, not {}",
            values.len()
        ))),
    }
}

fn require_inside(room: &Room, speakers: &[Point], positions: &[Position]) -> Result<()> {
    for position in positions {
        if !room.contains(position.point(), WALL_CLEARANCE) {
            return Err(outside(room, &format!("the head at {position}")));
        }
    }
    for speaker in speakers {
        if !room.contains(*speaker, 0.0) {
            return Err(outside(room, &speaker_name(*speaker)));
        }
    }
    Ok(())
}

fn outside(room: &Room, what: &str) -> Error {
    let span = |axis: usize| {
        format!(
            "{} to {}",
            rounded(room.low.0[axis], 2),
            rounded(room.high.0[axis], 2)
        )
    };
    Error::input(format!("{what} lies outside the room")).help(format!(
        "it reaches from {} m forward, {} m to the left and {} m up",
        span(0),
        span(1),
        span(2)
    ))
}

fn require_clearance(speakers: &[Point], positions: &[Position]) -> Result<()> {
    // A loudspeaker at exactly the least distance must pass, whatever the rounding.
    const ROUNDING: f64 = 1e-9;

    for position in positions {
        for speaker in speakers {
            if (*speaker - position.point()).length() < SPEAKER_CLEARANCE - ROUNDING {
                return Err(Error::input(format!(
                    "{} is within {SPEAKER_CLEARANCE} m of the head at {position}",
                    speaker_name(*speaker)
                )));
            }
        }
    }
    Ok(())
}

fn speaker_name(place: Point) -> String {
    format!(
        "the loudspeaker at azimuth {}, {} m away,",
        rounded(place.azimuth(), 1),
        rounded(place.length(), 2)
    )
}

/// Fails if `length` is out of range, or would cut off the direct sound of any loudspeaker.
fn check_length(length: Seconds, speakers: &[Point], positions: &[Position]) -> Result<()> {
    in_range("--length", length.0, 0.002..=30.0)?;
    let mut distances = Vec::new();
    for position in positions {
        distances.extend(
            speakers
                .iter()
                .map(|speaker| (*speaker - position.point()).length()),
        );
    }
    let shortest = Seconds(stats::max(distances) / SPEED_OF_SOUND + DIRECT_SOUND.0);
    if length < shortest {
        return Err(Error::input(format!(
            "--length must be {shortest:.3} s at least, or the direct sound is cut off"
        )));
    }
    Ok(())
}

fn estimated_length(room: Option<Room>) -> Seconds {
    let Some(room) = room else {
        return ANECHOIC_ESTIMATE;
    };
    let diagonal = (room.high - room.low).length();
    Seconds(room.reverberation_time + diagonal / DIAGONAL_METRES_PER_SECOND)
}

fn check_memory(length: Seconds, rate: u32, speakers: usize) -> Result<()> {
    if length.0 * f64::from(rate) * speakers as f64 > MOST_SAMPLES_PER_YAW {
        let error = Error::input("these responses are too many and too long to hold");
        return Err(error.help("give --length, or fewer --speakers"));
    }
    Ok(())
}
