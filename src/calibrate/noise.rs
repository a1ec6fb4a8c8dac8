//! The background noise per octave, and the sweep that a wanted signal-to-noise ratio needs.
//!
//! The ratio grows by 3 dB with each doubling of the sweep, so T' = T · 10^((wanted − found) / 10).

use crate::analysis::judge::Judged;
use crate::analysis::level::{self, OCTAVES, Spectrum, a_weighting_db, dbfs, octave};
use crate::analysis::responses::Extractor;
use crate::dsp::energy_db;
use crate::dsp::fft::Fft;
use crate::error::Result;
use crate::geometry::Yaw;
use crate::job::Context;
use crate::progress::Progress;
use crate::rig::Rig;
use crate::rig::calibration::{Background, MicrophoneCorrection, Noise, OctaveRatio};
use crate::stats::{self, rounded};
use crate::units::Dbfs;

/// The octaves that decide the sweep. Outside them loudspeakers roll off.
const DECISIVE: [f64; 2] = [125.0, 8000.0];

pub fn measure(rig: &Rig, wanted_db: f64, seconds: f64, context: &Context) -> Result<Noise> {
    super::require_wide_band(rig)?;
    let (corrections, rate) = (super::microphones(rig, context)?, rig.audio.sample_rate);
    let mut single = rig.clone();
    (single.sweep.averages, single.quality.min_snr) = (1, 0.0);
    let mut station = super::station(&single, &context.devices(rig))?;

    context.step("listening to the quiet room", 0, 2);
    let silence = station.listen(seconds, context.control())?;
    let spectra: Vec<Spectrum> = silence
        .iter()
        .map(|signal| Spectrum::of(signal, rate))
        .collect();
    context.step("one take, for the loudspeakers' levels", 1, 2);
    let take = station.require(Yaw::ZERO, context)?.take;

    let [low, high] = rig.band();
    let centres: Vec<f64> = OCTAVES
        .into_iter()
        .filter(|centre| (low..high).contains(centre))
        .collect();
    let ratio = |centre: &f64| {
        let [from, to] = octave(*centre);
        let single = lowest_snr_db(
            &take,
            &spectra,
            [from.max(low), to.min(high)],
            &station.judge.extractor,
        );
        let snr_db = single + energy_db(rig.sweep.averages.into());
        let needed = rig.sweep.seconds * 10f64.powf((wanted_db - snr_db) / 10.0);
        OctaveRatio {
            hertz: *centre,
            snr_db: rounded(snr_db, 1),
            needed_seconds: (100.0 * needed).ceil() / 100.0,
        }
    };
    let octaves: Vec<OctaveRatio> = centres.iter().map(ratio).collect();
    let decisive = octaves
        .iter()
        .filter(|own| (DECISIVE[0]..=DECISIVE[1]).contains(&own.hertz));

    let microphones = spectra
        .iter()
        .zip(&corrections.microphones)
        .zip(&rig.receiver.inputs);
    Ok(Noise {
        sweep_seconds: rig.sweep.seconds,
        sweep_level: rig.sweep.level,
        wanted_snr_db: wanted_db,
        needed_seconds: stats::max(decisive.map(|own| own.needed_seconds)).max(0.1),
        octaves,
        microphones: microphones
            .map(|((spectrum, own), input)| background(*input, spectrum, own, &centres))
            .collect(),
    })
}

/// Each response's energy in `band`, against that of the noise after the same deconvolution.
fn lowest_snr_db(
    take: &Judged,
    spectra: &[Spectrum],
    band: [f64; 2],
    extractor: &Extractor,
) -> f64 {
    let schedule = &extractor.schedule;
    let gains = extractor
        .deconvolver
        .power_gains(2 * (spectra[0].powers.len() - 1));
    let deconvolved = |spectrum: &Spectrum| {
        let powers = spectrum
            .powers
            .iter()
            .zip(&gains)
            .map(|(power, gain)| power * gain)
            .collect();
        Spectrum::from_powers(powers, schedule.rate).power(band, |_| 0.0) * schedule.response as f64
    };
    let noises: Vec<f64> = spectra.iter().map(deconvolved).collect();

    let mut fft = Fft::holding(schedule.response.max(schedule.rate as usize / 2));
    let mut ratios = Vec::new();
    for (speaker, responses) in take.responses.by_speaker().enumerate() {
        let gain = extractor.timing(speaker, &take.timings).gain.powi(2);
        ratios.extend(responses.iter().zip(&noises).map(|(response, noise)| {
            gain * fft.band_energy(response, band, schedule.rate) / noise
        }));
    }
    energy_db(stats::min(ratios))
}

fn background(
    input: crate::audio::Channel,
    spectrum: &Spectrum,
    microphone: &MicrophoneCorrection,
    centres: &[f64],
) -> Background {
    let flat = |hertz: f64| microphone.flattening_db(hertz);
    let weighted =
        dbfs(spectrum.power(level::AUDIBLE, |hertz| flat(hertz) + a_weighting_db(hertz)));
    let octaves: Vec<f64> = centres
        .iter()
        .map(|centre| dbfs(spectrum.power(octave(*centre), flat)))
        .collect();
    let shifted = |offset: f64| {
        octaves
            .iter()
            .map(|level| rounded(level + offset, 1))
            .collect()
    };
    Background {
        input,
        a_weighted_dbfs: rounded(weighted, 1),
        dba: microphone
            .full_scale_db_spl
            .map(|full_scale| rounded(Dbfs(weighted).to_spl(full_scale).0, 1)),
        octaves_dbfs: shifted(0.0),
        octaves_db_spl: microphone
            .full_scale_db_spl
            .map(|full_scale| shifted(full_scale.0)),
    }
}
