//! Responses and spectra over yaw, as maps. Each response gives one strip of each.

use std::ops::Range;

use super::{receiver_name, step_label};
use crate::analysis::interaural::ROOMLESS;
use crate::dsp::auditory::Auditory;
use crate::dsp::fft::Fft;
use crate::dsp::{amplitude_db, onset, peak, samples};
use crate::error::Result;
use crate::formats::sofa::{Arranged, Catalogue, Series};
use crate::present::plot::{Axis, Cell, Figure, Map};
use crate::stats;

/// In seconds: the maps begin so long before the earliest arrival, and end so long after the latest:
/// of a head alone, and in a room.
const BEFORE: f64 = 0.001;
const AFTER: [f64; 2] = [0.004, 0.02];

const MOST_COLUMNS: usize = 360;
const BANDS: usize = 120;
const BAND: [f64; 2] = [50.0, 20000.0];

/// In dB below the highest value: for time and for frequency.
const DEPTHS: [f64; 2] = [50.0, 40.0];

/// Per receiver, of the first two: levels over time, and over frequency.
pub type Strips = Vec<[Vec<f32>; 2]>;

pub struct Maps {
    window: Range<usize>,
    axes: [Axis; 2],
    names: [String; 2],
    auditory: Auditory,
}

impl Maps {
    pub fn new(catalogue: &Catalogue, arranged: &Arranged) -> Result<Self> {
        let (rate, taps, mut onsets) = (catalogue.rate(), catalogue.taps, Vec::new());
        for series in &arranged.series {
            for entry in series
                .entries
                .iter()
                .step_by(series.entries.len().div_ceil(4))
            {
                onsets.extend(
                    catalogue
                        .response(*entry, taps)?
                        .iter()
                        .map(|own| onset(own) as f64),
                );
            }
        }
        let [first, last] =
            [stats::min(onsets.clone()), stats::max(onsets)].map(|own| own as usize);
        let after = AFTER[usize::from(taps - last > samples(ROOMLESS, rate))];
        let window =
            first.saturating_sub(samples(BEFORE, rate))..taps.min(last + samples(after, rate));

        let ms = |sample: usize| 1e3 * (sample as f64 - catalogue.lead as f64) / f64::from(rate);
        let [low, high] = [BAND[0], BAND[1].min(f64::from(rate) / 2.0)];
        let centre = |n: usize| low * (high / low).powf((n as f64 + 0.5) / BANDS as f64);
        Ok(Self {
            axes: [
                Axis::new("Time (ms)", ms(window.start)..ms(window.end)),
                Axis::new("Frequency (Hz)", low..high),
            ],
            names: [0, 1].map(|own| receiver_name(catalogue, own)),
            auditory: Auditory::new(&(0..BANDS).map(centre).collect::<Vec<_>>(), taps, rate),
            window,
        })
    }

    pub fn transform(&self) -> Fft {
        self.auditory.transform()
    }

    pub fn strips(&self, responses: &[Vec<f32>], fft: &mut Fft) -> Strips {
        let strips = |response: &Vec<f32>| {
            let columns =
                response[self.window.clone()].chunks(self.window.len().div_ceil(MOST_COLUMNS));
            [
                columns
                    .map(|own| amplitude_db(peak(own).into()) as f32)
                    .collect(),
                self.auditory.levels(response, fft),
            ]
        };
        responses.iter().take(2).map(strips).collect()
    }

    /// `all` are by entry. Every loudspeaker gets the same colours.
    pub fn figure(&self, arranged: &Arranged, series: &Series, all: &[Option<Strips>]) -> Figure {
        let drawn = || {
            arranged
                .steps
                .iter()
                .zip(&series.entries)
                .filter_map(|(step, entry)| Some((*step, all[*entry].as_ref()?)))
        };
        let mut cells = Vec::new();
        for (kind, what) in ["response", "spectrum in auditory bands"]
            .into_iter()
            .enumerate()
        {
            let levels = all.iter().flatten().flatten().flat_map(|own| &own[kind]);
            let top = stats::max(levels.map(|own| f64::from(*own))).ceil();
            for receiver in 0..drawn().next().map_or(0, |own| own.1.len()) {
                cells.push(Cell::Map(Map {
                    title: format!("{}: {what}", self.names[receiver]),
                    x: self.axes[kind].clone(),
                    logarithmic: kind == 1,
                    y_label: step_label(arranged.along),
                    rows: drawn()
                        .map(|(step, own)| (step, own[receiver][kind].clone()))
                        .collect(),
                    // Half a decibel keeps zero out of the middle, which would mean a signed value.
                    colours: Axis::new("Level (dB)", top - DEPTHS[kind]..top + 0.5),
                }));
            }
        }
        Figure::pairs(cells)
    }
}
