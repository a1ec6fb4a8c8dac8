//! Finds out whether a file has left and right exchanged, quickly enough for every opening.
//!
//! The time differences and the verdict are those of `aurig analyse`, but they come from a sample
//! of the responses. A good file costs the beginnings of five responses. Only a file that looks
//! wrong in those is examined further.

use crate::analysis::figures::{Figures, InterauralFigures};
use crate::analysis::interaural::{ANECHOIC_SECONDS, Correlator};
use crate::analysis::outliers::{self, MeasuredSource};
use crate::dsp::octaves::Octaves;
use crate::dsp::{SAMPLE_RATES, onset, peak, samples};
use crate::geometry::Point;
use crate::stats;

/// The numbers of sources in the first look, and in the closer one.
const FIRST_LOOK: usize = 5;
const CLOSER_LOOK: usize = 64;

/// A source is to one side if the sine of its angle from the median plane exceeds this.
const LEAST_SIDEWAYS: f64 = 0.3;

/// This much of a response is read at first. It holds the direct sound from up to 17 m away.
const BEGINNING_SECONDS: f64 = 2.0 * ANECHOIC_SECONDS;

/// A beginning whose peak is less than this many times its RMS value holds only noise.
const LEAST_CREST_FACTOR: f64 = 8.0;

/// Steps of this share through a list spread evenly, and follow no period of its loudspeakers.
const GOLDEN_SHARE: f64 = 0.618_033_988_749_895;

/// The two ears' responses of a file.
pub(super) struct EarResponses<'a> {
    pub rate: u32,
    /// The length of a whole response.
    pub taps: usize,
    /// For each entry, where the file says that the source was, relative to the head.
    pub bearings: Vec<Point>,
    /// Reads a number of samples of an entry, or gives `None` if they are damaged.
    pub read: &'a dyn Fn(usize, usize) -> Option<Vec<Vec<f32>>>,
}

impl EarResponses<'_> {
    /// If the file looks mirrored, gives the number of sources that reach the far ear first, and the
    /// number that were examined.
    pub fn mirrored(&self) -> Option<[usize; 2]> {
        let [lowest, highest] = SAMPLE_RATES;
        let lateral = self.lateral_entries();
        if lateral.is_empty() || !(lowest..=highest).contains(&self.rate) {
            return None;
        }
        let mut correlator = Correlator::new(&Octaves::new(self.rate), self.rate);

        let first = self.examine(&spread(&lateral, FIRST_LOOK), &mut correlator);
        let is_right = |source: &&ExaminedSource| {
            source.has_time_difference() && outliers::mirrored(&[source.measured()]).is_none()
        };
        if 5 * first.iter().filter(is_right).count() >= 4 * first.len() {
            return None;
        }

        let closer = self.examine(&spread(&lateral, CLOSER_LOOK), &mut correlator);
        let measured: Vec<MeasuredSource> = closer.iter().map(ExaminedSource::measured).collect();
        outliers::mirrored(&measured)
    }

    fn lateral_entries(&self) -> Vec<usize> {
        let is_lateral = |entry: &usize| {
            let bearing = self.bearings[*entry];
            bearing.0[1].abs() > LEAST_SIDEWAYS * bearing.length()
        };
        (0..self.bearings.len()).filter(is_lateral).collect()
    }

    fn examine(&self, entries: &[usize], correlator: &mut Correlator) -> Vec<ExaminedSource> {
        let mut examined = Vec::new();
        for &entry in entries {
            let broadband = InterauralFigures {
                itd: self.time_difference(entry, correlator),
                ..InterauralFigures::default()
            };
            examined.push(ExaminedSource {
                bearing: self.bearings[entry],
                figures: Figures {
                    receivers: Vec::new(),
                    ears: vec![broadband],
                },
            });
        }
        examined
    }

    /// A damaged or silent response has none. The command that needs the response reports that.
    fn time_difference(&self, entry: usize, correlator: &mut Correlator) -> Option<f64> {
        let beginning = samples(BEGINNING_SECONDS, self.rate);
        let mut ears = (self.read)(entry, beginning)?;
        if beginning < self.taps && !ears.iter().any(|ear| holds_direct_sound(ear)) {
            ears = (self.read)(entry, self.taps)?;
        }
        let [left, right] = &ears[..] else {
            return None;
        };
        if peak(left) == 0.0 || peak(right) == 0.0 {
            return None;
        }
        let first_onset = onset(left).min(onset(right));
        correlator
            .time_differences([left, right], first_onset)
            .broadband
    }
}

struct ExaminedSource {
    bearing: Point,
    /// Only the broadband time difference is filled in.
    figures: Figures,
}

impl ExaminedSource {
    fn has_time_difference(&self) -> bool {
        self.figures.ears[0].itd.is_some()
    }

    fn measured(&self) -> MeasuredSource<'_> {
        MeasuredSource {
            bearing: self.bearing,
            band: [0.0, f64::INFINITY],
            figures: &self.figures,
        }
    }
}

/// Whether a sound arrives in the first half of a response's beginning.
fn holds_direct_sound(beginning: &[f32]) -> bool {
    let rms = stats::rms(beginning.iter().copied().map(f64::from));
    let stands_out = f64::from(peak(beginning)) > LEAST_CREST_FACTOR * rms;
    stands_out && onset(beginning) < beginning.len() / 2
}

/// At most `count` of the `entries`, from all over the file and in its order.
fn spread(entries: &[usize], count: usize) -> Vec<usize> {
    if entries.len() <= count {
        return entries.to_vec();
    }
    let mut chosen = Vec::new();
    for step in 0..count {
        let share = (step as f64 * GOLDEN_SHARE).fract();
        chosen.push(entries[(share * entries.len() as f64) as usize]);
    }
    chosen.sort_unstable();
    chosen.dedup();
    chosen
}
