//! Reads interleaved samples into one list of floats for each channel.
//!
//! An integer of n bits is divided by 2ⁿ⁻¹.

use std::io::{Read, Seek, SeekFrom};

use super::{DecodeError, check_size, unsupported};

/// The number of bytes that are read at a time. A block stays in the processor's cache while each
/// channel takes its samples from it.
const BLOCK_BYTES: usize = 1 << 18;

#[derive(Clone, Copy)]
pub enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    /// Reads an unsigned integer from at most eight bytes.
    pub fn number(self, bytes: &[u8]) -> u64 {
        let append = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
        match self {
            Self::Little => bytes.iter().rev().fold(0, append),
            Self::Big => bytes.iter().fold(0, append),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Coding {
    /// Signed integers. Any unused bits are the lowest, so they do not change the scale.
    Signed,
    /// Signed integers of 24 bits, in the low end of 32 bits.
    SignedLow,
    Unsigned,
    Float,
    ALaw,
    MuLaw,
}

/// Where a file's samples are, and how they are stored.
pub struct SampleLayout {
    /// The offset of the first sample in the file.
    pub start: u64,
    pub frames: u64,
    pub channels: usize,
    /// The size of one sample in bytes.
    pub width: usize,
    pub coding: Coding,
    pub order: ByteOrder,
}

impl SampleLayout {
    pub fn check_size(&self) -> Result<(), String> {
        let count = self.frames.saturating_mul(self.channels as u64);
        check_size(count.try_into().unwrap_or(usize::MAX))
    }

    pub fn read(&self, file: &mut (impl Read + Seek)) -> Result<Vec<Vec<f32>>, DecodeError> {
        match (self.coding, self.width) {
            (Coding::Signed, 1) => self.deinterleave::<1>(file, |bits| fraction(bits << 24)),
            (Coding::Signed, 2) => self.deinterleave::<2>(file, |bits| fraction(bits << 16)),
            (Coding::Signed, 3) => self.deinterleave::<3>(file, |bits| fraction(bits << 8)),
            (Coding::Signed, 4) => self.deinterleave::<4>(file, fraction),
            (Coding::SignedLow, 4) => self.deinterleave::<4>(file, |bits| fraction(bits << 8)),
            (Coding::Unsigned, 1) => self.deinterleave::<1>(file, |bits| bits as f32 / 128.0 - 1.0),
            (Coding::Float, 4) => self.deinterleave::<4>(file, |bits| f32::from_bits(bits as u32)),
            (Coding::Float, 8) => self.deinterleave::<8>(file, |bits| f64::from_bits(bits) as f32),
            (Coding::ALaw, 1) => self.deinterleave::<1>(file, |bits| a_law(bits as u8)),
            (Coding::MuLaw, 1) => self.deinterleave::<1>(file, |bits| mu_law(bits as u8)),
            (_, width) => Err(unsupported(&format!(
                "its kind of {}-bit sample",
                8 * width
            ))),
        }
    }

    /// Calls `visit` with the bytes of one block after another. Each block holds whole frames.
    pub fn each_block(
        &self,
        file: &mut (impl Read + Seek),
        mut visit: impl FnMut(&[u8]),
    ) -> Result<(), DecodeError> {
        let frame_bytes = self.channels * self.width;
        let mut block = vec![0; BLOCK_BYTES.next_multiple_of(frame_bytes)];
        let mut bytes_left = self.frames as usize * frame_bytes;
        file.seek(SeekFrom::Start(self.start))?;
        while bytes_left > 0 {
            block.truncate(bytes_left);
            file.read_exact(&mut block)?;
            visit(&block);
            bytes_left -= block.len();
        }
        Ok(())
    }

    /// Reads all samples, which have `WIDTH` bytes each. `value` converts the bits of one sample.
    fn deinterleave<const WIDTH: usize>(
        &self,
        file: &mut (impl Read + Seek),
        value: impl Fn(u64) -> f32,
    ) -> Result<Vec<Vec<f32>>, DecodeError> {
        self.check_size()?;
        let mut channels: Vec<Vec<f32>> = (0..self.channels)
            .map(|_| Vec::with_capacity(self.frames as usize))
            .collect();
        self.each_block(file, |block| {
            let (samples, _) = block.as_chunks::<WIDTH>();
            for (index, channel) in channels.iter_mut().enumerate() {
                let frames = samples.chunks_exact(self.channels);
                channel.extend(frames.map(|frame| value(self.order.number(&frame[index]))));
            }
        })?;
        Ok(channels)
    }
}

/// Converts 32 bits in two's complement to a fraction of full scale.
fn fraction(bits: u64) -> f32 {
    bits as i32 as f32 / 2_147_483_648.0
}

/// ITU-T G.711 codes a sample as a sign bit, three bits of segment and four of step.
struct CompandedSample {
    sign: f32,
    segment: u8,
    step: u16,
}

impl CompandedSample {
    fn new(code: u8) -> Self {
        Self {
            sign: if code < 128 { -1.0 } else { 1.0 },
            segment: code >> 4 & 7,
            step: u16::from(code & 15),
        }
    }
}

fn a_law(code: u8) -> f32 {
    let CompandedSample {
        sign,
        segment,
        step,
    } = CompandedSample::new(code ^ 0x55);
    let size = match segment {
        0 => 2 * step + 1,
        _ => (2 * step + 33) << (segment - 1),
    };
    sign * f32::from(size) / 4096.0
}

fn mu_law(code: u8) -> f32 {
    let CompandedSample {
        sign,
        segment,
        step,
    } = CompandedSample::new(code ^ 0x7F);
    sign * f32::from(((2 * step + 33) << segment) - 33) / 8192.0
}
