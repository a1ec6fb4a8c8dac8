//! Measures the quality of a take: its signal-to-noise ratios, its peaks, and how much
//! reverberation is cut off at the end of its responses.

use serde::{Deserialize, Serialize};

use super::decay;
use super::loopback::Timing;
use super::responses::Extractor;
use super::schedule::Schedule;
use crate::dsp::fft::Fft;
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::{Responses, amplitude_db, energy_db, peak};
use crate::stats::{rounded, upper_median};

/// The noise is measured in frames of this length, so that one click spoils only a few of them.
const NOISE_FRAME_SECONDS: f64 = 0.04;

const ALL_FREQUENCIES: [f64; 2] = [0.0, f64::INFINITY];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Quality {
    /// For each loudspeaker and microphone, the response's energy relative to that of the noise.
    pub snr_db: Vec<Vec<f64>>,
    /// For each loudspeaker and microphone, the energy that is cut off at the end, relative to that
    /// of the response. It is `None` where the response ends in noise.
    pub lost_tail_db: Vec<Vec<Option<f64>>>,
    /// How far reverberation typically falls within a response, if it is still there at the end.
    pub fall_db: Option<f64>,
    /// For each microphone, the recording's peak in dBFS.
    pub peak_db: Vec<f64>,
}

/// The energy that one microphone's background noise leaves in one response.
struct NoiseEnergy {
    in_judged_band: f64,
    total: f64,
}

/// Measures the [`Quality`] of takes that follow one schedule.
pub struct QualityMeter {
    fft: Fft,
    noise_frames: Spectrogram,
    /// The deconvolver's power gain at each bin of `noise_frames`.
    noise_gains: Vec<f64>,
}

impl QualityMeter {
    pub fn new(extractor: &Extractor) -> Self {
        let noise_frames = Spectrogram::new(NOISE_FRAME_SECONDS, extractor.schedule.rate);
        Self {
            fft: Fft::holding(extractor.schedule.response),
            noise_gains: extractor.deconvolver.power_gains(noise_frames.size()),
            noise_frames,
        }
    }

    /// The quality of the `responses` that `extractor` cut from `microphones` with these `timings`.
    pub fn measure(
        &mut self,
        extractor: &Extractor,
        microphones: &[Vec<f32>],
        responses: &Responses,
        timings: &[Timing],
    ) -> Quality {
        let schedule = &extractor.schedule;
        let band = schedule.judged_band();
        let noises: Vec<NoiseEnergy> = microphones
            .iter()
            .map(|recording| NoiseEnergy {
                in_judged_band: self.noise_energy(schedule, recording, band),
                total: self.noise_energy(schedule, recording, ALL_FREQUENCIES),
            })
            .collect();

        let mut snr_db = Vec::new();
        let mut lost_tail_db = Vec::new();
        let mut falls_db = Vec::new();
        for (speaker, responses) in responses.by_speaker().enumerate() {
            // The converter's gain was taken out of the responses, and so out of their noise too.
            let noise_scale = extractor.timing(speaker, timings).gain.powi(-2);
            let mut speaker_snr_db = Vec::new();
            let mut speaker_lost_db = Vec::new();
            for (response, noise) in responses.iter().zip(&noises) {
                let signal = self.fft.band_energy(response, band, schedule.rate);
                let snr = signal / (noise.in_judged_band * noise_scale);
                speaker_snr_db.push(rounded(energy_db(snr), 1));

                let tail = decay::tail(response, noise.total * noise_scale);
                speaker_lost_db.push(tail.map(|tail| rounded(tail.lost_db, 1)));
                if let Some(tail) = tail {
                    falls_db.push(rounded(tail.fall_db, 1));
                }
            }
            snr_db.push(speaker_snr_db);
            lost_tail_db.push(speaker_lost_db);
        }

        let peak_db = |recording: &Vec<f32>| rounded(amplitude_db(peak(recording).into()), 1);
        Quality {
            snr_db,
            lost_tail_db,
            fall_db: (!falls_db.is_empty()).then(|| upper_median(falls_db)),
            peak_db: microphones.iter().map(peak_db).collect(),
        }
    }

    /// The energy within `band` that the noise of the lead-in leaves in one response.
    fn noise_energy(&mut self, schedule: &Schedule, recording: &[f32], band: [f64; 2]) -> f64 {
        let lead_in = &recording[..schedule.lead_in];
        let offset = lead_in.iter().sum::<f32>() / lead_in.len() as f32;
        let centred: Vec<f32> = lead_in.iter().map(|x| x - offset).collect();
        let frame_seconds = schedule.seconds(self.noise_frames.size());
        let [first_bin, last_bin] = band.map(|hertz| (hertz * frame_seconds).round() as usize);

        let mut frame_powers = Vec::new();
        self.noise_frames.scan(&centred, |powers| {
            let bins = powers.iter().zip(&self.noise_gains);
            let in_band = bins.take(last_bin.saturating_add(1)).skip(first_bin);
            frame_powers.push(in_band.map(|(power, gain)| f64::from(*power) * gain).sum());
        });
        upper_median(frame_powers) * schedule.response as f64
    }
}
