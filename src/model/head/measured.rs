//! A head from measured responses: the nearest direction serves.

use super::{Air, Head};
use crate::dsp::delay::{HALF_WIDTH, add_impulse};
use crate::dsp::fft::Fft;
use crate::dsp::onset;
use crate::geometry::Point;

/// In Hz. From the front, a head has no gain in this band.
const LEVEL_BAND: [f64; 2] = [200.0, 2000.0];

pub struct Measured {
    /// Unit vectors, each with its left and right ear.
    set: Vec<(Point, Vec<Vec<f32>>)>,
    /// The sample at which sound from the front arrives, and the gain that it needs.
    lead: usize,
    gain: f64,
}

impl Measured {
    /// The distance and the level at which it was measured are taken out. `None` if it is silent.
    pub fn new(mut set: Vec<(Point, Vec<Vec<f32>>)>, rate: u32) -> Option<Self> {
        for (direction, _) in &mut set {
            *direction = Point::from_spherical(direction.azimuth(), direction.elevation(), 1.0);
        }
        let mut head = Self {
            set,
            lead: 0,
            gain: 1.0,
        };
        let front = head.nearest(Point([1.0, 0.0, 0.0]))?;
        let mut fft = Fft::holding(front[0].len().max(rate as usize / 10));
        let flat = fft.band_energy(&[1.0], LEVEL_BAND, rate);
        let energy: f64 = front
            .iter()
            .map(|own| fft.band_energy(own, LEVEL_BAND, rate))
            .sum();
        (head.lead, head.gain) = (
            (onset(&front[0]) + onset(&front[1])) / 2,
            (2.0 * flat / energy).sqrt(),
        );
        head.gain.is_finite().then_some(head)
    }

    fn nearest(&self, source: Point) -> Option<&Vec<Vec<f32>>> {
        let along = |own: &(Point, _)| (0..3).map(|n| own.0.0[n] * source.0[n]).sum::<f64>();
        self.set
            .iter()
            .max_by(|a, b| along(a).total_cmp(&along(b)))
            .map(|own| &own.1)
    }
}

impl Head for Measured {
    fn shape(&self, pulse: &mut [f32], arrival: f64, microphone: f64, source: Point, _: Air) {
        let Some(ears) = self.nearest(source) else {
            return;
        };
        let mut impulse = [0.0; 2 * HALF_WIDTH + 2];
        add_impulse(&mut impulse, arrival - self.lead as f64, self.gain);
        for (n, x) in impulse.iter().enumerate() {
            let taps = pulse[n..]
                .iter_mut()
                .zip(&ears[usize::from(microphone < 0.0)]);
            taps.for_each(|(sum, tap)| *sum += x * tap);
        }
    }

    fn extent(&self, _: Air) -> [usize; 2] {
        [
            self.lead + HALF_WIDTH,
            self.set[0].1[0].len() - self.lead + HALF_WIDTH + 2,
        ]
    }
}
