//! Judges one sweep of a recording. A loudspeaker without a response at both ears is left out. One
//! whose response is only impaired is kept, and the dataset records the doubt.

use std::ops::Range;

use super::track::{Arrival, Track};
use crate::analysis::raw_sweep::{first_click, is_clipped};
use crate::analysis::sweep_fit::{ArrivalCheck, Misfit};
use crate::dataset::remarks::Remarks;
use crate::dsp::{amplitude_db, energy, energy_db, samples};
use crate::finding::Code;
use crate::stats;

const EARS: [&str; 2] = ["left", "right"];

/// No head shadows an ear by this much, so a fainter one has only crosstalk.
const DEEPEST_SHADOW_DB: f64 = 40.0;

/// The highest frequencies of a room need about this long to decay after the sweep.
const SHORTEST_TAIL_SECONDS: f64 = 0.2;

/// Noise is heard as a false reverberation unless it is this far below a response's peak.
const LEAST_PEAK_TO_NOISE_DB: f64 = 50.0;

/// The noise is the median power of blocks of this length, which passes over the harmonics.
const NOISE_BLOCK_SECONDS: f64 = 0.005;

pub struct SweepCheck<'a> {
    /// The loudspeaker and its file, as messages name them.
    pub subject: String,
    pub track: &'a Track<'a>,
    pub remarks: &'a Remarks<'a>,
}

impl SweepCheck<'_> {
    /// Warns of each fault, and gives the arrival back if its response can be used.
    pub fn usable(&self, arrival: Option<Arrival>) -> Option<Arrival> {
        let Some(arrival) = arrival else {
            let problem = "has no response: it was silent, the recording ends before it, or \
                           another sweep was played";
            return self.leave_out(Code::SpeakerSilent, problem);
        };
        let index = arrival.index;
        if self.is_of_other_sweep(index) {
            let problem = "does not fit the sweep, since its octaves arrive at different times";
            return self.leave_out(Code::NotAResponse, problem);
        }
        if let Some(ear) = self.silent_ear(index) {
            let problem = format!("has no response at the {} ear", EARS[ear]);
            return self.leave_out(Code::MicrophoneSilent, &problem);
        }
        self.check_ends(index);
        self.check_waveform(index);
        self.check_noise(index);
        Some(arrival)
    }

    fn leave_out(&self, code: Code, problem: &str) -> Option<Arrival> {
        let message = format!("{} {problem}; it is left out", self.subject);
        self.remarks.warn(code, message);
        None
    }

    fn doubt(&self, code: Code, problem: &str) {
        self.remarks
            .doubt(code, format!("{} {problem}", self.subject));
    }

    fn is_of_other_sweep(&self, index: usize) -> bool {
        let track = self.track;
        let check = ArrivalCheck::new(track.sweep.samples.len(), track.rate(), track.sweep.band);
        track.deconvolved.iter().all(|ear| {
            let misfit = check.misfit(&ear[track.surroundings(index)]);
            matches!(misfit, Some(Misfit::OtherSweep))
        })
    }

    fn silent_ear(&self, index: usize) -> Option<usize> {
        let level_db = |ear: usize| amplitude_db(self.track.peak_near(ear, index).into());
        (0..2).find(|ear| {
            let shadow_db = level_db(1 - ear) - level_db(*ear);
            shadow_db > DEEPEST_SHADOW_DB || !self.track.stands_out(*ear, index)
        })
    }

    fn check_ends(&self, index: usize) {
        let seconds = |count: usize| count as f64 / f64::from(self.track.rate());
        let start = seconds(index) - seconds(self.track.sweep.samples.len());
        let tail = seconds(self.track.recorded[0].len()) - seconds(index);
        if start < 0.0 {
            let problem = format!(
                "lacks its lowest frequencies, since the recording starts {:.0} ms after the sweep",
                -1e3 * start
            );
            self.doubt(Code::RecordingLate, &problem);
        }
        if tail < 0.0 {
            let problem = format!(
                "lacks its highest frequencies, since the recording stops {:.0} ms before the \
                 sweep's end",
                -1e3 * tail
            );
            self.doubt(Code::RecordingCut, &problem);
        } else if tail < SHORTEST_TAIL_SECONDS {
            let problem = format!(
                "lacks some of its reverberation, since the recording stops {:.0} ms after the sweep",
                1e3 * tail
            );
            self.doubt(Code::RecordingCut, &problem);
        }
    }

    /// The frames of the recording that hold the sweep.
    fn recorded_frames(&self, index: usize) -> Range<usize> {
        let end = index.min(self.track.recorded[0].len());
        index
            .saturating_sub(self.track.sweep.samples.len())
            .min(end)..end
    }

    fn check_waveform(&self, index: usize) {
        let frames = self.recorded_frames(index);
        let rate = self.track.rate();
        let ears = self
            .track
            .recorded
            .each_ref()
            .map(|ear| &ear[frames.clone()]);
        if ears.into_iter().any(is_clipped) {
            self.doubt(Code::Clipping, "was recorded with clipping");
        } else if let Some(seconds) = ears.into_iter().find_map(|ear| first_click(ear, rate)) {
            let in_file = frames.start as f64 / f64::from(rate) + seconds;
            let problem =
                format!("has a click at {in_file:.2} s: samples were lost, or something knocked");
            self.doubt(Code::Disturbance, &problem);
        }
    }

    fn check_noise(&self, index: usize) {
        let track = self.track;
        let block = samples(NOISE_BLOCK_SECONDS, track.rate()).max(1);
        let before = track.surroundings(index).start..index;
        let peak_to_noise_db = |ear: usize| {
            let blocks = track.deconvolved[ear][before.clone()].chunks(block);
            let noise = stats::median(blocks.map(|block| energy(block) / block.len() as f64));
            amplitude_db(track.peak_near(ear, index).into()) - energy_db(noise)
        };
        // The far ear is fainter by nature, and the near ear masks its noise.
        let better_db = stats::max((0..2).map(peak_to_noise_db));
        if better_db < LEAST_PEAK_TO_NOISE_DB {
            let problem = format!("peaks only {better_db:.0} dB above its noise");
            self.doubt(Code::LowSnr, &problem);
        }
    }
}
