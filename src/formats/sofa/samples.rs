//! Reads `Data.IR`, one measurement at a time. Axes are found by name, since their order varies.
//!
//! A compressed file is stored in chunks of many measurements, and a chunk can only be unpacked
//! whole. So the measurements of a chunk are read together as a batch, and recent batches are
//! cached.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::Range;
use std::path::Path;

use netcdf::{Dimension, Extent, Variable};

use super::size_limit::check_size;
use crate::dsp::Responses;
use crate::error::{Error, Result};

/// This many samples take 48 MiB, and twice that again while netCDF converts them.
const MOST_CACHED_SAMPLES: usize = 12 << 20;

/// An approval takes some milliseconds, so small batches share one that covers this many samples.
const SAMPLES_PER_APPROVAL: usize = 1 << 20;

/// The most recent batches, with the oldest first.
#[derive(Default)]
pub struct SampleCache(RefCell<VecDeque<Batch>>);

/// The first samples of the responses of consecutive measurements.
struct Batch {
    measurements: Range<usize>,
    /// The axes of `values`, in the order of the file.
    axes: Vec<Axis>,
    /// The number of samples that were asked for. The file may have fewer.
    taps: usize,
    values: Vec<f32>,
}

struct Axis {
    name: String,
    length: usize,
}

impl SampleCache {
    /// The first `taps` samples of the measurement `index` in `data`. `path` names the file in
    /// errors. Before any chunks are unpacked, `approve` is asked about a range along each axis.
    pub fn read(
        &self,
        data: &Variable,
        index: usize,
        taps: usize,
        rate: u32,
        path: &Path,
        approve: impl FnOnce(Vec<Range<usize>>) -> Result<()>,
    ) -> Result<Responses> {
        let mut cached = self.0.borrow_mut();
        let is_wanted = |batch: &&Batch| batch.measurements.contains(&index) && batch.taps == taps;
        if let Some(batch) = cached.iter().find(is_wanted) {
            return Ok(batch.responses(index, rate));
        }

        let mut batch = Batch::plan(data, index, taps, path)?;
        if !matches!(data.chunking(), Ok(None)) {
            approve(batch.with_neighbours(data))?;
        }
        while !cached.is_empty()
            && cached.iter().map(Batch::size).sum::<usize>() + batch.size() > MOST_CACHED_SAMPLES
        {
            cached.pop_front();
        }
        batch.values = data
            .get_values(batch.extents())
            .map_err(|why| Error::unreadable(path, format!("its samples are damaged: {why}")))?;

        let responses = batch.responses(index, rate);
        if batch.measurements.len() > 1 {
            cached.push_back(batch);
        }
        Ok(responses)
    }
}

impl Batch {
    /// Chooses the measurements to read together with `index`. The batch has no values yet.
    fn plan(data: &Variable, index: usize, taps: usize, path: &Path) -> Result<Self> {
        let dimensions = data.dimensions();
        let axis_of_one_measurement = |dimension: &Dimension| {
            let name = dimension.name();
            let length = match name.as_str() {
                "M" => 1,
                "N" => dimension.len().min(taps),
                _ => dimension.len(),
            };
            Axis { name, length }
        };
        let mut batch = Self {
            measurements: index..index + 1,
            axes: dimensions.iter().map(axis_of_one_measurement).collect(),
            values: Vec::new(),
            taps,
        };
        check_size(path, batch.axes.iter().map(|axis| axis.length))?;

        if let Some(axis) = batch.find_axis("M")
            && let Ok(Some(chunk_lengths)) = data.chunking()
        {
            let fitting = MOST_CACHED_SAMPLES / batch.size().max(1);
            let count = chunk_lengths[axis].min(fitting).max(1);
            let first = index - index % count;
            let end = dimensions[axis].len().min(first + count).max(index + 1);
            batch.measurements = first..end;
            batch.axes[axis].length = batch.measurements.len();
        }
        Ok(batch)
    }

    /// The part of each of the file's axes that this batch covers.
    fn extents(&self) -> Vec<Extent> {
        let extent = |axis: &Axis| match axis.name.as_str() {
            "M" => Extent::from(self.measurements.clone()),
            _ => Extent::from(0..axis.length),
        };
        self.axes.iter().map(extent).collect()
    }

    /// The ranges of this batch and of the batches around it, which are approved together.
    fn with_neighbours(&self, data: &Variable) -> Vec<Range<usize>> {
        let mut ranges: Vec<_> = self.axes.iter().map(|axis| 0..axis.length).collect();
        if let Some(axis) = self.find_axis("M") {
            let batches = SAMPLES_PER_APPROVAL.div_ceil(self.size().max(1));
            let count = batches * self.measurements.len();
            let first = self.measurements.start - self.measurements.start % count;
            let end = data.dimensions()[axis].len().min(first + count);
            ranges[axis] = first..end.max(self.measurements.end);
        }
        ranges
    }

    /// The number of samples in the batch.
    fn size(&self) -> usize {
        self.axes.iter().map(|axis| axis.length).product()
    }

    fn find_axis(&self, name: &str) -> Option<usize> {
        self.axes.iter().position(|axis| axis.name == name)
    }

    /// The length of an axis, or 1 if the file lacks it.
    fn length(&self, name: &str) -> usize {
        self.find_axis(name)
            .map_or(1, |axis| self.axes[axis].length)
    }

    /// The distance in `values` between neighbours along an axis, or 0 if the file lacks the axis.
    fn stride(&self, name: &str) -> usize {
        let Some(axis) = self.find_axis(name) else {
            return 0;
        };
        self.axes[axis + 1..]
            .iter()
            .map(|later| later.length)
            .product()
    }

    fn responses(&self, index: usize, rate: u32) -> Responses {
        let speakers = self.length("E");
        let receivers = self.length("R");
        let measurement_start = (index - self.measurements.start) * self.stride("M");
        let speaker_stride = self.stride("E");
        let receiver_stride = self.stride("R");
        let sample_stride = self.stride("N");

        let mut responses = Responses::zeros(speakers, receivers, self.length("N"), rate);
        for speaker in 0..speakers {
            for receiver in 0..receivers {
                let start =
                    measurement_start + speaker * speaker_stride + receiver * receiver_stride;
                for (tap, sample) in responses.get_mut(speaker, receiver).iter_mut().enumerate() {
                    *sample = self.values[start + tap * sample_stride];
                }
            }
        }
        responses
    }
}
