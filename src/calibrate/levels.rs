//! Trims that make every loudspeaker as quiet and as late as the last, at the centre.
//!
//! A head is some dB more sensitive, and a little quicker, to some directions than to others. It
//! therefore turns to face each loudspeaker, which leaves only the loudspeakers' differences.

use crate::analysis::level::{self, Spectrum};
use crate::analysis::wiring::arrivals;
use crate::dsp::fft::Fft;
use crate::dsp::{Responses, amplitude_db, energy_db};
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::geometry::Yaw;
use crate::job::Context;
use crate::measure::positioner::{HeadPositioner, nearest_yaw};
use crate::measure::recorder::{Accepted, TakeRecorder};
use crate::model::head::Sphere;
use crate::progress::Progress;
use crate::rig::Rig;
use crate::rig::calibration::{Corrections, Levels, Trim};
use crate::stats::{self, rounded};
use crate::turntable::Start;
use crate::units::{Dbfs, Milliseconds};

/// In Hz: above the room's modes, and below where small turns of a loudspeaker matter.
pub const MATCHED_BAND: [f64; 2] = [200.0, 5000.0];

const PINK_NOISE_DBFS: f64 = -20.0;

/// The seconds between the ears that show that the head is some 20° from facing a loudspeaker.
const ASKEW: f64 = 180e-6;

struct Heard {
    level_db: f64,
    seconds: f64,
    pink_noise_dba: Option<f64>,
}

pub fn measure(rig: &Rig, context: &Context) -> Result<Levels> {
    super::require_wide_band(rig)?;
    let corrections = super::microphones(rig, context)?;
    let facings: Vec<Option<Yaw>> = rig
        .speakers
        .iter()
        .map(|speaker| nearest_yaw(rig, speaker.azimuth).filter(|_| rig.is_binaural()))
        .collect();
    if rig.is_binaural() && facings.contains(&None) {
        let message = "the head cannot turn to face every loudspeaker, so its own directivity enters the trims";
        context.warn(Code::HeadDirectivity, message.to_owned());
    }

    let devices = context.devices(rig);
    let mut station = super::station(rig, &devices)?;
    let mut stage = HeadPositioner::open(rig, &devices, Start::Fresh, context)?;
    let mut order: Vec<usize> = (0..rig.speakers.len()).collect();
    let winding = |speaker: &usize| {
        facings[*speaker]
            .and_then(|yaw| rig.turntable.reach(yaw.degrees(), 0.0))
            .unwrap_or(0.0)
    };
    order.sort_by(|a, b| winding(a).total_cmp(&winding(b)));

    let correct = corrections.corrector(rig.audio.sample_rate);
    let mut at = None;
    let mut hear = |(done, speaker): (usize, &usize)| {
        context.step(
            &format!("loudspeaker {}", rig.speakers[*speaker].name),
            done,
            order.len(),
        );
        let yaw = facings[*speaker].unwrap_or(Yaw::ZERO);
        if at.replace(yaw) != Some(yaw) {
            stage.face(yaw, &mut (), context)?;
        }
        Ok((
            *speaker,
            listen(
                rig,
                *speaker,
                facings[*speaker],
                &mut station,
                &corrections,
                &correct,
                context,
            )?,
        ))
    };
    let heard: Result<Vec<(usize, Heard)>> = order.iter().enumerate().map(&mut hear).collect();
    let mut heard = stage.finish(heard, &mut (), context)?;
    heard.sort_by_key(|(speaker, _)| *speaker);
    Ok(trims(rig, &heard))
}

fn listen(
    rig: &Rig,
    speaker: usize,
    facing: Option<Yaw>,
    station: &mut TakeRecorder,
    corrections: &Corrections,
    correct: &impl Fn(&mut Responses),
    context: &Context,
) -> Result<Heard> {
    let rate = rig.audio.sample_rate;
    station.retune(super::solo(rig, speaker));
    let Accepted { mut take, .. } = station.require(facing.unwrap_or(Yaw::ZERO), context)?;
    let timing = station.judge.extractor.timing(0, &take.timings);

    let mut times: Vec<f64> = arrivals(&take.responses.of_speaker(0), rate, |_| true)
        .iter()
        .flatten()
        .map(|own| own.seconds)
        .collect();
    match (facing, &mut times[..]) {
        (Some(_), [left, right]) if (*left - *right).abs() > ASKEW => {
            let message = format!(
                "the head should face {} now, and does not",
                rig.names().speakers[speaker]
            );
            return Err(Error::check(message).help("`aurig check` finds the cause"));
        }
        (None, [left, right]) if rig.is_binaural() => {
            let delays = Sphere::AVERAGE.ear_delays(rig.speakers[speaker].place());
            (*left, *right) = (*left - delays[0], *right - delays[1]);
        }
        _ => {}
    }
    // An estimated time zero would move with the loudspeaker. The stream's own does not.
    let removed = if take.verified {
        0.0
    } else {
        timing.latency / f64::from(rate)
    };

    correct(&mut take.responses);
    let spectra: Vec<Spectrum> = take
        .responses
        .of_speaker(0)
        .iter()
        .map(|response| pink(response, rate))
        .collect();
    let dba =
        |(spectrum, microphone): (&Spectrum, &crate::rig::calibration::MicrophoneCorrection)| {
            let recorded = energy_db(spectrum.power(level::AUDIBLE, level::a_weighting_db))
                + amplitude_db(timing.gain)
                - microphone.gain_db;
            Some(
                Dbfs(PINK_NOISE_DBFS + recorded)
                    .to_spl(microphone.full_scale_db_spl?)
                    .0,
            )
        };
    Ok(Heard {
        level_db: energy_db(stats::mean(
            spectra
                .iter()
                .map(|spectrum| spectrum.power(MATCHED_BAND, |_| 0.0)),
        )),
        seconds: stats::mean(times) + removed,
        pink_noise_dba: spectra.iter().zip(&corrections.microphones).find_map(dba),
    })
}

/// What a response makes of pink noise with unit power from 20 Hz to 20 kHz.
fn pink(response: &[f32], rate: u32) -> Spectrum {
    let mut fft = Fft::holding(response.len().max(rate as usize));
    let octaves = (level::AUDIBLE[1] / level::AUDIBLE[0]).ln();
    let power = |(bin, gain): (usize, &realfft::num_complex::Complex32)| {
        f64::from(gain.norm_sqr()) / (bin.max(1) as f64 * octaves)
    };
    Spectrum::from_powers(
        fft.forward(response)
            .iter()
            .enumerate()
            .map(power)
            .collect(),
        rate,
    )
}

/// No trim raises a level. Delays are whole samples, so that they need no filter.
fn trims(rig: &Rig, heard: &[(usize, Heard)]) -> Levels {
    let rate = f64::from(rig.audio.sample_rate);
    let quietest = stats::min(heard.iter().map(|(_, own)| own.level_db));
    let latest = stats::max(heard.iter().map(|(_, own)| own.seconds));
    let trim = |(speaker, own): &(usize, Heard)| Trim {
        name: rig.speakers[*speaker].name.clone(),
        output: rig.speakers[*speaker].output,
        gain_db: rounded(quietest - own.level_db, 2),
        delay_ms: Milliseconds(rounded(
            1e3 * ((latest - own.seconds) * rate).round() / rate,
            4,
        )),
        pink_noise_dba: own
            .pink_noise_dba
            .map(|dba| rounded(dba + quietest - own.level_db, 1)),
    };
    Levels {
        speakers: heard.iter().map(trim).collect(),
    }
}
