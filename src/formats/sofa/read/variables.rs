//! Reads the variables beside the samples: positions, delays, and what aurig notes about each take.
//!
//! A variable that the file lacks reads as empty.

use netcdf::{Dimension, Variable};

use super::{SofaReader, attribute_text};
use crate::error::{Error, Result};
use crate::formats::sofa::ExtraVariable;
use crate::formats::sofa::size_limit::check_size;
use crate::formats::sofa::stored_point::StoredPoint;
use crate::geometry::Point;

/// A coordinate of this size was never written. netCDF fills such values with about 1e37.
const ABSURD_COORDINATE: f64 = 1e30;

/// A variable with up to three axes, which are usually measurement, receiver and emitter.
pub struct VariableValues {
    pub values: Vec<f64>,
    /// The length of each axis. An axis that the variable lacks has length 1.
    lengths: [usize; 3],
}

impl VariableValues {
    /// The value at these indices. An axis of length 1 gives its value for every index.
    pub fn at(&self, indices: [usize; 3]) -> Option<f64> {
        let mut offset = 0;
        for (index, length) in indices.into_iter().zip(self.lengths) {
            offset = offset * length + index.min(length - 1);
        }
        self.values.get(offset).copied()
    }
}

impl SofaReader {
    /// All values of a variable, with its last axis running fastest.
    pub(in crate::formats::sofa) fn values(&self, name: &str) -> Result<Vec<f64>> {
        let Some(variable) = self.variable(name) else {
            return Ok(Vec::new());
        };
        check_size(&self.path, variable.dimensions().iter().map(Dimension::len))?;
        variable
            .get_values(..)
            .map_err(|why| Error::unreadable(&self.path, format!("{name}: {why}")))
    }

    /// The positions or directions in a variable such as `SourcePosition`, along its first axis.
    pub(in crate::formats::sofa) fn points(&self, name: &str) -> Result<Vec<Point>> {
        // Files may give a direction with a length of zero.
        let assumed_distance = if name.ends_with("View") { 1.0 } else { 0.0 };
        let stored = self.stored_points(name, 1)?.concat();
        Ok(stored
            .iter()
            .map(|point| point.or_at_distance(assumed_distance))
            .collect())
    }

    /// The points of a variable as the file states them. A variable such as `EmitterPosition` may
    /// have a third axis, which runs over the measurements. The result has one list for each
    /// measurement on that axis, up to `most_lists`.
    pub(in crate::formats::sofa) fn stored_points(
        &self,
        name: &str,
        most_lists: usize,
    ) -> Result<Vec<Vec<StoredPoint>>> {
        let Some(variable) = self.variable(name) else {
            return Ok(Vec::new());
        };
        let refuse = |why: &str| Err(Error::unreadable(&self.path, format!("{name} {why}")));

        let units = keyword(&variable, "Units").unwrap_or_default();
        let in_radians = units.starts_with("rad");
        let is_spherical = match keyword(&variable, "Type") {
            Some(system) if system.contains("harmonic") => {
                return refuse("is in spherical harmonics, and not in directions");
            }
            Some(system) => system == "spherical",
            None => units.starts_with("deg") || in_radians,
        };

        let degrees_per_unit = if in_radians { 1f64.to_degrees() } else { 1.0 };
        let point = |&[first, second, third]: &[f64; 3]| {
            if !is_spherical {
                return StoredPoint::Cartesian(Point([first, second, third]));
            }
            StoredPoint::Spherical {
                azimuth: first * degrees_per_unit,
                elevation: second * degrees_per_unit,
                distance: third,
            }
        };

        let all_values = self.values(name)?;
        let stride = axis_length(&variable, 2);
        let mut lists = Vec::new();
        for measurement in 0..stride.min(most_lists) {
            let of_measurement = all_values.iter().skip(measurement).step_by(stride);
            let values: Vec<f64> = of_measurement.copied().collect();
            if !values.iter().all(|value| value.abs() < ABSURD_COORDINATE) {
                return refuse("holds what is no number");
            }
            let (triples, _) = values.as_chunks::<3>();
            lists.push(triples.iter().map(point).collect());
        }
        Ok(lists)
    }

    /// Reads a variable such as `Data.Delay`, whose axes are measurement, receiver and emitter, or
    /// the first one or two of these.
    pub fn table(&self, name: &str) -> Result<VariableValues> {
        let lengths = match self.variable(name) {
            Some(variable) => [0, 1, 2].map(|axis| axis_length(&variable, axis)),
            None => [1; 3],
        };
        Ok(VariableValues {
            values: self.values(name)?,
            lengths,
        })
    }

    /// The variables in which aurig has noted something for each take or response, reduced to these
    /// measurements and emitters. Files from other programs have none.
    pub fn extra_variables(
        &self,
        measurements: &[usize],
        emitters: &[usize],
    ) -> Result<Vec<ExtraVariable>> {
        let mut columns = Vec::new();
        let (Some(file), Some(_)) = (self.file(), self.text("AurigFormat")) else {
            return Ok(columns);
        };
        for variable in file.variables() {
            if let Some(column) = self.column(&variable, measurements, emitters)? {
                columns.push(column);
            }
        }
        Ok(columns)
    }

    /// A variable is one of aurig's columns if it has a description and runs over the measurements.
    fn column(
        &self,
        variable: &Variable,
        measurements: &[usize],
        emitters: &[usize],
    ) -> Result<Option<ExtraVariable>> {
        let Some(meaning) = variable_attribute(variable, "Description") else {
            return Ok(None);
        };
        let dimensions: String = variable.dimensions().iter().map(Dimension::name).collect();
        let receivers: Vec<usize> = (0..self.length("R")).collect();
        let (second_axis, third_axis): (&[usize], &[usize]) = match dimensions.as_str() {
            "M" => (&[0], &[0]),
            "MR" => (&receivers, &[0]),
            "ME" => (emitters, &[0]),
            "MRE" => (&receivers, emitters),
            _ => return Ok(None),
        };

        let table = self.table(&variable.name())?;
        let mut values = Vec::new();
        for &measurement in measurements {
            for &second in second_axis {
                for &third in third_axis {
                    values.push(table.at([measurement, second, third]).unwrap_or(0.0));
                }
            }
        }
        Ok(Some(ExtraVariable {
            name: variable.name(),
            dimensions,
            description: meaning,
            values,
        }))
    }
}

/// An axis that is empty or absent counts as having length 1.
fn axis_length(variable: &Variable, axis: usize) -> usize {
    let dimension = variable.dimensions().get(axis);
    dimension.map_or(1, |dimension| dimension.len().max(1))
}

fn variable_attribute(variable: &Variable, name: &str) -> Option<String> {
    attribute_text(variable.attribute_value(name)?.ok()?)
}

/// An attribute such as `Type`, trimmed and in lower case. An empty attribute counts as absent.
fn keyword(variable: &Variable, name: &str) -> Option<String> {
    let keyword = variable_attribute(variable, name)?.trim().to_lowercase();
    (!keyword.is_empty()).then_some(keyword)
}
