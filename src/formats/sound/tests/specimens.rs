//! Sound files built byte by byte, with none of the readers' code.

pub const RATE: u32 = 44100;

pub const USUAL_GUID: u128 = 0x0000_0010_8000_00AA_0038_9B71;
pub const AMBISONIC_GUID: u128 = 0x0721_11D3_8644_C8C1_CA00_0000;

/// A sawtooth over the whole range of integers with `bits` bits, which differs from channel to
/// channel.
#[derive(Clone, Copy)]
pub struct Saw {
    pub channels: usize,
    pub frames: usize,
    pub bits: usize,
}

impl Saw {
    fn integer(self, channel: usize, frame: usize) -> i64 {
        let rising = (frame as i64 * 0x0123_4567 + channel as i64 * 0x1F35_79BD) % (1 << 32);
        (rising - (1 << 31)) >> (32 - self.bits)
    }

    pub fn value(self, integer: i64) -> f64 {
        integer as f64 / (1u64 << (self.bits - 1)) as f64
    }

    pub fn expected(self) -> Vec<Vec<f32>> {
        let sample = |channel, frame| self.value(self.integer(channel, frame)) as f32;
        (0..self.channels)
            .map(|channel| (0..self.frames).map(|n| sample(channel, n)).collect())
            .collect()
    }

    pub fn interleaved(self, encode: impl Fn(i64) -> Vec<u8>) -> Vec<u8> {
        (0..self.frames * self.channels)
            .flat_map(|n| encode(self.integer(n % self.channels, n / self.channels)))
            .collect()
    }

    pub fn little_endian(self) -> Vec<u8> {
        self.interleaved(|x| x.to_le_bytes()[..self.bits / 8].to_vec())
    }

    pub fn big_endian(self) -> Vec<u8> {
        self.interleaved(|x| x.to_be_bytes()[8 - self.bits / 8..].to_vec())
    }
}

pub fn chunk(name: &[u8; 4], body: &[u8]) -> Vec<u8> {
    let length = (body.len() as u32).to_le_bytes();
    [name, &length, body, &[0][..body.len() % 2]].concat()
}

fn big_endian_chunk(name: &[u8; 4], body: &[u8]) -> Vec<u8> {
    let mut bytes = chunk(name, body);
    bytes[4..8].reverse();
    bytes
}

pub fn format(tag: u16, channels: usize, bits: usize, width: usize) -> Vec<u8> {
    let frame = (channels * width) as u16;
    [
        [tag, channels as u16].map(u16::to_le_bytes).concat(),
        [RATE, RATE * u32::from(frame)]
            .map(u32::to_le_bytes)
            .concat(),
        [frame, bits as u16].map(u16::to_le_bytes).concat(),
    ]
    .concat()
}

/// The body of an extensible `fmt ` chunk. `tag` is the first group of its GUID, and `guid` the
/// rest.
pub fn extensible(tag: u32, guid: u128, channels: usize, bits: usize, width: usize) -> Vec<u8> {
    let mut guid = guid.to_be_bytes();
    guid[..4].copy_from_slice(&tag.to_le_bytes());
    guid.swap(4, 5);
    guid.swap(6, 7);
    let more = [22, 0, bits as u8, 0, 0, 0, 0, 0];
    [
        &format(0xFFFE, channels, 8 * width, width),
        &more[..],
        &guid,
    ]
    .concat()
}

pub fn riff(chunks: &[Vec<u8>]) -> Vec<u8> {
    chunk(b"RIFF", &[b"WAVE", &chunks.concat()[..]].concat())
}

pub fn wav(format: &[u8], data: &[u8]) -> Vec<u8> {
    riff(&[chunk(b"fmt ", format), chunk(b"data", data)])
}

/// The part of an RF64 or BW64 file that comes before `length` bytes of samples.
pub fn rf64_header(marker: &[u8; 4], format: &[u8], length: u64) -> Vec<u8> {
    let lengths = [length + 72, length, 0].map(u64::to_le_bytes).concat();
    [
        &marker[..],
        b"\xFF\xFF\xFF\xFFWAVE",
        &chunk(b"ds64", &[&lengths[..], &[0; 4]].concat()),
        &chunk(b"fmt ", format),
        b"data\xFF\xFF\xFF\xFF",
    ]
    .concat()
}

/// An AIFF file, or AIFF-C if it has a `compression`. Its samples start at an offset within their
/// chunk, which comes before the chunk with the format.
pub fn aiff(saw: Saw, compression: Option<&[u8; 4]>, data: &[u8]) -> Vec<u8> {
    let common = [
        &(saw.channels as u16).to_be_bytes()[..],
        &(saw.frames as u32).to_be_bytes(),
        &(saw.bits as u16).to_be_bytes(),
        b"\x40\x0E\xAC\x44\0\0\0\0\0\0",
        &compression.map_or(Vec::new(), |name| [&name[..], &[0, 0]].concat()),
    ];
    let body = [
        compression.map_or(b"AIFF", |_| b"AIFC").to_vec(),
        big_endian_chunk(b"NAME", b"odd"),
        big_endian_chunk(b"SSND", &[b"\0\0\0\x02\0\0\0\0..", data].concat()),
        big_endian_chunk(b"COMM", &common.concat()),
    ];
    big_endian_chunk(b"FORM", &body.concat())
}

/// A FLAC file of verbatim subframes in blocks of 192 samples, with no checksum over the whole.
pub fn flac(saw: Saw) -> Vec<u8> {
    let channels = saw.channels as u64;
    let bits = saw.bits as u64;
    let frames = saw.frames as u64;
    let packed = u64::from(RATE) << 44 | (channels - 1) << 41 | (bits - 1) << 36 | frames;
    let mut bytes = [
        &b"fLaC\0\0\0\x22\0\xC0\0\xC0\0\0\0\0\0\0"[..],
        &packed.to_be_bytes(),
        &[0; 16],
        b"\x84\0\0\x04junk",
    ]
    .concat();

    for (number, first) in (0..saw.frames).step_by(192).enumerate() {
        let count = (saw.frames - first).min(192);
        let assignment = (saw.channels as u8 - 1) << 4;
        let mut frame = vec![0xFF, 0xF8, 0x60, assignment, number as u8, count as u8 - 1];
        frame.push(crc(&frame, 8, 0x107) as u8);
        for channel in 0..saw.channels {
            frame.push(2);
            for n in first..first + count {
                frame.extend(&saw.integer(channel, n).to_be_bytes()[8 - saw.bits / 8..]);
            }
        }
        frame.extend((crc(&frame, 16, 0x18005) as u16).to_be_bytes());
        bytes.extend(frame);
    }
    bytes
}

fn crc(bytes: &[u8], degree: u32, polynomial: u32) -> u32 {
    let mut remainder = 0;
    for byte in bytes {
        remainder ^= u32::from(*byte) << (degree - 8);
        for _ in 0..8 {
            remainder = (remainder << 1) ^ ((remainder >> (degree - 1)) * polynomial);
        }
    }
    remainder
}
