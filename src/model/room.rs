//! A shoebox room: image sources for the early reflections (Allen and Berkley 1979), and noise that
//! decays as statistical acoustics says for the rest. `synth` and the simulated rig use the same
//! model.

pub mod steady;

use crate::dsp::rise;
use crate::geometry::{Point, SPEED_OF_SOUND};

/// Sabine's constant, in s/m.
const SABINE: f64 = 0.161;

/// ln 10⁶. In one reverberation time, energy falls by the factor e to this power.
const DECAY: f64 = 13.8155;

/// The floor's reflection factor in a room that is only a floor plan.
const FLOOR: f64 = 0.5;

/// The usual seconds after the direct sound between which the tail takes over from the reflections.
pub const MIXING: [f64; 2] = [0.005, 0.025];

#[derive(Clone, Copy, Debug)]
pub struct Room {
    /// The corner with the lowest coordinates.
    pub low: Point,
    /// The corner with the highest coordinates.
    pub high: Point,
    /// The seconds for a fall of 60 dB.
    pub reverberation_time: f64,
    /// The walls' pressure reflection factor. With `None`, it follows from the reverberation time.
    pub walls: Option<f64>,
    /// The most reflections that an image source stands for.
    pub order: i32,
    /// Whether the room is only a floor plan, as in Molteni (2014). Then only the four walls make
    /// images, the floor reflects once, and the tail is scaled by 1 − 1 m / distance.
    pub is_floor_plan: bool,
    /// The share of a source's pressure on axis that goes to the walls.
    pub off_axis: f64,
    /// The seconds after the direct sound at which the tail starts to fade in, and is fully there.
    pub mixing: [f64; 2],
}

impl Room {
    /// A room whose `size` is its length, width and height, with a source that radiates evenly. The
    /// origin lies `ear_height` above the floor, and a little off centre, since a symmetric room
    /// makes reflections coincide.
    pub fn new(size: [f64; 3], ear_height: f64, reverberation_time: f64) -> Self {
        let [length, width, height] = size;
        Self {
            low: Point([-0.52 * length, -0.47 * width, -ear_height]),
            high: Point([0.48 * length, 0.53 * width, height - ear_height]),
            reverberation_time,
            walls: None,
            order: 2,
            is_floor_plan: false,
            off_axis: 1.0,
            mixing: MIXING,
        }
    }

    fn sides(&self) -> [f64; 3] {
        (self.high - self.low).0
    }

    fn volume(&self) -> f64 {
        self.sides().iter().product()
    }

    /// Whether a point is inside the room, and at least `clearance` metres from every surface.
    pub fn contains(&self, point: Point, clearance: f64) -> bool {
        (0..3).all(|axis| {
            let allowed = self.low.0[axis] + clearance..=self.high.0[axis] - clearance;
            allowed.contains(&point.0[axis])
        })
    }

    /// The walls' reflection factor r: the given one, or that of Eyring's T = 0.161 V / (−S ln r²).
    fn reflection(&self) -> f64 {
        let [x, y, z] = self.sides();
        let surface = 2.0 * (x * y + y * z + z * x);
        self.walls
            .unwrap_or((-SABINE * self.volume() / (2.0 * surface * self.reverberation_time)).exp())
    }

    /// The source and its images, each as a place relative to `listener` and an amplitude at one
    /// metre.
    pub fn sources(&self, source: Point, listener: Point) -> Vec<(Point, f64)> {
        let mut sources = vec![(source - listener, 1.0)];
        let mut add_image = |mirrorings: [i32; 3], gain: f64| {
            sources.push((
                self.image(source, mirrorings) - listener,
                self.off_axis * gain,
            ));
        };
        let vertical_order = if self.is_floor_plan { 0 } else { self.order };
        for x in -self.order..=self.order {
            for y in -self.order..=self.order {
                for z in -vertical_order..=vertical_order {
                    let reflections = x.abs() + y.abs() + z.abs();
                    if (1..=self.order).contains(&reflections) {
                        add_image([x, y, z], self.reflection().powi(reflections));
                    }
                }
            }
        }
        if self.is_floor_plan && self.order > 0 {
            add_image([0, 0, -1], FLOOR);
        }
        sources
    }

    /// The image of `source` in the mirrored room that lies `mirrorings` rooms away along each axis.
    fn image(&self, source: Point, mirrorings: [i32; 3]) -> Point {
        Point(std::array::from_fn(|axis| {
            let side = self.sides()[axis];
            let from_wall = source.0[axis] - self.low.0[axis];
            let within_room = if mirrorings[axis] % 2 == 0 {
                from_wall
            } else {
                side - from_wall
            };
            self.low.0[axis] + f64::from(mirrorings[axis]) * side + within_room
        }))
    }

    /// The diffuse field's energy per second at `time`, for an omnidirectional source whose direct
    /// sound has unit energy at one metre. Its integral is 16π / A, with A = 0.161 V / T.
    fn diffuse(&self, time: f64) -> f64 {
        let area = SABINE * self.volume() / self.reverberation_time;
        let rate = DECAY / self.reverberation_time;
        16.0 * std::f64::consts::PI / area * rate * (-rate * time).exp()
    }

    /// Makes the tail of a source at this `distance` from noise of unit variance.
    pub fn tail(&self, mut noise: Vec<f32>, distance: f64, rate: u32) -> Vec<f32> {
        let rate = f64::from(rate);
        let flight = distance / SPEED_OF_SOUND;
        let [fade_start, fade_end] = self.mixing;
        let fade_seconds = (fade_end - fade_start).max(0.5 / rate);
        let mut gain = 1.0;
        let mut decay_start = 0.0;
        if self.is_floor_plan {
            gain = (1.0 - 1.0 / distance).max(0.0);
            decay_start = flight;
        }
        for (n, x) in noise.iter_mut().enumerate() {
            let time = n as f64 / rate;
            let fade = rise((time - flight - fade_start) / fade_seconds);
            let amplitude = (self.diffuse((time - decay_start).max(0.0)) / rate).sqrt();
            *x *= (self.off_axis * gain * fade * amplitude) as f32;
        }
        noise
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::energy;

    fn room() -> Room {
        Room {
            low: Point([-3.0, -2.5, -1.0]),
            high: Point([3.0, 2.5, 2.0]),
            ..Room::new([1.0; 3], 0.0, 0.3)
        }
    }

    #[test]
    fn six_walls_give_six_images_and_then_eighteen() {
        let sources =
            |order| Room { order, ..room() }.sources(Point([2.0, 0.0, 0.0]), Point::ORIGIN);
        assert_eq!((sources(1).len(), sources(2).len()), (7, 25));
        for image in [[4.0, 0.0, 0.0], [-8.0, 0.0, 0.0], [2.0, 0.0, -2.0]] {
            assert!(sources(1).iter().any(|(place, _)| *place == Point(image)));
        }
    }

    /// Direct and diffuse sound are equal at the critical distance, 0.057 √(V/T).
    #[test]
    fn the_diffuse_field_gives_the_critical_distance() {
        let energy: f64 = (0..10000)
            .map(|n| 1e-4 * room().diffuse(1e-4 * (f64::from(n) + 0.5)))
            .sum();
        assert!((energy.powf(-0.5) / (0.057 * (90.0f64 / 0.3).sqrt()) - 1.0).abs() < 0.01);
    }

    /// The rectangular room of Molteni (2014).
    #[test]
    fn a_plan_has_the_worked_paths_and_tail() {
        let plan = Room {
            low: Point([0.0, 0.0, -1.6]),
            high: Point([4.0, 6.0, 1.4]),
            walls: Some(0.48),
            order: 3,
            is_floor_plan: true,
            mixing: [0.05; 2],
            ..Room::new([1.0; 3], 0.0, 0.7)
        };
        let sources = plan.sources(Point([1.0, 5.0, 0.0]), Point([2.0, 2.0, 0.0]));
        assert_eq!(sources.len(), 26);
        for (metres, gain) in [
            (3.1623, 0.3162),
            (4.2426, 0.1131),
            (4.4989, 0.1111),
            (19.0263, 0.0058),
        ] {
            let fits = |(place, amplitude): &(Point, f64)| {
                (place.length() - metres).abs() < 1e-4 && (amplitude / metres - gain).abs() < 1e-4
            };
            assert!(sources.iter().any(fits), "{metres}");
        }
        assert!((sources[25].0.elevation() + 45.34).abs() < 0.005);

        let tail = plan.tail(vec![1.0; 60000], 2.0, 44100);
        assert!((energy(&tail).sqrt() / 0.5 - 1.05).abs() < 0.02);
        assert!(tail[2462] == 0.0 && ((tail[3000] / tail[7469]).ln() - 1.0).abs() < 1e-3);
    }
}
