//! Reads a SOFA file of impulse responses. Axes are found by name, since their order varies.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use netcdf::{AttributeValue, Extent, Variable};
use serde::Serialize;

use crate::analysis::responses::Responses;
use crate::error::{Error, Result};
use crate::geometry::{Point, Yaw, Yaws};
use crate::stats;

/// The most that is read at once: 1 GiB.
const MOST_VALUES: usize = 1 << 27;

#[derive(Clone, Debug, Serialize)]
pub struct Info {
    pub convention: String,
    pub sample_rate: serde_json::Number,
    pub measurements: usize,
    pub receivers: usize,
    pub emitters: usize,
    pub samples: usize,
    pub title: Option<String>,
    pub created: Option<String>,
    /// The distinct directions of the listener's view.
    pub yaws: Yaws,
    /// This and what follows is known only of datasets that aurig measured.
    pub time_zero: Option<String>,
    pub closing_check: Option<String>,
    pub missing_yaws: Option<String>,
    pub doubtful_yaws: Option<String>,
    pub unconfirmed_yaws: Option<String>,
    pub overruled: Option<String>,
    pub calibration: Option<String>,
    pub warnings: Option<String>,
    pub lowest_snr_db: Option<f64>,
}

pub struct Reader {
    file: netcdf::File,
    path: PathBuf,
    pub rate: f64,
}

/// Whether a file begins as SOFA files do.
pub fn is_sofa(path: &Path) -> bool {
    let mut magic = [0; 4];
    path.is_file()
        && File::open(path)
            .and_then(|mut file| file.read_exact(&mut magic))
            .is_ok()
        && &magic == b"\x89HDF"
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        // netCDF would fetch a path that looks like a URL, and wait for ever on a pipe.
        let real = path
            .canonicalize()
            .map_err(|why| Error::unreadable(path, why))?;
        if !real.is_file() {
            return Err(Error::unreadable(path, "it is not a file").help("name a .sofa file"));
        }
        File::open(&real).map_err(|why| Error::unreadable(path, why))?;
        super::hush();
        let file = netcdf::open(&real).map_err(|why| match is_sofa(&real) {
            true => Error::unreadable(path, format!("it is damaged or cut short: {why}")),
            false => Error::unreadable(path, "it is not a SOFA file"),
        })?;

        let mut reader = Self {
            file,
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

    fn data(&self) -> Result<Variable<'_>> {
        self.file.variable("Data.IR").ok_or_else(|| {
            let kind = self.text("DataType").unwrap_or_default();
            Error::unreadable(
                &self.path,
                format!("it holds no impulse responses: its data type is `{kind}`"),
            )
        })
    }

    /// A global attribute, unless it is empty.
    pub fn text(&self, name: &str) -> Option<String> {
        text(self.file.attribute(name)?.value().ok()?)
    }

    fn values(&self, name: &str) -> Result<Vec<f64>> {
        let Some(variable) = self.file.variable(name) else {
            return Ok(Vec::new());
        };
        self.check_size(variable.dimensions().iter().map(netcdf::Dimension::len))?;
        variable
            .get_values(..)
            .map_err(|why| Error::unreadable(&self.path, format!("{name}: {why}")))
    }

    fn check_size(&self, lengths: impl Iterator<Item = usize>) -> Result<()> {
        if lengths.fold(1, usize::saturating_mul) > MOST_VALUES {
            return Err(Error::unreadable(
                &self.path,
                format!("a part of it exceeds the limit of {MOST_VALUES} values"),
            ));
        }
        Ok(())
    }

    /// The length of a dimension such as `M`; 1 if the file has none of that name.
    pub fn length(&self, dimension: &str) -> usize {
        self.file.dimension_len(dimension).unwrap_or(1)
    }

    pub fn info(&self) -> Result<Info> {
        let whole = (self.rate.fract() == 0.0).then(|| (self.rate as u64).into());
        let ratios = self.values("SignalToNoise")?;
        Ok(Info {
            convention: self.convention(),
            sample_rate: whole
                .or(serde_json::Number::from_f64(self.rate))
                .unwrap_or(0.into()),
            measurements: self.length("M"),
            receivers: self.length("R"),
            emitters: self.length("E"),
            samples: self.length("N"),
            title: self.text("Title"),
            created: self.text("DateCreated"),
            yaws: self.yaws()?,
            time_zero: self.text("TimeZero"),
            closing_check: self.text("ClosingCheck"),
            missing_yaws: self.text("MissingYaws"),
            doubtful_yaws: self.text("DoubtfulYaws"),
            unconfirmed_yaws: self.text("UnconfirmedYaws"),
            overruled: self.text("Overruled"),
            calibration: self.text("Calibration"),
            warnings: self.text("Warnings"),
            lowest_snr_db: (!ratios.is_empty()).then(|| stats::min(ratios)),
        })
    }

    fn yaws(&self) -> Result<Yaws> {
        let views = self.points("ListenerView")?;
        Ok(views.iter().map(|view| Yaw::from(view.azimuth())).collect())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn convention(&self) -> String {
        self.text("SOFAConventions").unwrap_or_default()
    }

    /// The places or directions in a variable such as `SourcePosition`, along its first axis.
    pub(super) fn points(&self, name: &str) -> Result<Vec<Point>> {
        let Some(variable) = self.file.variable(name) else {
            return Ok(Vec::new());
        };
        let kind = variable
            .attribute_value("Type")
            .and_then(|own| text(own.ok()?));
        let spherical = kind.is_some_and(|kind| kind.eq_ignore_ascii_case("spherical"));
        // Of a third axis, which runs over the measurements, the first entry serves.
        let stride = variable
            .dimensions()
            .get(2)
            .map_or(1, |axis| axis.len().max(1));
        let values: Vec<f64> = self.values(name)?.into_iter().step_by(stride).collect();
        if !values.iter().all(|value| value.is_finite()) {
            return Err(Error::unreadable(
                &self.path,
                format!("{name} holds what is no number"),
            ));
        }
        let point = |&[a, b, c]: &[f64; 3]| match spherical {
            // A direction may come without a length.
            true if name.ends_with("View") => Point::from_spherical(a, b, 1.0),
            true => Point::from_spherical(a, b, c),
            false => Point([a, b, c]),
        };
        Ok(values.as_chunks().0.iter().map(point).collect())
    }

    /// `Data.Delay` in samples, and the lengths of its three axes.
    pub(super) fn delays(&self) -> Result<(Vec<f64>, [usize; 3])> {
        let variable = self.file.variable("Data.Delay");
        let length = |n: usize| Some(variable.as_ref()?.dimensions().get(n)?.len().max(1));
        Ok((
            self.values("Data.Delay")?,
            [0, 1, 2].map(|n| length(n).unwrap_or(1)),
        ))
    }

    /// The responses of one measurement. Data without an axis of emitters counts as one.
    pub fn measurement(&self, index: usize) -> Result<Responses> {
        self.beginning(index, usize::MAX)
    }

    /// The same, cut to `taps` samples.
    pub(super) fn beginning(&self, index: usize, taps: usize) -> Result<Responses> {
        let data = self.data()?;
        let axes: Vec<(String, usize)> = data
            .dimensions()
            .iter()
            .map(|axis| match axis.name() {
                name if name == "N" => (name, axis.len().min(taps)),
                name => (name, axis.len()),
            })
            .collect();
        let extent = |(name, length): &(String, usize)| match name.as_str() {
            "M" => Extent::from(index),
            _ => Extent::from(0..*length),
        };
        let others = || axes.iter().filter(|(name, _)| name != "M");
        self.check_size(others().map(|(_, length)| *length))?;
        let values: Vec<f32> = data
            .get_values(axes.iter().map(extent).collect::<Vec<_>>())
            .map_err(|why| Error::unreadable(&self.path, why))?;

        let [(speakers, e), (receivers, r), (samples, n)] = ["E", "R", "N"].map(|wanted| {
            let mut from = others()
                .skip_while(|(name, _)| name != wanted)
                .map(|(_, length)| *length);
            (from.next().unwrap_or(1), from.product::<usize>())
        });
        let response = |start: usize| {
            values
                .iter()
                .skip(start)
                .step_by(n.max(1))
                .take(samples)
                .copied()
                .collect()
        };
        Ok((0..speakers)
            .map(|speaker| {
                (0..receivers)
                    .map(|receiver| response(speaker * e + receiver * r))
                    .collect()
            })
            .collect())
    }
}

fn text(value: AttributeValue) -> Option<String> {
    let text = match value {
        AttributeValue::Str(text) => text,
        AttributeValue::Strs(lines) => lines.join("\n"),
        _ => return None,
    };
    Some(text.trim_matches(['\0', ' ']).to_owned()).filter(|text| !text.is_empty())
}
