//! Judges a take: extracts its responses, measures their quality, and finds every fault that
//! spoils them.

use super::fault::{Fault, PartNames};
use super::intrusion::IntrusionDetector;
use super::loopback::{Pilot, Timing};
use super::passband::{self, Shortfall};
use super::quality::QualityMeter;
pub use super::quality::{Quality, snr_allowance_db};
pub use super::recording::Recording;
use super::responses::Extractor;
use super::transient::TransientDetector;
use super::{flight, screening};
use crate::dsp::{Responses, energy};
use crate::stats::upper_median;

/// Without a loopback, latencies that differ by less than this count as the same. Turning the head
/// moves the estimate by less, and a stream that restarts or drops samples moves it by more.
const SAME_LATENCY_SECONDS: f64 = 0.0005;

/// The responses of a take, and what the [`Judge`] found about them.
pub struct Judged {
    pub responses: Responses,
    /// One timing for each converter.
    pub timings: Vec<Timing>,
    /// Whether every timing was measured on its converter's loopback.
    pub verified: bool,
    pub quality: Quality,
    /// The faults, with the most basic one first. A take without any is good.
    pub faults: Vec<Fault>,
    /// The faults that [`Judge::excuses`] has let pass.
    pub excused: Vec<Fault>,
    /// For each loudspeaker, how it falls short of the band in which it was swept, if it does.
    pub shortfalls: Vec<Option<Shortfall>>,
}

impl Judged {
    /// The message of one of this take's faults. If a loudspeaker is weak because it lacks a part of
    /// its band, the message says so.
    pub fn describe(&self, fault: &Fault, names: &PartNames) -> String {
        let message = fault.describe(names);
        let (Fault::SpeakerSilent { speaker } | Fault::Noisy { speaker, .. }) = *fault else {
            return message;
        };
        let name = &names.speakers[speaker];
        match (self.shortfalls[speaker], fault) {
            (Some(Shortfall::OnlyBass), _) => Shortfall::OnlyBass.describe(name),
            (Some(band), Fault::Noisy { .. }) => format!("{message}; {}", band.describe(name)),
            _ => message,
        }
    }
}

pub struct Judge {
    pub extractor: Extractor,
    /// Without a loopback, this is the latency of earlier takes in samples. It is kept for as long
    /// as each new estimate agrees with it.
    pub held_latency: Option<f64>,
    pub min_snr_db: f64,
    /// Returns true for the faults that do not spoil a take.
    pub excuses: Box<dyn Fn(&Fault) -> bool>,
    /// One pilot for each loopback.
    pilots: Vec<Pilot>,
    /// For each loudspeaker, the samples that its sound needs to reach the head, with its own delay.
    flights: Vec<f64>,
    quality_meter: QualityMeter,
    transient_detectors: Vec<TransientDetector>,
    intrusion_detector: IntrusionDetector,
}

impl Judge {
    /// `pilots` has one pilot for each loopback, and `flights` has each loudspeaker's time of
    /// flight in samples.
    pub fn new(
        extractor: Extractor,
        pilots: Vec<Pilot>,
        flights: Vec<f64>,
        min_snr_db: f64,
    ) -> Self {
        let schedule = &extractor.schedule;
        Self {
            quality_meter: QualityMeter::new(&extractor),
            transient_detectors: TransientDetector::all_for(schedule, &extractor.deconvolver),
            intrusion_detector: IntrusionDetector::new(schedule),
            held_latency: None,
            excuses: Box::new(|_| false),
            extractor,
            pilots,
            flights,
            min_snr_db,
        }
    }

    /// Judges one take. This fails only if the samples are not numbers, so that nothing can be
    /// computed from them. All other faults are listed in the result.
    pub fn judge(&mut self, recording: &Recording) -> Result<Judged, Fault> {
        let mut faults = screening::sample_faults(recording)?;
        let measured = self.loopback_timings(recording, &mut faults);
        let verified = measured.iter().all(Option::is_some);
        let timings = self.complete_timings(&measured, recording);

        let microphones = &recording.microphones;
        let prelude = self.intrusion_detector.prelude();
        let with_prelude = self
            .extractor
            .extract_with_prelude(microphones, &timings, prelude);
        let responses = with_prelude.without_first(prelude);
        let quality =
            self.quality_meter
                .measure(&self.extractor, microphones, &responses, &timings);
        faults.extend(screening::level_faults(
            &self.extractor.schedule,
            &responses,
            &quality,
            self.min_snr_db,
        ));
        let (excused, mut faults): (Vec<_>, Vec<_>) = faults.into_iter().partition(&self.excuses);

        // Disturbances are looked for last, since any other fault would look like one too.
        if faults.is_empty() {
            if let Some(transient) = self.find_transient(recording, &responses, &timings) {
                faults.push(transient);
            } else if let Some(speaker) = self.intrusion_detector.find(&with_prelude) {
                faults.push(Fault::Intrusion { speaker });
            }
        }
        if !verified {
            self.held_latency = Some(timings[0].latency);
        }
        Ok(Judged {
            shortfalls: self.shortfalls(microphones, &responses, &timings),
            responses,
            timings,
            verified,
            quality,
            faults,
            excused,
        })
    }

    /// The responses of a recording whose timings are known, and their quality.
    pub fn grade(&mut self, microphones: &[Vec<f32>], timings: &[Timing]) -> (Responses, Quality) {
        let responses = self.extractor.extract(microphones, timings);
        let quality = self
            .quality_meter
            .measure(&self.extractor, microphones, &responses, timings);
        (responses, quality)
    }

    fn shortfalls(
        &mut self,
        microphones: &[Vec<f32>],
        responses: &Responses,
        timings: &[Timing],
    ) -> Vec<Option<Shortfall>> {
        let extractor = &self.extractor;
        let meter = &mut self.quality_meter;
        let bass_snr_db =
            meter.best_snr_db(passband::BASS, extractor, microphones, responses, timings);
        passband::shortfalls(responses, &extractor.schedule, &bass_snr_db)
    }

    /// Each converter's timing, or `None` where its loopback gives none. What is wrong with the
    /// loopbacks is added to `faults`. A rig without loopbacks counts as one converter.
    fn loopback_timings(
        &mut self,
        recording: &Recording,
        faults: &mut Vec<Fault>,
    ) -> Vec<Option<Timing>> {
        if self.pilots.is_empty() {
            if recording.driver_dropout {
                faults.push(Fault::DriverDropout);
            }
            return vec![None];
        }
        let mut timings = Vec::new();
        let wires = self.pilots.iter_mut().zip(&recording.loopbacks);
        for (loopback, (pilot, signal)) in wires.enumerate() {
            let timing = pilot.inspect(signal);
            if let Err(fault) = timing {
                faults.push(Fault::Loopback { loopback, fault });
            }
            timings.push(timing.ok());
        }
        timings
    }

    /// Gives each converter without a timing that of another converter, or else an estimate.
    fn complete_timings(
        &mut self,
        measured: &[Option<Timing>],
        recording: &Recording,
    ) -> Vec<Timing> {
        let substitute = match measured.iter().flatten().next() {
            Some(timing) => *timing,
            None => self.estimate_timing(recording),
        };
        measured
            .iter()
            .map(|timing| timing.unwrap_or(substitute))
            .collect()
    }

    /// Estimates the latency from the loudspeakers' distances.
    fn estimate_timing(&mut self, recording: &Recording) -> Timing {
        let estimate = flight::latency(&mut self.extractor, &recording.microphones, &self.flights);
        let tolerance = SAME_LATENCY_SECONDS * f64::from(self.extractor.schedule.rate);
        let latency = match self.held_latency {
            Some(held) if (held - estimate).abs() < tolerance => held,
            _ => estimate,
        };
        Timing {
            latency,
            gain: 1.0,
            inverted: false,
        }
    }

    /// The first click or bang that a microphone recorded while the sweeps played or died away.
    fn find_transient(
        &mut self,
        recording: &Recording,
        responses: &Responses,
        timings: &[Timing],
    ) -> Option<Fault> {
        let extractor = &self.extractor;
        let schedule = &extractor.schedule;
        let rate = f64::from(schedule.rate);
        let latency = timings[0].latency / rate;
        let during = schedule.seconds(schedule.lead_in)..schedule.seconds(schedule.end()) + latency;

        for (microphone, signal) in recording.microphones.iter().enumerate() {
            let mut arrivals = Vec::new();
            let mut energies = Vec::new();
            for (speaker, responses) in responses.by_speaker().enumerate() {
                let timing = extractor.timing(speaker, timings);
                let arrival = schedule.start(speaker) + flight::earliest_onset(&responses);
                arrivals.push((arrival as f64 + timing.latency) / rate);
                let scale = timing.gain.powi(2) * schedule.bandwidth_ratio(speaker);
                energies.push(energy(responses[microphone]) * scale);
            }
            let typical_energy = upper_median(energies);
            for detector in &mut self.transient_detectors {
                if let Some(at) = detector.find(signal, during.clone(), &arrivals, typical_energy) {
                    return Some(Fault::Transient { microphone, at });
                }
            }
        }
        None
    }
}
