//! Measures the quality of a take: its signal-to-noise ratios, its peaks, and how much
//! reverberation is cut off at the end of its responses.

use serde::{Deserialize, Serialize};

use super::decay;
use super::loopback::Timing;
use super::responses::{Extractor, highest_swept};
use super::schedule::Schedule;
use crate::dsp::band_limit::{BandLimiter, half_power_above};
use crate::dsp::fft::Fft;
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::{Responses, amplitude_db, energy_db, peak};
use crate::stats::{self, rounded, upper_median};

/// The noise is measured in frames of this length, so that one click spoils only a few of them.
const NOISE_FRAME_SECONDS: f64 = 0.04;

/// The noise of a narrow band needs longer frames, which keep the rumble below it out.
const LONG_NOISE_FRAME_SECONDS: f64 = 0.15;

/// A subwoofer plays where the sweep begins, and that edge rings in its response as if it were the
/// room. So its decay is judged from this multiple of the sweep's lowest frequency on.
const CLEAR_OF_EDGE: f64 = 2.5;

/// A subwoofer's signal-to-noise ratio may be this much lower than that of other loudspeakers. Rooms
/// are noisiest in its band, in which the others are not judged at all, and hearing is least keen.
const SUBWOOFER_ALLOWANCE_DB: f64 = 10.0;

/// By how much a loudspeaker's signal-to-noise ratio may fall short of any limit.
pub fn snr_allowance_db(is_subwoofer: bool) -> f64 {
    if is_subwoofer {
        SUBWOOFER_ALLOWANCE_DB
    } else {
        0.0
    }
}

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

/// Measures the [`Quality`] of takes that follow one schedule.
pub struct QualityMeter {
    fft: Fft,
    short_frames: NoiseMeter,
    long_frames: NoiseMeter,
    /// Removes the ringing of the sweep's lower edge, on a rig with a subwoofer.
    edge_filter: Option<BandLimiter>,
}

impl QualityMeter {
    pub fn new(extractor: &Extractor) -> Self {
        let schedule = &extractor.schedule;
        let above_edge = [CLEAR_OF_EDGE * schedule.sweep.band[0], f64::INFINITY];
        let has_subwoofer = schedule.profiles.iter().any(|profile| profile.is_subwoofer);
        Self {
            edge_filter: has_subwoofer
                .then(|| BandLimiter::new(above_edge, schedule.response, schedule.rate)),
            fft: Fft::holding(schedule.response),
            short_frames: NoiseMeter::new(NOISE_FRAME_SECONDS, extractor),
            long_frames: NoiseMeter::new(LONG_NOISE_FRAME_SECONDS, extractor),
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
        let coarse_noises = self.short_frames.noises(schedule, microphones);
        let fine_noises = self.long_frames.noises(schedule, microphones);

        let mut snr_db = Vec::new();
        let mut lost_tail_db = Vec::new();
        let mut falls_db = Vec::new();
        for (speaker, responses) in responses.by_speaker().enumerate() {
            let band = schedule.judged_band_of(speaker);
            let is_subwoofer = schedule.profiles[speaker].is_subwoofer;
            let highest_kept = highest_swept(schedule, speaker).map(half_power_above);
            let tail_band = [
                if is_subwoofer {
                    schedule.sweep.band[0]
                } else {
                    0.0
                },
                highest_kept.unwrap_or(f64::INFINITY),
            ];
            let is_narrow = schedule.is_narrow(speaker);
            let noises = if is_narrow {
                &fine_noises
            } else {
                &coarse_noises
            };
            // The converter's gain was taken out of the responses, and so out of their noise too.
            let noise_scale = extractor.timing(speaker, timings).gain.powi(-2);

            let mut speaker_snr_db = Vec::new();
            let mut speaker_lost_db = Vec::new();
            for (response, noise) in responses.iter().zip(noises) {
                let signal = self.fft.band_energy(response, band, schedule.rate);
                let snr = signal / (noise.energy(band) * noise_scale);
                speaker_snr_db.push(rounded(energy_db(snr), 1));

                let tail_noise = noise.energy(tail_band) * noise_scale;
                let tail = match &mut self.edge_filter {
                    Some(filter) if is_subwoofer => {
                        decay::bass_tail(&filter.filter(response), tail_noise)
                    }
                    _ => decay::tail(response, tail_noise),
                };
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

    /// Each loudspeaker's signal-to-noise ratio within a narrow `band`, at its best microphone.
    pub fn best_snr_db(
        &mut self,
        band: [f64; 2],
        extractor: &Extractor,
        microphones: &[Vec<f32>],
        responses: &Responses,
        timings: &[Timing],
    ) -> Vec<f64> {
        let schedule = &extractor.schedule;
        let noises = self.long_frames.noises(schedule, microphones);
        let mut snr_db = Vec::new();
        for (speaker, responses) in responses.by_speaker().enumerate() {
            let power_gain = extractor.timing(speaker, timings).gain.powi(2);
            let ratios = responses.iter().zip(&noises).map(|(response, noise)| {
                power_gain * self.fft.band_energy(response, band, schedule.rate)
                    / noise.energy(band)
            });
            snr_db.push(energy_db(stats::max(ratios)));
        }
        snr_db
    }
}

/// Measures the noise of a take's lead-in, in frames of one length.
struct NoiseMeter {
    frames: Spectrogram,
    /// The deconvolver's power gain at each bin of a frame.
    gains: Vec<f64>,
}

impl NoiseMeter {
    fn new(frame_seconds: f64, extractor: &Extractor) -> Self {
        let frames = Spectrogram::new(frame_seconds, extractor.schedule.rate);
        Self {
            gains: extractor.deconvolver.power_gains(frames.size()),
            frames,
        }
    }

    fn noises(&mut self, schedule: &Schedule, microphones: &[Vec<f32>]) -> Vec<Noise> {
        microphones
            .iter()
            .map(|recording| self.noise(schedule, recording))
            .collect()
    }

    fn noise(&mut self, schedule: &Schedule, recording: &[f32]) -> Noise {
        let lead_in = &recording[..schedule.lead_in];
        let offset = lead_in.iter().sum::<f32>() / lead_in.len() as f32;
        let centred: Vec<f32> = lead_in.iter().map(|x| x - offset).collect();

        let mut frames = Vec::new();
        self.frames.scan(&centred, |powers| {
            let bins = powers.iter().zip(&self.gains);
            frames.push(bins.map(|(power, gain)| f64::from(*power) * gain).collect());
        });
        Noise {
            frames,
            frame_seconds: schedule.seconds(self.frames.size()),
            response_samples: schedule.response,
        }
    }
}

/// One microphone's background noise, as it is after deconvolution.
struct Noise {
    /// The power in each bin of each frame.
    frames: Vec<Vec<f64>>,
    frame_seconds: f64,
    response_samples: usize,
}

impl Noise {
    /// The energy within `band` that the noise leaves in one response.
    fn energy(&self, band: [f64; 2]) -> f64 {
        let [first, last] = band.map(|hertz| (hertz * self.frame_seconds).round() as usize);
        let in_band = |bins: &Vec<f64>| bins.iter().take(last.saturating_add(1)).skip(first).sum();
        upper_median(self.frames.iter().map(in_band)) * self.response_samples as f64
    }
}
