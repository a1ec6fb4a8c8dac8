//! One response's figures as users get them: named, rounded, and in the units of the field.

use serde::ser::{Error, SerializeMap};
use serde::{Serialize, Serializer};
use serde_json::value::{RawValue, to_raw_value};

use crate::analysis::figures::{Ears, Figures, Receiver, Room};
use crate::dsp::octaves::CENTRES;
use crate::formats::csv::number;
use crate::formats::sofa::{Catalogue, Label};
use crate::stats::{self, rounded};

/// Its key, its name for people, its decimals, and where it is found.
type Figure<T> = (&'static str, &'static str, i32, fn(&T) -> Option<f64>);

const OF_RECEIVER: [Figure<Receiver>; 3] = [
    ("onset_ms", "Onset (ms)", 3, |own| Some(1e3 * own.onset?)),
    ("level_db", "Level (dB)", 2, |own| {
        own.onset.map(|_| own.level_db)
    }),
    ("snr_db", "SNR (dB)", 1, |own| own.snr_db),
];

const OF_EARS: [Figure<Ears>; 3] = [
    ("itd_us", "ITD (µs)", 1, |own| Some(1e6 * own.itd?)),
    ("ild_db", "ILD (dB)", 2, |own| own.ild_db),
    ("iacc", "IACC", 3, |own| own.iacc),
];

const OF_ROOM: [Figure<Room>; 6] = [
    ("edt_s", "EDT (s)", 3, |own| own.edt),
    ("t20_s", "T20 (s)", 3, |own| own.t20),
    ("t30_s", "T30 (s)", 3, |own| own.t30),
    ("c50_db", "C50 (dB)", 2, |own| own.c50_db),
    ("c80_db", "C80 (dB)", 2, |own| own.c80_db),
    ("drr_db", "DRR (dB)", 2, |own| own.drr_db),
];

pub(super) const COLUMNS: [&str; 18] = [
    "measurement",
    "yaw",
    "azimuth",
    "elevation",
    "receiver",
    "band",
    "onset_ms",
    "level_db",
    "snr_db",
    "itd_us",
    "ild_db",
    "iacc",
    "edt_s",
    "t20_s",
    "t30_s",
    "c50_db",
    "c80_db",
    "drr_db",
];

fn value<T>((_, _, decimals, find): &Figure<T>, of: Option<&T>) -> Option<f64> {
    of.and_then(find).map(|own| rounded(own, *decimals))
}

/// Band 0 is the whole response, and the octaves follow.
pub fn band_name(band: usize) -> String {
    band.checked_sub(1)
        .map_or("broadband".into(), |own| CENTRES[own].to_string())
}

#[derive(Debug)]
pub struct Row {
    pub entry: usize,
    /// In the file, from 1.
    measurement: usize,
    pub label: Label,
    pub figures: Figures,
}

impl Row {
    pub fn new(catalogue: &Catalogue, entry: usize, mut figures: Figures) -> Self {
        let lead = catalogue.lead as f64 / catalogue.reader.rate;
        figures
            .receivers
            .iter_mut()
            .filter_map(|own| own.onset.as_mut())
            .for_each(|own| *own -= lead);
        Self {
            measurement: catalogue.entries[entry].measurement + 1,
            label: catalogue.label(entry),
            entry,
            figures,
        }
    }

    fn bands(&self) -> usize {
        self.figures.receivers[0].rooms.len()
    }

    pub fn itd_us(&self) -> Option<f64> {
        value(&OF_EARS[0], self.figures.ears.first())
    }

    pub fn ild_db(&self) -> Option<f64> {
        value(&OF_EARS[1], self.figures.ears.first())
    }

    /// Of the worst receiver.
    pub fn snr_db(&self) -> Option<f64> {
        self.figures
            .receivers
            .iter()
            .filter_map(|own| own.snr_db)
            .min_by(f64::total_cmp)
    }

    /// Of the earliest receiver, in seconds.
    pub fn onset(&self) -> Option<f64> {
        self.figures
            .receivers
            .iter()
            .filter_map(|own| own.onset)
            .min_by(f64::total_cmp)
    }

    /// Rows under [`COLUMNS`].
    pub(super) fn cells(&self) -> Vec<Vec<String>> {
        let (label, mut rows) = (self.label, Vec::new());
        for (n, receiver) in (1..).zip(&self.figures.receivers) {
            for (band, room) in receiver.rooms.iter().enumerate() {
                let which = [
                    Some(self.measurement as f64),
                    Some(label.yaw),
                    label.azimuth,
                    label.elevation,
                    Some(f64::from(n)),
                ];
                let values = OF_RECEIVER
                    .iter()
                    .map(|own| value(own, Some(receiver).filter(|_| band == 0)));
                let values = values.chain(
                    OF_EARS
                        .iter()
                        .map(|own| value(own, self.figures.ears.get(band))),
                );
                let values = values.chain(OF_ROOM.iter().map(|own| value(own, Some(room))));
                rows.push(
                    which
                        .map(number)
                        .into_iter()
                        .chain([band_name(band)])
                        .chain(values.map(number))
                        .collect(),
                );
            }
        }
        rows
    }

    fn fields(&self) -> serde_json::Result<Fields> {
        let Figures { receivers, ears } = &self.figures;
        let rooms = |figure: &Figure<Room>, band: usize| -> Vec<Option<f64>> {
            receivers
                .iter()
                .map(|own| value(figure, own.rooms.get(band)))
                .collect()
        };
        let octaves = || (1..self.bands()).map(|band| (band_name(band), band));

        let Label {
            yaw,
            azimuth,
            elevation,
        } = self.label;
        let mut all = Fields::of([
            ("yaw", Some(yaw)),
            ("azimuth", azimuth),
            ("elevation", elevation),
        ])?;
        all.add("measurement", self.measurement)?;
        for figure in &OF_EARS {
            all.add(figure.0, value(figure, ears.first()))?;
        }
        for figure in &OF_RECEIVER {
            all.add(
                figure.0,
                receivers
                    .iter()
                    .map(|own| value(figure, Some(own)))
                    .collect::<Vec<_>>(),
            )?;
        }
        for figure in &OF_ROOM {
            all.add(
                figure.0,
                Fields::of(octaves().map(|(name, band)| (name, rooms(figure, band))))?,
            )?;
        }
        for figure in &OF_EARS {
            let bands = octaves().map(|(name, band)| (name, value(figure, ears.get(band))));
            all.add(format!("octave_{}", figure.0), Fields::of(bands)?)?;
        }
        all.add(
            "broadband",
            Fields::of(OF_ROOM.iter().map(|own| (own.0, rooms(own, 0))))?,
        )?;
        Ok(all)
    }
}

/// It stays on one line in indented JSON, which would otherwise be ten times as long.
impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let line = self.fields().and_then(|own| to_raw_value(&own));
        line.map_err(S::Error::custom)?.serialize(serializer)
    }
}

/// A JSON object that keeps its order.
struct Fields(Vec<(String, Box<RawValue>)>);

impl Fields {
    fn of(
        pairs: impl IntoIterator<Item = (impl Into<String>, impl Serialize)>,
    ) -> serde_json::Result<Self> {
        let mut fields = Self(Vec::new());
        pairs
            .into_iter()
            .try_for_each(|(key, value)| fields.add(key, value))?;
        Ok(fields)
    }

    fn add(&mut self, key: impl Into<String>, value: impl Serialize) -> serde_json::Result<()> {
        to_raw_value(&value).map(|own| self.0.push((key.into(), own)))
    }
}

impl Serialize for Fields {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.0.len()))?;
        self.0
            .iter()
            .try_for_each(|(key, value)| map.serialize_entry(key, value))?;
        map.end()
    }
}

/// Each figure in each band, as its median over the responses and receivers. There is none where
/// most of them have none. The first row names the bands.
pub fn octave_table(rows: &[Row]) -> Vec<Vec<String>> {
    fn line<'a, T: 'a>(
        figure: &Figure<T>,
        bands: usize,
        all: impl Fn(usize) -> Vec<Option<&'a T>>,
    ) -> Vec<String> {
        let cell = |band: usize| {
            let all = all(band);
            let known: Vec<f64> = all
                .iter()
                .filter_map(|own| own.and_then(figure.3))
                .collect();
            match 2 * known.len() >= all.len() {
                true => stats::fixed(Some(stats::middle(known)), figure.2 as usize - 1),
                false => stats::fixed(None, 0),
            }
        };
        [figure.1.to_owned()]
            .into_iter()
            .chain((0..bands).map(cell))
            .collect()
    }

    let bands = rows.first().map_or(0, Row::bands);
    let receivers = || rows.iter().flat_map(|own| &own.figures.receivers);
    let rooms = OF_ROOM.iter().map(|own| {
        line(own, bands, |band| {
            receivers().map(|own| own.rooms.get(band)).collect()
        })
    });
    // Differences between the ears depend on the direction, and have no median worth giving.
    let ears = &OF_EARS[if rows.len() == 1 { 0 } else { 2 }..];
    let ears = ears.iter().map(|own| {
        line(own, bands, |band| {
            rows.iter().map(|own| own.figures.ears.get(band)).collect()
        })
    });
    let head = ["Octave (Hz)".to_owned()]
        .into_iter()
        .chain((0..bands).map(band_name))
        .collect();
    let is_known = |line: &Vec<String>| line[1..].iter().any(|own| *own != stats::fixed(None, 0));
    [head]
        .into_iter()
        .chain(rooms.chain(ears).filter(is_known))
        .collect()
}
