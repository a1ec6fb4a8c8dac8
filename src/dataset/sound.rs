//! Sound files: WAV, AIFF and FLAC are read, and 32-bit float WAV is written.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use hound::{SampleFormat, WavReader, WavSpec, WavWriter};
use symphonia::core::codecs::audio::AudioDecoderOptions;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatOptions, TrackType};
use symphonia::core::io::{MediaSourceStream, MediaSourceStreamOptions};
use symphonia::core::meta::MetadataOptions;

use crate::error::{Error, Result};
use crate::files;

/// Over all channels: 1 GiB in memory, and well within what a WAV header can count.
const MOST_SAMPLES: usize = 1 << 28;

const HIGHEST_RATE: u32 = 1_536_000;

/// A reason why a file cannot be decoded.
type Why = Box<dyn std::error::Error>;

/// One or more channels of equal length.
pub struct Sound {
    pub rate: u32,
    pub channels: Vec<Vec<f32>>,
}

impl Sound {
    pub fn frames(&self) -> usize {
        self.channels.first().map_or(0, Vec::len)
    }

    /// Refuses a file that is empty, cut short, or holds samples that are not numbers.
    pub fn read(path: &Path) -> Result<Self> {
        let open = || File::open(path).map_err(|why| Error::unreadable(path, why));
        let mut magic = [0; 4];
        open()?
            .read_exact(&mut magic)
            .map_err(|_| Error::unreadable(path, "it is not a sound file"))?;
        if [b"RF64", b"BW64"].contains(&&magic) {
            return Err(
                Error::unreadable(path, "RF64 is not supported").help("save it as WAV or FLAC")
            );
        }

        // hound takes any number of channels, and symphonia more formats.
        let sound = match Self::from_wav(std::io::BufReader::new(open()?)) {
            Ok(sound) => sound,
            Err(_) => Self::from_any(open()?).map_err(|why| Error::unreadable(path, why))?,
        };
        if sound.frames() == 0 {
            let error = Error::unreadable(path, "it holds no samples");
            return Err(error.help("a recorder that is interrupted leaves a header that says so"));
        } else if !(1..=HIGHEST_RATE).contains(&sound.rate) {
            return Err(Error::unreadable(
                path,
                format!("its sample rate is {} Hz", sound.rate),
            ));
        } else if sound
            .channels
            .iter()
            .flatten()
            .any(|x| x.is_nan() || x.abs() > 1e10)
        {
            return Err(Error::unreadable(
                path,
                "it holds samples that are not numbers, or are infinite",
            ));
        }
        Ok(sound)
    }

    pub fn from_wav(source: impl Read) -> std::result::Result<Self, Why> {
        let mut reader = WavReader::new(source)?;
        let spec = reader.spec();
        check_size(reader.len() as usize)?;

        let mut channels = vec![Vec::new(); spec.channels.into()];
        let scale = (1.0 - f32::from(spec.bits_per_sample)).exp2();
        let samples: Box<dyn Iterator<Item = hound::Result<f32>>> = match spec.sample_format {
            SampleFormat::Float => Box::new(reader.samples::<f32>()),
            SampleFormat::Int => {
                Box::new(reader.samples::<i32>().map(move |x| Ok(x? as f32 * scale)))
            }
        };
        for (channel, sample) in (0..channels.len()).cycle().zip(samples) {
            channels[channel].push(sample?);
        }
        Ok(Self {
            rate: spec.sample_rate,
            channels,
        })
    }

    fn from_any(file: File) -> std::result::Result<Self, Why> {
        let source = MediaSourceStream::new(Box::new(file), MediaSourceStreamOptions::default());
        let mut reader = symphonia::default::get_probe()
            .probe(
                &Hint::new(),
                source,
                FormatOptions::default(),
                MetadataOptions::default(),
            )
            .map_err(|why| format!("it is not a whole WAV, AIFF or FLAC file ({why})"))?;
        let track = reader
            .default_track(TrackType::Audio)
            .ok_or("it has no sound")?;
        let codec = track
            .codec_params
            .as_ref()
            .and_then(|codec| codec.audio())
            .ok_or("it has no sound")?;
        let (rate, promised) = (
            codec.sample_rate.unwrap_or(0),
            track.num_frames.unwrap_or(0),
        );
        check_size(
            (promised as usize)
                .saturating_mul(codec.channels.as_ref().map_or(1, |all| all.count())),
        )?;
        let mut decoder = symphonia::default::get_codecs()
            .make_audio_decoder(codec, &AudioDecoderOptions::default())?;

        let mut sound = Self {
            rate,
            channels: Vec::new(),
        };
        let mut block: Vec<Vec<f32>> = Vec::new();
        while let Ok(Some(packet)) = reader.next_packet() {
            decoder.decode(&packet)?.copy_to_vecs_planar(&mut block);
            sound.channels.resize(block.len(), Vec::new());
            sound
                .channels
                .iter_mut()
                .zip(&block)
                .for_each(|(channel, more)| channel.extend(more));
            check_size(sound.frames() * sound.channels.len())?;
        }
        if (sound.frames() as u64) < promised {
            return Err(format!(
                "it is cut short: {} of {promised} frames are there",
                sound.frames()
            )
            .into());
        }
        Ok(sound)
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        files::replace(path, &to_wav(self.rate, &self.channels)?)
    }
}

pub fn check_size(samples: usize) -> std::result::Result<(), String> {
    if samples > MOST_SAMPLES {
        return Err(format!(
            "it has, or its header claims, more than the limit of {MOST_SAMPLES} samples"
        ));
    }
    Ok(())
}

/// The bytes of a WAV file.
pub fn to_wav(rate: u32, channels: &[Vec<f32>]) -> Result<Vec<u8>> {
    let frames = channels.first().map_or(0, Vec::len);
    let encode = || -> std::result::Result<Vec<u8>, Why> {
        check_size(frames * channels.len())?;
        let spec = WavSpec {
            channels: channels.len().try_into()?,
            sample_rate: rate,
            bits_per_sample: 32,
            sample_format: SampleFormat::Float,
        };
        rate.checked_mul(4 * u32::from(spec.channels))
            .ok_or("it has too many channels")?;

        let mut bytes = Cursor::new(Vec::with_capacity(4 * frames * channels.len() + 128));
        let mut writer = WavWriter::new(&mut bytes, spec)?;
        for frame in 0..frames {
            channels
                .iter()
                .try_for_each(|channel| writer.write_sample(channel[frame]))?;
        }
        writer.finalize()?;
        Ok(bytes.into_inner())
    };
    encode().map_err(|why| Error::storage(format!("cannot make a WAV file: {why}")))
}
