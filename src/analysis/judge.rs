//! Judges a take: its responses and their quality, or the fault that spoils it.

use serde::{Deserialize, Serialize};

use super::fault::{Fault, WireFault};
use super::loopback::{Pilot, Timing};
use super::responses::{Extractor, Responses};
use super::{decay, flight, intrusion, transient};
use crate::dsp::fft::Fft;
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::{amplitude_db, energy, energy_db, peak};
use crate::stats::{self, median};

/// Converters limit a little below full scale.
const FULL_SCALE: f32 = 0.99;

/// A response this close to the noise is not a weak one but none.
const AUDIBLE_DB: f64 = 10.0;

/// A loudspeaker 30 dB below the typical one leaves only crosstalk and the others' reverberation.
const FAINTEST: f64 = 1e-3;

/// Short enough that one click spoils few of the lead-in's frames.
const NOISE_FRAME_SECONDS: f64 = 0.04;

/// Without a loopback: turning the head moves the estimated latency by less than this, and a
/// restarted or stumbling stream by more.
const SAME_LATENCY_SECONDS: f64 = 0.0005;

pub struct Recording {
    pub microphones: Vec<Vec<f32>>,
    pub loopbacks: Vec<Vec<f32>>,
    /// Whether the driver reported a dropout while it was made.
    pub flagged: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Quality {
    /// Per loudspeaker and microphone: the response's energy against the noise's.
    pub snr_db: Vec<Vec<f64>>,
    /// Per loudspeaker and microphone: the energy cut off at the end, against the response's.
    /// `None` where the response ends in noise.
    pub lost_tail_db: Vec<Vec<Option<f64>>>,
    /// How far reverberation typically falls within a response, if it is still there at the end.
    pub fall_db: Option<f64>,
    /// Per microphone: the recording's peak in dBFS.
    pub peak_db: Vec<f64>,
}

pub struct GoodTake {
    pub responses: Responses,
    /// One per converter.
    pub timings: Vec<Timing>,
    pub quality: Quality,
}

pub struct Judge {
    pub extractor: Extractor,
    /// Without a loopback: the latency of the last good take, which is kept while it fits.
    pub held_latency: Option<f64>,
    pilots: Vec<Pilot>,
    /// Per loudspeaker: the samples that its sound needs to reach the head.
    flights: Vec<f64>,
    min_snr_db: f64,
    fft: Fft,
    noise_frames: Spectrogram,
    /// Per bin of `noise_frames`: the deconvolver's power gain.
    noise_gains: Vec<f64>,
    searches: Vec<transient::Search>,
    watch: intrusion::Watch,
}

impl Judge {
    pub fn new(
        extractor: Extractor,
        pilots: Vec<Pilot>,
        flights: Vec<f64>,
        min_snr_db: f64,
    ) -> Self {
        let schedule = &extractor.schedule;
        let noise_frames = Spectrogram::new(NOISE_FRAME_SECONDS, schedule.rate);
        Self {
            fft: Fft::holding(schedule.response),
            noise_gains: extractor.deconvolver.power_gains(noise_frames.size()),
            noise_frames,
            searches: transient::Search::all(schedule, &extractor.deconvolver),
            watch: intrusion::Watch::default(),
            held_latency: None,
            extractor,
            pilots,
            flights,
            min_snr_db,
        }
    }

    pub fn judge(&mut self, recording: &Recording) -> Result<GoodTake, Fault> {
        check_samples(recording)?;
        let timings = self.timings(recording)?;
        let responses = self.extractor.extract(&recording.microphones, &timings);
        let quality = self.quality(recording, &responses, &timings);

        check_silence(&responses, &quality)?;
        self.check_noise(&quality)?;
        self.check_transients(recording, &responses, &timings)?;
        if let Some(speaker) = self.watch.find(&responses, self.extractor.schedule.rate) {
            return Err(Fault::Intrusion { speaker });
        }

        self.held_latency = Some(timings[0].latency);
        Ok(GoodTake {
            responses,
            timings,
            quality,
        })
    }

    fn timings(&mut self, recording: &Recording) -> Result<Vec<Timing>, Fault> {
        if !self.pilots.is_empty() {
            let wires = self.pilots.iter_mut().zip(&recording.loopbacks).enumerate();
            return wires
                .map(|(loopback, (pilot, wire))| {
                    pilot
                        .inspect(wire)
                        .map_err(|fault| Fault::Loopback { loopback, fault })
                })
                .collect();
        }

        if recording.flagged {
            return Err(Fault::DriverDropout);
        }
        let found = flight::latency(&mut self.extractor, &recording.microphones, &self.flights);
        let slack = SAME_LATENCY_SECONDS * f64::from(self.extractor.schedule.rate);
        let held = self
            .held_latency
            .filter(|held| (held - found).abs() < slack);
        Ok(vec![Timing {
            latency: held.unwrap_or(found),
            gain: 1.0,
            inverted: false,
        }])
    }

    fn quality(
        &mut self,
        recording: &Recording,
        responses: &Responses,
        timings: &[Timing],
    ) -> Quality {
        let schedule = self.extractor.schedule.clone();
        let band = schedule.judged_band();
        let noises: Vec<[f64; 2]> = recording
            .microphones
            .iter()
            .map(|own| [band, [0.0, f64::INFINITY]].map(|band| self.noise(own, band)))
            .collect();

        let (mut snr_db, mut lost_tail_db, mut falls) = (Vec::new(), Vec::new(), Vec::new());
        for (speaker, responses) in responses.iter().enumerate() {
            let scale = self.extractor.timing(speaker, timings).gain.powi(-2);
            let (mut snrs, mut tails) = (Vec::new(), Vec::new());
            for (response, [in_band, in_all]) in responses.iter().zip(&noises) {
                let signal = self.fft.band_energy(response, band, schedule.rate);
                let tail = decay::tail(response, in_all * scale);
                snrs.push(tenths(energy_db(signal / (in_band * scale))));
                tails.push(tail.map(|tail| tenths(tail.lost_db)));
                falls.extend(tail.map(|tail| tenths(tail.fall_db)));
            }
            snr_db.push(snrs);
            lost_tail_db.push(tails);
        }

        let peak_db = |own: &Vec<f32>| tenths(amplitude_db(peak(own).into()));
        Quality {
            snr_db,
            lost_tail_db,
            fall_db: (!falls.is_empty()).then(|| median(falls)),
            peak_db: recording.microphones.iter().map(peak_db).collect(),
        }
    }

    /// The energy within `band` that the noise of the lead-in leaves in one response.
    fn noise(&mut self, recording: &[f32], band: [f64; 2]) -> f64 {
        let schedule = &self.extractor.schedule;
        let lead_in = &recording[..schedule.lead_in];
        let offset = lead_in.iter().sum::<f32>() / lead_in.len() as f32;
        let centred: Vec<f32> = lead_in.iter().map(|x| x - offset).collect();
        let frame = schedule.seconds(self.noise_frames.size());
        let [first, last] = band.map(|hertz| (hertz * frame).round() as usize);

        let mut frames = Vec::new();
        self.noise_frames.scan(&centred, |powers| {
            let bins = powers
                .iter()
                .zip(&self.noise_gains)
                .take(last.saturating_add(1));
            frames.push(
                bins.skip(first)
                    .map(|(power, gain)| f64::from(*power) * gain)
                    .sum(),
            );
        });
        median(frames) * schedule.response as f64
    }

    fn check_noise(&self, quality: &Quality) -> Result<(), Fault> {
        for (speaker, ratios) in quality.snr_db.iter().enumerate() {
            if let Some(microphone) = ratios.iter().position(|snr| *snr < self.min_snr_db) {
                return Err(Fault::Noisy {
                    speaker,
                    microphone,
                    snr_db: ratios[microphone].floor(),
                    limit_db: self.min_snr_db,
                });
            }
        }
        Ok(())
    }

    fn check_transients(
        &mut self,
        recording: &Recording,
        responses: &Responses,
        timings: &[Timing],
    ) -> Result<(), Fault> {
        let (extractor, schedule) = (&self.extractor, &self.extractor.schedule);
        let rate = f64::from(schedule.rate);
        let latency = timings[0].latency / rate;
        let during = schedule.seconds(schedule.lead_in)..schedule.seconds(schedule.end()) + latency;

        for (microphone, signal) in recording.microphones.iter().enumerate() {
            let (mut arrivals, mut energies) = (Vec::new(), Vec::new());
            for (speaker, own) in responses.iter().enumerate() {
                let timing = extractor.timing(speaker, timings);
                let flight = own.iter().map(|response| crate::dsp::onset(response)).min();
                let sent = schedule.start(speaker) + flight.unwrap_or(0);
                arrivals.push((sent as f64 + timing.latency) / rate);
                energies.push(energy(&own[microphone]) * timing.gain.powi(2));
            }
            let typical = median(energies);
            for search in &mut self.searches {
                if let Some(at) = search.find(signal, during.clone(), &arrivals, typical) {
                    return Err(Fault::Transient { microphone, at });
                }
            }
        }
        Ok(())
    }
}

fn check_samples(recording: &Recording) -> Result<(), Fault> {
    let Recording {
        microphones,
        loopbacks,
        ..
    } = recording;
    // No converter delivers such values, and their squares would overflow.
    let absurd = |x: &f32| x.is_nan() || x.abs() > 1e6;
    if microphones
        .iter()
        .chain(loopbacks)
        .any(|own| own.iter().any(absurd))
    {
        return Err(Fault::NotANumber);
    }
    for (microphone, signal) in microphones.iter().enumerate() {
        match peak(signal) {
            0.0 => return Err(Fault::MicrophoneZero { microphone }),
            peak if peak >= FULL_SCALE || flat_topped(signal, peak) => {
                return Err(Fault::MicrophoneClipped { microphone });
            }
            _ => {}
        }
    }
    match loopbacks.iter().position(|wire| peak(wire) >= FULL_SCALE) {
        Some(loopback) => Err(Fault::Loopback {
            loopback,
            fault: WireFault::Clipped,
        }),
        None => Ok(()),
    }
}

/// Whether a preamplifier limited the signal below full scale. A sine spends half as long within
/// 0.1 % of its peak as in the 0.9 % below that; a clipped one piles up at the top.
fn flat_topped(signal: &[f32], peak: f32) -> bool {
    const PILE: usize = 3;
    const LEAST_SAMPLES: usize = 20;
    let above = |share: f32| signal.iter().filter(|x| x.abs() > share * peak).count();
    let top = above(0.999);
    top > LEAST_SAMPLES && top > PILE * (above(0.99) - top)
}

fn check_silence(responses: &Responses, quality: &Quality) -> Result<(), Fault> {
    for microphone in 0..quality.peak_db.len() {
        if quality
            .snr_db
            .iter()
            .all(|ratios| ratios[microphone] < AUDIBLE_DB)
        {
            return Err(Fault::MicrophoneSilent { microphone });
        }
    }

    let total = |own: &Vec<Vec<f32>>| own.iter().map(|response| energy(response)).sum::<f64>();
    let typical = median(responses.iter().map(total));
    let silent = |(own, ratios): (&Vec<Vec<f32>>, &Vec<f64>)| {
        total(own) < FAINTEST * typical || stats::max(ratios.iter().copied()) < AUDIBLE_DB
    };
    match responses.iter().zip(&quality.snr_db).position(silent) {
        Some(speaker) => Err(Fault::SpeakerSilent { speaker }),
        None => Ok(()),
    }
}

fn tenths(db: f64) -> f64 {
    (10.0 * db).round() / 10.0
}
