//! Exports of studios, arcs and runs, and the raised loudspeakers of a spherical set.

mod directions;
mod equalisers;
mod positions;
mod raised;
mod studio;

use serde_json::Value;

use crate::fixtures::pulse_dataset::{full_circle, pulse_responses};
use crate::fixtures::sandbox::Sandbox;

/// The responses to a source in this direction from the head. Their level tells the elevation.
fn responses_from(azimuth: f64, elevation: f64) -> [Vec<f32>; 2] {
    let gain = 1.0 + elevation as f32 / 200.0;
    pulse_responses(azimuth).map(|ear| ear.iter().map(|sample| gain * sample).collect())
}

/// A sandbox with `room.sofa`, which has a loudspeaker at each azimuth and elevation, 2 m away.
fn room(directions: &[[i32; 2]], yaws: &[i32]) -> Sandbox {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("room")).unwrap();
    for &[azimuth, elevation] in directions {
        for yaw in yaws {
            let [left, right] = responses_from((azimuth - yaw).into(), elevation.into());
            let name = format!("room/az{azimuth}_el{elevation}_yaw{yaw}.wav");
            sandbox.write_sound(&name, &[&left, &right]);
        }
    }
    sandbox.run_json("import room --out room.sofa");
    sandbox
}

/// A room with an arc of loudspeakers ahead, and a yaw every 15°.
fn arc(elevations: &[i32]) -> Sandbox {
    let directions: Vec<[i32; 2]> = elevations.iter().map(|up| [0, *up]).collect();
    room(&directions, &full_circle(15))
}

/// The messages with this code among a result's warnings, one to a line.
fn warned(result: &Value, code: &str) -> String {
    let list = result.get("notices").unwrap_or(&result["warnings"]);
    let warnings = list.as_array().unwrap().iter();
    let messages: Vec<&str> = warnings
        .filter(|warning| warning["code"] == code)
        .map(|warning| warning["message"].as_str().unwrap())
        .collect();
    messages.join("\n")
}

/// One direction of a free-field set.
struct Source {
    azimuth: f64,
    elevation: f64,
    distance: f64,
    ears: Vec<Vec<f32>>,
}

/// The directions of a free-field set with spherical positions, read with netCDF alone.
fn sources(sandbox: &Sandbox, file: &str) -> Vec<Source> {
    let places = sandbox.sofa_variable(file, "SourcePosition");
    let samples = sandbox.sofa_variable(file, "Data.IR");
    let taps = samples.len() / (places.len() / 3) / 2;
    let narrowed = |ear: &[f64]| ear.iter().map(|sample| *sample as f32).collect();
    let source = |(place, both): (&[f64], &[f64])| Source {
        azimuth: place[0],
        elevation: place[1],
        distance: place[2],
        ears: both.chunks(taps).map(narrowed).collect(),
    };
    places
        .chunks(3)
        .zip(samples.chunks(2 * taps))
        .map(source)
        .collect()
}

impl Source {
    /// The angle to a direction, by the spherical law of cosines.
    fn degrees_from(&self, azimuth: f64, elevation: f64) -> f64 {
        let own = self.elevation.to_radians();
        let other = elevation.to_radians();
        let across = (self.azimuth - azimuth).to_radians().cos();
        let cosine = own.sin() * other.sin() + own.cos() * other.cos() * across;
        cosine.min(1.0).acos().to_degrees()
    }
}

#[track_caller]
fn source_at(sources: &[Source], azimuth: f64, elevation: f64) -> &Source {
    let is_there = |source: &&Source| source.degrees_from(azimuth, elevation) < 0.01;
    let found: Vec<&Source> = sources.iter().filter(is_there).collect();
    assert_eq!(found.len(), 1, "sources at {azimuth}@{elevation}");
    found[0]
}
