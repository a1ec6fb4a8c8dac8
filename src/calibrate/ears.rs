//! Finds the gains that make every microphone as sensitive as the first.
//!
//! One calibrator on each capsule in turn gives those gains exactly. Without a calibrator, a
//! loudspeaker in the median plane gives them as far as the head is symmetric. Facing it and then
//! facing away cancels a head that is turned a little, and so does a pair of loudspeakers that
//! mirror each other.

use super::bands::{flat_part, plays_octave_of};
use super::calibrator::ToneDetector;
use super::session::CalibrationSession;
use super::solo;
use crate::analysis::wiring::arrivals;
use crate::dsp::fft::Fft;
use crate::dsp::{Responses, energy_db, rise, samples};
use crate::error::{Error, Result};
use crate::geometry::speakers::SpeakerChoice;
use crate::geometry::{Yaw, wrap};
use crate::measure::positioner::{HeadPositioner, nearest_yaw};
use crate::measure::recorder::TakeRecorder;
use crate::rig::calibration::{self, Balance, BalanceMethod, Corrections, Ears};
use crate::rig::{Rig, Speaker};
use crate::sim::PersonAction;
use crate::stats::{self, rounded};
use crate::units::Seconds;

/// The ears are balanced in this band, in Hz. Above it the pinnae differ, and those differences
/// belong to the head and must stay.
const BALANCED_BAND: [f64; 2] = [300.0, 2000.0];

/// The direct sound is cut out from this long before its arrival to this long after, and the end is
/// faded out.
const SECONDS_BEFORE_ARRIVAL: f64 = 0.001;
const SECONDS_AFTER_ARRIVAL: f64 = 0.0025;
const FADE_SECONDS: f64 = 0.001;

/// The direct sound is padded to this multiple of its length, so that the band has enough bins.
const ZERO_PADDING: usize = 16;

/// Two directions count as mirror images within this angle.
const MIRRORED_DEGREES: f64 = 1.0;

/// This time between the ears, as the mean of all views, shows a head that is 15° from its place.
const ASKEW_SECONDS: f64 = 130e-6;

/// A loudspeaker, and the yaw at which the head listens to it.
struct View {
    speaker: usize,
    yaw: Yaw,
}

/// By how much the direct sound is later and louder at the right ear than at the left.
struct EarDifference {
    seconds: f64,
    level_db: f64,
}

/// Without a `method`, the calibrator is used if one is sounding, and else a loudspeaker. A chosen
/// `speaker` decides the method.
pub fn measure(
    session: &CalibrationSession,
    method: Option<BalanceMethod>,
    speaker: Option<&SpeakerChoice>,
    wait: Seconds,
) -> Result<Ears> {
    let rig = session.rig;
    if speaker.is_some() && method == Some(BalanceMethod::Calibrator) {
        return Err(Error::input(
            "--speaker has no use with --method calibrator",
        ));
    }
    let method = speaker.map(|_| BalanceMethod::Loudspeaker).or(method);
    check_microphones(rig, method)?;
    let [low, high] = BALANCED_BAND;
    let need = format!("a main loudspeaker that plays an octave between {low} and {high} Hz");
    let speakers = rig.suitable_speakers(speaker, is_suitable, &need)?;
    let curves = Corrections {
        microphones: calibration::curves(rig)?,
        ..Corrections::default()
    };
    let mut recorder = session.quiet_recorder()?;
    let mut detector = ToneDetector {
        rig,
        recorder: &mut recorder,
        curves: &curves.microphones,
        progress: session.progress,
    };

    let method = match method {
        Some(method) => method,
        None => choose_method(rig, &mut detector)?,
    };
    let levels_db = match method {
        BalanceMethod::Calibrator => levels_by_calibrator(session, &mut detector, wait)?,
        BalanceMethod::Loudspeaker => {
            levels_by_loudspeaker(session, speakers, &mut recorder, &curves)?
        }
    };

    let mut microphones = Vec::new();
    for (input, level_db) in rig.receiver.inputs.iter().zip(&levels_db) {
        microphones.push(Balance {
            input: *input,
            gain_db: rounded(levels_db[0] - level_db, 2),
        });
    }
    Ok(Ears {
        method,
        microphones,
    })
}

fn is_suitable(speaker: &Speaker) -> bool {
    plays_octave_of(speaker, BALANCED_BAND)
}

fn check_microphones(rig: &Rig, method: Option<BalanceMethod>) -> Result<()> {
    if rig.receiver.inputs.len() < 2 {
        let message = "one microphone has no balance";
        return Err(rig.source.error_at("receiver.inputs", message));
    }
    if method == Some(BalanceMethod::Loudspeaker) && !rig.is_binaural() {
        let error = Error::input("only two ears can be balanced with a loudspeaker");
        return Err(error.help("use --method calibrator"));
    }
    Ok(())
}

fn choose_method(rig: &Rig, detector: &mut ToneDetector) -> Result<BalanceMethod> {
    if !rig.is_binaural()
        || !rig.speakers.iter().any(is_suitable)
        || detector.listen()?.iter().any(Option::is_some)
    {
        Ok(BalanceMethod::Calibrator)
    } else {
        Ok(BalanceMethod::Loudspeaker)
    }
}

/// The level of the calibrator's tone on each microphone. The person may take them in any order.
fn levels_by_calibrator(
    session: &CalibrationSession,
    detector: &mut ToneDetector,
    wait: Seconds,
) -> Result<Vec<f64>> {
    let names = session.rig.names().microphones;
    let mut levels: Vec<Option<f64>> = vec![None; names.len()];
    while let Some(next) = levels.iter().position(Option::is_none) {
        let instruction = format!("Put the calibrator on {}.", names[next]);
        session.progress.instruct(instruction);
        session.devices.simulate(PersonAction::Calibrator(next));

        let is_unmeasured = |microphone: usize| levels[microphone].is_none();
        let tones = detector.await_tone(wait, &names[next], is_unmeasured)?;
        for (level, tone) in levels.iter_mut().zip(tones) {
            if level.is_none() {
                *level = tone.map(|tone| tone.dbfs);
            }
        }
    }
    Ok(levels.into_iter().flatten().collect())
}

/// The levels of the two ears, relative to the left one, as one of the `speakers` shows them.
fn levels_by_loudspeaker(
    session: &CalibrationSession,
    speakers: Vec<usize>,
    recorder: &mut TakeRecorder,
    curves: &Corrections,
) -> Result<Vec<f64>> {
    session.require_wide_band()?;
    let lone_speaker = (speakers.len() == 1).then(|| &session.rig.speakers[speakers[0]].name);
    let Some(views) = symmetric_views(session.rig, speakers) else {
        let error = Error::input(match lone_speaker {
            Some(name) => {
                format!("the head cannot face loudspeaker {name}, and no other mirrors it")
            }
            None => "the head can face no loudspeaker, and no two mirror each other".to_owned(),
        });
        return Err(error.help("use --method calibrator"));
    };

    session.rig.warn_that_sweeps_are_not_limited();
    let mut positioner = session.positioner()?;
    let differences = listen_to_views(session, &views, curves, recorder, &mut positioner);
    let differences = positioner.finish(differences, &mut (), session.progress)?;

    let seconds = stats::mean(differences.iter().map(|difference| difference.seconds));
    if seconds.abs() > ASKEW_SECONDS {
        let message =
            "the sound does not reach both ears alike, so the head does not face where it should";
        return Err(Error::check(message).help("`aurig check` finds the cause"));
    }
    let level_db = stats::mean(differences.iter().map(|difference| difference.level_db));
    Ok(vec![0.0, level_db])
}

/// Views that together are symmetric to the head. Loudspeakers near the front are preferred.
fn symmetric_views(rig: &Rig, mut speakers: Vec<usize>) -> Option<Vec<View>> {
    let angle_from_front = |index: &usize| {
        let speaker = &rig.speakers[*index];
        wrap(speaker.azimuth).abs() + speaker.elevation.abs()
    };
    speakers.sort_by(|one, other| angle_from_front(one).total_cmp(&angle_from_front(other)));

    for speaker in &speakers {
        let views = facing_and_away(rig, *speaker);
        if !views.is_empty() {
            return Some(views);
        }
    }
    speakers
        .iter()
        .find_map(|speaker| with_mirror_image(rig, *speaker))
}

/// The views with a loudspeaker straight ahead and straight behind, as far as the table gets there.
fn facing_and_away(rig: &Rig, speaker: usize) -> Vec<View> {
    [0.0, 180.0]
        .into_iter()
        .filter_map(|turn| nearest_yaw(rig, rig.speakers[speaker].azimuth + turn))
        .map(|yaw| View { speaker, yaw })
        .collect()
}

/// A loudspeaker and its mirror image at yaw 0, if the rig has the mirror image.
fn with_mirror_image(rig: &Rig, speaker: usize) -> Option<Vec<View>> {
    let original = &rig.speakers[speaker];
    let is_mirror_image = |other: &Speaker| {
        let azimuth_error = wrap(original.azimuth + other.azimuth).abs();
        let elevation_error = (original.elevation - other.elevation).abs();
        is_suitable(other) && azimuth_error.max(elevation_error) < MIRRORED_DEGREES
    };
    let mirror_image = rig.speakers.iter().position(is_mirror_image)?;
    let at_yaw_zero = |speaker| View {
        speaker,
        yaw: Yaw::ZERO,
    };
    Some(vec![at_yaw_zero(speaker), at_yaw_zero(mirror_image)])
}

fn listen_to_views(
    session: &CalibrationSession,
    views: &[View],
    curves: &Corrections,
    recorder: &mut TakeRecorder,
    positioner: &mut HeadPositioner,
) -> Result<Vec<EarDifference>> {
    let CalibrationSession { rig, progress, .. } = *session;
    let correct = curves.corrector(rig.audio.sample_rate);
    let mut differences = Vec::new();
    for (done, view) in views.iter().enumerate() {
        let name = &rig.speakers[view.speaker].name;
        let step = format!("loudspeaker {name} at yaw {}", view.yaw);
        progress.step(&step, done, views.len());
        positioner.face(view.yaw, &mut (), progress)?;

        let mut responses = solo::take(session, recorder, view.speaker, view.yaw)?.responses;
        correct(&mut responses);
        let band = flat_part(&rig.speakers[view.speaker], BALANCED_BAND);
        differences.push(ear_difference(&responses, band)?);
    }
    Ok(differences)
}

fn ear_difference(responses: &Responses, band: [f64; 2]) -> Result<EarDifference> {
    let rate = responses.rate();
    let ears = responses.of_speaker(0);
    let [Some(left), Some(right)] = &arrivals(&ears, rate, |_| true)[..] else {
        return Err(Error::check("an ear hears no direct sound"));
    };
    let left_db = direct_sound_db(ears[0], left.seconds, band, rate);
    let right_db = direct_sound_db(ears[1], right.seconds, band, rate);
    Ok(EarDifference {
        seconds: right.seconds - left.seconds,
        level_db: right_db - left_db,
    })
}

/// The energy of the direct sound in `band`.
fn direct_sound_db(response: &[f32], arrival_seconds: f64, band: [f64; 2], rate: u32) -> f64 {
    let start = samples(arrival_seconds - SECONDS_BEFORE_ARRIVAL, rate);
    let end = samples(arrival_seconds + SECONDS_AFTER_ARRIVAL, rate);
    let fade_samples = FADE_SECONDS * f64::from(rate);

    let mut direct = Vec::new();
    for (index, sample) in response.iter().enumerate().take(end).skip(start) {
        let fade = rise((end - index) as f64 / fade_samples);
        direct.push(sample * fade as f32);
    }
    let mut fft = Fft::holding(ZERO_PADDING * direct.len());
    energy_db(fft.band_energy(&direct, band, rate))
}
