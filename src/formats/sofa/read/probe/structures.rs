//! Makes HDF5 parse everything that a reader of a part of a file can make it parse.
//!
//! netCDF reads lazily, so each attribute, dimension and chunk has to be asked for.

use std::ops::Range;
use std::path::Path;

use netcdf::{Attribute, Dimension, Error, Extent, File, Result, Variable};

use super::messages::Part;
use crate::formats::sofa::size_limit::is_readable_size;

/// netCDF's codes for values that are intact, but are not the numbers that were asked for:
/// `NC_EBADTYPE`, `NC_ECHAR` and `NC_ERANGE`.
const CONVERSION_ERRORS: [i32; 3] = [-45, -56, -60];

/// HDF5 allows chunks of 4 GiB, which hold at most this many samples.
const LARGEST_CHUNK: usize = 1 << 30;

/// `begin_step` is called before each step, with the number of values that the step unpacks.
pub fn read(path: &Path, part: &Part, begin_step: &dyn Fn(usize)) -> Result<()> {
    let file = netcdf::open(path)?;
    match part {
        Part::Header => read_header(&file, begin_step)?,
        Part::Samples(ranges) => {
            let samples = file.variable("Data.IR").ok_or("it has no samples")?;
            read_chunks(&samples, ranges, begin_step)?;
        }
    }
    begin_step(0);
    file.close()
}

fn read_header(file: &File, begin_step: &dyn Fn(usize)) -> Result<()> {
    begin_step(0);
    for attribute in file.attributes() {
        let _ = attribute.name();
        read_attribute(&attribute)?;
    }
    for dimension in file.dimensions() {
        let _ = (dimension.name(), dimension.len());
    }

    // A file without impulse responses is refused before any of its values are read.
    let has_responses = file.variable("Data.IR").is_some();
    for variable in file.variables() {
        begin_step(0);
        for attribute in variable.attributes() {
            read_attribute(&attribute)?;
        }
        let lengths = variable.dimensions().iter().map(Dimension::len);
        let is_chunked = variable.chunking()?.is_some();
        let may_be_read = has_responses && is_readable_size(lengths.clone());
        if variable.name() == "Data.IR" || !may_be_read {
            continue;
        }
        if is_chunked {
            let whole: Vec<_> = lengths.map(|length| 0..length).collect();
            read_chunks(&variable, &whole, begin_step)?;
        } else {
            begin_step(variable.len());
            unless_intact(variable.get_values::<f64, _>(..))?;
        }
    }
    Ok(())
}

fn read_attribute(attribute: &Attribute) -> Result<()> {
    unless_intact(attribute.value())
}

/// Reads the values within `ranges`, in steps of as many rows of the first axis as a chunk has.
fn read_chunks(
    variable: &Variable,
    ranges: &[Range<usize>],
    begin_step: &dyn Fn(usize),
) -> Result<()> {
    /// Small chunks are read together, until a step has about this many values.
    const VALUES_PER_STEP: usize = 1 << 16;

    let (Some(chunk), Some((rows, others))) = (variable.chunking()?, ranges.split_first()) else {
        return Ok(());
    };
    if chunk.contains(&0) {
        return Err("it has chunks without a size".into());
    }
    // A chunk is unpacked whole, even if only a part of it is asked for.
    let mut unpacked = chunk[0];
    for (range, length) in others.iter().zip(&chunk[1..]) {
        let touched = range.end.div_ceil(*length) - range.start / length;
        unpacked = unpacked.saturating_mul(touched * length);
    }
    let chunks_per_step = VALUES_PER_STEP.div_ceil(unpacked.max(1));
    let rows_per_step = chunk[0] * chunks_per_step;

    let mut start = rows.start;
    while start < rows.end {
        let end = rows.end.min((start / rows_per_step + 1) * rows_per_step);
        let mut extents = vec![Extent::from(start..end)];
        extents.extend(others.iter().map(Extent::from));
        begin_step(unpacked.min(LARGEST_CHUNK) * chunks_per_step);
        unless_intact(variable.get_values::<f32, _>(extents))?;
        start = end;
    }
    Ok(())
}

/// Passes on only the errors that come from damage, and not those about a value's type.
fn unless_intact<T>(result: Result<T>) -> Result<()> {
    match result {
        Err(Error::Netcdf(code)) if !CONVERSION_ERRORS.contains(&code) => Err(Error::Netcdf(code)),
        _ => Ok(()),
    }
}
