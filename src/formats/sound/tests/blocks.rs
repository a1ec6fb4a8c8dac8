//! Reading and writing block by block.

use std::io::{SeekFrom, Write};
use std::process::Command;

use tempfile::NamedTempFile;

use super::*;

/// Long enough for a FLAC file to be searched, and for several blocks of a WAV file.
const LONG: Saw = Saw {
    channels: 8,
    frames: 24001,
    bits: 24,
};

fn stored(bytes: &[u8]) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    file
}

fn long_wav() -> Vec<u8> {
    wav(&format(1, 8, 24, 3), &LONG.little_endian())
}

/// Reads on and seeks at random, and compares each block with the `whole` sound.
#[track_caller]
fn assert_blocks_match(mut reader: SoundReader, whole: &[Vec<f32>]) {
    let frames = whole[0].len();
    assert_eq!(reader.frames(), frames as u64);
    let mut random = fastrand::Rng::with_seed(5);
    let mut position = 0;
    let places = [frames - 1, 0, frames, 191, 192, frames + 9];
    let seeks = places.into_iter().chain((0..20).map(|n| n * 7919 % frames));
    for next in seeks {
        for length in [random.usize(1..9), random.usize(9..12000)] {
            let mut block = vec![vec![9.0; length]; whole.len()];
            let count = reader.read(&mut block).unwrap();
            assert_eq!(count, length.min(frames - position));
            for (got, channel) in block.iter().zip(whole) {
                let mut expected = channel[position..][..count].to_vec();
                expected.resize(length, 0.0);
                assert!(*got == expected, "{length} frames at {position}");
            }
            position += count;
        }
        reader.seek(next as u64).unwrap();
        position = next.min(frames);
    }
}

#[test]
fn every_format_gives_its_samples_in_any_blocks_from_any_place() {
    let data = LONG.little_endian();
    let rf64 = rf64_header(b"RF64", &format(1, 8, 24, 3), data.len() as u64);
    for bytes in [
        long_wav(),
        [rf64, data].concat(),
        aiff(LONG, None, &LONG.big_endian()),
        flac(LONG),
    ] {
        let reader = SoundReader::open(stored(&bytes).path()).unwrap();
        assert_eq!(reader.rate(), RATE);
        assert_blocks_match(reader, &LONG.expected());
    }
}

#[test]
fn scaling_and_resampling_in_blocks_give_the_samples_of_the_whole_sound() {
    let file = stored(&long_wav());
    for rate in [48000, 22050, 96000, RATE] {
        let mut resampler = Resampler::new(RATE, rate);
        let convert =
            |channel: Vec<f32>| resampler.signal(channel.iter().map(|x| 0.3 * x).collect());
        let whole: Vec<_> = LONG.expected().into_iter().map(convert).collect();
        let reader = SoundReader::open(file.path()).unwrap();
        assert_blocks_match(reader.scaled(0.3).resampled(rate).unwrap(), &whole);
    }
}

#[test]
fn a_file_that_is_cut_is_refused_when_it_is_opened() {
    for bytes in [long_wav(), flac(LONG)] {
        for end in [bytes.len() / 2, bytes.len() - 1] {
            let error = SoundReader::open(stored(&bytes[..end]).path()).err();
            assert!(error.unwrap().message.contains("cut short"));
        }
    }
}

/// Reads blocks until one fails. Returns the frames before that block, and the cause.
fn read_until_fault(mut reader: SoundReader) -> (usize, String) {
    let mut frames = 0;
    loop {
        let mut block = vec![vec![9.0; 100]; reader.channel_count()];
        match reader.read(&mut block) {
            Ok(count) => assert_eq!(count, 100, "the fault was not found"),
            Err(error) => {
                assert!(block.iter().all(|channel| *channel == [0.0; 100]));
                return (frames, error.message);
            }
        }
        frames += 100;
    }
}

#[test]
fn a_fault_among_the_samples_fails_the_block_that_holds_it() {
    let float_with = |bad: f32| {
        let mut channels = LONG.expected();
        channels[7][19250] = bad;
        to_wav(RATE, &channels).unwrap()
    };
    let padded = LONG.interleaved(|x| (x << 8).to_le_bytes()[..4].into());
    let overfull = patched(&padded, 19250 * 32, &[1]);
    // Packet 100 starts with frame 19200. Each has 17 bytes beside its samples.
    let in_packet = 50 + 100 * (192 * 24 + 17) + 500;
    for (bytes, words) in [
        (float_with(f32::NAN), "not numbers"),
        (float_with(-1e11), "not numbers"),
        (wav(&format(1, 8, 24, 4), &overfull), "samples use 32"),
        (patched(&flac(LONG), in_packet, b"damage"), "damaged"),
    ] {
        let (frames, message) = read_until_fault(SoundReader::open(stored(&bytes).path()).unwrap());
        assert!(message.contains(words), "{message}");
        assert_eq!(frames, 19200, "{message}");
    }
}

#[test]
fn a_file_that_shrinks_while_it_is_read_says_so() {
    let file = stored(&long_wav());
    let reader = SoundReader::open(file.path()).unwrap();
    file.as_file().set_len(44 + 24 * 550).unwrap();
    let (frames, message) = read_until_fault(reader);
    assert_eq!(frames, 500);
    assert!(message.contains("cut short while"), "{message}");
}

#[test]
fn a_written_file_has_the_bytes_that_hound_gives_it() {
    for channels in [1, 2, 19, 720] {
        let samples = Saw {
            channels,
            ..saw(24)
        }
        .expected();
        let spec = hound::WavSpec {
            channels: channels as u16,
            sample_rate: RATE,
            bits_per_sample: 32,
            sample_format: hound::SampleFormat::Float,
        };
        let mut expected = Cursor::new(Vec::new());
        let mut writer = hound::WavWriter::new(&mut expected, spec).unwrap();
        for frame in 0..501 {
            for channel in &samples {
                writer.write_sample(channel[frame]).unwrap();
            }
        }
        writer.finalize().unwrap();

        let file = NamedTempFile::new().unwrap();
        write_stream(file.path(), RATE, channels, 501, "", |writer| {
            for range in [0..7, 7..7, 7..501] {
                let block: Vec<_> = samples.iter().map(|x| &x[range.clone()]).collect();
                writer.write(&block)?;
            }
            Ok(())
        })
        .unwrap();
        assert!(fs::read(&file).unwrap() == *expected.get_ref());
        assert!(to_wav(RATE, &samples).unwrap() == *expected.get_ref());
    }
}

#[test]
fn a_file_that_lacks_frames_or_room_leaves_the_old_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.wav");
    fs::write(&path, b"old").unwrap();
    for (frames, words) in [(3, "2 of 3 frames"), (1 << 55, "too full")] {
        let written = write_stream(&path, RATE, 1, frames, "", |writer| {
            writer.write(&[[0.0; 2]])
        });
        assert!(written.unwrap_err().message.contains(words));
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}

fn stereo(frames: u64) -> Header {
    Header {
        rate: RATE,
        channels: 2,
        frames,
    }
}

/// The outer chunk holds 60 bytes beside the samples, and its length must stay below 2³² − 1.
#[test]
fn the_header_turns_into_rf64_when_a_length_no_longer_fits() {
    let most_frames = ((1 << 32) - 2 - 60) / 8;
    for (frames, trailing_bytes, marker) in [
        (most_frames, 0, b"RIFF"),
        (most_frames, 24, b"RF64"),
        (most_frames + 1, 0, b"RF64"),
    ] {
        let header = wav_header::to_bytes(stereo(frames), trailing_bytes).unwrap();
        assert!(header.starts_with(marker));
    }
}

/// A sparse file of 8 GB with the writer's header and comment. Only its last frame is not silent.
fn sparse_rf64(frames: u64) -> NamedTempFile {
    let trailer = comment::to_chunk("a remark");
    let header = wav_header::to_bytes(stereo(frames), trailer.len()).unwrap();
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(&header).unwrap();
    file.seek(SeekFrom::Current(8 * (frames as i64 - 1)))
        .unwrap();
    let last_frame = [0.25f32, -0.5].map(f32::to_le_bytes).concat();
    file.write_all(&[last_frame, trailer].concat()).unwrap();

    let size = file.as_file().metadata().unwrap().len();
    assert_eq!(header[20..28], (size - 8).to_le_bytes());
    file
}

#[cfg(unix)]
#[test]
fn an_rf64_file_reads_back_with_its_comment() {
    let file = sparse_rf64(1_000_000_000);
    let mut reader = SoundReader::open(file.path()).unwrap();
    assert_eq!(reader.frames(), 1_000_000_000);
    reader.seek(999_999_998).unwrap();
    assert_eq!(reader.read_to_end().unwrap(), [[0.0, 0.25], [0.0, -0.5]]);
    assert_eq!(read_comment(file.path()).unwrap(), "a remark");
}

#[cfg(unix)]
#[test]
#[ignore = "needs ffmpeg"]
fn ffmpeg_reads_an_rf64_file_to_its_last_frame() {
    let file = sparse_rf64(22_000 * u64::from(RATE) + 2);
    let output = Command::new("ffmpeg")
        .args(["-nostdin", "-ss", "22000", "-i"])
        .arg(file.path())
        .args(["-f", "f32le", "-"])
        .output()
        .unwrap();
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(log.contains("Duration: 06:06:40.00"), "{log}");
    assert!(log.contains("a remark"), "{log}");
    let expected = [0.0f32, 0.0, 0.25, -0.5].map(f32::to_le_bytes).concat();
    assert_eq!(output.stdout, expected);
}
