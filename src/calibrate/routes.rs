//! Matches the headphone route to the loudspeakers, by measuring both at the manikin's ears.
//!
//! Each loudspeaker's response is compared with its simulation: the dataset's response, through the
//! equaliser and the headphones as they sit now. The difference in level and time is stored.

use std::path::Path;

use super::headphones;
use super::levels::MATCHED_BAND;
use crate::analysis::judge::Judged;
use crate::analysis::level::third_octaves;
use crate::dsp::convolve::convolve;
use crate::dsp::fft::Fft;
use crate::dsp::{amplitude_db, delay, energy, onset};
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::sofa::BrirSet;
use crate::geometry::Yaw;
use crate::job::Context;
use crate::measure::positioner::HeadPositioner;
use crate::measure::recorder::TakeRecorder;
use crate::playback::load::{Equaliser, ResponseLoader};
use crate::playback::routes;
use crate::progress::Progress;
use crate::rig::Rig;
use crate::rig::calibration::{Corrections, RouteMatch, Routes};
use crate::stats::{self, rounded};
use crate::turntable::Start;
use crate::units::{DbSpl, Milliseconds};

/// In Hz: where what remains after matching is reported.
const COMPARED_BAND: [f64; 2] = [100.0, 16000.0];

/// Responses that correlate less are not of the same room and head, and go by their onsets.
const ALIKE: f64 = 0.7;

/// In dB. A larger difference in a third octave is easy to hear.
const AUDIBLE: f64 = 3.0;

/// A response at each ear, with what was taken out of it.
struct Heard {
    ears: Vec<Vec<f32>>,
    gain_db: f64,
    /// In samples.
    late: f64,
}

pub fn measure(
    rig: &Rig,
    dataset: &Path,
    equaliser: Option<&Path>,
    context: &Context,
) -> Result<Routes> {
    super::require_wide_band(rig)?;
    let (rate, earphones) = (rig.audio.sample_rate, headphones::as_speakers(rig)?);
    let equaliser = rig
        .equaliser(equaliser)
        .map(|path| Equaliser::read(&path, rate))
        .transpose()?;
    let ring = BrirSet::open(dataset, &Default::default())?;
    if !ring.yaws.contains(&Yaw::ZERO) {
        return Err(Error::input(format!(
            "{} has no responses for yaw 0",
            dataset.display()
        )));
    }
    let shared = |n: usize| {
        Some((
            n,
            routes::counterparts(rig, [ring.speakers[n]].into_iter()).ok()?[0],
        ))
    };
    let (stored, real): (Vec<usize>, Vec<usize>) =
        (0..ring.speakers.len()).filter_map(shared).unzip();
    if stored.is_empty() {
        return Err(Error::input(format!(
            "{} has none of the rig's loudspeakers",
            dataset.display()
        )));
    }
    let mut supply = ResponseLoader::new(&ring, &stored, rate)?;
    let corrections = super::microphones(rig, context)?;
    let (speakers, phones) = listen(rig, &earphones, &ring, &corrections, context)?;

    let mut matches = Vec::new();
    for (responses, n) in supply.facing(0.0)?.by_speaker().zip(real) {
        if responses.iter().any(|own| energy(own) == 0.0) {
            let name = &rig.speakers[n].name;
            return Err(Error::input(format!(
                "loudspeaker {name} is silent in {}",
                dataset.display()
            )));
        }
        let ear = |side: usize| {
            let heard = convolve(responses[side], &phones[side].ears[side]);
            equaliser
                .as_ref()
                .map_or(heard.clone(), |own| convolve(&heard, &own.0[side]))
        };
        let simulated = Heard {
            ears: vec![ear(0), ear(1)],
            gain_db: phones[0].gain_db,
            late: phones[0].late - supply.lead as f64,
        };
        matches.push(compare(rig, n, &speakers[n], &simulated, context));
    }

    let difference_db = stats::max(matches.iter().map(|own| own.difference_db));
    if difference_db > AUDIBLE {
        let advice = match equaliser {
            Some(_) => {
                "check the seating, the equaliser, and that the head stands where the dataset was measured"
            }
            None => "give an equaliser",
        };
        let message = format!(
            "the routes still differ by {difference_db:.1} dB in some third octave: {advice}"
        );
        context.warn(Code::RoutesDiffer, message);
    }
    let (dataset_checksum, run) = routes::dataset_marks(&ring)?;
    Ok(Routes {
        dataset: dataset.display().to_string(),
        equaliser_checksum: routes::equaliser_mark(equaliser.as_ref()),
        speakers_full_scale_db_spl: loudest(&speakers, &corrections, rate).map(DbSpl),
        headphones_full_scale_db_spl: loudest(&phones, &corrections, rate).map(DbSpl),
        speakers: matches,
        dataset_checksum,
        run,
        difference_db,
    })
}

/// Every loudspeaker and both earphones, on one stream so that their times compare.
fn listen(
    rig: &Rig,
    earphones: &Rig,
    ring: &BrirSet,
    corrections: &Corrections,
    context: &Context,
) -> Result<(Vec<Heard>, Vec<Heard>)> {
    let mut both = rig.clone();
    both.speakers.extend(earphones.speakers.clone());
    let devices = context.devices(rig);
    let mut station = TakeRecorder::start(
        &both,
        ring.position,
        devices.card(ring.position)?,
        devices.clock(),
    )?;
    // A table that homes finds yaw 0 by being opened, and any other stands there.
    if rig.turntable.home {
        HeadPositioner::open(rig, &devices, Start::Fresh, context)?.face(
            Yaw::ZERO,
            &mut (),
            context,
        )?;
    }

    let correct = corrections.corrector(rig.audio.sample_rate);
    let heard = |mut take: Judged, station: &TakeRecorder| {
        correct(&mut take.responses);
        let start = if take.verified {
            take.timings[0].latency
        } else {
            0.0
        };
        let one = |(n, ears)| {
            let timing = station.judge.extractor.timing(n, &take.timings);
            Heard {
                ears,
                gain_db: amplitude_db(timing.gain),
                late: timing.latency - start,
            }
        };
        (0..take.responses.speakers())
            .map(|n| one((n, take.responses.to_channels(n))))
            .collect()
    };

    context.step("loudspeakers", 0, 2);
    station.retune(rig.clone());
    let speakers = heard(station.require(Yaw::ZERO, context)?.take, &station);
    context.step("headphones", 1, 2);
    station.retune(earphones.clone());
    let phones = heard(headphones::seat(&mut station, context)?, &station);
    Ok((speakers, phones))
}

fn compare(
    rig: &Rig,
    speaker: usize,
    real: &Heard,
    simulated: &Heard,
    context: &Context,
) -> RouteMatch {
    let (rate, name) = (rig.audio.sample_rate, &rig.speakers[speaker].name);
    let swept = rig.band();
    let differences = |band: [f64; 2]| -> Vec<f64> {
        let band = [band[0].max(1.5 * swept[0]), band[1].min(swept[1] / 1.15)];
        let ear = |(real, simulated): (&Vec<f32>, &Vec<f32>)| {
            let [real, simulated] = [real, simulated].map(|own| third_octaves(own, band, rate));
            real.into_iter().zip(simulated).map(|(a, b)| a - b)
        };
        real.ears
            .iter()
            .zip(&simulated.ears)
            .flat_map(ear)
            .collect()
    };
    let level = stats::mean(differences(MATCHED_BAND));
    let worst = stats::max(
        differences(COMPARED_BAND)
            .iter()
            .map(|own| (own - level).abs()),
    );

    let near = usize::from(energy(&real.ears[1]) > energy(&real.ears[0]));
    let (a, b) = (&real.ears[near], &simulated.ears[near]);
    let mut fft = Fft::holding(a.len() + b.len());
    let (reference, bins) = (fft.forward(b).to_vec(), fft.bins(MATCHED_BAND, rate));
    let mut found = delay::find(&mut fft, a, &reference, bins);
    if found.correlation.abs() < ALIKE {
        found.delay = onset(a) as f64 - onset(b) as f64;
        let message = format!(
            "loudspeaker {name} sounds unlike its response in the dataset, so its time is matched only roughly"
        );
        context.warn(Code::DatasetUnlike, message);
    } else if found.correlation < 0.0 {
        let message = format!(
            "loudspeaker {name} and its simulation have opposite polarity, so a switch will dip"
        );
        context.warn(Code::RouteInverted, message);
    }

    RouteMatch {
        name: name.clone(),
        output: rig.speakers[speaker].output,
        gain_db: rounded(level + real.gain_db - simulated.gain_db, 3),
        delay_ms: Milliseconds(rounded(
            1e3 * (found.delay + real.late - simulated.late) / f64::from(rate),
            5,
        )),
        difference_db: rounded(worst, 2),
    }
}

/// The sound level of a full-scale tone in the loudest third octave, if the ears are calibrated.
fn loudest(sources: &[Heard], corrections: &Corrections, rate: u32) -> Option<f64> {
    let mut levels = Vec::new();
    for source in sources {
        for (ear, microphone) in source.ears.iter().zip(&corrections.microphones) {
            let scale = microphone.full_scale_db_spl?.0 - microphone.gain_db + source.gain_db;
            levels.push(scale + stats::max(third_octaves(ear, COMPARED_BAND, rate)));
        }
    }
    Some(rounded(stats::max(levels), 1))
}
