//! Gives a file's fingerprint, and checks what is read against the checksums that aurig stored.

use super::{Content, SofaReader};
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
    #[allow(dead_code)]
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
            Content::Sofa(file, _) => Hash::of_geometry(file).map_err(|why| self.failed(&why))?,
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
            .help("restore it from a copy, or rebuild a run's dataset with `aurig assemble`")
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
