//! The quality of a dataset's takes, from the variables that `measure` stores in the SOFA file.

use jiff::Timestamp;

use crate::dataset::analyse::AnalysedResponse;
use crate::error::Result;
use crate::formats::sofa::{Catalogue, SeriesAxis, SeriesSet};
use crate::geometry::Yaw;
use crate::stats;

/// A SOFA variable that tells how good each take was.
pub struct TakeColumn {
    variable: &'static str,
    /// The name for people, with the unit.
    pub heading: &'static str,
    pub decimals: usize,
    /// A take has a value for each receiver or loudspeaker. This says which of them is reported.
    worst: Worst,
}

enum Worst {
    Lowest,
    Highest,
}

pub const TAKE_COLUMNS: [TakeColumn; 6] = [
    TakeColumn::new("SignalToNoise", "Lowest SNR (dB)", 1, Worst::Lowest),
    TakeColumn::new("RecordingPeak", "Peak (dBFS)", 1, Worst::Highest),
    TakeColumn::new("LostTail", "Lost tail (dB)", 0, Worst::Highest),
    TakeColumn::new("RemovedLatency", "Latency (samples)", 2, Worst::Highest),
    TakeColumn::new("Attempts", "Attempts", 0, Worst::Highest),
    TakeColumn::new("Doubtful", "In doubt", 0, Worst::Highest),
];

impl TakeColumn {
    const fn new(
        variable: &'static str,
        heading: &'static str,
        decimals: usize,
        worst: Worst,
    ) -> Self {
        Self {
            variable,
            heading,
            decimals,
            worst,
        }
    }

    fn worst_of(&self, values: &[f64]) -> f64 {
        match self.worst {
            Worst::Lowest => stats::min(values.iter().copied()),
            Worst::Highest => stats::max(values.iter().copied()),
        }
    }
}

pub struct Quality {
    /// The signal-to-noise ratio of each entry's worst receiver. It is the ratio that was judged in
    /// the take where the file records one, and otherwise an estimate from the response.
    pub snr_db: Vec<Option<f64>>,
    /// One take for each yaw, or `None` if the file does not record how its takes were judged.
    pub takes: Option<Vec<TakeQuality>>,
}

pub struct TakeQuality {
    pub yaw: Yaw,
    pub time: Option<Timestamp>,
    /// The take's worst value in each of the [`TAKE_COLUMNS`].
    pub worst: Vec<Option<f64>>,
}

impl Quality {
    /// `responses` are the figures of all entries.
    pub(super) fn of(
        catalogue: &Catalogue,
        arranged: &SeriesSet,
        responses: &[AnalysedResponse],
    ) -> Result<Self> {
        let judged_snr = catalogue.reader.table("SignalToNoise")?;
        let mut snr_db = Vec::new();
        for (entry, response) in catalogue.entries.iter().zip(responses) {
            let lowest_judged = (0..catalogue.receivers())
                .filter_map(|receiver| judged_snr.at(entry.table_index(receiver)))
                .min_by(f64::total_cmp);
            snr_db.push(lowest_judged.or(response.snr_db()));
        }

        let takes = if judged_snr.values.is_empty() {
            None
        } else if arranged.along == SeriesAxis::Yaw {
            Some(read_takes(catalogue, &arranged.series[0].entries)?)
        } else {
            Some(read_takes(catalogue, &[0])?)
        };
        Ok(Self { snr_db, takes })
    }
}

/// The take that each of these entries comes from.
fn read_takes(catalogue: &Catalogue, entries: &[usize]) -> Result<Vec<TakeQuality>> {
    let reader = &catalogue.reader;
    let dates = reader.table("MeasurementDate")?;
    let mut takes = Vec::new();
    for entry in entries {
        let entry = catalogue.entries[*entry];
        let unix_time = dates.at([entry.measurement, 0, 0]);
        takes.push(TakeQuality {
            yaw: entry.yaw(),
            time: unix_time.and_then(|seconds| Timestamp::from_second(seconds as i64).ok()),
            worst: Vec::new(),
        });
    }

    for column in &TAKE_COLUMNS {
        let values = reader.table(column.variable)?.values;
        let values_per_take = (values.len() / reader.length("M")).max(1);
        for (take, entry) in takes.iter_mut().zip(entries) {
            let measurement = catalogue.entries[*entry].measurement;
            let of_take = values.chunks(values_per_take).nth(measurement);
            take.worst
                .push(of_take.map(|values| column.worst_of(values)));
        }
    }
    Ok(takes)
}
