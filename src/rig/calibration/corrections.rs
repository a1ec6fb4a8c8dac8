//! Combines a rig's calibrations and microphone curves into one correction for each loudspeaker and
//! each microphone, and applies these corrections to responses.

use serde::{Deserialize, Serialize};

use super::{Calibration, Ears, Latency, Levels, Noise, Spl, load};
use crate::audio::Channel;
use crate::dsp::convolve::convolve;
use crate::dsp::minimum_phase::minimum_phase;
use crate::dsp::{Responses, gain, samples};
use crate::error::Result;
use crate::formats::curve::Curve;
use crate::input_warnings;
use crate::rig::Rig;
use crate::units::{DbSpl, Decibels, Seconds};

/// A filter of this length follows a microphone's curve down to 20 Hz.
const FILTER_SECONDS: f64 = 0.1;

/// Where a microphone's response falls by more than this, a larger boost would raise only noise.
const MOST_BOOST_DB: f64 = 20.0;

/// The loudspeakers and microphones are in the order of the rig file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Corrections {
    pub speakers: Vec<SpeakerCorrection>,
    pub microphones: Vec<MicrophoneCorrection>,
    /// The first loopback's round trip in samples, if it was calibrated with the rig's present
    /// sample rate and buffer.
    pub latency: Option<f64>,
    /// One line of text for each calibration and curve, for the dataset's attributes.
    pub records: Vec<String>,
    /// One warning for each calibration that was made on another wiring.
    pub stale: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SpeakerCorrection {
    pub gain_db: f64,
    pub delay_samples: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MicrophoneCorrection {
    pub gain_db: f64,
    pub curve: Option<Curve>,
    /// The sound level that gives full scale at the input as it is recorded, before `gain_db`.
    pub full_scale_db_spl: Option<DbSpl>,
}

impl MicrophoneCorrection {
    /// The gain that undoes the curve.
    pub fn flattening_db(&self, hertz: f64) -> f64 {
        self.curve
            .as_ref()
            .map_or(0.0, |curve| (-curve.at(hertz)).min(MOST_BOOST_DB))
    }

    /// The minimum-phase filter that undoes the curve, if the microphone has a curve.
    fn flattening_filter(&self, rate: u32) -> Option<Vec<f32>> {
        let taps = samples(FILTER_SECONDS, rate);
        let design = || minimum_phase(|hertz| self.flattening_db(hertz), taps, rate);
        self.curve.is_some().then(design)
    }
}

/// A correction for each microphone that holds only its curve, and no calibration.
pub fn curves(rig: &Rig) -> Result<Vec<MicrophoneCorrection>> {
    let mut microphones = Vec::new();
    for index in 0..rig.receiver.inputs.len() {
        microphones.push(MicrophoneCorrection {
            gain_db: 0.0,
            curve: read_curve(rig, index)?,
            full_scale_db_spl: None,
        });
    }
    Ok(microphones)
}

fn read_curve(rig: &Rig, microphone: usize) -> Result<Option<Curve>> {
    // The rig file may name one curve for all microphones.
    let names = &rig.receiver.corrections;
    let name = names.get(microphone).or(names.last());
    let Some(name) = name.filter(|name| !name.is_empty()) else {
        return Ok(None);
    };
    match Curve::read(&rig.resolve(name)) {
        Ok(curve) => Ok(Some(curve)),
        Err(error) if error.place.is_some() => Err(error),
        Err(error) => Err(rig.source.locate("receiver.corrections", error)),
    }
}

fn speaker_correction(levels: Option<&Levels>, output: Channel, rate: u32) -> SpeakerCorrection {
    let trim = levels.and_then(|levels| levels.speakers.iter().find(|trim| trim.output == output));
    let Some(trim) = trim else {
        return SpeakerCorrection::default();
    };
    SpeakerCorrection {
        gain_db: trim.gain_db,
        delay_samples: samples(Seconds::from(trim.delay_ms).0, rate),
    }
}

/// What `calibrate levels` had against its trims holds for all work that applies them.
fn warn_of_doubts(levels: &Levels, rig: &Rig) {
    for doubt in &levels.doubts {
        let name = rig.source.path.display();
        let message = format!("the trims of {name} are in doubt: {}", doubt.message);
        input_warnings::warn(doubt.code, message);
    }
}

/// Whether a trim of this delay leaves at least half of each of the rig's responses.
pub fn fits_response(delay_samples: usize, rig: &Rig) -> bool {
    2 * delay_samples <= samples(rig.sweep.response, rig.audio.sample_rate)
}

/// The sound level that gives full scale at `input`. If that microphone has not been calibrated,
/// the balance of the ears carries another microphone's calibration over to it.
fn full_scale_level(input: Channel, spl: &Spl, ears: Option<&Ears>) -> Option<DbSpl> {
    if let Some(calibrated) = spl
        .microphones
        .iter()
        .find(|microphone| microphone.input == input)
    {
        return Some(calibrated.full_scale_db_spl);
    }
    let ears = ears?;
    let balance = Decibels(ears.gain_db(input)?);
    spl.microphones.iter().find_map(|other| {
        let other_balance = Decibels(ears.gain_db(other.input)?);
        Some(other.full_scale_db_spl + balance - other_balance)
    })
}

impl Corrections {
    /// Loads every calibration and curve of the rig.
    pub fn of(rig: &Rig) -> Result<Self> {
        let mut corrections = Self::of_microphones(rig)?;
        let rate = rig.audio.sample_rate;

        let levels = corrections.load_and_record::<Levels>(rig)?;
        if let Some(levels) = &levels {
            warn_of_doubts(levels, rig);
        }
        corrections.speakers = rig
            .speakers
            .iter()
            .map(|speaker| speaker_correction(levels.as_ref(), speaker.output, rate))
            .collect();
        corrections.check_delays(rig)?;

        if let Some(latency) = corrections.load_and_record::<Latency>(rig)?
            && latency.sample_rate == rate
            && latency.buffer == rig.audio.buffer
        {
            corrections.latency = latency
                .loopbacks
                .first()
                .map(|trip| trip.round_trip_samples);
        }
        // The background noise corrects nothing, but is recorded with the dataset.
        corrections.load_and_record::<Noise>(rig)?;
        Ok(corrections)
    }

    /// Loads only the calibrations and curves that concern the microphones.
    pub fn of_microphones(rig: &Rig) -> Result<Self> {
        let mut corrections = Self {
            microphones: curves(rig)?,
            ..Self::default()
        };
        for name in &rig.receiver.corrections {
            if !name.is_empty() {
                corrections.records.push(format!("microphone curve {name}"));
            }
        }

        let ears = corrections.load_and_record::<Ears>(rig)?;
        let spl = corrections.load_and_record::<Spl>(rig)?;
        for (microphone, &input) in corrections.microphones.iter_mut().zip(&rig.receiver.inputs) {
            if let Some(ears) = &ears {
                microphone.gain_db = ears.gain_db(input).unwrap_or(0.0);
            }
            if let Some(spl) = &spl {
                microphone.full_scale_db_spl = full_scale_level(input, spl, ears.as_ref());
            }
        }
        Ok(corrections)
    }

    fn check_delays(&self, rig: &Rig) -> Result<()> {
        let fits = |trim: &SpeakerCorrection| fits_response(trim.delay_samples, rig);
        if !self.speakers.iter().all(fits) {
            let message = "a delay of `calibrate levels` would push a loudspeaker more than \
                half-way out of its `response`";
            let error = rig.source.error_at("sweep.response", message);
            return Err(error.help("lengthen it, or calibrate again"));
        }
        Ok(())
    }

    /// Loads one calibration, and adds it to `records`, and to `stale` if the rig has changed
    /// since.
    fn load_and_record<T: Calibration>(&mut self, rig: &Rig) -> Result<Option<T>> {
        let Some(stored) = load::<T>(rig)? else {
            return Ok(None);
        };
        let values = serde_json::to_string(&stored.result).unwrap_or_default();
        self.records
            .push(format!("{} of {}: {values}", T::KIND, stored.date));
        self.stale.extend(stored.staleness(rig));
        Ok(Some(stored.result))
    }

    /// A loudspeaker's trim. It is neutral if only the microphones are corrected.
    pub fn trim(&self, speaker: usize) -> SpeakerCorrection {
        self.speakers.get(speaker).copied().unwrap_or_default()
    }

    /// Whether `other` would correct a take to the same responses.
    pub fn has_same_effect(&self, other: &Self) -> bool {
        let mut microphones = self.microphones.iter().zip(&other.microphones);
        self.speakers == other.speakers
            && microphones.all(|(a, b)| a.gain_db == b.gain_db && a.curve == b.curve)
    }

    /// A function that corrects the responses of a take, and keeps their length.
    pub fn corrector(&self, rate: u32) -> impl Fn(&mut Responses) {
        let filters: Vec<Option<Vec<f32>>> = self
            .microphones
            .iter()
            .map(|microphone| microphone.flattening_filter(rate))
            .collect();

        move |responses| {
            for speaker in 0..responses.speakers() {
                let trim = self.trim(speaker);
                for (receiver, microphone) in self.microphones.iter().enumerate() {
                    correct(
                        responses.get_mut(speaker, receiver),
                        filters[receiver].as_deref(),
                        trim.delay_samples,
                        Decibels(trim.gain_db + microphone.gain_db),
                    );
                }
            }
        }
    }
}

/// Filters, delays and scales one response. Samples that are pushed beyond its end are dropped.
fn correct(response: &mut [f32], filter: Option<&[f32]>, delay_samples: usize, change: Decibels) {
    let scale = gain(change.0) as f32;
    let filtered = match filter {
        Some(filter) => convolve(response, filter),
        None => response.to_vec(),
    };
    let delayed = std::iter::repeat_n(0.0, delay_samples).chain(filtered);
    for (target, sample) in response.iter_mut().zip(delayed) {
        *target = sample * scale;
    }
}
