//! Measures the background noise per octave, and finds the sweep length that a wanted
//! signal-to-noise ratio needs.
//!
//! The ratio grows by 3 dB with each doubling of the sweep, so T' = T · 10^((wanted − found) / 10).

use std::ops::RangeInclusive;

use super::session::CalibrationSession;
use crate::analysis::judge::Judged;
use crate::analysis::level::{self, OCTAVES, Spectrum, a_weighting_db, dbfs, octave};
use crate::analysis::responses::Extractor;
use crate::audio::Channel;
use crate::dsp::energy_db;
use crate::dsp::fft::Fft;
use crate::error::Result;
use crate::geometry::Yaw;
use crate::rig::calibration::{Background, MicrophoneCorrection, Noise, OctaveRatio};
use crate::stats::{self, rounded};
use crate::units::{Dbfs, Decibels, Seconds};

/// The octaves with these centres decide the sweep's length. Outside them, loudspeakers roll off.
const DECISIVE_HERTZ: RangeInclusive<f64> = 125.0..=8000.0;

/// No shorter sweep is advised, however quiet the room is.
const SHORTEST_SWEEP_SECONDS: f64 = 0.1;

pub fn measure(
    session: &CalibrationSession,
    wanted_snr: Decibels,
    duration: Seconds,
) -> Result<Noise> {
    let CalibrationSession { rig, progress, .. } = *session;
    session.require_wide_band()?;
    let corrections = session.microphone_corrections()?;
    // One take is enough, and it must not be refused for the noise that is to be measured.
    let mut played = rig.clone();
    played.sweep.averages = 1;
    played.quality.min_snr = 0.0;
    let mut recorder = session.recorder(&played)?;

    progress.step("listening to the quiet room", 0, 2);
    let noise_spectra: Vec<Spectrum> = recorder
        .listen(duration.0, progress.control())?
        .iter()
        .map(|signal| Spectrum::of(signal, rig.audio.sample_rate))
        .collect();
    progress.step("one take, for the loudspeakers' levels", 1, 2);
    let take = recorder.require_take(Yaw::ZERO, progress)?.judged;

    let [low, high] = rig.band();
    let centres: Vec<f64> = OCTAVES
        .into_iter()
        .filter(|centre| (low..high).contains(centre))
        .collect();
    let mut octaves = Vec::new();
    for centre in &centres {
        let [from, to] = octave(*centre);
        let band = [from.max(low), to.min(high)];
        let one_take_db = lowest_snr_db(&take, &noise_spectra, band, &recorder.judge.extractor);
        let snr_db = one_take_db + energy_db(rig.sweep.averages.into());
        let needed_seconds = rig.sweep.seconds * 10f64.powf((wanted_snr.0 - snr_db) / 10.0);
        octaves.push(OctaveRatio {
            hertz: *centre,
            snr_db: rounded(snr_db, 1),
            needed_seconds: (100.0 * needed_seconds).ceil() / 100.0,
        });
    }

    let mut microphones = Vec::new();
    for (index, correction) in corrections.microphones.iter().enumerate() {
        let input = rig.receiver.inputs[index];
        microphones.push(background(
            input,
            &noise_spectra[index],
            correction,
            &centres,
        ));
    }
    Ok(Noise {
        sweep_seconds: rig.sweep.seconds,
        sweep_level: rig.sweep.level,
        wanted_snr_db: wanted_snr.0,
        needed_seconds: advised_seconds(&octaves),
        octaves,
        microphones,
    })
}

/// The sweep length that is enough for every decisive octave.
fn advised_seconds(octaves: &[OctaveRatio]) -> f64 {
    let needed = octaves
        .iter()
        .filter(|octave| DECISIVE_HERTZ.contains(&octave.hertz))
        .map(|octave| octave.needed_seconds);
    stats::max(needed).max(SHORTEST_SWEEP_SECONDS)
}

/// The worst ratio of a response's energy in `band` to that of the noise after the same
/// deconvolution.
fn lowest_snr_db(
    take: &Judged,
    noise_spectra: &[Spectrum],
    band: [f64; 2],
    extractor: &Extractor,
) -> f64 {
    let noise_energies = deconvolved_noise_energies(noise_spectra, band, extractor);
    let rate = take.responses.rate();
    let mut fft = Fft::holding(extractor.schedule.response.max(rate as usize / 2));
    let mut ratios = Vec::new();
    for (speaker, responses) in take.responses.by_speaker().enumerate() {
        // The converter's gain has been taken out of the responses, but not out of the noise.
        let power_gain = extractor.timing(speaker, &take.timings).gain.powi(2);
        for (response, noise_energy) in responses.iter().zip(&noise_energies) {
            ratios.push(power_gain * fft.band_energy(response, band, rate) / noise_energy);
        }
    }
    energy_db(stats::min(ratios))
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

/// One microphone's noise, A-weighted and in the octaves with these `centres`.
fn background(
    input: Channel,
    spectrum: &Spectrum,
    microphone: &MicrophoneCorrection,
    centres: &[f64],
) -> Background {
    let flat = |hertz: f64| microphone.flattening_db(hertz);
    let a_weighted = |hertz: f64| flat(hertz) + a_weighting_db(hertz);
    let a_weighted_dbfs = dbfs(spectrum.power(level::AUDIBLE, a_weighted));
    let octaves_dbfs: Vec<f64> = centres
        .iter()
        .map(|centre| dbfs(spectrum.power(octave(*centre), flat)))
        .collect();

    let mut background = Background {
        input,
        a_weighted_dbfs: rounded(a_weighted_dbfs, 1),
        dba: None,
        octaves_dbfs: octaves_dbfs
            .iter()
            .map(|level| rounded(*level, 1))
            .collect(),
        octaves_db_spl: None,
    };
    if let Some(full_scale) = microphone.full_scale_db_spl {
        let to_spl = |level: f64| rounded(Dbfs(level).to_spl(full_scale).0, 1);
        background.dba = Some(to_spl(a_weighted_dbfs));
        background.octaves_db_spl = Some(octaves_dbfs.into_iter().map(to_spl).collect());
    }
    background
}
