//! What the microphones hear besides the loudspeakers.

use crate::dsp::biquad::Biquad;
use crate::dsp::{gain, noise, samples, seeded};
use crate::sim::fault::{Fault, Kind};
use crate::sim::{Layout, Settings};

/// The RMS of a turning table's motor.
const MOTOR: f32 = 0.01;

/// Ventilation rumbles below this frequency, with about half the power of the hiss.
const RUMBLE_HERTZ: f64 = 120.0;
const RUMBLE_GAIN: f32 = 10.0;

/// The hiss's share of the RMS of both.
const HISS_SHARE: f64 = 0.8;

const CLICK_SECONDS: f64 = 0.0002;

/// A door's bang lies below this frequency, and dies away with this time constant in seconds.
const DOOR_HERTZ: f64 = 600.0;
const DOOR_DECAY: f64 = 0.04;

const OVERLOAD: f32 = 100.0;

/// The peak of the calibrator's 94 dB SPL, in dBFS: full scale is 120 dB SPL.
const CALIBRATOR_DBFS: f64 = -26.0;

pub struct Microphones {
    rate: u32,
    hiss: f32,
    /// Per microphone: the filters of its rumble and of a door.
    filters: Vec<[Biquad; 2]>,
    random: fastrand::Rng,
}

impl Microphones {
    pub fn new(layout: &Layout, settings: &Settings) -> Self {
        let filters = [RUMBLE_HERTZ, DOOR_HERTZ].map(|hertz| Biquad::low_pass(hertz, layout.rate));
        Self {
            rate: layout.rate,
            hiss: (gain(settings.noise) * HISS_SHARE) as f32,
            filters: vec![filters; layout.microphones.len()],
            random: seeded(!u64::from(settings.seed)),
        }
    }

    /// Adds to the block that starts `position` samples into the take.
    pub fn pick_up(
        &mut self,
        signals: &mut [Vec<f32>],
        position: usize,
        turning: bool,
        calibrator: Option<usize>,
        faults: &[Fault],
    ) {
        for (microphone, signal) in signals.iter_mut().enumerate() {
            if calibrator == Some(microphone) {
                let tone = |n| gain(CALIBRATOR_DBFS) as f32 * sine(1000.0, n, self.rate);
                signal
                    .iter_mut()
                    .zip(position..)
                    .for_each(|(sample, n)| *sample = tone(n));
            }
            let rumble = &mut self.filters[microphone][0];
            let hiss = self.hiss + if turning { MOTOR } else { 0.0 };
            for sample in signal.iter_mut() {
                let [white, low] = [(); 2].map(|()| hiss * noise(&mut self.random));
                *sample += white + RUMBLE_GAIN * rumble.step(low);
            }
            for fault in faults {
                self.suffer(fault, microphone, signal, position);
            }
        }
        if faults.iter().any(|fault| fault.kind == Kind::EarsSwapped) {
            signals.reverse();
        }
    }

    fn suffer(&mut self, fault: &Fault, microphone: usize, signal: &mut [f32], position: usize) {
        let (start, amplitude) = (samples(fault.at(), self.rate), fault.amplitude());
        let sensitivity = gain(fault.decibels()) as f32;
        let click = start..start + samples(CLICK_SECONDS, self.rate);
        let door = &mut self.filters[microphone][1];
        let door_gain = (f64::from(self.rate) / 2.0 / DOOR_HERTZ).sqrt() as f32;

        for (n, sample) in (position..).zip(signal) {
            match fault.kind {
                Kind::Click if click.contains(&n) => *sample += amplitude,
                Kind::Door if n >= start => {
                    let age = (n - start) as f64 / f64::from(self.rate);
                    let bang = amplitude * (-age / DOOR_DECAY).exp() as f32;
                    *sample += door.step(door_gain * bang * noise(&mut self.random));
                }
                Kind::Noise => *sample += amplitude * noise(&mut self.random),
                Kind::Clipping => *sample *= OVERLOAD,
                Kind::Hum => {
                    *sample +=
                        amplitude * (sine(50.0, n, self.rate) + 0.3 * sine(150.0, n, self.rate))
                }
                _ if fault.index() != microphone => {}
                Kind::MicrophoneDead => *sample = 0.0,
                Kind::MicrophoneInverted => *sample = -*sample,
                Kind::MicrophoneGain => *sample *= sensitivity,
                _ => {}
            }
        }
    }
}

fn sine(hertz: f64, sample: usize, rate: u32) -> f32 {
    (std::f64::consts::TAU * hertz * sample as f64 / f64::from(rate)).sin() as f32
}
