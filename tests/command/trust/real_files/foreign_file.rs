//! Writes small SOFA files with netCDF alone, and renders a click through them.

use serde_json::Value;

use crate::fixtures::assertions::assert_same;
use crate::fixtures::pulse_dataset::pulse_responses;
use crate::fixtures::sandbox::Sandbox;

pub type Ears = [Vec<f32>; 2];

/// A file that is about to be written as `set.sofa`.
pub struct ForeignFile {
    convention: &'static str,
    /// The lengths of the axes M and E.
    lengths: [usize; 2],
    samples: usize,
    variables: Vec<Variable>,
}

struct Variable {
    name: &'static str,
    axes: &'static str,
    coordinate_type: Option<&'static str>,
    values: Vec<f64>,
}

impl ForeignFile {
    /// A file with one measurement for each pair of `responses`.
    pub fn of_sources(convention: &'static str, responses: &[Ears]) -> Self {
        let samples = responses.iter().flatten().flatten();
        Self::new(convention, [responses.len(), 1], responses).with("Data.IR", "MRN", samples)
    }

    /// A file with one measurement, and an emitter for each pair of `responses`.
    pub fn of_emitters(responses: &[Ears]) -> Self {
        let samples = (0..2).flat_map(|ear| responses.iter().flat_map(move |ears| &ears[ear]));
        Self::new("MultiSpeakerBRIR", [1, responses.len()], responses)
            .with("Data.IR", "MREN", samples)
    }

    /// A free-field set with a source at each azimuth, elevation and distance.
    pub fn free_field(places: &[[f64; 3]]) -> Self {
        let azimuths: Vec<f64> = places.iter().map(|place| place[0]).collect();
        Self::of_sources("SimpleFreeFieldHRIR", &heads(&azimuths)).spherical(
            "SourcePosition",
            "MC",
            places,
        )
    }

    fn new(convention: &'static str, lengths: [usize; 2], responses: &[Ears]) -> Self {
        let file = Self {
            convention,
            lengths,
            samples: responses[0][0].len(),
            variables: Vec::new(),
        };
        file.with("Data.SamplingRate", "I", &[48000.0])
    }

    pub fn with<'a>(
        mut self,
        name: &'static str,
        axes: &'static str,
        values: impl IntoIterator<Item = &'a f32>,
    ) -> Self {
        self.variables.push(Variable {
            name,
            axes,
            coordinate_type: None,
            values: values.into_iter().copied().map(f64::from).collect(),
        });
        self
    }

    pub fn spherical(self, name: &'static str, axes: &'static str, points: &[[f64; 3]]) -> Self {
        self.with_points(name, axes, "spherical", points)
    }

    pub fn cartesian(self, name: &'static str, axes: &'static str, points: &[[f64; 3]]) -> Self {
        self.with_points(name, axes, "cartesian", points)
    }

    fn with_points(
        mut self,
        name: &'static str,
        axes: &'static str,
        coordinate_type: &'static str,
        points: &[[f64; 3]],
    ) -> Self {
        self.variables.push(Variable {
            name,
            axes,
            coordinate_type: Some(coordinate_type),
            values: points.concat(),
        });
        self
    }

    /// Writes the file into a new sandbox.
    pub fn write(self) -> Sandbox {
        let sandbox = Sandbox::new();
        let mut file = netcdf::create(sandbox.path("draft")).unwrap();
        file.add_attribute("SOFAConventions", self.convention)
            .unwrap();
        let [measurements, emitters] = self.lengths;
        let lengths = [measurements, emitters, self.samples, 2, 3, 1];
        for (name, length) in ["M", "E", "N", "R", "C", "I"].into_iter().zip(lengths) {
            file.add_dimension(name, length).unwrap();
        }
        for variable in self.variables {
            let axes: Vec<&str> = variable.axes.split_inclusive(|_| true).collect();
            let mut stored = file.add_variable::<f64>(variable.name, &axes).unwrap();
            if let Some(coordinate_type) = variable.coordinate_type {
                stored.put_attribute("Type", coordinate_type).unwrap();
            }
            stored.put_values(&variable.values, ..).unwrap();
        }
        file.close().unwrap();
        // A program that another test has started meanwhile inherits HDF5's lock on the draft.
        std::fs::copy(sandbox.path("draft"), sandbox.path("set.sofa")).unwrap();
        sandbox
    }
}

/// The responses to sources at these azimuths.
pub fn heads(azimuths: &[f64]) -> Vec<Ears> {
    azimuths.iter().copied().map(pulse_responses).collect()
}

/// Renders a click into `heard.wav`, and returns the command's result.
pub fn render_click(sandbox: &Sandbox, file: &str, options: &str) -> Value {
    sandbox.write_sound("click.wav", &[&[1.0]]);
    sandbox.run_json(&format!(
        "render {file} click.wav {options} --out heard.wav"
    ))
}

/// Asserts that a click with these options sounds as from `azimuth`, and returns the result.
#[track_caller]
pub fn assert_plays(sandbox: &Sandbox, file: &str, options: &str, azimuth: f64) -> Value {
    let result = render_click(sandbox, file, options);
    assert_same(&sandbox.read_sound("heard.wav"), &pulse_responses(azimuth));
    result
}
