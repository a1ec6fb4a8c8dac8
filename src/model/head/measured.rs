//! A head made from measured responses. A source gets the responses of the nearest measured
//! direction.

use super::{Air, Head};
use crate::dsp::delay::{HALF_WIDTH, add_impulse};
use crate::dsp::fft::Fft;
use crate::dsp::onset;
use crate::geometry::Point;

/// In this band, in Hz, a head has a gain of 1 for a source in front.
const LEVEL_BAND: [f64; 2] = [200.0, 2000.0];

/// The responses that were measured from one direction.
struct Measurement {
    /// A unit vector.
    direction: Point,
    /// The responses of the left and the right ear.
    ears: Vec<Vec<f32>>,
}

pub struct Measured {
    measurements: Vec<Measurement>,
    /// The sample of the responses at which sound from the front arrives.
    lead: usize,
    /// The factor that gives sound from the front a gain of 1.
    gain: f64,
}

impl Measured {
    /// Takes each source's place with its two ears' responses. The delay and the level that the
    /// measurement added are taken out. Returns `None` if the responses from the front are silent.
    pub fn new(set: Vec<(Point, Vec<Vec<f32>>)>, rate: u32) -> Option<Self> {
        let mut measurements = Vec::new();
        for (place, ears) in set {
            let direction = Point::from_spherical(place.azimuth(), place.elevation(), 1.0);
            measurements.push(Measurement { direction, ears });
        }

        let front = &nearest(&measurements, Point([1.0, 0.0, 0.0]))?.ears;
        let mut fft = Fft::holding(front[0].len().max(rate as usize / 10));
        let impulse_energy = fft.band_energy(&[1.0], LEVEL_BAND, rate);
        let front_energy: f64 = front
            .iter()
            .map(|ear| fft.band_energy(ear, LEVEL_BAND, rate))
            .sum();
        let lead = (onset(&front[0]) + onset(&front[1])) / 2;
        let gain = (2.0 * impulse_energy / front_energy).sqrt();
        gain.is_finite().then_some(Self {
            measurements,
            lead,
            gain,
        })
    }
}

/// The measurement whose direction is nearest to that of `source`.
fn nearest(measurements: &[Measurement], source: Point) -> Option<&Measurement> {
    let alignment = |measurement: &Measurement| -> f64 {
        (0..3)
            .map(|axis| measurement.direction.0[axis] * source.0[axis])
            .sum()
    };
    measurements
        .iter()
        .max_by(|a, b| alignment(a).total_cmp(&alignment(b)))
}

impl Head for Measured {
    fn shape(&self, pulse: &mut [f32], arrival: f64, microphone: f64, source: Point, _: Air) {
        let Some(measurement) = nearest(&self.measurements, source) else {
            return;
        };
        let is_right_ear = microphone < 0.0;
        let response = &measurement.ears[usize::from(is_right_ear)];
        let mut impulse = [0.0; 2 * HALF_WIDTH + 2];
        add_impulse(&mut impulse, arrival - self.lead as f64, self.gain);
        for (n, x) in impulse.iter().enumerate() {
            for (sum, tap) in pulse[n..].iter_mut().zip(response) {
                *sum += x * tap;
            }
        }
    }

    fn extent(&self, _: Air) -> [usize; 2] {
        let length = self.measurements[0].ears[0].len();
        [self.lead + HALF_WIDTH, length - self.lead + HALF_WIDTH + 2]
    }
}
