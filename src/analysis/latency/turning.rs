//! The hands-free method. A table swings the tracked manikin to and fro.
//!
//! A marker tone in the headphones changes where the tracked yaw passes 0. Steady tones from a
//! loudspeaker tell the true yaw: how they differ between the ears depends on nothing else. On the
//! way there and on the way back, the head was at the same yaw one latency before the marker:
//!
//! ```text
//! L = argmin Σ_u |c(m₁ − L + u) − c(m₂ − L − u)|²      c = left · right* / (|left|² + |right|²)
//! ```
//!
//! So neither the table's timing, nor the tracker's zero, nor the head's shape need be known.

use std::f64::consts::TAU;
use std::ops::Range;

use realfft::num_complex::Complex64;

use crate::dsp::{energy, rise, samples};

/// The frequency of the marker in Hz. The marker and the [`TONES`] are multiples of 50 Hz, and none
/// of them falls on another's harmonic or alias.
pub const MARKER: f64 = 2000.0;

/// The frequencies of the loudspeaker's steady tones, in Hz.
pub const TONES: [f64; 3] = [3300.0, 4450.0, 5150.0];

/// The marker is measured over this time at each end of a pass.
const MARKER_SECONDS: f64 = 0.1;

/// The marker must be stronger at one end of a pass than at the other by this factor.
const LEAST_CONTRAST: f64 = 4.0;

/// The tones are first summed over blocks of this length.
const BLOCK_SECONDS: f64 = 0.001;

/// The blocks are then summed over a window in which the head turns this far, and which lasts at
/// least this long.
const WINDOW_DEGREES: f64 = 1.5;
const SHORTEST_WINDOW_SECONDS: f64 = 0.04;

/// The two passes are compared over this angle to either side.
const COMPARED_DEGREES: f64 = 12.0;

/// The latencies that are tried, and their step, in seconds.
const TRIED: Range<f64> = -0.05..0.5;
const STEP: f64 = 0.002;

/// At the best latency, the passes must differ by less than this share of what unrelated ones do.
const WORST_FIT: f64 = 0.3;

/// A complex value for each of the [`TONES`].
type PerTone = [Complex64; TONES.len()];

/// The samples in `span`, shifted in frequency so that a tone at `hertz` becomes constant.
fn demodulated(
    signal: &[f32],
    span: Range<usize>,
    hertz: f64,
    rate: u32,
) -> impl Iterator<Item = Complex64> {
    let step = -TAU * hertz / f64::from(rate);
    span.map(move |n| f64::from(signal[n]) * Complex64::cis(step * n as f64))
}

/// The sample within `pass` at which the marker is half-way on or off, found as the step that fits
/// it best. Returns `None` if the marker does not clearly change.
pub fn marker(ear: &[f32], pass: Range<usize>, rate: u32) -> Option<usize> {
    let length = samples(MARKER_SECONDS, rate).min(pass.len() / 2);
    let phasor = |start: usize| {
        demodulated(ear, start..start + length, MARKER, rate).sum::<Complex64>() / length as f64
    };
    let before = phasor(pass.start);
    let after = phasor(pass.end - length);
    let louder = before.norm().max(after.norm());
    let quieter = before.norm().min(after.norm());

    // A phasor would have this magnitude if all that the ear hears were white noise.
    let chance = (energy(&ear[pass.clone()]) / (pass.len() * length) as f64).sqrt();

    // This running sum falls while the signal is more like `before`, and then rises.
    let middle = (before + after) / 2.0;
    let change = (after - before).conj();
    let sums = demodulated(ear, pass.clone(), MARKER, rate).scan(0.0, |sum, x| {
        *sum += ((x - middle) * change).re;
        Some(*sum)
    });
    let (step, _) = pass.zip(sums).min_by(|(_, a), (_, b)| a.total_cmp(b))?;
    (louder > LEAST_CONTRAST * quieter.max(chance)).then_some(step)
}

/// The latency at which two passes agree best.
pub struct Fit {
    pub seconds: f64,
    /// Each latency that was tried, with the passes' difference relative to that of unrelated ones.
    pub tried: Vec<(f64, f64)>,
}

/// The tones at the two ears over time, which tell the head's true yaw.
pub struct EarTones {
    /// Each tone's phasor, indexed by ear and block.
    blocks: [Vec<PerTone>; 2],
    block_seconds: f64,
}

impl EarTones {
    /// Takes the recordings of the left and the right ear.
    pub fn new(ears: [&[f32]; 2], rate: u32) -> Self {
        let block = samples(BLOCK_SECONDS, rate);
        let blocks = |ear: &[f32]| {
            let sum =
                |n: usize, hertz| demodulated(ear, n * block..(n + 1) * block, hertz, rate).sum();
            (0..ear.len() / block)
                .map(|n| TONES.map(|hertz| sum(n, hertz)))
                .collect()
        };
        Self {
            blocks: ears.map(blocks),
            block_seconds: block as f64 / f64::from(rate),
        }
    }

    /// The interaural cue c of each tone, in a Hann window of `window` seconds around `seconds`.
    fn cues_at(&self, seconds: f64, window: f64) -> PerTone {
        let centre = seconds / self.block_seconds - 0.5;
        let half_width = window / 2.0 / self.block_seconds;
        let first = (centre - half_width).ceil() as usize;
        let end = self.blocks[0].len().min((centre + half_width) as usize + 1);
        let mut sums = [PerTone::default(); 2];
        for block in first..end {
            let weight = rise(1.0 - (block as f64 - centre).abs() / half_width);
            for (ear_sums, ear_blocks) in sums.iter_mut().zip(&self.blocks) {
                for (sum, phasor) in ear_sums.iter_mut().zip(ear_blocks[block]) {
                    *sum += weight * phasor;
                }
            }
        }
        let [left, right] = sums;
        let power = |n: usize| left[n].norm_sqr() + right[n].norm_sqr() + f64::MIN_POSITIVE;
        std::array::from_fn(|n| left[n] * right[n].conj() / power(n))
    }

    /// Finds the latency from two opposite passes, given the times of their markers in seconds, and
    /// their speeds in degrees per second. Returns `None` if the ears do not show the head coming
    /// back the same way.
    pub fn latency(&self, markers: [f64; 2], speeds: [f64; 2]) -> Option<Fit> {
        let speed = (speeds[0] + speeds[1]) / 2.0;
        let window = (WINDOW_DEGREES / speed).max(SHORTEST_WINDOW_SECONDS);
        let points = (3.0 * COMPARED_DEGREES / speed / window).ceil() as i32;
        // With `sense` 1, the second pass is read backwards, so that equal yaws are compared. With
        // `sense` −1, it is read forwards, so that unrelated yaws are compared.
        let difference = |latency: f64, sense: f64| -> f64 {
            let term = |point: i32| {
                let degrees = COMPARED_DEGREES * f64::from(point) / f64::from(points);
                let there = self.cues_at(markers[0] - latency + degrees / speeds[0], window);
                let back = self.cues_at(markers[1] - latency - sense * degrees / speeds[1], window);
                there
                    .iter()
                    .zip(back)
                    .map(|(a, b)| (a - b).norm_sqr())
                    .sum::<f64>()
            };
            (-points..=points).map(term).sum()
        };

        let tried = |n: usize| TRIED.start + STEP * n as f64;
        let count = ((TRIED.end - TRIED.start) / STEP) as usize;
        let costs: Vec<f64> = (0..count).map(|n| difference(tried(n), 1.0)).collect();
        let best = (0..count).min_by(|a, b| costs[*a].total_cmp(&costs[*b]))?;
        let &[before, least, after] = costs.get(best.checked_sub(1)?..best + 2)? else {
            return None;
        };
        let vertex = 0.5 * (before - after) / (before - 2.0 * least + after);
        let unrelated = difference(tried(best), -1.0);
        (least < WORST_FIT * unrelated && vertex.is_finite()).then(|| Fit {
            seconds: tried(best) + STEP * vertex,
            tried: (0..count)
                .map(|n| (tried(n), costs[n] / unrelated))
                .collect(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{noise, seeded};

    /// Two free ears 17 cm apart swing between ∓20°. The marker is on where the yaw was above 3°.
    fn found(speed: f64, latency: f64, loudspeaker: f64) -> Option<f64> {
        let rate = 16000;
        let pass = 40.0 / speed + 1.0;
        let yaw =
            |time: f64| (speed * (pass - 0.5 - (time - pass).abs()) - 20.0).clamp(-20.0, 20.0);
        let mut random = seeded(4);
        let ears = [1.0, -1.0].map(|side| {
            let sample = |n: usize| {
                let time = n as f64 / f64::from(rate);
                let late = side * 0.085 * yaw(time).to_radians().sin() / 343.0;
                let tones: f64 = TONES
                    .iter()
                    .map(|hertz| (TAU * hertz * (time - late)).sin())
                    .sum();
                let marker = f64::from(yaw(time - latency) > 3.0) * (TAU * MARKER * time).cos();
                (loudspeaker * tones + marker) as f32 + 0.1 * noise(&mut random)
            };
            (0..samples(2.0 * pass, rate))
                .map(sample)
                .collect::<Vec<f32>>()
        });

        let half = ears[0].len() / 2;
        let markers = [0..half, half..2 * half]
            .map(|pass| marker(&ears[0], pass, rate).unwrap() as f64 / f64::from(rate));
        assert_eq!(marker(&ears[0], 0..half / 4, rate), None);
        EarTones::new([&ears[0], &ears[1]], rate)
            .latency(markers, [speed; 2])
            .map(|fit| fit.seconds)
    }

    #[test]
    fn slow_and_fast_tables_give_the_latency() {
        for (speed, latency) in [(4.0, 0.049), (36.0, 0.0123), (36.0, 0.3), (90.0, 0.08)] {
            let error = found(speed, latency, 1.0).unwrap() - latency;
            assert!(error.abs() < 0.001, "{error} at {speed}");
        }
    }

    #[test]
    fn a_silent_loudspeaker_gives_none() {
        assert_eq!(found(36.0, 0.05, 0.0), None);
    }
}
