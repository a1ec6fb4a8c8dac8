//! Reads interleaved samples into one list of floats for each channel.
//!
//! An integer of n bits is divided by 2ⁿ⁻¹.

use std::io::{self, Read, Seek, SeekFrom};

use super::decoder::{Decoded, Decoder, Header};
use super::unsupported;

/// About this many bytes are read from the file at a time.
const BLOCK_BYTES: usize = 1 << 18;

/// Each channel in turn takes its samples from a tile of about this many bytes, which stays in the
/// processor's fastest cache meanwhile.
const TILE_BYTES: usize = 1 << 14;

/// A tile has at least this many frames, so that each channel gets a run of several cache lines.
const FEWEST_TILE_FRAMES: usize = 64;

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
    /// Samples of three bytes take up four, and the header does not say which is unused.
    pub has_spare_byte: bool,
}

impl SampleLayout {
    fn frame_bytes(&self) -> usize {
        self.channels * self.width
    }

    /// Appends the frames in `block` to the `channels`.
    fn decode(&self, block: &[u8], channels: &mut [Vec<f32>]) -> Decoded<()> {
        match (self.coding, self.width) {
            (Coding::Signed, 1) => self.split::<1>(block, channels, |bits| fraction(bits << 24)),
            (Coding::Signed, 2) => self.split::<2>(block, channels, |bits| fraction(bits << 16)),
            (Coding::Signed, 3) => self.split::<3>(block, channels, |bits| fraction(bits << 8)),
            (Coding::Signed, 4) => self.split::<4>(block, channels, fraction),
            (Coding::SignedLow, 4) => self.split::<4>(block, channels, |bits| fraction(bits << 8)),
            (Coding::Unsigned, 1) => {
                self.split::<1>(block, channels, |bits| bits as f32 / 128.0 - 1.0)
            }
            (Coding::Float, 4) => {
                self.split::<4>(block, channels, |bits| f32::from_bits(bits as u32))
            }
            (Coding::Float, 8) => {
                self.split::<8>(block, channels, |bits| f64::from_bits(bits) as f32)
            }
            (Coding::ALaw, 1) => self.split::<1>(block, channels, |bits| a_law(bits as u8)),
            (Coding::MuLaw, 1) => self.split::<1>(block, channels, |bits| mu_law(bits as u8)),
            (_, width) => {
                let what = format!("its kind of {}-bit sample", 8 * width);
                return Err(unsupported(&what));
            }
        }
        Ok(())
    }

    /// Splits samples of `WIDTH` bytes among the channels. `value` converts the bits of one sample.
    fn split<const WIDTH: usize>(
        &self,
        block: &[u8],
        channels: &mut [Vec<f32>],
        value: impl Fn(u64) -> f32,
    ) {
        let (samples, _) = block.as_chunks::<WIDTH>();
        match self.order {
            ByteOrder::Little => deinterleave(samples, channels, |bytes| {
                let mut padded = [0; 8];
                padded[..WIDTH].copy_from_slice(bytes);
                value(u64::from_le_bytes(padded))
            }),
            ByteOrder::Big => deinterleave(samples, channels, |bytes| {
                let mut padded = [0; 8];
                padded[8 - WIDTH..].copy_from_slice(bytes);
                value(u64::from_be_bytes(padded))
            }),
        }
    }
}

fn deinterleave<T>(samples: &[T], channels: &mut [Vec<f32>], value: impl Fn(&T) -> f32) {
    let count = channels.len();
    let tile_frames = (TILE_BYTES / size_of::<T>() / count).max(FEWEST_TILE_FRAMES);
    for tile in samples.chunks(tile_frames * count) {
        for (index, channel) in channels.iter_mut().enumerate() {
            channel.extend(tile.chunks_exact(count).map(|frame| value(&frame[index])));
        }
    }
}

/// Decodes the samples of a WAV or AIFF file.
pub struct PcmDecoder<R> {
    source: R,
    rate: u32,
    layout: SampleLayout,
    /// The bytes that were read last.
    block: Vec<u8>,
}

impl<R: Read + Seek> PcmDecoder<R> {
    pub fn new(source: R, rate: u32, layout: SampleLayout) -> Decoded<Self> {
        // This refuses a kind of sample that cannot be decoded.
        layout.decode(&[], &mut [Vec::new()])?;
        let mut decoder = Self {
            source,
            rate,
            layout,
            block: Vec::new(),
        };
        if decoder.layout.has_spare_byte {
            decoder.layout.coding = decoder.find_spare_byte()?;
        }
        decoder.seek(0)?;
        Ok(decoder)
    }

    /// Reads a block of at most `frames`, and returns how many it has.
    fn read_block(&mut self, frames: u64) -> Decoded<u64> {
        let frame_bytes = self.layout.frame_bytes();
        let count = frames.min(BLOCK_BYTES.div_ceil(frame_bytes) as u64);
        self.block.resize(count as usize * frame_bytes, 0);
        match self.source.read_exact(&mut self.block) {
            Ok(()) => Ok(count),
            Err(why) if why.kind() == io::ErrorKind::UnexpectedEof => {
                Err("it was cut short while it was being read".into())
            }
            Err(why) => Err(why.into()),
        }
    }

    /// Finds which byte of a 24-bit sample in 32 bits is unused. WAV specifies the lowest, but ALSA's
    /// `S24_LE` leaves the highest unused. A wrong guess is 48 dB off, so the first samples that fit
    /// only one of the two decide.
    fn find_spare_byte(&mut self) -> Decoded<Coding> {
        self.seek(0)?;
        let mut frames_left = self.layout.frames;
        while frames_left > 0 {
            frames_left -= self.read_block(frames_left)?;
            if !leaves_byte_unused(Coding::Signed, &self.block) {
                return Ok(Coding::SignedLow);
            }
            if !leaves_byte_unused(Coding::SignedLow, &self.block) {
                break;
            }
        }
        Ok(Coding::Signed)
    }
}

/// Whether all samples of 32 bits in the `block` fit into the 24 bits that the `coding` uses.
fn leaves_byte_unused(coding: Coding, block: &[u8]) -> bool {
    let mut samples = block.as_chunks().0.iter();
    match coding {
        Coding::SignedLow => {
            samples.all(|[_, _, sign, high]| *high == 0 || (*high == 0xFF && *sign >= 0x80))
        }
        _ => samples.all(|[low, _, _, _]| *low == 0),
    }
}

impl<R: Read + Seek> Decoder for PcmDecoder<R> {
    fn header(&self) -> Header {
        Header {
            rate: self.rate,
            channels: self.layout.channels,
            frames: self.layout.frames,
        }
    }

    fn append(&mut self, frames: usize, channels: &mut [Vec<f32>]) -> Decoded<()> {
        for channel in channels.iter_mut() {
            channel.reserve(frames);
        }
        let mut frames_left = frames as u64;
        while frames_left > 0 {
            frames_left -= self.read_block(frames_left)?;
            if self.layout.has_spare_byte && !leaves_byte_unused(self.layout.coding, &self.block) {
                return Err(
                    "it is damaged: its header gives 24 bits, and its samples use 32".into(),
                );
            }
            self.layout.decode(&self.block, channels)?;
        }
        Ok(())
    }

    fn seek(&mut self, frame: u64) -> Decoded<()> {
        let offset = self.layout.start + frame * self.layout.frame_bytes() as u64;
        self.source.seek(SeekFrom::Start(offset))?;
        Ok(())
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
