//! Reduces a response to two rows of levels, over time and over frequency, for the report's maps.

use std::ops::Range;

use crate::analysis::interaural::ANECHOIC_SECONDS;
use crate::dsp::auditory::Auditory;
use crate::dsp::fft::Fft;
use crate::dsp::{amplitude_db, onset, peak, samples};
use crate::error::Result;
use crate::formats::sofa::{Catalogue, SeriesSet};
use crate::stats;
use crate::units::Seconds;

/// The time window begins this long before the earliest onset.
const BEFORE_FIRST_ONSET: Seconds = Seconds(0.001);

/// The time window ends this long after the latest onset. In a room it includes early reflections.
const AFTER_LAST_ONSET_ANECHOIC: Seconds = Seconds(0.004);
const AFTER_LAST_ONSET_IN_ROOM: Seconds = Seconds(0.02);

/// The time window is found from this many entries of each loudspeaker.
const PROBED_ENTRIES: usize = 4;

const MOST_TIME_COLUMNS: usize = 360;

/// The spectrum has this many auditory bands, evenly spaced in octaves between these frequencies.
const BANDS: usize = 120;
const LOWEST_HZ: f64 = 50.0;
const HIGHEST_HZ: f64 = 20000.0;

/// The maps show at most this many receivers.
const MOST_RECEIVERS: usize = 2;

/// The levels of one response, in dB.
pub struct LevelRows {
    pub over_time: Vec<f32>,
    pub over_frequency: Vec<f32>,
}

/// The times and the frequencies that all [`LevelRows`] of a dataset span.
pub struct LevelScales {
    pub time_ms: Range<f64>,
    pub frequency_hz: Range<f64>,
}

pub struct LevelAnalyser {
    pub scales: LevelScales,
    /// The samples that a row over time covers.
    window: Range<usize>,
    filters: Auditory,
}

impl LevelAnalyser {
    pub fn new(catalogue: &Catalogue, arranged: &SeriesSet) -> Result<Self> {
        let rate = catalogue.rate();
        let window = time_window(catalogue, arranged)?;
        let to_ms = |sample: usize| 1e3 * (sample as f64 - catalogue.lead as f64) / f64::from(rate);

        let highest_hz = HIGHEST_HZ.min(f64::from(rate) / 2.0);
        let centres: Vec<f64> = (0..BANDS)
            .map(|band| {
                LOWEST_HZ * (highest_hz / LOWEST_HZ).powf((band as f64 + 0.5) / BANDS as f64)
            })
            .collect();
        Ok(Self {
            scales: LevelScales {
                time_ms: to_ms(window.start)..to_ms(window.end),
                frequency_hz: LOWEST_HZ..highest_hz,
            },
            window,
            filters: Auditory::new(&centres, catalogue.taps, rate),
        })
    }

    /// The transform that one thread needs for [`Self::rows`].
    pub fn new_fft(&self) -> Fft {
        self.filters.transform()
    }

    /// The rows of one entry's first two receivers.
    pub fn rows(&self, responses: &[Vec<f32>], fft: &mut Fft) -> Vec<LevelRows> {
        let samples_per_column = self.window.len().div_ceil(MOST_TIME_COLUMNS);
        let mut rows = Vec::new();
        for response in responses.iter().take(MOST_RECEIVERS) {
            let over_time = response[self.window.clone()]
                .chunks(samples_per_column)
                .map(|column| amplitude_db(peak(column).into()) as f32)
                .collect();
            rows.push(LevelRows {
                over_time,
                over_frequency: self.filters.levels(response, fft),
            });
        }
        rows
    }
}

/// The samples around the direct sounds of all loudspeakers.
fn time_window(catalogue: &Catalogue, arranged: &SeriesSet) -> Result<Range<usize>> {
    let rate = catalogue.rate();
    let taps = catalogue.taps;
    let mut onsets = Vec::new();
    for series in &arranged.series {
        let stride = series.entries.len().div_ceil(PROBED_ENTRIES);
        for entry in series.entries.iter().step_by(stride) {
            for response in catalogue.response(*entry, taps)? {
                onsets.push(onset(&response) as f64);
            }
        }
    }
    let first_onset = stats::min(onsets.iter().copied()) as usize;
    let last_onset = stats::max(onsets) as usize;

    let after = if taps - last_onset > samples(ANECHOIC_SECONDS, rate) {
        AFTER_LAST_ONSET_IN_ROOM
    } else {
        AFTER_LAST_ONSET_ANECHOIC
    };
    let start = first_onset.saturating_sub(samples(BEFORE_FIRST_ONSET.0, rate));
    let end = taps.min(last_onset + samples(after.0, rate));
    Ok(start..end)
}
