//! Gives a file's fingerprint, and checks what is read against the checksums that aurig stored.

use super::{Content, RESTORE, SofaReader};
use crate::dsp::Responses;
use crate::error::{Error, Result};
use crate::formats::sofa::container::checksums::{
    self, CHECKSUMS, Checksums, FINGERPRINT, Hash, NOTES_HASH,
};

/// A header that claims more measurements would keep the fingerprint from ever being finished.
const MOST_MEASUREMENTS: usize = 1 << 20;

impl SofaReader {
    /// 16 hexadecimal digits that stand for the samples, the sample rate, the delays and the
    /// geometry. Dates and other texts do not count.
    ///
    /// A file that aurig wrote holds its fingerprint. For any other file, the first call reads all
    /// samples. Both ways give the same value for the same content.
    pub fn fingerprint(&self) -> Result<String> {
        if let Some(known) = self.fingerprint.get() {
            return Ok(known.clone());
        }
        let computed = self.compute_fingerprint()?;
        Ok(self.fingerprint.get_or_init(|| computed).clone())
    }

    fn compute_fingerprint(&self) -> Result<String> {
        let measurements = self.length("M");
        self.within_limit(measurements, MOST_MEASUREMENTS, "measurements")?;
        let mut hash = match &self.content {
            Content::Sofa { file, .. } => {
                Hash::of_geometry(file).map_err(|why| self.failed(&why))?
            }
            Content::Sound(sound) => {
                Hash::of_sound_format(sound.rate, sound.channels.len(), sound.frames())
            }
        };
        for index in 0..measurements {
            let responses = self.measurement(index)?;
            let checksums = checksums::of_measurement(responses.all(), responses.length());
            hash.add_measurement(&checksums);
        }
        Ok(hash.text())
    }

    /// Takes over the stored checksums and fingerprint, if the file has them. Fails unless
    /// everything but the samples is as aurig wrote it.
    pub(super) fn load_checksums(&mut self) -> Result<()> {
        let (Some(file), Some(fingerprint), Some(variable)) = (
            self.file(),
            self.text(FINGERPRINT),
            self.variable(CHECKSUMS),
        ) else {
            return Ok(());
        };
        let failed = |why| self.failed(&why);

        let stored = checksums::load(&variable).map_err(failed)?;
        let is_complete = stored.len() == self.length("M");
        if !is_complete || checksums::fingerprint(file, &stored).map_err(failed)? != fingerprint {
            return Err(self.changed("its positions, delays, sample rate or checksums"));
        }
        let notes = Hash::of_notes(file).map_err(failed)?.text();
        if self.text(NOTES_HASH) != Some(notes) {
            return Err(self.changed("its notes about the takes"));
        }

        self.checksums = stored;
        self.fingerprint = fingerprint.into();
        Ok(())
    }

    /// The first `taps` samples of a measurement, which must agree with its `stored` checksums.
    pub(super) fn checked_samples(
        &self,
        index: usize,
        taps: usize,
        stored: &Checksums,
    ) -> Result<Responses> {
        let length = self.length("N");
        let ends = checksums::part_ends(length);
        let last_part = ends.partition_point(|end| *end < taps.min(length));
        let responses = self.stored_samples(index, ends[last_part])?;

        let found = checksums::of_measurement(responses.all(), length);
        if found[..=last_part] != stored[..=last_part] {
            return Err(self.changed(&format!("the samples of measurement {}", index + 1)));
        }
        Ok(shortened(responses, taps))
    }

    fn failed(&self, why: &netcdf::Error) -> Error {
        Error::unreadable(&self.path, why)
    }

    fn changed(&self, what: &str) -> Error {
        self.error(format!("is damaged: {what} are not as aurig wrote them"))
            .help(RESTORE)
            .help(format!(
                "if you have edited the file on purpose, delete its global attribute `{FINGERPRINT}`"
            ))
    }
}

fn shortened(responses: Responses, taps: usize) -> Responses {
    if responses.length() <= taps {
        return responses;
    }
    let speakers = responses.speakers();
    let receivers = responses.receivers();
    let mut short = Responses::zeros(speakers, receivers, taps, responses.rate());
    for speaker in 0..speakers {
        for receiver in 0..receivers {
            let beginning = &responses.get(speaker, receiver)[..taps];
            short.get_mut(speaker, receiver).copy_from_slice(beginning);
        }
    }
    short
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::Path;

    use super::*;
    use crate::formats::sofa::DatasetHeader;
    use crate::geometry::{Point, Yaw};

    const LENGTH: usize = 640;

    fn header() -> DatasetHeader {
        DatasetHeader {
            rate: 48000,
            samples: LENGTH,
            listener: Point::ORIGIN,
            yaws: vec![Yaw::from(0.0), Yaw::from(10.0)],
            receivers: 2,
            emitters: vec![[30.0, 0.0, 2.0]],
            descriptions: Vec::new(),
            binaural: true,
            microphones: Vec::new(),
            room_corners: None,
            attributes: Vec::new(),
            columns: Vec::new(),
        }
    }

    /// Each response counts its samples, but for the very last sample of the file, which is `last`.
    fn write(header: &DatasetHeader, path: &Path, last: f32) -> SofaReader {
        let ramp: Vec<f32> = (0..LENGTH).map(|sample| sample as f32).collect();
        let responses = |yaw| {
            let mut responses = Responses::from_speakers(&[vec![ramp.clone(); 2]], header.rate);
            if yaw == 1 {
                responses.get_mut(0, 1)[LENGTH - 1] = last;
            }
            Ok(responses)
        };
        header.write(path, responses).unwrap();
        SofaReader::open(path).unwrap()
    }

    #[test]
    fn a_fingerprint_follows_the_content_and_not_the_texts() {
        let folder = tempfile::tempdir().unwrap();
        let fingerprint = |change: fn(&mut DatasetHeader), last| {
            let mut header = header();
            change(&mut header);
            let reader = write(&header, &folder.path().join("a.sofa"), last);
            let stored = reader.fingerprint().unwrap();
            assert_eq!(stored, reader.compute_fingerprint().unwrap());
            stored
        };

        let original = fingerprint(|_| (), 0.0);
        let retitled = fingerprint(|header| header.attributes.push(("Title", "B".into())), 0.0);
        assert_eq!(retitled, original);
        for other in [
            fingerprint(|_| (), 1e-9),
            fingerprint(|header| header.rate = 44100, 0.0),
            fingerprint(|header| header.yaws[1] = Yaw::from(10.1), 0.0),
            fingerprint(|header| header.emitters[0][2] = 2.01, 0.0),
        ] {
            assert_ne!(other, original);
        }
    }

    #[test]
    fn a_partial_read_is_checked_as_far_as_it_goes() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.sofa");
        drop(write(&header(), &path, 0.0));
        // Sample 100 lies in the part from 80 to 160. The last response ends the file.
        let mut bytes = fs::read(&path).unwrap();
        let offset = bytes.len() - 8 * (LENGTH - 100);
        bytes[offset..offset + 8].fill(0);
        fs::write(&path, bytes).unwrap();

        let reader = SofaReader::open(&path).unwrap();
        let beginning = reader.first_samples(1, 3).unwrap();
        assert_eq!(beginning.get(0, 1), [0.0, 1.0, 2.0]);
        assert!(reader.first_samples(1, 80).is_ok());
        assert!(reader.first_samples(1, 101).is_err());
        assert!(reader.measurement(1).is_err());
        assert!(reader.measurement(0).is_ok());
    }
}
