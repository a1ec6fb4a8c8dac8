//! Writes `SimpleFreeFieldHRIR` as libmysofa's players demand it: one view, ears that mirror each
//! other, and no delays.

use std::path::Path;

use netcdf::FileMut;

use super::Dataset;
use super::container::{self, Attributes, CARTESIAN, SPHERICAL, put};
use crate::error::Result;
use crate::files;
use crate::geometry::Point;

pub struct FreeField {
    pub rate: u32,
    pub samples: usize,
    /// As the head sees them.
    pub sources: Vec<Point>,
    pub attributes: Attributes,
}

impl FreeField {
    /// `ears` is asked for each source in turn.
    pub fn write(
        &self,
        path: &Path,
        mut ears: impl FnMut(usize) -> Result<Vec<Vec<f32>>>,
    ) -> Result<()> {
        files::require_space(path, Dataset::bytes(2 * self.sources.len() * self.samples))?;
        let (kind, failed) = (
            ["SimpleFreeFieldHRIR", "FIR", "free field"],
            container::failure(path),
        );
        container::write(path, kind, &self.attributes, |file| {
            self.describe(file).map_err(failed)?;
            let mut data = file
                .add_variable::<f64>("Data.IR", &["M", "R", "N"])
                .map_err(failed)?;
            (0..self.sources.len()).try_for_each(|source| {
                let both: Vec<f64> = ears(source)?.into_iter().flatten().map(f64::from).collect();
                data.put_values(&both, (source, .., ..)).map_err(failed)
            })
        })
    }

    fn describe(&self, file: &mut FileMut) -> netcdf::Result<()> {
        container::dimensions(file, [self.sources.len(), 2, 1, self.samples])?;
        let sources: Vec<f64> = self
            .sources
            .iter()
            .flat_map(|own| own.spherical())
            .collect();
        put(file, "ListenerPosition", "IC", CARTESIAN, &[0.0; 3])?;
        put(file, "ListenerView", "IC", CARTESIAN, &[1.0, 0.0, 0.0])?;
        put(file, "ListenerUp", "IC", &[], &[0.0, 0.0, 1.0])?;
        put(file, "ReceiverPosition", "RCI", CARTESIAN, &container::EARS)?;
        put(file, "SourcePosition", "MC", SPHERICAL, &sources)?;
        put(file, "EmitterPosition", "ECI", CARTESIAN, &[0.0; 3])?;
        container::sample_rate(file, self.rate)?;
        put(file, "Data.Delay", "IR", &[], &[0.0; 2])
    }
}
