//! What each calibration stores. Its JSON result has the same fields.

use serde::{Deserialize, Serialize};

use super::Calibration;
use crate::audio::Channel;
use crate::units::{DbSpl, Milliseconds};

/// In dB: the most that a trim may change a level. A larger difference is a fault.
const TRIM: [f64; 2] = [-24.0, 24.0];

type Bounds = Vec<(String, f64, [f64; 2])>;

fn each<T>(list: &str, items: &[T], key: &str, value: fn(&T) -> f64, range: [f64; 2]) -> Bounds {
    items
        .iter()
        .enumerate()
        .map(|(n, item)| (format!("{list}.{n}.{key}"), value(item), range))
        .collect()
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
    /// Their standard deviation.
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

    fn bounds(&self) -> Bounds {
        each(
            "loopbacks",
            &self.loopbacks,
            "round_trip_samples",
            |own| own.round_trip_samples,
            [-1.0, 4e6],
        )
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Levels {
    pub speakers: Vec<Trim>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Trim {
    pub name: String,
    pub output: Channel,
    pub gain_db: f64,
    pub delay_ms: Milliseconds,
    /// What pink noise at −20 dBFS gives with the trim, if the microphone is calibrated.
    pub pink_noise_dba: Option<f64>,
}

impl Calibration for Levels {
    const KIND: &str = "levels";
    const PURPOSE: &str = "Trims that make every loudspeaker as quiet and as late as the last.";

    fn bounds(&self) -> Bounds {
        let gains = each(
            "speakers",
            &self.speakers,
            "gain_db",
            |own| own.gain_db,
            TRIM,
        );
        [
            gains,
            each(
                "speakers",
                &self.speakers,
                "delay_ms",
                |own| own.delay_ms.0,
                [0.0, 200.0],
            ),
        ]
        .concat()
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ears {
    pub method: BalanceMethod,
    pub microphones: Vec<Balance>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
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
            .find(|own| own.input == input)
            .map(|own| own.gain_db)
    }
}

impl Calibration for Ears {
    const KIND: &str = "ears";
    const PURPOSE: &str = "Gains that make every microphone as sensitive as the first.";

    fn bounds(&self) -> Bounds {
        each(
            "microphones",
            &self.microphones,
            "gain_db",
            |own| own.gain_db,
            TRIM,
        )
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

impl Calibration for Spl {
    const KIND: &str = "spl";
    const PURPOSE: &str = "What ties dBFS to dB SPL.";

    fn bounds(&self) -> Bounds {
        each(
            "microphones",
            &self.microphones,
            "full_scale_db_spl",
            |own| own.full_scale_db_spl.0,
            [20.0, 250.0],
        )
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Noise {
    /// The sweep that the ratios are for.
    pub sweep_seconds: f64,
    pub sweep_level: f64,
    pub wanted_snr_db: f64,
    /// The sweep that gives every response that ratio in each octave from 125 Hz to 8 kHz.
    pub needed_seconds: f64,
    pub octaves: Vec<OctaveRatio>,
    pub microphones: Vec<Background>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OctaveRatio {
    pub hertz: f64,
    /// Of the worst response.
    pub snr_db: f64,
    pub needed_seconds: f64,
}

/// Lists have one level for each of [`Noise::octaves`].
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

    fn bounds(&self) -> Bounds {
        Vec::new()
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Routes {
    /// What it holds for: this dataset, the others of its run, and this equaliser.
    pub dataset: String,
    pub dataset_checksum: String,
    pub run: Option<String>,
    pub equaliser_checksum: String,
    /// The largest of the loudspeakers' differences.
    pub difference_db: f64,
    /// What a full-scale tone gives in the loudest third octave, if the ears are calibrated.
    pub speakers_full_scale_db_spl: Option<DbSpl>,
    pub headphones_full_scale_db_spl: Option<DbSpl>,
    pub speakers: Vec<RouteMatch>,
}

/// What a loudspeaker's simulation needs to equal that loudspeaker without its trim.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RouteMatch {
    pub name: String,
    pub output: Channel,
    pub gain_db: f64,
    pub delay_ms: Milliseconds,
    /// The most that then remains, at either ear, in a third octave from 100 Hz to 16 kHz.
    pub difference_db: f64,
}

impl Calibration for Routes {
    const KIND: &str = "routes";
    const PURPOSE: &str = "What makes the headphones as loud and as late as the loudspeakers.";

    fn bounds(&self) -> Bounds {
        let levels = [
            (
                "speakers_full_scale_db_spl",
                self.speakers_full_scale_db_spl,
            ),
            (
                "headphones_full_scale_db_spl",
                self.headphones_full_scale_db_spl,
            ),
        ];
        let level =
            |(key, own): (&str, Option<DbSpl>)| Some((key.to_owned(), own?.0, [0.0, 250.0]));
        [
            each(
                "speakers",
                &self.speakers,
                "gain_db",
                |own| own.gain_db,
                [-80.0, 40.0],
            ),
            each(
                "speakers",
                &self.speakers,
                "delay_ms",
                |own| own.delay_ms.0,
                [-500.0, 500.0],
            ),
            levels.into_iter().filter_map(level).collect(),
        ]
        .concat()
    }
}
