//! Writes `SimpleFreeFieldHRIR` as libmysofa's players demand it: one view, ears that mirror each
//! other, and no delays.

use std::path::Path;

use netcdf::FileMut;

use super::DatasetHeader;
use super::container::checksums;
use super::container::{self, Attributes, CARTESIAN, Convention, Dimensions, SPHERICAL, put};
use crate::error::Result;
use crate::files;
use crate::geometry::Point;

const CONVENTION: Convention = Convention {
    name: "SimpleFreeFieldHRIR",
    data_type: "FIR",
    room_type: "free field",
    mandatory: &[],
};

/// Everything in a file of head-related impulse responses except the responses themselves.
pub struct FreeFieldHeader {
    pub rate: u32,
    pub samples: usize,
    /// Where each source is, along the head's axes.
    pub sources: Vec<Point>,
    pub attributes: Attributes,
}

impl FreeFieldHeader {
    /// `ears` is called with the index of each source, and gives the left and the right response.
    pub fn write(
        &self,
        path: &Path,
        mut ears: impl FnMut(usize) -> Result<Vec<Vec<f32>>>,
    ) -> Result<()> {
        files::require_space(
            path,
            DatasetHeader::file_size(2 * self.sources.len() * self.samples),
        )?;
        let failed = container::write_error(path);
        container::write(path, &CONVENTION, &self.attributes, |file| {
            self.put_metadata(file).map_err(failed)?;
            let mut data = container::add_samples(file, &["M", "R", "N"]).map_err(failed)?;
            let mut measurements = Vec::new();
            for source in 0..self.sources.len() {
                let ears = ears(source)?;
                let responses = ears.iter().map(Vec::as_slice);
                measurements.push(checksums::of_measurement(responses, self.samples));
                let both: Vec<f64> = ears.into_iter().flatten().map(f64::from).collect();
                data.put_values(&both, (source, .., ..)).map_err(failed)?;
            }
            Ok(measurements)
        })
    }

    fn put_metadata(&self, file: &mut FileMut) -> netcdf::Result<()> {
        let dimensions = Dimensions {
            measurements: self.sources.len(),
            receivers: 2,
            emitters: 1,
            samples: self.samples,
        };
        container::put_dimensions(file, &dimensions)?;
        let sources: Vec<f64> = self
            .sources
            .iter()
            .flat_map(|source| source.spherical())
            .collect();
        put(file, "ListenerPosition", "IC", CARTESIAN, &[0.0; 3])?;
        put(file, "ListenerView", "IC", CARTESIAN, &[1.0, 0.0, 0.0])?;
        put(file, "ListenerUp", "IC", &[], &[0.0, 0.0, 1.0])?;
        put(file, "ReceiverPosition", "RCI", CARTESIAN, &container::EARS)?;
        put(file, "SourcePosition", "MC", SPHERICAL, &sources)?;
        put(file, "EmitterPosition", "ECI", CARTESIAN, &[0.0; 3])?;
        container::put_sample_rate(file, self.rate)?;
        put(file, "Data.Delay", "IR", &[], &[0.0; 2])
    }
}
