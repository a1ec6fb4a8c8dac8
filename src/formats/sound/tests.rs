//! Each reader is tested on files that are built byte by byte, both whole and damaged.

mod blocks;
mod specimens;

use proptest::prelude::*;
use proptest::sample::Index;

use self::specimens::*;
use super::*;

/// A sawtooth with an odd number of samples, so that odd sample widths need padding.
fn saw(bits: usize) -> Saw {
    Saw {
        channels: 3,
        frames: 501,
        bits,
    }
}

fn read(bytes: &[u8]) -> Result<Sound> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    Sound::read(file.path())
}

#[track_caller]
fn assert_reads(bytes: &[u8], saw: Saw) {
    let sound = read(bytes).unwrap();
    assert_eq!(sound.rate, RATE);
    assert!(sound.channels == saw.expected(), "the samples differ");
}

#[track_caller]
fn assert_refused(result: Result<Sound>, words: &str) {
    let message = result.err().expect(words).message;
    assert!(message.contains(words), "wanted {words:?}: {message}");
}

fn patched(bytes: &[u8], offset: usize, patch: &[u8]) -> Vec<u8> {
    [&bytes[..offset], patch, &bytes[offset + patch.len()..]].concat()
}

/// `saw(16)` as plain WAV, extensible WAV, RF64, AIFF and FLAC.
fn one_of_each_kind() -> [Vec<u8>; 5] {
    let saw = saw(16);
    let plain = format(1, 3, 16, 2);
    let data = saw.little_endian();
    [
        wav(&plain, &data),
        wav(&extensible(1, USUAL_GUID, 3, 16, 2), &data),
        [rf64_header(b"RF64", &plain, data.len() as u64), data].concat(),
        aiff(saw, None, &saw.big_endian()),
        flac(saw),
    ]
}

#[test]
fn wav_reads_exactly_in_every_width_under_every_header() {
    let fine = saw(32);
    let float = fine.interleaved(|x| (fine.value(x) as f32).to_le_bytes().into());
    let double = fine.interleaved(|x| fine.value(x).to_le_bytes().into());
    let padded = saw(24).interleaved(|x| (x << 8).to_le_bytes()[..4].into());
    for (tag, bits, width, data) in [
        (1, 8, 1, saw(8).interleaved(|x| vec![(x + 128) as u8])),
        (1, 16, 2, saw(16).little_endian()),
        (1, 24, 3, saw(24).little_endian()),
        (1, 24, 4, padded),
        (1, 32, 4, fine.little_endian()),
        (3, 32, 4, float),
        (3, 64, 8, double),
    ] {
        for format in [
            format(tag, 3, bits, width),
            extensible(tag.into(), USUAL_GUID, 3, bits, width),
            extensible(tag.into(), AMBISONIC_GUID, 3, bits, width),
        ] {
            assert_reads(&wav(&format, &data), saw(bits.min(32)));
            for marker in [b"RF64", b"BW64"] {
                let header = rf64_header(marker, &format, data.len() as u64);
                assert_reads(&[&header[..], &data].concat(), saw(bits.min(32)));
            }
        }
    }
}

#[test]
fn samples_in_the_low_end_of_their_container_keep_their_level() {
    for mask in [0xFF_FFFF, -1] {
        let data = saw(24).interleaved(|x| (x & mask).to_le_bytes()[..4].into());
        assert_reads(&wav(&format(1, 3, 24, 4), &data), saw(24));
    }
}

#[test]
fn companded_samples_have_the_smallest_and_largest_values_of_g711() {
    for (tag, codes, values) in [
        (6, [0xD5, 0xAA, 0x2A], [8.0, 32256.0, -32256.0]),
        (7, [0xFE, 0x80, 0x00], [8.0, 32124.0, -32124.0]),
    ] {
        let sound = read(&wav(&format(tag, 1, 8, 1), &codes)).unwrap();
        assert_eq!(sound.channels[0], values.map(|x| x / 32768.0));
    }
}

#[test]
fn a_set_of_720_channels_reads_and_survives_writing() {
    let saw = Saw {
        channels: 720,
        ..saw(24)
    };
    let format = extensible(1, USUAL_GUID, 720, 24, 3);
    assert_reads(&wav(&format, &saw.little_endian()), saw);

    let written = to_wav(RATE, &saw.expected()).unwrap();
    assert!(Sound::from_wav(&written[..]).unwrap().channels == saw.expected());
}

#[test]
fn other_chunks_tags_and_filling_are_passed_over() {
    let format = chunk(b"fmt ", &format(1, 3, 24, 3));
    let data = chunk(b"data", &saw(24).little_endian());
    let odd = chunk(b"bext", b"odd");
    let unpadded = odd[..11].to_vec();
    for chunks in [
        [&odd, &format, &odd, &data, &odd],
        [&unpadded, &format, &unpadded, &data, &unpadded],
        [&odd, &data, &odd, &odd, &format],
    ] {
        assert_reads(&riff(&chunks.map(Vec::clone)), saw(24));
    }
    for file in one_of_each_kind() {
        for appendix in [[&b"TAG"[..], &[b'x'; 125]].concat(), vec![0; 500]] {
            assert_reads(&[&file[..], &appendix].concat(), saw(16));
        }
    }
}

#[test]
fn aiff_reads_exactly_in_every_width() {
    for saw in [8, 16, 24, 32].map(saw) {
        assert_reads(&aiff(saw, None, &saw.big_endian()), saw);
        assert_reads(&aiff(saw, Some(b"sowt"), &saw.little_endian()), saw);

        let float = saw.interleaved(|x| (saw.value(x) as f32).to_be_bytes().into());
        let double = saw.interleaved(|x| saw.value(x).to_be_bytes().into());
        assert_reads(&aiff(saw, Some(b"fl32"), &float), saw);
        assert_reads(&aiff(saw, Some(b"FL64"), &double), saw);
    }
}

#[test]
fn flac_reads_exactly_also_behind_a_tag() {
    for saw in [8, 16, 24].map(saw) {
        assert_reads(&flac(saw), saw);
        let tag = [&b"ID3\x04\0\0\0\0\x01\x02"[..], &[0; 130]].concat();
        assert_reads(&[tag, flac(saw)].concat(), saw);
    }
}

#[test]
fn a_file_that_is_cut_anywhere_is_refused() {
    for file in one_of_each_kind() {
        let ends = (12..120).chain((120..file.len()).step_by(97));
        for end in ends.chain([file.len() - 1]) {
            let message = read(&file[..end]).err().unwrap().message;
            assert!(message.contains("cut short"), "at {end}: {message}");
        }
    }
}

#[test]
fn a_header_that_does_not_count_all_samples_is_called_unfinished() {
    let [wav, _, rf64, aiff, flac] = one_of_each_kind();
    for file in [
        patched(&wav, 40, &[0; 4]),
        patched(&wav, 40, &[0xFF; 4]),
        patched(&wav, 40, &600u32.to_le_bytes()),
        patched(&rf64, 28, &[0; 8]),
        patched(&aiff, aiff.len() - 16, &[0; 4]),
        patched(&flac, 22, &[0; 4]),
    ] {
        assert_refused(read(&file), "unfinished");
    }
}

#[test]
fn other_and_damaged_files_are_refused_with_the_cause() {
    let [plain, extensible, _, _, flac] = one_of_each_kind();
    let infinite = wav(&format(3, 1, 64, 8), &1e300f64.to_le_bytes());
    for (file, words) in [
        (Vec::new(), "empty"),
        (b"some text".to_vec(), "not a WAV, AIFF or FLAC"),
        (b"\x89HDF\r\n".to_vec(), "SOFA"),
        (b"OggS\0".to_vec(), "Ogg is not supported"),
        ([&b"ID3\x04"[..], &[0; 99]].concat(), "MP3"),
        (patched(&plain, 8, b"AVI "), "not a WAV"),
        (patched(&plain, 20, &[0x11]), "format 0x0011"),
        (patched(&plain, 22, &[0]), "0 channels"),
        (patched(&plain, 24, &[0; 4]), "0 Hz"),
        (patched(&plain, 34, &[24]), "24 bits in 6 bytes"),
        (patched(&extensible, 59, &[0]), "format 0xfffe"),
        (wav(&format(1, 3, 16, 2), &[1; 10]), "middle of a frame"),
        (wav(&format(1, 1, 24, 4), &[1; 8]), "samples use 32"),
        (aiff(saw(16), Some(b"ima4"), &[]), "ima4"),
        (aiff(saw(16), None, &[1; 60]), "10 of 501 frames"),
        (patched(&flac, 1500, b"damage"), "damaged"),
        (patched(&flac, 26, &[1]), "checksum"),
        (patched(&flac, 22, &[0xFF]), "more than the limit"),
        (infinite, "infinite"),
    ] {
        assert_refused(read(&file), words);
    }
}

/// The files are sparse, and reading through them would take minutes.
#[cfg(unix)]
#[test]
fn a_huge_file_is_refused_from_its_header() {
    const HUGE: u64 = 1 << 38;
    let [wav, _, _, _, flac] = one_of_each_kind();
    for (header, words) in [
        (
            &rf64_header(b"RF64", &format(3, 2, 32, 4), HUGE)[..],
            "limit",
        ),
        (&wav[..12], "damaged"),
        (&wav, "unfinished"),
        (&flac[..50], "damaged"),
    ] {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, header).unwrap();
        file.as_file().set_len(header.len() as u64 + HUGE).unwrap();
        assert_refused(Sound::read(file.path()), words);
    }
}

#[cfg(unix)]
#[test]
fn a_folder_and_a_pipe_are_refused_without_waiting() {
    let folder = tempfile::tempdir().unwrap();
    let pipe = folder.path().join("sound.wav");
    nix::unistd::mkfifo(&pipe, nix::sys::stat::Mode::S_IRWXU).unwrap();
    assert_refused(Sound::read(folder.path()), "is a folder");
    assert_refused(Sound::read(&pipe), "is a pipe");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, ..crate::testing::proptest_config() })]

    /// The AIFF file has its format at the end, so the damage goes to both ends.
    #[test]
    fn a_damaged_header_never_panics_or_makes_up_samples(
        kind in 0..5usize,
        damage in prop::collection::vec(
            (any::<Index>(), prop_oneof![Just(0), Just(0xFF), any::<u8>()], 1..5usize),
            1..4,
        ),
    ) {
        let mut file = one_of_each_kind()[kind].clone();
        let size = file.len();
        for (offset, byte, count) in damage {
            let start = size - 26 + offset.index(110);
            for offset in start..start + count {
                file[offset % size] = byte;
            }
        }
        if let Ok(sound) = read(&file) {
            prop_assert!(sound.channels.iter().all(|channel| channel.len() == sound.frames()));
            prop_assert!(sound.frames() * sound.channels.len() <= size);
        }
    }
}

fn mask_of(bytes: &[u8]) -> Option<u32> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    ChannelMask::read(file.path()).unwrap().map(|mask| mask.0)
}

#[test]
fn only_an_extensible_wav_file_has_a_channel_mask() {
    let without_mask = extensible(1, USUAL_GUID, 6, 16, 2);
    let with_mask = patched(&without_mask, 20, &[0x0F, 0x06, 0, 0]);
    assert_eq!(mask_of(&wav(&with_mask, &[0; 12])), Some(0x60F));
    assert_eq!(mask_of(&wav(&without_mask, &[0; 12])), None);
    assert_eq!(
        mask_of(&wav(&patched(&with_mask, 0, &[1, 0]), &[0; 12])),
        None
    );
}

#[test]
fn the_tag_of_a_flac_file_replaces_the_usual_mask_of_its_channels() {
    let plain = flac(Saw {
        channels: 8,
        ..saw(16)
    });
    assert_eq!(mask_of(&plain), Some(0x63F));

    let text = |text: &str| [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat();
    for (value, expected) in [("0x00fF", Some(0xFF)), ("0x0", None), ("wide", None)] {
        let tag = format!("WaveFormatExtensible_Channel_Mask={value}");
        let comment = [
            text("encoder"),
            vec![2, 0, 0, 0],
            text("TITLE=x"),
            text(&tag),
        ]
        .concat();
        // The specimen's own comment block takes the bytes from 42 to 50.
        let block_header = [0x84, 0, 0, comment.len() as u8];
        let tagged = [&plain[..42], &block_header, &comment, &plain[50..]].concat();
        assert_eq!(mask_of(&tagged), expected);
    }
}
