//! Measures the background noise per octave, and finds the sweep length that a wanted
//! signal-to-noise ratio needs.
//!
//! The ratio grows by 3 dB with each doubling of the sweep, so T' = T · 10^((wanted − found) / 10).
//! A loudspeaker counts only in its own band, and a subwoofer does not decide the length.

mod ratios;

use self::ratios::{DECISIVE_HERTZ, Ratios, WorstResponse};
use super::bands::refuse_undeclared_subwoofer;
use super::session::CalibrationSession;
use crate::analysis::level::{self, OCTAVES, Spectrum, a_weighting_db, dbfs, octave};
use crate::audio::Channel;
use crate::dsp::energy_db;
use crate::error::Result;
use crate::finding::Code;
use crate::geometry::Yaw;
use crate::progress::Progress;
use crate::rig::Rig;
use crate::rig::calibration::{Background, MicrophoneCorrection, Noise, OctaveRatio};
use crate::stats::rounded;
use crate::units::{Dbfs, Decibels, Seconds};

/// No shorter sweep is advised, however quiet the room is.
const SHORTEST_SWEEP_SECONDS: f64 = 0.1;

/// No longer sweep is advised, because a rig file would refuse it.
const LONGEST_SWEEP_SECONDS: f64 = 120.0;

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
    for (speaker, responses) in take.responses.by_speaker().enumerate() {
        refuse_undeclared_subwoofer(rig, speaker, &responses)?;
    }

    let ratios = Ratios {
        rig,
        take: &take,
        noise_spectra: &noise_spectra,
        extractor: &recorder.judge.extractor,
    };
    let worst_responses: Vec<WorstResponse> = OCTAVES
        .into_iter()
        .filter_map(|centre| ratios.worst_in_octave(centre))
        .collect();
    let mut octaves = Vec::new();
    for worst in &worst_responses {
        octaves.push(OctaveRatio {
            hertz: worst.hertz,
            snr_db: rounded(worst.snr_db, 1),
            needed_seconds: needed_seconds(rig, worst.snr_db, wanted_snr),
        });
    }
    let advice = advise(rig, &worst_responses, wanted_snr, progress);

    let centres: Vec<f64> = octaves.iter().map(|octave| octave.hertz).collect();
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
        needed_seconds: advice.seconds,
        reachable_snr_db: advice.reachable_snr_db,
        octaves,
        subwoofers: ratios.of_subwoofers(),
        microphones,
    })
}

/// The sweep length that raises `snr_db` to the wanted ratio, rounded up to 10 ms.
fn needed_seconds(rig: &Rig, snr_db: f64, wanted_snr: Decibels) -> f64 {
    let seconds = rig.sweep.seconds * 10f64.powf((wanted_snr.0 - snr_db) / 10.0);
    (100.0 * seconds).ceil() / 100.0
}

struct Advice {
    seconds: f64,
    /// The ratio that the sweep gives, if that is less than the wanted one.
    reachable_snr_db: Option<f64>,
}

/// The sweep that is enough for every decisive octave. This warns if no sweep is.
fn advise(
    rig: &Rig,
    worst_responses: &[WorstResponse],
    wanted_snr: Decibels,
    progress: &dyn Progress,
) -> Advice {
    // A rig that plays no decisive octave is advised by those that it does play.
    let is_decisive = |worst: &&WorstResponse| DECISIVE_HERTZ.contains(&worst.hertz);
    let by_ratio =
        |one: &&WorstResponse, other: &&WorstResponse| one.snr_db.total_cmp(&other.snr_db);
    let decisive = worst_responses.iter().filter(is_decisive).min_by(by_ratio);
    let worst = decisive.or_else(|| worst_responses.iter().min_by(by_ratio));
    let seconds = worst.map_or(rig.sweep.seconds, |worst| {
        needed_seconds(rig, worst.snr_db, wanted_snr)
    });
    let Some(worst) = worst.filter(|_| seconds > LONGEST_SWEEP_SECONDS) else {
        return Advice {
            seconds: seconds.max(SHORTEST_SWEEP_SECONDS),
            reachable_snr_db: None,
        };
    };

    let reachable_db = worst.snr_db + energy_db(LONGEST_SWEEP_SECONDS / rig.sweep.seconds);
    let message = format!(
        "no sweep gives {} dB: the longest, of {LONGEST_SWEEP_SECONDS} s, gives {} only {reachable_db:.0} dB in the octave of {} Hz; \
         raise `level`, quieten the room, or state that loudspeaker's `band` if it does not play there",
        wanted_snr.0,
        rig.names().speakers[worst.speaker],
        worst.hertz
    );
    progress.warn(Code::SnrOutOfReach, message);
    Advice {
        seconds: LONGEST_SWEEP_SECONDS,
        reachable_snr_db: Some(rounded(reachable_db, 1)),
    }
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
