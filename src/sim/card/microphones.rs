//! What the microphones hear besides the loudspeakers: background noise, a calibrator, and faults.

use crate::dsp::biquad::Biquad;
use crate::dsp::{gain, noise, samples, seeded};
use crate::sim::fault::{Fault, FaultKind};
use crate::sim::{Settings, SimLayout};

/// The RMS noise of the table's motor while the table turns.
const MOTOR_NOISE: f32 = 0.01;

/// Ventilation rumbles below this frequency, with about half the power of the hiss.
const RUMBLE_HERTZ: f64 = 120.0;
const RUMBLE_GAIN: f32 = 10.0;

/// The RMS of the hiss, as a share of the RMS of hiss and rumble together.
const HISS_SHARE: f64 = 0.8;

const CLICK_SECONDS: f64 = 0.0002;

/// A door's bang lies below this frequency, and dies away with this time constant.
const DOOR_HERTZ: f64 = 600.0;
const DOOR_DECAY_SECONDS: f64 = 0.04;

/// The gain of microphones that clip, which is 40 dB.
const OVERLOAD_GAIN: f32 = 100.0;

/// Hum is the mains frequency, and its third harmonic with this relative amplitude.
const MAINS_HERTZ: f64 = 50.0;
const THIRD_HARMONIC: f32 = 0.3;

const CALIBRATOR_HERTZ: f64 = 1000.0;

/// The peak of the calibrator's 94 dB SPL, in dBFS. Full scale is 120 dB SPL.
const CALIBRATOR_DBFS: f64 = -26.0;

/// The low-pass filters that shape the noises at one microphone.
#[derive(Clone)]
struct NoiseFilters {
    rumble: Biquad,
    door: Biquad,
}

pub struct Microphones {
    rate: u32,
    /// The RMS of the hiss.
    hiss: f32,
    /// The filters of each microphone.
    filters: Vec<NoiseFilters>,
    random: fastrand::Rng,
}

impl Microphones {
    pub fn new(layout: &SimLayout, settings: &Settings) -> Self {
        let filters = NoiseFilters {
            rumble: Biquad::low_pass(RUMBLE_HERTZ, layout.rate),
            door: Biquad::low_pass(DOOR_HERTZ, layout.rate),
        };
        Self {
            rate: layout.rate,
            hiss: (gain(settings.noise) * HISS_SHARE) as f32,
            filters: vec![filters; layout.microphones.len()],
            random: seeded(!u64::from(settings.seed)),
        }
    }

    /// Adds noise and faults to one block of each microphone's signal.
    ///
    /// The block starts `position` samples into the take. `calibrator` is the microphone that has
    /// the calibrator on it, and so hears no loudspeaker.
    pub fn pick_up(
        &mut self,
        signals: &mut [Vec<f32>],
        position: usize,
        table_is_turning: bool,
        calibrator: Option<usize>,
        faults: &[Fault],
    ) {
        for (microphone, signal) in signals.iter_mut().enumerate() {
            if calibrator == Some(microphone) {
                self.fill_with_calibrator(signal, position);
            }
            self.add_background_noise(microphone, signal, table_is_turning);
            for fault in faults {
                self.apply_fault(fault, microphone, signal, position);
            }
        }
        if faults
            .iter()
            .any(|fault| fault.kind == FaultKind::EarsSwapped)
        {
            signals.reverse();
        }
    }

    fn fill_with_calibrator(&self, signal: &mut [f32], position: usize) {
        let amplitude = gain(CALIBRATOR_DBFS) as f32;
        for (n, sample) in (position..).zip(signal) {
            *sample = amplitude * sine(CALIBRATOR_HERTZ, n, self.rate);
        }
    }

    fn add_background_noise(
        &mut self,
        microphone: usize,
        signal: &mut [f32],
        table_is_turning: bool,
    ) {
        let rumble_filter = &mut self.filters[microphone].rumble;
        let rms = self.hiss + if table_is_turning { MOTOR_NOISE } else { 0.0 };
        for sample in signal {
            let hiss = rms * noise(&mut self.random);
            let rumble = rumble_filter.step(rms * noise(&mut self.random));
            *sample += hiss + RUMBLE_GAIN * rumble;
        }
    }

    fn apply_fault(
        &mut self,
        fault: &Fault,
        microphone: usize,
        signal: &mut [f32],
        position: usize,
    ) {
        let rate = self.rate;
        let start = samples(fault.at(), rate);
        let amplitude = fault.amplitude();
        let sensitivity = gain(fault.decibels()) as f32;
        let click = start..start + samples(CLICK_SECONDS, rate);
        let door_filter = &mut self.filters[microphone].door;
        // This makes up for the power that the filter takes out of white noise.
        let door_gain = (f64::from(rate) / 2.0 / DOOR_HERTZ).sqrt() as f32;

        for (n, sample) in (position..).zip(signal) {
            match fault.kind {
                FaultKind::Click if click.contains(&n) => *sample += amplitude,
                FaultKind::Door if n >= start => {
                    let age = (n - start) as f64 / f64::from(rate);
                    let envelope = amplitude * (-age / DOOR_DECAY_SECONDS).exp() as f32;
                    *sample += door_filter.step(door_gain * envelope * noise(&mut self.random));
                }
                FaultKind::Noise => *sample += amplitude * noise(&mut self.random),
                FaultKind::Clipping => *sample *= OVERLOAD_GAIN,
                FaultKind::Hum => *sample += amplitude * hum(n, rate),
                // The remaining faults affect only one microphone.
                _ if fault.index() != microphone => {}
                FaultKind::MicrophoneDead => *sample = 0.0,
                FaultKind::MicrophoneInverted => *sample = -*sample,
                FaultKind::MicrophoneGain => *sample *= sensitivity,
                _ => {}
            }
        }
    }
}

fn hum(sample: usize, rate: u32) -> f32 {
    sine(MAINS_HERTZ, sample, rate) + THIRD_HARMONIC * sine(3.0 * MAINS_HERTZ, sample, rate)
}

fn sine(hertz: f64, sample: usize, rate: u32) -> f32 {
    (std::f64::consts::TAU * hertz * sample as f64 / f64::from(rate)).sin() as f32
}
