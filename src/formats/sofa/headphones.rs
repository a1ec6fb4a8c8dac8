//! Writes `SimpleHeadphoneIR`. Each seating of the headphones is one measurement, which holds the
//! response from each earphone to the ear that it covers.

use std::path::Path;

use netcdf::FileMut;

use super::container::checksums::{self, Checksums};
use super::container::{self, Attributes, CARTESIAN, Convention, Dimensions, EARS, SPHERICAL, put};
use crate::error::Result;

const CONVENTION: Convention = Convention {
    name: "SimpleHeadphoneIR",
    data_type: "FIR",
    room_type: "free field",
    mandatory: &["ReceiverDescription", "EmitterDescription"],
};

pub struct HeadphoneFile<'a> {
    pub rate: u32,
    /// The left and the right response of each seating. There is at least one seating.
    pub responses: &'a [[Vec<f32>; 2]],
    pub attributes: Attributes,
}

impl HeadphoneFile<'_> {
    pub fn write(&self, path: &Path) -> Result<()> {
        container::write(path, &CONVENTION, &self.attributes, |file| {
            self.fill(file).map_err(container::write_error(path))?;
            Ok(self.responses.iter().map(checksums_of_seating).collect())
        })
    }

    fn fill(&self, file: &mut FileMut) -> netcdf::Result<()> {
        let dimensions = Dimensions {
            measurements: self.responses.len(),
            receivers: 2,
            emitters: 2,
            samples: self.responses[0][0].len(),
        };
        container::put_dimensions(file, &dimensions)?;
        put(file, "ListenerPosition", "IC", CARTESIAN, &[0.0; 3])?;
        put(file, "ReceiverPosition", "RCI", CARTESIAN, &EARS)?;
        put(file, "SourcePosition", "IC", SPHERICAL, &[0.0; 3])?;
        put(file, "EmitterPosition", "ECI", CARTESIAN, &EARS)?;
        container::put_sample_rate(file, self.rate)?;
        put(file, "Data.Delay", "IR", &[], &[0.0; 2])?;

        let samples: Vec<f64> = self
            .responses
            .iter()
            .flatten()
            .flatten()
            .copied()
            .map(f64::from)
            .collect();
        container::add_samples(file, &["M", "R", "N"])?.put_values(&samples, ..)
    }
}

fn checksums_of_seating(ears: &[Vec<f32>; 2]) -> Checksums {
    checksums::of_measurement(ears.iter().map(Vec::as_slice), ears[0].len())
}
