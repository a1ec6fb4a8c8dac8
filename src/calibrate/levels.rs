//! Finds the trims that make every loudspeaker, at the centre, as quiet as the quietest and as late
//! as the latest.
//!
//! A head is some dB more sensitive, and a little quicker, to some directions than to others. It
//! therefore turns to face each loudspeaker, which leaves only the loudspeakers' differences.
//!
//! The arrivals are measured, so they include whatever a loudspeaker's own DSP takes. A subwoofer
//! keeps its level and its time, and has no part in the trims of the mains.

mod plausibility;

use super::bands::{self, MATCHED_BAND};
use super::session::CalibrationSession;
use super::solo;
use crate::analysis::level::{self, Spectrum};
use crate::analysis::wiring::arrivals;
use crate::dsp::fft::Fft;
use crate::dsp::{Responses, amplitude_db, energy_db};
use crate::error::{Error, Result};
use crate::finding::Finding;
use crate::geometry::Yaw;
use crate::measure::positioner::{HeadPositioner, nearest_yaw};
use crate::measure::recorder::TakeRecorder;
use crate::model::head::Sphere;
use crate::progress::{Notice, Progress};
use crate::rig::Rig;
use crate::rig::calibration::{Corrections, Levels, Trim};
use crate::stats::{self, rounded};
use crate::units::{Dbfs, Milliseconds};

/// The sound level of each loudspeaker is stated for pink noise of this level.
const PINK_NOISE_DBFS: f64 = -20.0;

/// This time between the ears shows that the head is some 20° from facing a loudspeaker.
const ASKEW_SECONDS: f64 = 180e-6;

/// A loudspeaker to measure.
#[derive(Clone, Copy)]
struct Visit {
    speaker: usize,
    /// The yaw at which the head faces the loudspeaker. It is `None` if the head cannot turn that
    /// far, or if the receiver is not a head.
    facing: Option<Yaw>,
}

impl Visit {
    fn yaw(self) -> Yaw {
        self.facing.unwrap_or(Yaw::ZERO)
    }
}

/// What arrives from one loudspeaker, before any trim.
struct SpeakerReading {
    speaker: usize,
    /// The level in the band that the mains share.
    level_db: f64,
    arrival_seconds: f64,
    /// `None` unless a microphone is calibrated in dB SPL.
    pink_noise_dba: Option<f64>,
}

pub fn measure(session: &CalibrationSession) -> Result<Levels> {
    let CalibrationSession { rig, progress, .. } = *session;
    session.require_wide_band()?;
    let mains = bands::comparable_speakers(rig)?;
    let band = bands::shared_band(rig, &mains)?;
    let corrections = session.microphone_corrections()?;
    let visits = plan_visits(rig, &mains);
    let mut doubts = plausibility::doubts_about_plan(rig, &visits);
    warn_of(&doubts, progress);

    let mut recorder = session.recorder(rig)?;
    let mut positioner = session.positioner()?;
    let readings = read_speakers(
        session,
        &visits,
        band,
        &corrections,
        &mut recorder,
        &mut positioner,
    );
    let mut readings = positioner.finish(readings, &mut (), progress)?;
    readings.sort_by_key(|reading| reading.speaker);

    let later_doubts = plausibility::doubts_about_readings(rig, &readings)?;
    warn_of(&later_doubts, progress);
    doubts.extend(later_doubts);
    let speakers = trims(rig, &readings);
    plausibility::require_delays_to_fit(rig, &speakers)?;
    Ok(Levels {
        band: (band != MATCHED_BAND).then(|| band.map(f64::round)),
        speakers,
        doubts,
    })
}

fn warn_of(doubts: &[Finding], progress: &dyn Progress) {
    for doubt in doubts {
        progress.notify(Notice::Warning(doubt.clone()));
    }
}

/// These loudspeakers, in an order in which the table turns only one way.
fn plan_visits(rig: &Rig, speakers: &[usize]) -> Vec<Visit> {
    let mut visits = Vec::new();
    for &speaker in speakers {
        visits.push(Visit {
            speaker,
            facing: nearest_yaw(rig, rig.speakers[speaker].azimuth).filter(|_| rig.is_binaural()),
        });
    }
    let table_angle = |visit: &Visit| {
        visit
            .facing
            .and_then(|yaw| rig.turntable.nearest_angle(yaw.degrees(), 0.0))
            .unwrap_or(0.0)
    };
    visits.sort_by(|one, other| table_angle(one).total_cmp(&table_angle(other)));
    visits
}

fn read_speakers(
    session: &CalibrationSession,
    visits: &[Visit],
    band: [f64; 2],
    corrections: &Corrections,
    recorder: &mut TakeRecorder,
    positioner: &mut HeadPositioner,
) -> Result<Vec<SpeakerReading>> {
    let CalibrationSession { rig, progress, .. } = *session;
    let rate = rig.audio.sample_rate;
    let correct = corrections.corrector(rate);
    let mut present_yaw = None;
    let mut readings = Vec::new();
    for (done, visit) in visits.iter().enumerate() {
        let step = format!("loudspeaker {}", rig.speakers[visit.speaker].name);
        progress.step(&step, done, visits.len());
        if present_yaw != Some(visit.yaw()) {
            positioner.face(visit.yaw(), &mut (), progress)?;
            present_yaw = Some(visit.yaw());
        }

        let mut take = solo::take(session, recorder, visit.speaker, visit.yaw())?;
        let timing = recorder.judge.extractor.timing(0, &take.timings);
        bands::refuse_undeclared_subwoofer(rig, visit.speaker, &take.responses.of_speaker(0))?;

        let mut arrival_seconds = arrival_at_head(rig, *visit, &take.responses)?;
        // A time zero that is only estimated moves with the loudspeaker, so it is undone. The start
        // of the stream does not move.
        if !take.verified {
            arrival_seconds += timing.latency / f64::from(rate);
        }

        correct(&mut take.responses);
        let spectra = pink_noise_spectra(&take.responses);
        let powers = spectra.iter().map(|spectrum| spectrum.power(band, |_| 0.0));
        readings.push(SpeakerReading {
            speaker: visit.speaker,
            level_db: energy_db(stats::mean(powers)),
            arrival_seconds,
            pink_noise_dba: pink_noise_dba(&spectra, amplitude_db(timing.gain), corrections),
        });
    }
    if let Some(last) = visits.last() {
        solo::require_others_to_sound(session, recorder, last.speaker, last.yaw())?;
    }
    Ok(readings)
}

/// The mean time in seconds at which the direct sound reaches the microphones.
fn arrival_at_head(rig: &Rig, visit: Visit, responses: &Responses) -> Result<f64> {
    let mut times: Vec<f64> = arrivals(&responses.of_speaker(0), responses.rate(), |_| true)
        .iter()
        .flatten()
        .map(|arrival| arrival.seconds)
        .collect();

    if let [left, right] = &mut times[..] {
        if visit.facing.is_some() && (*left - *right).abs() > ASKEW_SECONDS {
            let name = &rig.names().speakers[visit.speaker];
            let message = format!("the head should face {name} now, and does not");
            return Err(Error::check(message).help("`aurig check` finds the cause"));
        }
        // If the head cannot face the loudspeaker, a model takes out the way around the head.
        if visit.facing.is_none() && rig.is_binaural() {
            let delays = Sphere::AVERAGE.ear_delays(rig.speakers[visit.speaker].place());
            *left -= delays[0];
            *right -= delays[1];
        }
    }
    Ok(stats::mean(times))
}

/// The spectrum at each microphone, if the loudspeaker plays pink noise with unit power from 20 Hz
/// to 20 kHz.
fn pink_noise_spectra(responses: &Responses) -> Vec<Spectrum> {
    let rate = responses.rate();
    let mut fft = Fft::holding(responses.length().max(rate as usize));
    // The power of pink noise in bin k is 1 / (k · ln(high / low)).
    let [low, high] = level::AUDIBLE;
    let log_width = (high / low).ln();

    let mut spectra = Vec::new();
    for response in responses.of_speaker(0) {
        let bins = fft.forward(response).iter().enumerate();
        let powers =
            bins.map(|(bin, gain)| f64::from(gain.norm_sqr()) / (bin.max(1) as f64 * log_width));
        spectra.push(Spectrum::from_powers(powers.collect(), rate));
    }
    spectra
}

/// The A-weighted sound level at the first microphone that is calibrated in dB SPL.
///
/// That calibration holds for the signal as it is recorded. So the converter's gain, which the
/// deconvolution has removed, is put back, and the microphone's balance is taken out again.
fn pink_noise_dba(
    spectra: &[Spectrum],
    converter_gain_db: f64,
    corrections: &Corrections,
) -> Option<f64> {
    for (spectrum, microphone) in spectra.iter().zip(&corrections.microphones) {
        if let Some(full_scale) = microphone.full_scale_db_spl {
            let weighted_db = energy_db(spectrum.power(level::AUDIBLE, level::a_weighting_db));
            let recorded_db = weighted_db + converter_gain_db - microphone.gain_db;
            return Some(Dbfs(PINK_NOISE_DBFS + recorded_db).to_spl(full_scale).0);
        }
    }
    None
}

/// No trim raises a level. Delays are whole samples, so that they need no filter. A loudspeaker
/// without a reading stays as it is.
fn trims(rig: &Rig, readings: &[SpeakerReading]) -> Vec<Trim> {
    let rate = f64::from(rig.audio.sample_rate);
    let quietest_db = stats::min(readings.iter().map(|reading| reading.level_db));
    let latest_seconds = stats::max(readings.iter().map(|reading| reading.arrival_seconds));

    let mut trims = Vec::new();
    for speaker in &rig.speakers {
        trims.push(Trim {
            name: speaker.name.clone(),
            output: speaker.output,
            subwoofer: speaker.subwoofer,
            gain_db: 0.0,
            delay_ms: Milliseconds(0.0),
            pink_noise_dba: None,
        });
    }
    for reading in readings {
        let gain_db = quietest_db - reading.level_db;
        let delay_samples = ((latest_seconds - reading.arrival_seconds) * rate).round();
        let trim = &mut trims[reading.speaker];
        trim.gain_db = rounded(gain_db, 2);
        trim.delay_ms = Milliseconds(rounded(1e3 * delay_samples / rate, 4));
        trim.pink_noise_dba = reading.pink_noise_dba.map(|dba| rounded(dba + gain_db, 1));
    }
    trims
}
