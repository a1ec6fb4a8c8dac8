//! Applies `Data.Delay`, which may be fractional or negative.
//!
//! A response cannot begin before its sample 0. So all responses of a file are delayed by a common
//! number of samples, which makes room for a negative delay and for a fractional delay's ringing.

use super::SofaReader;
use super::entry::Entry;
use super::read::VariableValues;
use crate::dsp::convolve::convolve;
use crate::dsp::delay::{self, HALF_WIDTH};
use crate::dsp::energy;
use crate::error::Result;
use crate::finding::Code;
use crate::{input_warnings, stats};

/// A negative delay cuts sound off if it moves this share of a response's energy before time zero.
const AUDIBLE_SHARE: f64 = 1e-6;

/// That share is taken of the energy up to this many samples after time zero.
const COMPARED_SAMPLES: usize = 4096;

pub(super) struct Delays {
    /// In samples.
    table: VariableValues,
    is_fractional: bool,
    /// The samples that are added to every delay.
    common: usize,
    /// The sample of a delayed response that counts as time zero.
    pub lead: usize,
    /// The most samples by which a response grows.
    pub added_length: usize,
}

impl Delays {
    /// No delay may reach `longest` samples, in either direction.
    pub fn read(reader: &SofaReader, entries: &[Entry], longest: usize) -> Result<Self> {
        let table = reader.table("Data.Delay")?;
        let values = || table.values.iter().copied();
        if !values().all(|delay| delay.abs() < longest as f64) {
            return Err(reader.error("has a `Data.Delay` that is huge or no number"));
        }
        let is_fractional = values().any(|delay| delay.fract() != 0.0);
        let ringing = if is_fractional { HALF_WIDTH } else { 0 };
        let earliest = stats::min(values()).floor();
        let latest = stats::max(values()).max(0.0).ceil() as usize;
        let common = (ringing as f64 - earliest).max(0.0) as usize;

        // Whatever lies before time zero is never played, so time zero moves if sound lies there.
        let mut lead = common;
        let advance = (-earliest).max(0.0) as usize;
        if advance > 0 && has_sound_before_time_zero(reader, entries, &table, advance)? {
            lead -= advance;
            let message = format!(
                "{} has a negative `Data.Delay` that moves sound before time zero, so all responses are delayed by {advance} samples",
                reader.path().display()
            );
            input_warnings::warn(Code::Delayed, message);
        }
        Ok(Self {
            table,
            is_fractional,
            common,
            lead,
            added_length: common + latest + ringing,
        })
    }

    /// Delays the `response` of an entry at one receiver.
    pub fn apply(&self, response: &mut Vec<f32>, entry: &Entry, receiver: usize) {
        let delay = self.table.at(entry.table_index(receiver)).unwrap_or(0.0);
        let whole = delay.floor();
        let mut zeros = (self.common as f64 + whole) as usize;
        if self.is_fractional {
            let mut filter = [0.0; 2 * HALF_WIDTH + 2];
            delay::add_impulse(&mut filter, HALF_WIDTH as f64 + (delay - whole), 1.0);
            *response = convolve(response, &filter);
            zeros -= HALF_WIDTH;
        }
        response.splice(..0, std::iter::repeat_n(0.0, zeros));
    }
}

/// `advance` is the size of the most negative delay, in samples.
fn has_sound_before_time_zero(
    reader: &SofaReader,
    entries: &[Entry],
    delays: &VariableValues,
    advance: usize,
) -> Result<bool> {
    for of_measurement in entries.chunk_by(|a, b| a.measurement == b.measurement) {
        let measurement = of_measurement[0].measurement;
        let responses = reader.first_samples(measurement, advance + COMPARED_SAMPLES)?;
        for entry in of_measurement.iter().take(responses.speakers()) {
            for (receiver, response) in responses.to_channels(entry.emitter).iter().enumerate() {
                let delay = delays.at(entry.table_index(receiver)).unwrap_or(0.0);
                let too_early = ((-delay).ceil().max(0.0) as usize).min(response.len());
                if energy(&response[..too_early]) > AUDIBLE_SHARE * energy(response) {
                    return Ok(true);
                }
            }
        }
    }
    Ok(false)
}
