//! Writes `SingleRoomMIMOSRIR`, the convention of aurig's datasets. Each yaw is one measurement and
//! each loudspeaker is one emitter. Only the responses of one yaw are in memory at a time.

use std::path::Path;

use netcdf::FileMut;

use super::ExtraVariable;
use super::container::checksums;
use super::container::{self, Attributes, CARTESIAN, Convention, Dimensions, SPHERICAL, put};
use super::descriptions;
use super::room_shape::RoomCorners;
use crate::dsp::Responses;
use crate::error::Result;
use crate::files;
use crate::geometry::speakers::SpeakerDescription;
use crate::geometry::{Point, Yaw};
use crate::model::head;

const CONVENTION: Convention = Convention {
    name: "SingleRoomMIMOSRIR",
    data_type: "FIR-E",
    room_type: "reverberant",
    mandatory: &["RoomDescription"],
};

/// The convention for a dataset that has the corners of its room.
const IN_SHOEBOX: Convention = Convention {
    room_type: "shoebox",
    ..CONVENTION
};

/// Everything in a dataset except its responses.
pub struct DatasetHeader {
    pub rate: u32,
    pub samples: usize,
    pub listener: Point,
    pub yaws: Vec<Yaw>,
    pub receivers: usize,
    /// Each loudspeaker's azimuth, elevation and distance from the centre of the room.
    pub emitters: Vec<[f64; 3]>,
    /// Each loudspeaker's name and role. This is empty if nothing is known of them.
    pub descriptions: Vec<SpeakerDescription>,
    pub binaural: bool,
    /// Where each microphone is, from the receiver's centre. This is empty if that is not known.
    pub microphones: Vec<Point>,
    pub room_corners: Option<RoomCorners>,
    pub attributes: Attributes,
    pub columns: Vec<ExtraVariable>,
}

impl DatasetHeader {
    /// `responses` is called with the index of each yaw. The file appears whole or not at all.
    pub fn write(
        &self,
        path: &Path,
        mut responses: impl FnMut(usize) -> Result<Responses>,
    ) -> Result<()> {
        let speakers = self.emitters.len();
        let total_samples = self.yaws.len() * self.receivers * speakers * self.samples;
        files::require_space(path, Self::file_size(total_samples))?;

        let failed = container::write_error(path);
        let mut attributes = self.attributes.clone();
        attributes.extend(descriptions::attributes(&self.descriptions));
        let convention = match self.room_corners {
            Some(_) => &IN_SHOEBOX,
            None => &CONVENTION,
        };
        container::write(path, convention, &attributes, |file| {
            self.put_metadata(file).map_err(failed)?;
            let mut data = container::add_samples(file, &["M", "R", "N", "E"]).map_err(failed)?;
            // SAFETY: every element is written below, or else the file is removed.
            unsafe { data.set_nofill() }.map_err(failed)?;

            let mut interleaved = vec![0.0; self.samples * speakers];
            let mut measurements = Vec::new();
            for yaw in 0..self.yaws.len() {
                let responses = self.padded(responses(yaw)?);
                measurements.push(checksums::of_measurement(responses.all(), self.samples));
                for receiver in 0..self.receivers {
                    self.interleave_speakers(&responses, receiver, &mut interleaved);
                    data.put_values(&interleaved, (yaw, receiver, .., ..))
                        .map_err(failed)?;
                }
            }
            Ok(measurements)
        })
    }

    /// An estimate of the size of a file that holds `samples` samples in total.
    pub fn file_size(samples: usize) -> u64 {
        const HEADER_BYTES: u64 = 200_000;
        8 * samples as u64 + HEADER_BYTES
    }

    /// Fills responses that are too short with zeros, so that their checksums are those of the file.
    fn padded(&self, responses: Responses) -> Responses {
        if responses.length() >= self.samples {
            return responses;
        }
        let zeros = vec![0.0; self.samples - responses.length()];
        responses.map(responses.rate(), |response| [response, &zeros].concat())
    }

    /// Orders the responses at one receiver as the file does, where the emitters are the last axis.
    fn interleave_speakers(&self, responses: &Responses, receiver: usize, interleaved: &mut [f64]) {
        let speakers = self.emitters.len();
        for speaker in 0..speakers {
            let targets = interleaved[speaker..].iter_mut().step_by(speakers);
            for (target, sample) in targets.zip(responses.get(speaker, receiver)) {
                *target = f64::from(*sample);
            }
        }
    }

    fn put_metadata(&self, file: &mut FileMut) -> netcdf::Result<()> {
        let measurements = self.yaws.len();
        let dimensions = Dimensions {
            measurements,
            receivers: self.receivers,
            emitters: self.emitters.len(),
            samples: self.samples,
        };
        container::put_dimensions(file, &dimensions)?;

        let listeners = self.listener.0.repeat(measurements);
        let views: Vec<f64> = self
            .yaws
            .iter()
            .flat_map(|yaw| Point::from_spherical(yaw.degrees(), 0.0, 1.0).0)
            .collect();
        let ups = [0.0, 0.0, 1.0].repeat(measurements);
        put(file, "ListenerPosition", "MC", CARTESIAN, &listeners)?;
        put(file, "ListenerView", "MC", CARTESIAN, &views)?;
        put(file, "ListenerUp", "MC", &[], &ups)?;

        let receivers = if !self.microphones.is_empty() {
            self.microphones
                .iter()
                .flat_map(|place| place.spherical())
                .collect()
        } else if self.binaural {
            vec![90.0, 0.0, head::RADIUS, 270.0, 0.0, head::RADIUS]
        } else {
            vec![0.0; 3 * self.receivers]
        };
        put(file, "ReceiverPosition", "RCI", SPHERICAL, &receivers)?;

        let sources = vec![0.0; 3 * measurements];
        let emitters = self.emitters.as_flattened();
        put(file, "SourcePosition", "MC", CARTESIAN, &sources)?;
        put(file, "SourceView", "IC", CARTESIAN, &[1.0, 0.0, 0.0])?;
        put(file, "SourceUp", "IC", &[], &[0.0, 0.0, 1.0])?;
        put(file, "EmitterPosition", "ECI", SPHERICAL, emitters)?;

        descriptions::put_variables(file, &self.descriptions)?;
        if let Some(corners) = &self.room_corners {
            corners.put_variables(file)?;
        }

        container::put_sample_rate(file, self.rate)?;
        let delays = vec![0.0; measurements * self.receivers * self.emitters.len()];
        put(file, "Data.Delay", "MRE", &[], &delays)?;

        for column in &self.columns {
            let description = [("Description", column.description.as_str())];
            put(
                file,
                &column.name,
                &column.dimensions,
                &description,
                &column.values,
            )?;
        }
        Ok(())
    }
}
