//! Matches the headphone route to the loudspeakers, by measuring both at the manikin's ears.
//!
//! Each loudspeaker's response is compared with its simulation: the dataset's response, through the
//! equaliser and the headphones as they sit now. The difference in level and time is stored.
//! A subwoofer is not compared, and follows the mains.

mod comparison;
mod facing;
mod followers;
mod restarts;
mod sound_level;

use std::path::Path;

use self::comparison::{EarResponses, compare};
use self::facing::TimeChange;
use self::followers::KnownParts;
use self::restarts::FirstStart;
use self::sound_level::EarScales;
use super::session::CalibrationSession;
use super::{bands, earphones, second_card};
use crate::analysis::judge::Judged;
use crate::dsp::convolve::convolve;
use crate::dsp::{amplitude_db, energy};
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::sofa::BrirSet;
use crate::geometry::{Position, Yaw};
use crate::measure::recorder::TakeRecorder;
use crate::playback::load::{Equaliser, ResponseLoader};
use crate::playback::routes;
use crate::progress::Progress;
use crate::rig::Rig;
use crate::rig::calibration::{self, Corrections, EarphoneOffset, Routes, Spl, TimeMatch};
use crate::stats::{self, rounded};
use crate::units::Milliseconds;

/// A larger difference between the routes in a third octave is easy to hear.
const AUDIBLE_DB: f64 = 3.0;

/// A loudspeaker that both the dataset and the rig have, with its index in each.
struct SharedSpeaker {
    in_dataset: usize,
    in_rig: usize,
}

/// What the manikin hears now of each loudspeaker of the rig, and of each earphone.
struct MeasuredRoutes {
    speakers: Vec<EarResponses>,
    earphones: Vec<EarResponses>,
    /// This is present if the headphones have a card of their own.
    time_match: Option<TimeMatch>,
}

pub fn measure(
    session: &CalibrationSession,
    dataset: &Path,
    equaliser: Option<&Path>,
) -> Result<Routes> {
    let CalibrationSession { rig, progress, .. } = *session;
    let rate = rig.audio.sample_rate;
    session.require_wide_band()?;
    let earphone_rig = earphones::rig_of_earphones(rig)?;
    let equaliser = match rig.equaliser(equaliser) {
        Some(path) => Some(Equaliser::read(&path, rate)?),
        None => None,
    };
    let brirs = open_dataset(dataset)?;
    let (mains, followers) = shared_speakers(rig, &brirs, dataset)?;
    let indices: Vec<usize> = mains.iter().map(|speaker| speaker.in_dataset).collect();
    let mut loader = ResponseLoader::new(&brirs, &indices, rate)?;
    let identity = routes::DatasetIdentity::of(&brirs)?;
    let fingerprint = brirs.catalogue.reader.fingerprint()?;
    let corrections = session.microphone_corrections()?;
    let spl = calibration::load::<Spl>(rig)?;
    facing::require_parked_table(rig)?;

    let measured = measure_routes(
        session,
        &earphone_rig,
        brirs.position,
        mains[0].in_rig,
        &corrections,
    )?;

    let mut matches = Vec::new();
    let mut time_changes = Vec::new();
    for (stored, shared) in loader.facing(0.0)?.by_speaker().zip(&mains) {
        let speaker = &rig.speakers[shared.in_rig];
        if stored.iter().any(|response| energy(response) == 0.0) {
            let name = &speaker.name;
            let message = format!("loudspeaker {name} is silent in {}", dataset.display());
            return Err(Error::input(message));
        }
        let simulated = simulate(
            &stored,
            loader.lead,
            &measured.earphones,
            equaliser.as_ref(),
        );
        let real = &measured.speakers[shared.in_rig];
        let real_ears: Vec<&[f32]> = real.ears.iter().map(Vec::as_slice).collect();
        bands::refuse_undeclared_subwoofer(rig, shared.in_rig, &real_ears)?;
        matches.push(compare(rig, speaker, real, &simulated, progress));
        let place = speaker.place() - brirs.position.point();
        time_changes.extend(TimeChange::of(place, &real_ears, &stored, rate));
    }
    facing::check_head(&time_changes, &brirs, progress)?;
    let difference_db = stats::max(matches.iter().map(|matched| matched.difference_db));
    warn_if_audible(difference_db, equaliser.is_some(), progress);
    if let Some(doubt) = measured.time_match.as_ref().and_then(TimeMatch::doubt) {
        progress.warn(Code::RouteTimesUncertain, doubt);
    }

    let known_parts = KnownParts {
        rig,
        dataset: &brirs,
        measured: &measured.speakers,
    };
    let followers = known_parts.follow(&followers, &mains, &matches)?;

    // A subwoofer counts here, since the limit in dB SPL must hold for it too.
    let scales = EarScales::of(rig, &corrections, &measured.speakers);
    let full_scale_level = |sources| Some(scales.as_ref()?.full_scale_level(sources, rate));
    Ok(Routes {
        dataset: dataset.display().to_string(),
        equaliser_checksum: routes::equaliser_checksum(equaliser.as_ref()),
        speakers_full_scale_db_spl: full_scale_level(&measured.speakers),
        headphones_full_scale_db_spl: full_scale_level(&measured.earphones),
        microphone_full_scale_db_spl: spl.and_then(|stored| stored.result.first_full_scale()),
        right_earphone: right_earphone_offset(&earphone_rig, &measured.earphones),
        second_card: measured.time_match.clone(),
        speakers: matches,
        followers,
        dataset_checksum: identity.checksum,
        dataset_fingerprint: Some(fingerprint),
        run: identity.run,
        run_id: identity.run_id,
        difference_db,
    })
}

fn open_dataset(path: &Path) -> Result<BrirSet> {
    let brirs = BrirSet::open(path, &Default::default())?;
    if !brirs.yaws.contains(&Yaw::ZERO) {
        let message = format!("{} has no responses for yaw 0", path.display());
        return Err(Error::input(message));
    }
    Ok(brirs)
}

/// The shared loudspeakers that can be compared, and those that follow them.
fn shared_speakers(
    rig: &Rig,
    brirs: &BrirSet,
    dataset: &Path,
) -> Result<(Vec<SharedSpeaker>, Vec<SharedSpeaker>)> {
    let mut mains = Vec::new();
    let mut followers = Vec::new();
    let counterparts = routes::counterparts(rig, &brirs.loudspeakers());
    for (in_dataset, counterpart) in counterparts.into_iter().enumerate() {
        let Some(in_rig) = counterpart else {
            continue;
        };
        let shared = SharedSpeaker { in_dataset, in_rig };
        if bands::is_comparable(&rig.speakers[in_rig]) {
            mains.push(shared);
        } else {
            followers.push(shared);
        }
    }
    if mains.is_empty() {
        let kind = if followers.is_empty() { "" } else { "main " };
        let message = format!(
            "{} has none of the rig's {kind}loudspeakers",
            dataset.display()
        );
        return Err(Error::input(message));
    }
    Ok((mains, followers))
}

/// Measures every loudspeaker and both earphones on one stream, so that their times can be compared.
/// Two cards are then started again, and the loudspeaker with the index `main` shows what that changes.
fn measure_routes(
    session: &CalibrationSession,
    earphone_rig: &Rig,
    position: Position,
    main: usize,
    corrections: &Corrections,
) -> Result<MeasuredRoutes> {
    let CalibrationSession { rig, progress, .. } = *session;
    let mut with_all_outputs = rig.clone();
    with_all_outputs
        .speakers
        .extend(earphone_rig.speakers.clone());
    let start_recorder = || second_card::start_recorder(session, position, &with_all_outputs);
    let (mut recorder, bridge) = start_recorder()?;
    // A table that homes finds yaw 0 by being opened. `facing` checks any other table.
    if rig.turntable.home {
        session.positioner()?.face(Yaw::ZERO, &mut (), progress)?;
    }
    let correct = corrections.corrector(rig.audio.sample_rate);

    progress.step("loudspeakers", 0, 2);
    recorder.switch_rig(rig.clone());
    let mut take = recorder.require_take(Yaw::ZERO, progress)?.judged;
    let main_arrival = restarts::speaker_arrival(rig, main, &take, main);
    let speaker_reference = reference_latency(&take);
    correct(&mut take.responses);
    let speakers = responses_by_source(&take, &recorder, speaker_reference);

    progress.step("headphones", 1, 2);
    recorder.switch_rig(earphone_rig.clone());
    let Some(timing) = bridge else {
        let mut take = earphones::take_of_earphones(&mut recorder, progress)?;
        correct(&mut take.responses);
        return Ok(MeasuredRoutes {
            earphones: responses_by_source(&take, &recorder, reference_latency(&take)),
            time_match: None,
            speakers,
        });
    };

    let mut steady = second_card::steady_take(&mut recorder, progress)?;
    let first_start = FirstStart::new(main, main_arrival, &steady, timing);
    correct(&mut steady.take.responses);
    // Playback lets the loudspeakers wait for the bridge, so its lag is no part of the match.
    let reference = speaker_reference + timing.lag() as f64;
    let mut earphones = responses_by_source(&steady.take, &recorder, reference);
    drop(recorder);

    let starts = first_start.repeat(session, earphone_rig, || Ok(start_recorder()?.0))?;
    for earphone in &mut earphones {
        earphone.removed_delay_samples += starts.mean_lateness;
    }
    Ok(MeasuredRoutes {
        time_match: Some(starts.time_match),
        speakers,
        earphones,
    })
}

/// Times count from the return of the first loopback, or else from the start of the take.
fn reference_latency(take: &Judged) -> f64 {
    if take.verified {
        take.timings[0].latency
    } else {
        0.0
    }
}

/// Splits the latest take of `recorder` into its loudspeakers or earphones.
fn responses_by_source(
    take: &Judged,
    recorder: &TakeRecorder,
    reference_latency: f64,
) -> Vec<EarResponses> {
    let mut sources = Vec::new();
    for source in 0..take.responses.speakers() {
        let timing = recorder.judge.extractor.timing(source, &take.timings);
        sources.push(EarResponses {
            ears: take.responses.to_channels(source),
            removed_gain_db: amplitude_db(timing.gain),
            removed_delay_samples: timing.latency - reference_latency,
        });
    }
    sources
}

/// What the ears would hear of one loudspeaker's `stored` responses over the headphones. The loader
/// has put `lead_samples` in front of those responses. Playback makes the right earphone's converter
/// equal to the left one's, so the left one's gain and delay hold for both ears.
fn simulate(
    stored: &[&[f32]],
    lead_samples: usize,
    earphones: &[EarResponses],
    equaliser: Option<&Equaliser>,
) -> EarResponses {
    let mut ears = Vec::new();
    for (side, earphone) in earphones.iter().enumerate() {
        let mut response = convolve(stored[side], &earphone.ears[side]);
        if let Some(equaliser) = equaliser {
            response = convolve(&response, &equaliser.0[side]);
        }
        ears.push(response);
    }
    EarResponses {
        ears,
        removed_gain_db: earphones[0].removed_gain_db,
        removed_delay_samples: earphones[0].removed_delay_samples - lead_samples as f64,
    }
}

/// What playback must do to the right earphone, if it is not on the converter of the left one.
fn right_earphone_offset(earphone_rig: &Rig, earphones: &[EarResponses]) -> Option<EarphoneOffset> {
    let converter = |side: usize| earphone_rig.converter(earphone_rig.speakers[side].output);
    let [left, right] = earphones else {
        return None;
    };
    let delay_samples = left.removed_delay_samples - right.removed_delay_samples;
    let rate = f64::from(earphone_rig.audio.sample_rate);
    (converter(0) != converter(1)).then(|| EarphoneOffset {
        gain_db: rounded(left.removed_gain_db - right.removed_gain_db, 3),
        delay_ms: Milliseconds(rounded(1e3 * delay_samples / rate, 5)),
    })
}

fn warn_if_audible(difference_db: f64, has_equaliser: bool, progress: &dyn Progress) {
    if difference_db > AUDIBLE_DB {
        let advice = if has_equaliser {
            "check the seating, the equaliser, and that the head stands where the dataset was measured"
        } else {
            "give an equaliser"
        };
        let message = format!(
            "the routes still differ by {difference_db:.1} dB in some third octave: {advice}"
        );
        progress.warn(Code::RoutesDiffer, message);
    }
}
