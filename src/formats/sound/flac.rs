//! Reads FLAC with symphonia. symphonia skips damaged packets, so each packet's place is checked,
//! and the result is compared with the length and the checksum in the header.
//!
//! FLAC calls its coded blocks frames. Here they are packets, and a frame is one sample of each channel.

mod metadata;

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::ops::Range;

pub use metadata::channel_mask;
use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::formats::{FormatOptions, FormatReader};
use symphonia::core::io::{MediaSourceStream, MediaSourceStreamOptions, ReadOnlySource};
use symphonia::core::packet::Packet;
use symphonia::default::codecs::FlacDecoder as PacketDecoder;
use symphonia::default::formats::FlacReader;

use self::metadata::{HEADER_BYTES, bytes_before_tag, skip_metadata};
use super::decoder::{Decoded, Decoder, Header};
use super::pcm::ByteOrder;
use super::{DecodeError, UNFINISHED};

/// This is twice what samples of 32 bits need. The limit ends the search for packets in a huge file
/// that has none.
const MOST_BYTES_PER_SAMPLE: u64 = 8;

/// Seeking narrows its search down to this many bytes, and decodes from there.
const SEARCH_BYTES: u64 = 1 << 16;

/// This many bytes at the end of a file hold several packets of any usual size.
const END_BYTES: u64 = 1 << 19;

fn damaged(why: symphonia::core::errors::Error) -> DecodeError {
    format!("it is cut short or damaged ({why})").into()
}

/// The packets of a file.
struct CodedSound {
    file: File,
    /// The marker and STREAMINFO, which symphonia wants to see before any packet.
    stream_info: Vec<u8>,
    /// Where in the file the packets are.
    bytes: Range<u64>,
}

impl CodedSound {
    /// The packets that start at or after the byte `offset`. All such readers share the file's
    /// position, so only the newest can be used.
    fn packets_from(&self, offset: u64) -> Decoded<FlacReader<'static>> {
        let mut file = self.file.try_clone()?;
        file.seek(SeekFrom::Start(offset))?;
        let coded = file.take(self.bytes.end - offset);
        let source = ReadOnlySource::new(Cursor::new(self.stream_info.clone()).chain(coded));
        let stream = MediaSourceStream::new(Box::new(source), MediaSourceStreamOptions::default());
        FlacReader::try_new(stream, FormatOptions::default()).map_err(damaged)
    }

    /// The time stamp of the first whole packet at or after the byte `offset`.
    fn stamp_at(&self, offset: u64) -> Option<u64> {
        let packet = self.packets_from(offset).ok()?.next_packet().ok()??;
        Some(stamp_of(&packet))
    }

    /// The offset and the time stamp of a packet that starts shortly before the time `stamp`. It is
    /// `None` if that time is near the start.
    fn find(&self, stamp: u64) -> Option<(u64, u64)> {
        let mut found = None;
        let mut candidates = self.bytes.clone();
        while candidates.end - candidates.start > SEARCH_BYTES {
            let middle = candidates.start.midpoint(candidates.end);
            match self.stamp_at(middle) {
                Some(earlier) if earlier <= stamp => {
                    found = Some((middle, earlier));
                    candidates.start = middle;
                }
                _ => candidates.end = middle,
            }
        }
        found
    }
}

/// The number of a packet's first frame, as the packet gives it.
fn stamp_of(packet: &Packet) -> u64 {
    packet.pts.get() as u64
}

/// Decodes from one place in the file onwards.
struct Pass {
    packets: FlacReader<'static>,
    decoder: PacketDecoder,
    /// The frame with which the next packet starts.
    next_frame: u64,
    /// The samples of the last packet, by channel.
    block: Vec<Vec<f32>>,
    /// This many frames at the end of the `block` have not been used yet.
    unused: usize,
}

impl Pass {
    /// Starts at the byte `offset`, where the first packet starts with `frame`. Only a pass over the
    /// whole sound can verify its checksum.
    fn new(coded: &CodedSound, offset: u64, frame: u64) -> Decoded<Self> {
        let packets = coded.packets_from(offset)?;
        let codec = (packets.tracks().first())
            .and_then(|track| track.codec_params.as_ref()?.audio())
            .ok_or("it has no sound")?;
        let options = AudioDecoderOptions::default().verify(frame == 0);
        Ok(Self {
            decoder: PacketDecoder::try_new(codec, &options).map_err(damaged)?,
            packets,
            next_frame: frame,
            block: Vec::new(),
            unused: 0,
        })
    }
}

pub struct FlacDecoder {
    coded: CodedSound,
    header: Header,
    /// The time stamp of the first packet. It is above 0 in a file that was cut from a longer stream.
    first_stamp: u64,
    /// The next frame to be read.
    position: u64,
    /// A pass starts when the next frames are read.
    pass: Option<Pass>,
}

impl FlacDecoder {
    pub fn open(mut file: File) -> Decoded<Self> {
        let stream_info = skip_metadata(&mut file)?.header;
        // These 64 bits hold the rate (20 bits), the channels less one (3), the bits of a sample less
        // one (5), and the frames (36).
        let packed = ByteOrder::Big.number(&stream_info[18..26]);
        let header = Header {
            rate: (packed >> 44) as u32,
            channels: (packed >> 41 & 7) as usize + 1,
            frames: packed & ((1 << 36) - 1),
        };
        if header.frames == 0 {
            return Err(UNFINISHED.into());
        }

        let start = file.stream_position()?;
        let most_bytes = HEADER_BYTES + MOST_BYTES_PER_SAMPLE * header.samples() as u64;
        let length = bytes_before_tag(&mut file)?.min(most_bytes);
        let coded = CodedSound {
            file,
            stream_info,
            bytes: start..start + length,
        };
        Ok(Self {
            first_stamp: coded.stamp_at(start).unwrap_or(0),
            coded,
            header,
            position: 0,
            pass: None,
        })
    }

    fn cut_short(&self, present: u64) -> DecodeError {
        let frames = self.header.frames;
        format!("it is cut short or damaged: {present} of {frames} frames are there").into()
    }

    /// A pass whose next unused frame is the one at the present position.
    fn start_pass(&self) -> Decoded<Pass> {
        let place = match self.position {
            0 => None,
            frame => self.coded.find(self.first_stamp + frame),
        };
        let (offset, stamp) = place.unwrap_or((self.coded.bytes.start, self.first_stamp));
        let mut pass = Pass::new(&self.coded, offset, stamp.saturating_sub(self.first_stamp))?;
        while pass.next_frame < self.position {
            self.decode_packet(&mut pass)?;
        }
        pass.unused = (pass.next_frame - self.position) as usize;
        Ok(pass)
    }

    fn decode_packet(&self, pass: &mut Pass) -> Decoded<()> {
        let Ok(Some(packet)) = pass.packets.next_packet() else {
            return Err(self.cut_short(pass.next_frame));
        };
        let frame = stamp_of(&packet).saturating_sub(self.first_stamp);
        if frame > pass.next_frame {
            let missing = frame - pass.next_frame;
            return Err(self.cut_short(self.header.frames.saturating_sub(missing)));
        }
        let decoded = pass.decoder.decode(&packet).map_err(damaged)?;
        decoded.copy_to_vecs_planar(&mut pass.block);
        pass.unused = decoded.frames();
        pass.next_frame += pass.unused as u64;
        if pass.next_frame >= self.header.frames {
            self.finish(pass)?;
        }
        Ok(())
    }

    /// Checks a pass that has reached the end of the sound.
    fn finish(&self, pass: &mut Pass) -> Decoded<()> {
        let frames = self.header.frames;
        if pass.next_frame > frames || matches!(pass.packets.next_packet(), Ok(Some(_))) {
            return Err(format!("it is damaged: it has more than its {frames} frames").into());
        }
        if pass.decoder.finalize().verify_ok == Some(false) {
            return Err("it is damaged: its samples do not match their checksum".into());
        }
        Ok(())
    }
}

impl Decoder for FlacDecoder {
    fn header(&self) -> Header {
        self.header
    }

    fn append(&mut self, frames: usize, channels: &mut [Vec<f32>]) -> Decoded<()> {
        let mut pass = match self.pass.take() {
            Some(pass) => pass,
            None => self.start_pass()?,
        };
        let mut frames_left = frames;
        while frames_left > 0 {
            if pass.unused == 0 {
                self.decode_packet(&mut pass)?;
            }
            let count = frames_left.min(pass.unused);
            for (channel, decoded) in channels.iter_mut().zip(&pass.block) {
                channel.extend_from_slice(&decoded[decoded.len() - pass.unused..][..count]);
            }
            pass.unused -= count;
            frames_left -= count;
        }
        self.position += frames as u64;
        self.pass = Some(pass);
        Ok(())
    }

    fn seek(&mut self, frame: u64) -> Decoded<()> {
        self.position = frame;
        self.pass = None;
        Ok(())
    }

    /// Looks at the last packets. If there are none near the end, only reading can tell.
    fn check_end(&mut self) -> Decoded<()> {
        self.pass = None;
        let Range { start, end } = self.coded.bytes;
        let offset = end.saturating_sub(END_BYTES).max(start);
        let Ok(mut packets) = self.coded.packets_from(offset) else {
            return Ok(());
        };
        let mut end_stamp = None;
        while let Ok(Some(packet)) = packets.next_packet() {
            let stamp = stamp_of(&packet).max(end_stamp.unwrap_or(0));
            end_stamp = Some(stamp + packet.dur.get());
        }
        match end_stamp.map(|stamp| stamp.saturating_sub(self.first_stamp)) {
            Some(present) if present < self.header.frames => Err(self.cut_short(present)),
            _ => Ok(()),
        }
    }
}
