//! Writes `SimpleHeadphoneIR`: one measurement per seating, and each earphone to its own ear.

use std::path::Path;

use netcdf::FileMut;

use super::container::{self, Attributes, CARTESIAN, EARS, SPHERICAL, put};
use crate::error::Result;

pub struct Headphones<'a> {
    pub rate: u32,
    /// Left and right, for one seating or more.
    pub responses: &'a [[Vec<f32>; 2]],
    pub attributes: Attributes,
}

impl Headphones<'_> {
    pub fn write(&self, path: &Path) -> Result<()> {
        let kind = ["SimpleHeadphoneIR", "FIR", "free field"];
        container::write(path, kind, &self.attributes, |file| {
            self.fill(file).map_err(container::failure(path))
        })
    }

    fn fill(&self, file: &mut FileMut) -> netcdf::Result<()> {
        container::dimensions(
            file,
            [self.responses.len(), 2, 2, self.responses[0][0].len()],
        )?;
        put(file, "ListenerPosition", "IC", CARTESIAN, &[0.0; 3])?;
        put(file, "ReceiverPosition", "RCI", CARTESIAN, &EARS)?;
        put(file, "SourcePosition", "IC", SPHERICAL, &[0.0; 3])?;
        put(file, "EmitterPosition", "ECI", CARTESIAN, &EARS)?;
        container::sample_rate(file, self.rate)?;
        put(file, "Data.Delay", "IR", &[], &[0.0; 2])?;

        let samples: Vec<f64> = self
            .responses
            .iter()
            .flatten()
            .flatten()
            .copied()
            .map(f64::from)
            .collect();
        put(file, "Data.IR", "MRN", &[], &samples)
    }
}
