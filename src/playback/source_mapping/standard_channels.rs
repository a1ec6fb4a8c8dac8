//! The channels of the surround layouts, and where their loudspeakers may stand.
//!
//! The directions and ranges are those of ITU-R BS.2051, as the EBU's ADM renderer (`ear`) lists
//! them. The names of the constants are the standard's: M is the middle layer and U the upper one,
//! and the number is the nominal azimuth.

use crate::geometry::speakers::{Loudspeaker, SAME_DIRECTION};
use crate::geometry::{Direction, Point};

/// A loudspeaker on the edge of a range must not fall outside it by a rounding error of this size.
const ROUNDING_DEGREES: f64 = 0.05;

/// The elevations of the middle and of the upper layer, lowest first.
const MIDDLE: [f64; 2] = [0.0, 0.0];
const UPPER: [f64; 2] = [30.0, 55.0];

/// The ranges of the left loudspeaker of each pair, in the systems 0+7+0 and 4+7+0.
const M000: SpeakerRange = SpeakerRange::new(0.0, [0.0, 0.0], MIDDLE);
const M030: SpeakerRange = SpeakerRange::new(30.0, [30.0, 45.0], MIDDLE);
const M090: SpeakerRange = SpeakerRange::new(90.0, [85.0, 110.0], MIDDLE);
const M135: SpeakerRange = SpeakerRange::new(135.0, [120.0, 150.0], MIDDLE);
const U045: SpeakerRange = SpeakerRange::new(45.0, [30.0, 45.0], UPPER);
const U135: SpeakerRange = SpeakerRange::new(135.0, [100.0, 150.0], UPPER);

/// Those of the systems 0+2+0 and 4+5+0, whose front pair has no range.
const M030_EXACT: SpeakerRange = SpeakerRange::new(30.0, [30.0, 30.0], MIDDLE);
const M110: SpeakerRange = SpeakerRange::new(110.0, [100.0, 120.0], MIDDLE);
const U030: SpeakerRange = SpeakerRange::new(30.0, [30.0, 45.0], UPPER);
const U110: SpeakerRange = SpeakerRange::new(110.0, [100.0, 135.0], UPPER);

/// The standard has no 9.1.6. Its two further pairs have the ranges of the system 9+10+3, but the
/// top middle pair may be as high as the other top pairs.
const M060: SpeakerRange = SpeakerRange::new(60.0, [45.0, 60.0], [0.0, 5.0]);
const U090: SpeakerRange = SpeakerRange::new(90.0, [90.0, 90.0], UPPER);

/// One channel of a surround layout.
#[derive(Clone, Copy)]
pub struct StandardChannel {
    pub label: &'static str,
    /// The LFE channel has no direction.
    pub range: Option<SpeakerRange>,
}

/// Where a channel's own loudspeaker may stand. All angles are in degrees.
#[derive(Clone, Copy)]
pub struct SpeakerRange {
    pub nominal: Direction,
    azimuths: [f64; 2],
    elevations: [f64; 2],
}

impl SpeakerRange {
    /// The nominal elevation is the lowest of the `elevations`.
    const fn new(azimuth: f64, azimuths: [f64; 2], elevations: [f64; 2]) -> Self {
        Self {
            nominal: Direction::new(azimuth, elevations[0]),
            azimuths,
            elevations,
        }
    }

    fn mirrored(self) -> Self {
        let [least, most] = self.azimuths;
        Self::new(-self.nominal.azimuth, [-most, -least], self.elevations)
    }

    /// Many ranges are a single angle, which no real loudspeaker meets. So an angle also counts if
    /// it is within [`SAME_DIRECTION`] of the nominal one.
    fn contains(self, place: Point) -> bool {
        let fits = |angle: f64, [least, most]: [f64; 2], nominal: f64| {
            (least - ROUNDING_DEGREES..=most + ROUNDING_DEGREES).contains(&angle)
                || (angle - nominal).abs() <= SAME_DIRECTION + ROUNDING_DEGREES
        };
        fits(place.azimuth(), self.azimuths, self.nominal.azimuth)
            && fits(place.elevation(), self.elevations, self.nominal.elevation)
    }
}

/// For each channel, the index of the main loudspeaker within its range that is nearest to its
/// nominal direction. Where two ranges meet, a loudspeaker goes to the earlier channel alone.
pub fn own_speakers(channels: &[StandardChannel], speakers: &[Loudspeaker]) -> Vec<Option<usize>> {
    let mut found = Vec::new();
    for channel in channels {
        let nearest = channel.range.and_then(|range| {
            let degrees_off =
                |index: &usize| speakers[*index].place.degrees_from(range.nominal.unit());
            (0..speakers.len())
                .filter(|index| !speakers[*index].description.is_subwoofer)
                .filter(|index| !found.contains(&Some(*index)))
                .filter(|index| range.contains(speakers[*index].place))
                .min_by(|a, b| degrees_off(a).total_cmp(&degrees_off(b)))
        });
        found.push(nearest);
    }
    found
}

const CENTRE: StandardChannel = StandardChannel {
    label: "C",
    range: Some(M000),
};

const LFE: StandardChannel = StandardChannel {
    label: "LFE",
    range: None,
};

/// A left channel and its mirror image.
fn pair([left, right]: [&'static str; 2], range: SpeakerRange) -> Vec<StandardChannel> {
    let channel = |label, range| StandardChannel {
        label,
        range: Some(range),
    };
    vec![channel(left, range), channel(right, range.mirrored())]
}

pub fn stereo() -> Vec<StandardChannel> {
    pair(["L", "R"], M030_EXACT)
}

pub fn five() -> Vec<StandardChannel> {
    [stereo(), vec![CENTRE], pair(["Ls", "Rs"], M110)].concat()
}

pub fn five_one() -> Vec<StandardChannel> {
    [stereo(), vec![CENTRE, LFE], pair(["Ls", "Rs"], M110)].concat()
}

pub fn five_one_four() -> Vec<StandardChannel> {
    [
        five_one(),
        pair(["Ltf", "Rtf"], U030),
        pair(["Ltb", "Rtb"], U110),
    ]
    .concat()
}

pub fn seven_one() -> Vec<StandardChannel> {
    let front = pair(["L", "R"], M030);
    let back = pair(["Lb", "Rb"], M135);
    let side = pair(["Ls", "Rs"], M090);
    [front, vec![CENTRE, LFE], back, side].concat()
}

pub fn seven_one_four() -> Vec<StandardChannel> {
    [
        seven_one(),
        pair(["Ltf", "Rtf"], U045),
        pair(["Ltb", "Rtb"], U135),
    ]
    .concat()
}

pub fn nine_one_six() -> Vec<StandardChannel> {
    let wide = pair(["Lw", "Rw"], M060);
    let top_front = pair(["Ltf", "Rtf"], U045);
    let top_middle = pair(["Ltm", "Rtm"], U090);
    let top_back = pair(["Ltb", "Rtb"], U135);
    [seven_one(), wide, top_front, top_middle, top_back].concat()
}
