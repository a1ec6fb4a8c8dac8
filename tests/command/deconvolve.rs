//! `deconvolve`, on recordings that aurig did not make.

use std::f64::consts::TAU;

use crate::fixtures::sandbox::Sandbox;

const COMMAND: &str = "deconvolve --sweep sweep.wav recording.wav --out response.wav";

/// A linear sweep over the whole band, whose response to a delay is an impulse.
fn sweep() -> Vec<f64> {
    (0..8000)
        .map(|index| 0.5 * (TAU * f64::from(index * index) / 32000.0).sin())
        .collect()
}

/// A WAV file of 16-bit integers or 64-bit floats, with a chunk of odd size before its data.
fn wav(rate: u32, bits: u16, channels: &[Vec<f64>]) -> Vec<u8> {
    let frames =
        (0..channels[0].len()).flat_map(|index| channels.iter().map(move |channel| channel[index]));
    let encode = |sample: f64| {
        if bits == 16 {
            ((sample * 32767.0) as i16).to_le_bytes().to_vec()
        } else {
            sample.to_le_bytes().to_vec()
        }
    };
    let chunk = |name: &[u8], body: &[u8]| {
        [
            name,
            &(body.len() as u32).to_le_bytes(),
            body,
            &[0][..body.len() % 2],
        ]
        .concat()
    };

    let channel_count = channels.len() as u16;
    let tag = if bits == 16 { 1u16 } else { 3 };
    let frame_bytes = channel_count * bits / 8;
    let rates = [rate, rate * u32::from(frame_bytes)]
        .map(u32::to_le_bytes)
        .concat();
    let format = [
        [tag, channel_count].map(u16::to_le_bytes).concat(),
        rates,
        [frame_bytes, bits].map(u16::to_le_bytes).concat(),
    ]
    .concat();
    let data: Vec<u8> = frames.flat_map(encode).collect();
    chunk(
        b"RIFF",
        &[
            b"WAVE".to_vec(),
            chunk(b"fmt ", &format),
            chunk(b"note", b"odd"),
            chunk(b"data", &data),
        ]
        .concat(),
    )
}

/// A recording of the sweep, with this delay in samples and this gain.
fn delayed(delay: usize, gain: f64) -> Vec<f64> {
    let sweep = sweep();
    (0..12000usize)
        .map(|index| gain * sweep.get(index.wrapping_sub(delay)).unwrap_or(&0.0))
        .collect()
}

#[test]
fn sample_n_is_a_delay_of_n_samples_at_the_true_gain() {
    for bits in [16, 64] {
        let sandbox = Sandbox::new();
        sandbox.write("sweep.wav", wav(44100, bits, &[sweep()]));
        sandbox.write(
            "recording.wav",
            wav(44100, bits, &[delayed(0, 1.0), delayed(3999, -0.25)]),
        );
        let result = sandbox.run_json(COMMAND);
        assert_eq!(result["peaks"][0]["sample"], 0);
        assert_eq!(result["peaks"][1]["sample"], 3999);

        let mut reader = hound::WavReader::open(sandbox.path("response.wav")).unwrap();
        assert_eq!(reader.duration(), 12000);
        assert_eq!(reader.spec().sample_rate, 44100);
        let samples: Vec<f32> = reader.samples().flatten().collect();
        assert!((samples[0] - 1.0).abs() < 0.01);
        assert!((samples[2 * 3999 + 1] + 0.25).abs() < 0.003);
    }
}

#[test]
fn recordings_that_cannot_be_right_are_refused_with_the_cause() {
    let good = wav(44100, 16, &[delayed(10, 1.0)]);
    for (recording, words) in [
        (
            wav(48000, 16, &[delayed(10, 1.0)]),
            "44100 Hz and recording.wav at 48000 Hz",
        ),
        (wav(44100, 16, &[vec![0.1; 100]]), "shorter than the sweep"),
        (wav(44100, 16, &[delayed(10, 0.0)]), "is silent"),
        (wav(44100, 64, &[delayed(10, f64::NAN)]), "not numbers"),
        (wav(44100, 16, &[Vec::new()]), "no samples"),
        (good[..20000].to_vec(), "cut short"),
        ([b"RF64", &good[4..]].concat(), "RF64"),
        (b"some text".to_vec(), "not a WAV"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("sweep.wav", wav(44100, 16, &[sweep()]));
        sandbox.write("recording.wav", recording);
        sandbox.run(COMMAND).assert_exit(2, words);
        assert!(!sandbox.path("response.wav").exists());
        sandbox
            .run(&COMMAND.replace("response.wav", "./recording.wav"))
            .assert_exit(2, "also an input");
    }
}
