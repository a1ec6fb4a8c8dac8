//! Sets each condition's gain.
//!
//! Loudness is matched at the ears of a head that faces the front (Satongar 2016), around the
//! conditions' mean. So a dataset's scale does not decide how loud the real loudspeakers play.

use super::prepared::PreparedExperiment;
use super::trial::Interval;
use crate::analysis::level::{AUDIBLE, Spectrum, a_weighting_db, dbfs};
use crate::dsp::auditory::{self, Auditory};
use crate::dsp::loudness::loudness;
use crate::dsp::{amplitude_db, energy_db, peak};
use crate::error::Result;
use crate::finding::Code;
use crate::geometry::speakers;
use crate::playback::load::{Equaliser, ResponseLoader};
use crate::playback::routes::RouteCalibration;
use crate::progress::Progress;
use crate::render::{Feeds, StoredSound};
use crate::rig::calibration::{Corrections, MicrophoneCorrection};
use crate::rig::{Rig, Route};
use crate::stats::{self, rounded};
use crate::units::Dbfs;

/// In LKFS. Noise then peaks 15 dB below full scale.
const USUAL_LOUDNESS: f64 = -30.0;

/// In Hz and frames: what a condition's spectrum is taken over.
const SPECTRUM: ([f64; 2], usize) = ([100.0, 12000.0], 1 << 16);

/// In dB. A larger correction means a condition that is all but silent.
const MOST_MATCHING: f64 = 40.0;

/// A condition at a gain of 0 dB.
struct Heard {
    /// From the stimulus's loudness to that at the ears, or else at the seat in free field.
    transfer_db: f64,
    has_ears: bool,
    /// At the ears, where the calibrations tell it.
    dba: Option<f64>,
    /// On its route's outputs.
    peak_db: f64,
    spectrum: Vec<f32>,
}

pub fn set(cast: &mut PreparedExperiment, rig: &Rig, progress: &dyn Progress) -> Result<()> {
    let corrections = Corrections::of(rig)?;
    let bands = Auditory::new(&auditory::centres(SPECTRUM.0, 1.0), SPECTRUM.1, cast.rate);
    let count = cast.voices.len();
    let listen = |n: usize| {
        progress.advance("matching the loudness", n, count)?;
        listen(cast, n, &corrections, &bands)
    };
    let heard: Vec<Heard> = (0..count).map(listen).collect::<Result<_>>()?;
    let equaliser = rig
        .equaliser(None)
        .map(|own| Equaliser::read(&own, cast.rate))
        .transpose()?;
    let matching = RouteCalibration::load(rig, &cast.rings, equaliser.as_ref(), progress)?;

    let (design, file) = (&cast.design, &cast.design.file);
    let is_real = |n: &usize| design.conditions[*n].route == Route::Speakers;
    let usual = |has_ears: bool| {
        let alike = || (0..count).filter(|n| heard[*n].has_ears == has_ears);
        let has_real = alike().any(|n| is_real(&n));
        stats::mean(
            alike()
                .filter(|n| is_real(n) || !has_real)
                .map(|n| heard[n].transfer_db),
        )
    };
    let usual = [false, true].map(usual);
    let mut gains = Vec::new();
    for ((own, voice), condition) in heard.iter().zip(&cast.voices).zip(&design.conditions) {
        let matched = match file.match_loudness {
            Some(false) => 0.0,
            _ => usual[usize::from(own.has_ears)] - own.transfer_db,
        };
        if matched > MOST_MATCHING {
            let message = format!(
                "`{}` is {matched:.0} dB below the others, which is too much to match",
                condition.label
            );
            return Err(design.blame(condition.row, "name", message));
        }
        gains.push(
            file.loudness.unwrap_or(USUAL_LOUDNESS) - cast.stimuli[voice.stimulus].loudness
                + matched,
        );
    }

    let unmatched = matching
        .unmatched_reason()
        .filter(|_| !(0..count).all(|n| is_real(&n)));
    if let Some(why) = unmatched.filter(|_| (0..count).any(|n| is_real(&n))) {
        progress.warn(
            Code::RoutesUnmatched,
            format!("the two routes are not matched in level and time: {why}"),
        );
    }
    let levels: Option<Vec<f64>> = heard
        .iter()
        .zip(&gains)
        .map(|(own, gain)| Some(own.dba? + gain))
        .collect();
    let found = levels.filter(|_| unmatched.is_none()).map(stats::mean);
    if file.level.is_some() && found.is_none() {
        let message = "`level` cannot be set, and `loudness` holds: that needs `calibrate spl`, a dataset of this rig for each position, and for the headphones `calibrate routes`";
        progress.warn(Code::LevelUncalibrated, message.to_owned());
    }
    let shift = file
        .level
        .zip(found)
        .map_or(0.0, |(wanted, found)| wanted - found);

    for ((gain, own), condition) in gains.iter_mut().zip(&heard).zip(&design.conditions) {
        *gain += shift + design.rows[condition.row].gain.unwrap_or(0.0);
        let excess = (Dbfs(own.peak_db + *gain) - matching.ceiling(condition.route)).0;
        if excess > 0.0 {
            let key = if shift == 0.0 { "loudness" } else { "level" };
            let message = format!(
                "`{}` would peak {excess:.1} dB above the rig's limit for the {}",
                condition.label, condition.route
            );
            if design.rows[condition.row]
                .gain
                .is_some_and(|own| own >= excess)
            {
                return Err(design
                    .blame(condition.row, "gain", message)
                    .help("lower `gain`"));
            }
            return Err(design
                .source
                .blame(key, message)
                .help(format!("lower `{key}`")));
        }
    }
    cast.level_db_spl = found.map(|own| rounded(own + shift, 1));
    for (n, (own, gain)) in heard.into_iter().zip(gains).enumerate() {
        (cast.voices[n].gain_db, cast.design.conditions[n].spectrum) = (gain, own.spectrum);
    }
    Ok(())
}

fn listen(
    cast: &PreparedExperiment,
    index: usize,
    corrections: &Corrections,
    bands: &Auditory,
) -> Result<Heard> {
    let (voice, condition, rate) = (
        &cast.voices[index],
        &cast.design.conditions[index],
        cast.rate,
    );
    let (stimulus, signal) = (
        &cast.stimuli[voice.stimulus],
        cast.signal(&Interval::of("", index)),
    );
    let mut feeds = vec![vec![0.0; signal[0].len()]; voice.places.len()];
    Feeds::new(
        StoredSound::new(signal.clone(), false),
        voice.mix.gains.clone(),
        rate,
    )
    .fill(&mut feeds);
    let highest =
        |all: &[Vec<f32>]| amplitude_db(stats::max(all.iter().map(|own| peak(own).into())));
    let transfer = |all: &[Vec<f32>]| loudness(all, stimulus.sounding(), rate) - stimulus.loudness;
    let feeds_peak = highest(&feeds);

    let Some(ring) = voice.ring.map(|own| &cast.rings[own]) else {
        for (feed, place) in feeds.iter_mut().zip(&voice.places) {
            let spreading =
                (place.length() / (*place - condition.position.point()).length()) as f32;
            feed.iter_mut().for_each(|x| *x *= spreading);
        }
        return Ok(Heard {
            transfer_db: transfer(&feeds),
            has_ears: false,
            dba: None,
            peak_db: feeds_peak,
            spectrum: Vec::new(),
        });
    };
    let stored = speakers::find(&voice.places, &ring.speakers)?;
    let responses = ResponseLoader::new(ring, &stored, rate)?
        .anechoic_if(condition.anechoic)
        .facing(condition.yaw_offset)?;

    let ears = voice.mix.at_ears(&signal, &responses, rate);

    let removed = ring
        .catalogue
        .reader
        .table("RemovedGain")
        .ok()
        .and_then(|own| own.at([0, 0, 0]));
    let power = |(ear, microphone): (&Vec<f32>, &MicrophoneCorrection)| {
        // An ear that no calibrator has been on is taken to be like the other.
        let mut known = [microphone].into_iter().chain(&corrections.microphones);
        let scale = known.find_map(|own| Some(own.full_scale_db_spl?.0 - own.gain_db))? + removed?;
        let power =
            Spectrum::of_burst(ear, stimulus.sounding(), rate).power(AUDIBLE, a_weighting_db);
        Some(10f64.powf((dbfs(power) + scale) / 10.0))
    };
    let powers: Option<Vec<f64>> = ears
        .iter()
        .zip(&corrections.microphones)
        .map(power)
        .collect();
    let mut fft = bands.transform();
    Ok(Heard {
        transfer_db: transfer(&ears),
        has_ears: true,
        dba: powers.map(|own| energy_db(stats::mean(own))),
        peak_db: if condition.route == Route::Speakers {
            feeds_peak
        } else {
            highest(&ears)
        },
        spectrum: ears
            .iter()
            .flat_map(|own| bands.levels(&own[..own.len().min(SPECTRUM.1)], &mut fft))
            .collect(),
    })
}
