//! Reads a file of impulse responses: SOFA, or a sound file with a channel for each receiver.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use netcdf::{AttributeValue, Variable};

use super::Column;
use super::samples::Samples;
use crate::dsp::Responses;
use crate::error::{Error, Result};
use crate::formats::sound::Sound;
use crate::geometry::Point;

/// The most that is read at once: 1 GiB.
const MOST_VALUES: usize = 1 << 27;

/// How sound files begin.
const SOUNDS: [&[u8]; 6] = [b"RIFF", b"RF64", b"BW64", b"fLaC", b"FORM", b"ID3"];

pub struct Reader {
    content: Content,
    path: PathBuf,
    pub rate: f64,
}

enum Content {
    Sofa(netcdf::File, Samples),
    Sound(Sound),
}

fn begins_with(path: &Path, beginnings: &[&[u8]]) -> bool {
    let mut magic = [0; 4];
    path.is_file()
        && File::open(path)
            .and_then(|mut file| file.read_exact(&mut magic))
            .is_ok()
        && beginnings.iter().any(|own| magic.starts_with(own))
}

/// Whether a file begins as SOFA files do.
pub fn is_sofa(path: &Path) -> bool {
    begins_with(path, &[b"\x89HDF"])
}

pub(super) fn check_size(path: &Path, lengths: impl Iterator<Item = usize>) -> Result<()> {
    if lengths.fold(1, usize::saturating_mul) > MOST_VALUES {
        let why = format!("a part of it exceeds the limit of {MOST_VALUES} values");
        return Err(Error::unreadable(path, why));
    }
    Ok(())
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        // netCDF would fetch a path that looks like a URL, and wait for ever on a pipe.
        let real = path
            .canonicalize()
            .map_err(|why| Error::unreadable(path, why))?;
        if !real.is_file() {
            return Err(Error::unreadable(path, "it is not a file").help("name a .sofa file"));
        } else if begins_with(&real, &SOUNDS) {
            let sound = Sound::read(path)?;
            return Ok(Self {
                rate: sound.rate.into(),
                content: Content::Sound(sound),
                path: path.to_owned(),
            });
        }
        File::open(&real).map_err(|why| Error::unreadable(path, why))?;
        super::hush();
        let file = netcdf::open(&real).map_err(|why| match is_sofa(&real) {
            true => Error::unreadable(path, format!("it is damaged or cut short: {why}")),
            false => Error::unreadable(path, "it is not a SOFA file or a sound file"),
        })?;

        let mut reader = Self {
            content: Content::Sofa(file, Samples::default()),
            path: path.to_owned(),
            rate: 0.0,
        };
        if reader.text("SOFAConventions").is_none() {
            return Err(Error::unreadable(path, "it is netCDF, but not SOFA"));
        }
        reader.data()?;
        let rates = reader.values("Data.SamplingRate")?;
        let rate = rates.first().filter(|rate| (1.0..1e8).contains(*rate));
        reader.rate =
            *rate.ok_or_else(|| Error::unreadable(path, "it has no usable sample rate"))?;
        Ok(reader)
    }

    fn file(&self) -> Option<&netcdf::File> {
        match &self.content {
            Content::Sofa(file, _) => Some(file),
            Content::Sound(_) => None,
        }
    }

    fn variable(&self, name: &str) -> Option<Variable<'_>> {
        self.file()?.variable(name)
    }

    fn data(&self) -> Result<Variable<'_>> {
        self.variable("Data.IR").ok_or_else(|| {
            let kind = self.text("DataType").unwrap_or_default();
            Error::unreadable(
                &self.path,
                format!("it holds no impulse responses: its data type is `{kind}`"),
            )
        })
    }

    /// A global attribute with its continuations, unless it is empty.
    pub fn text(&self, name: &str) -> Option<String> {
        let part = |name: &str| {
            let mut all = self.file()?.attributes();
            let found = all.find(|own| own.name().eq_ignore_ascii_case(name))?;
            text(found.value().ok()?)
        };
        let mut whole = part(name)?;
        whole.extend((2..).map_while(|n| part(&format!("{name}{n}"))));
        Some(whole.trim_matches(' ').to_owned()).filter(|own| !own.is_empty())
    }

    /// Empty if the file has no such variable.
    pub(super) fn values(&self, name: &str) -> Result<Vec<f64>> {
        let Some(variable) = self.variable(name) else {
            return Ok(Vec::new());
        };
        check_size(
            &self.path,
            variable.dimensions().iter().map(|own| own.len()),
        )?;
        variable
            .get_values(..)
            .map_err(|why| Error::unreadable(&self.path, format!("{name}: {why}")))
    }

    /// The length of a dimension such as `M`; 1 if the file has none of that name.
    pub fn length(&self, dimension: &str) -> usize {
        match (&self.content, dimension) {
            (Content::Sofa(file, _), _) => file.dimension_len(dimension).unwrap_or(1),
            (Content::Sound(sound), "R") => sound.channels.len(),
            (Content::Sound(sound), "N") => sound.frames(),
            _ => 1,
        }
    }

    /// Those with responses of their own. Each earphone of a pair has only its own ear's.
    pub(super) fn emitters(&self) -> usize {
        let data = self.variable("Data.IR");
        let has_axis = data.is_some_and(|own| own.dimensions().iter().any(|own| own.name() == "E"));
        if has_axis { self.length("E") } else { 1 }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn convention(&self) -> String {
        self.text("SOFAConventions").unwrap_or("sound file".into())
    }

    /// The places or directions in a variable such as `SourcePosition`, along its first axis.
    pub(super) fn points(&self, name: &str) -> Result<Vec<Point>> {
        let Some(variable) = self.variable(name) else {
            return Ok(Vec::new());
        };
        let attribute = |name: &str| {
            let own = text(variable.attribute_value(name)?.ok()?)?;
            Some(own.trim().to_lowercase()).filter(|own| !own.is_empty())
        };
        let (kind, units) = (attribute("Type"), attribute("Units").unwrap_or_default());
        let refuse = |why: &str| Err(Error::unreadable(&self.path, format!("{name} {why}")));
        let angle = if units.starts_with("rad") {
            1f64.to_degrees()
        } else {
            1.0
        };
        let spherical = match kind.as_deref() {
            Some(kind) if kind.contains("harmonic") => {
                return refuse("is in spherical harmonics, and not in directions");
            }
            Some(kind) => kind == "spherical",
            None => units.starts_with("deg") || units.starts_with("rad"),
        };
        // Of a third axis, which runs over the measurements, the first entry serves.
        let stride = variable
            .dimensions()
            .get(2)
            .map_or(1, |axis| axis.len().max(1));
        let values: Vec<f64> = self.values(name)?.into_iter().step_by(stride).collect();
        // What was never written reads as netCDF's fill value, 1e37.
        if !values.iter().all(|value| value.abs() < 1e30) {
            return refuse("holds what is no number");
        }
        let point = |&[a, b, c]: &[f64; 3]| match spherical {
            // A direction may come without a length.
            true if name.ends_with("View") => Point::from_spherical(a * angle, b * angle, 1.0),
            true => Point::from_spherical(a * angle, b * angle, c),
            false => Point([a, b, c]),
        };
        Ok(values.as_chunks().0.iter().map(point).collect())
    }

    /// A variable such as `Data.Delay`, whose axes are measurement, receiver and emitter, or the
    /// first of these.
    pub fn table(&self, name: &str) -> Result<Table> {
        let variable = self.variable(name);
        let length = |n: usize| Some(variable.as_ref()?.dimensions().get(n)?.len().max(1));
        Ok(Table {
            values: self.values(name)?,
            lengths: [0, 1, 2].map(|n| length(n).unwrap_or(1)),
        })
    }

    /// What aurig has noted for each take or response, cut down to these measurements and emitters.
    pub fn columns(&self, measurements: &[usize], emitters: &[usize]) -> Result<Vec<Column>> {
        let mut columns = Vec::new();
        let file = self.file().filter(|_| self.text("AurigFormat").is_some());
        for variable in file.into_iter().flat_map(|own| own.variables()) {
            let dimensions: String = variable.dimensions().iter().map(|own| own.name()).collect();
            let meaning = variable
                .attribute_value("Description")
                .and_then(|own| text(own.ok()?));
            let receivers: Vec<usize> = (0..self.length("R")).collect();
            let (meaning, [seconds, thirds]): (_, [&[usize]; 2]) =
                match (meaning, dimensions.as_str()) {
                    (Some(own), "M") => (own, [&[0], &[0]]),
                    (Some(own), "MR") => (own, [&receivers, &[0]]),
                    (Some(own), "ME") => (own, [emitters, &[0]]),
                    (Some(own), "MRE") => (own, [&receivers, emitters]),
                    _ => continue,
                };
            let (table, mut values) = (self.table(&variable.name())?, Vec::new());
            for (first, second) in measurements
                .iter()
                .flat_map(|m| seconds.iter().map(move |own| (*m, *own)))
            {
                values.extend(
                    thirds
                        .iter()
                        .map(|third| table.at([first, second, *third]).unwrap_or(0.0)),
                );
            }
            columns.push(Column {
                name: variable.name(),
                dimensions,
                meaning,
                values,
            });
        }
        Ok(columns)
    }

    /// The responses of one measurement. Data without an axis of emitters counts as one.
    pub fn measurement(&self, index: usize) -> Result<Responses> {
        self.beginning(index, usize::MAX)
    }

    /// The same, cut to `taps` samples.
    pub(super) fn beginning(&self, index: usize, taps: usize) -> Result<Responses> {
        let rate = self.rate.round() as u32;
        match &self.content {
            Content::Sofa(_, samples) => samples.read(&self.data()?, index, taps, rate, &self.path),
            Content::Sound(sound) => {
                let cut = |own: &Vec<f32>| own[..taps.min(own.len())].to_vec();
                let channels = sound.channels.iter().map(cut).collect();
                Ok(Responses::from_speakers(&[channels], rate))
            }
        }
    }
}

pub struct Table {
    pub values: Vec<f64>,
    lengths: [usize; 3],
}

impl Table {
    /// An axis of length 1 holds for all.
    pub fn at(&self, place: [usize; 3]) -> Option<f64> {
        let step = |index, n: usize| index * self.lengths[n] + place[n].min(self.lengths[n] - 1);
        self.values.get((0..3).fold(0, step)).copied()
    }
}

fn text(value: AttributeValue) -> Option<String> {
    let text = match value {
        AttributeValue::Str(text) => text,
        AttributeValue::Strs(lines) => lines.join("\n"),
        _ => return None,
    };
    Some(text.replace('\0', ""))
}
