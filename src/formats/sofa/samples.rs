//! Reads `Data.IR`, one measurement at a time. Axes are found by name, since their order varies.
//!
//! A compressed file is stored in chunks of many measurements, and a chunk can only be unpacked
//! whole. So such measurements are read together, and kept for a while.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::Range;
use std::path::Path;

use netcdf::{Extent, Variable};

use super::read::check_size;
use crate::dsp::Responses;
use crate::error::{Error, Result};

/// In samples: 48 MiB, and twice that again while netCDF converts them.
const MOST_KEPT: usize = 12 << 20;

#[derive(Default)]
pub struct Samples(RefCell<VecDeque<Batch>>);

struct Batch {
    measurements: Range<usize>,
    /// Each with its length here.
    axes: Vec<(String, usize)>,
    taps: usize,
    values: Vec<f32>,
}

impl Samples {
    pub fn read(
        &self,
        data: &Variable,
        index: usize,
        taps: usize,
        rate: u32,
        path: &Path,
    ) -> Result<Responses> {
        let mut kept = self.0.borrow_mut();
        let has_it = |own: &&Batch| own.measurements.contains(&index) && own.taps == taps;
        if let Some(batch) = kept.iter().find(has_it) {
            return Ok(batch.responses(index, rate));
        }

        let mut batch = Batch::around(data, index, taps, path)?;
        while !kept.is_empty()
            && kept.iter().chain([&batch]).map(Batch::size).sum::<usize>() > MOST_KEPT
        {
            kept.pop_front();
        }
        let extent = |(name, length): &(String, usize)| match name.as_str() {
            "M" => Extent::from(batch.measurements.clone()),
            _ => Extent::from(0..*length),
        };
        batch.values = data
            .get_values(batch.axes.iter().map(extent).collect::<Vec<_>>())
            .map_err(|why| Error::unreadable(path, format!("its samples are damaged: {why}")))?;
        let responses = batch.responses(index, rate);
        kept.extend(Some(batch).filter(|own| own.measurements.len() > 1));
        Ok(responses)
    }
}

impl Batch {
    /// Still without its values.
    fn around(data: &Variable, index: usize, taps: usize, path: &Path) -> Result<Self> {
        let all = data.dimensions();
        let axis = |own: &netcdf::Dimension| match own.name() {
            name if name == "N" => (name, own.len().min(taps)),
            name if name == "M" => (name, 1),
            name => (name, own.len()),
        };
        let mut batch = Self {
            measurements: index..index + 1,
            axes: all.iter().map(axis).collect(),
            values: Vec::new(),
            taps,
        };
        check_size(path, batch.axes.iter().map(|own| own.1))?;

        let along = all.iter().position(|own| own.name() == "M");
        if let Some((n, chunk)) = along.zip(data.chunking().ok().flatten()) {
            let count = chunk[n].min(MOST_KEPT / batch.size().max(1)).max(1);
            let first = index - index % count;
            batch.measurements = first..all[n].len().min(first + count).max(index + 1);
            batch.axes[n].1 = batch.measurements.len();
        }
        Ok(batch)
    }

    fn size(&self) -> usize {
        self.axes.iter().map(|own| own.1).product()
    }

    fn responses(&self, index: usize, rate: u32) -> Responses {
        let [(_, m), (speakers, e), (receivers, r), (samples, n)] =
            ["M", "E", "R", "N"].map(|wanted| {
                let from = self.axes.iter().skip_while(|(name, _)| name != wanted);
                let mut lengths = from.map(|(_, length)| *length);
                lengths
                    .next()
                    .map_or((1, 0), |own| (own, lengths.product()))
            });
        let mut responses = Responses::zeros(speakers, receivers, samples, rate);
        for speaker in 0..speakers {
            for receiver in 0..receivers {
                let start = (index - self.measurements.start) * m + speaker * e + receiver * r;
                for (tap, sample) in responses.get_mut(speaker, receiver).iter_mut().enumerate() {
                    *sample = self.values[start + tap * n];
                }
            }
        }
        responses
    }
}
