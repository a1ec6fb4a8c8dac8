//! A shoebox room: image sources for the early reflections (Allen and Berkley 1979), and
//! statistical acoustics for the rest.

use crate::geometry::Point;

/// Sabine's constant, in s/m.
const SABINE: f64 = 0.161;

/// ln 10⁶: energy falls by this many nepers in one reverberation time.
const DECAY: f64 = 13.8155;

#[derive(Clone, Copy, Debug)]
pub struct Shoebox {
    /// Opposite corners.
    pub low: Point,
    pub high: Point,
    /// Seconds for a fall of 60 dB.
    pub reverberation_time: f64,
}

impl Shoebox {
    fn sides(&self) -> [f64; 3] {
        (self.high - self.low).0
    }

    fn volume(&self) -> f64 {
        self.sides().iter().product()
    }

    /// The walls' pressure reflection factor, from Eyring's T = 0.161 V / (−S ln r²).
    pub fn reflection(&self) -> f64 {
        let [x, y, z] = self.sides();
        let surface = 2.0 * (x * y + y * z + z * x);
        (-SABINE * self.volume() / (2.0 * surface * self.reverberation_time)).exp()
    }

    /// The images of `source` after one to `order` reflections, each with its number of them.
    pub fn images(&self, source: Point, order: i32) -> Vec<(Point, i32)> {
        let mirrored = |axis: usize, n: i32| {
            let (side, from_wall) = (self.sides()[axis], source.0[axis] - self.low.0[axis]);
            let within = if n % 2 == 0 {
                from_wall
            } else {
                side - from_wall
            };
            self.low.0[axis] + f64::from(n) * side + within
        };
        let span = || -order..=order;
        let rooms = span().flat_map(|x| span().flat_map(move |y| span().map(move |z| [x, y, z])));
        rooms
            .map(|room| {
                (
                    Point([0, 1, 2].map(|axis| mirrored(axis, room[axis]))),
                    room.map(i32::abs).iter().sum(),
                )
            })
            .filter(|(_, reflections)| (1..=order).contains(reflections))
            .collect()
    }

    /// The diffuse field's energy per second at `time`, for an omnidirectional source whose direct
    /// sound has unit energy at one metre. Its integral is 16π / A, with A = 0.161 V / T.
    pub fn diffuse(&self, time: f64) -> f64 {
        let area = SABINE * self.volume() / self.reverberation_time;
        let rate = DECAY / self.reverberation_time;
        16.0 * std::f64::consts::PI / area * rate * (-rate * time).exp()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROOM: Shoebox = Shoebox {
        low: Point([-3.0, -2.5, -1.0]),
        high: Point([3.0, 2.5, 2.0]),
        reverberation_time: 0.3,
    };

    #[test]
    fn six_walls_give_six_images_and_then_eighteen() {
        let source = Point([2.0, 0.0, 0.0]);
        let first = ROOM.images(source, 1);
        assert_eq!((first.len(), ROOM.images(source, 2).len()), (6, 24));
        for image in [[4.0, 0.0, 0.0], [-8.0, 0.0, 0.0], [2.0, 0.0, -2.0]] {
            assert!(first.contains(&(Point(image), 1)));
        }
    }

    /// Direct and diffuse sound are equal at the critical distance, 0.057 √(V/T).
    #[test]
    fn the_diffuse_field_gives_the_critical_distance() {
        let energy: f64 = (0..10000)
            .map(|n| 1e-4 * ROOM.diffuse(1e-4 * (f64::from(n) + 0.5)))
            .sum();
        assert!((energy.powf(-0.5) / (0.057 * (90.0f64 / 0.3).sqrt()) - 1.0).abs() < 0.01);
    }
}
