//! What each kind of calibration stores. The JSON result of its command has the same fields.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::{BoundedValue, Calibration, TimeMatch};
use crate::audio::Channel;
use crate::finding::Finding;
use crate::units::{DbSpl, Milliseconds};

/// A trim changes a level by at most this many dB. A larger difference is a fault in the rig.
const TRIM_DB: RangeInclusive<f64> = -24.0..=24.0;

// A stored value outside one of the following ranges cannot come from a working rig.
const TRIM_DELAY_MS: RangeInclusive<f64> = 0.0..=200.0;
const ROUND_TRIP_SAMPLES: RangeInclusive<f64> = -1.0..=4e6;
const MICROPHONE_FULL_SCALE_DB_SPL: RangeInclusive<f64> = 20.0..=250.0;
const ROUTE_GAIN_DB: RangeInclusive<f64> = -80.0..=40.0;
const ROUTE_DELAY_MS: RangeInclusive<f64> = -500.0..=500.0;
const UNCERTAINTY_MS: RangeInclusive<f64> = 0.0..=5000.0;
const ROUTE_FULL_SCALE_DB_SPL: RangeInclusive<f64> = 0.0..=250.0;

/// Bounds the field `field` in every item of the list `list`. `values` are that field's values.
fn bound_each(
    list: &str,
    field: &str,
    values: impl Iterator<Item = f64>,
    range: RangeInclusive<f64>,
) -> Vec<BoundedValue> {
    let bounded = values.enumerate().map(|(index, value)| BoundedValue {
        key: format!("{list}.{index}.{field}"),
        value,
        range: range.clone(),
    });
    bounded.collect()
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Latency {
    pub sample_rate: u32,
    pub buffer: u32,
    pub repeats: u32,
    pub loopbacks: Vec<RoundTrip>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RoundTrip {
    pub output: Channel,
    pub input: Channel,
    /// The median of the repeats.
    pub round_trip_samples: f64,
    pub round_trip_ms: f64,
    /// The standard deviation of the repeats.
    pub spread_samples: f64,
    pub gain_db: f64,
    pub polarity: Polarity,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Polarity {
    Normal,
    Inverted,
}

impl Calibration for Latency {
    const KIND: &str = "latency";
    const PURPOSE: &str = "The round trip through each loopback.";

    fn bounds(&self) -> Vec<BoundedValue> {
        let round_trips = self.loopbacks.iter().map(|trip| trip.round_trip_samples);
        bound_each(
            "loopbacks",
            "round_trip_samples",
            round_trips,
            ROUND_TRIP_SAMPLES,
        )
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Levels {
    /// The band in which the levels were compared, in Hz, if the loudspeakers' bands have narrowed it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub band: Option<[f64; 2]>,
    pub speakers: Vec<Trim>,
    /// What is known against these trims.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub doubts: Vec<Finding>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Trim {
    pub name: String,
    pub output: Channel,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub subwoofer: bool,
    pub gain_db: f64,
    pub delay_ms: Milliseconds,
    /// The A-weighted sound level of pink noise at −20 dBFS with this trim, if the microphone is
    /// calibrated.
    pub pink_noise_dba: Option<f64>,
}

impl Calibration for Levels {
    const KIND: &str = "levels";
    const PURPOSE: &str = "Trims that make every loudspeaker as quiet and as late as the last.";

    fn bounds(&self) -> Vec<BoundedValue> {
        let gains = self.speakers.iter().map(|trim| trim.gain_db);
        let delays = self.speakers.iter().map(|trim| trim.delay_ms.0);
        let mut bounds = bound_each("speakers", "gain_db", gains, TRIM_DB);
        bounds.extend(bound_each("speakers", "delay_ms", delays, TRIM_DELAY_MS));
        bounds
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ears {
    pub method: BalanceMethod,
    pub microphones: Vec<Balance>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BalanceMethod {
    /// One calibrator, put on each microphone in turn
    Calibrator,
    /// A loudspeaker that the head faces
    Loudspeaker,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Balance {
    pub input: Channel,
    pub gain_db: f64,
}

impl Ears {
    pub fn gain_db(&self, input: Channel) -> Option<f64> {
        self.microphones
            .iter()
            .find(|balance| balance.input == input)
            .map(|balance| balance.gain_db)
    }
}

impl Calibration for Ears {
    const KIND: &str = "ears";
    const PURPOSE: &str = "Gains that make every microphone as sensitive as the first.";

    fn bounds(&self) -> Vec<BoundedValue> {
        let gains = self.microphones.iter().map(|balance| balance.gain_db);
        bound_each("microphones", "gain_db", gains, TRIM_DB)
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Spl {
    pub calibrator_db_spl: DbSpl,
    pub microphones: Vec<Sensitivity>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sensitivity {
    pub input: Channel,
    pub tone_hz: f64,
    pub tone_dbfs: f64,
    pub tone_dba: f64,
    /// The sound level of a sine that peaks at full scale.
    pub full_scale_db_spl: DbSpl,
}

impl Spl {
    /// The full scale of the first microphone that had the calibrator on it.
    pub fn first_full_scale(&self) -> Option<DbSpl> {
        Some(self.microphones.first()?.full_scale_db_spl)
    }
}

impl Calibration for Spl {
    const KIND: &str = "spl";
    const PURPOSE: &str = "What ties dBFS to dB SPL.";

    fn bounds(&self) -> Vec<BoundedValue> {
        let levels = self
            .microphones
            .iter()
            .map(|microphone| microphone.full_scale_db_spl.0);
        bound_each(
            "microphones",
            "full_scale_db_spl",
            levels,
            MICROPHONE_FULL_SCALE_DB_SPL,
        )
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Noise {
    /// The length and the level of the sweep for which the signal-to-noise ratios hold.
    pub sweep_seconds: f64,
    pub sweep_level: f64,
    pub wanted_snr_db: f64,
    /// The length of a sweep that gives every main the wanted ratio in each octave of its band from
    /// 125 Hz to 8 kHz. It is never longer than a rig file allows.
    pub needed_seconds: f64,
    /// The ratio that `needed_seconds` gives, if no sweep is long enough for the wanted one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reachable_snr_db: Option<f64>,
    pub octaves: Vec<OctaveRatio>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub subwoofers: Vec<SubwooferRatio>,
    pub microphones: Vec<Background>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SubwooferRatio {
    pub name: String,
    pub band: [f64; 2],
    /// The signal-to-noise ratio of the subwoofer's worst response, over its whole `band`.
    pub snr_db: f64,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OctaveRatio {
    pub hertz: f64,
    /// The signal-to-noise ratio of the worst response in this octave.
    pub snr_db: f64,
    pub needed_seconds: f64,
}

/// The background noise at one microphone. Its lists have one level for each of [`Noise::octaves`].
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Background {
    pub input: Channel,
    pub a_weighted_dbfs: f64,
    pub dba: Option<f64>,
    pub octaves_dbfs: Vec<f64>,
    pub octaves_db_spl: Option<Vec<f64>>,
}

impl Calibration for Noise {
    const KIND: &str = "noise";
    const PURPOSE: &str = "The background noise, and the sweep that it calls for.";

    fn bounds(&self) -> Vec<BoundedValue> {
        Vec::new()
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Routes {
    /// The calibration holds for this dataset and the others of its run, with the equaliser that
    /// has `equaliser_checksum`.
    pub dataset: String,
    /// The checksum of the dataset's first responses.
    pub dataset_checksum: String,
    /// The fingerprint of the whole dataset. Calibrations of earlier versions lack it.
    pub dataset_fingerprint: Option<String>,
    /// The folder and the id of the run, if the dataset is that run's own. Runs of earlier versions
    /// have no id.
    pub run: Option<String>,
    pub run_id: Option<String>,
    pub equaliser_checksum: String,
    /// The largest of the loudspeakers' differences.
    pub difference_db: f64,
    /// The sound level of a full-scale tone in the loudest third octave, if an ear is
    /// calibrated.
    pub speakers_full_scale_db_spl: Option<DbSpl>,
    pub headphones_full_scale_db_spl: Option<DbSpl>,
    /// The result of `calibrate spl` on which those two levels rest.
    pub microphone_full_scale_db_spl: Option<DbSpl>,
    /// This is present only if the earphones are on different converters.
    pub right_earphone: Option<EarphoneOffset>,
    /// This is present only if the headphones have a card of their own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub second_card: Option<TimeMatch>,
    pub speakers: Vec<RouteMatch>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub followers: Vec<RouteFollower>,
}

/// The gain and delay that make the right earphone's converter equal to that of the left one.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EarphoneOffset {
    pub gain_db: f64,
    pub delay_ms: Milliseconds,
}

/// The gain and delay that make a loudspeaker's simulation equal that loudspeaker without its trim.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RouteMatch {
    pub name: String,
    pub output: Channel,
    pub gain_db: f64,
    pub delay_ms: Milliseconds,
    /// The largest difference that remains with this gain, at either ear, in a third octave from
    /// 100 Hz to 16 kHz.
    pub difference_db: f64,
}

/// Like a [`RouteMatch`], for a loudspeaker that is not compared with its simulation, such as a
/// subwoofer. Its gain and delay follow from those of the mains.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RouteFollower {
    pub name: String,
    pub output: Channel,
    pub gain_db: f64,
    pub delay_ms: Milliseconds,
}

impl Routes {
    /// The gain in dB and the delay of the simulation of the loudspeaker on `output`.
    pub fn gain_and_delay(&self, output: Channel) -> Option<(f64, Milliseconds)> {
        if let Some(main) = self.speakers.iter().find(|main| main.output == output) {
            return Some((main.gain_db, main.delay_ms));
        }
        let mut followers = self.followers.iter();
        let follower = followers.find(|follower| follower.output == output)?;
        Some((follower.gain_db, follower.delay_ms))
    }
}

impl Calibration for Routes {
    const KIND: &str = "routes";
    const PURPOSE: &str = "What makes the headphones as loud and as late as the loudspeakers.";

    fn bounds(&self) -> Vec<BoundedValue> {
        let gains = self.speakers.iter().map(|speaker| speaker.gain_db);
        let delays = self.speakers.iter().map(|speaker| speaker.delay_ms.0);
        let mut bounds = bound_each("speakers", "gain_db", gains, ROUTE_GAIN_DB);
        bounds.extend(bound_each("speakers", "delay_ms", delays, ROUTE_DELAY_MS));

        let gains = self.followers.iter().map(|follower| follower.gain_db);
        let delays = self.followers.iter().map(|follower| follower.delay_ms.0);
        bounds.extend(bound_each("followers", "gain_db", gains, ROUTE_GAIN_DB));
        bounds.extend(bound_each("followers", "delay_ms", delays, ROUTE_DELAY_MS));

        if let Some(time_match) = &self.second_card {
            bounds.push(BoundedValue {
                key: "second_card.uncertainty_ms".into(),
                value: time_match.uncertainty_ms.0,
                range: UNCERTAINTY_MS,
            });
        }
        if let Some(offset) = self.right_earphone {
            bounds.push(BoundedValue {
                key: "right_earphone.gain_db".into(),
                value: offset.gain_db,
                range: TRIM_DB,
            });
            bounds.push(BoundedValue {
                key: "right_earphone.delay_ms".into(),
                value: offset.delay_ms.0,
                range: ROUTE_DELAY_MS,
            });
        }

        for (key, level) in [
            (
                "speakers_full_scale_db_spl",
                self.speakers_full_scale_db_spl,
            ),
            (
                "headphones_full_scale_db_spl",
                self.headphones_full_scale_db_spl,
            ),
            (
                "microphone_full_scale_db_spl",
                self.microphone_full_scale_db_spl,
            ),
        ] {
            if let Some(level) = level {
                bounds.push(BoundedValue {
                    key: key.to_owned(),
                    value: level.0,
                    range: ROUTE_FULL_SCALE_DB_SPL,
                });
            }
        }
        bounds
    }
}
