//! Judges a take: its responses, their quality, and every fault that spoils it.

use serde::{Deserialize, Serialize};

use super::fault::Fault;
use super::loopback::{Pilot, Timing};
use super::responses::Extractor;
use super::{decay, flight, intrusion, screening, transient};
use crate::dsp::fft::Fft;
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::{Responses, amplitude_db, energy, energy_db, onset, peak};
use crate::stats::{median, rounded};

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

pub struct Judged {
    pub responses: Responses,
    /// One per converter.
    pub timings: Vec<Timing>,
    /// Whether every timing comes from its loopback.
    pub verified: bool,
    pub quality: Quality,
    /// The most basic first. A take without any is good.
    pub faults: Vec<Fault>,
    /// Those that [`Judge::excuses`] has let pass.
    pub excused: Vec<Fault>,
}

pub struct Judge {
    pub extractor: Extractor,
    /// Without a loopback: the latency of earlier takes, which is kept while it fits.
    pub held_latency: Option<f64>,
    pub min_snr_db: f64,
    /// Which faults do not spoil a take.
    pub excuses: Box<dyn Fn(&Fault) -> bool>,
    pilots: Vec<Pilot>,
    /// Per loudspeaker: the samples that its sound needs to reach the head.
    flights: Vec<f64>,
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
            watch: intrusion::Watch::new(schedule),
            held_latency: None,
            excuses: Box::new(|_| false),
            extractor,
            pilots,
            flights,
            min_snr_db,
        }
    }

    /// Fails only for a recording that cannot be looked at.
    pub fn judge(&mut self, recording: &Recording) -> Result<Judged, Fault> {
        let mut faults = screening::samples(recording)?;
        let (timings, verified) = self.timings(recording, &mut faults);
        let prelude = self.watch.prelude();
        let extended = self
            .extractor
            .extract_with(&recording.microphones, &timings, prelude);
        let responses = extended.without_first(prelude);
        let quality = self.quality(&recording.microphones, &responses, &timings);
        faults.extend(screening::levels(&responses, &quality, self.min_snr_db));
        let (excused, mut faults): (Vec<_>, Vec<_>) = faults.into_iter().partition(&self.excuses);

        // Any other fault would look like a disturbance too.
        if faults.is_empty() {
            let transient = self.transient(recording, &responses, &timings);
            faults.extend(transient.or_else(|| {
                self.watch
                    .find(&extended)
                    .map(|speaker| Fault::Intrusion { speaker })
            }));
        }
        if !verified {
            self.held_latency = Some(timings[0].latency);
        }
        Ok(Judged {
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
        let quality = self.quality(microphones, &responses, timings);
        (responses, quality)
    }

    /// A converter whose loopback fails borrows another's timing, or else the estimated one.
    fn timings(&mut self, recording: &Recording, faults: &mut Vec<Fault>) -> (Vec<Timing>, bool) {
        let mut found = Vec::new();
        for (loopback, (pilot, wire)) in
            self.pilots.iter_mut().zip(&recording.loopbacks).enumerate()
        {
            found.push(
                pilot
                    .inspect(wire)
                    .map_err(|fault| faults.push(Fault::Loopback { loopback, fault }))
                    .ok(),
            );
        }
        if self.pilots.is_empty() {
            found.push(None);
            faults.extend(recording.flagged.then_some(Fault::DriverDropout));
        }

        let stand_in = found
            .iter()
            .flatten()
            .next()
            .copied()
            .unwrap_or_else(|| self.estimate(recording));
        let timings = found
            .iter()
            .map(|timing| timing.unwrap_or(stand_in))
            .collect();
        (timings, found.iter().all(Option::is_some))
    }

    fn estimate(&mut self, recording: &Recording) -> Timing {
        let found = flight::latency(&mut self.extractor, &recording.microphones, &self.flights);
        let slack = SAME_LATENCY_SECONDS * f64::from(self.extractor.schedule.rate);
        let held = self
            .held_latency
            .filter(|held| (held - found).abs() < slack);
        Timing {
            latency: held.unwrap_or(found),
            gain: 1.0,
            inverted: false,
        }
    }

    fn quality(
        &mut self,
        microphones: &[Vec<f32>],
        responses: &Responses,
        timings: &[Timing],
    ) -> Quality {
        let schedule = self.extractor.schedule.clone();
        let band = schedule.judged_band();
        let noises: Vec<[f64; 2]> = microphones
            .iter()
            .map(|own| [band, [0.0, f64::INFINITY]].map(|band| self.noise(own, band)))
            .collect();

        let (mut snr_db, mut lost_tail_db, mut falls) = (Vec::new(), Vec::new(), Vec::new());
        for (speaker, responses) in responses.by_speaker().enumerate() {
            let scale = self.extractor.timing(speaker, timings).gain.powi(-2);
            let (mut snrs, mut tails) = (Vec::new(), Vec::new());
            for (response, [in_band, in_all]) in responses.iter().zip(&noises) {
                let signal = self.fft.band_energy(response, band, schedule.rate);
                let tail = decay::tail(response, in_all * scale);
                snrs.push(rounded(energy_db(signal / (in_band * scale)), 1));
                tails.push(tail.map(|tail| rounded(tail.lost_db, 1)));
                falls.extend(tail.map(|tail| rounded(tail.fall_db, 1)));
            }
            snr_db.push(snrs);
            lost_tail_db.push(tails);
        }

        let peak_db = |own: &Vec<f32>| rounded(amplitude_db(peak(own).into()), 1);
        Quality {
            snr_db,
            lost_tail_db,
            fall_db: (!falls.is_empty()).then(|| median(falls)),
            peak_db: microphones.iter().map(peak_db).collect(),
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

    fn transient(
        &mut self,
        recording: &Recording,
        responses: &Responses,
        timings: &[Timing],
    ) -> Option<Fault> {
        let (extractor, schedule) = (&self.extractor, &self.extractor.schedule);
        let rate = f64::from(schedule.rate);
        let latency = timings[0].latency / rate;
        let during = schedule.seconds(schedule.lead_in)..schedule.seconds(schedule.end()) + latency;

        for (microphone, signal) in recording.microphones.iter().enumerate() {
            let (mut arrivals, mut energies) = (Vec::new(), Vec::new());
            for (speaker, own) in responses.by_speaker().enumerate() {
                let timing = extractor.timing(speaker, timings);
                let flight = flight::audible(&own).map(onset).min();
                let sent = schedule.start(speaker) + flight.unwrap_or(0);
                arrivals.push((sent as f64 + timing.latency) / rate);
                energies.push(energy(own[microphone]) * timing.gain.powi(2));
            }
            let typical = median(energies);
            let mut searches = self.searches.iter_mut();
            if let Some(at) =
                searches.find_map(|search| search.find(signal, during.clone(), &arrivals, typical))
            {
                return Some(Fault::Transient { microphone, at });
            }
        }
        None
    }
}
