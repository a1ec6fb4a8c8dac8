//! Writes `SingleRoomMIMOSRIR`, one yaw at a time.

use std::path::Path;

use netcdf::FileMut;

use super::container::{self, Attributes, CARTESIAN, SPHERICAL, put};
use crate::dsp::Responses;
use crate::error::Result;
use crate::files;
use crate::geometry::{Point, Yaw};
use crate::model::head;

/// A variable beyond those of the convention. Its name may hold no underscore.
pub struct Column {
    pub name: String,
    /// One letter each, such as `MRE`.
    pub dimensions: String,
    pub meaning: String,
    pub values: Vec<f64>,
}

/// All of a dataset but its responses.
pub struct Dataset {
    pub rate: u32,
    pub samples: usize,
    pub listener: Point,
    pub yaws: Vec<Yaw>,
    pub receivers: usize,
    /// Azimuth, elevation and distance from the centre of the room.
    pub emitters: Vec<[f64; 3]>,
    pub binaural: bool,
    pub attributes: Attributes,
    pub columns: Vec<Column>,
}

impl Dataset {
    /// `responses` is asked for each yaw in turn. The file appears whole or not at all.
    pub fn write(
        &self,
        path: &Path,
        mut responses: impl FnMut(usize) -> Result<Responses>,
    ) -> Result<()> {
        let (speakers, samples) = (self.emitters.len(), self.samples);
        files::require_space(
            path,
            Self::bytes(self.yaws.len() * self.receivers * speakers * samples),
        )?;
        let failed = container::failure(path);

        container::write(
            path,
            ["SingleRoomMIMOSRIR", "FIR-E", "reverberant"],
            &self.attributes,
            |file| {
                self.describe(file).map_err(failed)?;
                let mut data = file
                    .add_variable::<f64>("Data.IR", &["M", "R", "N", "E"])
                    .map_err(failed)?;
                // SAFETY: every element is written below, or else the file is removed.
                unsafe { data.set_nofill() }.map_err(failed)?;

                let mut row = vec![0.0; samples * speakers];
                for yaw in 0..self.yaws.len() {
                    let responses = responses(yaw)?;
                    for receiver in 0..self.receivers {
                        for speaker in 0..speakers {
                            let cells = row[speaker..].iter_mut().step_by(speakers);
                            cells
                                .zip(responses.get(speaker, receiver))
                                .for_each(|(cell, x)| *cell = f64::from(*x));
                        }
                        data.put_values(&row, (yaw, receiver, .., ..))
                            .map_err(failed)?;
                    }
                }
                Ok(())
            },
        )
    }

    /// The size of a file with so many samples in all.
    pub fn bytes(samples: usize) -> u64 {
        const HEADERS: u64 = 200_000;
        8 * samples as u64 + HEADERS
    }

    fn describe(&self, file: &mut FileMut) -> netcdf::Result<()> {
        let (m, r, e) = (self.yaws.len(), self.receivers, self.emitters.len());
        container::dimensions(file, [m, r, e, self.samples])?;

        let view = |yaw: &Yaw| Point::from_spherical(yaw.degrees(), 0.0, 1.0).0;
        // Of other arrays than a pair of ears, the rig file tells no places.
        let receivers = match self.binaural {
            true => vec![90.0, 0.0, head::RADIUS, 270.0, 0.0, head::RADIUS],
            false => vec![0.0; 3 * r],
        };
        put(
            file,
            "ListenerPosition",
            "MC",
            CARTESIAN,
            &self.listener.0.repeat(m),
        )?;
        put(
            file,
            "ListenerView",
            "MC",
            CARTESIAN,
            &self.yaws.iter().flat_map(view).collect::<Vec<_>>(),
        )?;
        put(file, "ListenerUp", "MC", &[], &[0.0, 0.0, 1.0].repeat(m))?;
        put(file, "ReceiverPosition", "RCI", SPHERICAL, &receivers)?;
        put(file, "SourcePosition", "MC", CARTESIAN, &vec![0.0; 3 * m])?;
        put(file, "SourceView", "IC", CARTESIAN, &[1.0, 0.0, 0.0])?;
        put(file, "SourceUp", "IC", &[], &[0.0, 0.0, 1.0])?;
        put(
            file,
            "EmitterPosition",
            "ECI",
            SPHERICAL,
            self.emitters.as_flattened(),
        )?;
        container::sample_rate(file, self.rate)?;
        put(file, "Data.Delay", "MRE", &[], &vec![0.0; m * r * e])?;
        for column in &self.columns {
            put(
                file,
                &column.name,
                &column.dimensions,
                &[("Description", &column.meaning)],
                &column.values,
            )?;
        }
        Ok(())
    }
}
