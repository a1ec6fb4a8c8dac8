//! The signal-to-noise ratios of a take, each within what its loudspeaker plays.

use std::ops::RangeInclusive;

use crate::analysis::judge::Judged;
use crate::analysis::level::{Spectrum, octave};
use crate::analysis::responses::Extractor;
use crate::calibrate::bands::overlap;
use crate::dsp::energy_db;
use crate::dsp::fft::Fft;
use crate::rig::Rig;
use crate::rig::calibration::SubwooferRatio;
use crate::stats::{self, rounded};

/// The octaves with these centres decide the sweep's length. Outside them, loudspeakers roll off.
pub const DECISIVE_HERTZ: RangeInclusive<f64> = 125.0..=8000.0;

/// The worst response in one octave.
pub struct WorstResponse {
    /// The octave's centre.
    pub hertz: f64,
    pub speaker: usize,
    pub snr_db: f64,
}

pub struct Ratios<'a> {
    pub rig: &'a Rig,
    /// One take, without averaging.
    pub take: &'a Judged,
    /// The background noise at each microphone.
    pub noise_spectra: &'a [Spectrum],
    pub extractor: &'a Extractor,
}

impl Ratios<'_> {
    /// This is `None` if no loudspeaker plays the octave. A subwoofer counts only below the
    /// decisive octaves, which begin where its crossover has made it weak.
    pub fn worst_in_octave(&self, centre: f64) -> Option<WorstResponse> {
        let mut responses = Vec::new();
        for (index, speaker) in self.rig.speakers.iter().enumerate() {
            let [low, high] = self.rig.speaker_band(index);
            let is_crossed_over = speaker.subwoofer && centre >= *DECISIVE_HERTZ.start();
            if (low..high).contains(&centre) && !is_crossed_over {
                responses.push(WorstResponse {
                    hertz: centre,
                    speaker: index,
                    snr_db: self.snr_db(index, overlap(octave(centre), [low, high])),
                });
            }
        }
        responses
            .into_iter()
            .min_by(|one, other| one.snr_db.total_cmp(&other.snr_db))
    }

    pub fn of_subwoofers(&self) -> Vec<SubwooferRatio> {
        let mut ratios = Vec::new();
        for (index, speaker) in self.rig.speakers.iter().enumerate() {
            if speaker.subwoofer {
                let band = self.rig.speaker_band(index);
                ratios.push(SubwooferRatio {
                    name: speaker.name.clone(),
                    band,
                    snr_db: rounded(self.snr_db(index, band), 1),
                });
            }
        }
        ratios
    }

    /// At the worst microphone, the ratio of a loudspeaker's energy in `band` to that of the noise
    /// after the same deconvolution, and after the rig's averaging.
    fn snr_db(&self, speaker: usize, band: [f64; 2]) -> f64 {
        let extractor = self.extractor;
        let noise_energies = deconvolved_noise_energies(self.noise_spectra, band, extractor);
        let rate = self.take.responses.rate();
        let mut fft = Fft::holding(extractor.schedule.response.max(rate as usize / 2));
        // The converter's gain has been taken out of the responses, but not out of the noise.
        let power_gain = extractor.timing(speaker, &self.take.timings).gain.powi(2);

        let mut ratios = Vec::new();
        let responses = self.take.responses.of_speaker(speaker);
        for (response, noise_energy) in responses.iter().zip(&noise_energies) {
            ratios.push(power_gain * fft.band_energy(response, band, rate) / noise_energy);
        }
        energy_db(stats::min(ratios)) + energy_db(self.rig.sweep.averages.into())
    }
}

/// For each microphone, the energy in `band` that its noise leaves in one response.
fn deconvolved_noise_energies(
    spectra: &[Spectrum],
    band: [f64; 2],
    extractor: &Extractor,
) -> Vec<f64> {
    let schedule = &extractor.schedule;
    let transform_size = 2 * (spectra[0].powers.len() - 1);
    let gains = extractor.deconvolver.power_gains(transform_size);

    let mut energies = Vec::new();
    for spectrum in spectra {
        let bins = spectrum.powers.iter().zip(&gains);
        let powers = bins.map(|(power, gain)| power * gain).collect();
        let power = Spectrum::from_powers(powers, schedule.rate).power(band, |_| 0.0);
        energies.push(power * schedule.response as f64);
    }
    energies
}
