//! What a rig's calibrations and microphone curves add up to, and how that changes responses.

use serde::{Deserialize, Serialize};

use super::{Calibration, Ears, Latency, Levels, Noise, Spl, load};
use crate::audio::Channel;
use crate::dsp::convolve::convolve;
use crate::dsp::minimum_phase::minimum_phase;
use crate::dsp::{Responses, gain, samples};
use crate::error::Result;
use crate::formats::curve::Curve;
use crate::rig::Rig;
use crate::units::{DbSpl, Decibels, Seconds};

/// Resolves a curve down to 20 Hz.
const FILTER_SECONDS: f64 = 0.1;

/// Where a microphone falls by more than this, undoing it would raise only noise.
const MOST_BOOST_DB: f64 = 20.0;

/// Lists are in the order of the rig file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Corrections {
    pub speakers: Vec<SpeakerCorrection>,
    pub microphones: Vec<MicrophoneCorrection>,
    /// The first loopback's round trip in samples, if it was calibrated with today's buffer.
    pub latency: Option<f64>,
    /// One line for each calibration and curve.
    pub records: Vec<String>,
    /// One line for each calibration that was made on another wiring.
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
    /// Of the input as it is recorded, before `gain_db`.
    pub full_scale_db_spl: Option<DbSpl>,
}

impl MicrophoneCorrection {
    /// The gain that undoes the curve.
    pub fn flattening_db(&self, hertz: f64) -> f64 {
        self.curve
            .as_ref()
            .map_or(0.0, |curve| (-curve.at(hertz)).min(MOST_BOOST_DB))
    }
}

/// Each microphone with its curve alone.
pub fn curves(rig: &Rig) -> Result<Vec<MicrophoneCorrection>> {
    let names = &rig.receiver.corrections;
    let microphone = |n: usize| {
        let name = names
            .get(n.min(names.len().saturating_sub(1)))
            .filter(|name| !name.is_empty());
        let curve = name
            .map(|name| Curve::read(&rig.resolve(name)))
            .transpose()
            .map_err(|error| match error.place {
                Some(_) => error,
                None => rig.source.point("receiver.corrections", error),
            })?;
        Ok(MicrophoneCorrection {
            gain_db: 0.0,
            curve,
            full_scale_db_spl: None,
        })
    };
    (0..rig.receiver.inputs.len()).map(microphone).collect()
}

impl Corrections {
    pub fn of(rig: &Rig) -> Result<Self> {
        let mut all = Self::of_microphones(rig)?;
        let rate = rig.audio.sample_rate;

        let levels = all.note::<Levels>(rig)?;
        for speaker in &rig.speakers {
            let trim = levels
                .iter()
                .flat_map(|levels| &levels.speakers)
                .find(|trim| trim.output == speaker.output);
            all.speakers
                .push(
                    trim.map_or_else(SpeakerCorrection::default, |trim| SpeakerCorrection {
                        gain_db: trim.gain_db,
                        delay_samples: samples(Seconds::from(trim.delay_ms).0, rate),
                    }),
                );
        }
        if all
            .speakers
            .iter()
            .any(|trim| 2 * trim.delay_samples > rig.schedule().response)
        {
            let message = "a delay of `calibrate levels` would push a loudspeaker more than half-way out of its `response`";
            return Err(rig
                .source
                .blame("sweep.response", message)
                .help("lengthen it, or calibrate again"));
        }
        let latency = all
            .note::<Latency>(rig)?
            .filter(|own| (own.sample_rate, own.buffer) == (rate, rig.audio.buffer));
        all.latency = latency.and_then(|own| Some(own.loopbacks.first()?.round_trip_samples));
        all.note::<Noise>(rig)?;
        Ok(all)
    }

    /// Only what concerns the microphones.
    pub fn of_microphones(rig: &Rig) -> Result<Self> {
        let mut all = Self {
            microphones: curves(rig)?,
            ..Self::default()
        };
        let named = rig
            .receiver
            .corrections
            .iter()
            .filter(|name| !name.is_empty());
        all.records
            .extend(named.map(|name| format!("microphone curve {name}")));

        let (ears, spl) = (all.note::<Ears>(rig)?, all.note::<Spl>(rig)?);
        let balance = |input: Channel| ears.as_ref()?.gain_db(input);
        let tied = || spl.iter().flat_map(|spl| &spl.microphones);
        for (microphone, input) in all.microphones.iter_mut().zip(&rig.receiver.inputs) {
            microphone.gain_db = balance(*input).unwrap_or(0.0);
            // The balance carries one microphone's calibration over to the others.
            let own = tied()
                .find(|own| own.input == *input)
                .map(|own| own.full_scale_db_spl);
            let carried = || {
                tied().find_map(|other| {
                    Some(
                        other.full_scale_db_spl + Decibels(balance(*input)?)
                            - Decibels(balance(other.input)?),
                    )
                })
            };
            microphone.full_scale_db_spl = own.or_else(carried);
        }
        Ok(all)
    }

    fn note<T: Calibration>(&mut self, rig: &Rig) -> Result<Option<T>> {
        let Some(stored) = load::<T>(rig)? else {
            return Ok(None);
        };
        let values = serde_json::to_string(&stored.result).unwrap_or_default();
        self.records
            .push(format!("{} of {}: {values}", T::KIND, stored.date));
        self.stale.extend(stored.staleness(rig));
        Ok(Some(stored.result))
    }

    /// No trim, where only the microphones are corrected.
    pub fn trim(&self, speaker: usize) -> SpeakerCorrection {
        self.speakers.get(speaker).copied().unwrap_or_default()
    }

    /// Whether both give the same responses.
    pub fn acts_like(&self, other: &Self) -> bool {
        let same = |(a, b): (&MicrophoneCorrection, &MicrophoneCorrection)| {
            a.gain_db == b.gain_db && a.curve == b.curve
        };
        self.speakers == other.speakers && self.microphones.iter().zip(&other.microphones).all(same)
    }

    /// A function that corrects the responses of a take, and keeps their length.
    pub fn corrector(&self, rate: u32) -> impl Fn(&mut Responses) {
        let filter = |microphone: &MicrophoneCorrection| {
            let taps = samples(FILTER_SECONDS, rate);
            microphone
                .curve
                .as_ref()
                .map(|_| minimum_phase(|hertz| microphone.flattening_db(hertz), taps, rate))
        };
        let filters: Vec<Option<Vec<f32>>> = self.microphones.iter().map(filter).collect();

        move |responses| {
            for speaker in 0..responses.speakers() {
                let trim = self.trim(speaker);
                for (receiver, (microphone, filter)) in
                    self.microphones.iter().zip(&filters).enumerate()
                {
                    let response = responses.get_mut(speaker, receiver);
                    let scale = gain(trim.gain_db + microphone.gain_db) as f32;
                    let flat = match filter {
                        Some(filter) => convolve(response, filter),
                        None => response.to_vec(),
                    };
                    let delayed = std::iter::repeat_n(0.0, trim.delay_samples).chain(flat);
                    for (sample, x) in response.iter_mut().zip(delayed) {
                        *sample = x * scale;
                    }
                }
            }
        }
    }
}
