//! The checksums that aurig stores in its SOFA files, and the fingerprint that is made from them.
//!
//! The responses of a measurement are cut into nine parts in time, and each part has a CRC-32. So a
//! reader that needs only the responses' beginning can check it without reading the rest. The
//! fingerprint is a hash of the dimensions, the geometry and all these checksums.
//!
//! Stored matches and sittings hold fingerprints, so nothing in their definition may change.

use netcdf::{AttributeValue, File, FileMut, Variable};

use crate::formats::sofa::size_limit::is_readable_size;

/// The variable with the checksums of the samples. SOFA allows no further dimensions, so the nine
/// checksums of a measurement lie along two axes of length `C`.
pub const CHECKSUMS: &str = "AurigChecksums";
const CHECKSUM_AXES: [&str; 3] = ["M", "C", "C"];

/// The attribute with the fingerprint. The checksums of a file that lacks it are ignored.
pub const FINGERPRINT: &str = "AurigFingerprint";

/// The attribute with the hash of the variables that aurig adds, such as `Doubtful`.
pub const NOTES_HASH: &str = "AurigNotesHash";

/// Where each part ends, in 64ths of a response. Most partial reads are short.
const PART_ENDS: [usize; PARTS] = [1, 2, 4, 8, 16, 24, 32, 48, 64];
pub const PARTS: usize = 9;

/// The variables that belong to a file's content, besides its samples.
const CONTENT: [&str; 10] = [
    "Data.SamplingRate",
    "Data.Delay",
    "ListenerPosition",
    "ListenerView",
    "ListenerUp",
    "ReceiverPosition",
    "SourcePosition",
    "SourceView",
    "SourceUp",
    "EmitterPosition",
];

/// Numbers are hashed in millionths, so that the rounding errors of a conversion do not count.
const STEPS_PER_UNIT: f64 = 1e6;

/// The checksums of the parts of one measurement.
pub type Checksums = [u32; PARTS];

/// The number of samples up to the end of each part, for responses of `length` samples.
pub fn part_ends(length: usize) -> [usize; PARTS] {
    PART_ENDS.map(|end| length.saturating_mul(end).div_ceil(64))
}

/// The checksums of one measurement, whose responses have `length` samples in the file.
///
/// `responses` are ordered by loudspeaker and then by receiver, whatever the order of the file's
/// axes. If they are only beginnings, only the checksums of the parts that they cover are valid.
pub fn of_measurement<'a>(responses: impl Iterator<Item = &'a [f32]>, length: usize) -> Checksums {
    let mut hashers: [crc32fast::Hasher; PARTS] = Default::default();
    for response in responses {
        let mut start = 0;
        for (hasher, end) in hashers.iter_mut().zip(part_ends(length)) {
            let part = response.get(start..end).unwrap_or_default();
            hasher.update(bytemuck::cast_slice(part));
            start = end;
        }
    }
    hashers.map(crc32fast::Hasher::finalize)
}

/// A 64-bit FNV-1a hash.
pub struct Hash(u64);

impl Hash {
    const OFFSET_BASIS: u64 = 0xcbf2_9ce4_8422_2325;
    const PRIME: u64 = 0x0100_0000_01b3;

    fn new() -> Self {
        Self(Self::OFFSET_BASIS)
    }

    /// The beginning of the fingerprint of a SOFA file. Each measurement must then be added.
    pub fn of_geometry(file: &File) -> netcdf::Result<Self> {
        let mut hash = Self::new();
        for dimension in ["M", "R", "E", "N"] {
            hash.add_number(file.dimension_len(dimension).unwrap_or(1) as f64);
        }
        for variable in CONTENT.into_iter().filter_map(|name| file.variable(name)) {
            hash.add_variable(&variable)?;
            // The coordinate system decides what the numbers mean.
            if let Some(Ok(AttributeValue::Str(system))) = variable.attribute_value("Type") {
                hash.add_bytes(system.trim().to_lowercase().as_bytes());
            }
        }
        Ok(hash)
    }

    /// The beginning of the fingerprint of a sound file. Its one measurement must then be added.
    pub fn of_sound_format(rate: u32, channels: usize, frames: usize) -> Self {
        let mut hash = Self::new();
        for number in [f64::from(rate), channels as f64, frames as f64] {
            hash.add_number(number);
        }
        hash
    }

    /// The hash of the variables that have a `Description`, as all those have that aurig adds.
    pub fn of_notes(file: &File) -> netcdf::Result<Self> {
        let is_note = |variable: &Variable| variable.attribute("Description").is_some();
        let mut notes: Vec<Variable> = file.variables().filter(is_note).collect();
        notes.sort_by_cached_key(Variable::name);
        let mut hash = Self::new();
        for variable in &notes {
            hash.add_variable(variable)?;
        }
        Ok(hash)
    }

    pub fn add_measurement(&mut self, checksums: &Checksums) {
        for checksum in checksums {
            self.add_bytes(&checksum.to_le_bytes());
        }
    }

    /// The hash as 16 hexadecimal digits.
    pub fn text(&self) -> String {
        format!("{:016x}", self.0)
    }

    fn add_variable(&mut self, variable: &Variable) -> netcdf::Result<()> {
        self.add_bytes(variable.name().as_bytes());
        for value in values_of(variable)? {
            self.add_number(value);
        }
        Ok(())
    }

    fn add_number(&mut self, number: f64) {
        let steps = (number * STEPS_PER_UNIT).round() as i64;
        self.add_bytes(&steps.to_le_bytes());
    }

    fn add_bytes(&mut self, bytes: &[u8]) {
        for byte in bytes {
            self.0 = (self.0 ^ u64::from(*byte)).wrapping_mul(Self::PRIME);
        }
    }
}

/// The fingerprint of a SOFA file whose measurements have these checksums.
pub fn fingerprint(file: &File, measurements: &[Checksums]) -> netcdf::Result<String> {
    let mut hash = Hash::of_geometry(file)?;
    for checksums in measurements {
        hash.add_measurement(checksums);
    }
    Ok(hash.text())
}

/// The checksums in the variable [`CHECKSUMS`].
pub fn load(variable: &Variable) -> netcdf::Result<Vec<Checksums>> {
    let values = values_of(variable)?;
    let (rows, _) = values.as_chunks::<PARTS>();
    let as_checksums = |row: &[f64; PARTS]| row.map(|value| value as u32);
    Ok(rows.iter().map(as_checksums).collect())
}

/// Makes room for what [`store`] writes. libmysofa cannot read headers that lie behind the samples,
/// so this comes before the samples, and `store` only overwrites values.
pub fn reserve(file: &mut FileMut) -> netcdf::Result<()> {
    let notes = Hash::of_notes(file)?.text();
    file.add_attribute(NOTES_HASH, notes)?;
    file.add_attribute(FINGERPRINT, Hash::new().text())?;
    let mut variable = file.add_variable::<f64>(CHECKSUMS, &CHECKSUM_AXES)?;
    variable.put_values(&vec![0.0; variable.len()], ..)
}

/// Writes the checksums of all measurements, and the fingerprint.
pub fn store(file: &mut FileMut, measurements: &[Checksums]) -> netcdf::Result<()> {
    let checksums = measurements.as_flattened();
    let values: Vec<f64> = checksums.iter().copied().map(f64::from).collect();
    file.variable_mut(CHECKSUMS)
        .ok_or("no room was made for the checksums")?
        .put_values(&values, ..)?;
    let fingerprint = fingerprint(file, measurements)?;
    file.add_attribute(FINGERPRINT, fingerprint)?;
    Ok(())
}

fn values_of(variable: &Variable) -> netcdf::Result<Vec<f64>> {
    if !is_readable_size(variable.dimensions().iter().map(|axis| axis.len())) {
        return Err(format!("{} is too large", variable.name()).into());
    }
    variable.get_values(..)
}
